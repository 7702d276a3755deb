//! The beats that best join strong novelty with an even pulse, by dynamic programming
//! (Ellis, Journal of New Music Research, 2007).

use std::ops::RangeInclusive;

use trisect_dsp::numbers::best;

pub struct BeatTracker {
    /// For each frame, the score of the best sequence of beats that ends there, and its last gap.
    totals: Vec<f32>,
    last_gaps: Vec<Option<usize>>,
}

impl BeatTracker {
    /// With room for this many frames.
    pub fn new(frames: usize) -> Self {
        Self { totals: Vec::with_capacity(frames), last_gaps: Vec::with_capacity(frames) }
    }

    /// Writes the frames of the `beats`, and returns their total score.
    ///
    /// `gaps` gives the gaps to try before a frame, and `gap_score` scores one of them there.
    /// It is also given the gap before that one, in the best sequence up to the earlier beat.
    pub fn track(
        &mut self,
        novelty: &[f32],
        gaps: impl Fn(usize) -> RangeInclusive<usize>,
        gap_score: impl Fn(usize, usize, Option<usize>) -> f32,
        beats: &mut Vec<usize>,
    ) -> f32 {
        let Self { totals, last_gaps } = self;
        totals.clear();
        last_gaps.clear();
        for (frame, strength) in novelty.iter().enumerate() {
            let (mut top, mut best_gap) = (f32::MIN_POSITIVE, None);
            for gap in *gaps(frame).start()..frame.min(*gaps(frame).end()) + 1 {
                let total = totals[frame - gap] + gap_score(frame, gap, last_gaps[frame - gap]);
                if total >= top {
                    (top, best_gap) = (total, Some(gap));
                }
            }
            totals.push(strength + top);
            last_gaps.push(best_gap);
        }
        let last = best(totals.iter().copied());
        beats.clear();
        beats.extend(std::iter::successors(Some(last), |&beat| Some(beat - last_gaps[beat]?)));
        beats.reverse();
        totals[last]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Müller's exercise 6.12, which counts frames from one.
    #[test]
    fn the_textbook_novelty_gives_the_textbook_beats() {
        let novelty = [0.1, 0.0, 1.0, 0.0, 1.0, 0.8, 0.0, 0.2, 0.4, 1.0, 0.0];
        let scores = [-2.0, -0.2, 1.0, 0.5, -0.1, -1.0, -1.5, -3.0, -5.0, -8.0, -12.0];
        let mut beats = Vec::new();
        let total = BeatTracker::new(0).track(
            &novelty,
            |_| 1..=11,
            |_, gap, _| scores[gap - 1],
            &mut beats,
        );
        assert_eq!(beats.iter().map(|beat| beat + 1).collect::<Vec<_>>(), [3, 6, 10]);
        assert!((total - 4.3).abs() < 1e-5);
    }
}
