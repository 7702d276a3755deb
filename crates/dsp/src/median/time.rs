//! The median of each bin over neighbouring frames.
//!
//! Sorted windows are too large for the cache once many instances run, so they are not visited in
//! every frame. Only a window's *core* is kept sorted: the frames that will stay in it for the next
//! few hops. The median is found from the middle of the core and the few frames outside it. The
//! bins are cut into four bands, which take turns to move their cores on.
//!
//! Each band's frames, and each band's ranks, are rows that follow each other in memory. With a
//! cold cache, a few long reads cost much less than many short ones.

use std::ops::Range;

use pulp::Simd;

use super::{MedianMemory, RANK_COST, Replacement};
use crate::schedule::Work;
use crate::simd::{Aligned, Isa, MAX_LANES, prefetch, prefetch_line, vectors, vectors_mut};
use crate::vectorize;

/// The hops for which a core lasts. As many frames lie outside it, and there are as many bands.
const CORE_HOPS: usize = 4;
/// The frames that a window gains or loses in one pass over its core. It makes one such step a hop
/// on average, so the whole range of lengths takes half a second.
const MAX_RESIZE_FRAMES: usize = 4;

/// When the windows take their steps towards a new length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resize {
    /// Every band takes one in each push, which makes that several times slower.
    EveryHop,
    /// Each band takes all of its own in its turn, in [`TimeMedian::prepare`].
    InTurn,
}

/// Remembers enough frames for its longest window, so the length can change with no loss.
pub struct TimeMedian {
    /// Where in the memory each band has a ring of `depth` frames.
    history_at: usize,
    depth: usize,
    newest: usize,
    /// The frames pushed since the reset. Older ones read as silence, which makes a reset cheap.
    filled: usize,
    /// After a fork: the age from which frames are read from the other median, and its offset.
    inherited: (usize, usize),
    /// Where in the memory each band has room for `max_len` ranks, and the ages of its core's frames.
    /// Frames from before the reset would be the lowest ranks, and are not stored.
    cores_at: usize,
    max_len: usize,
    cores: [Range<usize>; CORE_HOPS],
    /// The bins that are filtered, padded to whole vectors.
    width: usize,
    /// The bins whose medians are wanted. A band above them only keeps its frames. Once it is wanted
    /// again, its window grows from one frame.
    pub needed: usize,
    /// The length of each band's windows, and the one that they are moving towards.
    lens: [usize; CORE_HOPS],
    wanted_len: usize,
    /// The steps towards it that the band whose turn it is will take.
    resize_steps: usize,
    /// The cost of each, or of the one pass over its cores if it takes none.
    pass_cost: usize,
    lookahead: usize,
    /// The band whose turn it is.
    turn: usize,
    /// Rows of zeros, and of the infinity that stands for no frame.
    silence: Aligned,
    nothing: Aligned,
    pub(super) isa: Isa,
}

impl TimeMedian {
    /// For windows up to `max_len`, around the frame that is `lookahead` before the newest.
    pub fn new(bins: usize, max_len: usize, lookahead: usize, memory: &mut MedianMemory) -> Self {
        let (width, depth) = (bins.next_multiple_of(MAX_LANES), max_len.max(2 * lookahead + 1) + 1);
        let history_at = memory.history.reserve(width * depth);
        let cores_at = memory.cores.reserve(width * max_len);
        let (silence, mut nothing) =
            [(); 2].map(|()| Aligned::zeros(width / CORE_HOPS + MAX_LANES)).into();
        nothing.fill(f32::INFINITY);
        Self {
            history_at,
            depth,
            newest: 0,
            filled: 0,
            inherited: (depth, history_at),
            cores_at,
            max_len,
            cores: Default::default(),
            width,
            needed: width,
            lens: [0; CORE_HOPS],
            wanted_len: 0,
            resize_steps: 0,
            pass_cost: 0,
            lookahead,
            turn: 0,
            silence,
            nothing,
            isa: Isa::best(),
        }
    }

    /// Forgets all frames.
    pub fn reset(&mut self) {
        (self.filled, self.turn, self.inherited.0) = (0, 0, self.depth);
    }

    /// Starts from the past of a median of the same shape. That one's history is read in place, so
    /// from now on both must be given every frame.
    pub fn fork_from(&mut self, other: &Self, memory: &mut MedianMemory) {
        (self.newest, self.filled, self.inherited) =
            (other.newest, other.filled, (0, other.history_at));
        (self.cores, self.lens, self.turn) = (other.cores.clone(), other.lens, other.turn);
        for (band, core) in self.cores.iter().enumerate() {
            memory.cores.copy_within(
                other.ranks(band, 0..other.since_reset(core).len()),
                self.ranks(band, 0..0).start,
            );
        }
    }

    /// The cost of a push, in [`Work`] units.
    pub const fn cost(bins: usize) -> usize {
        RANK_COST * 6 * CORE_HOPS * bins
    }

