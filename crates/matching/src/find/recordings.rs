//! Finds every stretch of a recording that a clip has. Each offset that gets votes is checked peak
//! by peak.

use std::ops::Range;

use super::votes::{Window, pairs};
use super::{ClipFeatures, Match};
use crate::landmarks::{BINS, FRAME_S, KEPT, Peak, strongest, unpacked};

/// A window's offsets are checked until this many have failed.
const FAILURES: usize = 6;
/// A stretch's evidence is the recording's peaks that the clip shares, less this share of them all.
const LEAST_SHARE: f32 = 0.2;
/// The evidence that a match needs if it is all of the overlap, and if it is only a part. Other
/// records can share a sample or a note, so a part needs more, and a length and a share too.
const LEAST_EVIDENCE: [f32; 2] = [8.0, 20.0];
const LEAST_PART_SHARE: f32 = 0.3;
const SHORTEST_PART: i64 = 100;
/// A match reaches to an end of the overlap that lies within this many frames, as noise or a fade
/// may hide its last peaks.
const END_REACH: i64 = 50;
/// A stretch of the clip is found a second time only with this share of the first time's evidence.
const REPEAT_SHARE: f32 = 0.6;

/// A stretch of the clip, whose frames are `offset` less than the recording's.
struct Stretch {
    frames: Range<i64>,
    offset: i64,
    /// The recording's peaks there that the clip shares, and all of them.
    shared: usize,
    all: usize,
}

impl Stretch {
    fn evidence(&self) -> f32 {
        self.shared as f32 - LEAST_SHARE * self.all as f32
    }

    fn share(&self) -> f32 {
        self.shared as f32 / self.all.max(1) as f32
    }

    /// Whether it adds nothing to a `better` one. Music repeats itself, so that is common.
    fn is_duplicate_of(&self, better: &Self) -> bool {
        let mostly_within = |shift: i64| {
            let start = self.frames.start.max(better.frames.start + shift);
            let common = self.frames.end.min(better.frames.end + shift) - start;
            4 * common > self.frames.end - self.frames.start
        };
        let is_weak = self.evidence() < REPEAT_SHARE * better.evidence();
        mostly_within(0) && (is_weak || mostly_within(better.offset - self.offset))
    }

    fn to_match(&self) -> Match {
        let seconds = |offset: i64| {
            [self.frames.start, self.frames.end].map(|frame| (frame + offset) as f64 * FRAME_S)
        };
        let ([start_s, end_s], [clip_start_s, clip_end_s]) = (seconds(self.offset), seconds(0));
        Match { start_s, end_s, clip_start_s, clip_end_s, semitones: 0.0, score: self.share() }
    }
}

/// A clip, ready to be looked for in many fingerprints.
pub struct RecordingQuery {
    windows: Vec<Window>,
    /// For each frame, a bitset of the bins that have a peak in that frame or an adjacent one.
    peaks: Vec<[u64; BINS / 64]>,
}

impl RecordingQuery {
    /// It takes about 3 MB for each minute of the clip.
    pub fn new(clip: &ClipFeatures) -> Self {
        let (all, mut peaks) =
            (strongest(&clip.landmarks, KEPT[1]), vec![[0; BINS / 64]; clip.frames as usize]);
        for &(frame, bin) in &all {
            let rows = frame.saturating_sub(1) as usize..clip.frames.min(frame + 2) as usize;
            peaks[rows].iter_mut().for_each(|row| row[usize::from(bin) / 64] |= 1 << (bin % 64));
        }
        Self { windows: Window::all(&all, clip.frames), peaks }
    }

