//! The Lead split: the singer or leading line, the drums, and the backing that is left.

pub(crate) mod centre;
pub(crate) mod features;
pub(crate) mod model;
mod network;

use trisect_dsp::fast_math::{larger, sigmoid};
use trisect_dsp::median::MedianMemory;
use trisect_dsp::numbers::dot;
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Framing, Spectra};
use trisect_dsp::vectorize;

use self::centre::{Canceller, mid_and_side};
use self::features::{Frame, VIEWS, Views};
use self::model::{MAX_COLUMNS, Model};
use self::network::Network;
use super::drums::Focus;
use super::masker::Masker;
use super::masks::{Masks, extend_upwards};
use crate::stft::{Lengths, Medians};
use crate::{Layout, Settings};

/// A channel with less than this share of the power (-20 dB) gets less of the correction.
const FAINT_CHANNEL: f32 = 0.01;

pub(crate) struct Lead {
    model: &'static Model,
    /// Its medians have the default lengths, whatever the settings.
    lengths: Lengths,
    medians: Medians,
    drums: Focus,
    canceller: Canceller,
    views: Box<Views>,
    network: Network,
    masks: Masks,
    is_live: bool,
    /// Whether the network runs on this frame. If not, its last gains stand.
    runs_network: bool,
}

impl Lead {
    pub fn new(
        layout: Layout,
        framing: &Framing,
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let (model, lengths) =
            (Model::of(framing.is_live), Lengths::new(framing, &Settings::default()));
        // Above the columns, one gain serves the whole stereo image.
        let stereo_bins = if channels == 2 { framing.bins().min(model.bins()) } else { 0 };
        Self {
            model,
            lengths,
            medians: Medians::new(layout, framing, lengths, memory),
            drums: Focus::new(framing, channels),
            canceller: Canceller::new(framing, model.fine_bins()),
            views: Box::new([[0.0; MAX_COLUMNS]; VIEWS]),
            network: Network::new(model, framing.bins(), stereo_bins),
            masks: Masks::new(framing, channels, 1, stereo_bins),
            is_live: framing.is_live,
            runs_network: false,
        }
    }

    #[inline(always)]
    fn write_masks(&mut self, spectra: &Spectra) {
        let width = self.medians.width();
        let [leads, drums] = &mut self.masks.shares[0];
        leads.copy_from_slice(&self.network.gains.centre);
        for (share, &logit) in drums.iter_mut().zip(&self.drums.logits[..width]) {
            *share = sigmoid(logit);
        }
        extend_upwards(drums, width);
        // Where both networks claim a bin, the lead has it: they differ mostly on consonants.
        for (drums, lead) in drums.iter_mut().zip(&**leads) {
            *drums = drums.min(larger(1.0 - lead, 0.0));
        }
        let allowances = allowances(spectra.around_due(0), self.model.fine_bins());
        for (channel, corrections) in self.masks.corrections.iter_mut().enumerate() {
            corrections.iter_mut().for_each(Spectrum::clear);
            // What the lead does not take of the sound off centre stays in the backing.
            if let [left, right] = spectra.around_due(0) {
                let side_sign = if channel == 0 { 1.0 } else { -1.0 };
                let Spectrum { re, im } = &mut corrections[0];
                let gains = self.canceller.leaks.iter().zip(&*self.network.gains.off_centre_extra);
                let bins = left.iter().zip(right.iter()).zip(gains);
                for ((re, im), ((left, right), (leak, extra))) in
                    re.iter_mut().zip(&mut **im).zip(bins)
                {
                    let [_, side] = mid_and_side(left, right);
                    let moved = (leak + side_sign) * side * (extra * allowances[channel]);
                    (*re, *im) = (moved.re, moved.im);
                }
            }
            // The low-end filter moves sound from the backing to the drums.
            self.drums.add_filtered(channel, 1.0, &mut corrections[1]);
        }
    }
}

/// How much of the correction for the sound off centre each channel may get, judged by its lowest
/// `bins`. That is made from both channels, and would put sound into one that is silent.
#[inline(always)]
fn allowances(channels: &[Spectrum], bins: usize) -> [f32; 2] {
    let [left, right] = channels else { return [1.0; 2] };
    let energy = |own: &Spectrum| {
        let [re, im] = [&own.re, &own.im].map(|row| &row[..bins.min(row.len())]);
        dot(re, re) + dot(im, im)
    };
    let both = [left, right].map(energy);
    both.map(|own| {
        (own / (FAINT_CHANNEL * (both[0] + both[1]) + f32::MIN_POSITIVE)).sqrt().min(1.0)
    })
}

impl Masker for Lead {
    fn reset(&mut self) {
        self.medians.reset();
        self.drums.reset();
        self.network.gains.clear();
    }

    fn begin(&mut self, frame: i64, settings: &Settings) {
        self.network.voice_only = [f32::from(settings.voice_only)];
        self.runs_network = self.model.runs_on(frame);
        if self.drums.is_fresh() {
            self.network.reset();
            self.canceller.reset();
        }
        self.medians.begin(self.lengths, None);
    }

    fn estimate(
        &mut self,
        work: &mut Work,
        spectra: &Spectra,
        memory: &mut MedianMemory,
    ) -> &Masks {
        let Self { model, medians, drums, canceller, views, network, .. } = self;
        medians.update(work, spectra.newest(), memory);
        drums.estimate(work, spectra, medians);
        work.step(6 * BIN_COST * model.fine_bins(), || {
            vectorize!(|_| canceller.update(spectra.newest()))
        });
        if self.runs_network {
            let frame = Frame { spectra, medians, features: &drums.features };
            work.step(36 * BIN_COST * model.columns(), || {
                vectorize!(|_| frame.describe(model, canceller, views))
            });
            network.step(work, views, &drums.features.inputs);
        }
        work.step(7 * BIN_COST * self.network.gains.centre.len(), || {
            vectorize!(|_| self.write_masks(spectra))
        });
        &self.masks
    }

    fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        if !self.runs_network {
            self.network.prepare(work, &self.drums.features.inputs);
        }
        self.medians.prepare(work, memory);
        if self.is_live {
            self.drums.prepare(work);
        }
    }
}
