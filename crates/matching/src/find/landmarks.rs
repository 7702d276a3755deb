//! Finds the same recording by hashes of pairs of spectral peaks (Wang, ISMIR 2003).
//!
//! A fingerprint holds only the peaks, two bytes each. Its hashes are computed during the search,
//! which is quicker than reading them would be.

use std::collections::VecDeque;

use trisect_analysis::spectrogram::HOP_S;
use trisect_dsp::fast_math::larger;

use super::{ClipFeatures, Match};

/// The STFT: a 64 ms window every 20 ms. Only the bins up to 4 kHz are used.
pub const FRAMES: (usize, usize) = (1024, 2);
const FRAME_S: f64 = FRAMES.1 as f64 * HOP_S;
const BINS: usize = 256;
const LOWEST_BIN: usize = 3;
/// A peak is the largest within `REACH` frames and bins, and louder than `SILENCE` (-100 dB).
const REACH: (usize, usize) = (4, 5);
const SILENCE: f32 = 1e-5;
/// The strongest peaks kept in each half second, for a recording and for a clip. A clip keeps more,
/// since noise may have changed their ranking.
const KEPT: [usize; 2] = [15, 32];
const STRETCH: u32 = 25;
/// Each peak of a recording anchors pairs with the next `FAN_OUT` peaks, within `ZONE` frames. If
/// one target in ten survives in the clip, two anchors in three still keep a pair.
const FAN_OUT: usize = 10;
const ZONE: u32 = 31;
/// Only this many frames of a clip are hashed to vote. More would saturate the hash table.
const VOTING: u32 = 600;
/// The `CHECKED` offsets with the most votes are verified peak by peak, if they have `LEAST_VOTES`.
const CHECKED: usize = 6;
const LEAST_VOTES: u16 = 6;
/// A match has this share of the recording's peaks under the clip, plus `LEAST_EXTRA`, at least.
const LEAST_SHARE: f32 = 0.2;
const LEAST_EXTRA: f32 = 8.0;

#[derive(Clone, Copy)]
pub struct Landmark {
    frame: u32,
    bin: u8,
    strength: f32,
}

/// Picks the peaks of a stream of spectra.
#[derive(Default)]
pub struct Picker {
    /// The latest frames: each one's magnitudes, and their sliding maximum along frequency.
    recent: VecDeque<[[f32; BINS]; 2]>,
    frames: u32,
    landmarks: Vec<Landmark>,
}

impl Picker {
    pub fn push(&mut self, magnitudes: &[f32]) {
        let mut rows = [[0.0; BINS]; 2];
        rows[0].copy_from_slice(&magnitudes[..BINS]);
        for offset in 0..=2 * REACH.1 {
            let tops = rows[1][REACH.1.saturating_sub(offset)..].iter_mut();
            tops.zip(&magnitudes[offset.saturating_sub(REACH.1)..])
                .for_each(|(top, &other)| *top = larger(*top, other));
        }
        self.recent.push_back(rows);
        self.frames += 1;
        self.recent.drain(..self.recent.len().saturating_sub(2 * REACH.0 + 1));
        let Some(middle) = self.recent.len().checked_sub(REACH.0 + 1) else { return };
        let mut tops = [SILENCE; BINS];
        for [_, row] in &self.recent {
            tops.iter_mut().zip(row).for_each(|(top, &other)| *top = larger(*top, other));
        }
        let (own, frame) = (&self.recent[middle][0], self.frames - 1 - REACH.0 as u32);
        // Music's spectrum falls with frequency. Untilted, the bass would have all the top peaks.
        let landmark = |bin: usize| Landmark {
            frame,
            bin: bin as u8,
            strength: own[bin] * (bin as f32).sqrt(),
        };
        self.landmarks
            .extend((LOWEST_BIN..BINS).filter(|&bin| own[bin] >= tops[bin]).map(landmark));
    }

    /// Also returns the number of frames.
    pub fn finish(mut self) -> (Vec<Landmark>, u32) {
        let frames = self.frames;
        (0..REACH.0).for_each(|_| self.push(&[0.0; BINS + REACH.1]));
        (self.landmarks, frames)
    }
}

