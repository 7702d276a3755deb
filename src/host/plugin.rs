//! The three plugin classes, as nice-plug sees them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::*;
use trisect_engine::controls::{Class, PART_NAMES};
use trisect_engine::tail_samples;

use super::creation::{Link, take_link};
use super::events::event;
use super::remote_pages;
use crate::audio::notes::Notes;
use crate::audio::processor::Processor;
use crate::audio::tap::Tap;
use crate::audio::transport::TransportFollower;
use crate::editor::Session;
use crate::settings::controls::Controls;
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
            aux_outputs: if stems { &PART_NAMES } else { &[] },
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
        let (controls, tap) = (Controls::new(Self::CLASS), Arc::<Tap>::default());
        Self {
            notes: Self::HAS_NOTES.then(|| Notes::new(tap.clone())),
            controls,
            tap,
            link: take_link(),
            transport: TransportFollower::default(),
            processor: None,
            tail: 0,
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
    /// nice-plug allocates in `process` if a block has more. This is a point on every sample, for
    /// eight controls in a block of 1024.
    const INPUT_EVENT_CAPACITY: usize = 8192;

    type Editor = Session;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.controls.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Session> {
        Some(Session::new(self.controls.clone(), self.tap.clone()))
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
            PluginApi::Clap => self.link.latency.store(processor.engine.latency() as u32, Relaxed),
            _ => context.set_latency_samples(processor.engine.latency() as u32),
        }
        self.link.restart.activate(&self.controls, processor.engine.mode());
        self.processor = Some(Box::new(processor));
        self.transport.activate(config.sample_rate);
        self.tail = tail_samples(config.sample_rate);
        true
    }

    fn deactivate(&mut self) {
        self.link.restart.deactivate();
    }

    fn reset(&mut self) {
        self.processor.iter_mut().for_each(|processor| processor.engine.reset());
        self.notes.iter_mut().for_each(Notes::reset);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(processor) = &mut self.processor else { return ProcessStatus::Normal };
        let is_clap = context.plugin_api() == PluginApi::Clap;
        let mode = processor.read_controls(!is_clap);
        if is_clap && self.link.restart.is_due_for(mode) {
            context.request_restart();
        }

        if let Ok(mut positions) = self.link.positions.try_borrow_mut() {
            positions.deliver(buffer.samples(), &mut self.transport);
        }
        let transport = self.transport.advance(buffer.samples());
        let outlet = |offset: usize, channel, message| {
            context.try_send_event(event(offset as u32, channel, message)).is_ok()
        };
        let (main, notes) = (buffer.as_slice(), self.notes.as_mut().zip(Some(outlet)));
        match aux.outputs {
            [h, p, r] => {
                let stems = &mut [h.as_slice(), p.as_slice(), r.as_slice()];
                processor.process(transport, main, stems, notes);
            }
            _ => processor.process(transport, main, &mut [], notes),
        }

        if !is_clap {
            context.set_latency_samples(processor.engine.latency() as u32);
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
        context.add_section("Trisect", |section| remote_pages::add(&self.controls, section));
    }
}

impl<const CLASS: usize> Vst3Plugin for Trisect<CLASS> {
    const VST3_CLASS_ID: [u8; 16] =
        *[b"TrisectHPRInsert", b"TrisectHPRMultiO", b"TrisectHPRToMidi"][CLASS];
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Dynamics, Vst3SubCategory::Analyzer];
}
