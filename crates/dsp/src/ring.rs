//! A stretch of future output, into which frames are overlapped and added.

/// Sums what is added ahead of the present, and hands it out as time passes.
#[derive(Clone)]
pub struct Ring {
    samples: Vec<f32>,
    now: usize,
}

impl Ring {
    /// `reach` is how far ahead of the present an addition may end.
    pub fn new(reach: usize) -> Self {
        Self { samples: vec![0.0; reach], now: 0 }
    }

    /// Forgets all that was added.
    pub fn reset(&mut self) {
        self.samples.fill(0.0);
    }

    /// Adds `samples`, starting `delay` samples from now.
    #[inline(always)]
    pub fn add(&mut self, delay: usize, samples: &[f32]) {
        let (near, far) = self.ahead(delay, samples.len());
        let (first, second) = samples.split_at(near.len());
        for (sums, samples) in [(near, first), (far, second)] {
            for (sum, sample) in sums.iter_mut().zip(samples) {
                *sum += sample;
            }
        }
    }

    /// Moves the next samples to `output`, and steps past them.
    pub fn take(&mut self, output: &mut [f32]) {
        let (near, far) = self.ahead(0, output.len());
        let (first, second) = output.split_at_mut(near.len());
        for (sums, output) in [(near, first), (far, second)] {
            output.copy_from_slice(sums);
            sums.fill(0.0);
        }
        self.now = (self.now + output.len()) % self.samples.len();
    }

    /// A span of the ring, as the piece before the wrap and the piece after it.
    #[inline(always)]
    fn ahead(&mut self, delay: usize, len: usize) -> (&mut [f32], &mut [f32]) {
        let start = (self.now + delay) % self.samples.len();
        let (far, near) = self.samples.split_at_mut(start);
        let unwrapped = len.min(near.len());
        (&mut near[..unwrapped], &mut far[..len - unwrapped])
    }
}