/// The frame and bin of the strongest `count` in each stretch, in order.
fn strongest(landmarks: &[Landmark], count: usize) -> Vec<(u32, u8)> {
    let mut kept = Vec::new();
    for stretch in landmarks.chunk_by(|a, b| a.frame / STRETCH == b.frame / STRETCH) {
        let mut ranked = stretch.to_vec();
        ranked.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        kept.extend(ranked.iter().take(count).map(|landmark| (landmark.frame, landmark.bin)));
    }
    kept.sort_unstable();
    kept
}

/// Two bytes a peak: frames since the previous peak, and bin. Bin zero is filler for long gaps.
pub fn packed(landmarks: &[Landmark]) -> Vec<u8> {
    let (mut bytes, mut now) = (Vec::new(), 0);
    for (frame, bin) in strongest(landmarks, KEPT[0]) {
        let gap = frame - std::mem::replace(&mut now, frame);
        bytes.extend((0..gap / 255).flat_map(|_| [255, 0]).chain([(gap % 255) as u8, bin]));
    }
    bytes
}

fn unpacked(bytes: &[u8]) -> Vec<(u32, u8)> {
    let mut now = 0u32;
    let peak = |&[gap, bin]: &[u8; 2]| {
        now = now.saturating_add(gap.into());
        (bin > 0).then_some((now, bin))
    };
    bytes.as_chunks().0.iter().filter_map(peak).collect()
}

fn hash(anchor: u8, target: u8, frames: u32) -> usize {
    usize::from(anchor) << 13 | usize::from(target) << 5 | (frames & ZONE) as usize
}

/// A clip, ready to be looked for in many fingerprints.
pub struct RecordingQuery {
    /// A bitset of the clip's hashes, and those hashes sorted, each with its anchor's frame.
    is_known: Vec<u64>,
    hashes: Vec<(u32, u32)>,
    /// For each frame, a bitset of the bins that have a peak in that frame or an adjacent one.
    peaks: Vec<[u64; BINS / 64]>,
}

impl RecordingQuery {
    /// Every pair in the zone is hashed, since any of them may be among the recording's.
    pub fn new(clip: &ClipFeatures) -> Self {
        let (all, mut peaks) =
            (strongest(&clip.landmarks, KEPT[1]), vec![[0; BINS / 64]; clip.frames as usize]);
        for &(frame, bin) in &all {
            for row in
                peaks.iter_mut().take(frame as usize + 2).skip((frame as usize).saturating_sub(1))
            {
                row[usize::from(bin) / 64] |= 1 << (bin % 64);
            }
        }
        let first = all.get(all.len() / 2).map_or(0, |middle| middle.0.saturating_sub(VOTING / 2));
        let (mut is_known, mut hashes) = (vec![0; 1 << 15], Vec::new());
        for (index, &(frame, anchor)) in
            all.iter().enumerate().filter(|(_, peak)| (first..first + VOTING).contains(&peak.0))
        {
            for &(later, target) in
                all[index + 1..].iter().take_while(|peak| peak.0 - frame <= ZONE)
            {
                // The clip's frame grid is offset from the recording's, so allow ±1 frame.
                for frames in (later - frame).saturating_sub(1)..=ZONE.min(later - frame + 1) {
                    let hash = hash(anchor, target, frames);
                    is_known[hash / 64] |= 1 << (hash % 64);
                    hashes.push((hash as u32, frame));
                }
            }
        }
        hashes.sort_unstable();
        Self { is_known, hashes, peaks }
    }

    /// The best match in a fingerprint's landmarks.
    pub fn search(&self, landmarks: &[u8]) -> Option<Match> {
        let peaks = unpacked(landmarks);
        let offsets =
            self.likely_offsets(&peaks).into_iter().flat_map(|offset| offset..=offset + 1);
        let (offset, found, all) =
            offsets.map(|offset| self.check(&peaks, offset)).max_by_key(|checked| checked.1)?;
        let edge =
            |frame: i64| frame.clamp(0, i64::from(peaks[peaks.len() - 1].0) + 1) as f64 * FRAME_S;
        let (start_s, end_s) = (edge(offset), edge(offset + self.peaks.len() as i64));
        let is_sure = found as f32 >= LEAST_SHARE * all as f32 + LEAST_EXTRA;
        is_sure.then(|| Match { start_s, end_s, semitones: 0.0, score: found as f32 / all as f32 })
    }

