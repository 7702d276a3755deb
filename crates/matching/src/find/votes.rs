//! Proposes where a clip lies in a recording: pairs of peaks that both have vote for their offset.
//!
//! A recording's hashes are computed during the search, which is quicker than reading them would be.

use std::ops::Range;

use crate::landmarks::Peak;

/// Each peak of a recording anchors pairs with the next `FAN_OUT` peaks, within `ZONE` frames. If
/// one target in ten survives in the clip, two anchors in three still keep a pair.
const FAN_OUT: usize = 10;
const ZONE: u32 = 31;
const HASH_BITS: u32 = 21;
/// A clip votes in windows of this many frames. More would saturate the hash table.
const WINDOW: u32 = 600;
const FRAME_BITS: u32 = u32::BITS - HASH_BITS;
/// An offset with fewer votes is not proposed.
const LEAST_VOTES: u16 = 6;

fn hash(anchor: u8, target: u8, frames: u32) -> u32 {
    u32::from(anchor) << 13 | u32::from(target) << 5 | frames
}

/// The hash of each pair of a recording's peaks, with its anchor's frame.
pub fn pairs(peaks: &[Peak]) -> Vec<(u32, u32)> {
    let mut pairs = Vec::with_capacity(FAN_OUT * peaks.len());
    for (index, &(frame, anchor)) in peaks.iter().enumerate() {
        let targets = peaks[index + 1..].iter().take(FAN_OUT);
        let near = targets.take_while(|peak| peak.0 - frame <= ZONE);
        pairs.extend(near.map(|&(later, target)| (hash(anchor, target, later - frame), frame)));
    }
    pairs
}

/// The hashes of a stretch of a clip.
pub struct Window {
    pub frames: Range<u32>,
    /// A bitset of its hashes, and those hashes sorted. Under each lies its frame in the window.
    is_known: Vec<u64>,
    hashes: Vec<u32>,
}

impl Window {
    /// Cuts a clip of so many `frames` into even windows.
    pub fn all(peaks: &[Peak], frames: u32) -> Vec<Self> {
        let len = frames.div_ceil(frames.div_ceil(WINDOW).max(1)).max(1);
        (0..frames)
            .step_by(len as usize)
            .map(|first| Self::new(peaks, first..first + len))
            .collect()
    }

    /// Every pair in the zone is hashed, since any of them may be among the recording's.
    fn new(peaks: &[Peak], frames: Range<u32>) -> Self {
        let (mut is_known, mut hashes) = (vec![0; (1 << HASH_BITS) / 64], Vec::new());
        let [first, end] =
            [frames.start, frames.end].map(|edge| peaks.partition_point(|peak| peak.0 < edge));
        for (index, &(frame, anchor)) in peaks.iter().enumerate().take(end).skip(first) {
            let near = peaks[index + 1..].iter().take_while(|peak| peak.0 - frame <= ZONE);
            for &(later, target) in near {
                // The clip's frame grid is offset from the recording's, so allow ±1 frame.
                for gap in (later - frame).saturating_sub(1)..=ZONE.min(later - frame + 1) {
                    let hash = hash(anchor, target, gap);
                    is_known[hash as usize / 64] |= 1 << (hash % 64);
                    hashes.push(hash << FRAME_BITS | (frame - frames.start));
                }
            }
        }
        hashes.sort_unstable();
        hashes.shrink_to_fit();
        Self { frames, is_known, hashes }
    }

    /// The frames of a recording at which the clip may start, from the likeliest down. Each stands
    /// for itself and the next.
    pub fn offsets(&self, pairs: &[(u32, u32)]) -> impl Iterator<Item = i64> + use<> {
        let mut counts = vec![0u16; pairs.last().map_or(0, |last| last.1 + WINDOW + 2) as usize];
        let is_known =
            |pair: &&(u32, u32)| self.is_known[pair.0 as usize / 64] >> (pair.0 % 64) & 1 == 1;
        for &(hash, frame) in pairs.iter().filter(is_known) {
            let first = self.hashes.partition_point(|own| own >> FRAME_BITS < hash);
            for own in self.hashes[first..].iter().take_while(|&own| own >> FRAME_BITS == hash) {
                let count = &mut counts[(frame + WINDOW - own % (1 << FRAME_BITS)) as usize];
                *count = count.saturating_add(1);
            }
        }
        let sums = counts.windows(2).map(|pair| pair[0].saturating_add(pair[1]));
        let offsets = sums.zip(-i64::from(WINDOW + self.frames.start)..);
        let mut likely: Vec<(u16, i64)> = offsets.filter(|one| one.0 >= LEAST_VOTES).collect();
        likely.sort_unstable_by(|a, b| b.cmp(a));
        likely.into_iter().map(|one| one.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::landmarks::{KEPT, STRETCH};

    #[test]
    fn a_clip_in_which_one_peak_in_ten_survives_still_votes_for_its_place() {
        let mut rng = fastrand::Rng::with_seed(1);
        let is_placed = |_: &usize| {
            // Half a minute, of which the clip is five seconds. Noise moves the peaks that it masks.
            let frames = (0..900).map(|index| index * STRETCH / KEPT[0] as u32);
            let peaks: Vec<Peak> = frames.map(|frame| (frame, rng.u8(3..))).collect();
            let in_clip = peaks.iter().filter(|peak| (500..750).contains(&peak.0));
            let under_noise = |&(frame, bin): &Peak| {
                (frame - 500, if rng.f32() < 0.1 { bin } else { rng.u8(3..) })
            };
            let clip: Vec<Peak> = in_clip.map(under_noise).collect();
            let likeliest = Window::all(&clip, 250)[0].offsets(&pairs(&peaks)).next();
            likeliest.is_some_and(|offset| (499..=500).contains(&offset))
        };
        let placed = (0..100).filter(is_placed).count();
        assert!(placed >= 85, "{placed}");
    }
}
