//! The two plugin classes, as nice-plug sees them.

use std::cell::Cell;
use std::sync::Arc;

use nice_plug::prelude::*;

use crate::audio::processor::{Processor, tail_samples};
use crate::audio::tap::Tap;
use crate::editor::{self, Session};
use crate::settings::controls::Controls;
use crate::settings::shaping::PART_NAMES;
use crate::settings::state;

thread_local! {
    /// The latency of the CLAP instance that this thread last activated, for its guard to announce.
    /// Told of it, nice-plug would ask the host for a restart.
    pub static ACTIVATED_LATENCY: Cell<u32> = const { Cell::new(0) };
}

/// `Trisect`, or with `STEMS`, `Trisect Multi-Out`.
pub struct Trisect<const STEMS: bool> {
    controls: Arc<Controls>,
    tap: Arc<Tap>,
    /// Built on activation, when the sample rate and channel count are known.
    processor: Option<Box<Processor>>,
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

impl<const STEMS: bool> Default for Trisect<STEMS> {
    fn default() -> Self {
        Self {
            controls: Controls::new(STEMS),
            tap: Tap::new(),
            processor: None,
            tail: 0,
            restart_requested: false,
        }
    }
}

impl<const STEMS: bool> Plugin for Trisect<STEMS> {
    const NAME: &'static str = if STEMS { "Trisect Multi-Out" } else { "Trisect" };
    const VENDOR: &'static str = "Trisect";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] =
        &[layout("Stereo", &[STEREO; 3], STEMS), layout("Mono", &[MONO; 3], STEMS)];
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
        state::sanitise(state, STEMS);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        // The old one goes first, so that two are never in memory together.
        self.processor = None;
        let built =
            Processor::new(self.controls.clone(), self.tap.clone(), config.sample_rate, channels);
        let Ok(processor) = built.inspect_err(|error| nice_error!("Cannot activate: {error}"))
        else {
            return false;
        };
        match context.plugin_api() {
            PluginApi::Clap => ACTIVATED_LATENCY.set(processor.latency() as u32),
            _ => context.set_latency_samples(processor.latency() as u32),
        }
        self.processor = Some(Box::new(processor));
        self.tail = tail_samples(config.sample_rate);
        self.restart_requested = false;
        true
    }

    fn reset(&mut self) {
        if let Some(processor) = &mut self.processor {
            processor.reset();
        }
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

        let transport = context.transport();
        if let Some(position) = transport.pos_samples().filter(|_| transport.playing) {
            processor.locate(position);
        }

        match aux.outputs {
            [h, p, r] => processor
                .process(buffer.as_slice(), &mut [h.as_slice(), p.as_slice(), r.as_slice()]),
            _ => processor.process(buffer.as_slice(), &mut []),
        }

        if !is_clap {
            context.set_latency_samples(processor.latency() as u32);
        }
        if processor.is_asleep() { ProcessStatus::Normal } else { ProcessStatus::Tail(self.tail) }
    }
}

impl<const STEMS: bool> ClapPlugin for Trisect<STEMS> {
    const CLAP_ID: &'static str = if STEMS { "trisect.multi-out" } else { "trisect.trisect" };
    const CLAP_DESCRIPTION: Option<&'static str> =
        Some("Splits a sound into harmonic, percussive and residual parts");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::TransientShaper,
        ClapFeature::Analyzer,
        ClapFeature::Stereo,
        ClapFeature::Mono,
    ];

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
            });
            for (name, tone) in PART_NAMES.into_iter().zip(controls.shaping.tones()) {
                // nice-plug cuts a long page into several.
                section.add_page(name, |page| tone.knobs().for_each(|knob| page.add_param(knob)));
            }
        });
    }
}

impl<const STEMS: bool> Vst3Plugin for Trisect<STEMS> {
    const VST3_CLASS_ID: [u8; 16] = if STEMS { *b"TrisectHPRMultiO" } else { *b"TrisectHPRInsert" };
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Dynamics, Vst3SubCategory::Analyzer];
}
