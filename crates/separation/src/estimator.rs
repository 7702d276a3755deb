//! From the spectra of a frame to the shares of its bins.

use pulp::{Simd, WithSimd};
use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use crate::focus::Focus;
use crate::geometry::Geometry;
use crate::mask::{MAGNITUDE_FLOOR, Shares, median_ratio};
use crate::median::Medians;
use crate::steering::Steering;
use crate::{Settings, SoundVersion};

/// Noise passes twice its median in one bin of sixteen; the peak of a partial passes it by far.
const PARTIAL_PROMINENCE: f32 = 2.0;
/// How a partial's claim falls from one bin to the next. It keeps a tone 38 dB out of the residual.
const SKIRT_FALL: f32 = 0.8;

/// Follows one channel, or several linked ones, and decides how each bin is shared out.
pub(crate) struct Estimator {
    medians: Medians,
    ratios: Aligned,
    pub focus: Option<Focus>,
    pub steering: Steering,
    pub shares: Shares,
}

impl Estimator {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        let max_frames = geometry.frames(geometry.max_time_s);
        let max_bins = geometry.bins_across(*Settings::FREQUENCY_HZ.end());
        Self {
            medians: Medians::new(bins, [max_frames, max_bins], geometry.lookahead),
            ratios: Aligned::zeros(bins),
            focus: geometry.model.map(|model| Focus::new(model, geometry)),
            steering: Steering::new(bins, geometry.bin_hz()),
            shares: Shares::new(bins),
        }
    }

    pub fn reset(&mut self) {
        self.medians.along_time.reset();
        if let Some(focus) = &mut self.focus {
            focus.reset();
        }
    }

    /// Turns the medians into shares.
    #[inline(always)]
    fn share_out(&mut self, settings: &Settings) {
        let Settings { hardness, drum_focus, balance_db, tilt, .. } = *settings;
        if [hardness, drum_focus, balance_db, tilt] == [0.0; 4] {
            return self.shares.update_wiener(
                &self.medians.harmonic,
                &self.medians.percussive,
                settings.beta,
            );
        }
        median_ratio(&self.medians.harmonic, &self.medians.percussive, &mut self.ratios);
        if let Some(focus) = self.focus.as_mut().filter(|_| drum_focus > 0.0) {
            focus.blend(settings, &mut self.ratios);
        }
        self.steering.steer(settings, &mut self.ratios);
        self.shares.update(&self.ratios, &self.steering.margins, hardness);
    }

    /// A median over the past takes half its length to notice a new note, and until then would
    /// hand the note to the percussive part. So a rising bin is met half-way in decibels, and a
    /// peak that stands well above its neighbours in frequency counts as a partial at once.
    #[inline(always)]
    fn anticipate_notes(&mut self) {
        let bins = self
            .medians
            .harmonic
            .iter_mut()
            .zip(self.medians.along_time.centre())
            .zip(&*self.medians.percussive);
        for ((h, y), p) in bins {
            *h = larger(larger(*h, (*h * y).sqrt()), y - PARTIAL_PROMINENCE * p);
        }
    }

    /// The lopsided window gives every partial wide skirts. There both medians are equal, so a
    /// tenth of a pure tone would go to the residual. This lets a partial claim its skirts.
    #[inline(always)]
    fn claim_skirts(&mut self) {
        let scratch = &mut self.ratios;
        // Doubling the reach four times covers 15 bins on each side.
        for reach in [1, 2, 4, 8] {
            let fall = SKIRT_FALL.powi(reach as i32);
            scratch.copy_from_slice(&self.medians.harmonic);
            for (h, below) in self.medians.harmonic[reach..].iter_mut().zip(&**scratch) {
                *h = larger(*h, fall * below);
            }
            for (h, above) in self.medians.harmonic.iter_mut().zip(&scratch[reach..]) {
                *h = larger(*h, fall * above);
            }
        }
    }
}

/// The kernel that takes one frame through an estimator.
pub(crate) struct Estimate<'a> {
    pub estimator: &'a mut Estimator,
    /// An estimator whose memory to start from, when the channels have just been unlinked.
    pub inherit: Option<&'a Estimator>,
    pub spectra: Spectra<'a>,
    /// The input's own spectra for the frame that is due, if the parts are to be held to them.
    pub ceiling: Option<Spectra<'a>>,
    pub geometry: &'a Geometry,
    pub settings: &'a Settings,
}

impl WithSimd for Estimate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { estimator: this, inherit, spectra, ceiling, geometry, settings } = self;
        if let Some(other) = inherit {
            this.medians.along_time.copy_from::<S>(&other.medians.along_time);
            if let (Some(ours), Some(theirs)) = (&mut this.focus, &other.focus) {
                ours.copy_from(theirs);
            }
        }
        let frames = geometry.frames(settings.time_s);
        let bins = geometry.bins_across(settings.frequency_hz);

        this.medians.push(simd, spectra.newest(), [frames, bins]);
        match &mut this.focus {
            Some(focus) if settings.drum_focus > 0.0 => {
                let Medians { along_time, harmonic, percussive, .. } = &this.medians;
                focus.choose(settings.version() == SoundVersion::V1);
                focus.observe(simd, &spectra, along_time, [harmonic, percussive]);
            }
            Some(focus) => focus.rest(),
            None => {}
        }
        if geometry.causal {
            this.anticipate_notes();
            this.claim_skirts();
        }
        this.share_out(settings);
        this.shares.scale(this.steering.openings(settings.low_limit_hz));
        if let Some(ceiling) = ceiling {
            this.medians.measure(ceiling.newest());
            let bins = this.medians.magnitudes.iter().zip(this.medians.along_time.centre());
            this.shares.scale(bins.map(|(input, own)| (input / (own + MAGNITUDE_FLOOR)).min(1.0)));
        }
    }
}
