//! Aligns two performances in time, and retimes one to match the other.

mod buffer;
mod choice;
mod fits;
mod lock;
mod overlap;
mod pauses;
mod peaks;
mod performance;
mod search;
mod shift;
mod stretch;

use std::ops::Range;

use anyhow::Result;

pub use self::choice::Aligner;
pub use self::performance::{Performance, PerformanceBuilder};
use self::shift::Shifter;
use self::stretch::Stretcher;

/// Two performances that share only a part must share this much.
const SHORTEST_PART_S: f64 = 5.0;
/// Two alignments that come this near to each other are of the same repeat.
const SAME_PLACE_S: f64 = 1.5;
/// The take skips a passage where, within so long, the reference gets this far ahead.
const SKIP_S: (f64, f64) = (0.1, 1.0);

/// Why two performances have no alignment.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Mismatch {
    /// One has less than a second of sound.
    #[error("one of the two has less than a second of music")]
    TooShort,
    /// They are not the same music.
    #[error("it is not the same music as the reference")]
    Different,
    /// The music repeats. These are the times of the reference at which the take may start.
    #[error("the music repeats, and it fits equally well if it starts at {}", listed(.0))]
    Ambiguous(Vec<f64>),
    /// It does not fit where it was said to start, but at these times.
    #[error("it does not fit there, but does if it starts at {}", listed(.0))]
    NotThere(Vec<f64>),
}

fn listed(times_s: &[f64]) -> String {
    let times: Vec<_> = times_s.iter().map(|time_s| format!("{time_s:.1}")).collect();
    format!("{} s of the reference", times.join(" or "))
}

/// Matching moments of two performances.
#[derive(Clone, Debug)]
pub struct Alignment {
    /// Times in the reference, strictly increasing.
    pub reference: Vec<f64>,
    /// The matching times in the take, also strictly increasing.
    pub take: Vec<f64>,
    /// How much higher the take is.
    pub semitones: f32,
    /// Whether the two are recordings of one performance, and matched to a sample.
    pub is_locked: bool,
    /// The reference's long, quiet stretches, and those that the take skips, in order.
    pub pauses: Vec<Range<f64>>,
}

/// Streams a take in, and streams it out on the reference's timing, from the reference's time zero.
pub trait Retimer {
    /// Takes a block, one vector a channel.
    fn push(&mut self, block: &[Vec<f32>]);

    /// Says that the take has ended, so that its last sound can be played.
    fn finish(&mut self);

    /// The next few thousand frames at most, or `None` until more is pushed.
    fn next_block(&mut self) -> Result<Option<Vec<Vec<f32>>>>;
}

impl Alignment {
    /// Maps a time in the take to the reference. Outside the aligned span, the slope is one.
    pub fn in_reference(&self, take_s: f64) -> f64 {
        between(&self.take, &self.reference, take_s)
    }

    /// Maps a time in the reference to the take.
    pub fn in_take(&self, reference_s: f64) -> f64 {
        between(&self.reference, &self.take, reference_s)
    }

    /// The time of the reference at which the take starts. It is under zero if the take starts first.
    fn start_s(&self) -> f64 {
        self.in_reference(0.0)
    }

    /// The stretch of the reference that is aligned.
    fn span_s(&self) -> Range<f64> {
        self.reference[0]..self.reference[self.reference.len() - 1]
    }

    /// Whether it matches these two times, or nearly.
    fn passes(&self, reference_s: f64, take_s: f64) -> bool {
        (self.in_take(reference_s) - take_s).abs() < SAME_PLACE_S
    }

    /// Whether it matches any of the times that `other` does.
    fn meets(&self, other: &Self) -> bool {
        other.reference.iter().zip(&other.take).any(|(&ours, &theirs)| self.passes(ours, theirs))
    }

    /// Makes a pause of each passage of the reference that the take lacks.
    fn rest_in_skips(&mut self) {
        let mut index = 0;
        while index + 1 < self.take.len() {
            let after = self.take.partition_point(|&time_s| time_s <= self.take[index] + SKIP_S.0);
            let end = (after - 1).max(index + 1);
            let is_skip = self.reference[end] - self.reference[index]
                > SKIP_S.1 + self.take[end] - self.take[index];
            self.pauses.extend(is_skip.then(|| self.reference[index]..self.reference[end]));
            index = if is_skip { end } else { index + 1 };
        }
        self.pauses.sort_by(|a, b| a.start.total_cmp(&b.start));
    }

    fn is_paused(&self, reference_s: f64) -> bool {
        let next = self.pauses.partition_point(|pause| pause.end <= reference_s);
        self.pauses.get(next).is_some_and(|pause| pause.contains(&reference_s))
    }

    /// For a take of this format.
    pub fn retimer(&self, sample_rate: f32, channels: usize) -> Result<Box<dyn Retimer + '_>> {
        Ok(match self.is_locked {
            true => Box::new(Shifter::new(self, sample_rate, channels)),
            false => Box::new(Stretcher::new(self, sample_rate, channels)?),
        })
    }
}

fn between(from: &[f64], to: &[f64], time_s: f64) -> f64 {
    let after = from.partition_point(|&known| known <= time_s);
    let before = after.saturating_sub(1);
    let is_inside = (1..from.len()).contains(&after);
    let slope =
        if is_inside { (to[after] - to[before]) / (from[after] - from[before]) } else { 1.0 };
    to[before] + slope * (time_s - from[before])
}
