//! The real processor and editor with no host, for the demo, the benchmark and the editor's tests.
//! This is not a promised interface.

use std::error::Error;
use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::EditorHandle;
use nice_plug::prelude::*;
pub use trisect_engine::controls::Class;
use trisect_engine::controls::Control;

use crate::audio::notes::Notes;
use crate::audio::processor::Processor;
use crate::audio::tap::Tap;
use crate::audio::transport::{HostPosition, TransportFollower};
pub use crate::editor::Screen;
pub use crate::editor::gestures::Gesture;
use crate::editor::gestures::intercepted;
use crate::editor::{Handle, Session};
use crate::settings::controls::Controls;
use crate::settings::lock;
use crate::settings::parameter::with_param;

/// A stereo instance of the plugin.
pub struct Standalone {
    pub(crate) controls: Arc<Controls>,
    editor: Session,
    processor: Processor,
    notes: Option<Notes>,
    transport: TransportFollower,
    /// Where a host would be at the next block.
    pub(crate) position: Option<HostPosition>,
}

impl Standalone {
    pub fn new(sample_rate: f32, class: Class) -> Result<Self, trisect_analysis::Error> {
        let (controls, tap) = (Controls::new(class), Arc::<Tap>::default());
        let processor = Processor::new(controls.clone(), tap.clone(), sample_rate, 2)
            .map_err(|_| trisect_analysis::Error::SampleRate(sample_rate))?;
        let mut notes = (class == Class::Midi).then(|| Notes::new(tap.clone()));
        notes.iter_mut().try_for_each(|notes| notes.activate(sample_rate))?;
        let mut transport = TransportFollower::default();
        transport.activate(sample_rate);
        Ok(Self {
            editor: Session::new(controls.clone(), tap),
            controls,
            processor,
            notes,
            transport,
            position: None,
        })
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]; 2]) {
        self.processor.read_controls(true);
        self.transport.report(self.position);
        let transport = self.transport.advance(channels[0].len());
        let notes = self.notes.as_mut().zip(Some(|_, _, _| true));
        self.processor.process(transport, channels, &mut [], notes);
    }

    /// Sets a control from text.
    ///
    /// # Panics
    /// If there is no such control or value.
    pub fn set(&self, name: &str, text: &str) {
        let control = Control::named(name).expect("a control");
        let parameter = self.controls.parameters.iter().find(|one| one.control.id == control.id);
        let parameter = parameter.expect("a control of this class");
        let value = parameter.normalized(control.parse(text).expect("a valid value"));
        let context = no_host(|_, _| ());
        with_param!(&parameter.param, |param| context
            .param_setter()
            .set_parameter_normalized(param, value));
    }

    /// Chooses between the Tone view and the spectrogram.
    pub fn show_tone(&self, shows_tone: bool) {
        lock(&self.controls.view).shows_tone = shows_tone;
    }

    /// The window's contents, for a caller that runs egui itself.
    pub fn screen(&self, observe: impl Fn(ParamPtr, Gesture) + Send + Sync + 'static) -> Screen {
        Screen::new(self.editor.clone(), no_host(observe), || ())
    }

    /// Returns a function that opens the window, and returns when it is closed.
    pub fn window(&self) -> impl FnOnce() -> Result<(), Box<dyn Error>> + use<> {
        let editor = self.editor.clone();
        move || {
            let spawned = editor.spawn(None, false, None, no_host(|_, _| ()), None)?;
            spawned.handle.show(&spawned.window)?;
            Ok(Handle::run_until_closed(spawned.window)?)
        }
    }
}

/// Sets parameters directly, and tells an observer.
fn no_host(observe: impl Fn(ParamPtr, Gesture) + Send + Sync + 'static) -> GuiContext {
    intercepted(PluginApi::Standalone, move |param, gesture| {
        if let Gesture::Set(value) = gesture {
            // SAFETY: whoever makes a gesture holds its parameter.
            unsafe { param._internal_set_normalized_value(value) };
        }
        observe(param, gesture);
    })
}

#[cfg(test)]
mod tests {
    use trisect_signals::{difference_db, sine};

    use super::{Class, Standalone};

    #[test]
    fn a_mode_switch_during_playback_fades_out_and_back_in_at_the_new_latency() {
        let tone = sine(48_000.0, 2.0, 220.0);
        let (mut left, mut right) = (tone.clone(), tone.clone());
        let mut plugin = Standalone::new(48_000.0, Class::Insert).unwrap();
        for (index, (left, right)) in left.chunks_mut(100).zip(right.chunks_mut(100)).enumerate() {
            plugin.set("Mode", if index < 200 { "Live" } else { "Studio" });
            plugin.process(&mut [left, right]);
        }
        let bends = left[1000..].windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).abs());
        assert!(bends.fold(0.0, f32::max) < 1e-3);
        assert!(difference_db(&left[60_000..], &tone[60_000 - 16_800..96_000 - 16_800]) < -100.0);
    }

    #[test]
    fn a_change_of_mode_sounds_the_same_in_blocks_of_any_size() {
        let [small, large] = [37, 4096].map(|len| {
            let mut plugin = Standalone::new(48_000.0, Class::Insert).unwrap();
            let [mut left, mut right] =
                [(); 2].map(|()| trisect_signals::sine(48_000.0, 1.0, 200.0));
            for (mode, span) in [("Live", 0..10_000), ("Studio", 10_000..48_000)] {
                plugin.set("Mode", mode);
                for (left, right) in
                    left[span.clone()].chunks_mut(len).zip(right[span].chunks_mut(len))
                {
                    plugin.process(&mut [left, right]);
                }
            }
            left
        });
        assert!(small == large && trisect_signals::level_db(&small[40_000..]) > -10.0);
    }
}
