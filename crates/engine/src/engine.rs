//! The signal flow. [`Engine::process_chunk`] has a line for each stage.

use std::ops::Range;

use arrayvec::ArrayVec;
use trisect_separation::{Demand, Error, Separator, Stems};

use crate::gains::{Gains, Levels};
use crate::mixer::Mixer;
use crate::strips::Strips;
use crate::transitions::{Bypass, ModeChange};
use crate::{CHUNK, Mode, Params};

/// How long sound can follow the end of the input: Studio's latency and both of its windows.
/// It is one figure for both modes, so a host never needs to be told of a change.
pub fn tail_samples(sample_rate: f32) -> u32 {
    (0.5 * sample_rate).ceil() as u32
}

/// Turns the input into the outputs. It allocates only when built, and its output does not depend
/// on how the input is cut into blocks.
pub struct Engine {
    /// It has both modes, because a VST3 host need not reactivate when the latency changes.
    separator: Separator,
    stems: Stems,
    strips: Strips,
    gains: Gains,
    params: Params,
    levels: Levels,
    /// The mode that is playing.
    mode: Mode,
    mode_change: ModeChange,
    bypass: Bypass,
    /// Where the next sample lies on the timeline.
    position: i64,
    /// The samples of silent input until the tail has ended, and the tail's full length.
    tail_left: usize,
    tail: usize,
}

impl Engine {
    /// Takes the rates and channel counts that a [`Separator`] does. Pan and Width act only on stereo.
    pub fn new(sample_rate: f32, channels: usize, params: &Params) -> Result<Self, Error> {
        let mut engine = Self {
            separator: Separator::switchable(sample_rate, channels, params.settings())?,
            stems: Stems::new(channels, CHUNK),
            strips: Strips::new(sample_rate, channels, params),
            gains: Gains::new(sample_rate),
            params: *params,
            levels: Levels::of(params),
            mode: params.mode,
            mode_change: ModeChange::Fresh,
            bypass: Bypass::Running,
            position: 0,
            tail_left: 0,
            tail: tail_samples(sample_rate) as usize,
        };
        engine.reset();
        Ok(engine)
    }

