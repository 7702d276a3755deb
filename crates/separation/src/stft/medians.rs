//! The magnitudes of a stream of frames, and their medians along time and along frequency.

use trisect_dsp::history::History;
use trisect_dsp::median::{FrequencyMedian, MedianMemory, Resize, TimeMedian};
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::simd::{Aligned, MAX_LANES};
use trisect_dsp::spectrum::{Spectrum, mean_power};
use trisect_dsp::stft::Framing;
use trisect_dsp::vectorize;

use crate::{Layout, Settings};

/// Added to magnitudes before dividing, so that silence has a ratio of one. It is about 260 dB
/// under a full-scale tone.
pub(crate) const MAGNITUDE_FLOOR: f32 = 1e-11;
/// Bins above this have no medians, and follow the shares just under it. It is the top of hearing
/// and of the networks' bands, and enough more for the median along frequency there.
const HIGHEST_HZ: f32 = 20_400.0;
/// The frames before the one that is due whose magnitudes are read, in Live and in Studio.
const LIVE_PAST: usize = 8;
const STUDIO_PAST: usize = 4;

/// The sizes of a frame's medians.
#[derive(Clone, Copy)]
pub(crate) struct Lengths {
    /// Of the window along time.
    pub frames: usize,
    /// Of the window along frequency.
    pub across: usize,
}

impl Lengths {
    pub fn new(framing: &Framing, settings: &Settings) -> Self {
        // Without the allowance, rounding would add a step to a length that is an exact multiple.
        let steps_covering = |length: f32, step: f32| (length / step - 1e-3).ceil() as usize;
        Self {
            frames: steps_covering(settings.time_s, framing.hop_s()) | 1,
            across: steps_covering(settings.frequency_hz, framing.bin_hz()).min(framing.bins()) | 1,
        }
    }

    /// The most that any settings can ask of this layout.
    pub fn longest(layout: Layout, framing: &Framing) -> Self {
        let (time_s, frequency_hz) = (*Settings::TIME_S.end(), *Settings::FREQUENCY_HZ.end());
        let most = Self::new(framing, &Settings { time_s, frequency_hz, ..Settings::default() });
        if layout.is_textbook() { Self { frames: 2 * framing.lookahead + 1, ..most } } else { most }
    }
}

pub(crate) struct Medians {
    /// Each bin is the root mean square over the channels, which no phase between them can cancel.
    magnitudes: History<Aligned>,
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
            magnitudes: History::new(past + 1 + lookahead, Aligned::zeros(bins)),
            lookahead,
            lengths: longest,
            bins: filtered,
            along_time: TimeMedian::new(filtered, longest.frames, lookahead, memory),
            resize,
            along_frequency: FrequencyMedian::new(bins, longest.across),
            harmonic: Aligned::zeros(bins),
            percussive: Aligned::zeros(bins),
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
        self.magnitudes.copy_from(&other.magnitudes, |ours, theirs| ours.copy_from_slice(theirs));
        self.along_time.fork_from(&other.along_time, memory);
        self.is_next_ready = false;
    }

    /// Comes before each [`Self::update`].
    pub fn begin(&mut self, lengths: Lengths) {
        let is_same = lengths.across == self.lengths.across;
        self.was_ready = std::mem::take(&mut self.is_next_ready) && is_same;
        self.along_time.begin(lengths.frames, self.resize);
        self.lengths = lengths;
    }

    /// Takes each channel's newest spectrum.
    pub fn update(&mut self, work: &mut Work, spectra: &[Spectrum], memory: &mut MedianMemory) {
        let width = self.width();
        work.step(BIN_COST * width * spectra.len() + TimeMedian::cost(width), || {
            let newest = &mut self.magnitudes.advance()[..width];
            vectorize!(|_| Self::measure(spectra, newest));
            self.along_time.push(memory, newest, &mut self.harmonic);
        });
        if !self.was_ready {
            self.filter_across(work, 0);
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
        let frame = &self.magnitudes.get(self.age(later))[..self.bins];
        self.along_frequency.run(work, frame, self.lengths.across, &mut self.percussive)
    }

    /// Writes each bin's root mean square over the channels.
    #[inline(always)]
    pub fn measure(spectra: &[Spectrum], magnitudes: &mut [f32]) {
        mean_power(spectra.iter(), 1.0, magnitudes);
        magnitudes.iter_mut().for_each(|power| *power = power.sqrt());
    }

    /// The bins that have medians, padded to whole vectors. All the slices here have this length.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.bins.next_multiple_of(MAX_LANES)
    }

    /// The magnitudes of the frame that is so many frames later than the one due.
    #[inline(always)]
    pub fn around_due(&self, later: isize) -> &[f32] {
        &self.magnitudes.get(self.age(later))[..self.width()]
    }

    /// Those of the frame just completed.
    #[inline(always)]
    pub fn newest(&self) -> &[f32] {
        self.around_due(self.lookahead as isize)
    }

    /// The medians of the frame that is due: along time, and along frequency.
    #[inline(always)]
    pub fn both(&self) -> [&[f32]; 2] {
        [&self.harmonic[..self.width()], &self.percussive[..self.width()]]
    }

    /// The same to write to, after the magnitudes of that frame.
    #[inline(always)]
    pub fn both_mut(&mut self) -> (&[f32], &mut [f32], &mut [f32]) {
        let (due, width) = (self.magnitudes.get(self.lookahead), self.width());
        (&due[..width], &mut self.harmonic[..width], &mut self.percussive[..width])
    }

    #[inline(always)]
    fn age(&self, later: isize) -> usize {
        self.lookahead.wrapping_add_signed(-later)
    }
}
