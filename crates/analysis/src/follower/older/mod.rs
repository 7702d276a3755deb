//! The note output of projects from before sound version 3, which must keep sending the same notes.

mod decimator;
mod line;

use arrayvec::ArrayVec;
use trisect_separation::{HitFinder, SoundVersion};

use self::decimator::Decimator;
use self::line::Line;
use super::readings::READING_HOP;
use super::templates::Templates;
use super::{Cue, Message, PIECE, Role, drums};
use crate::features::front_end::Pair;
use crate::midi::CHORD_VELOCITY;
use crate::{Chord, Error};

/// The hops from one of the chords' frames to the next.
const CHORD_HOPS: usize = 8;

pub(super) struct OlderFollower {
    sample_rate: f32,
    decimator: Decimator,
    line: Line,
    templates: Templates,
    chord: Option<Chord>,
    hits: HitFinder,
}

impl OlderFollower {
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let hits = HitFinder::of_version(SoundVersion::V2, sample_rate, 1);
        let (hits, decimator) =
            (hits.map_err(|_| Error::SampleRate(sample_rate))?, Decimator::new(sample_rate));
        let (line, templates) = (Line::new(decimator.rate), Templates::new(decimator.rate));
        Ok(Self { sample_rate, decimator, line, templates, chord: None, hits })
    }

    pub fn start(&mut self, position: i64, is_prompt: bool) {
        self.decimator.start(position);
        self.line.start(is_prompt);
        self.templates.reset();
        self.chord = None;
        self.hits.reset_at(position, is_prompt);
    }

    pub fn process(&mut self, role: Role, input: &[Pair], mut cue: impl FnMut(Cue)) {
        let mono: ArrayVec<f32, PIECE> = input.iter().map(|[a, b]| 0.5 * (a + b)).collect();
        if role == Role::Drums {
            let delay = self.hits.delay();
            return self.hits.process(&[mono], |stroke| {
                let cues = drums::cues(&stroke, stroke.offset, delay, self.sample_rate);
                cues.into_iter().for_each(&mut cue);
            });
        }
        for (offset, sample) in (1..).zip(mono) {
            if let Some(hop) = self.decimator.push(sample) {
                let decimator = &self.decimator;
                let mut send =
                    |age_s: f32, message| cue(Cue { offset, age: decimator.age(age_s), message });
                if role == Role::Melody {
                    self.line.push(decimator.samples(), send);
                } else if hop % CHORD_HOPS as i64 == 0
                    && let Some(change) = self.templates.push(decimator.samples())
                {
                    let age_s = change.age(CHORD_HOPS * READING_HOP) as f32 / decimator.rate;
                    let keys = |chord: Option<Chord>| chord.into_iter().flat_map(Chord::voicing);
                    keys(self.chord).for_each(|key| send(age_s, Message::Off(key)));
                    keys(change.chord)
                        .for_each(|key| send(age_s, Message::On(key, CHORD_VELOCITY)));
                    self.chord = change.chord;
                }
            }
        }
    }
}
