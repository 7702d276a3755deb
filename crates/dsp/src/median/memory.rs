//! The memory of time medians, which is most of a separator's.

use std::ops::{Deref, DerefMut};

use crate::simd::MAX_LANES;

/// Medians reserve their places in it as they are built, and then it is allocated once. Those that
/// never run together can have the same places.
#[derive(Default)]
pub struct MedianMemory {
    pub(super) history: Pool,
    pub(super) cores: Pool,
}

impl MedianMemory {
    /// Lets the next medians reuse the memory of earlier ones. Each is reset when it takes over.
    pub fn reuse(&mut self) {
        self.pools().for_each(|pool| pool.free = 0);
    }

    /// Comes after the last median is built, and before any is used.
    pub fn allocate(&mut self) {
        self.pools().for_each(|pool| pool.floats = vec![0.0; pool.reserved + MAX_LANES]);
        // Writing has the system map the pages now, so that the audio thread need not.
        std::hint::black_box(&mut *self.history).fill(0.0);
    }

    fn pools(&mut self) -> impl Iterator<Item = &mut Pool> {
        [&mut self.history, &mut self.cores].into_iter()
    }
}

/// Zeros that the system backs with memory only once they are written to, read from a vector
/// boundary on. Linked channels at the default Time Filter use a tenth of the cores. An `Aligned`
/// would not do, since the allocator clears over-aligned memory by writing to it.
#[derive(Default)]
pub(super) struct Pool {
    floats: Vec<f32>,
    /// The first free index, and the end of all reservations.
    free: usize,
    reserved: usize,
}

impl Pool {
    /// Returns the index of the first of `len` floats.
    pub fn reserve(&mut self, len: usize) -> usize {
        self.free += len;
        self.reserved = self.reserved.max(self.free);
        self.free - len
    }

    #[inline(always)]
    fn start(&self) -> usize {
        self.floats.as_ptr().addr().wrapping_neg() / size_of::<f32>() % MAX_LANES
    }
}

impl Deref for Pool {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.floats[self.start()..]
    }
}

impl DerefMut for Pool {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        let start = self.start();
        &mut self.floats[start..]
    }
}
