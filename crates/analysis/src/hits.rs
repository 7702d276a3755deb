//! Drum hits with their times, found at the input's own rate because cymbals lie above 8 kHz.

use trisect_separation::HitFinder;

use crate::features::front_end::Pair;
use crate::velocity::Force;
use crate::{Error, Hit};

/// The time constant of the channels' correlation.
const CORRELATION_S: f32 = 0.5;

/// Mixes two channels to one. Where they are out of phase, it inverts the second.
pub(crate) struct Downmix {
    keep: f32,
    /// A running sum that is negative while their correlation is under -0.5.
    agreement: f32,
}

impl Downmix {
    pub fn new(sample_rate: f32) -> Self {
        Self { keep: 1.0 - 1.0 / (CORRELATION_S * sample_rate), agreement: 0.0 }
    }

    #[inline]
    pub fn push(&mut self, [left, right]: Pair) -> f32 {
        // The offset keeps silence from decaying into denormals.
        let new = left * right + 0.25 * (left * left + right * right) + 1e-24;
        self.agreement = self.keep * self.agreement + new;
        0.5 * (left + right * 1f32.copysign(self.agreement))
    }
}

pub(crate) struct Hits {
    downmix: Downmix,
    finder: HitFinder,
    sample_rate: f64,
    samples: u64,
    mid: Vec<f32>,
}

impl Hits {
    /// For blocks of up to `capacity` samples.
    pub fn new(sample_rate: f32, capacity: usize) -> Result<Self, Error> {
        let finder = HitFinder::new(sample_rate, 1).map_err(|_| Error::SampleRate(sample_rate))?;
        let mid = Vec::with_capacity(capacity);
        Ok(Self {
            downmix: Downmix::new(sample_rate),
            finder,
            sample_rate: sample_rate.into(),
            samples: 0,
            mid,
        })
    }

    pub fn push(&mut self, input: &[Pair], hits: &mut Vec<Hit>) {
        self.mid.clear();
        self.mid.extend(input.iter().map(|&pair| self.downmix.push(pair)));
        let start = self.samples as f64 - self.finder.delay() as f64;
        self.finder.process(&[&self.mid], |stroke| {
            let (time_s, force) =
                ((start + stroke.offset as f64) / self.sample_rate, Force::of_hit(&stroke));
            hits.push(Hit {
                time_s: time_s.max(0.0),
                drum: stroke.drum,
                velocity: force.velocity(),
                force,
            });
        });
        self.samples += self.mid.len() as u64;
    }
}
