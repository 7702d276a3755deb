//! The memory of time medians, which is most of a separator's.

use std::ops::{Deref, DerefMut};

use crate::simd::{Aligned, MAX_LANES};

/// Medians reserve their places in it as they are built, and then it is allocated once. Those that
/// never run together can have the same places.
pub struct MedianMemory {
    pub(super) history: Aligned,
    pub(super) cores: Untouched,
    /// For the history and the cores: the first free index, and the end of all reservations.
    free: [usize; 2],
    lens: [usize; 2],
}

impl Default for MedianMemory {
    fn default() -> Self {
        Self {
            history: Aligned::zeros(0),
            cores: Untouched(Vec::new()),
            free: [0; 2],
            lens: [0; 2],
        }
    }
}

impl MedianMemory {
    /// Lets the next medians reuse the memory of earlier ones. Each is reset when it takes over.
    pub fn reuse(&mut self) {
        self.free = [0; 2];
    }

    /// Comes after the last median is built, and before any is used.
    pub fn allocate(&mut self) {
        self.history = Aligned::zeros(self.lens[0]);
        self.cores = Untouched(vec![0.0; self.lens[1] + MAX_LANES]);
    }

    pub(super) fn reserve(&mut self, lens: [usize; 2]) -> [usize; 2] {
        let starts = self.free;
        self.free = [0, 1].map(|index| starts[index] + lens[index]);
        self.lens = [0, 1].map(|index| self.lens[index].max(self.free[index]));
        starts
    }
}

/// Zeros that the system backs with memory only once they are written to, read from a vector
/// boundary on. Linked channels at the default Time Filter use a tenth of the cores. An [`Aligned`]
/// would not do, since the allocator clears over-aligned memory by writing to it.
pub(super) struct Untouched(Vec<f32>);

impl Untouched {
    #[inline(always)]
    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() / size_of::<f32>() % MAX_LANES
    }
}

impl Deref for Untouched {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.0[self.start()..]
    }
}

impl DerefMut for Untouched {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        let start = self.start();
        &mut self.0[start..]
    }
}
