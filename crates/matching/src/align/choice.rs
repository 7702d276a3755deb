//! Chooses among the ways to align two performances, or finds that nothing tells them apart.

use super::fits::{self, Fit};
use super::lock::{Lock, Locked};
use super::{Alignment, Mismatch, Performance, peaks};

/// Two delays are as good as each other if the lesser has this share of the better's likeness.
const AS_GOOD: f32 = 0.9;
/// Two fits are if their costs are this near. Copies of one passage differ so, by what lies around them.
const SAME_COST: f32 = 0.05;
/// Other music can share samples or notes. A delay that DTW has not found needs this share of the peaks,
/// or this many times the share along DTW's best fit.
const SURE_SHARE: f32 = 0.3;
const OVER_FIT: f32 = 1.5;
/// A bent path is of the same recording if it has this share of the peaks that a straight one has.
const EDIT_SHARE: f32 = 0.95;
/// A start that the user gives may be this far from the true one.
const START_REACH_S: f64 = 5.0;
/// An overlap that is this little shorter than a performance holds all of it.
const ALL_BUT_S: f64 = 1.0;

/// Aligns a take with a reference. Two recordings may have to be pushed through it a second time.
pub struct Aligner<'a> {
    both: [&'a Performance; 2],
    start_s: Option<f64>,
    fits: Result<Vec<Fit>, Mismatch>,
    /// For the best fit if it is straight, and for each delay at which the two share their peaks.
    fit_lock: Option<Lock>,
    line_locks: Vec<Lock>,
}

impl<'a> Aligner<'a> {
    /// `rates` are their sample rates, if both are audio. `start_s` is about the time of the reference
    /// at which the take starts, if the user knows it.
    pub fn new(
        reference: &'a Performance,
        take: &'a Performance,
        rates: Option<[u32; 2]>,
        start_s: Option<f64>,
    ) -> Self {
        let starts_s =
            start_s.map_or(f64::MIN..f64::MAX, |own| own - START_REACH_S..own + START_REACH_S);
        let fits = fits::find(reference, take).and_then(|mut fits| {
            let all = starts(fits.iter().map(|fit| &fit.alignment));
            fits.retain(|fit| starts_s.contains(&fit.alignment.start_s()));
            if fits.is_empty() { Err(Mismatch::NotThere(all)) } else { Ok(fits) }
        });
        let lock = |alignment: Alignment| Lock::new(alignment, rates?);
        let fit_lock = fits.as_ref().ok().and_then(|fits| lock(fits[0].alignment.clone()));
        let is_long_enough = !matches!(fits, Err(Mismatch::TooShort));
        let lines =
            rates.filter(|_| is_long_enough).map(|_| peaks::lines(reference, take, &starts_s));
        let share = |alignment: &Alignment| peaks::share_along(alignment, reference, take);
        let best_fit = fits.iter().flatten().next().map(|fit| share(&fit.alignment));
        let needed = best_fit.map_or(SURE_SHARE, |own| SURE_SHARE.min(OVER_FIT * own));
        let is_likely = |line: &Alignment| {
            share(line) > needed || fits.iter().flatten().any(|fit| fit.alignment.meets(line))
        };
        let line_locks = lines.into_iter().flatten().filter(is_likely).filter_map(lock).collect();
        Self { both: [reference, take], start_s, fits, fit_lock, line_locks }
    }

    /// Whether they may be recordings of one performance, so that both must be pushed.
    pub fn needs_audio(&self) -> bool {
        self.fit_lock.is_some() || !self.line_locks.is_empty()
    }

    /// Takes the reference's next block, one vector a channel.
    pub fn push_reference(&mut self, block: &[Vec<f32>]) {
        self.line_locks
            .iter_mut()
            .chain(&mut self.fit_lock)
            .for_each(|own| own.push_reference(block));
    }

    /// The same for the take.
    pub fn push_take(&mut self, block: &[Vec<f32>]) {
        self.line_locks.iter_mut().chain(&mut self.fit_lock).for_each(|own| own.push_take(block));
    }

    /// The same sound from one end of an overlap to the other outweighs any likeness of the music.
    pub fn finish(self) -> Result<Alignment, Mismatch> {
        let Self { both: [reference, take], start_s, fits, fit_lock, line_locks } = self;
        let mut lines: Vec<Locked> = line_locks.into_iter().filter_map(Lock::finish).collect();
        let likeness = lines.iter().map(|line| line.likeness).fold(0.0, f32::max);
        lines.retain(|line| line.likeness >= AS_GOOD * likeness);
        let mut lines: Vec<Alignment> = lines.into_iter().map(|line| line.alignment).collect();
        let is_whole = |line: &Alignment| {
            length_s(line) + ALL_BUT_S > reference.length_s().min(take.length_s())
        };
        if start_s.is_none() && lines.iter().any(is_whole) {
            lines.retain(is_whole);
        }
        let locked_fit = fit_lock.and_then(Lock::finish);
        // One recording with a pause put in, or with a cut, has no one delay that is right throughout.
        let is_edit = |fit: &Alignment| {
            let share = |alignment| peaks::share_along(alignment, reference, take);
            lines.iter().all(|line| {
                length_s(fit) > length_s(line) - ALL_BUT_S && share(fit) > EDIT_SHARE * share(line)
            })
        };
        let fits = match (locked_fit, fits) {
            (Some(fit), _) if AS_GOOD * fit.likeness > likeness => return Ok(fit.alignment),
            (None, Ok(fits)) if is_edit(&fits[0].alignment) => fits,
            (_, Err(mismatch)) if lines.is_empty() => return Err(mismatch),
            _ => return only(lines, start_s),
        };
        let least_cost = fits[0].cost;
        let good = fits.into_iter().filter(|fit| fit.cost <= least_cost + SAME_COST);
        only(good.map(|fit| fit.alignment).collect(), start_s)
    }
}

fn length_s(alignment: &Alignment) -> f64 {
    alignment.span_s().end - alignment.span_s().start
}

fn starts<'a>(alignments: impl Iterator<Item = &'a Alignment>) -> Vec<f64> {
    let mut starts: Vec<f64> = alignments.map(Alignment::start_s).collect();
    starts.sort_by(f64::total_cmp);
    starts
}

/// The only one of several equally good alignments, or the one that starts nearest to `start_s`.
fn only(mut alignments: Vec<Alignment>, start_s: Option<f64>) -> Result<Alignment, Mismatch> {
    match start_s {
        Some(start_s) => {
            let distance = |alignment: &Alignment| (alignment.start_s() - start_s).abs();
            alignments.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        }
        None if alignments.len() > 1 => return Err(Mismatch::Ambiguous(starts(alignments.iter()))),
        None => {}
    }
    alignments.into_iter().next().ok_or(Mismatch::Different)
}
