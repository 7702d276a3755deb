//! Finds the stretch that two performances share, when either has other sound before or after it.
//!
//! This is local alignment (Smith and Waterman, 1981) on a coarse scale. Its cost is the
//! distance between two frames, less that at which unrelated music would lie.

use std::ops::Range;

use trisect_dsp::dtw::{Ends, Path, Step, cheapest};

use super::pauses::Pauses;
use super::performance::{FRAME_S, Performance};
use super::search::{PAUSING, Search, pooled};
use crate::chroma::{self, Planes};

/// Frames count for a match where they cost under this share of what chance gives.
const ALIKE: f32 = 0.85;
/// Beyond a pause or a break, the match goes on if it gains as much as a perfect one of this length.
const LEAST_SEQUEL_S: f64 = 2.5;
/// Its ends are right to within this many frames.
pub const MARGIN: usize = 50;

pub struct Overlap {
    /// The frames of the rows that match, and the same with a margin.
    pub sure: Range<usize>,
    pub rows: Range<usize>,
    /// The path, which counts its rows from the margin.
    pub search: Search,
}

/// `chance` is the mean cost of a coarse match by chance. `None` if they match from end
/// to end with no break, or nowhere.
pub fn find(
    [rows, columns]: [&Performance; 2],
    scale: usize,
    keys: Range<usize>,
    chance: f32,
) -> Option<Overlap> {
    let far = (ALIKE * chance).sqrt();
    let [short, long] = [rows, columns].map(|own| pooled(&own.chroma, scale));
    let (planes, pauses) = (Planes::new(&long), Pauses::new([rows, columns], scale));
    let local = |semitones: usize, rows: Range<usize>, columns: Range<usize>| {
        let band = vec![columns; rows.len()];
        let weight = |step: &Step, row, column| pauses.weight(step, rows.start + row, column);
        let costs = |row: usize, columns, costs: &mut [f32]| {
            let frame = chroma::lowered(short[rows.start + row], semitones);
            planes.distances(&frame, columns, 1.0, costs);
            costs.iter_mut().for_each(|cost| *cost = cost.max(0.0).sqrt() - far);
        };
        let mut path = cheapest(&band, &PAUSING, Ends::Anywhere, weight, costs)?;
        path.cells.iter_mut().for_each(|cell| cell.0 += rows.start);
        Some(path)
    };
    let in_key = |key: usize| Some((key, local(key, 0..short.len(), 0..long.len())?));
    let (key, path) = keys.filter_map(in_key).min_by(|a, b| a.1.cost.total_cmp(&b.1.cost))?;

    let is_sequel =
        |path: &Path| -path.cost > far * (LEAST_SEQUEL_S / FRAME_S) as f32 / scale as f32;
    let (unbroken, mut cells) = (path.cells.len(), path.cells);
    while let Some(path) = local(key, 0..cells[0].0, 0..cells[0].1).filter(is_sequel) {
        cells = joined(&path.cells, &cells);
    }
    while let Some(&(row, column)) = cells.last()
        && let Some(path) =
            local(key, row + 1..short.len(), column + 1..long.len()).filter(is_sequel)
    {
        cells = joined(&cells, &path.cells);
    }
    let (first, last, len) = (cells[0], cells[cells.len() - 1], rows.chroma.len());
    let sure = scale * first.0..len.min(scale * (last.0 + 1));
    if sure.len() == len && cells.len() == unbroken {
        return None;
    }
    // The finer scales may move the ends outwards.
    let margin = MARGIN.div_ceil(scale);
    let (top, bottom) = (first.0.saturating_sub(margin), short.len().min(last.0 + 1 + margin));
    let before = (top..first.0).map(|row| (row, first.1.saturating_sub(first.0 - row)));
    let after = (last.0 + 1..bottom).map(|row| (row, (last.1 + row - last.0).min(long.len() - 1)));
    let cells = before.chain(cells).chain(after).map(|(row, column)| (row - top, column));
    let search = Search::along(scale, key, cells.collect());
    Some(Overlap { sure, rows: scale * top..len.min(scale * bottom), search })
}

/// Two paths, and a straight line between them.
fn joined(first: &[(usize, usize)], second: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let (from, to) = (first[first.len() - 1], second[0]);
    let (rows, columns) = (to.0 - from.0, to.1 - from.1);
    let steps = rows.max(columns);
    let line = (1..steps).map(|n| (from.0 + n * rows / steps, from.1 + n * columns / steps));
    first.iter().copied().chain(line).chain(second.iter().copied()).collect()
}
