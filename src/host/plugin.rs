//! The three plugin classes, as nice-plug sees them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;

use super::creation::{Link, take_link};
use super::events::event;
use crate::audio::notes::Notes;
use crate::audio::processor::{Processor, tail_samples};
use crate::audio::tap::Tap;
use crate::audio::transport::TransportFollower;
use crate::editor::{self, Session};
use crate::settings::choices::Class;
use crate::settings::controls::Controls;
use crate::settings::shaping::PART_NAMES;
use crate::settings::state;

/// The class at this index of [`Class::ALL`].
pub struct Trisect<const CLASS: usize> {
    controls: Arc<Controls>,
    tap: Arc<Tap>,
    link: Arc<Link>,
    transport: TransportFollower,
    /// Built on activation, when the sample rate and channel count are known.
    processor: Option<Box<Processor>>,
    notes: Option<Notes>,
    tail: u32,
    restart_requested: bool,
}

const MONO: NonZeroU32 = new_nonzero_u32(1);
const STEREO: NonZeroU32 = new_nonzero_u32(2);

const fn layout(name: &'static str, buses: &'static [NonZeroU32; 3], stems: bool) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: Some(buses[0]),
        main_output_channels: Some(buses[0]),
        aux_input_ports: &[],
        aux_output_ports: if stems { buses } else { &[] },
        names: PortNames {
            layout: Some(name),
            aux_outputs: if stems { &["Harmonic", "Percussive", "Residual"] } else { &[] },
            ..PortNames::const_default()
        },
    }
}

impl<const CLASS: usize> Trisect<CLASS> {
    const CLASS: Class = Class::ALL[CLASS];
    const HAS_STEMS: bool = matches!(Self::CLASS, Class::MultiOut);
    const HAS_NOTES: bool = matches!(Self::CLASS, Class::Midi);
}

impl<const CLASS: usize> Default for Trisect<CLASS> {
    fn default() -> Self {
        let (controls, tap) = (Controls::new(Self::CLASS), Tap::new());
        Self {
            notes: controls.notes.clone().map(|own| Notes::new(own, tap.clone())),
            controls,
            tap,
            link: take_link(),
            transport: TransportFollower::default(),
            processor: None,
            tail: 0,
            restart_requested: false,
        }
    }
}

