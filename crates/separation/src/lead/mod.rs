//! The Lead split: the singer or leading line, the drums, and the backing that is left.

pub(crate) mod model;
mod network;
pub(crate) mod views;

use pulp::{Simd, WithSimd};
use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::{Aligned, Isa};
use trisect_dsp::stft::Stft;

use self::model::{MAX_BINS, Model};
use self::network::Network;
use self::views::{VIEWS, Views};
use crate::drums::Drums;
use crate::engine::{Engine, Outlets};
use crate::focus;
use crate::geometry::Geometry;
use crate::{Settings, SoundVersion};

pub(crate) struct Lead {
    pub model: &'static Model,
    stft: Stft,
    pub drums: Drums,
    pub views: Box<Views>,
    network: Network,
    /// The lead's gain in each bin.
    mask: Aligned,
    version: SoundVersion,
    hop: usize,
    /// The frames that the mask has stood for.
    age: usize,
    /// Of the lead and of the drums.
    outlets: Outlets,
    /// The samples that the parts wait after they are ready, to match the Shape split.
    delay: usize,
}

impl Lead {
    pub fn new(geometry: &Geometry, latency: usize, channels: usize) -> Self {
        let (model, family) = match geometry.causal {
            true => (&model::LIVE, &focus::model::LIVE),
            false => (&model::STUDIO, &focus::model::STUDIO),
        };
        let drums = Drums::new(family, geometry);
        Self {
            model,
            stft: geometry.stft(channels),
            network: Network::new(model, drums.focus.features.inputs.len()),
            drums,
            views: Box::new([[0.0; MAX_BINS]; VIEWS]),
            mask: Aligned::zeros(geometry.bins()),
            version: SoundVersion::default(),
            hop: geometry.hop,
            age: 0,
            outlets: Outlets::new(geometry, latency, channels),
            delay: latency - geometry.latency(),
        }
    }

    /// Works out the masks of the frame that is due.
    #[inline(always)]
    fn estimate<S: Simd>(&mut self, simd: S) {
        let spectra = self.stft.spectra(0..self.outlets.channels());
        if self.drums.focus.features.loudness.is_fresh() {
            self.network.reset();
        }
        self.drums.observe(simd, &spectra);
        if self.age == 0 {
            let features = &self.drums.focus.features;
            views::look(self.model, self.version, &spectra, &self.drums, &mut self.views);
            let mut low = [0.0; MAX_BINS];
            self.network.step(simd, &self.views, &features.inputs, &mut low);
            features.bands.spread(&self.network.band_shares, &mut self.mask);
            let count = self.model.bins().min(self.mask.len());
            self.mask[..count].copy_from_slice(&low[..count]);
        }
        self.age = (self.age + 1) % self.model.every;
        // Where both networks claim a bin, the lead has it: they differ mostly on consonants.
        for (drums, lead) in self.drums.shares.iter_mut().zip(&*self.mask) {
            *drums = drums.min(larger(1.0 - lead, 0.0));
        }
    }
}

impl WithSimd for &mut Lead {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.estimate(simd);
        let channels = self.outlets.channels();
        for channel in 0..channels {
            let taps = self.drums.focus.filter(&self.stft.spectra(0..channels), channel, 1.0);
            let [lead, drums] = self.outlets.rings(channel);
            lead.add(self.delay, self.stft.synthesise(channel, &self.mask, &[]));
            drums.add(self.delay, self.stft.synthesise(channel, &self.drums.shares, &taps));
        }
    }
}

impl Engine for Lead {
    fn start(&mut self, position: i64) {
        self.stft.reset();
        self.stft.align(position);
        self.drums.reset();
        self.outlets.reset();
        self.mask.fill(0.0);
        self.age =
            position.div_euclid(self.hop as i64).rem_euclid(self.model.every as i64) as usize;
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
        let [drums, backing] = parts;
        self.outlets.take_with_rest(channel, input, dry, drums, backing);
    }

    fn advance(&mut self, len: usize, settings: &Settings) {
        self.version = settings.version();
        if self.stft.advance(len) {
            Isa::best().run(self);
        }
    }
}
