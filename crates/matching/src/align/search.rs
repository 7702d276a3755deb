//! Multiscale dynamic time warping (DTW).
//!
//! Subsequence DTW matches the rows with a stretch of the columns, in all 12 keys, on frames of
//! half a second or more. Each finer scale then searches only a band around the previous path.

use std::ops::Range;

use trisect_dsp::dtw::{Ends, Path, SLOPED, Step, cheapest, step};
use trisect_dsp::numbers::{best, dot};

use super::Performance;
use super::pauses::Pauses;
use crate::chroma::{self, Classes, Planes};

/// Each scale's frames are this many times as long as the next one's.
const FACTOR: usize = 3;
/// A coarsest-scale frame pools `COARSE` feature frames: more if the cost matrix would exceed
/// `MOST_CELLS`, and fewer if it would have under `LEAST_ROWS` rows.
const COARSE: usize = 27;
const MOST_CELLS: usize = 6_000_000;
const LEAST_ROWS: usize = 40;
/// Onsets add to the cost on scales that pool fewer feature frames than this.
const ONSET_SCALE: usize = 9;
/// The search band's radius around the previous scale's path, in that scale's frames.
const RADIUS: usize = 6;
/// Mean costs that differ by less are as good as equal, however small they are.
const LEAST_DIFFERENCE: f32 = 0.02;

/// The coarsest scale also has horizontal and vertical steps, at a penalty, for pauses and holds.
pub const PAUSING: [Step; 5] =
    [SLOPED[0], SLOPED[1], SLOPED[2], step(0, 1, 0.0, 0.6), step(1, 0, 1.0, 0.5)];
/// The finer scales' steps. Each frame of both counts once, and non-diagonal steps pay a penalty.
const FINE: [Step; 3] = [step(1, 1, 2.0, 0.0), step(1, 0, 1.0, 0.8), step(0, 1, 1.0, 0.8)];
const ONSET_WEIGHT: f32 = 1.4;

/// A warping path on one scale.
pub struct Search {
    pub scale: usize,
    /// How much higher the rows are than the columns.
    pub semitones: usize,
    pub cells: Vec<(usize, usize)>,
    /// The cost of each cell, which in a pause is close to the mean. The coarsest scale has none.
    costs: Vec<f32>,
    /// The mean cost of the path's cells. Zero means identical features.
    pub mean_cost: f32,
}

pub fn pooled(frames: &[Classes], scale: usize) -> Vec<Classes> {
    frames.chunks(scale).map(|frames| chroma::centred(chroma::sum(frames))).collect()
}

/// How many feature frames a frame of the coarsest scale pools.
pub fn coarsest(rows: &Performance, columns: &Performance) -> usize {
    let mut scale = if rows.sounding() / COARSE < LEAST_ROWS { COARSE / FACTOR } else { COARSE };
    while (rows.chroma.len() / scale) * (columns.chroma.len() / scale) > MOST_CELLS {
        scale *= FACTOR;
    }
    scale
}

/// The same for a search in one key, which can afford the next finer scale.
pub fn coarsest_in_one_key(rows: &Performance, columns: &Performance) -> usize {
    (coarsest(rows, columns) / FACTOR).max(COARSE / FACTOR)
}

/// The mean cost of a match by chance, on the coarsest scale and on the finest: that of the `rows`
/// played backwards. Pauses are left out, since any music matches one badly.
pub fn chance(rows: &Performance, columns: &Performance) -> Option<[f32; 2]> {
    let (rows, columns) = (rows.without_pauses().backwards(), columns.without_pauses());
    let search = Search::coarse(&rows, &columns)?;
    Some([search.mean_cost, search.finest(&rows, &columns)?.mean_cost])
}

