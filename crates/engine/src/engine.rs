//! The signal flow. [`Engine::process_chunk`] has a line for each stage.

use std::ops::Range;

use arrayvec::ArrayVec;
use trisect_separation::{Error, Separator, Stems};

use crate::auto_gain::AutoGain;
use crate::gains::{Gains, Levels};
use crate::mixer::Mixer;
use crate::strips::Strips;
use crate::{Audition, CHUNK, Mode, Params};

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
    auto_gain: AutoGain,
    gains: Gains,
    params: Params,
    audition: Option<Audition>,
    levels: Levels,
    /// The mode that is playing. The modes differ in delay, so a cross-fade would be an echo: the old
    /// one fades out, and the output is silent for `filling` more samples while the new one's delay fills.
    mode: Mode,
    filling: usize,
    /// Bypass pauses the separator. After it, the input plays on for `warming_up` more samples.
    is_paused: bool,
    warming_up: usize,
    /// Nothing has played since the reset, so Mode and the gains can jump.
    is_fresh: bool,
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
            auto_gain: AutoGain::new(sample_rate, channels, params),
            gains: Gains::new(sample_rate),
            params: *params,
            audition: None,
            levels: Levels::of(params),
            mode: params.mode,
            filling: 0,
            is_paused: false,
            warming_up: 0,
            is_fresh: true,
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
        let is_paused = self.is_paused && monitor.is_none();
        let levels = self.levels.scaled(self.auto_gain.gain());
        let position = self.position.wrapping_add(span.start as i64);
        let Self { separator, stems, strips, auto_gain, gains, .. } = self;
        match is_paused {
            true => separator.delay(&spans(main, span.clone()), stems),
            false => separator.process(&spans(main, span.clone()), stems),
        }
        strips.process((!is_paused).then_some(stems));
        auto_gain.measure(stems, strips, position);
        let mixer = Mixer { stems, strips, gains, levels };
        mixer.write_main(main, span.clone());
        mixer.write_stems(stem_buses, span);
        monitor.into_iter().for_each(|show| show(&mixer));
    }

    /// Applies from the next sample on. Gains and filters glide, and a new Mode leaves a short gap.
    pub fn set(&mut self, params: &Params) {
        if *params != self.params {
            self.params = *params;
            self.separator.set(params.settings());
            self.auto_gain.set(params);
            self.set_strips_and_levels();
        }
        if self.is_fresh && params.mode != self.mode {
            self.enter(params.mode, 0);
        }
    }

    /// Plays one band alone, until it is called with `None`.
    pub fn audition(&mut self, audition: Option<Audition>) {
        if audition != std::mem::replace(&mut self.audition, audition) {
            self.set_strips_and_levels();
        }
    }

    fn set_strips_and_levels(&mut self) {
        let played = self.audition.map_or(self.params, |own| own.params(self.params));
        self.levels = Levels::of(&played);
        self.strips.set(&played);
    }

    /// The mode that is playing, which follows that of the parameters after a fade.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The samples by which the outputs trail the input.
    pub fn latency(&self) -> usize {
        self.separator.latency()
    }

    /// The gain that Auto Gain applies, in dB. It is 0 while that is off.
    pub fn auto_gain_db(&self) -> f32 {
        20.0 * self.auto_gain.gain().log10()
    }

    /// Forgets all audio, and goes back to the start of the timeline.
    pub fn reset(&mut self) {
        (self.position, self.tail_left, self.filling, self.warming_up) = (0, 0, 0, 0);
        (self.is_fresh, self.is_paused) = (true, false);
        self.auto_gain.reset();
        self.enter(self.params.mode, 0);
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
        !(self.is_fresh || self.is_changing_mode() || self.warming_up > 0)
            && self.separator.is_resting()
            && self.gains.has_landed()
            && self.strips.is_at_rest()
            && self.auto_gain.is_at_rest()
    }

    /// Starts the separator afresh in a mode, this many samples into the block.
    fn enter(&mut self, mode: Mode, offset: usize) {
        self.mode = mode;
        self.separator.switch_at(mode.into(), self.position.wrapping_add(offset as i64));
    }

    fn is_changing_mode(&self) -> bool {
        self.params.mode != self.mode || self.filling > 0
    }

    /// The levels to play, which a change of Mode or the end of Bypass may hold back.
    fn allowed_levels(&self) -> Levels {
        let mut levels = self.levels.scaled(self.auto_gain.gain());
        levels.bypass |= self.is_paused || self.warming_up > 0;
        if self.is_changing_mode() { Levels::SILENT } else { levels }
    }

    /// The separator starts afresh even if it has been running for a monitor, so that the monitor
    /// does not change the sound.
    fn resume_after_bypass(&mut self) {
        if self.is_paused && !self.params.bypass {
            self.separator.pause();
            self.strips.reset();
            (self.is_paused, self.warming_up) = (false, self.separator.warm_up());
        }
    }

    /// Moves the gains, Mode and Bypass through up to `len` samples, from `offset` in the block.
    /// Returns how many pass before one of them changes course.
    fn advance_controls(&mut self, len: usize, offset: usize) -> usize {
        self.gains.aim(self.allowed_levels());
        if std::mem::take(&mut self.is_fresh) {
            self.gains.land();
            self.strips.reset();
        } else if self.params.mode != self.mode && self.gains.has_landed() {
            self.enter(self.params.mode, offset);
            self.filling = self.latency();
        }
        if self.params.bypass && self.gains.has_landed() {
            (self.is_paused, self.warming_up) = (true, 0);
        }
        let waits = [self.filling, self.warming_up];
        self.auto_gain.pause(self.params.bypass || self.audition.is_some() || waits != [0; 2]);
        let len = len.min(self.auto_gain.until_update(self.position.wrapping_add(offset as i64)));
        let len =
            self.gains.advance(waits.into_iter().filter(|&wait| wait > 0).fold(len, usize::min));
        [self.filling, self.warming_up] = waits.map(|wait| wait.saturating_sub(len));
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
