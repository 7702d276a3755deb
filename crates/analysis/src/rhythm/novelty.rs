//! The onset novelty function: log spectral flux of the mix and of its percussive part.
//!
//! The percussive part is resynthesised and transformed again, because the separator's hop is not
//! the analysers'. The network learned from exactly these bands.

use trisect_dsp::fast_math::ln;
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::largest;
use trisect_separation::{Layout, Part, Separator, Settings, Stems};

use crate::features::front_end::{Framer, HOP, RATE, middle};

pub const BANDS: usize = 32;
const WINDOW: usize = 512;
/// Bands are compressed as ln(1 + this × magnitude / the running peak).
const LOG_GAIN: f32 = 30.0;
/// The running peak's decay factor per frame.
const PEAK_KEEP: f32 = 0.998;
/// The weight of the percussive part's novelty. The mix's has a weight of one.
const PERCUSSIVE_WEIGHT: f32 = 0.4;
/// Each band's weight is this times that of the band below. Kicks and chords mark the beat; hi-hats
/// mark the off-beats.
const BAND_DECAY: f32 = 0.95;

pub struct Frame {
    pub novelty: f32,
    /// The mix's magnitude in bands from low to high.
    pub bands: [f32; BANDS],
    /// The same of its percussive part.
    pub percussive: [f32; BANDS],
    /// The running peak of the band magnitudes.
    pub peak: f32,
}

pub struct Novelty {
    separator: Separator,
    stems: Stems,
    /// For the mix and the percussive part: the samples, and the bands of the last two frames.
    framers: [Framer; 2],
    recent: [[[f32; BANDS]; 2]; 2],
    spectrum: HannSpectrum,
    /// Each band's first bin: one bin a band at first, then logarithmic.
    edges: [usize; BANDS + 1],
    peak: f32,
    /// The separator's output, less its delay, waiting to fill a hop.
    waiting: [Vec<f32>; 2],
    early: usize,
}

impl Novelty {
    pub fn new() -> Self {
        let mut settings = Settings::default();
        settings.time_s = 0.2;
        let separator =
            Separator::new(Layout::Plain { window: WINDOW, hop: WINDOW / 2 }, RATE, 1, settings)
                .expect("the analysis rate is in range");
        let edge = |band: usize| (6.0 * (1.123f32.powi(band as i32) - 1.0)) as usize;
        Self {
            early: separator.latency(),
            separator,
            stems: Stems::new(1, HOP),
            framers: [Framer::new(2), Framer::new(2)],
            recent: Default::default(),
            spectrum: HannSpectrum::new(WINDOW),
            edges: std::array::from_fn(|band| 1 + edge(band).max(band)),
            peak: 0.0,
            waiting: [(); 2].map(|()| Vec::with_capacity(2 * HOP)),
        }
    }

    pub fn push(&mut self, hop: &[f32; HOP]) -> Option<Frame> {
        self.separator.process(&[hop], &mut self.stems);
        let dropped = self.early.min(HOP);
        self.early -= dropped;
        self.waiting[0].extend(&self.stems.dry(0)[dropped..]);
        self.waiting[1].extend(&self.stems.part(Part::Percussive, 0)[dropped..]);
        if self.waiting[0].len() < HOP {
            return None;
        }
        let [Some(mix), Some(percussive)] = [0, 1].map(|signal| self.bands(signal)) else {
            return None;
        };
        self.peak = largest(mix).max(PEAK_KEEP * self.peak).max(1e-5);
        let novelty = self.rise(0, mix) + PERCUSSIVE_WEIGHT * self.rise(1, percussive);
        Some(Frame { novelty, bands: mix, percussive, peak: self.peak })
    }

    fn bands(&mut self, signal: usize) -> Option<[f32; BANDS]> {
        let is_due = self.framers[signal].push(&self.waiting[signal][..HOP], 1);
        self.waiting[signal].drain(..HOP);
        let magnitudes = self.spectrum.transform(middle(self.framers[signal].frame(), WINDOW));
        let band = |index: usize| {
            let bins = &magnitudes[self.edges[index]..self.edges[index + 1]];
            bins.iter().map(|bin| bin * bin).sum::<f32>().sqrt()
        };
        is_due.then(|| std::array::from_fn(band))
    }

    /// Spectral flux against the larger of the last two frames, which suppresses flutter.
    fn rise(&mut self, signal: usize, bands: [f32; BANDS]) -> f32 {
        let [older, last] = self.recent[signal];
        self.recent[signal] = [last, bands];
        let log = |magnitude: f32| ln(1.0 + LOG_GAIN * magnitude / self.peak);
        let mut rises = bands;
        for (rise, (older, last)) in rises.iter_mut().zip(older.iter().zip(last)) {
            *rise = (log(*rise) - log(older.max(last))).max(0.0);
        }
        rises.iter().rev().fold(0.0, |total, rise| BAND_DECAY * total + rise)
    }
}
