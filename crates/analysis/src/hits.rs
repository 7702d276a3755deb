//! Drum hits with their times, from any number of channels.

use trisect_separation::HitFinder;

use crate::velocity::Force;
use crate::{Error, Hit, Report};

pub(crate) struct Hits {
    finder: HitFinder,
    sample_rate: f64,
    samples: u64,
    mid: Vec<f32>,
}

impl Hits {
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let finder = HitFinder::new(sample_rate, 1).map_err(|_| Error::SampleRate(sample_rate))?;
        Ok(Self { finder, sample_rate: sample_rate.into(), samples: 0, mid: Vec::new() })
    }

    pub fn push(&mut self, channels: &[impl AsRef<[f32]>], report: &mut Report) {
        self.mid.clear();
        self.mid.resize(channels[0].as_ref().len(), 0.0);
        for channel in channels {
            for (mid, sample) in self.mid.iter_mut().zip(channel.as_ref()) {
                *mid += if sample.is_finite() { sample / channels.len() as f32 } else { 0.0 };
            }
        }
        let start = self.samples as f64 - self.finder.delay() as f64;
        self.finder.process(&[&self.mid], |stroke| {
            let (time_s, force) =
                ((start + stroke.offset as f64) / self.sample_rate, Force::of_hit(&stroke));
            report.hits.push(Hit {
                time_s: time_s.max(0.0),
                drum: stroke.drum,
                velocity: force.velocity(),
                force,
            });
        });
        self.samples += self.mid.len() as u64;
    }
}
