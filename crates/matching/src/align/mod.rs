//! Aligns two performances in time, and retimes one to match the other.

mod buffer;
mod lock;
mod overlap;
mod pauses;
mod performance;
mod search;
mod shift;
mod stretch;

use std::ops::Range;

use anyhow::Result;

pub use self::lock::Lock;
use self::overlap::{MARGIN, Overlap};
use self::performance::FRAME_S;
pub use self::performance::{Performance, PerformanceBuilder};
use self::search::Search;
use self::shift::Shifter;
use self::stretch::Stretcher;
use crate::chroma;

/// A match must cost at most this share of the chance cost, found by reversing one performance.
const SAME_MUSIC: f32 = 0.86;
const SHORTEST_S: f64 = 1.0;
/// Other music can have the same few chords, so a match of only a part must cost less than that:
/// this share, as the part nears nothing. It must also last this long.
const SAME_PART: f32 = 0.5;
const SHORTEST_PART_S: f64 = 5.0;
/// A run of over this many cells in one row or column is long.
const LONG_RUN: usize = 25;
/// Its end is moved on by this share of a frame, so that both coordinates rise along it.
const LEAST_RISE: f64 = 0.1;

/// Why two performances have no alignment.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Mismatch {
    /// One has less than a second of sound.
    #[error("one of the two has less than a second of music")]
    TooShort,
    /// They are not the same music.
    #[error("it is not the same music as the reference")]
    Different,
}

/// Matching moments of two performances.
#[derive(Clone, Debug)]
pub struct Alignment {
    /// Times in the reference, strictly increasing.
    pub reference: Vec<f64>,
    /// The matching times in the take, also strictly increasing.
    pub take: Vec<f64>,
    /// How much higher the take is.
    pub semitones: f32,
    /// Whether the two are recordings of one performance, which a [`Lock`] has matched to a sample.
    pub is_locked: bool,
    /// The reference's long, quiet stretches, in order.
    pub pauses: Vec<Range<f64>>,
}

/// Streams a take in, and streams it out on the reference's timing, from the reference's time zero.
pub trait Retimer {
    /// Takes a block, one vector a channel.
    fn push(&mut self, block: &[Vec<f32>]);

    /// Says that the take has ended, so that its last sound can be played.
    fn finish(&mut self);

    /// The next few thousand frames at most, or `None` until more is pushed.
    fn next_block(&mut self) -> Result<Option<Vec<Vec<f32>>>>;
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

    fn is_paused(&self, reference_s: f64) -> bool {
        let next = self.pauses.partition_point(|pause| pause.end <= reference_s);
        self.pauses.get(next).is_some_and(|pause| pause.contains(&reference_s))
    }

    /// For a take of this format.
    pub fn retimer(&self, sample_rate: f32, channels: usize) -> Result<Box<dyn Retimer + '_>> {
        Ok(match self.is_locked {
            true => Box::new(Shifter::new(self, sample_rate, channels)),
            false => Box::new(Stretcher::new(self, sample_rate, channels)?),
        })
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

/// Either may be in another key or tuning, and have sound at either end that the other lacks.
pub fn align(reference: &Performance, take: &Performance) -> Result<Alignment, Mismatch> {
    let is_swapped = take.sounding() > reference.sounding();
    let (short, long) = if is_swapped { (reference, take) } else { (take, reference) };
    if (short.sounding() as f64) < SHORTEST_S / FRAME_S {
        return Err(Mismatch::TooShort);
    }
    let search = best_path(short, long).ok_or(Mismatch::Different)?;

    let time = |frame: f64, of: &Performance| (frame + of.first as f64) * FRAME_S;
    let (shorts, longs) = rising(&search.cells)
        .into_iter()
        .map(|(row, column)| (time(row, short), time(column, long)))
        .unzip();
    let semitones = chroma::signed(search.semitones) + short.tuning - long.tuning;
    let pauses = pauses::spans(&reference.paused)
        .map(|span| time(span.start as f64, reference)..time(span.end as f64, reference))
        .collect();
    let (reference, take, semitones) =
        if is_swapped { (shorts, longs, -semitones) } else { (longs, shorts, semitones) };
    Ok(Alignment { reference, take, semitones, is_locked: false, pauses })
}

/// For all of `short`, or for the part of it that `long` has.
fn best_path(short: &Performance, long: &Performance) -> Option<Search> {
    let [coarse_chance, chance] = search::chance(short, long)?;
    let (overlap, most) = (overlap::find(short, long, coarse_chance), SAME_MUSIC * chance);
    let whole = Search::coarse(short, long).and_then(|search| search.finest(short, long));
    let whole = whole.filter(|search| search.mean_cost <= most);
    let part = overlap.and_then(|own| Some((own.sure.clone(), of_part(short, own, long)?)));
    match (whole, part) {
        // The onsets may show a match where the coarse chroma did not.
        (Some(whole), Some((sure, part))) => {
            let is_all_alike = whole.cost_outside(sure).is_some_and(|cost| cost <= most);
            let is_far_better = part.mean_cost < SAME_PART * whole.mean_cost;
            // A part on its own may fit another repeat of the same passage slightly better.
            let (row, column) = part.cells[part.cells.len() / 2];
            let own = whole.cells[whole.cells.partition_point(|cell| cell.0 < row)].1;
            let is_elsewhere = own.abs_diff(column) > MARGIN;
            Some(if (is_all_alike || is_elsewhere) && !is_far_better { whole } else { part })
        }
        (whole, part) => whole.or(part.map(|part| part.1)),
    }
}

/// The path for the part of `short` that overlaps `long`, unless that is a poor match.
fn of_part(short: &Performance, overlap: Overlap, long: &Performance) -> Option<Search> {
    let (Overlap { sure, rows, search }, len) = (overlap, short.chroma.len());
    let shared = pauses::sounding(&short.paused[sure.clone()]);
    if (shared as f64) < SHORTEST_PART_S / FRAME_S {
        return None;
    }
    let part = short.part(rows.clone());
    let (mut search, [_, chance]) = (search.finest(&part, long)?, search::chance(&part, long)?);
    search.cells.iter_mut().for_each(|cell| cell.0 += rows.start);
    let first = if sure.start > 0 { sure.start + MARGIN } else { 0 };
    let end = if sure.end < len { sure.end - MARGIN } else { len };
    let most = SAME_PART + (SAME_MUSIC - SAME_PART) * shared as f32 / short.sounding() as f32;
    search.trim(first..end, search.mean_cost.midpoint(chance));
    (search.mean_cost <= most * chance).then_some(search)
}

/// Collapses each horizontal or vertical run of the path to its middle, so both coordinates rise.
/// A run at either end is sound that only one performance has, so its inner cell counts. A long run
/// keeps both its ends, or the frames beside a pause would be spread over it.
fn rising(cells: &[(usize, usize)]) -> Vec<(f64, f64)> {
    let runs = cells.chunk_by(|a, b| a.0 == b.0 || a.1 == b.1);
    let points = |run: &[(usize, usize)]| {
        let (mut first, mut last) = (run[0], run[run.len() - 1]);
        if first == cells[0] {
            first = last;
        } else if last == cells[cells.len() - 1] {
            last = first;
        }
        let is_long = first != last && run.len() > LONG_RUN;
        let [first, last] = [first, last].map(|(row, column)| (row as f64, column as f64));
        match is_long {
            true => vec![first, (last.0 + LEAST_RISE, last.1 + LEAST_RISE)],
            false => vec![(first.0.midpoint(last.0), first.1.midpoint(last.1))],
        }
    };
    runs.flat_map(points).collect()
}
