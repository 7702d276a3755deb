//! Spreads the steps of a job over several calls, so that no one audio block does it all.
//!
//! A job is an ordinary function that asks a [`Work`] before each of its steps. It is called again
//! and again, and each call runs only the steps whose middles lie in its share of the total cost.
//! So a job must ask the same questions in every call: any branch that depends on the audio goes
//! inside a step.

use std::ops::Range;

/// What one call of a job is to do. Costs are rough, in units of one multiply-add of a network's
/// layer over a single row.
pub struct Work {
    /// The cost of the steps that have been asked about.
    passed: usize,
    due: Range<usize>,
}

impl Work {
    /// Runs every step.
    pub const fn all() -> Self {
        Self::between(0..usize::MAX)
    }

    /// Runs the steps whose middles lie within this span of the job's cost.
    pub const fn between(due: Range<usize>) -> Self {
        Self { passed: 0, due }
    }

    /// The total cost of a job. None of its steps is run.
    pub fn cost_of(job: impl FnOnce(&mut Self)) -> usize {
        let mut work = Self::between(0..0);
        job(&mut work);
        work.passed
    }

    /// Whether to run the next step now.
    #[inline]
    pub fn step(&mut self, cost: usize) -> bool {
        let middle = self.passed + cost / 2;
        self.passed += cost.max(1);
        self.due.contains(&middle)
    }

    /// Which of the next `count` steps to run now. They all have this cost.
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

    /// Takes a span of a longer job's cost as this job's next steps.
    pub fn include(&mut self, span: Range<usize>, job: impl FnOnce(&mut Self)) {
        let due = self.steps(span.len(), 1);
        if !due.is_empty() {
            job(&mut Self::between(span.start + due.start..span.start + due.end));
        }
    }
}

/// The span of `total` that falls to some of its `parts` equal parts.
pub fn share(total: usize, taken: Range<usize>, parts: usize) -> Range<usize> {
    let edge = |part: usize| (total as u64 * part as u64).div_ceil(parts as u64) as usize;
    edge(taken.start)..edge(taken.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inner(work: &mut Work, done: &mut Vec<usize>) {
        done.extend(work.steps(10, 7).map(|step| 10 + step));
    }

    fn job(work: &mut Work, done: &mut Vec<usize>) {
        for (step, cost) in [0, 40, 3].into_iter().enumerate() {
            done.extend(work.step(cost).then_some(step));
        }
        for half in 0..2 {
            work.include(share(70, half..half + 1, 2), |work| inner(work, done));
        }
    }

    #[test]
    fn however_a_job_is_cut_each_step_runs_once_and_in_order() {
        let total = Work::cost_of(|work| job(work, &mut Vec::new()));
        for calls in [1, 2, 7, 500] {
            let mut done = Vec::new();
            for call in 0..calls {
                let before = done.len();
                job(&mut Work::between(share(total, call..call + 1, calls)), &mut done);
                assert!(done.len() - before <= 13usize.div_ceil(calls) + 1);
            }
            assert_eq!(done, (0..3).chain(10..20).collect::<Vec<_>>());
        }
    }
}
