//! Connects and runs the analysers that work on hops at 16 kHz: all but the hit finder.
//!
//! Each *measures* a run of hops independently, so for a file they can run on several threads. They
//! *decide* afterwards: live at every hop, and for a file once it has ended.

use trisect_dsp::numbers::refill;
use trisect_dsp::schedule::Work;

use crate::features::front_end::{FrontEnd, HOP_S, Hop, Pair};
use crate::features::pitch_frames::{PitchFrame, PitchFrontEnd};
use crate::harmony::Harmony;
use crate::notes::{Likelihood, Melody, Polyphony};
use crate::pitch::PitchTracker;
use crate::rhythm::Rhythm;
use crate::whole_file::timbre::Timbre;
use crate::{Error, Options, PitchPoint, PolyphonyMethod, Report, Task, midi_to_hz};

pub(crate) struct HopAnalysers {
    pub live: bool,
    pub parallel: bool,
    /// The most input samples measured at once. Live it is half a hop, so at most one hop results.
    run_len: usize,
    front_end: FrontEnd,
    /// For each hop of the run: its samples, the tuning estimate at that point, and its spectra.
    hops: Vec<Hop>,
    tunings: Vec<f32>,
    frames: Vec<PitchFrame>,
    pitch_front_end: PitchFrontEnd,
    pitch: Option<PitchTracker>,
    pitch_frames: u64,
    melody: Option<Melody>,
    polyphony: Option<Polyphony>,
    /// If it is there, it gives the notes, and the network gives only the melody's onsets.
    likelihood: Option<Likelihood>,
    pub harmony: Option<Harmony>,
    pub rhythm: Option<Rhythm>,
    pub timbre: Option<Timbre>,
}

impl HopAnalysers {
    /// Builds the analysers that the tasks need, for input in batches of up to `batch_s`.
    pub fn new(sample_rate: f32, options: &Options, batch_s: f64) -> Result<Self, Error> {
        use Task::{
            Beats, BeatsPerBar, Chords, Chroma, Compound, Downbeats, Key, Keys, Notes, Tempo,
            Tuning,
        };

        let (live, front_end) = (options.live, FrontEnd::new(sample_rate)?);
        let sections = cfg!(feature = "sections") && !live && options.wants(&[Task::Sections]);
        let likelihood =
            options.wants(&[Task::Polyphony]) && options.polyphony == PolyphonyMethod::Likelihood;
        let notes = options.wants(&[Notes]) || (options.wants(&[Task::Polyphony]) && !likelihood);
        let pitch = sections || notes || options.wants(&[Task::Pitch]);
        let harmony =
            sections || notes || likelihood || options.wants(&[Tuning, Key, Keys, Chroma, Chords]);
        let rhythm = sections || options.wants(&[Tempo, Beats, Downbeats, BeatsPerBar, Compound]);
        let run_s = if live { HOP_S / 2.0 } else { batch_s };
        let (hops, pitch_front_end) = ((run_s / HOP_S) as usize + 2, PitchFrontEnd::new());
        Ok(Self {
            live,
            parallel: options.parallel && !live,
            run_len: (run_s * f64::from(sample_rate)) as usize,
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
            likelihood: likelihood.then(Likelihood::new),
            rhythm: rhythm.then(|| Rhythm::new(live)),
            timbre: sections.then(Timbre::default),
        })
    }

    pub fn push(&mut self, batch: &[Pair], report: &mut Report) {
        for input in batch.chunks(self.run_len) {
            self.measure(input, report);
            if self.live {
                self.harmony.iter_mut().for_each(|harmony| harmony.decide(report));
                self.decide_pitch(report);
                self.rhythm.iter_mut().for_each(|rhythm| rhythm.decide(report));
            }
        }
    }

    pub fn finish(&mut self, report: &mut Report) {
        self.pitch.iter_mut().for_each(|pitch| pitch.path.finish());
        self.decide_pitch(report);
        self.melody.iter_mut().for_each(|melody| melody.finish(report));
        self.harmony.iter_mut().for_each(|harmony| harmony.finish(report));
        self.rhythm.iter_mut().for_each(|rhythm| rhythm.finish(report));
    }

    /// The networks for melody and keyboard come last, since they need the spectra and the tuning.
    fn measure(&mut self, input: &[Pair], report: &mut Report) {
        let Self { parallel, ref mut hops, ref mut tunings, ref mut frames, .. } = *self;
        let Report { polyphony: ended, sounding, .. } = report;
        hops.clear();
        self.front_end.push(input, |hop| hops.push(hop));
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
            hops.iter()
                .zip(&*frames)
                .for_each(|(hop, frame)| pitch.push(&mut Work::all(), hop, frame));
        };
        let follow_keyboard = || {
            let tunings = &tunings[..hops.len()];
            if let Some(polyphony) = &mut self.polyphony {
                let mut end = |note| ended.extend(self.likelihood.is_none().then_some(note));
                let mut add_onset =
                    |onset| self.melody.iter_mut().for_each(|line| line.onsets.push_back(onset));
                for (frame, &tuning) in frames.iter().zip(tunings) {
                    polyphony.push(&mut Work::all(), frame, tuning, &mut end, &mut add_onset);
                }
                refill(sounding, polyphony.sounding());
            }
            if let Some(likelihood) = &mut self.likelihood {
                for (hop, &tuning) in hops.iter().zip(tunings) {
                    likelihood.push(hop, tuning, ended);
                }
                refill(sounding, likelihood.sounding());
            }
        };
        join(parallel, follow_melody, follow_keyboard);
    }

    fn decide_pitch(&mut self, report: &mut Report) {
        let Some(pitch) = &mut self.pitch else { return };
        let mut newest = None;
        for decided in pitch.path.decide() {
            let time_s = self.pitch_frames as f64 * HOP_S;
            self.pitch_frames += 1;
            report.pitch.push(PitchPoint { time_s, hz: decided.midi.map_or(0.0, midi_to_hz) });
            newest = Some(decided.midi);
            self.timbre.iter_mut().for_each(|timbre| timbre.push_melody(&decided));
            if let Some(melody) = &mut self.melody {
                melody.push(Some(decided), report);
            }
        }
        if let Some(midi) = newest.filter(|_| self.live) {
            report.overtones = midi.map(|midi| pitch.overtones(midi)).unwrap_or_default();
        }
    }
}

/// Runs two jobs: side by side if they may be `parallel`, and else in turn.
pub(crate) fn join(parallel: bool, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    match parallel {
        #[cfg(feature = "parallel")]
        true => _ = rayon::join(first, second),
        _ => {
            first();
            second();
        }
    }
}
