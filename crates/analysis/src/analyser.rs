//! Gathers a stream into batches for the analysers that the tasks need, and keeps what they find.

use std::ops::RangeInclusive;

use crate::features::front_end::{Pair, append_stereo};
use crate::hits::{HitFinder, Stroke};
use crate::hop_analysers::{HopAnalysers, join};
use crate::velocity::Force;
use crate::whole_file::timbre::Timbre;
use crate::{Error, Hit, Options, Report, Task, hz_to_midi};

/// Silence that carries the last sample through every window and look-ahead.
const FLUSH_S: f64 = 0.6;
/// Long enough to keep each network in the cache, and each thread busy.
const BATCH_S: f64 = 1.0;
/// How many events of each kind live analysis can hold before it must allocate.
const LIVE_EVENTS: usize = 256;

/// Analyses a stream. Its results do not depend on how the stream is cut into blocks.
///
/// Live, it does bounded work for each 10 ms. It allocates only when built and in
/// [`Self::set_bpm`], provided that [`Self::take_into`] empties it at least once a second.
pub struct Analyser {
    sample_rate: f64,
    /// The input that is waiting to be analysed, and the length of a full batch.
    batch: Vec<Pair>,
    batch_len: usize,
    analysers: HopAnalysers,
    hits: Option<HitFinder>,
    /// The samples that came before the batch.
    batch_start: usize,
    report: Report,
}

impl Analyser {
    /// Builds an analyser. Fails if the sample rate, tuning or tempo range is out of limits.
    pub fn new(sample_rate: f32, options: &Options) -> Result<Self, Error> {
        let analysers = HopAnalysers::new(sample_rate, options, BATCH_S)?;
        let batch_len = (BATCH_S * f64::from(sample_rate)) as usize;
        let mut analyser = Self {
            sample_rate: sample_rate.into(),
            batch: Vec::with_capacity(batch_len),
            batch_len,
            analysers,
            hits: options.wants(&[Task::Hits]).then(|| HitFinder::new(sample_rate)),
            batch_start: 0,
            report: Report::with_capacity(if options.live { LIVE_EVENTS } else { 0 }),
        };
        analyser.set_tuning(options.tuning_hz)?;
        analyser.set_bpm(options.bpm.clone())?;
        Ok(analyser)
    }

    /// Fixes the frequency of A4 from now on, or with `None` goes back to estimating it.
    /// For a file, the last value also holds for the chords and keys of all that came before.
    pub fn set_tuning(&mut self, hz: Option<f32>) -> Result<(), Error> {
        if let Some(hz) = hz.filter(|hz| !Options::TUNING_HZ.contains(hz)) {
            return Err(Error::Tuning(hz));
        }
        self.run_batch();
        if let Some(harmony) = &mut self.analysers.harmony {
            harmony.fix_tuning(hz.map(|hz| hz_to_midi(hz) - 69.0));
        }
        Ok(())
    }

    /// Keeps the tempo within a range from now on, or with `None` lets it be anything again.
    /// For a file, the last range holds for the whole recording.
    pub fn set_bpm(&mut self, bpm: Option<RangeInclusive<f32>>) -> Result<(), Error> {
        if let Some((slowest, fastest)) = bpm.clone().map(RangeInclusive::into_inner)
            && !(Options::BPM.contains(&slowest)
                && (slowest..=*Options::BPM.end()).contains(&fastest))
        {
            return Err(Error::Bpm(slowest, fastest));
        }
        if let Some(rhythm) = &mut self.analysers.rhythm {
            rhythm.set_range(bpm);
        }
        Ok(())
    }

    /// Makes live analysis find the key anew, as for a new song.
    pub fn forget_key(&mut self) {
        if let Some(harmony) = &mut self.analysers.harmony {
            harmony.forget_key(&mut self.report);
        }
    }

    /// Takes a block, one slice a channel. NaN and infinities count as zero.
    pub fn push(&mut self, channels: &[impl AsRef<[f32]>]) {
        self.gather(channels);
        self.report.duration_s = (self.batch_start + self.batch.len()) as f64 / self.sample_rate;
    }

    /// What has been decided since the last call, for [`Report::extend`]. It is for live analysis,
    /// whose memory stays constant if this is called. For a file it returns an empty report.
    pub fn take(&mut self) -> Report {
        let mut report = Report::default();
        self.take_into(&mut report);
        report
    }

    /// The same as extending `report` with [`Self::take`], but it allocates nothing while `report`
    /// has room. For a file it does nothing.
    pub fn take_into(&mut self, report: &mut Report) {
        if self.analysers.live {
            report.append(&mut self.report);
        }
    }

    /// Ends the stream, and returns everything that has not been taken.
    pub fn finish(self) -> Report {
        match self.finish_streams() {
            #[cfg(feature = "sections")]
            (report, Some(timbre)) => {
                Report { sections: crate::whole_file::sections::find(&timbre, &report), ..report }
            }
            (report, _) => report,
        }
    }

    pub(crate) fn finish_streams(mut self) -> (Report, Option<Timbre>) {
        self.gather(&[vec![0.0; (FLUSH_S * self.sample_rate) as usize]]);
        self.run_batch();
        let report = &mut self.report;
        self.analysers.finish(report);
        report.close();
        if !self.analysers.live {
            report.join_vibrato();
            report.spread_velocities();
        }
        (self.report, self.analysers.timbre)
    }

    /// Adds a block to the batch, which runs whenever it is full. Live, it runs at once.
    fn gather(&mut self, channels: &[impl AsRef<[f32]>]) {
        let (mut start, len) = (0, channels.first().map_or(0, |first| first.as_ref().len()));
        while start < len {
            let end = len.min(start + self.batch_len - self.batch.len());
            append_stereo(channels, start..end, &mut self.batch);
            if self.analysers.live || self.batch.len() == self.batch_len {
                self.run_batch();
            }
            start = end;
        }
    }

    fn run_batch(&mut self) {
        let Self { batch, analysers, hits, report, .. } = self;
        let mut found = std::mem::take(&mut report.hits);
        let add_hit = |stroke: Stroke| {
            let attack = (self.batch_start + stroke.offset).saturating_sub(stroke.delay);
            let (time_s, force) = (attack as f64 / self.sample_rate, Force::of_hit(&stroke));
            found.push(Hit { time_s, drum: stroke.drum, velocity: force.velocity(), force });
        };
        let find_hits = || hits.as_mut().map_or((), |hits| hits.process(batch, add_hit));
        join(analysers.parallel, find_hits, || analysers.push(batch, report));
        report.hits = found;
        self.batch_start += batch.len();
        batch.clear();
    }
}
