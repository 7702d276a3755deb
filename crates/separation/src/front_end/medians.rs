//! The magnitudes of a stream of frames, and their medians along time and along frequency.

use trisect_dsp::history::History;
use trisect_dsp::median::{FrequencyMedian, MedianMemory, Resize, TimeMedian};
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::{Aligned, MAX_LANES};
use trisect_dsp::spectrum::{Spectrum, mean_power};
use trisect_dsp::vectorize;

use crate::Settings;
use crate::geometry::Geometry;
use crate::schedule::BIN_COST;

/// Added to magnitudes before dividing, so that silence has a ratio of one. It is about 260 dB
/// under a full-scale tone.
pub(crate) const MAGNITUDE_FLOOR: f32 = 1e-11;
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
    pub fn new(geometry: &Geometry, settings: &Settings) -> Self {
        Self {
            frames: geometry.frames(settings.time_s),
            across: geometry.bins_across(settings.frequency_hz),
        }
    }

    /// Those of the default settings.
    pub fn usual(geometry: &Geometry) -> Self {
        Self::new(geometry, &Settings::default())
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
    pub fn new(geometry: &Geometry, longest: Lengths, memory: &mut MedianMemory) -> Self {
        let (bins, lookahead) = (geometry.bins(), geometry.lookahead);
        // The plain layout may look thousands of frames ahead, but never back.
        let past = match geometry {
            Geometry { is_textbook: true, .. } => 0,
            Geometry { causal: true, .. } => LIVE_PAST,
            _ => STUDIO_PAST,
        };
        let audible = geometry.audible_bins();
        Self {
            magnitudes: History::new(past + 1 + lookahead, Aligned::zeros(bins)),
            lookahead,
            lengths: longest,
            bins: audible,
            along_time: TimeMedian::new(audible, longest.frames, lookahead, memory),
            resize: if geometry.is_textbook { Resize::EveryHop } else { Resize::InTurn },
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
        if work.step(BIN_COST * width * spectra.len() + TimeMedian::cost(width)) {
            let newest = &mut self.magnitudes.advance()[..width];
            vectorize!(|_| Self::measure(spectra, newest));
            self.along_time.push(memory, newest, &mut self.harmonic);
        }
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
        mean_power(spectra, 1.0, magnitudes);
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