    /// The matches in a fingerprint's landmarks, from the one with the most evidence down.
    pub fn search(&self, landmarks: &[u8]) -> Vec<Match> {
        let (peaks, mut found) = (unpacked(landmarks), Vec::<Stretch>::new());
        let pairs = pairs(&peaks);
        for window in &self.windows {
            let (frames, mut failures) = (window.frames.start.into()..window.frames.end.into(), 0);
            for offset in window.offsets(&pairs) {
                let is_known = |one: &Stretch| {
                    (offset - 1..=offset + 2).contains(&one.offset) && one.frames.end >= frames.end
                };
                if found.iter().any(is_known) {
                    continue;
                }
                let checked = [offset, offset + 1].map(|own| self.check(&peaks, own, &frames));
                match checked.into_iter().flatten().max_by(by_evidence) {
                    Some(stretch) => found.push(stretch),
                    None if failures + 1 == FAILURES => break,
                    None => failures += 1,
                }
            }
        }
        found.sort_by(|a, b| by_evidence(b, a));
        let mut kept: Vec<Stretch> = Vec::new();
        for stretch in found {
            if !kept.iter().any(|better| stretch.is_duplicate_of(better)) {
                kept.push(stretch);
            }
        }
        kept.iter().map(Stretch::to_match).collect()
    }

    /// The stretch with the most evidence at an offset, of those that meet the clip's `window`.
    fn check(&self, peaks: &[Peak], offset: i64, window: &Range<i64>) -> Option<Stretch> {
        let recording_end = i64::from(peaks.last()?.0) + 1;
        let overlap = (-offset).max(0)..(recording_end - offset).min(self.peaks.len() as i64);
        let frame = |peak: &Peak| i64::from(peak.0) - offset;
        let within = |frames: &Range<i64>| {
            let [first, end] = [frames.start, frames.end]
                .map(|edge| peaks.partition_point(|peak| frame(peak) < edge));
            &peaks[first..end.max(first)]
        };
        let is_shared = |peak: &&Peak| {
            self.peaks[frame(peak) as usize][usize::from(peak.1) / 64] >> (peak.1 % 64) & 1 == 1
        };
        let stretch = |frames: Range<i64>| {
            let (shared, all) = (within(&frames).iter().filter(is_shared), within(&frames).len());
            Stretch { shared: shared.count(), all, frames, offset }
        };
        // The run of greatest sum that meets the window, by Kadane's method.
        let best_run = |frames: &Range<i64>, share: f32| {
            let (mut sum, mut start, mut best) = (0.0, 0, (0.0, frames.start..frames.start));
            for peak in within(frames) {
                if sum <= 0.0 {
                    (sum, start) = (0.0, frame(peak));
                }
                if start >= window.end {
                    break;
                }
                sum += f32::from(is_shared(&peak)) - share;
                if sum > best.0 && frame(peak) >= window.start {
                    best = (sum, start..frame(peak) + 1);
                }
            }
            best.1
        };
        // Similar music beside a match shares a few peaks too, so a faint end needs its own evidence.
        let run = stretch(best_run(&overlap, LEAST_SHARE));
        let core = best_run(&run.frames, LEAST_SHARE.max(run.share() / 2.0));
        let edge = |inner: i64, outer: i64, end: i64| {
            let is_sure =
                stretch(inner.min(outer)..inner.max(outer)).evidence() >= LEAST_EVIDENCE[1];
            let edge = if is_sure { outer } else { inner };
            if (edge - end).abs() < END_REACH { end } else { edge }
        };
        let start = edge(core.start, run.frames.start, overlap.start);
        let part = stretch(start..edge(core.end, run.frames.end, overlap.end));
        let is_long = part.frames.end - part.frames.start >= SHORTEST_PART;
        if is_long && part.share() >= LEAST_PART_SHARE && part.evidence() >= LEAST_EVIDENCE[1] {
            return Some(part);
        }
        Some(stretch(overlap)).filter(|whole| whole.evidence() >= LEAST_EVIDENCE[0])
    }
}

fn by_evidence(a: &Stretch, b: &Stretch) -> std::cmp::Ordering {
    a.evidence().total_cmp(&b.evidence())
}
