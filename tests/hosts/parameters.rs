//! The names, IDs and ranges that saved projects depend on, and how values read as text.

use std::ffi::CStr;
use std::fmt::Write;

use clack_extensions::params::ParamInfoFlags;
use clack_extensions::remote_controls::{PluginRemoteControls, RemoteControlsPageBuffer};
use vst3::Steinberg::Vst::{IEditController, IEditControllerTrait, ParameterInfo};
use vst3::Steinberg::kResultOk;

use crate::clap_host::{Clap, MIDI, MULTI_OUT, PLAIN, entry};
use crate::vst3_host::Vst3;

#[test]
fn plugin_ids_are_pinned() {
    let entry = entry();
    let factory = entry.get_plugin_factory().unwrap();
    let classes: Vec<_> = factory
        .plugin_descriptors()
        .map(|class| (class.id().unwrap(), class.name().unwrap()))
        .collect();
    assert_eq!(
        classes,
        [
            (c"trisect.trisect", c"Trisect"),
            (c"trisect.multi-out", c"Trisect Multi-Out"),
            (c"trisect.midi", c"Trisect MIDI")
        ]
    );
    // Windows stores the first half of an ID in another byte order.
    let start = if cfg!(windows) { 8 } else { 0 };
    for (index, id) in
        [(0, b"TrisectHPRInsert"), (1, b"TrisectHPRMultiO"), (2, b"TrisectHPRToMidi")]
    {
        assert_eq!(Vst3::new(index).class.cid.map(|byte| byte as u8)[start..], id[start..]);
    }
}

#[test]
fn only_the_midi_class_is_listed_as_a_note_detector() {
    let entry = entry();
    let classes = entry.get_plugin_factory().unwrap().plugin_descriptors();
    let detects = classes.map(|class| class.features().any(|name| name == c"note-detector"));
    assert!(detects.eq([false, false, true]));
}

#[test]
fn both_formats_give_the_workspaces_version() {
    let (entry, version) = (entry(), env!("CARGO_PKG_VERSION"));
    for (index, class) in (0..).zip(entry.get_plugin_factory().unwrap().plugin_descriptors()) {
        assert_eq!(class.version().unwrap().to_str(), Ok(version));
        let stated = Vst3::new(index).class.version.map(|letter| letter as u8);
        assert_eq!(CStr::from_bytes_until_nul(&stated).unwrap().to_str(), Ok(version));
    }
}

/// Automation is saved as normalised values, so the middle of each range is pinned too.
#[test]
fn parameter_ids_ranges_and_defaults_are_pinned() {
    let (mut hosts, mut table) = ([MULTI_OUT, MIDI].map(Clap::new), String::new());
    let notes = hosts[1].parameters.iter().filter(|parameter| parameter.name.starts_with("MIDI"));
    let all =
        hosts[0].parameters.iter().map(|parameter| (0, parameter)).chain(notes.map(|own| (1, own)));
    for (class, parameter) in
        all.map(|(class, parameter)| (class, parameter.clone())).collect::<Vec<_>>()
    {
        let host = &mut hosts[class];
        let values = [0.0, 0.5 * parameter.max, parameter.max, parameter.default];
        let texts = values.map(|value| host.value_to_text(parameter.id, value)).join(" | ");
        let automatable = parameter.flags.contains(ParamInfoFlags::IS_AUTOMATABLE);
        writeln!(table, "{} | {} | {texts} | {automatable}", parameter.id, parameter.name).unwrap();
    }
    let pinned = include_str!("../fixtures/parameters.txt");
    assert!(table.lines().eq(pinned.lines().skip(1)), "{table}");
}

