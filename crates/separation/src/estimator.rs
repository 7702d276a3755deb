//! From the spectra of a frame to the shares of its bins.

use pulp::{Simd, WithSimd};
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use crate::focus::Focus;
use crate::geometry::Geometry;
use crate::mask::{MAGNITUDE_FLOOR, Shares, median_ratio};
use crate::median::Medians;
use crate::steering::Steering;
use crate::sustain::Sustain;
use crate::{Settings, SoundVersion, partials};

/// Follows one channel, or several linked ones, and decides how each bin is shared out.
pub(crate) struct Estimator {
    medians: Medians,
    /// Each bin's ln(H/P). Until that is found, it is a second `scratch`.
    ratios: Aligned,
    scratch: Aligned,
    pub sustain: Option<Sustain>,
    pub focus: Option<Focus>,
    pub steering: Steering,
    pub shares: Shares,
    /// How much of the frame's shares the learned mask decided, from 0 to 1.
    pub learned: f32,
}

impl Estimator {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        let bins = geometry.bins();
        let max_frames = geometry.frames(geometry.max_time_s);
        let max_bins = geometry.bins_across(*Settings::FREQUENCY_HZ.end());
        Self {
            medians: Medians::new(bins, [max_frames, max_bins], geometry.lookahead),
            ratios: Aligned::zeros(bins),
            scratch: Aligned::zeros(bins),
            sustain: geometry.sustain.map(|design| Sustain::new(design, geometry, channels)),
            focus: geometry.model.map(|model| Focus::new(model, geometry)),
            steering: Steering::new(bins, geometry.bin_hz()),
            shares: Shares::new(bins),
            learned: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.medians.along_time.reset();
        self.sustain.iter_mut().for_each(Sustain::reset);
        self.focus.iter_mut().for_each(Focus::reset);
    }

    /// Takes the second channel back from the estimator that has followed it alone.
    pub fn link_with(&mut self, second: &Self) {
        if let (Some(ours), Some(theirs)) = (&mut self.sustain, &second.sustain) {
            ours.link_with(theirs);
        }
    }

    /// Starts from the memory of `linked`, to follow its second channel alone.
    #[inline(always)]
    fn unlink_from<S: Simd>(&mut self, linked: &Self) {
        self.medians.along_time.copy_from::<S>(&linked.medians.along_time);
        if let (Some(ours), Some(theirs)) = (&mut self.sustain, &linked.sustain) {
            ours.unlink_from(theirs);
        }
        if let (Some(ours), Some(theirs)) = (&mut self.focus, &linked.focus) {
            ours.copy_from(theirs);
        }
    }

    /// Turns the medians into shares.
    #[inline(always)]
    fn share_out(&mut self, settings: &Settings) {
        let Settings { hardness, drum_focus, balance_db, tilt, .. } = *settings;
        self.learned = 0.0;
        if [hardness, drum_focus, balance_db, tilt] == [0.0; 4] {
            return self.shares.update_wiener(
                &self.medians.harmonic,
                &self.medians.percussive,
                settings.beta,
            );
        }
        median_ratio(&self.medians.harmonic, &self.medians.percussive, &mut self.ratios);
        if let Some(focus) = self.focus.as_mut().filter(|_| drum_focus > 0.0) {
            self.learned = focus.blend(settings, &mut self.ratios);
        }
        self.steering.steer(settings, &mut self.ratios);
        self.shares.update(&self.ratios, &self.steering.margins, hardness);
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
        if let Some(linked) = inherit {
            this.unlink_from::<S>(linked);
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
        let keeps_notes = settings.version() > SoundVersion::V2;
        if geometry.causal {
            partials::anticipate_notes(&mut this.medians);
            partials::claim_skirts(&mut this.medians, &mut this.scratch);
        } else if geometry.follows_glides && keeps_notes {
            let scratch = [&mut *this.ratios, &mut *this.scratch];
            partials::follow_glides(&mut this.medians, geometry.bin_hz(), scratch);
        }
        match &mut this.sustain {
            Some(sustain) if keeps_notes => {
                sustain.update(simd, spectra.newest(), &mut this.medians);
            }
            Some(sustain) => sustain.reset(),
            None => {}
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
