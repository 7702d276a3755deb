//! The Lead split: the singer or leading line, the drums, and the backing that is left.

pub(crate) mod centre;
pub(crate) mod features;
pub(crate) mod model;
mod network;

use trisect_dsp::fast_math::larger;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;

use self::centre::{Canceller, mid_and_side};
use self::features::{VIEWS, Views};
use self::model::{MAX_COLUMNS, Model};
use self::network::{Gains, Network};
use crate::drums::Drums;
use crate::engine::{Context, Engine};
use crate::front_end::Lengths;
use crate::geometry::Geometry;
use crate::output::Masks;
use crate::schedule::BIN_COST;
use crate::{Part, Settings};

pub(crate) struct Lead {
    model: &'static Model,
    drums: Drums,
    canceller: Canceller,
    views: Box<Views>,
    network: Network,
    lead: Gains,
    drum_shares: Aligned,
    masks: Masks,
    is_live: bool,
    /// Whether the network hears the frame in hand. If not, its last mask stands.
    is_heard: bool,
}

impl Lead {
    pub fn new(geometry: &Geometry, channels: usize, memory: &mut MedianMemory) -> Self {
        let model = Model::of(geometry.causal);
        // Above the columns, one gain serves the whole stereo image.
        let stereo_bins = if channels == 2 { geometry.bins().min(model.bins()) } else { 0 };
        Self {
            model,
            drums: Drums::new(geometry, channels, Lengths::usual(geometry), memory),
            canceller: Canceller::new(geometry, model.fine_bins()),
            views: Box::new([[0.0; MAX_COLUMNS]; VIEWS]),
            network: Network::new(model),
            lead: Gains {
                centre: Aligned::zeros(geometry.bins()),
                off_centre_extra: Aligned::zeros(stereo_bins),
            },
            drum_shares: Aligned::zeros(geometry.bins()),
            masks: Masks::correcting(geometry, channels, 1, stereo_bins),
            is_live: geometry.causal,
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
        let Self { model, drums, canceller, views, network, lead, .. } = self;
        if work.step(6 * BIN_COST * model.fine_bins()) {
            let spectra = drums.stft.spectra(0..drums.stft.channels());
            vectorize!(|_| canceller.update(spectra.newest()));
        }
        if self.is_heard {
            if work.step(36 * BIN_COST * model.columns()) {
                vectorize!(|_| features::describe(model, drums, canceller, views));
            }
            network.step(work, views, &drums.focus.features.inputs, lead);
        }
        if work.step(5 * BIN_COST * self.lead.centre.len()) {
            vectorize!(|_| self.write_masks());
        }
        context.output.add(work, &mut self.drums.stft, &self.masks.due, context.source.age);
    }

    #[inline(always)]
    fn write_masks(&mut self) {
        let ([first, second], is_live) = (&mut self.masks.due.shares[0], self.is_live);
        let masks = first.iter_mut().zip(&mut **second);
        for ((first, second), (&lead, drums)) in
            masks.zip(self.lead.centre.iter().zip(&*self.drum_shares))
        {
            // Where both networks claim a bin, the lead has it: they differ mostly on consonants.
            let drums = drums.min(larger(1.0 - lead, 0.0));
            (*first, *second) = if is_live { (drums, 1.0 - lead - drums) } else { (lead, drums) };
        }
        let spectra = self.drums.stft.spectra(0..self.drums.stft.channels());
        for (channel, corrections) in self.masks.due.corrections.iter_mut().enumerate() {
            corrections.iter_mut().for_each(Spectrum::clear);
            // What the lead does not take of the sound off centre stays in the backing.
            if let [left, right] = spectra.around_due(0) {
                let side_sign = if channel == 0 { 1.0 } else { -1.0 };
                let part_sign = if is_live { -1.0 } else { 1.0 };
                let Spectrum { re, im } = &mut corrections[usize::from(is_live)];
                let gains = self.canceller.leaks.iter().zip(&*self.lead.off_centre_extra);
                let bins = left.iter().zip(right.iter()).zip(gains);
                for ((re, im), ((left, right), (leak, extra))) in
                    re.iter_mut().zip(&mut **im).zip(bins)
                {
                    let [_, side] = mid_and_side(left, right);
                    let moved = (leak + side_sign) * side * (part_sign * extra);
                    (*re, *im) = (moved.re, moved.im);
                }
            }
            // The low-end filter moves sound from the backing to the drums.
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
        self.lead.centre.fill(0.0);
        self.lead.off_centre_extra.fill(0.0);
    }

    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context) {
        self.network.voice_only = [f32::from(settings.voice_only)];
        self.is_heard = self.model.hears(frame);
        if self.drums.focus.is_fresh() {
            self.network.reset();
            self.canceller.reset();
        }
        self.drums.begin();
        self.masks.begin(true, [true; 2]);
        if self.is_live {
            self.split(&mut Work::all(), context);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        if !self.is_live {
            self.split(work, context);
        } else if !self.is_heard {
            self.network.prepare(work, &self.drums.focus.features.inputs);
        }
        self.drums.prepare(work, context.memory);
    }

    fn last_frames(&mut self) -> (&mut Stft, &Masks) {
        (&mut self.drums.stft, &self.masks)
    }
}
