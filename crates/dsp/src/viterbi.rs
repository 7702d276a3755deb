//! The Viterbi algorithm: the best path through a sequence of scored states, decided after any lag.

use std::collections::VecDeque;

use crate::numbers::best;

/// Each frame carries an `F`, which is handed back with its state once that is decided.
pub struct Viterbi<F> {
    scores: Vec<f32>,
    next_scores: Vec<f32>,
    /// The undecided frames, each with its state on the last path that was traced.
    frames: VecDeque<(F, usize)>,
    /// A row of back-pointers for each of those frames: the state that each state is reached from.
    sources: VecDeque<u16>,
    most_states: usize,
}

impl<F> Viterbi<F> {
    /// It allocates again only if more than this many `frames` are undecided.
    pub fn new(most_states: usize, frames: usize) -> Self {
        Self {
            scores: Vec::with_capacity(most_states),
            next_scores: Vec::with_capacity(most_states),
            frames: VecDeque::with_capacity(frames),
            sources: VecDeque::with_capacity(frames * most_states),
            most_states,
        }
    }

    /// Forgets every frame.
    pub fn reset(&mut self) {
        self.scores.clear();
        self.frames.clear();
        self.sources.clear();
    }

    /// The last frame's state on the best path so far.
    pub fn leader(&self) -> usize {
        best(self.scores.iter().copied())
    }

    /// How far the best path that ends in this state lies behind the leader.
    pub fn deficit(&self, state: usize) -> f32 {
        self.scores.get(state).map_or(0.0, |score| -score)
    }

    /// Adds a frame, given the score of each of its states and the `cost` of a move from a state of
    /// the last frame to one of this.
    pub fn push(
        &mut self,
        frame: F,
        emissions: impl Iterator<Item = f32>,
        cost: impl Fn(usize, usize) -> f32,
    ) {
        self.advance(frame, emissions, |scores, to| {
            let paths =
                scores.iter().enumerate().map(|(from, score)| (from, score - cost(from, to)));
            paths.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
        });
    }

    /// Adds a frame in which every change of state has the same cost.
    pub fn push_evenly(&mut self, frame: F, emissions: impl Iterator<Item = f32>, cost: f32) {
        // A state is then reached from itself or from the leader, whose score is zero.
        let leader = self.leader();
        self.advance(frame, emissions, |scores, to| {
            let kept = scores.get(to).copied().unwrap_or(0.0);
            if kept >= -cost { (to, kept) } else { (leader, -cost) }
        });
    }

    /// `arrive` gives the best state to come from, and the score on arrival.
    fn advance(
        &mut self,
        frame: F,
        emissions: impl Iterator<Item = f32>,
        arrive: impl Fn(&[f32], usize) -> (usize, f32),
    ) {
        self.next_scores.clear();
        for (to, emission) in emissions.enumerate() {
            let (from, score) = arrive(&self.scores, to);
            self.sources.push_back(from as u16);
            self.next_scores.push(score + emission);
        }
        self.frames.push_back((frame, 0));
        self.sources.resize(self.frames.len() * self.most_states, 0);
        let top = self.next_scores.iter().copied().fold(f32::NEG_INFINITY, f32::max);
        self.scores.clear();
        self.scores.extend(self.next_scores.iter().map(|score| score - top));
    }

    /// Hands out all but the newest `lag` frames, each with its state on the best path so far.
    pub fn decide(&mut self, lag: usize) -> impl Iterator<Item = (F, usize)> {
        let mut state = self.leader();
        for (index, frame) in self.frames.iter_mut().enumerate().rev() {
            frame.1 = state;
            state = self.sources[index * self.most_states + state].into();
        }
        let count = self.frames.len().saturating_sub(lag);
        self.sources.drain(..count * self.most_states);
        self.frames.drain(..count)
    }
}