    /// Comes before each push, with an odd number of frames for its window. That is centred while
    /// half of it fits in the look-ahead, and then leans into the past.
    pub fn begin(&mut self, len: usize, resize: Resize) {
        (self.wanted_len, self.turn) = (len.min(self.max_len), (self.turn + 1) % CORE_HOPS);
        if self.filled == 0 {
            self.lens.fill(self.wanted_len);
        } else if resize == Resize::EveryHop {
            self.lens = self.lens.map(|len| self.resized(len));
        }
        let len = self.lens[self.turn];
        let steps = len.abs_diff(self.wanted_len).div_ceil(MAX_RESIZE_FRAMES);
        self.resize_steps = if resize == Resize::InTurn { steps.min(CORE_HOPS) } else { 0 };
        self.pass_cost = RANK_COST * self.width * len.max(self.wanted_len);
    }

    /// Adds a frame, and writes the medians that are needed.
    pub fn push(&mut self, memory: &mut MedianMemory, magnitudes: &[f32], medians: &mut [f32]) {
        let is_first = self.filled == 0;
        (self.newest, self.filled) =
            ((self.newest + 1) % self.depth, self.depth.min(self.filled + 1));
        self.inherited.0 = self.depth.min(self.inherited.0 + 1);
        (0..CORE_HOPS).for_each(|band| prefetch(&memory.history[self.place(band, 0)]));
        for band in 0..CORE_HOPS {
            let (bins, mut core) =
                (self.bins(band), self.cores[band].start + 1..self.cores[band].end + 1);
            memory.history[self.place(band, 0)].copy_from_slice(&magnitudes[bins.clone()]);
            if self.is_resting(band) {
                (self.lens[band], self.cores[band]) = (1, 0..0);
                continue;
            }
            let window = self.window(band);
            if is_first {
                core = window.start.max(1)..window.end;
            }
            let is_inside = window.start <= core.start && core.end <= window.end;
            let is_enough = core.len() + CORE_HOPS.min(window.len() / 2) >= window.len();
            self.cores[band] = core;
            if !(is_inside && is_enough) {
                self.move_core(memory, band, (band + CORE_HOPS - self.turn) % CORE_HOPS);
            }
            vectorize!(self.isa, |simd| self.select(simd, memory, band, &mut medians[bins]));
        }
    }

    /// Updates the cores of the band whose turn it is, so that the next push need not.
    pub fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        if self.is_resting(self.turn) {
            return;
        }
        for _ in work.steps(self.resize_steps.max(1), self.pass_cost) {
            if self.resize_steps > 0 {
                self.lens[self.turn] = self.resized(self.lens[self.turn]);
            }
            self.move_core(memory, self.turn, CORE_HOPS);
        }
    }

    fn is_resting(&self, band: usize) -> bool {
        self.bins(band).start >= self.needed
    }

    fn resized(&self, len: usize) -> usize {
        self.wanted_len.clamp(len.saturating_sub(MAX_RESIZE_FRAMES), len + MAX_RESIZE_FRAMES)
    }

    /// The ages of the frames in a band's windows.
    #[inline(always)]
    fn window(&self, band: usize) -> Range<usize> {
        let youngest = self.lookahead.saturating_sub(self.lens[band] / 2);
        youngest..youngest + self.lens[band]
    }

    /// Those of `ages` that came after the reset.
    #[inline(always)]
    fn since_reset(&self, ages: &Range<usize>) -> Range<usize> {
        ages.start.min(self.filled)..ages.end.min(self.filled)
    }

    #[inline(always)]
    fn bins(&self, band: usize) -> Range<usize> {
        let edge = |band: usize| self.width / MAX_LANES * band / CORE_HOPS * MAX_LANES;
        edge(band)..edge(band + 1)
    }

    /// Where in the memory some of a band's ranks are.
    #[inline(always)]
    fn ranks(&self, band: usize, ranks: Range<usize>) -> Range<usize> {
        let (bins, start) =
            (self.bins(band).len(), self.cores_at + self.bins(band).start * self.max_len);
        start + ranks.start * bins..start + ranks.end * bins
    }

    /// Where in the memory a band's magnitudes of this age are.
    #[inline(always)]
    fn place(&self, band: usize, age: usize) -> Range<usize> {
        let (bins, history) = (
            self.bins(band),
            if age < self.inherited.0 { self.history_at } else { self.inherited.1 },
        );
        let row = self.newest.checked_sub(age).unwrap_or(self.newest + self.depth - age);
        let start = history + bins.start * self.depth + row * bins.len();
        start..start + bins.len()
    }

    #[inline(always)]
    fn row<'a>(&'a self, history: &'a [f32], band: usize, age: Option<usize>) -> &'a [f32] {
        match age {
            Some(age) if age < self.filled => &history[self.place(band, age)],
            Some(_) => &self.silence,
            None => &self.nothing,
        }
    }

    /// Makes a band's cores the frames that will stay in the window for this many hops.
    fn move_core(&mut self, memory: &mut MedianMemory, band: usize, hops: usize) {
        let (window, bins) = (self.window(band), self.bins(band).len());
        let core = window.start..window.end - hops.min(window.len() / 2);
        let (now, wanted) = (self.since_reset(&self.cores[band]), self.since_reset(&core));
        let (mut leaving, mut joining, mut len) =
            (outside(&now, &wanted), outside(&wanted, &now), now.len());
        loop {
            let ages =
                [&mut leaving, &mut joining].map(|ages| [(); CORE_HOPS].map(|()| ages.next()));
            let [left, joined] = ages.map(|ages| ages.iter().flatten().count());
            if left + joined == 0 || bins == 0 {
                break;
            }
            let rows = ages.map(|ages| ages.map(|age| self.row(&memory.history, band, age)));
            let lens = [len, len + joined - left];
            let ranks = &mut memory.cores[self.ranks(band, 0..lens[0].max(lens[1]))];
            rows.as_flattened().iter().for_each(|row| prefetch(row));
            ranks.chunks(bins).for_each(|row| prefetch(&row[..1]));
            vectorize!(self.isa, |simd| exchange(simd, ranks, bins, lens, rows));
            len = lens[1];
        }
        self.cores[band] = core;
    }

    /// Writes a band's medians.
    #[inline(always)]
    fn select<S: Simd>(&self, simd: S, memory: &MedianMemory, band: usize, medians: &mut [f32]) {
        let medians = vectors_mut::<S>(medians);
        let (mut others, mut count) =
            ([&vectors::<S>(&self.silence)[..medians.len()]; CORE_HOPS], 0);
        let mut middle = [others[0]; CORE_HOPS + 1];
        for age in outside(&self.window(band), &self.cores[band]) {
            others[count] =
                &vectors::<S>(self.row(&memory.history, band, Some(age)))[..medians.len()];
            prefetch(bytemuck::cast_slice(others[count]));
            count += 1;
        }
        let silent = self.cores[band].len() - self.since_reset(&self.cores[band]).len();
        for (row, rank) in middle.iter_mut().zip(self.lens[band] / 2 - count..=self.lens[band] / 2)
        {
            let Some(rank) = rank.checked_sub(silent) else { continue };
            *row = &vectors::<S>(&memory.cores[self.ranks(band, rank..rank + 1)])[..medians.len()];
            prefetch(bytemuck::cast_slice(row));
        }
        for (vector, median) in medians.iter_mut().enumerate() {
            // The first is the usual case, which a constant length unrolls.
            *median = match count {
                CORE_HOPS => merged_median(simd, &middle, &others, vector),
                _ => merged_median(simd, &middle, &others[..count], vector),
            };
        }
    }
}

