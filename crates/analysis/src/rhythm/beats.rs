//! The beats that best join strong novelty with an even pulse, by dynamic programming
//! (Ellis, Journal of New Music Research, 2007).

use std::ops::RangeInclusive;

use trisect_dsp::numbers::best;

/// Returns the beats' frames, and their total score.
///
/// `gaps` gives the gaps to try before a frame, and `gap_score` scores one of them there.
pub fn track(
    novelty: &[f32],
    gaps: impl Fn(usize) -> RangeInclusive<usize>,
    gap_score: impl Fn(usize, usize) -> f32,
) -> (Vec<usize>, f32) {
    let mut totals: Vec<f32> = Vec::with_capacity(novelty.len());
    let mut previous = Vec::with_capacity(novelty.len());
    for (frame, strength) in novelty.iter().enumerate() {
        let reachable = gaps(frame).filter(|&gap| gap <= frame);
        let paths = reachable.map(|gap| (frame - gap, totals[frame - gap] + gap_score(frame, gap)));
        let path = paths.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|path| path.1 > 0.0);
        totals.push(strength + path.map_or(0.0, |path| path.1));
        previous.push(path.map(|path| path.0));
    }
    let last = best(totals.iter().copied());
    let mut beats: Vec<usize> = std::iter::successors(Some(last), |&beat| previous[beat]).collect();
    beats.reverse();
    (beats, totals[last])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Müller's exercise 6.12, which counts frames from one.
    #[test]
    fn the_textbook_novelty_gives_the_textbook_beats() {
        let novelty = [0.1, 0.0, 1.0, 0.0, 1.0, 0.8, 0.0, 0.2, 0.4, 1.0, 0.0];
        let scores = [-2.0, -0.2, 1.0, 0.5, -0.1, -1.0, -1.5, -3.0, -5.0, -8.0, -12.0];
        let (beats, total) = track(&novelty, |_| 1..=11, |_, gap| scores[gap - 1]);
        assert_eq!(beats.iter().map(|beat| beat + 1).collect::<Vec<_>>(), [3, 6, 10]);
        assert!((total - 4.3).abs() < 1e-5);
    }
}
