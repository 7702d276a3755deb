//! Aligns two performances in time, by multiscale dynamic time warping (DTW).
//!
//! Subsequence DTW matches the shorter with a stretch of the longer, in all 12 keys, on frames of
//! half a second or more. Each finer scale then searches only a band around the previous path.

mod performance;
mod stretch;

use std::fmt;
use std::ops::Range;

use trisect_dsp::dtw::{Ends, Path, SLOPED, Step, cheapest, step};

use self::performance::FRAME_S;
pub use self::performance::{Performance, PerformanceBuilder};
pub use self::stretch::Stretcher;
use crate::chroma::{self, Classes, Planes};

/// Each scale's frames are this many times as long as the next one's.
const FACTOR: usize = 3;
/// A coarsest-scale frame pools `COARSE` feature frames: more if the cost matrix would exceed
/// `MOST_CELLS`, and fewer if it would have under `LEAST_ROWS` rows.
const COARSE: usize = 27;
const MOST_CELLS: usize = 6_000_000;
const LEAST_ROWS: usize = 40;
/// Onsets add to the cost on scales that pool fewer feature frames than this.
const STRUCK: usize = 9;
/// The search band's radius around the previous scale's path, in that scale's frames.
const RADIUS: usize = 6;
/// A match must cost at most this share of the chance cost, found by reversing one performance.
const SAME_MUSIC: f32 = 0.86;
const SHORTEST_S: f64 = 1.0;

/// The coarsest scale also has horizontal and vertical steps, at a penalty, for pauses and holds.
const PAUSING: [Step; 5] =
    [SLOPED[0], SLOPED[1], SLOPED[2], step(0, 1, 0.0, 0.6), step(1, 0, 1.0, 0.5)];
/// The finer scales' steps. Each frame of both counts once, and non-diagonal steps pay a penalty.
const FINE: [Step; 3] = [step(1, 1, 2.0, 0.0), step(1, 0, 1.0, 0.8), step(0, 1, 1.0, 0.8)];
const ONSET_WEIGHT: f32 = 1.4;

/// Why two performances have no alignment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// One has less than a second of sound.
    TooShort,
    /// They are not the same music.
    Different,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooShort => "one of the two has less than a second of music",
            Self::Different => "it is not the same music as the reference",
        })
    }
}

impl std::error::Error for Mismatch {}

/// Matching moments of two performances.
#[derive(Clone, Debug)]
pub struct Alignment {
    /// Times in the reference, strictly increasing.
    pub reference: Vec<f64>,
    /// The matching times in the take, also strictly increasing.
    pub take: Vec<f64>,
    /// How much higher the take is.
    pub semitones: f32,
}

impl Alignment {
    /// Maps a time in the take to the reference. Outside the aligned span, the slope is one.
    pub fn in_reference(&self, take_s: f64) -> f64 {
        between(&self.take, &self.reference, take_s)
    }

    /// Maps a time in the reference to the take.
    pub fn in_take(&self, reference_s: f64) -> f64 {
        between(&self.reference, &self.take, reference_s)
    }
}

fn between(from: &[f64], to: &[f64], time_s: f64) -> f64 {
    let after = from.partition_point(|&known| known <= time_s);
    let before = after.saturating_sub(1);
    let is_inside = (1..from.len()).contains(&after);
    let slope =
        if is_inside { (to[after] - to[before]) / (from[after] - from[before]) } else { 1.0 };
    to[before] + slope * (time_s - from[before])
}

/// Either may cover only a part of the other, in another key or tuning.
pub fn align(reference: &Performance, take: &Performance) -> Result<Alignment, Mismatch> {
    let is_swapped = take.chroma.len() > reference.chroma.len();
    let (short, long) = if is_swapped { (reference, take) } else { (take, reference) };
    if (short.chroma.len() as f64) < SHORTEST_S / FRAME_S {
        return Err(Mismatch::TooShort);
    }
    let [found, by_chance] = [short, &short.backwards()].map(|rows| Search::finest(rows, long));
    let (search, by_chance) = found.zip(by_chance).ok_or(Mismatch::Different)?;
    if search.mean_cost > SAME_MUSIC * by_chance.mean_cost {
        return Err(Mismatch::Different);
    }

    let time = |frame: f64, of: &Performance| (frame + of.first as f64) * FRAME_S;
    let (shorts, longs) = rising(&search.cells)
        .into_iter()
        .map(|(row, column)| (time(row, short), time(column, long)))
        .unzip();
    let semitones = chroma::signed(search.semitones) + short.tuning - long.tuning;
    Ok(match is_swapped {
        true => Alignment { reference: shorts, take: longs, semitones: -semitones },
        false => Alignment { reference: longs, take: shorts, semitones },
    })
}