    /// The frames of the recording with the most hash votes for being the clip's start.
    fn likely_offsets(&self, peaks: &[(u32, u8)]) -> Vec<i64> {
        let len = self.peaks.len() as u32;
        let mut votes = Vec::new();
        for (index, &(frame, anchor)) in peaks.iter().enumerate() {
            for &(later, target) in peaks[index + 1..].iter().take(FAN_OUT) {
                let hash = hash(anchor, target, later - frame);
                if self.is_known[hash / 64] >> (hash % 64) & 1 == 1 && later - frame <= ZONE {
                    let first = self.hashes.partition_point(|own| (own.0 as usize) < hash);
                    let same = self.hashes[first..].iter().take_while(|own| own.0 as usize == hash);
                    votes.extend(same.map(|own| frame.saturating_add(len) - own.1));
                }
            }
        }
        let mut counts = vec![0u16; votes.iter().max().map_or(0, |&last| last as usize + 2)];
        votes
            .iter()
            .for_each(|&vote| counts[vote as usize] = counts[vote as usize].saturating_add(1));
        let pairs =
            counts.windows(2).map(|pair| pair[0].saturating_add(pair[1])).zip(-i64::from(len)..);
        let mut likely: Vec<(u16, i64)> = pairs.filter(|pair| pair.0 >= LEAST_VOTES).collect();
        likely.sort_unstable_by(|a, b| b.cmp(a));
        likely.into_iter().take(CHECKED).map(|pair| pair.1).collect()
    }

    /// Returns `offset`, the recording's peaks there that the clip shares, and all its peaks there.
    fn check(&self, peaks: &[(u32, u8)], offset: i64) -> (i64, usize, usize) {
        let [first, end] = [offset, offset + self.peaks.len() as i64]
            .map(|edge| peaks.partition_point(|peak| i64::from(peak.0) < edge));
        let is_shared = |&&(frame, bin): &&(u32, u8)| {
            self.peaks[(i64::from(frame) - offset) as usize][usize::from(bin) / 64] >> (bin % 64)
                & 1
                == 1
        };
        (offset, peaks[first..end].iter().filter(is_shared).count(), end - first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clip_in_which_one_peak_in_ten_survives_still_votes_for_its_place() {
        let mut rng = fastrand::Rng::with_seed(1);
        let is_placed = |_: &usize| {
            // Half a minute, of which the clip is five seconds. Noise moves the peaks that it masks.
            let frames = (0..900).map(|index| index * STRETCH / KEPT[0] as u32);
            let peaks: Vec<(u32, u8)> = frames.map(|frame| (frame, rng.u8(3..))).collect();
            let in_clip = peaks.iter().filter(|peak| (500..750).contains(&peak.0));
            let landmarks = in_clip.map(|&(frame, bin)| {
                let bin = if rng.f32() < 0.1 { bin } else { rng.u8(3..) };
                Landmark { frame: frame - 500, bin, strength: 1.0 }
            });
            let clip =
                ClipFeatures { landmarks: landmarks.collect(), frames: 250, chroma: Vec::new() };
            let offsets = RecordingQuery::new(&clip).likely_offsets(&peaks);
            offsets.first().is_some_and(|offset| (499..=500).contains(offset))
        };
        let placed = (0..100).filter(is_placed).count();
        assert!(placed >= 85, "{placed}");
    }

    #[test]
    fn peaks_keep_their_times_across_long_gaps() {
        let peaks = [(0, 3), (0, 255), (255, 9), (1000, 40)];
        assert_eq!(
            unpacked(&packed(&peaks.map(|(frame, bin)| Landmark { frame, bin, strength: 1.0 }))),
            peaks
        );
    }
}
