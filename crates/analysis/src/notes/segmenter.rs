//! Cuts a sequence into segments of one label each, at the least total cost.
//!
//! A segment costs a penalty for starting, plus its label's cost in each frame. Each new frame adds
//! the same cost to all open segments of a label, so the best start stays the best as they grow.
//! Keeping only that start makes the search exact, and linear in length.

use std::collections::VecDeque;
use std::ops::Range;

use trisect_dsp::numbers::best;

#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub frames: Range<usize>,
    pub label: usize,
}

pub struct Segmenter {
    /// For each label, the cost (relative to the cheapest) and start of its best open segment.
    open: Vec<(f32, usize)>,
    /// For each frame since `settled`, the start and label of the best segment that ends with it.
    endings: VecDeque<(usize, usize)>,
    settled: usize,
}

impl Segmenter {
    /// It allocates again only if more than this many `frames` are not settled.
    pub fn new(labels: usize, frames: usize) -> Self {
        let endings = VecDeque::with_capacity(frames);
        Self { open: vec![(f32::INFINITY, 0); labels], endings, settled: 0 }
    }

    /// Forgets every frame.
    pub fn reset(&mut self) {
        self.open.fill((f32::INFINITY, 0));
        self.endings.clear();
        self.settled = 0;
    }

    /// Adds a frame, given each label's cost in it and the penalty for starting that label here.
    pub fn push(&mut self, cost: impl Fn(usize) -> f32, penalty: impl Fn(usize) -> f32) {
        let now = self.settled + self.endings.len();
        for (label, open) in self.open.iter_mut().enumerate() {
            if penalty(label) < open.0 {
                *open = (penalty(label), now);
            }
            open.0 += cost(label);
        }
        let label = best(self.open.iter().map(|open| -open.0));
        let (least, start) = self.open[label];
        self.open.iter_mut().for_each(|open| open.0 -= least);
        self.endings.push_back((start, label));
    }

    /// Writes the best cut of the frames that are not yet settled. The last segment is still open.
    pub fn cut(&self, segments: &mut Vec<Segment>) {
        let mut end = self.settled + self.endings.len();
        segments.clear();
        while end > self.settled {
            let (start, label) = self.endings[end - 1 - self.settled];
            segments.push(Segment { frames: start.max(self.settled)..end, label });
            end = start;
        }
        segments.reverse();
    }

    /// Forgets the frames before `frame`.
    pub fn settle(&mut self, frame: usize) {
        self.endings.drain(..frame - self.settled);
        self.settled = frame;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Table = Vec<[f32; 3]>;

    fn cost(costs: &Table, penalties: &Table, Segment { frames, label }: Segment) -> f32 {
        penalties[frames.start][label] + costs[frames].iter().map(|frame| frame[label]).sum::<f32>()
    }

    fn exhaustive(costs: &Table, penalties: &Table, start: usize) -> f32 {
        let firsts =
            (start + 1..=costs.len()).flat_map(|end| (0..3).map(move |label| (end, label)));
        let total = |(end, label)| {
            cost(costs, penalties, Segment { frames: start..end, label })
                + exhaustive(costs, penalties, end)
        };
        firsts.map(total).reduce(f32::min).unwrap_or(0.0)
    }

    #[test]
    fn it_finds_the_cut_that_exhaustive_search_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let len = rng.usize(1..8);
            let mut table =
                |low: f32| -> Table { (0..len).map(|_| [0; 3].map(|_| low + rng.f32())).collect() };
            let (costs, penalties) = (table(0.0), table(-0.2));
            let mut segmenter = Segmenter::new(3, len);
            for frame in 0..len {
                segmenter.push(|label| costs[frame][label], |label| penalties[frame][label]);
            }
            let mut segments = Vec::new();
            segmenter.cut(&mut segments);
            let found: f32 = segments.into_iter().map(|one| cost(&costs, &penalties, one)).sum();
            assert!((found - exhaustive(&costs, &penalties, 0)).abs() < 1e-4);
        }
    }
}
