//! The magnitudes of a stream of frames, and their medians along time and along frequency.

use trisect_dsp::median::{FrequencyMedian, MedianMemory, Resize, TimeMedian, median_of_rows};
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::simd::{Aligned, MAX_LANES};
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Framing;
use trisect_dsp::vectorize;

use super::magnitudes::Magnitudes;
use crate::{Layout, Settings};

/// Bins above this have no medians, and follow the shares just under it. It is the top of hearing
/// and of the networks' bands, and enough more for the median along frequency there.
const HIGHEST_HZ: f32 = 20_400.0;
/// The frames before the one that is due whose magnitudes are read, in Live and in Studio.
const LIVE_PAST: usize = 8;
const STUDIO_PAST: usize = 4;
/// Up to this length, the step between two odd lengths is too large for a knob. So the median is
/// blended with that of the length below, which the frames that are kept suffice for.
const SHORT: usize = 11;
/// An axis is finely resolved if its default length has more steps than this.
const FINE_AXIS: f32 = 15.0;

/// The sizes of a frame's medians.
#[derive(Clone, Copy)]
pub(crate) struct Lengths {
    /// Of the window along time.
    pub frames: usize,
    /// Of the window along frequency.
    pub across: usize,
    /// For each, how far the length that was asked for lies towards the odd one below, from 0 to 1.
    shortfalls: [f32; 2],
}

impl Lengths {
    pub fn new(framing: &Framing, settings: &Settings) -> Self {
        let exact = |settings: &Settings| {
            [settings.time_s / framing.hop_s(), settings.frequency_hz / framing.bin_hz()]
        };
        let (asked, usual) = (exact(settings), exact(&Settings::default()));
        // Without the allowance, rounding would add a step to a length that is an exact multiple.
        let covering = asked.map(|steps| (steps - 1e-3).ceil() as usize);
        let lengths = [covering[0] | 1, covering[1].min(framing.bins()) | 1];
        // Each of Studio's passes does this for the axis that it resolves well.
        let shortfalls = [0, 1].map(|axis| {
            let is_short = (3..=SHORT).contains(&lengths[axis]) && usual[axis] > FINE_AXIS;
            if is_short { (0.5 * (lengths[axis] as f32 - asked[axis])).max(0.0) } else { 0.0 }
        });
        Self { frames: lengths[0], across: lengths[1], shortfalls }
    }

    /// The most that any settings can ask of this layout.
    pub fn longest(layout: Layout, framing: &Framing) -> Self {
        let (time_s, frequency_hz) = (*Settings::TIME_S.end(), *Settings::FREQUENCY_HZ.end());
        let most = Self::new(framing, &Settings { time_s, frequency_hz, ..Settings::default() });
        if layout.is_textbook() { Self { frames: 2 * framing.lookahead + 1, ..most } } else { most }
    }
}

pub(crate) struct Medians {
    pub magnitudes: Magnitudes,
    lookahead: usize,
    lengths: Lengths,
    /// The bins, from 0 Hz up, that have medians.
    bins: usize,
    along_time: TimeMedian,
    resize: Resize,
    along_frequency: FrequencyMedian,
    /// The two medians of each bin of the frame that is due.
    harmonic: Aligned,
    percussive: Aligned,
    /// A median of the odd length below.
    shorter: Aligned,
    /// Whether `percussive` has been found ahead of the next frame, and ahead of this one.
    is_next_ready: bool,
    was_ready: bool,
}

impl Medians {
    /// For windows up to the `longest`.
    pub fn new(
        layout: Layout,
        framing: &Framing,
        longest: Lengths,
        memory: &mut MedianMemory,
    ) -> Self {
        let (bins, lookahead) = (framing.bins(), framing.lookahead);
        let audible = ((HIGHEST_HZ / framing.bin_hz()) as usize + 1).next_multiple_of(MAX_LANES);
        let (past, filtered, resize) = match layout {
            Layout::Live => (LIVE_PAST, audible.min(bins), Resize::InTurn),
            Layout::Studio => (STUDIO_PAST, audible.min(bins), Resize::InTurn),
            // It may look thousands of frames ahead, but never back.
            Layout::Plain { .. } => (0, bins, Resize::EveryHop),
        };
        Self {
            magnitudes: Magnitudes::new(filtered, past, lookahead),
            lookahead,
            lengths: longest,
            bins: filtered,
            along_time: TimeMedian::new(filtered, longest.frames, lookahead, memory),
            resize,
            along_frequency: FrequencyMedian::new(bins, longest.across),
            harmonic: Aligned::zeros(bins),
            percussive: Aligned::zeros(bins),
            shorter: Aligned::zeros(bins),
            is_next_ready: false,
            was_ready: false,
        }
    }