    /// Processes a block of `main` in place. `stem_buses` is empty, or holds a bus for each part.
    /// A `monitor` is shown the parts, even in Bypass, and never changes the sound.
    ///
    /// # Panics
    /// If a bus has other channels than the engine was built for, or they differ in length.
    pub fn process(
        &mut self,
        main: &mut [&mut [f32]],
        stem_buses: &mut [&mut [&mut [f32]]],
        mut monitor: Option<&mut (dyn FnMut(&Mixer) + '_)>,
    ) {
        let total = main.first().map_or(0, |channel| channel.len());
        let is_silent = main.iter().all(|channel| is_silent(channel));
        self.tail_left = if is_silent { self.tail_left.saturating_sub(total) } else { self.tail };
        self.resume_after_bypass();
        self.gains.aim(self.allowed_levels());
        if is_silent && monitor.is_none() && self.is_asleep() {
            self.separator.skip(total);
            stem_buses.iter_mut().flat_map(|bus| &mut **bus).for_each(|output| output.fill(0.0));
        } else {
            let mut start = 0;
            while start < total {
                let len = self.advance_controls((total - start).min(CHUNK), start);
                self.process_chunk(start..start + len, main, stem_buses, monitor.as_deref_mut());
                start += len;
            }
        }
        self.position = self.position.wrapping_add(total as i64);
    }

    /// Takes a span of the block through every stage. The gains for it are already known.
    fn process_chunk(
        &mut self,
        span: Range<usize>,
        main: &mut [&mut [f32]],
        stem_buses: &mut [&mut [&mut [f32]]],
        monitor: Option<&mut (dyn FnMut(&Mixer) + '_)>,
    ) {
        let demand = self.demand(monitor.is_some(), !stem_buses.is_empty());
        let Self { separator, stems, strips, gains, .. } = self;

        separator.process_for(demand, &spans(main, span.clone()), stems);
        strips.process((!demand.is_paused).then_some(stems));
        let mixer = Mixer { stems, strips, gains, levels: self.levels };
        mixer.write_main(main, span.clone());
        mixer.write_stems(stem_buses, span);
        monitor.into_iter().for_each(|show| show(&mixer));
    }

    /// What the next chunk needs of the separator, which leaves out all other work.
    fn demand(&self, is_monitored: bool, has_stem_buses: bool) -> Demand {
        let is_paused = self.bypass == Bypass::Paused && !is_monitored;
        let needs_parts = is_monitored || has_stem_buses || (!is_paused && self.strips.is_active());
        Demand { is_paused, needs_parts, gains: self.gains.still_extras() }
    }

    /// Applies from the next sample on. Gains and filters glide, and a new Mode leaves a short gap.
    pub fn set(&mut self, params: &Params) {
        if *params != self.params {
            (self.params, self.levels) = (*params, Levels::of(params));
            self.separator.set(params.settings());
            self.strips.set(params);
        }
        match self.mode_change {
            ModeChange::FadingOut(_) if params.mode == self.mode => {
                self.mode_change = ModeChange::None
            }
            _ if params.mode == self.mode => {}
            ModeChange::Fresh => self.enter(params.mode, 0),
            _ => self.mode_change = ModeChange::FadingOut(params.mode),
        }
    }

    /// The mode that is playing, which follows that of the parameters after a fade.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The samples by which the outputs trail the input.
    pub fn latency(&self) -> usize {
        self.separator.latency()
    }

    /// Forgets all audio, and goes back to the start of the timeline.
    pub fn reset(&mut self) {
        (self.position, self.tail_left) = (0, 0);
        (self.mode_change, self.bypass) = (ModeChange::Fresh, Bypass::Running);
        self.enter(self.mode, 0);
    }

    /// Lines the frames up with a timeline on which the next sample is at `position`, if that can be
    /// done without cutting a sound. Playback from silence then gives the same samples every time.
    pub fn locate(&mut self, position: i64) {
        if position != self.position && self.tail_left == 0 {
            self.position = position;
            self.enter(self.mode, 0);
        }
    }

    /// Whether more silence would change nothing, so that it need not be sent.
    pub fn is_asleep(&self) -> bool {
        self.mode_change == ModeChange::None
            && !matches!(self.bypass, Bypass::WarmingUp(_))
            && self.separator.is_resting()
            && self.gains.has_landed()
            && self.strips.is_at_rest()
    }

    /// Starts the separator afresh in a mode, this many samples into the block.
    fn enter(&mut self, mode: Mode, offset: usize) {
        self.mode = mode;
        self.separator.switch_at(mode.into(), self.position.wrapping_add(offset as i64));
    }

    /// The levels to play, which a change of Mode or the end of Bypass may hold back.
    fn allowed_levels(&self) -> Levels {
        let mut levels = self.levels;
        levels.bypass |= self.bypass != Bypass::Running;
        if self.mode_change.is_silencing() { Levels::SILENT } else { levels }
    }

    /// The separator starts afresh even if it has been running for a monitor, so that the monitor
    /// does not change the sound.
    fn resume_after_bypass(&mut self) {
        if self.bypass == Bypass::Paused && !self.params.bypass {
            self.separator.pause();
            self.strips.reset();
            self.bypass = Bypass::warming_up(self.separator.warm_up());
        }
    }

    /// Moves the gains and the transitions through up to `len` samples, from `offset` in the block.
    /// Returns how many pass before one of them changes course.
    fn advance_controls(&mut self, len: usize, offset: usize) -> usize {
        self.gains.aim(self.allowed_levels());
        match self.mode_change {
            ModeChange::Fresh => {
                self.gains.land();
                self.strips.reset();
                self.mode_change = ModeChange::None;
            }
            ModeChange::FadingOut(mode) if self.gains.has_landed() => {
                self.enter(mode, offset);
                self.mode_change = ModeChange::Filling(self.latency());
            }
            _ => {}
        }
        if self.params.bypass && self.gains.has_landed() {
            self.bypass = Bypass::Paused;
        }
        let len = self.gains.advance(len.min(self.mode_change.reach()).min(self.bypass.reach()));
        self.mode_change.advance(len);
        self.bypass.advance(len);
        len
    }
}

/// The same span of each channel.
fn spans<'a>(
    bus: &'a [&mut [f32]],
    span: Range<usize>,
) -> ArrayVec<&'a [f32], { *Separator::CHANNELS.end() }> {
    bus.iter().map(|channel| &channel[span.clone()]).collect()
}

/// Whether all samples are ±0. It has no early exit, so that it vectorises.
fn is_silent(samples: &[f32]) -> bool {
    samples.iter().fold(0, |bits, sample| bits | sample.to_bits()) << 1 == 0
}
