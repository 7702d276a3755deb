//! Runs the analysers that the tasks need, hop by hop, and gathers what they find.

use std::ops::RangeInclusive;

use crate::front_end::{FrontEnd, HOP, HOP_S};
use crate::harmony::Harmony;
use crate::hits::Hits;
use crate::notes::{Melody, Polyphony};
use crate::pitch::{Decided, Ear, PitchTracker};
use crate::rhythm::Rhythm;
use crate::timbre::Timbre;
use crate::{Error, Options, PitchPoint, Report, Task, hz_to_midi, midi_to_hz};

/// Silence that carries the last sample through every window and look-ahead.
const FLUSH_S: f64 = 0.6;

/// Listens to a stream. Its results do not depend on how the stream is cut into blocks.
pub struct Analyser {
    sample_rate: f64,
    samples: u64,
    front_end: FrontEnd,
    ear: Ear,
    pitch: Option<PitchTracker>,
    pitch_frames: u64,
    melody: Option<Melody>,
    harmony: Option<Harmony>,
    polyphony: Option<Polyphony>,
    hits: Option<Hits>,
    rhythm: Option<Rhythm>,
    timbre: Option<Timbre>,
    live: bool,
    report: Report,
}

impl Analyser {
    /// Builds an analyser, or says which limit the request passes.
    pub fn new(sample_rate: f32, options: &Options) -> Result<Self, Error> {
        let live = options.live;
        let sections = cfg!(feature = "sections") && !live && options.wants(&[Task::Sections]);
        let harmony = [
            Task::Tuning,
            Task::Key,
            Task::Keys,
            Task::Chroma,
            Task::Chords,
            Task::Notes,
            Task::Polyphony,
        ];
        let mut analyser = Self {
            sample_rate: sample_rate.into(),
            samples: 0,
            front_end: FrontEnd::new(sample_rate)?,
            ear: Ear::new(),
            pitch: (sections || options.wants(&[Task::Pitch, Task::Notes, Task::Polyphony]))
                .then(|| PitchTracker::new(live)),
            pitch_frames: 0,
            melody: options.wants(&[Task::Notes]).then(|| Melody::new(live)),
            harmony: (sections || options.wants(&harmony)).then(|| Harmony::new(live)),
            polyphony: options.wants(&[Task::Polyphony, Task::Notes]).then(Polyphony::new),
            hits: options.wants(&[Task::Hits]).then(|| Hits::new(sample_rate)).transpose()?,
            rhythm: (sections
                || options.wants(&[Task::Tempo, Task::Beats, Task::Downbeats, Task::BeatsPerBar]))
            .then(|| Rhythm::new(live)),
            timbre: sections.then(Timbre::default),
            live,
            report: Report::default(),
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
        self.listen(channels);
    }

    /// What has been decided since the last call, for [`Report::extend`]. It is for live analysis,
    /// whose memory stays constant if this is called. For a file it returns an empty report.
    pub fn take(&mut self) -> Report {
        if !self.live {
            return Report::default();
        }
        let Report {
            duration_s, tuning_hz, key, tempo, beats_per_bar, held_note, overtones, ..
        } = self.report;
        let sounding = self.report.sounding.clone();
        let present = Report {
            duration_s,
            tuning_hz,
            key,
            tempo,
            beats_per_bar,
            held_note,
            sounding,
            overtones,
            ..Report::default()
        };
        std::mem::replace(&mut self.report, present)
    }

    /// Ends the stream, and returns everything that has not been taken.
    pub fn finish(self) -> Report {
        match self.finish_streams() {
            #[cfg(feature = "sections")]
            (report, Some(timbre)) => {
                Report { sections: crate::sections::find(&timbre, &report), ..report }
            }
            (report, _) => report,
        }
    }

    pub(crate) fn finish_streams(mut self) -> (Report, Option<Timbre>) {
        self.listen(&[vec![0.0; (FLUSH_S * self.sample_rate) as usize]]);
        let decided = self.pitch.as_mut().map(PitchTracker::finish);
        self.take_pitch(decided.unwrap_or_default());
        let report = &mut self.report;
        if let Some(melody) = &mut self.melody {
            melody.finish(report);
        }
        if let Some(harmony) = &mut self.harmony {
            harmony.finish(report);
        }
        if let Some(rhythm) = &mut self.rhythm {
            rhythm.finish(report);
        }
        report.close();
        if !self.live {
            report.join_vibrato();
            report.spread_velocities();
        }
        (self.report, self.timbre)
    }

    fn listen(&mut self, channels: &[impl AsRef<[f32]>]) {
        self.hits.iter_mut().for_each(|hits| hits.push(channels, &mut self.report));
        self.front_end.push(channels);
        while let Some(hop) = self.front_end.next_hop() {
            self.hear(&hop);
        }
    }

    fn hear(&mut self, hop: &[f32; HOP]) {
        self.harmony.iter_mut().for_each(|harmony| harmony.push(hop, &mut self.report));
        let is_listening = self.pitch.is_some() || self.polyphony.is_some();
        let heard = is_listening.then(|| self.ear.push(hop)).flatten();
        if let (Some(polyphony), Some((peaks, Some(views)))) = (&mut self.polyphony, &heard) {
            let tuning = self.harmony.as_ref().map_or(0.0, Harmony::tuning);
            let strikes = polyphony.push(views, peaks, tuning, &mut self.report);
            self.melody.iter_mut().for_each(|melody| melody.strikes.extend(&strikes));
        }
        let decided = self.pitch.as_mut().map(|pitch| pitch.push(hop, heard));
        self.take_pitch(decided.unwrap_or_default());
        let frame = self.rhythm.as_mut().and_then(|rhythm| rhythm.push(hop, &mut self.report));
        if let Some((timbre, frame)) = self.timbre.as_mut().zip(frame) {
            timbre.hear_bands(&frame);
        }
    }

    fn take_pitch(&mut self, frames: Vec<Decided>) {
        for decided in frames {
            let time_s = self.pitch_frames as f64 * HOP_S;
            self.pitch_frames += 1;
            self.report.pitch.push(PitchPoint { time_s, hz: decided.midi.map_or(0.0, midi_to_hz) });
            if let Some(pitch) = self.pitch.as_ref().filter(|_| self.live) {
                self.report.overtones =
                    decided.midi.map(|midi| pitch.overtones(midi)).unwrap_or_default();
            }
            self.timbre.iter_mut().for_each(|timbre| timbre.hear_melody(&decided));
            if let Some(melody) = &mut self.melody {
                melody.push(Some(decided), &mut self.report);
            }
        }
    }
}