/// Collapses each horizontal or vertical run of the path to its middle, so both coordinates rise.
fn rising(cells: &[(usize, usize)]) -> Vec<(f64, f64)> {
    let runs = cells.chunk_by(|a, b| a.0 == b.0 || a.1 == b.1);
    let middle = |run: &[(usize, usize)]| {
        let (first, last) = (run[0], run[run.len() - 1]);
        ((first.0 + last.0) as f64 / 2.0, (first.1 + last.1) as f64 / 2.0)
    };
    runs.map(middle).collect()
}

/// A warping path on one scale.
struct Search {
    scale: usize,
    /// How much higher the rows are than the columns.
    semitones: usize,
    cells: Vec<(usize, usize)>,
    /// The mean cost of the path's cells. Zero means identical features.
    mean_cost: f32,
}

fn pooled(frames: &[Classes], scale: usize) -> Vec<Classes> {
    frames.chunks(scale).map(|frames| chroma::centred(chroma::sum(frames))).collect()
}

impl Search {
    fn finest(rows: &Performance, columns: &Performance) -> Option<Self> {
        let onsets = [rows, columns].map(Performance::fading_onsets);
        let mut search = Self::coarse(&rows.chroma, &columns.chroma)?;
        while search.scale > 1 {
            let onsets = (search.scale <= STRUCK).then(|| onsets.each_ref().map(Vec::as_slice));
            search = search.finer([&rows.chroma, &columns.chroma], onsets)?;
        }
        Some(search)
    }

    /// The best path in any key.
    fn coarse(rows: &[Classes], columns: &[Classes]) -> Option<Self> {
        let mut scale = if rows.len() / COARSE < LEAST_ROWS { COARSE / FACTOR } else { COARSE };
        while (rows.len() / scale) * (columns.len() / scale) > MOST_CELLS {
            scale *= FACTOR;
        }
        let (short, long) = (pooled(rows, scale), pooled(columns, scale));
        let (planes, band) = (Planes::new(&long), vec![0..long.len(); short.len()]);
        let in_key = |semitones: usize| {
            let path = cheapest(&band, &PAUSING, Ends::Rows, |row, columns, costs| {
                planes.unlikeness(&chroma::lowered(short[row], semitones), columns, 1.0, costs);
            })?;
            Some(Self {
                scale,
                semitones,
                mean_cost: path.cost / short.len() as f32,
                cells: path.cells,
            })
        };
        (0..12).filter_map(in_key).min_by(|a, b| a.mean_cost.total_cmp(&b.mean_cost))
    }

    fn finer(&self, chroma: [&[Classes]; 2], onsets: Option<[&[Classes]; 2]>) -> Option<Self> {
        let (scale, semitones) = (self.scale / FACTOR, self.semitones);
        let [rows, columns] = chroma.map(|frames| pooled(frames, scale));
        let mean = |frames: &[Classes]| chroma::sum(frames).map(|sum| sum / frames.len() as f32);
        let onsets = onsets
            .map(|both| both.map(|frames| frames.chunks(scale).map(mean).collect::<Vec<_>>()));
        let own = |row: usize| chroma::lowered(rows[row], semitones);
        let cost = |row: usize, column: usize| {
            let struck = onsets.as_ref().map_or(0.0, |[ours, theirs]| {
                let ours = chroma::lowered(ours[row], semitones);
                ours.iter().zip(&theirs[column]).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt()
            });
            1.0 - own(row).iter().zip(&columns[column]).map(|(a, b)| a * b).sum::<f32>()
                + ONSET_WEIGHT * struck
        };
        // With the mean cost subtracted, a path gains nothing by starting late or ending early.
        let inside = |&(row, column): &(usize, usize)| {
            cost(
                (FACTOR * row + 1).min(rows.len() - 1),
                (FACTOR * column + 1).min(columns.len() - 1),
            )
        };
        let usual = self.cells.iter().map(inside).sum::<f32>() / self.cells.len() as f32;
        let Path { cells, .. } = cheapest(
            &self.band(rows.len(), columns.len()),
            &FINE,
            Ends::Rows,
            |row, columns, costs| {
                costs
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(own, column)| *own = cost(row, column) - usual);
            },
        )?;
        let total: f32 = cells.iter().map(|&(row, column)| cost(row, column)).sum();
        Some(Self { scale, semitones, mean_cost: total / cells.len() as f32, cells })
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