impl<const CLASS: usize> Plugin for Trisect<CLASS> {
    const NAME: &'static str = ["Trisect", "Trisect Multi-Out", "Trisect MIDI"][CLASS];
    const VENDOR: &'static str = "Trisect";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout("Stereo", &[STEREO; 3], Self::HAS_STEMS),
        layout("Mono", &[MONO; 3], Self::HAS_STEMS),
    ];
    const MIDI_OUTPUT: MidiConfig =
        if Self::HAS_NOTES { MidiConfig::MidiCCs } else { MidiConfig::None };
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = Session;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.controls.for_host()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Session> {
        editor::is_offered().then(|| Session::new(self.controls.clone(), self.tap.clone()))
    }

    fn filter_state(state: &mut PluginState) {
        state::sanitise(state, Self::CLASS);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        // The old processor is dropped first, so that two are never in memory together.
        self.processor = None;
        let built =
            Processor::new(self.controls.clone(), self.tap.clone(), config.sample_rate, channels);
        let Ok(processor) = built.inspect_err(|error| nice_error!("Cannot activate: {error}"))
        else {
            return false;
        };
        if self.notes.as_mut().is_some_and(|notes| notes.activate(config.sample_rate).is_err()) {
            return false;
        }
        match context.plugin_api() {
            PluginApi::Clap => self.link.latency.store(processor.latency() as u32, Relaxed),
            _ => context.set_latency_samples(processor.latency() as u32),
        }
        self.processor = Some(Box::new(processor));
        self.transport.activate(config.sample_rate);
        self.tail = tail_samples(config.sample_rate);
        self.restart_requested = false;
        true
    }

    fn reset(&mut self) {
        self.processor.iter_mut().for_each(|processor| processor.reset());
        self.notes.iter_mut().for_each(Notes::reset);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(processor) = &mut self.processor else { return ProcessStatus::Normal };
        // Loading a state does not reactivate, so a new Mode is noticed here.
        let mode = self.controls.mode.value();
        let is_clap = context.plugin_api() == PluginApi::Clap;
        if !is_clap {
            processor.follow(mode);
        } else if mode != processor.mode() && !self.restart_requested {
            // CLAP lets latency change only on activation. The old mode plays until then.
            context.request_restart();
            self.restart_requested = true;
        }

        if let Ok(mut positions) = self.link.positions.try_borrow_mut() {
            positions.deliver(buffer.samples(), &mut self.transport);
        }
        let transport = self.transport.advance(buffer.samples());
        processor.locate(transport);
        if let (Some(notes), [left, ..]) = (&mut self.notes, buffer.as_slice_immutable()) {
            let input = [&**left, buffer.as_slice_immutable().last().unwrap_or(left)];
            notes.process(input, processor.voice(), transport, |offset, channel, message| {
                context.try_send_event(event(offset as u32, channel, message)).is_ok()
            });
        }

        match aux.outputs {
            [h, p, r] => processor
                .process(buffer.as_slice(), &mut [h.as_slice(), p.as_slice(), r.as_slice()]),
            _ => processor.process(buffer.as_slice(), &mut []),
        }

        if !is_clap {
            context.set_latency_samples(processor.latency() as u32);
        }
        let is_asleep = processor.is_asleep() && self.notes.as_ref().is_none_or(Notes::is_asleep);
        if is_asleep { ProcessStatus::Normal } else { ProcessStatus::Tail(self.tail) }
    }
}

impl<const CLASS: usize> ClapPlugin for Trisect<CLASS> {
    const CLAP_ID: &'static str = ["trisect.trisect", "trisect.multi-out", "trisect.midi"][CLASS];
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Splits a sound into harmonic, percussive and residual parts");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = {
        use ClapFeature::{Analyzer, AudioEffect, Mono, NoteDetector, Stereo, TransientShaper};
        match Self::HAS_NOTES {
            true => &[AudioEffect, NoteDetector, TransientShaper, Analyzer, Stereo, Mono],
            false => &[AudioEffect, TransientShaper, Analyzer, Stereo, Mono],
        }
    };

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        let controls = &self.controls;
        context.add_section("Trisect", |section| {
            section.add_page("Main", |page| {
                controls.strips().into_iter().for_each(|strip| page.add_param(&strip.gain));
                controls.split_knobs().into_iter().for_each(|knob| page.add_param(knob));
            });
            section.add_page("Switches", |page| {
                controls.switches().chain(controls.main_output()).for_each(|on| page.add_param(on));
            });
            section.add_page("Output", |page| {
                page.add_param(&controls.mix);
                page.add_param(&controls.output);
                page.add_param(&controls.bypass);
                controls.shaping.steering_knobs().into_iter().for_each(|knob| page.add_param(knob));
                page.add_param(&controls.shaping.split);
                controls.midi_out().inspect(|&choice| page.add_param(choice));
            });
            if let Some(notes) = &controls.notes {
                section.add_page("MIDI", |page| {
                    notes.knobs().into_iter().for_each(|knob| page.add_param(knob))
                });
            }
            for (name, tone) in PART_NAMES.into_iter().zip(controls.shaping.tones()) {
                // nice-plug cuts a long page into several.
                section.add_page(name, |page| tone.knobs().for_each(|knob| page.add_param(knob)));
            }
        });
    }
}

impl<const CLASS: usize> Vst3Plugin for Trisect<CLASS> {
    const VST3_CLASS_ID: [u8; 16] =
        *[b"TrisectHPRInsert", b"TrisectHPRMultiO", b"TrisectHPRToMidi"][CLASS];
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Dynamics, Vst3SubCategory::Analyzer];
}
