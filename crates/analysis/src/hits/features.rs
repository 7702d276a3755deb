//! The hit network's inputs for a frame: rows of bands, none of which depends on the input's level.

use pulp::Simd;
use trisect_dsp::bands::{BANDS, Bands};
use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::history::History;
use trisect_dsp::loudness::{Loudness, Row};
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::mean_power;
use trisect_dsp::stft::{Framing, Spectra};

/// The top of the training audio. Leaving out what lies above makes every sample rate sound alike.
const HIGHEST_HZ: f32 = 15_500.0;
/// A bin this far under the running level (80 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-8;
/// The lag, in frames, of the flux and of the phase prediction.
pub(super) const STEP: usize = 2;
/// The time constant of each band's mean floor.
const MEAN_S: f32 = 0.6;
/// Longer than the gaps between hits, in which a level that followed would make hits of faint sounds.
const DROP_PATIENCE_S: f32 = 2.0;

pub(crate) struct HitFeatures {
    bands: Bands,
    /// One over the bins in each band.
    band_scales: Row,
    pub loudness: Loudness,
    /// The bins that are read.
    count: usize,
    powers: History<Aligned>,
    scratch: Aligned,
    /// Each band's *floor* is the mean of its bins' log powers. A hit fills the gaps between other
    /// sounds' partials, so it shows there even when it adds little energy.
    floors: Row,
    mean_floors: Row,
    mean_rate: f32,
    /// Each is scaled to about unit variance. For each band:
    /// 0. its log energy
    /// 1. the change in its log energy
    /// 2. how far its log energy lies over its floor
    /// 3. the change in its floor
    /// 4. its spectral flux, as a share of its energy
    /// 5. its complex-domain novelty, as a share of its energy
    /// 6. its floor against the running mean of its floor
    pub rows: [Row; 7],
}

impl HitFeatures {
    pub fn new(framing: &Framing) -> Self {
        let (bands, mut scratch) = (Bands::new(framing), Aligned::zeros(framing.bins()));
        let count = framing.bins().min((HIGHEST_HZ / framing.bin_hz()) as usize);
        let powers = History::new(STEP + 1, scratch.clone());
        scratch[..count].fill(1.0);
        Self {
            band_scales: bands.pool(pulp::Scalar, &scratch).map(|bins| 1.0 / bins.max(1e-3)),
            bands,
            loudness: Loudness::new(framing, DROP_PATIENCE_S),
            count,
            powers,
            scratch,
            floors: [0.0; BANDS],
            mean_floors: [0.0; BANDS],
            mean_rate: framing.hop_s() / MEAN_S,
            rows: [[0.0; BANDS]; 7],
        }
    }

    pub fn reset(&mut self) {
        self.loudness.reset();
        self.powers.reset();
    }

    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, spectra: &Spectra) {
        if self.loudness.is_fresh() {
            self.loudness.energies.fill([0.0; BANDS]);
            (self.floors, self.mean_floors) = ([0.0; BANDS], [0.0; BANDS]);
        }
        let powers = &mut self.powers.advance()[..self.count];
        mean_power(spectra.newest().iter(), self.loudness.scale, powers);
        self.loudness.push(self.bands.pool(simd, self.powers.get(0)));
        self.loudness.describe(&mut self.rows, &mut []);

        let unit = 1.0 / self.loudness.level();
        self.describe_floors(simd, unit / EMPTY_BIN);
        let (rises, errors) = (self.spectral_flux(simd), self.complex_novelty(simd, spectra, unit));
        for band in 0..BANDS {
            let energy = unit * self.loudness.energies[1][band] + EMPTY_BIN;
            self.rows[4][band] = 4.0 * (unit * rises[band] / energy).sqrt() - 1.0;
            self.rows[5][band] = (0.7 * ln(errors[band] / energy + 0.01) + 0.7).min(3.0);
        }
    }

    /// `unit` makes the power of an empty bin one.
    #[inline(always)]
    fn describe_floors<S: Simd>(&mut self, simd: S, unit: f32) {
        for (log, power) in self.scratch[..self.count].iter_mut().zip(&**self.powers.get(0)) {
            *log = ln(1.0 + unit * power);
        }
        let (logs, energies) = (self.bands.pool(simd, &self.scratch), self.loudness.energies[1]);
        for band in 0..BANDS {
            let floor = logs[band] * self.band_scales[band];
            let mean = ln(1.0 + unit * energies[band] * self.band_scales[band]);
            self.rows[2][band] = 1.5 * (mean - floor) - 0.7;
            self.rows[3][band] = (1.5 * (floor - self.floors[band])).clamp(-6.0, 6.0);
            self.floors[band] = floor;
            // The offset keeps an empty band from decaying into denormals.
            self.mean_floors[band] += self.mean_rate * (floor - self.mean_floors[band] + 1e-9);
            self.rows[6][band] = (0.5 * (floor - self.mean_floors[band])).clamp(-5.0, 5.0);
        }
    }

    /// Spectral flux against the largest of three earlier bins, so that vibrato does not count
    /// (SuperFlux: Böck and Widmer, DAFx 2013).
    #[inline(always)]
    fn spectral_flux<S: Simd>(&mut self, simd: S) -> Row {
        let (powers, before) = (self.powers.get(0), self.powers.get(STEP));
        let around = before.iter().zip(&before[1..]).zip(&before[2..]);
        let bins = self.scratch[1..self.count].iter_mut().zip(&powers[1..]);
        for ((rise, power), ((below, own), above)) in bins.zip(around) {
            *rise = larger(power - larger(larger(*below, *own), *above), 0.0);
        }
        self.scratch[0] = 0.0;
        self.bands.pool(simd, &self.scratch)
    }

    /// The energy by which the bins differ from tones that keep their level and frequency, times
    /// `unit` (complex-domain novelty: Bello and others, 2004).
    #[inline(always)]
    fn complex_novelty<S: Simd>(&mut self, simd: S, spectra: &Spectra, unit: f32) -> Row {
        let (errors, scale) = (&mut self.scratch[..self.count], self.loudness.scale * unit.sqrt());
        let [now, last, first] =
            [0, -1, -2].map(|steps| &spectra.around_due(steps * STEP as isize)[0]);
        let bins = now.iter().zip(last.iter()).zip(first.iter());
        for (error, ((now, last), first)) in errors.iter_mut().zip(bins) {
            let (now, last) = (now * scale, last * scale);
            let turn = last * (first * scale).conj();
            let predicted = last * turn * (1.0 / (turn.norm_sqr() + 1e-18).sqrt());
            *error = (now - predicted).norm_sqr();
        }
        self.bands.pool(simd, &self.scratch)
    }
}
