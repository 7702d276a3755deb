//! The audio thread's work: separate, shape, mix, and show the editor. It allocates only when built.

use std::sync::Arc;

use trisect_separation::{Error, Part, Separator, Stems};

use super::CHUNK;
use super::mixer::Mixer;
use super::notes::Voice;
use super::tap::{Sender, Tap};
use super::tone::Tone;
use super::transport::Transport;
use crate::settings::choices::Mode;
use crate::settings::controls::Controls;
use crate::settings::levels::Levels;

/// How long sound can follow the end of the input: Studio's latency and both of its windows.
/// It is one figure for both modes, so a host never needs to be told of a change.
pub fn tail_samples(sample_rate: f32) -> u32 {
    (0.5 * sample_rate).ceil() as u32
}

/// Zeros of either sign. It looks at every sample, since that vectorises.
fn is_silent(samples: &[f32]) -> bool {
    samples.iter().fold(0, |bits, sample| bits | sample.to_bits()) << 1 == 0
}

/// Where a change of Mode stands. The two modes differ in delay, so a cross-fade would be an echo:
/// the old one fades out, and the new one fades in once its delay has filled.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Nothing has played since the reset, so Mode and gains can jump.
    Fresh,
    Playing,
    Leaving(Mode),
    Filling {
        samples: usize,
    },
}

pub struct Processor {
    controls: Arc<Controls>,
    /// Both modes are built, because a VST3 host need not reactivate when the latency changes.
    separators: [Separator; 2],
    mode: Mode,
    phase: Phase,
    /// Where the host's timeline should be at the next sample, if it has not jumped.
    position: i64,
    /// The samples of silence that must still pass before no sound is in flight, and their most.
    ringing: usize,
    tail: usize,
    stems: Stems,
    tone: Box<Tone>,
    mixer: Mixer,
    sender: Sender,
}

impl Processor {
    /// For one or two channels.
    pub fn new(
        controls: Arc<Controls>,
        tap: Arc<Tap>,
        sample_rate: f32,
        channels: usize,
    ) -> Result<Self, Error> {
        let build =
            |mode: Mode| Separator::new(mode.layout(), sample_rate, channels, controls.settings());
        let mut processor = Self {
            separators: [build(Mode::Live)?, build(Mode::Studio)?],
            mode: Mode::Live,
            phase: Phase::Fresh,
            position: 0,
            ringing: 0,
            tail: tail_samples(sample_rate) as usize,
            stems: Stems::new(channels, CHUNK),
            tone: Box::new(Tone::new(&controls.shaping, sample_rate, channels)),
            mixer: Mixer::new(sample_rate),
            sender: Sender::new(tap, sample_rate, channels),
            controls,
        };
        processor.enter(processor.controls.mode.value());
        Ok(processor)
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn latency(&self) -> usize {
        self.separators[self.mode as usize].latency()
    }

    /// What the note output is to send. It is silent in Bypass, and during a change of Mode.
    pub fn voice(&self) -> Option<Voice> {
        let (role, mode) = (self.controls.midi_out()?.value().role(), self.mode);
        let is_on = !self.controls.bypass.value() && self.controls.mode.value() == mode;
        is_on.then(|| Voice { role, mode, latency: self.latency() })
    }

    pub fn reset(&mut self) {
        (self.position, self.ringing) = (0, 0);
        self.enter(self.mode);
        self.phase = Phase::Fresh;
    }

    /// Lines the frames up with the host's timeline, if that can be done without cutting a sound.
    /// Playback from silence then gives the same samples every time, and the same as the tool.
    pub fn locate(&mut self, transport: Option<Transport>) {
        self.sender.bar = transport.and_then(|transport| transport.bar);
        if let Some(Transport { position, .. }) = transport
            && position != self.position
            && self.ringing == 0
        {
            self.position = position;
            self.enter(self.mode);
        }
    }

    /// Starts the move to `mode`, unless it is there or on its way.
    pub fn follow(&mut self, mode: Mode) {
        match self.phase {
            Phase::Leaving(_) if mode == self.mode => self.phase = Phase::Playing,
            _ if mode == self.mode => {}
            Phase::Fresh => self.enter(mode),
            _ => self.phase = Phase::Leaving(mode),
        }
    }

    /// Processes `main` in place. `stem_buses` is empty, or holds a bus for each part.
    pub fn process(&mut self, main: &mut [&mut [f32]], stem_buses: &mut [&mut [&mut [f32]]]) {
        let levels = self.controls.levels();
        let total = main.first().map_or(0, |channel| channel.len());
        let is_silent = main.iter().all(|channel| is_silent(channel));
        self.ringing = if is_silent { self.ringing.saturating_sub(total) } else { self.tail };
        self.mixer.aim(if self.is_audible() { levels } else { Levels::SILENT });
        let settings = self.controls.settings();
        self.separators.iter_mut().for_each(|separator| separator.set(settings));
        self.tone.aim(&self.controls.shaping);
        if is_silent && self.is_asleep() {
            self.position = self.position.wrapping_add(total as i64);
            self.separators[self.mode as usize].skip(total);
            return stem_buses
                .iter_mut()
                .flat_map(|bus| &mut **bus)
                .for_each(|output| output.fill(0.0));
        }
        for start in (0..total).step_by(CHUNK) {
            let span = start..total.min(start + CHUNK);
            self.steer(levels, span.len());

            let input = [&main[0][span.clone()], &main[main.len() - 1][span.clone()]];
            self.separators[self.mode as usize].process(&input, &mut self.stems);
            self.tone.process(&self.stems);
            self.position = self.position.wrapping_add(span.len() as i64);
            self.sender.send(&self.stems, &self.tone, levels);

            for (channel, output) in main.iter_mut().enumerate() {
                self.mixer.main(&self.stems, &self.tone, channel, &mut output[span.clone()]);
            }
            for (part, bus) in Part::ALL.into_iter().zip(&mut *stem_buses) {
                for (channel, output) in bus.iter_mut().enumerate() {
                    self.mixer.stem(
                        &self.stems,
                        &self.tone,
                        part,
                        channel,
                        &mut output[span.clone()],
                    );
                }
            }
        }
        self.sender.meter(main);
        stem_buses.iter().for_each(|bus| self.sender.meter(bus));
    }

    /// Whether more silence would change nothing, so that the host need not send it.
    pub fn is_asleep(&self) -> bool {
        let is_settled =
            self.phase == Phase::Playing && self.mixer.has_landed() && self.tone.is_at_rest();
        is_settled && self.separators[self.mode as usize].is_resting() && !self.sender.is_heard()
    }

    fn is_audible(&self) -> bool {
        matches!(self.phase, Phase::Fresh | Phase::Playing)
    }

    /// Moves the gains, and any change of Mode, through the next `len` samples.
    fn steer(&mut self, levels: Levels, len: usize) {
        self.mixer.aim(if self.is_audible() { levels } else { Levels::SILENT });
        self.phase = match self.phase {
            Phase::Fresh => {
                self.mixer.land();
                self.tone.land();
                Phase::Playing
            }
            Phase::Leaving(mode) if self.mixer.has_landed() => {
                self.enter(mode);
                Phase::Filling { samples: self.latency() }
            }
            Phase::Filling { samples } if samples > len => {
                Phase::Filling { samples: samples - len }
            }
            Phase::Filling { .. } => Phase::Playing,
            phase => phase,
        };
        self.mixer.advance(len);
    }

    fn enter(&mut self, mode: Mode) {
        self.mode = mode;
        self.separators[mode as usize].reset_at(self.position);
        self.sender.set_latency(self.latency());
    }
}
