//! Auto Gain: finds the gain that gives the mix of the parts the loudness of the input.
//!
//! It averages the parts' covariance, and not the output's level. From that follows the loudness at
//! any setting of the faders, so a fader is made up for at once while the average stays slow.

mod meter;

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use trisect_separation::Stems;

use self::meter::{Covariance, Meter};
use crate::controls::units::db_to_gain;
use crate::strips::Strips;
use crate::{CONTROLS, Params};

/// From -24 to +12 dB. The top is lower, since a boost can do harm.
const LIMITS: RangeInclusive<f64> = 0.063_095_7..=3.981_07;
/// The time from one update of the gain to the next. The mixer's glide smooths the steps.
const STEP_S: f64 = 0.01;
/// The time constant of each of the average's two poles. The second takes out the beat's ripple.
/// At 1 s, the gain moves half as much again on records, and follows their changes little better.
const AVERAGE_S: f64 = 1.5;
/// A step under this power (-70 LUFS, the gate of ITU-R BS.1770) is silence, and changes nothing.
const SILENCE: f64 = 1.2e-7;
/// A step over this power (+20 LUFS) is a glitch, which would fill the average for a long time. It
/// is left out, with the next second, in which the parts still ring with it.
const GLITCH: f64 = 120.0;
const GLITCH_STEPS: usize = 100;
/// A boost never takes the last `RECENT_S` more than this factor (6 dB) over the input. It would
/// when a quiet part that has been playing alone is joined by the others.
const OVERSHOOT: f64 = 2.0;
const RECENT_S: f64 = 0.2;
/// A move of the split or of a strip makes the average stale. So much of it is then dropped, in
/// nepers: for a knob's whole travel, at most, and at most in a second. A slow sweep therefore
/// hardly shortens the average, and a jump has cleared it in two seconds.
const STALE_PER_TRAVEL: f64 = 20.0;
const MOST_STALE: f64 = 6.0;
const STALE_PER_S: f64 = 3.0;

pub(crate) struct AutoGain {
    params: Params,
    meter: Meter,
    /// In samples.
    step: usize,
    is_paused: bool,
    steps_to_skip: usize,
    /// The two poles, in series.
    average: [Covariance; 2],
    recent: Covariance,
    /// How much of the average has yet to be dropped, in nepers.
    stale: f64,
    /// Of each part and of the input, from the faders and Mix. Solo and Mute are left out, so that
    /// they are never made up for.
    mix: [f64; 4],
    gain: f32,
}

impl AutoGain {
    pub fn new(sample_rate: f32, channels: usize, params: &Params) -> Self {
        // `travel` reads it on the audio thread, where it must not be built.
        LazyLock::force(&CONTROLS);
        Self {
            params: *params,
            meter: Meter::new(sample_rate, channels),
            step: (STEP_S * f64::from(sample_rate)) as usize,
            is_paused: false,
            steps_to_skip: 0,
            average: Default::default(),
            recent: Covariance::default(),
            stale: 0.0,
            mix: mix_of(params),
            gain: 1.0,
        }
    }

    /// The gain to play at. It is 1 while Auto Gain is off, and until there has been sound.
    pub fn gain(&self) -> f32 {
        self.gain
    }

    pub fn set(&mut self, params: &Params) {
        let before = std::mem::replace(&mut self.params, *params);
        if params.auto_gain {
            self.stale = MOST_STALE.min(self.stale + STALE_PER_TRAVEL * travel(&before, params));
            self.mix = mix_of(params);
            self.update_gain();
        } else if before.auto_gain {
            self.reset();
        }
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.meter.reset();
        (self.average, self.recent, self.stale, self.steps_to_skip) = Default::default();
        self.gain = 1.0;
    }

    /// Holds the gain while there are no parts to measure.
    pub fn pause(&mut self, is_paused: bool) {
        if is_paused != std::mem::replace(&mut self.is_paused, is_paused) {
            self.meter.reset();
        }
    }

    /// Whether silence would leave it as it is.
    pub fn is_at_rest(&self) -> bool {
        !self.params.auto_gain || self.meter.is_at_rest()
    }

    /// The most samples that a chunk from this place on the timeline may have.
    pub fn until_update(&self, position: i64) -> usize {
        match self.params.auto_gain {
            true => self.step - position.rem_euclid(self.step as i64) as usize,
            false => usize::MAX,
        }
    }

    /// Takes the chunk that starts at `position`.
    pub fn measure(&mut self, stems: &Stems, strips: &Strips, position: i64) {
        if !self.params.auto_gain || self.is_paused {
            return;
        }
        self.meter.add(stems, strips);
        if stems.dry(0).len() < self.until_update(position) {
            return;
        }
        match self.meter.take(self.step).filter(|step| step.input_power() < GLITCH) {
            None => self.steps_to_skip = GLITCH_STEPS,
            Some(step) if step.input_power() < SILENCE => {}
            Some(_) if self.steps_to_skip > 0 => self.steps_to_skip -= 1,
            Some(step) => {
                self.add_to_averages(&step);
                self.update_gain();
            }
        }
    }

    /// Only ratios within an average are used, so none needs normalising.
    fn add_to_averages(&mut self, step: &Covariance) {
        let dropped = self.stale.min(STALE_PER_S * STEP_S);
        self.stale -= dropped;
        let kept = (-STEP_S / AVERAGE_S - dropped).exp();
        let [first, second] = &mut self.average;
        first.accumulate(kept, step);
        second.accumulate(kept, first);
        self.recent.accumulate((-STEP_S / RECENT_S).exp(), step);
    }

    fn update_gain(&mut self) {
        if self.recent.input_power() > 0.0 {
            let [slow, recent] = [&self.average[1], &self.recent].map(|average| {
                (average.input_power() / average.power(self.mix).max(f64::MIN_POSITIVE)).sqrt()
            });
            let ceiling = (OVERSHOOT * recent).clamp(1.0, *LIMITS.end());
            self.gain = slow.min(ceiling).max(*LIMITS.start()) as f32;
        }
    }
}

fn mix_of(params: &Params) -> [f64; 4] {
    let mix = params.mix / 100.0;
    let [h, p, r] = params.gain.map(|fader| mix * db_to_gain(fader));
    [h, p, r, 1.0 - mix].map(f64::from)
}

/// How far the controls of the split and the strips have moved, in all.
fn travel(from: &Params, to: &Params) -> f64 {
    let Params { gain, solo, mute, mix, output, .. } = *from;
    let to = Params { gain, solo, mute, mix, output, ..*to };
    crate::presets::controls().map(|control| control.travel(from, &to)).sum::<f32>().into()
}
