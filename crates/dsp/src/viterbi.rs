//! The best path through a sequence of scored states, decided after any lag.

use std::collections::VecDeque;

use crate::numbers::best;

/// Holds each undecided frame, with the state that each of its states is best reached from.
pub struct Viterbi<F> {
    scores: Vec<f32>,
    undecided: VecDeque<(F, Vec<u16>)>,
}

impl<F> Default for Viterbi<F> {
    fn default() -> Self {
        Self { scores: Vec::new(), undecided: VecDeque::new() }
    }
}

impl<F> Viterbi<F> {
    /// The score of the best path into each state of the last frame. The best of all is zero.
    pub fn scores(&self) -> &[f32] {
        &self.scores
    }

    /// Adds a frame. For each of its states, `steps` gives the best state to come from and the
    /// score of the path that results.
    pub fn push(&mut self, frame: F, steps: Vec<(usize, f32)>) {
        let top = steps.iter().map(|step| step.1).fold(f32::NEG_INFINITY, f32::max);
        self.scores = steps.iter().map(|step| step.1 - top).collect();
        self.undecided.push_back((frame, steps.iter().map(|step| step.0 as u16).collect()));
    }

    /// The best step into a state, given the cost of coming from each state of the last frame.
    pub fn step(&self, emission: f32, cost: impl Fn(usize) -> f32) -> (usize, f32) {
        let paths = self.scores.iter().enumerate().map(|(from, score)| (from, score - cost(from)));
        let (from, score) = paths.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0));
        (from, score + emission)
    }

    /// Adds a frame in which any change of state has the same cost.
    pub fn push_evenly(
        &mut self,
        frame: F,
        change_cost: f32,
        emissions: impl Iterator<Item = f32>,
    ) {
        // A state is then reached from itself or from the leader.
        let leader = best(self.scores.iter().copied());
        let step = |(state, emission): (usize, f32)| {
            let kept = self.scores.get(state).copied().unwrap_or(0.0);
            if kept >= -change_cost {
                (state, kept + emission)
            } else {
                (leader, emission - change_cost)
            }
        };
        let steps = emissions.enumerate().map(step).collect();
        self.push(frame, steps);
    }

    /// The state of each undecided frame on the best path so far.
    pub fn path(&self) -> Vec<usize> {
        let mut state = best(self.scores.iter().copied());
        let mut path = vec![0; self.undecided.len()];
        for (place, (_, sources)) in path.iter_mut().zip(&self.undecided).rev() {
            *place = state;
            state = sources[state].into();
        }
        path
    }

    /// Hands out all but the newest `lag` frames, each with its state on the best path so far.
    pub fn decide(&mut self, lag: usize) -> Vec<(F, usize)> {
        let path = self.path();
        let count = path.len().saturating_sub(lag);
        self.undecided.drain(..count).map(|(frame, _)| frame).zip(path).collect()
    }
}
