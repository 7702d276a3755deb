//! Runs the analysers that the tasks need, and gathers what they find.
//!
//! Input is gathered into batches. Each analyser *measures* a whole batch without the others, so a
//! file's can run on several threads. They *decide* afterwards: live at every hop, and for a file
//! once it has ended.

use std::ops::RangeInclusive;

use crate::features::front_end::{FrontEnd, HOP_S, Hop, Pair, append_stereo};
use crate::features::pitch_frames::{PitchFrame, PitchFrontEnd};
use crate::harmony::Harmony;
use crate::hits::Hits;
use crate::notes::{Melody, Polyphony};
use crate::pitch::PitchTracker;
use crate::rhythm::Rhythm;
use crate::whole_file::timbre::Timbre;
use crate::{Error, Options, PitchPoint, Report, Task, hz_to_midi, midi_to_hz};

/// Silence that carries the last sample through every window and look-ahead.
const FLUSH_S: f64 = 0.6;
/// A live batch is too short to complete two hops. A file's is long enough to keep each network in
/// the cache, and each thread busy.
const LIVE_BATCH_S: f64 = HOP_S / 2.0;
const FILE_BATCH_S: f64 = 1.0;
/// Of each kind, the events that live analysis can hold before it must allocate.
const LIVE_EVENTS: usize = 256;

/// Listens to a stream. Its results do not depend on how the stream is cut into blocks.
///
/// Live, it does bounded work for each 10 ms. It allocates only when built and in
/// [`Self::set_bpm`], provided that [`Self::take_into`] empties it at least once a second.
pub struct Analyser {
    sample_rate: f64,
    samples: u64,
    live: bool,
    parallel: bool,
    /// The input that has not been measured, and the most that there may be.
    batch: Vec<Pair>,
    batch_len: usize,
    front_end: FrontEnd,
    /// For each hop of the batch: its samples, the tuning by then, and its spectra.
    hops: Vec<Hop>,
    tunings: Vec<f32>,
    frames: Vec<PitchFrame>,
    pitch_front_end: PitchFrontEnd,
    pitch: Option<PitchTracker>,
    pitch_frames: u64,
    melody: Option<Melody>,
    harmony: Option<Harmony>,
    polyphony: Option<Polyphony>,
    hits: Option<Hits>,
    rhythm: Option<Rhythm>,
    timbre: Option<Timbre>,
    report: Report,
}

impl Analyser {
    /// Builds an analyser, or says which limit the request passes.
    pub fn new(sample_rate: f32, options: &Options) -> Result<Self, Error> {
        use Task::{
            Beats, BeatsPerBar, Chords, Chroma, Downbeats, Key, Keys, Notes, Tempo, Tuning,
        };

        let (live, front_end) = (options.live, FrontEnd::new(sample_rate)?);
        let sections = cfg!(feature = "sections") && !live && options.wants(&[Task::Sections]);
        let notes = options.wants(&[Notes, Task::Polyphony]);
        let pitch = sections || notes || options.wants(&[Task::Pitch]);
        let harmony = sections || notes || options.wants(&[Tuning, Key, Keys, Chroma, Chords]);
        let rhythm = sections || options.wants(&[Tempo, Beats, Downbeats, BeatsPerBar]);
        let batch_s = if live { LIVE_BATCH_S } else { FILE_BATCH_S };
        let (batch_len, hops) =
            ((batch_s * f64::from(sample_rate)) as usize, (batch_s / HOP_S) as usize + 2);
        let pitch_front_end = PitchFrontEnd::new();
        let mut analyser = Self {
            sample_rate: sample_rate.into(),
            samples: 0,
            live,
            parallel: options.parallel && !live,
            batch: Vec::with_capacity(batch_len),
            batch_len,
            front_end,
            hops: Vec::with_capacity(hops),
            tunings: vec![0.0; hops],
            frames: (0..if pitch { hops } else { 0 }).map(|_| pitch_front_end.blank()).collect(),
            pitch: pitch.then(|| PitchTracker::new(live, &pitch_front_end)),
            pitch_front_end,
            pitch_frames: 0,
            melody: options.wants(&[Notes]).then(|| Melody::new(live)),
            harmony: harmony.then(|| Harmony::new(live)),
            polyphony: notes.then(Polyphony::new),
            hits: options
                .wants(&[Task::Hits])
                .then(|| Hits::new(sample_rate, batch_len))
                .transpose()?,
            rhythm: rhythm.then(|| Rhythm::new(live)),
            timbre: sections.then(Timbre::default),
            report: Report::with_capacity(if live { LIVE_EVENTS } else { 0 }),
        };
        analyser.set_tuning(options.tuning_hz)?;
        analyser.set_bpm(options.bpm.clone())?;
        Ok(analyser)
    }

    /// Fixes the frequency of A4 from now on, or with `None` goes back to estimating it.
    pub fn set_tuning(&mut self, hz: Option<f32>) -> Result<(), Error> {
        if let Some(hz) = hz.filter(|hz| !Options::TUNING_HZ.contains(hz)) {
            return Err(Error::Tuning(hz));
        }
        self.run_batch();
        if let Some(harmony) = &mut self.harmony {
            harmony.fix_tuning(hz.map(|hz| hz_to_midi(hz) - 69.0));
        }
        Ok(())
    }

