//! The ways in which DTW can fit two performances together. Music that repeats has several.

use super::overlap::{self, MARGIN, Overlap};
use super::performance::FRAME_S;
use super::search::{self, Search};
use super::{Alignment, Mismatch, Performance, SHORTEST_PART_S, pauses};
use crate::chroma;

/// A match must cost at most this share of the chance cost, found by reversing one performance.
const SAME_MUSIC: f32 = 0.86;
const SHORTEST_S: f64 = 1.0;
/// Other music can have the same few chords, so a match of only a part must cost less than that:
/// this share, as the part nears nothing.
const SAME_PART: f32 = 0.5;
/// A fit that holds this share of a performance holds all of it.
const NEARLY_ALL: f32 = 0.9;
/// For a path with skips: the shares of the chance cost at which frames are tried as alike, and the
/// share of the usual path's cost that it may have.
const STRICTER: [f32; 3] = [0.1, 0.3, 0.6];
const CLEARLY_UNDER: f32 = 0.9;
/// A run of over this many cells in one row or column is long.
const LONG_RUN: usize = 25;
/// Its end is moved on by this share of a frame, so that both coordinates rise along it.
const LEAST_RISE: f64 = 0.1;
/// Other fits are looked for where the first so many frames of one performance recur in the other.
const OPENING: usize = 400;
const MOST_PLACES: usize = 6;
/// Such a place may cost this many times as much as the best one.
const PLACE_COST: f32 = 2.0;
/// One performance may take this many times as long as the other.
const SLOWEST: f64 = 1.5;

pub struct Fit {
    pub alignment: Alignment,
    /// Its mean cost, over what a match of its length is allowed. A short one must fit better.
    pub cost: f32,
    /// How much of the shorter performance it holds.
    share: f32,
}

/// From the best down. Either may be in another key or tuning, and have sound at either end that the
/// other lacks.
pub fn find(reference: &Performance, take: &Performance) -> Result<Vec<Fit>, Mismatch> {
    let is_swapped = take.sounding() > reference.sounding();
    let (short, long) = if is_swapped { (reference, take) } else { (take, reference) };
    if (short.sounding() as f64) < SHORTEST_S / FRAME_S {
        return Err(Mismatch::TooShort);
    }
    let [coarse_chance, chance] = search::chance(short, long).ok_or(Mismatch::Different)?;
    let usual = best_path(short, long, [coarse_chance, chance]).ok_or(Mismatch::Different)?;
    let edit = with_skips(short, long, coarse_chance, &usual);
    let (is_edit, search) = (edit.is_some(), edit.unwrap_or(usual));
    let fit = |search: &Search, both: [&Performance; 2], are_rows_the_reference: bool| {
        let rows = search.cells[0].0..search.cells[search.cells.len() - 1].0 + 1;
        let share = pauses::sounding(&both[0].paused[rows]) as f32 / short.sounding() as f32;
        let alignment = alignment(search, both, are_rows_the_reference, reference);
        Fit { alignment, cost: search.cost_of_music(both) / allowed(share.min(1.0)), share }
    };
    let mut fits = vec![fit(&search, [short, long], is_swapped)];
    if is_edit {
        fits[0].alignment.rest_in_skips();
    }

    // Either may start within the other, and so may the part that has been matched.
    let matched = short.part(search.cells[0].0..search.cells[search.cells.len() - 1].0 + 1);
    let is_late = search.cells[0].0 > MARGIN;
    let pairs =
        [(short, long, is_swapped), (long, short, !is_swapped), (&matched, long, is_swapped)];
    for (one, other, is_reference) in pairs.into_iter().take(2 + usize::from(is_late)) {
        for place in search::places(&one.part(0..OPENING.min(one.chroma.len())), other, PLACE_COST)
            .take(MOST_PLACES)
        {
            let times_s = [one.first, other.first + place].map(|frame| frame as f64 * FRAME_S);
            let [reference_s, take_s] =
                if is_reference { times_s } else { [times_s[1], times_s[0]] };
            if fits.iter().any(|fit| fit.alignment.passes(reference_s, take_s)) {
                continue;
            }
            // All that is left of one is matched with a stretch of the other.
            let (one, rest) =
                (one.part(0..one.chroma.len()), other.part(place..other.chroma.len()));
            let is_rest_shorter = rest.chroma.len() < one.chroma.len();
            let (rows, columns) = if is_rest_shorter { (rest, one) } else { (one, rest) };
            let reach = (SLOWEST * rows.chroma.len() as f64) as usize;
            let columns = columns.part(0..reach.min(columns.chroma.len()));
            let is_long =
                rows.sounding() >= short.sounding().min((SHORTEST_PART_S / FRAME_S) as usize);
            let found = is_long.then(|| Search::coarse(&rows, &columns)?.finest(&rows, &columns));
            let found = found
                .flatten()
                .map(|own| fit(&own, [&rows, &columns], is_reference != is_rest_shorter));
            let is_new = |new: &Fit| fits.iter().all(|fit| !fit.alignment.meets(&new.alignment));
            fits.extend(found.filter(|new| new.cost <= chance && is_new(new)));
        }
    }
    // Where all of one fits the other, a mere part of it must fit far better.
    let (whole_cost, is_whole) = (search.cost_of_music([short, long]), fits[0].share > NEARLY_ALL);
    fits.retain(|fit| {
        !is_whole
            || fit.share > NEARLY_ALL
            || fit.cost * allowed(fit.share) < SAME_PART * whole_cost
    });
    fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(fits)
}

