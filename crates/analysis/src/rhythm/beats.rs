//! The beats that best join strong novelty with an even pulse, by dynamic programming
//! (Ellis, Journal of New Music Research, 2007).

use std::ops::RangeInclusive;

use trisect_dsp::numbers::best;

pub struct BeatTracker {
    /// For each frame, the score of the best sequence of beats that ends there, and its
    /// back-pointer.
    totals: Vec<f32>,
    previous: Vec<Option<usize>>,
}

impl BeatTracker {
    /// With room for this many frames.
    pub fn new(frames: usize) -> Self {
        Self { totals: Vec::with_capacity(frames), previous: Vec::with_capacity(frames) }
    }

    /// Writes the frames of the `beats`, and returns their total score.
    ///
    /// `gaps` gives the gaps to try before a frame, and `gap_score` scores one of them there.
    pub fn track(
        &mut self,
        novelty: &[f32],
        gaps: impl Fn(usize) -> RangeInclusive<usize>,
        gap_score: impl Fn(usize, usize) -> f32,
        beats: &mut Vec<usize>,
    ) -> f32 {
        let Self { totals, previous } = self;
        totals.clear();
        previous.clear();
        for (frame, strength) in novelty.iter().enumerate() {
            let (mut top, mut source) = (f32::MIN_POSITIVE, None);
            for gap in *gaps(frame).start()..frame.min(*gaps(frame).end()) + 1 {
                let total = totals[frame - gap] + gap_score(frame, gap);
                if total >= top {
                    (top, source) = (total, Some(frame - gap));
                }
            }
            totals.push(strength + top);
            previous.push(source);
        }
        let last = best(totals.iter().copied());
        beats.clear();
        beats.extend(std::iter::successors(Some(last), |&beat| previous[beat]));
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
        let total =
            BeatTracker::new(0).track(&novelty, |_| 1..=11, |_, gap| scores[gap - 1], &mut beats);
        assert_eq!(beats.iter().map(|beat| beat + 1).collect::<Vec<_>>(), [3, 6, 10]);
        assert!((total - 4.3).abs() < 1e-5);
    }
}
