//! The segment that best stands for a song, usually its chorus: the one of greatest fitness.
//!
//! Trying every segment costs O(n⁴) in the song's length. So a grid of segments is tried on coarse
//! frames, and only the best few are then moved and stretched on fine frames.

mod fitness;

use std::ops::Range;

use trisect_analysis::Report;
use trisect_dsp::numbers::unit;

use self::fitness::{Fit, Similarity, fit};
use crate::chroma::{self, Classes, Planes};

/// The length of a fine frame. It grows if the song would have more than `MOST_FRAMES`.
const FRAME_S: f64 = 0.5;
const MOST_FRAMES: usize = 3600;
/// The coarse frames are twice as long, or longer if there would be more than this many.
const MOST_COARSE_FRAMES: usize = 900;
/// Frames are compared along this much of a diagonal, so that only a sequence of chords matches.
const SMOOTHING_S: f64 = 6.0;
/// The most similar `KEPT_SHARE` of frame pairs count as matches, and the rest score `PENALTY`. The
/// correlation threshold that this gives is clamped to `THRESHOLDS`.
const KEPT_SHARE: f64 = 0.12;
const PENALTY: f32 = -2.0;
const THRESHOLDS: (f32, f32) = (0.45, 0.85);
/// The lengths that a thumbnail may have.
const LENGTHS_S: Range<f64> = 8.0..90.0;
/// The grid's step, in coarse frames, and how many of its segments are refined.
const GRID: usize = 3;
const REFINED: usize = 5;

/// A song's most repeated segment.
#[derive(Clone, Debug, PartialEq)]
pub struct Thumbnail {
    /// Where it lies.
    pub span_s: Range<f64>,
    /// Where else it is played.
    pub repeats_s: Vec<Range<f64>>,
    /// From 0 to 1.
    pub fitness: f32,
}

/// A song's self-similarity matrices, at two resolutions.
pub struct Scape {
    fine: Similarity,
    coarse: Similarity,
    /// The length of a fine frame, and how many make a coarse one.
    frame_s: f64,
    factor: usize,
    duration_s: f64,
}

impl Scape {
    /// From a report that has chroma.
    pub fn new(report: &Report) -> Self {
        let hop_s = report.duration_s / report.chroma.len().max(1) as f64;
        let pool = ((FRAME_S / hop_s.max(0.01)).round() as usize)
            .max(report.chroma.len().div_ceil(MOST_FRAMES))
            .max(1);
        let both = |frames: &[trisect_analysis::ChromaFrame]| {
            let [treble, bass] = [
                chroma::sum(frames.iter().map(|f| &f.treble)),
                chroma::sum(frames.iter().map(|f| &f.bass)),
            ]
            .map(unit);
            chroma::centred(std::array::from_fn(|class| treble[class] + 0.5 * bass[class]))
        };
        let frames: Vec<Classes> = report.chroma.chunks(pool).map(both).collect();
        let frame_s = pool as f64 * hop_s;
        let fine = similarity(&frames, ((SMOOTHING_S / frame_s.max(0.01)) as usize).max(2));
        let factor = fine.len.div_ceil(MOST_COARSE_FRAMES).max(2);
        Self {
            coarse: reduced(&fine, factor),
            fine,
            frame_s,
            factor,
            duration_s: report.duration_s,
        }
    }

    /// `None` if nothing of eight seconds or more is repeated.
    pub fn thumbnail(&self) -> Option<Thumbnail> {
        let lengths = |frame_s: f64, len: usize| {
            ((LENGTHS_S.start / frame_s).ceil() as usize).max(2)
                ..=((LENGTHS_S.end / frame_s) as usize).max(4).min(len / 2 + 1)
        };
        let (mut scratch, mut tried) = (Vec::new(), Vec::new());
        for length in lengths(self.factor as f64 * self.frame_s, self.coarse.len).step_by(GRID) {
            for start in (0..(self.coarse.len + 1).saturating_sub(length)).step_by(GRID) {
                tried.push((
                    fit(&self.coarse, start..start + length, &mut scratch).fitness,
                    start..start + length,
                ));
            }
        }
        tried.sort_by(|a, b| b.0.total_cmp(&a.0));
        let lengths = lengths(self.frame_s, self.fine.len);
        let refined = tried.into_iter().take(REFINED).map(|(_, segment)| {
            let segment = self.factor * segment.start..self.fine.len.min(self.factor * segment.end);
            self.climb(segment, |segment| lengths.contains(&segment.len()), &mut scratch)
        });
        // Of equals, the earliest is taken.
        let (segment, Fit { fitness, repeats }) = refined
            .max_by(|a, b| a.1.fitness.total_cmp(&b.1.fitness).then(b.0.start.cmp(&a.0.start)))?;
        let seconds = |frames: &Range<usize>| {
            frames.start as f64 * self.frame_s
                ..self.duration_s.min(frames.end as f64 * self.frame_s)
        };
        let middle = (segment.start + segment.end) / 2;
        let repeats_s: Vec<_> =
            repeats.iter().filter(|repeat| !repeat.contains(&middle)).map(seconds).collect();
        (fitness > 0.0 && !repeats_s.is_empty()).then(|| Thumbnail {
            span_s: seconds(&segment),
            repeats_s,
            fitness,
        })
    }

