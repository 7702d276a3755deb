//! Where the music keeps strict time. There, a run of accented off-beats is syncopation, and the beat
//! must not move on to them.

use trisect_dsp::numbers::{median, refill};

/// A stretch is steady if this many beats last as long as the next as many, to within this share.
const BEATS: usize = 4;
const MOST_CHANGE: f32 = 0.025;
/// Strict time holds across this many frames (10 s) between two steady stretches, since a tracker that
/// slips makes unsteady ones of its own.
const LONGEST_LAPSE: usize = 1000;

/// Marks the frames in strict time, given the frames of beats that were tracked freely. Returns whether
/// there are any. There are none unless half of the music is steady, as rubato can be by chance.
pub fn mark_strict_time(beats: &[usize], marks: &mut [bool], scratch: &mut Vec<f32>) -> bool {
    let change = |stretch: &[usize]| {
        let [first, second] = [0, BEATS].map(|at| (stretch[at + BEATS] - stretch[at]) as f32);
        (second / first - 1.0).abs()
    };
    let stretches = beats.windows(2 * BEATS + 1);
    let changes = refill(scratch, stretches.clone().map(change));
    marks.fill(false);
    if changes.is_empty() || median(changes) >= MOST_CHANGE {
        return false;
    }
    let mut marked_to = None;
    for stretch in stretches.filter(|stretch| change(stretch) < MOST_CHANGE) {
        let (start, end) = (stretch[0], stretch[2 * BEATS]);
        let from = marked_to.filter(|&last| start < last + LONGEST_LAPSE).unwrap_or(start);
        marks[from..end].fill(true);
        marked_to = Some(end);
    }
    true
}
