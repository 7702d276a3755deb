//! Finds the delays at which two recordings may be of one performance, by the spectral peaks that they
//! share. A repeat of the music shares fewer than the same moment does.

use std::ops::Range;

use super::performance::FRAME_S;
use super::{Alignment, Performance, SHORTEST_PART_S};
use crate::landmarks::{BINS, Peak};

/// The least share of the peaks in an overlap that a delay needs, and of what the best one has.
const LEAST_SHARE: f32 = 0.12;
const NEAR_BEST: f32 = 0.5;
const MOST_DELAYS: usize = 12;
/// Delays that are fewer frames apart are one.
const LEAST_APART: i64 = 5;

/// A straight alignment over all of the overlap for each likely delay, from the likeliest down.
/// `starts_s` are the times of the reference at which the take may start.
pub fn lines(reference: &Performance, take: &Performance, starts_s: &Range<f64>) -> Vec<Alignment> {
    let [ours, theirs] =
        [reference, take].map(|own| own.first as i64..(own.first + own.chroma.len()) as i64);
    let mut frames = vec![Vec::new(); BINS];
    take.peaks.iter().for_each(|&(frame, bin)| frames[usize::from(bin)].push(i64::from(frame)));
    // For each frame of the reference at which the take might start, the peaks that would coincide.
    let mut counts = vec![0u32; (ours.end + theirs.end) as usize + 1];
    for &(frame, bin) in &reference.peaks {
        for other in &frames[usize::from(bin)] {
            counts[(theirs.end + i64::from(frame) - other) as usize] += 1;
        }
    }
    let overlap =
        |start: i64| ours.start.max(theirs.start + start)..ours.end.min(theirs.end + start);
    let shortest =
        (SHORTEST_PART_S / FRAME_S).min(0.9 * reference.chroma.len().min(take.chroma.len()) as f64);
    let likelihood = |(pair, start): (&[u32], i64)| {
        let Range { start: first, end } = overlap(start);
        let is_allowed =
            (end - first) as f64 >= shortest && starts_s.contains(&(start as f64 * FRAME_S));
        let all = within(&reference.peaks, first..end)
            .min(within(&take.peaks, first - start..end - start));
        // The two grids of frames differ, so a peak may fall on either of two.
        let shared = (pair[0] + pair[1]) as f32;
        let share = (shared - 2.0 * shared.sqrt()) / all.max(1) as f32;
        (is_allowed && share > LEAST_SHARE).then_some((share, start))
    };
    let mut likely: Vec<_> = counts.windows(2).zip(-theirs.end..).filter_map(likelihood).collect();
    likely.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut starts: Vec<i64> = Vec::new();
    for &(_, start) in likely.iter().take_while(|own| own.0 > NEAR_BEST * likely[0].0) {
        if starts.len() < MOST_DELAYS && starts.iter().all(|own| (own - start).abs() >= LEAST_APART)
        {
            starts.push(start);
        }
    }
    let line = |start: i64| {
        let times =
            |shift: i64| overlap(start).map(|frame| (frame - shift) as f64 * FRAME_S).collect();
        let pauses = reference.pauses_s();
        Alignment {
            reference: times(0),
            take: times(start),
            semitones: 0.0,
            is_locked: false,
            pauses,
        }
    };
    starts.into_iter().map(line).collect()
}

fn within(peaks: &[Peak], frames: Range<i64>) -> usize {
    let before = |edge: i64| peaks.partition_point(|peak| i64::from(peak.0) < edge);
    before(frames.end).saturating_sub(before(frames.start))
}

/// The share of the reference's peaks along an alignment that the take has there too.
pub fn share_along(alignment: &Alignment, reference: &Performance, take: &Performance) -> f32 {
    let span_s = alignment.span_s();
    let is_aligned = |time_s: f64| span_s.contains(&time_s) && !alignment.is_paused(time_s);
    let aligned = reference.peaks.iter().filter(|peak| is_aligned(f64::from(peak.0) * FRAME_S));
    let is_shared = |&&(frame, bin): &&Peak| {
        let there = (alignment.in_take(f64::from(frame) * FRAME_S) / FRAME_S).round() as u32;
        (there.saturating_sub(1)..=there + 1)
            .any(|own| take.peaks.binary_search(&(own, bin)).is_ok())
    };
    aligned.clone().filter(is_shared).count() as f32 / aligned.count().max(1) as f32
}