    /// Keeps the tempo within a range from now on, or with `None` lets it be anything again.
    pub fn set_bpm(&mut self, bpm: Option<RangeInclusive<f32>>) -> Result<(), Error> {
        if let Some((slowest, fastest)) = bpm.clone().map(RangeInclusive::into_inner)
            && !(Options::BPM.contains(&slowest)
                && (slowest..=*Options::BPM.end()).contains(&fastest))
        {
            return Err(Error::Bpm(slowest, fastest));
        }
        if let Some(rhythm) = &mut self.rhythm {
            rhythm.set_range(bpm);
        }
        Ok(())
    }

    /// Makes live analysis find the key anew, as for a new song.
    pub fn forget_key(&mut self) {
        if let Some(harmony) = &mut self.harmony {
            harmony.forget_key(&mut self.report);
        }
    }

    /// Takes a block, one slice a channel. NaN and infinities count as zero.
    pub fn push(&mut self, channels: &[impl AsRef<[f32]>]) {
        let Some(first) = channels.first() else { return };
        self.samples += first.as_ref().len() as u64;
        self.report.duration_s = self.samples as f64 / self.sample_rate;
        self.gather(channels);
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
        if self.live {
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
        self.pitch.iter_mut().for_each(|pitch| pitch.path.finish());
        self.decide_pitch();
        let report = &mut self.report;
        self.melody.iter_mut().for_each(|melody| melody.finish(report));
        self.harmony.iter_mut().for_each(|harmony| harmony.finish(report));
        self.rhythm.iter_mut().for_each(|rhythm| rhythm.finish(report));
        report.close();
        if !self.live {
            report.join_vibrato();
            report.spread_velocities();
        }
        (self.report, self.timbre)
    }

    /// Adds a block to the batch, and runs that whenever it is full. Live, nothing is left waiting.
    fn gather(&mut self, channels: &[impl AsRef<[f32]>]) {
        let (mut start, len) = (0, channels[0].as_ref().len());
        while start < len {
            let end = len.min(start + self.batch_len - self.batch.len());
            append_stereo(channels, start..end, &mut self.batch);
            if self.live || self.batch.len() == self.batch_len {
                self.run_batch();
            }
            start = end;
        }
    }

    fn run_batch(&mut self) {
        self.measure();
        self.batch.clear();
        if self.live {
            self.harmony.iter_mut().for_each(|harmony| harmony.decide(&mut self.report));
            self.decide_pitch();
            self.rhythm.iter_mut().for_each(|rhythm| rhythm.decide(&mut self.report));
        }
    }

    /// Takes the batch through every analyser. Only the keyboard waits for another: it needs the
    /// tuning.
    fn measure(&mut self) {
        let Self { parallel, batch, hops, tunings, frames, report, .. } = self;
        let parallel = *parallel;
        let Report { hits: found_hits, polyphony: ended, sounding, .. } = report;
        let find_hits = || self.hits.iter_mut().for_each(|hits| hits.push(batch, found_hits));
        join(parallel, find_hits, || {
            hops.clear();
            self.front_end.push(batch, |hop| hops.push(hop));
            let measure_rhythm = || {
                let Some(rhythm) = &mut self.rhythm else { return };
                for frame in hops.iter().filter_map(|hop| rhythm.push(hop)) {
                    self.timbre.iter_mut().for_each(|timbre| timbre.push_bands(&frame));
                }
            };
            let measure_harmony = || {
                let Some(harmony) = &mut self.harmony else { return };
                for (hop, tuning) in hops.iter().zip(&mut *tunings) {
                    harmony.push(hop);
                    *tuning = harmony.tuning();
                }
            };
            let measure_spectra = || {
                hops.iter()
                    .zip(&mut *frames)
                    .for_each(|(hop, frame)| self.pitch_front_end.push(hop, frame));
            };
            join(parallel, measure_spectra, || join(parallel, measure_harmony, measure_rhythm));

            let follow_melody = || {
                let Some(pitch) = &mut self.pitch else { return };
                hops.iter().zip(&*frames).for_each(|(hop, frame)| pitch.push(hop, frame));
            };
            let follow_keyboard = || {
                let Some(polyphony) = &mut self.polyphony else { return };
                for (frame, &tuning) in frames.iter().zip(&tunings[..hops.len()]) {
                    polyphony.push(frame, tuning, [&mut *ended, &mut *sounding], |strike| {
                        self.melody.iter_mut().for_each(|melody| melody.strikes.push_back(strike));
                    });
                }
            };
            join(parallel, follow_melody, follow_keyboard);
        });
    }

    fn decide_pitch(&mut self) {
        let Some(pitch) = &mut self.pitch else { return };
        let mut newest = None;
        for decided in pitch.path.decide() {
            let time_s = self.pitch_frames as f64 * HOP_S;
            self.pitch_frames += 1;
            self.report.pitch.push(PitchPoint { time_s, hz: decided.midi.map_or(0.0, midi_to_hz) });
            newest = Some(decided.midi);
            self.timbre.iter_mut().for_each(|timbre| timbre.push_melody(&decided));
            if let Some(melody) = &mut self.melody {
                melody.push(Some(decided), &mut self.report);
            }
        }
        if let Some(midi) = newest.filter(|_| self.live) {
            self.report.overtones = midi.map(|midi| pitch.overtones(midi)).unwrap_or_default();
        }
    }
}

/// Runs two jobs: side by side if they may be `parallel`, and else in turn.
fn join(parallel: bool, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    match parallel {
        #[cfg(feature = "parallel")]
        true => _ = rayon::join(first, second),
        _ => {
            first();
            second();
        }
    }
}
