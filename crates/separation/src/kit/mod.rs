//! The Kit split: kick, snare and cymbals. Toms, claps and all else go with the snare.
//!
//! A factorisation gives soft masks over the bands, and a small network corrects them.
//! `training/kit/model.py` is its twin.

pub(crate) mod ears;
pub(crate) mod factors;

use pulp::{Simd, WithSimd};
use trisect_dsp::dense::Weights;
use trisect_dsp::fast_math::{exp, ln};
use trisect_dsp::simd::{Aligned, Isa};
use trisect_dsp::stft::{Stft, mean_power};

use self::ears::Ears;
use self::factors::Templates;
use crate::Settings;
use crate::bands::BANDS;
use crate::engine::{Engine, Outlets};
use crate::geometry::Geometry;
use crate::loudness::Row;
use crate::network::Recurrent;

pub(crate) const HIDDEN: usize = 128;
/// A drum that the factorisation gives none of a band starts from this share of it.
const LEAST_SHARE: f32 = 0.03;

pub(crate) struct Kit {
    stft: Stft,
    pub ears: Ears,
    network: Recurrent,
    /// A value for each bin: its energy, and then a mask.
    bins: Aligned,
    /// Of the kick and of the cymbals.
    outlets: Outlets,
    /// The samples that the parts wait after they are ready, to match the Shape split.
    delay: usize,
}

impl Kit {
    pub fn new(
        geometry: &Geometry,
        templates: &Templates,
        latency: usize,
        channels: usize,
    ) -> Self {
        let file = if geometry.causal { weights!("kit-live") } else { weights!("kit-studio") };
        let ears = Ears::new(geometry, templates);
        Self {
            stft: geometry.stft(channels),
            network: Recurrent::new(
                &mut Weights::new(file),
                [ears.inputs.len(), HIDDEN, 3 * BANDS],
            ),
            ears,
            bins: Aligned::zeros(geometry.bins()),
            outlets: Outlets::new(geometry, latency, channels),
            delay: latency - geometry.latency(),
        }
    }

    /// The kick's and the cymbals' shares of each band of the frame that is due.
    #[inline(always)]
    fn estimate<S: Simd>(&mut self, simd: S) -> [Row; 2] {
        let spectra = self.stft.spectra(0..self.outlets.channels());
        mean_power(spectra.newest(), self.ears.loudness.scale, &mut self.bins);
        if self.ears.loudness.is_fresh() {
            self.network.reset();
        }
        self.ears.push(simd, &self.bins);
        let corrections = self.network.step(simd, &self.ears.inputs);
        let mut odds = self.ears.shares;
        for (odds, correction) in odds.as_flattened_mut().iter_mut().zip(corrections) {
            *odds = exp((0.5 * ln(*odds + LEAST_SHARE) + correction).clamp(-15.0, 15.0));
        }
        let [mut kick, snare, mut cymbals] = odds;
        for band in 0..BANDS {
            let unit = 1.0 / (kick[band] + snare[band] + cymbals[band]);
            (kick[band], cymbals[band]) = (unit * kick[band], unit * cymbals[band]);
        }
        [kick, cymbals]
    }
}

impl WithSimd for &mut Kit {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (part, shares) in self.estimate(simd).iter().enumerate() {
            self.ears.bands.spread(shares, &mut self.bins);
            for (channel, ring) in self.outlets.part(part).enumerate() {
                ring.add(self.delay, self.stft.synthesise(channel, &self.bins, &[]));
            }
        }
    }
}

impl Engine for Kit {
    fn start(&mut self, position: i64) {
        self.stft.reset();
        self.stft.align(position);
        self.ears.loudness.reset();
        self.outlets.reset();
    }

    fn reach(&self) -> usize {
        self.stft.missing()
    }

    fn pass(
        &mut self,
        channel: usize,
        input: &[f32],
        dry: &[f32],
        parts: [&mut [f32]; 2],
        _: &Settings,
    ) {
        self.stft.inlet(channel, input.len()).copy_from_slice(input);
        let [snare, cymbals] = parts;
        self.outlets.take_with_rest(channel, input, dry, cymbals, snare);
    }

    fn advance(&mut self, len: usize, _: &Settings) {
        if self.stft.advance(len) {
            Isa::best().run(self);
        }
    }
}
