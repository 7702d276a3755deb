//! The Lead split: the singer or leading line, the drums, and the backing that is left.

pub(crate) mod features;
mod model;
mod network;

use trisect_dsp::fast_math::larger;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;

use self::features::{VIEWS, Views};
use self::model::{MAX_BINS, Model};
use self::network::Network;
use crate::drums::Drums;
use crate::engine::{Context, Engine};
use crate::geometry::Geometry;
use crate::output::Masks;
use crate::schedule::BIN_COST;
use crate::{Part, Settings, SoundVersion};

pub(crate) struct Lead {
    pub model: &'static Model,
    pub drums: Drums,
    pub views: Box<Views>,
    network: Network,
    /// The lead's gain in each bin, and the drums' share.
    lead: Aligned,
    drum_shares: Aligned,
    masks: Masks,
    is_live: bool,
    version: SoundVersion,
    /// Whether the network hears the frame in hand. If not, its last mask stands.
    pub is_heard: bool,
}

impl Lead {
    pub fn new(geometry: &Geometry, channels: usize, memory: &mut MedianMemory) -> Self {
        let model = if geometry.causal { &model::LIVE } else { &model::STUDIO };
        Self {
            model,
            drums: Drums::new(geometry, channels, memory),
            views: Box::new([[0.0; MAX_BINS]; VIEWS]),
            network: Network::new(model),
            lead: Aligned::zeros(geometry.bins()),
            drum_shares: Aligned::zeros(geometry.bins()),
            masks: Masks::new(geometry, channels, 1),
            is_live: geometry.causal,
            version: SoundVersion::default(),
            is_heard: false,
        }
    }

    /// The parts that it masks. Studio limits the lead and the drums, and Live's can be blended.
    pub fn parts(geometry: &Geometry) -> [Part; 2] {
        if geometry.causal {
            [Part::Percussive, Part::Residual]
        } else {
            [Part::Harmonic, Part::Percussive]
        }
    }

    fn split(&mut self, work: &mut Work, context: &mut Context) {
        self.drums.estimate(work, context.source, context.memory, &mut self.drum_shares);
        if self.is_heard {
            let Self { model, drums, views, network, lead, .. } = self;
            if work.step(28 * BIN_COST * model.bins()) {
                vectorize!(|_| features::describe(model, self.version, drums, views));
            }
            network.step(work, views, &drums.focus.features, lead);
        }
        if work.step(3 * BIN_COST * self.lead.len()) {
            vectorize!(|_| self.write_masks());
        }
        context.output.add(work, &mut self.drums.stft, &self.masks.due, context.source.age);
    }

    #[inline(always)]
    fn write_masks(&mut self) {
        let ([first, second], is_live) = (&mut self.masks.due.shares[0], self.is_live);
        let masks = first.iter_mut().zip(&mut **second);
        for ((first, second), (&lead, drums)) in masks.zip(self.lead.iter().zip(&*self.drum_shares))
        {
            // Where both networks claim a bin, the lead has it: they differ mostly on consonants.
            let drums = drums.min(larger(1.0 - lead, 0.0));
            (*first, *second) = if is_live { (drums, 1.0 - lead - drums) } else { (lead, drums) };
        }
        // The low-end filter moves sound from the backing to the drums.
        for (channel, corrections) in self.masks.due.corrections.iter_mut().enumerate() {
            corrections.iter_mut().for_each(Spectrum::clear);
            if is_live {
                self.drums.focus.add_filtered(channel, 1.0, &mut corrections[0]);
            }
            self.drums.focus.add_filtered(
                channel,
                if is_live { -1.0 } else { 1.0 },
                &mut corrections[1],
            );
        }
    }
}

impl Engine for Lead {
    fn reset(&mut self) {
        self.drums.reset();
        self.masks.reset();
        self.lead.fill(0.0);
    }

    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context) {
        self.version = settings.version();
        self.is_heard = frame.wrapping_sub(1).rem_euclid(self.model.every as i64) == 0;
        if self.drums.focus.is_fresh() {
            self.network.reset();
        }
        self.drums.begin(self.drums.geometry.judged_bins(self.version));
        self.masks.begin(true, [true; 2]);
        if self.is_live {
            self.split(&mut Work::all(), context);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        if !self.is_live {
            self.split(work, context);
        } else if !self.is_heard {
            self.network.prepare(work);
        }
        self.drums.prepare(work, context.memory);
    }

    fn last_frames(&mut self) -> (&mut Stft, &Masks) {
        (&mut self.drums.stft, &self.masks)
    }
}