    /// The fitness of any segment, for the scape plot.
    pub fn fitness(&self, span_s: Range<f64>) -> f32 {
        let [start, end] = [span_s.start, span_s.end]
            .map(|edge| (edge / self.frame_s / self.factor as f64).round() as usize);
        let segment = start..end.min(self.coarse.len);
        if segment.is_empty() { 0.0 } else { fit(&self.coarse, segment, &mut Vec::new()).fitness }
    }

    /// Hill climbing: moves either end or both while the fitness rises, in ever smaller steps.
    fn climb(
        &self,
        segment: Range<usize>,
        is_allowed: impl Fn(&Range<usize>) -> bool,
        scratch: &mut Vec<f32>,
    ) -> (Range<usize>, Fit) {
        let mut best = (segment.clone(), fit(&self.fine, segment, scratch));
        let mut step = (GRID * self.factor).div_ceil(2) as isize;
        while step > 0 {
            let from = best.0.clone();
            for (early, late) in [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1)] {
                let moved = from.start.saturating_add_signed(early * step)
                    ..from.end.saturating_add_signed(late * step);
                if moved.end <= self.fine.len && is_allowed(&moved) {
                    let fit = fit(&self.fine, moved.clone(), scratch);
                    if fit.fitness > best.1.fitness {
                        best = (moved, fit);
                    }
                }
            }
            step = if best.0 == from { step / 2 } else { step };
        }
        best
    }
}

/// Correlations, averaged forwards and backwards along the diagonals so that a path keeps its ends.
fn similarity(frames: &[Classes], smoothing: usize) -> Similarity {
    let (len, planes) = (frames.len(), Planes::new(frames));
    let mut cells = vec![0.0; len * len];
    for (row, frame) in cells.chunks_mut(len.max(1)).zip(frames) {
        planes.distances(&frame.map(|value| -value), 0..len, 0.0, row);
    }
    for lag in 1..len {
        let mut sums = vec![0.0];
        sums.extend((0..len - lag).scan(0.0, |sum, row| {
            *sum += cells[row * len + row + lag];
            Some(*sum)
        }));
        for row in 0..len - lag {
            let back = sums[row + 1] - sums[(row + 1).saturating_sub(smoothing)];
            let mean =
                back.max(sums[(row + smoothing).min(len - lag)] - sums[row]) / smoothing as f32;
            // Smoothing overshoots a path's ends, so lower it where the nearest frames differ.
            let (first, end) = (row.saturating_sub(1), (row + 2).min(len - lag));
            let mean = mean.min(0.5 * (mean + (sums[end] - sums[first]) / (end - first) as f32));
            (cells[row * len + row + lag], cells[(row + lag) * len + row]) = (mean, mean);
        }
    }
    let mut sample: Vec<f32> =
        cells.iter().step_by(cells.len() / 50_000 * 2 + 1).copied().collect();
    sample.sort_unstable_by(f32::total_cmp);
    let rank = ((1.0 - KEPT_SHARE) * sample.len() as f64) as usize;
    let least = sample.get(rank).map_or(0.0, |value| value.clamp(THRESHOLDS.0, THRESHOLDS.1));
    cells.iter_mut().for_each(|cell| {
        *cell = if *cell > least { (*cell - least) / (1.0 - least) } else { PENALTY }
    });
    // Silence correlates with nothing, but a frame must always match itself.
    (0..len).for_each(|row| cells[row * len + row] = 1.0);
    Similarity { len, cells }
}

/// Each coarse cell is the best of those that it covers.
fn reduced(fine: &Similarity, factor: usize) -> Similarity {
    let len = fine.len.div_ceil(factor);
    let mut cells = vec![PENALTY; len * len];
    for (row, scores) in fine.cells.chunks(fine.len.max(1)).enumerate() {
        for (cell, scores) in cells[row / factor * len..].iter_mut().zip(scores.chunks(factor)) {
            *cell = scores.iter().fold(*cell, |best, &score| best.max(score));
        }
    }
    Similarity { len, cells }
}
