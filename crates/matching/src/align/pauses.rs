//! Pauses: long, quiet stretches. A warping path's steps count for little in one, so that it crosses
//! a pause that the other performance lacks, however long that is.

use std::ops::Range;

use trisect_dsp::dtw::{Step, step};
use trisect_dsp::numbers::quantile;

use super::Performance;

/// A pause lasts this many frames (1 s) or more, and lies this far (30 dB) under the level that as
/// many of the loudest frames reach.
const LEAST_FRAMES: usize = 50;
const QUIET: f32 = 0.03;
/// What a step in a pause counts for. It is not zero, since very soft music passes for a pause, and
/// must still be aligned.
const WEIGHT: f32 = 0.05;
/// The same while the other performance plays on. It is more, so that a path skips none of that music.
const PASSING_WEIGHT: f32 = 2.0 * WEIGHT;

/// Whether each frame is in a pause, given its level.
pub fn marks(levels: &[f32]) -> Vec<bool> {
    if levels.len() <= LEAST_FRAMES {
        return vec![false; levels.len()];
    }
    let loud = quantile(&mut levels.to_vec(), 1.0 - LEAST_FRAMES as f64 / levels.len() as f64);
    let is_quiet = |level: &f32| *level < QUIET * loud;
    let runs = levels.chunk_by(|a, b| is_quiet(a) == is_quiet(b));
    runs.flat_map(|run| vec![is_quiet(&run[0]) && run.len() >= LEAST_FRAMES; run.len()]).collect()
}

/// How many of these frames are in no pause.
pub fn sounding(marks: &[bool]) -> usize {
    marks.iter().filter(|&&is_paused| !is_paused).count()
}

/// The frames of each pause.
pub fn spans(marks: &[bool]) -> impl Iterator<Item = Range<usize>> {
    let runs = marks.chunk_by(PartialEq::eq).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    });
    runs.filter(|run| marks[run.start])
}

/// The pauses in the rows and in the columns of one scale.
pub struct Pauses([Vec<bool>; 2]);

impl Pauses {
    /// For frames that each pool `scale` of the performances'.
    pub fn new(both: [&Performance; 2], scale: usize) -> Self {
        Self(both.map(|own| own.paused.chunks(scale).map(|all| !all.contains(&false)).collect()))
    }

    /// What a step into a cell counts for. Music in the rows always counts in full, so a path gains
    /// nothing by hiding it in a pause of the columns.
    pub fn weight(&self, step: &Step, row: usize, column: usize) -> f32 {
        let (in_row, in_column) = (self.0[0][row], self.0[1][column]);
        match (step.rows, step.columns) {
            (0, _) if in_column => WEIGHT,
            (1.., 1..) if in_row && !in_column => PASSING_WEIGHT,
            (1.., _) if in_row => WEIGHT,
            _ => 1.0,
        }
    }

    /// The same in a band around a known path, where little can be hidden. There a chord may ring on
    /// through a pause of the columns, and is not matched with the notes around that.
    pub fn weight_in_band(&self, step: &Step, row: usize, column: usize) -> f32 {
        let is_ringing = step.rows > 0 && step.columns > 0 && self.0[1][column] && !self.0[0][row];
        if is_ringing { PASSING_WEIGHT } else { self.weight(step, row, column) }
    }

    /// What the rows count for together.
    pub fn rows(&self) -> f32 {
        self.0[0].iter().map(|&is_paused| if is_paused { WEIGHT } else { 1.0 }).sum()
    }

    /// What each cell of a path counts for.
    pub fn along(&self, cells: &[(usize, usize)]) -> Vec<f32> {
        let weight = |pair: &[(usize, usize)]| {
            let (row, column) = pair[1];
            self.weight(&step(row - pair[0].0, column - pair[0].1, 0.0, 0.0), row, column)
        };
        std::iter::once(1.0).chain(cells.windows(2).map(weight)).collect()
    }
}
