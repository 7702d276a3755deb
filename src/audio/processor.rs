//! The audio thread's work: separate, shape, mix, and show the editor. It allocates only when built.

use std::ops::Range;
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

/// Whether all samples are ±0. It has no early exit, so that it vectorises.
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

/// Where Bypass stands. It pauses the separator, which then needs time to catch up.
#[derive(Clone, Copy, PartialEq)]
enum Bypass {
    Off,
    Paused,
    /// Bypass is still heard for this many samples.
    WarmingUp(usize),
}

pub struct Processor {
    controls: Arc<Controls>,
    /// It has both modes, because a VST3 host need not reactivate when the latency changes.
    separator: Separator,
    mode: Mode,
    phase: Phase,
    bypass: Bypass,
    /// Where the host's timeline should be at the next sample, if it has not jumped.
    position: i64,
    /// The samples of silent input until the tail has ended, and the tail's full length.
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
        let mut processor = Self {
            separator: Separator::switchable(sample_rate, channels, controls.settings())?,
            mode: Mode::Live,
            phase: Phase::Fresh,
            bypass: Bypass::Off,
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
        self.separator.latency()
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
        (self.phase, self.bypass) = (Phase::Fresh, Bypass::Off);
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
        let (levels, settings) = (self.controls.levels(), self.controls.settings());
        let total = main.first().map_or(0, |channel| channel.len());
        let is_silent = main.iter().all(|channel| is_silent(channel));
        self.ringing = if is_silent { self.ringing.saturating_sub(total) } else { self.tail };
        self.separator.set(settings);
        self.follow_bypass(levels.bypass);
        self.mixer.aim(self.audible(levels));
        if self.bypass != Bypass::Paused || self.sender.is_heard() {
            self.tone.aim(&self.controls.shaping);
        }
        if is_silent && self.is_asleep() {
            self.position = self.position.wrapping_add(total as i64);
            self.separator.skip(total);
            return stem_buses
                .iter_mut()
                .flat_map(|bus| &mut **bus)
                .for_each(|output| output.fill(0.0));
        }
        let mut start = 0;
        while start < total {
            let len = self.steer(levels, (total - start).min(CHUNK));
            self.process_chunk(levels, start..start + len, main, stem_buses);
            start += len;
        }
        self.sender.meter(main);
        stem_buses.iter().for_each(|bus| self.sender.meter(bus));
    }

    fn process_chunk(
        &mut self,
        levels: Levels,
        span: Range<usize>,
        main: &mut [&mut [f32]],
        stem_buses: &mut [&mut [&mut [f32]]],
    ) {
        let Self { separator, stems, tone, mixer, sender, .. } = self;
        let is_shown = sender.is_heard();
        let is_paused = self.bypass == Bypass::Paused && !is_shown;
        separator.set_paused(is_paused);
        mixer.choose_blend(
            separator,
            is_shown || !stem_buses.is_empty() || (!is_paused && tone.is_active()),
        );

        separator.process(&[&main[0][span.clone()], &main[main.len() - 1][span.clone()]], stems);
        tone.process((!is_paused).then_some(stems));
        sender.send(stems, tone, levels, is_shown);
        for (channel, output) in main.iter_mut().enumerate() {
            mixer.main(stems, tone, channel, &mut output[span.clone()]);
        }
        for (part, bus) in Part::ALL.into_iter().zip(stem_buses) {
            for (channel, output) in bus.iter_mut().enumerate() {
                mixer.stem(stems, tone, part, channel, &mut output[span.clone()]);
            }
        }
        self.position = self.position.wrapping_add(span.len() as i64);
    }

    /// Whether more silence would change nothing, so that the host need not send it.
    pub fn is_asleep(&self) -> bool {
        let is_settled =
            self.phase == Phase::Playing && !matches!(self.bypass, Bypass::WarmingUp(_));
        let is_still = || self.mixer.has_landed() && self.tone.is_at_rest();
        is_settled && self.separator.is_resting() && is_still() && !self.sender.is_heard()
    }

    /// The levels to play, which a change of Mode or the end of Bypass may hold back.
    fn audible(&self, levels: Levels) -> Levels {
        match self.phase {
            Phase::Fresh | Phase::Playing => {
                Levels { bypass: levels.bypass || self.bypass != Bypass::Off, ..levels }
            }
            _ => Levels::SILENT,
        }
    }

    /// Ends a pause. The separator starts afresh even if it has been playing for the window, so that
    /// the window never changes the sound.
    fn follow_bypass(&mut self, is_bypassed: bool) {
        if self.bypass == Bypass::Paused && !is_bypassed {
            self.separator.set_paused(true);
            self.tone.aim(&self.controls.shaping);
            self.tone.land();
            self.bypass = match self.separator.warm_up() {
                0 => Bypass::Off,
                samples => Bypass::WarmingUp(samples),
            };
        }
    }

    /// Moves the gains, Bypass and any change of Mode through the next `len` samples. Returns how
    /// many of them pass before any of those has to change course.
    fn steer(&mut self, levels: Levels, mut len: usize) -> usize {
        self.mixer.aim(self.audible(levels));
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
            phase => phase,
        };
        if levels.bypass && self.mixer.has_landed() {
            self.bypass = Bypass::Paused;
        }
        if let Bypass::WarmingUp(samples) = self.bypass {
            len = len.min(samples);
        }
        if let Phase::Filling { samples } = self.phase {
            len = len.min(samples);
        }
        len = self.mixer.advance(len);
        if let Phase::Filling { samples } = self.phase {
            self.phase = if samples > len {
                Phase::Filling { samples: samples - len }
            } else {
                Phase::Playing
            };
        }
        if let Bypass::WarmingUp(samples) = self.bypass {
            self.bypass =
                if samples > len { Bypass::WarmingUp(samples - len) } else { Bypass::Off };
        }
        len
    }

    fn enter(&mut self, mode: Mode) {
        self.mode = mode;
        self.separator.switch_at(mode.layout(), self.position);
        self.sender.set_latency(self.latency());
    }
}
