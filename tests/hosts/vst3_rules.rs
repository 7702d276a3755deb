//! What Steinberg's validator checks, and what DAWs rely on for the same reasons.

use std::collections::BTreeSet;

use vst3::ComPtr;
use vst3::Steinberg::Vst::SpeakerArr::kMono;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{kResultFalse, kResultOk};

use crate::vst3_host::Vst3;

const RATE: f32 = 48_000.0;

/// An instance that is processing, and its parameters.
struct Running {
    plugin: Vst3,
    controller: ComPtr<IEditController>,
    parameters: Vec<ParameterInfo>,
}

impl Running {
    fn new(class: i32) -> Self {
        let plugin = Vst3::new(class);
        let controller = plugin.component.cast::<IEditController>().unwrap();
        // SAFETY: `info` is plain data for the plugin to fill.
        let info = |index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            (controller.getParameterInfo(index, &mut info) == kResultOk).then_some(info)
        };
        let parameters = (0..).map_while(info).collect();
        assert!(plugin.start(RATE, &[kMono]));
        Self { plugin, controller, parameters }
    }

    fn id(&self, name: &str) -> ParamID {
        self.parameters.iter().find(|info| text(&info.title) == name).unwrap().id
    }

    fn get(&self, id: ParamID) -> f64 {
        // SAFETY: the call takes a plain number.
        unsafe { self.controller.getParamNormalized(id) }
    }

    fn set(&self, id: ParamID, value: f64) {
        // SAFETY: the call takes plain numbers.
        assert_eq!(unsafe { self.controller.setParamNormalized(id, value) }, kResultOk);
    }

    fn play(&mut self, frames: usize, change: Option<(ParamID, f64)>) {
        let mut samples = vec![0.0; frames];
        self.plugin.change = change;
        self.plugin.process_raw(
            &mut [samples.as_mut_ptr()],
            &mut [vec![samples.as_mut_ptr()]],
            frames,
        );
    }
}

fn text(string: &String128) -> String {
    String::from_utf16_lossy(string.split(|&unit| unit == 0).next().unwrap())
}

#[test]
fn a_value_that_is_set_while_processing_reads_back_at_once() {
    for running in (0..3).map(Running::new) {
        for &ParameterInfo { id, .. } in &running.parameters {
            for value in [1.0, 0.0] {
                running.set(id, value);
                assert_eq!(running.get(id), value);
            }
        }
    }
}

#[test]
fn an_edit_is_remembered_until_process_has_applied_it_and_no_longer() {
    let mut running = Running::new(0);
    let mix = running.id("Mix");
    running.set(mix, 0.25);
    running.set(mix, 0.5);
    running.play(64, Some((mix, 0.25)));
    assert_eq!(running.get(mix), 0.5, "the later edit is still on its way");
    // A call with no frames delivers it too.
    running.play(0, Some((mix, 0.5)));
    running.play(64, Some((mix, 0.75)));
    assert_eq!(running.get(mix), 0.75, "automation has moved it since");

    running.set(mix, 0.125);
    running.play(RATE as usize / 2 + 1, None);
    assert_eq!(running.get(mix), 0.75, "the host never sent that edit");

    running.set(mix, 0.125);
    running.plugin.load(r#"{"version": "", "params": {"mix": {"f32": 50.0}}, "fields": {}}"#);
    assert_eq!(running.get(mix), 0.5, "a loaded state replaces it");

    running.set(mix, 0.375);
    assert!(running.plugin.start(RATE, &[kMono]));
    running.play(RATE as usize / 2 + 1, None);
    assert_eq!(running.get(mix), 0.375, "processing stopped before the edit could come");
}

#[test]
fn every_parameter_is_in_a_unit_that_the_host_can_look_up() {
    for running in (0..3).map(Running::new) {
        let units = running.controller.cast::<IUnitInfo>().unwrap();
        // SAFETY: `info` is plain data for the plugin to fill.
        let unit = |index| unsafe {
            let mut info: UnitInfo = std::mem::zeroed();
            assert_eq!(units.getUnitInfo(index, &mut info), kResultOk);
            info
        };
        // SAFETY: the call takes nothing.
        let units: Vec<_> = (0..unsafe { units.getUnitCount() }).map(unit).collect();
        let ids: BTreeSet<_> = units.iter().map(|unit| unit.id).collect();
        assert_eq!(ids.len(), units.len());
        let is_known = |id| id == kRootUnitId || ids.contains(&id);
        assert!(units.iter().all(|unit| unit.id == kRootUnitId || is_known(unit.parentUnitId)));
        for info in running.parameters.iter().filter(|info| info.unitId != kRootUnitId) {
            let unit = units.iter().find(|unit| unit.id == info.unitId).unwrap();
            let title = text(&info.title);
            let (name, part) = (text(&unit.name), title.split(' ').next().unwrap());
            assert!(name.starts_with(part) && name.ends_with(" Tone"), "{title} in {name}");
        }
    }
}

#[test]
fn a_setup_that_is_accepted_can_be_activated_and_one_that_is_refused_changes_nothing() {
    let rates = [22_050.0, 384_000.0, 1234.5678, 123_456.78, 1_234_567.8, 999.0, 0.0, f32::NAN];
    for mut running in (0..3).map(Running::new) {
        for (index, rate) in rates.into_iter().enumerate() {
            let Vst3 { processor, component, .. } = &running.plugin;
            let mut setup = ProcessSetup {
                processMode: 0,
                symbolicSampleSize: 0,
                maxSamplesPerBlock: 64,
                sampleRate: rate.into(),
            };
            // SAFETY: these are the calls that VST3 prescribes, with valid pointers.
            unsafe {
                processor.setProcessing(0);
                component.setActive(0);
                let expected = if index < 4 { kResultOk } else { kResultFalse };
                assert_eq!(processor.setupProcessing(&mut setup), expected, "{rate}");
                let mut doubles = ProcessSetup { symbolicSampleSize: 1, ..setup };
                assert_eq!(processor.setupProcessing(&mut doubles), kResultFalse);
                assert_eq!(component.setActive(1), kResultOk, "{rate}");
                processor.setProcessing(1);
            }
            running.play(64, None);
        }
    }
}