/// The share of the chance cost that a match of this `share` of the shorter performance may have.
fn allowed(share: f32) -> f32 {
    SAME_PART + (SAME_MUSIC - SAME_PART) * share
}

fn alignment(
    search: &Search,
    [rows, columns]: [&Performance; 2],
    are_rows_the_reference: bool,
    reference: &Performance,
) -> Alignment {
    let time = |frame: f64, of: &Performance| (frame + of.first as f64) * FRAME_S;
    let points = rising(&search.cells).into_iter();
    let (in_rows, in_columns) = points.map(|own| (time(own.0, rows), time(own.1, columns))).unzip();
    let (semitones, pauses) =
        (chroma::signed(search.semitones) + rows.tuning - columns.tuning, reference.pauses_s());
    let (reference, take, semitones) = match are_rows_the_reference {
        true => (in_rows, in_columns, -semitones),
        false => (in_columns, in_rows, semitones),
    };
    Alignment { reference, take, semitones, is_locked: false, pauses }
}

/// For all of `short`, or for the part of it that `long` has.
fn best_path(
    short: &Performance,
    long: &Performance,
    [coarse_chance, chance]: [f32; 2],
) -> Option<Search> {
    let (overlap, most) = (
        overlap::find([short, long], search::coarsest(short, long), 0..12, coarse_chance),
        SAME_MUSIC * chance,
    );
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

/// A path that skips passages of `long`, as a radio edit does, if that is clearly better than the
/// `usual` one, which would rather stray to another repeat. With a stricter idea of what is alike, only
/// the true pieces match, and local alignment joins them.
fn with_skips(
    short: &Performance,
    long: &Performance,
    coarse_chance: f32,
    usual: &Search,
) -> Option<Search> {
    let (scale, key) = (search::coarsest_in_one_key(short, long), usual.semitones);
    let strictly = |share: f32| {
        let Overlap { rows, search, .. } =
            overlap::find([short, long], scale, key..key + 1, share * coarse_chance)?;
        let is_whole = rows.len() as f32 > NEARLY_ALL * short.chroma.len() as f32;
        let mut search = is_whole.then(|| search.finest(&short.part(rows.clone()), long))??;
        search.cells.iter_mut().for_each(|cell| cell.0 += rows.start);
        Some((search.cost_of_music([short, long]), search))
    };
    let best = STRICTER.into_iter().filter_map(strictly).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 < CLEARLY_UNDER * usual.cost_of_music([short, long])).then_some(best.1)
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
    let most = allowed(shared as f32 / short.sounding() as f32);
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