/// The frames of the `columns` at which the `rows` may start, from the best down, while they cost
/// under `most` times as much as the best.
pub fn places(rows: &Performance, columns: &Performance, most: f32) -> impl Iterator<Item = usize> {
    let (mut columns, mut least) = (columns.part(0..columns.chroma.len()), f32::INFINITY);
    std::iter::from_fn(move || {
        let Search { scale, cells, mean_cost, .. } = Search::coarse(rows, &columns)?;
        least = least.min(mean_cost);
        // The stretch is wiped, so that the next search finds another.
        let (first, end) = (scale * cells[0].1, scale * (cells[cells.len() - 1].1 + 1));
        columns.chroma.iter_mut().take(end).skip(first).for_each(|frame| *frame = [0.0; 12]);
        (mean_cost <= most * least + LEAST_DIFFERENCE).then_some(first.saturating_sub(scale))
    })
}

fn weighted_mean(values: &[f32], weights: &[f32]) -> f32 {
    dot(values, weights) / weights.iter().sum::<f32>()
}

impl Search {
    /// A coarse path that was found another way.
    pub fn along(scale: usize, semitones: usize, cells: Vec<(usize, usize)>) -> Self {
        Self { scale, semitones, cells, costs: Vec::new(), mean_cost: 0.0 }
    }

    /// Refines a coarse search of the same two performances.
    pub fn finest(self, rows: &Performance, columns: &Performance) -> Option<Self> {
        let (mut search, onsets) = (self, [rows, columns].map(Performance::fading_onsets));
        while search.scale > 1 {
            let onsets =
                (search.scale <= ONSET_SCALE).then(|| onsets.each_ref().map(Vec::as_slice));
            search = search.finer([rows, columns], onsets)?;
        }
        Some(search)
    }

    /// The best path for all of the `rows`, in any key.
    pub fn coarse(rows: &Performance, columns: &Performance) -> Option<Self> {
        let scale = coarsest(rows, columns);
        let [short, long] = [rows, columns].map(|own| pooled(&own.chroma, scale));
        let pauses = Pauses::new([rows, columns], scale);
        let weight = |step: &Step, row, column| pauses.weight(step, row, column);
        let (planes, band) = (Planes::new(&long), vec![0..long.len(); short.len()]);
        let in_key = |semitones: usize| {
            let path = cheapest(&band, &PAUSING, Ends::Rows, weight, |row, columns, costs| {
                planes.distances(&chroma::lowered(short[row], semitones), columns, 1.0, costs);
            })?;
            let mean_cost = path.cost / pauses.rows();
            Some(Self { mean_cost, ..Self::along(scale, semitones, path.cells) })
        };
        (0..12).filter_map(in_key).min_by(|a, b| a.mean_cost.total_cmp(&b.mean_cost))
    }

    fn finer(&self, both: [&Performance; 2], onsets: Option<[&[Classes]; 2]>) -> Option<Self> {
        let (scale, semitones) = (self.scale / FACTOR, self.semitones);
        let [rows, columns] = both.map(|own| pooled(&own.chroma, scale));
        let pauses = Pauses::new(both, scale);
        let mean = |frames: &[Classes]| chroma::sum(frames).map(|sum| sum / frames.len() as f32);
        let onsets = onsets
            .map(|both| both.map(|frames| frames.chunks(scale).map(mean).collect::<Vec<_>>()));
        let own = |row: usize| chroma::lowered(rows[row], semitones);
        let cost = |row: usize, column: usize| {
            let onset_distance = onsets.as_ref().map_or(0.0, |[ours, theirs]| {
                let ours = chroma::lowered(ours[row], semitones);
                ours.iter().zip(&theirs[column]).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt()
            });
            1.0 - own(row).iter().zip(&columns[column]).map(|(a, b)| a * b).sum::<f32>()
                + ONSET_WEIGHT * onset_distance
        };
        // With the mean cost subtracted, a path gains nothing by starting late or ending early.
        let inside = |&(row, column): &(usize, usize)| {
            cost(
                (FACTOR * row + 1).min(rows.len() - 1),
                (FACTOR * column + 1).min(columns.len() - 1),
            )
        };
        let weights = Pauses::new(both, self.scale).along(&self.cells);
        let usual = weighted_mean(&self.cells.iter().map(inside).collect::<Vec<_>>(), &weights);
        let weight = |step: &Step, row, column| match scale {
            // No frame beside a pause may slip into it, or a retimed take would have a hole.
            1 => pauses.weight(step, row, column),
            _ => pauses.weight_in_band(step, row, column),
        };
        let band = self.band(rows.len(), columns.len());
        let Path { cells, .. } =
            cheapest(&band, &FINE, Ends::Rows, weight, |row, columns, costs| {
                for (own, column) in costs.iter_mut().zip(columns) {
                    *own = cost(row, column) - usual;
                }
            })?;
        let mut costs: Vec<f32> = cells.iter().map(|&(row, column)| cost(row, column)).collect();
        let weights = pauses.along(&cells);
        let mean_cost = weighted_mean(&costs, &weights);
        for (cost, weight) in costs.iter_mut().zip(weights) {
            *cost = mean_cost + weight * (*cost - mean_cost);
        }
        Some(Self { scale, semitones, cells, costs, mean_cost })
    }

