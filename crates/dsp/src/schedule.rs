//! Spreads the steps of a job over several calls, so that no one audio block does it all.
//!
//! A job is an ordinary function that hands each of its steps to a [`Work`], with a cost. Whoever
//! owns the clock makes a [`Schedule`] of it, and calls it again and again. Each call runs only the
//! steps that fall in its share of the total cost. So a job must list the same steps in every call:
//! any branch that depends on the audio goes inside a step.
//!
//! Costs are rough, in units of one multiply-add of a network's layer over a single row.

use std::ops::Range;

/// The cost of one simple pass over a bin.
pub const BIN_COST: usize = 12;

/// What one call of a job is to do. This is all that a job sees of the scheduler.
pub struct Work {
    /// The cost of the steps that have been listed so far.
    passed: usize,
    /// The steps whose middles lie within this span of the job's cost are run.
    due: Range<usize>,
}

impl Work {
    /// Runs every step.
    pub const fn all() -> Self {
        Self { passed: 0, due: 0..usize::MAX }
    }

    /// Runs the next step, if it falls to this call.
    #[inline]
    pub fn step<T>(&mut self, cost: usize, run: impl FnOnce() -> T) -> Option<T> {
        let middle = self.passed + cost / 2;
        self.passed += cost.max(1);
        self.due.contains(&middle).then(run)
    }

    /// Which of the next `count` steps fall to this call. They all have this cost.
    #[inline]
    pub fn steps(&mut self, count: usize, cost: usize) -> Range<usize> {
        let (first_middle, cost) = (self.passed + cost / 2, cost.max(1));
        self.passed += count * cost;
        let before = |edge: usize| match edge {
            _ if edge <= first_middle => 0,
            _ if edge >= self.passed => count,
            _ => (edge - first_middle).div_ceil(cost),
        };
        before(self.due.start)..before(self.due.end)
    }
}

/// A job's total cost, by which it is cut into equal parts. The default runs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Schedule(usize);

impl Schedule {
    /// Lists a job's steps, and runs none.
    pub fn of(job: impl FnOnce(&mut Work)) -> Self {
        let mut work = Work { passed: 0, due: 0..0 };
        job(&mut work);
        Self(work.passed)
    }

    /// Runs the `taken` ones of the job's equal `parts`.
    pub fn run(self, taken: Range<usize>, parts: usize, job: impl FnOnce(&mut Work)) {
        run_between(self.edge(taken.start, parts)..self.edge(taken.end, parts), job);
    }

    /// Makes one of the job's equal `parts` the next steps of an `outer` job.
    pub fn run_within(
        self,
        outer: &mut Work,
        part: usize,
        parts: usize,
        job: impl FnOnce(&mut Work),
    ) {
        let start = self.edge(part, parts);
        let due = outer.steps(self.edge(part + 1, parts) - start, 1);
        run_between(start + due.start..start + due.end, job);
    }

    fn edge(self, part: usize, parts: usize) -> usize {
        (self.0 as u64 * part as u64).div_ceil(parts as u64) as usize
    }
}

fn run_between(due: Range<usize>, job: impl FnOnce(&mut Work)) {
    if !due.is_empty() {
        job(&mut Work { passed: 0, due });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inner(work: &mut Work, done: &mut Vec<usize>) {
        done.extend(work.steps(10, 7).map(|step| 10 + step));
    }

    fn job(work: &mut Work, done: &mut Vec<usize>) {
        for (step, cost) in [0, 40, 3].into_iter().enumerate() {
            work.step(cost, || done.push(step));
        }
        for half in 0..2 {
            Schedule(70).run_within(work, half, 2, |work| inner(work, done));
        }
    }

    #[test]
    fn however_a_job_is_cut_each_step_runs_once_and_in_order() {
        let schedule = Schedule::of(|work| job(work, &mut Vec::new()));
        for calls in [1, 2, 7, 500] {
            let mut done = Vec::new();
            for call in 0..calls {
                let before = done.len();
                schedule.run(call..call + 1, calls, |work| job(work, &mut done));
                assert!(done.len() - before <= 13usize.div_ceil(calls) + 1);
            }
            assert_eq!(done, (0..3).chain(10..20).collect::<Vec<_>>());
        }
    }
}
