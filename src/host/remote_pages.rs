//! The pages of eight controls that a CLAP host maps to a hardware controller.

use nice_plug::prelude::{RemoteControlsPage, RemoteControlsSection};
use trisect_engine::controls::PART_NAMES;
use trisect_engine::key::*;

use crate::settings::controls::Controls;
use crate::settings::parameter::{Parameter, with_param};

/// The first pages, as runs of fields. Within a run, the controls keep the host's order.
#[rustfmt::skip]
const PAGES: [(&str, &[&[&str]]); 4] = [
    ("Main", &[
        &[gain.field],
        &[separation.field, time_filter.field, frequency_filter.field, hardness.field, drum_focus.field],
    ]),
    ("Switches", &[&[solo.field, mute.field], &[stereo_link.field, voice_only.field], &[main_output.field]]),
    ("Output", &[&[
        mix.field, output.field, bypass.field, balance.field, separation_tilt.field, low_limit.field,
        split.field, midi_out.field,
    ]]),
    ("MIDI", &[&[midi_threshold.field, midi_lowest_note.field, midi_highest_note.field]]),
];

/// Adds those pages. Every other automatable control goes on its part's page, or on a last one.
pub fn add(controls: &Controls, section: &mut impl RemoteControlsSection) {
    let mut left: Vec<&Parameter> =
        controls.parameters.iter().filter(|parameter| parameter.control.is_automatable).collect();
    let mut take = |is_wanted: &dyn Fn(&Parameter) -> bool| -> Vec<&Parameter> {
        left.extract_if(.., |parameter| is_wanted(parameter)).collect()
    };
    let mut pages = Vec::new();
    for (name, runs) in PAGES {
        let run = |fields: &&[&str]| take(&|parameter| fields.contains(&parameter.control.field));
        pages.push((name, runs.iter().flat_map(run).collect()));
    }
    for part in PART_NAMES {
        pages.push((part, take(&|parameter| parameter.control.name.starts_with(part))));
    }
    pages.push(("More", left));
    for (name, parameters) in pages.into_iter().filter(|page| !page.1.is_empty()) {
        // nice-plug cuts a long page into several.
        section.add_page(name, |page| {
            for parameter in parameters {
                with_param!(&parameter.param, |param| page.add_param(param));
            }
        });
    }
}