    pub fn reset(&mut self) {
        self.magnitudes.reset();
        self.along_time.reset();
        self.is_next_ready = false;
    }

    /// Starts from the past of medians of the same shape. Both must then be given every frame.
    pub fn fork_from(&mut self, other: &Self, memory: &mut MedianMemory) {
        self.magnitudes.copy_from(&other.magnitudes);
        self.along_time.fork_from(&other.along_time, memory);
        self.is_next_ready = false;
    }

    /// Comes before each [`Self::update`]. Medians may be asked for in `only` the lowest bins.
    pub fn begin(&mut self, lengths: Lengths, only: Option<usize>) {
        let needed = only.unwrap_or(self.width());
        let is_same = (lengths.across, needed) == (self.lengths.across, self.along_time.needed);
        self.along_time.needed = needed;
        self.was_ready = std::mem::take(&mut self.is_next_ready) && is_same;
        self.along_time.begin(lengths.frames, self.resize);
        self.lengths = lengths;
    }

    /// Takes each channel's newest spectrum.
    pub fn update(&mut self, work: &mut Work, spectra: &[Spectrum], memory: &mut MedianMemory) {
        let width = self.width();
        work.step(BIN_COST * width * spectra.len() + TimeMedian::cost(width), || {
            vectorize!(|_| self.magnitudes.push(spectra));
            self.along_time.push(memory, self.magnitudes.newest(), &mut self.harmonic);
        });
        if !self.was_ready {
            self.filter_across(work, 0);
        }
        if self.resize == Resize::InTurn {
            self.blend_with_shorter(work);
        }
    }

    fn blend_with_shorter(&mut self, work: &mut Work) {
        let Lengths { frames, across, shortfalls } = self.lengths;
        let (width, read) = (self.along_time.needed, self.read_across());
        let Self { magnitudes, shorter, harmonic, percussive, lookahead, .. } = self;
        if shortfalls[0] > 0.0 {
            work.step(BIN_COST * width * frames * frames / 4, || {
                let latest = (frames / 2 - 1).min(*lookahead) as isize;
                let rows: [&[f32]; SHORT - 2] = std::array::from_fn(|row| {
                    magnitudes.around_due(latest - row.min(frames - 3) as isize)
                });
                vectorize!(|simd| median_of_rows(simd, &rows[..frames - 2], &mut shorter[..width]));
                blend(harmonic, &shorter[..width], shortfalls[0]);
            });
        }
        if shortfalls[1] > 0.0 {
            let frame = &magnitudes.around_due(0)[..read];
            self.along_frequency.run(work, frame, across - 2, shorter);
            work.step(BIN_COST * width, || blend(percussive, &shorter[..width], shortfalls[1]));
        }
    }

    /// Does what can be done for the next frame. It writes over the percussive median.
    pub fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        self.along_time.prepare(work, memory);
        if self.lookahead > 0 {
            self.is_next_ready |= self.filter_across(work, 1);
        }
    }

    /// Filters the frame that is so many later than the one due. Returns whether that was done now.
    fn filter_across(&mut self, work: &mut Work, later: isize) -> bool {
        let frame = &self.magnitudes.around_due(later)[..self.read_across()];
        self.along_frequency.run(work, frame, self.lengths.across, &mut self.percussive)
    }

    /// The bins that the needed medians along frequency read.
    fn read_across(&self) -> usize {
        (self.along_time.needed + self.lengths.across / 2).max(self.lengths.across).min(self.bins)
    }

    /// The bins that can have medians, padded to whole vectors. Magnitudes have this length.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.bins.next_multiple_of(MAX_LANES)
    }

    /// The magnitudes of the frame that is so many frames later than the one due.
    #[inline(always)]
    pub fn around_due(&self, later: isize) -> &[f32] {
        self.magnitudes.around_due(later)
    }

    /// Those of the frame just completed.
    #[inline(always)]
    pub fn newest(&self) -> &[f32] {
        self.magnitudes.newest()
    }

    /// The needed medians of the frame that is due: along time, and along frequency.
    #[inline(always)]
    pub fn both(&self) -> [&[f32]; 2] {
        [&self.harmonic[..self.along_time.needed], &self.percussive[..self.along_time.needed]]
    }

    /// The same to write to, after the magnitudes of that frame.
    #[inline(always)]
    pub fn both_mut(&mut self) -> (&[f32], &mut [f32], &mut [f32]) {
        let (due, width) = (self.magnitudes.around_due(0), self.along_time.needed);
        (&due[..width], &mut self.harmonic[..width], &mut self.percussive[..width])
    }
}

fn blend(medians: &mut [f32], others: &[f32], share: f32) {
    vectorize!(|_| for (median, other) in medians.iter_mut().zip(others) {
        *median += share * (other - *median);
    });
}
