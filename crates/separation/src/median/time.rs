//! The median of each bin over neighbouring frames.

use std::ops::Range;

use pulp::Simd;
use trisect_dsp::simd::{Aligned, MAX_LANES, vectors, vectors_mut};

use super::replace;

/// The frames that a window gains or loses in one hop. Each costs a pass over the windows, so
/// this bounds the time of a block when the length jumps. The whole range takes half a second.
const MAX_RESIZE_FRAMES: usize = 4;

/// Remembers enough frames for its longest window, so the length can change with no loss.
pub(crate) struct TimeMedian {
    /// A ring of `depth` rows of `width` magnitudes.
    history: Aligned,
    width: usize,
    depth: usize,
    newest: usize,
    /// Rows pushed since the reset. Older ones read as silence, which makes a reset cheap.
    filled: usize,
    silence: Aligned,
    empty: Aligned,
    /// For each vector of bins, room for `max_len` ranks.
    sorted: Aligned,
    max_len: usize,
    /// The ages, in frames, of what the windows hold. Empty until the first push.
    ages: Range<usize>,
    lookahead: usize,
}

impl TimeMedian {
    pub fn new(bins: usize, max_len: usize, lookahead: usize) -> Self {
        let width = bins.next_multiple_of(MAX_LANES);
        let depth = max_len.max(2 * lookahead + 1) + 1;
        let mut empty = Aligned::zeros(width);
        empty.fill(f32::INFINITY);
        Self {
            history: Aligned::zeros(width * depth),
            width,
            depth,
            newest: 0,
            filled: 0,
            silence: Aligned::zeros(width),
            empty,
            sorted: Aligned::zeros(width * max_len),
            max_len,
            ages: 0..0,
            lookahead,
        }
    }

    pub fn reset(&mut self) {
        self.filled = 0;
        self.ages = 0..0;
    }

    /// Takes over the memory of a median of the same shape.
    #[inline(always)]
    pub fn copy_from<S: Simd>(&mut self, other: &Self) {
        self.history.copy_from_slice(&other.history);
        let len = other.ages.len();
        let theirs = vectors::<S>(&other.sorted).chunks_exact(other.max_len);
        for (ours, theirs) in self.windows::<S>().zip(theirs) {
            ours[..len].copy_from_slice(&theirs[..len]);
        }
        (self.newest, self.filled, self.ages) = (other.newest, other.filled, other.ages.clone());
    }

    /// The magnitudes of the frame that the medians belong to.
    #[inline(always)]
    pub fn centre(&self) -> &[f32] {
        self.row(self.lookahead)
    }

    /// Those of the frame that is so many frames later.
    #[inline(always)]
    pub fn around(&self, later: isize) -> &[f32] {
        self.row(self.lookahead.wrapping_add_signed(-later))
    }

    /// The magnitudes pushed `age` frames ago.
    #[inline(always)]
    pub fn row(&self, age: usize) -> &[f32] {
        self.span(age).map_or(&self.silence, |span| &self.history[span])
    }

    /// Adds a frame, and writes the medians over an odd number of frames around [`Self::centre`].
    /// They are centred while half of `len` fits in the look-ahead, and then lean into the past.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, magnitudes: &[f32], len: usize, medians: &mut [f32]) {
        self.newest = (self.newest + 1) % self.depth;
        self.filled = self.depth.min(self.filled + 1);
        self.history[self.newest * self.width..][..self.width].copy_from_slice(magnitudes);

        let len = len.min(self.max_len);
        if self.ages.is_empty() {
            self.ages = self.ages_for(len);
            for window in self.windows::<S>() {
                window[..len].fill(simd.splat_f32s(0.0));
            }
        }
        self.exchange(simd, Some(self.ages.end), Some(self.ages.start));
        let now = self.ages.len();
        let next = len.clamp(now.saturating_sub(MAX_RESIZE_FRAMES), now + MAX_RESIZE_FRAMES);
        self.resize(simd, self.ages_for(next));

        for (median, window) in vectors_mut::<S>(medians).iter_mut().zip(self.windows::<S>()) {
            *median = window[next / 2];
        }
    }

    fn ages_for(&self, len: usize) -> Range<usize> {
        let youngest = self.lookahead.saturating_sub(len / 2);
        youngest..youngest + len
    }

    #[inline(always)]
    fn resize<S: Simd>(&mut self, simd: S, wanted: Range<usize>) {
        while self.ages != wanted {
            let Range { start, end } = self.ages;
            let (leaving, joining, ages) = if start > wanted.start {
                (None, Some(start - 1), start - 1..end)
            } else if end < wanted.end {
                (None, Some(end), start..end + 1)
            } else if start < wanted.start {
                (Some(start), None, start + 1..end)
            } else {
                (Some(end - 1), None, start..end - 1)
            };
            self.exchange(simd, leaving, joining);
            self.ages = ages;
        }
    }

    /// Takes the frame of one age out of every window, and puts the frame of another in.
    #[inline(always)]
    fn exchange<S: Simd>(&mut self, simd: S, leaving: Option<usize>, joining: Option<usize>) {
        let len = self.ages.len() + usize::from(leaving.is_none());
        let spans = [leaving, joining].map(|age| age.map(|age| self.span(age)));
        let [old, new] = spans.map(|span| match span {
            None => &self.empty[..],
            Some(None) => &self.silence[..],
            Some(Some(span)) => &self.history[span],
        });
        let windows = vectors_mut::<S>(&mut self.sorted).chunks_exact_mut(self.max_len);
        for ((window, &old), &new) in windows.zip(vectors::<S>(old)).zip(vectors::<S>(new)) {
            if leaving.is_none() {
                window[len - 1] = old;
            }
            replace(simd, &mut window[..len], old, new);
        }
    }

    #[inline(always)]
    fn windows<S: Simd>(&mut self) -> impl Iterator<Item = &mut [S::f32s]> {
        vectors_mut::<S>(&mut self.sorted).chunks_exact_mut(self.max_len)
    }

    /// Where in the history the frame of this age is, if it came after the reset.
    #[inline(always)]
    fn span(&self, age: usize) -> Option<Range<usize>> {
        let start = (self.newest + self.depth - age) % self.depth * self.width;
        (age < self.filled).then_some(start..start + self.width)
    }
}
