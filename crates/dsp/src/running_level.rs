//! The mean of a frame's energy over the last seconds, which starts afresh when the sound drops.
//!
//! A plain running mean falls by only 2 dB a second. After a loud passage or one wild sample, it would
//! stay far over the sound for many seconds, and a network would take that sound for background.

/// The time constant of the mean.
const MEAN_S: f32 = 2.0;
/// The sound has dropped if even its loudest recent frame is this factor (9 dB) under the mean. With
/// less, a band's short rests count too, and Lead takes more of what rings in them.
const DROP: f32 = 8.0;
/// The recent frames are kept as this many sums.
const SPANS: usize = 8;

/// A sum of energies, and of their weights.
#[derive(Clone, Copy, Default)]
struct Sum {
    energy: f32,
    weight: f32,
}

#[derive(Clone, Copy, Default)]
struct Span {
    sum: Sum,
    peak: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct RunningLevel {
    mean: Sum,
    /// The last is being filled.
    spans: [Span; SPANS],
    span_frames: f32,
    keep: f32,
}

impl RunningLevel {
    /// A drop counts once it has lasted for `patience_s`.
    pub fn new(hop_s: f32, patience_s: f32) -> Self {
        Self {
            mean: Sum::default(),
            spans: Default::default(),
            span_frames: (patience_s / SPANS as f32 / hop_s).round().max(1.0),
            keep: 1.0 - hop_s / MEAN_S,
        }
    }

    pub fn reset(&mut self) {
        (self.mean, self.spans) = Default::default();
    }

    #[inline(always)]
    pub fn get(&self) -> f32 {
        (self.mean.energy / self.mean.weight).max(1e-28)
    }

    /// Takes a frame's energy.
    #[inline(always)]
    pub fn push(&mut self, energy: f32) {
        let Sum { energy: sum, weight } = self.mean;
        self.mean = Sum { energy: self.keep * sum + energy, weight: self.keep * weight + 1.0 };
        let Span { sum, peak } = &mut self.spans[SPANS - 1];
        (sum.energy, sum.weight, *peak) = (sum.energy + energy, sum.weight + 1.0, peak.max(energy));
        if sum.weight >= self.span_frames {
            self.end_span();
        }
    }

    fn end_span(&mut self) {
        if self.spans.iter().all(|span| DROP * span.peak < self.get()) {
            let total = |part: fn(Sum) -> f32| self.spans.iter().map(|own| part(own.sum)).sum();
            self.mean = Sum { energy: total(|own| own.energy), weight: total(|own| own.weight) };
        }
        self.spans.rotate_left(1);
        self.spans[SPANS - 1] = Span::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After frames of 10 ms with these energies.
    fn level(energies: impl Iterator<Item = f32>) -> f32 {
        let mut level = RunningLevel::new(0.01, 0.24);
        energies.for_each(|energy| level.push(energy));
        level.get()
    }

    #[test]
    fn it_is_right_soon_after_a_drop_of_any_depth() {
        for loud in [20.0, 1e3, 1e12] {
            let found = level([[loud; 300].as_slice(), &[1.0; 28]].concat().into_iter());
            assert!((found - 1.0).abs() < 1e-3, "{loud}: {found}");
        }
    }

    #[test]
    fn the_gaps_between_hits_are_no_drop() {
        let found = level((0..1000).map(|frame| if frame % 20 == 0 { 20.0 } else { 1e-6 }));
        assert!((found - 1.0).abs() < 0.1, "{found}");
    }
}