#[test]
fn the_classes_have_the_same_parameters_in_both_formats() {
    let ids = |id, left_out: &str| -> Vec<u32> {
        let parameters = Clap::new(id).parameters.clone();
        parameters
            .iter()
            .filter(|p| left_out.is_empty() || !p.name.starts_with(left_out))
            .map(|p| p.id.get())
            .collect()
    };
    for (class, id, own) in [(0, PLAIN, ""), (1, MULTI_OUT, "Main Output"), (2, MIDI, "MIDI")] {
        let expected = ids(id, "");
        assert_eq!(ids(id, own), ids(PLAIN, ""));
        let controller = Vst3::new(class).component.cast::<IEditController>().unwrap();
        // SAFETY: `info` is plain data for the plugin to fill.
        let id_at = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            (controller.getParameterInfo(index, &mut info) == kResultOk).then_some(info.id)
        };
        assert_eq!((0..).map_while(id_at).collect::<Vec<_>>(), expected);
    }
}

/// Some hosts know a parameter by its place in the list.
#[test]
fn every_released_parameter_keeps_its_place() {
    let pinned = include_str!("../fixtures/parameters.txt").lines().skip(1);
    let names = pinned.map(|line| line.split(" | ").nth(1).unwrap());
    let (notes, all): (Vec<&str>, Vec<&str>) = names.partition(|name| name.starts_with("MIDI"));
    let plain: Vec<&str> = all.iter().copied().filter(|&name| name != "Main Output").collect();
    let midi = [&plain[..78], &notes[..4], &plain[78..]].concat();
    for (class, expected) in [(PLAIN, plain), (MULTI_OUT, all), (MIDI, midi)] {
        let host = Clap::new(class);
        let found = host.parameters.iter().map(|parameter| &*parameter.name);
        assert!(found.take(expected.len()).eq(expected.iter().copied()), "{class}");
    }
}

#[test]
fn the_two_unused_parameters_are_hidden_and_change_nothing() {
    let hidden = Clap::new(PLAIN).parameters.clone().into_iter();
    let hidden = hidden.filter(|parameter| parameter.flags.contains(ParamInfoFlags::IS_HIDDEN));
    assert!(hidden.map(|parameter| parameter.name).eq(["Unused 1", "Unused 2"]));
    let [off, on] = ["Off", "On"].map(|text| {
        let settings = [("Percussive Gain", "9"), ("Unused 1", text), ("Unused 2", text)];
        Clap::playing(PLAIN, 48_000.0, 2, &settings).render(&crate::music(48_000.0, 2))
    });
    assert!(off == on);
}

#[test]
fn every_value_survives_being_shown_and_typed_back() {
    let mut host = Clap::new(MULTI_OUT);
    for parameter in host.parameters.clone() {
        let is_stepped = parameter.flags.contains(ParamInfoFlags::IS_STEPPED);
        for step in 0..=400 {
            let value = parameter.max * f64::from(step) / 400.0;
            let value = if is_stepped { value.round() } else { value };
            let text = host.value_to_text(parameter.id, value);
            let typed = host.text_to_value(parameter.id, &text);
            assert_eq!(host.value_to_text(parameter.id, typed), text, "{}", parameter.name);
            assert!((typed - value).abs() < 0.05, "{} {text}", parameter.name);
        }
    }
}

#[test]
fn remote_control_pages_reach_every_automatable_parameter() {
    let mut host = Clap::new(MULTI_OUT);
    let pages: PluginRemoteControls = host.extension();
    let plugin = host.instance.plugin_handle();
    let mut offered = Vec::new();
    for index in 0..pages.count(&plugin) {
        let mut buffer = RemoteControlsPageBuffer::new();
        offered.extend(pages.get(&plugin, index, &mut buffer).unwrap().param_ids);
    }
    for parameter in &host.parameters {
        assert_eq!(
            offered.contains(&Some(parameter.id)),
            !["Mode", "Unused 1", "Unused 2"].contains(&&*parameter.name)
                && !parameter.name.ends_with("Slope"),
            "{}",
            parameter.name
        );
    }
}

/// Live fills a plugin's panel only up to a count that the user can raise to 128.
#[test]
fn ableton_live_can_be_set_to_show_every_automatable_parameter() {
    for class in [PLAIN, MULTI_OUT, MIDI] {
        let flags = Clap::new(class).parameters.clone().into_iter().map(|own| own.flags);
        assert!(flags.filter(|own| own.contains(ParamInfoFlags::IS_AUTOMATABLE)).count() <= 128);
    }
}