/// The numbers of `range` that are not in `other`.
#[inline(always)]
fn outside(range: &Range<usize>, other: &Range<usize>) -> impl Iterator<Item = usize> + use<> {
    (range.start..range.end.min(other.start)).chain(range.start.max(other.end)..range.end)
}

/// Removes the first set of rows from every sorted column of `ranks`, and inserts the second.
/// `lens` holds a column's length before and after.
///
/// It makes four replacements in one pass. Each is fed the output of the one before it.
#[inline(always)]
fn exchange<S: Simd>(
    simd: S,
    ranks: &mut [f32],
    bins: usize,
    lens: [usize; 2],
    [olds, news]: [[&[f32]; CORE_HOPS]; 2],
) {
    let (ranks, columns) = (vectors_mut::<S>(ranks), bins / S::F32_LANES);
    let (least, most) = (simd.splat_f32s(-1.0), simd.splat_f32s(f32::INFINITY));
    for column in 0..columns {
        let mut stages = [Replacement::<S>::new(least, least, least); CORE_HOPS];
        for (index, stage) in stages.iter_mut().enumerate() {
            *stage = Replacement::new(
                least,
                vectors::<S>(olds[index])[column],
                vectors::<S>(news[index])[column],
            );
        }
        for rank in 0..lens[1] + CORE_HOPS {
            let mut value = if rank < lens[0] { ranks[rank * columns + column] } else { most };
            // The processor does not foresee reads that are a row apart, so fetch the next line.
            let here: *const f32 = ranks.as_ptr().wrapping_add(rank * columns + column).cast();
            prefetch_line(here.wrapping_add(MAX_LANES));

            for stage in &mut stages {
                value = stage.next(simd, value);
            }
            if let Some(rank) = rank.checked_sub(CORE_HOPS) {
                ranks[rank * columns + column] = value;
            }
        }
    }
}

/// The median of n rows of `others` and of the first n + 1 rows of `sorted`, in one vector.
#[inline(always)]
fn merged_median<S: Simd>(
    simd: S,
    sorted: &[&[S::f32s]; CORE_HOPS + 1],
    others: &[&[S::f32s]],
    vector: usize,
) -> S::f32s {
    let mut candidates = [sorted[0][vector]; CORE_HOPS + 1];
    for (candidate, row) in candidates.iter_mut().zip(sorted) {
        *candidate = row[vector];
    }
    // Each value is inserted, and the least and the greatest are then dropped.
    for (done, row) in others.iter().enumerate() {
        for rank in 0..others.len() - done {
            candidates[rank] =
                simd.max_f32s(candidates[rank], simd.min_f32s(row[vector], candidates[rank + 1]));
        }
    }
    candidates[0]
}
