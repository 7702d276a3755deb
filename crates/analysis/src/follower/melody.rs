//! Follows a single line with the networks and decoders of live analysis. Where there is no time to
//! wait for those, the melody network only advises a [`PromptLine`].

use std::ops::RangeInclusive;

use trisect_dsp::schedule::{Schedule, Work};

use super::mono_note::MonoNote;
use super::prompt::PromptLine;
use super::{Message, TICK, TICKS, Tick};
use crate::features::front_end::{HOP, Hop, RATE};
use crate::features::pitch_frames::{EVERY_HOPS, PitchFrame, PitchFrontEnd};
use crate::notes::{self, Polyphony};
use crate::pitch::PitchTracker;
use crate::{Note, Report};

/// Room for the notes that one frame can end.
const MOST_NOTES: usize = 128;
/// The decoder's frames by which a note waits for what follows. With the networks' own delay, it is
/// then decided a third of a second after its sound.
const WAITING_FRAMES: usize = 13;
/// Later frames may move a note that has been sent. It is still the same one within these limits.
const SAME_START_S: f64 = 0.05;
const SAME_SEMITONES: f32 = 1.5;

pub(super) struct Melody {
    is_prompt: bool,
    front_end: PitchFrontEnd,
    /// The last whole hop, what was measured of it, and the cost of the rest of its work.
    hop: Hop,
    frame: PitchFrame,
    schedule: Schedule,
    /// The frame of the hop before. The keyboard network takes that, so that the two networks run in
    /// turn.
    earlier: PitchFrame,
    /// The ticks since the first hop began.
    ticks: usize,
    pitch: PitchTracker,
    polyphony: Polyphony,
    notes: notes::Melody,
    /// Takes the notes that have ended, which are not needed.
    report: Report,
    /// The note that is sounding, as it was when it began.
    playing: Option<Note>,
    output: MonoNote,
    prompt: PromptLine,
}

impl Melody {
    pub fn new() -> Self {
        let front_end = PitchFrontEnd::new();
        Self {
            is_prompt: true,
            hop: [0.0; HOP],
            frame: front_end.blank(),
            schedule: Schedule::default(),
            earlier: front_end.blank(),
            ticks: 0,
            pitch: PitchTracker::new(true, &front_end),
            front_end,
            polyphony: Polyphony::new(),
            notes: notes::Melody::new(true),
            report: Report::with_capacity(MOST_NOTES),
            playing: None,
            output: MonoNote::default(),
            prompt: PromptLine::new(),
        }
    }

    /// `tick` is the next tick's index on the timeline, so that frames fall alike from any start.
    pub fn start(&mut self, tick: usize, is_prompt: bool) {
        self.front_end.reset();
        self.frame.clear();
        self.pitch.reset();
        self.polyphony.reset();
        self.notes.reset();
        self.prompt.reset();
        (self.is_prompt, self.ticks) = (is_prompt, tick % (EVERY_HOPS * TICKS));
        (0..self.ticks / TICKS).for_each(|_| self.front_end.push(&[0.0; HOP], &mut self.frame));
        (self.schedule, self.playing, self.output) = Default::default();
    }

    /// Calls `send(age_s, message)`, with the sound's age.
    pub fn push(
        &mut self,
        tick: &Tick,
        keys: &RangeInclusive<u8>,
        mut send: impl FnMut(f32, Message),
    ) {
        self.ticks += 1;
        if let Some(hop) = tick.hop {
            self.hop = *hop;
            std::mem::swap(&mut self.frame, &mut self.earlier);
            self.front_end.push(hop, &mut self.frame);
            self.schedule = Schedule::of(|work| self.work(work));
        } else {
            self.schedule.run(tick.phase - 1..tick.phase, TICKS - 1, |work| self.work(work));
        }
        if self.is_prompt {
            self.prompt.push(tick.samples, self.ticks, keys, send);
        } else if tick.phase == TICKS - 1 {
            self.decide(keys, &mut send);
        }
    }

    /// A hop's work, after its spectra.
    fn work(&mut self, work: &mut Work) {
        if self.is_prompt {
            let salience =
                self.frame.views().and_then(|views| self.pitch.network.step(work, views, true));
            return salience.into_iter().for_each(|salience| self.prompt.advise(&salience));
        }
        let add_onset = |onset| self.notes.onsets.push_back(onset);
        self.polyphony.push(work, &self.earlier, 0.0, drop, add_onset);
        self.pitch.push(work, &self.hop, &self.frame);
    }

    /// Decodes the hop, and sends what can wait no longer.
    fn decide(&mut self, keys: &RangeInclusive<u8>, send: &mut impl FnMut(f32, Message)) {
        for decided in self.pitch.path.decide() {
            self.notes.push(Some(decided), &mut self.report);
        }
        self.report.notes.clear();
        let now_s = (self.ticks * TICK) as f64 / f64::from(RATE);
        let (due_s, found) = self.notes.at(WAITING_FRAMES);
        let mut send = |time_s: f64, message| send((now_s - time_s) as f32, message);
        let Some((note, pitch)) = found else {
            self.playing = None;
            return self.output.release(|message| send(due_s, message));
        };
        let is_same = |old: Note| {
            note.start_s < old.start_s + SAME_START_S
                && (note.midi - old.midi).abs() < SAME_SEMITONES
        };
        if !self.playing.is_some_and(is_same) {
            self.playing = Some(note);
            self.output
                .strike(note.midi, note.velocity, keys, |message| send(note.start_s, message));
        }
        pitch.inspect(|&pitch| self.output.bend_to(pitch, |message| send(due_s, message)));
    }
}