    /// The mean cost of the cells that lie in no pause of either. Each row counts once, so a
    /// passage of the columns that the rows skip costs nothing.
    pub fn cost_of_music(&self, [rows, columns]: [&Performance; 2]) -> f32 {
        let is_music =
            |&(row, column): &(usize, usize)| !rows.paused[row] && !columns.paused[column];
        let weight = |(index, cell): (usize, &(usize, usize))| {
            f32::from(is_music(cell) && (index == 0 || self.cells[index - 1].0 != cell.0))
        };
        let weights: Vec<f32> = self.cells.iter().enumerate().map(weight).collect();
        weighted_mean(&self.costs, &weights)
    }

    /// The mean cost of the cells that are not in these rows, if there are any.
    pub fn cost_outside(&self, rows: Range<usize>) -> Option<f32> {
        let outside =
            self.cells.iter().zip(&self.costs).filter(|(cell, _)| !rows.contains(&cell.0));
        let (count, sum) = outside.fold((0.0, 0.0), |(count, sum), own| (count + 1.0, sum + own.1));
        (count > 0.0).then(|| sum / count)
    }

    /// Drops the cells at its start and at its end that together cost over `most` each, as long as
    /// they lie outside the rows to be `kept`.
    pub fn trim(&mut self, kept: Range<usize>, most: f32) {
        let worst_run = |cells: &mut dyn Iterator<Item = (&(usize, usize), &f32)>| {
            let sums = cells.take_while(|(cell, _)| !kept.contains(&cell.0)).scan(
                0.0,
                |sum, (_, cost)| {
                    *sum += cost - most;
                    Some(*sum)
                },
            );
            best(std::iter::once(0.0).chain(sums))
        };
        let cells = self.cells.iter().zip(&self.costs);
        let (early, late) = (worst_run(&mut cells.clone()), worst_run(&mut cells.rev()));
        let run = early..self.cells.len() - late;
        (self.cells, self.costs) = (self.cells[run.clone()].to_vec(), self.costs[run].to_vec());
        self.mean_cost = self.costs.iter().sum::<f32>() / self.costs.len() as f32;
    }

    /// The columns of the next finer scale that lie near this path, in each of its rows.
    fn band(&self, rows: usize, columns: usize) -> Vec<Range<usize>> {
        let around = |row: usize| {
            let first = self.cells.partition_point(|cell| cell.0 + RADIUS < row / FACTOR);
            let end = self.cells.partition_point(|cell| cell.0 <= row / FACTOR + RADIUS);
            let (low, high) = (self.cells[first].1, self.cells[end - 1].1);
            FACTOR * low.saturating_sub(RADIUS / 2)..columns.min(FACTOR * (high + RADIUS / 2 + 1))
        };
        (0..rows).map(around).collect()
    }
}
