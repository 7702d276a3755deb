//! Turns the hit finder's strokes into notes.

use arrayvec::ArrayVec;
use trisect_separation::{HitFinder, Stroke};

use super::gate::Gate;
use super::{Cue, Message, PIECE};
use crate::Error;
use crate::features::front_end::Pair;
use crate::hits::Downmix;
use crate::velocity::Force;

/// How long a drum's note lasts. Two hits of one drum are never closer than this.
const HIT_S: f32 = 0.03;
/// A hit that is in doubt may be found this much later than usual.
const LATE_S: f32 = 0.035;

pub(super) struct Drums {
    sample_rate: f32,
    downmix: Downmix,
    finder: HitFinder,
}

impl Drums {
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let finder = HitFinder::new(sample_rate, 1).map_err(|_| Error::SampleRate(sample_rate))?;
        Ok(Self { sample_rate, downmix: Downmix::new(sample_rate), finder })
    }

    pub fn start(&mut self, position: i64, is_prompt: bool) {
        self.downmix = Downmix::new(self.sample_rate);
        self.finder.reset_at(position, is_prompt);
    }

    /// The finder hears everything, since a gate that opened would sound like a hit. A hit is sent
    /// only if the level has passed the threshold at some time since its attack.
    pub fn process(&mut self, piece: &[Pair], gate: &mut Gate, mut cue: impl FnMut(Cue)) {
        let (mut mono, mut quiet_for) = (ArrayVec::<f32, PIECE>::new(), [0; PIECE]);
        for (&pair, quiet_for) in piece.iter().zip(&mut quiet_for) {
            mono.push(self.downmix.push(pair));
            gate.push(pair);
            *quiet_for = gate.quiet_for;
        }
        let delay = self.finder.delay();
        self.finder.process(&[mono], |stroke| {
            if quiet_for[stroke.offset - 1] <= delay + (LATE_S * self.sample_rate) as usize {
                cues(&stroke, delay, self.sample_rate).into_iter().for_each(&mut cue);
            }
        });
    }
}

/// The note-on and the note-off of a stroke that was found `delay` samples late.
fn cues(stroke: &Stroke, delay: usize, sample_rate: f32) -> [Cue; 2] {
    let (offset, key, age) = (stroke.offset, stroke.drum.key(), delay as isize);
    [
        Cue { offset, age, message: Message::On(key, Force::of_hit(stroke).velocity()) },
        Cue { offset, age: age - (HIT_S * sample_rate) as isize, message: Message::Off(key) },
    ]
}
