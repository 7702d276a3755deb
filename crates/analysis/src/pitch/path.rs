//! Scores each frame's candidates against silence, and finds the best path through them.

use trisect_dsp::knob;
use trisect_dsp::viterbi::Viterbi;

use super::{Candidate, Frame};

/// How far the running level moves towards each frame: a memory of 5 s.
const LEVEL_RATE: f32 = 0.002;

/// A frame and the pitch chosen for it.
pub(crate) struct Decided {
    pub frame: Frame,
    pub midi: Option<f32>,
}

/// The amplitude of the louder recent frames: a mean of amplitude weighted by itself.
#[derive(Clone, Copy, Default)]
struct Level {
    squares: f32,
    sum: f32,
}

impl Level {
    fn follow(&mut self, frame: &Frame) -> Self {
        let amplitude = frame.power.sqrt() + 1e-12;
        self.squares += LEVEL_RATE * (amplitude * amplitude - self.squares);
        self.sum += LEVEL_RATE * (amplitude - self.sum);
        *self
    }
}

pub struct Path {
    /// A file's frames, kept until its end so that the level can be taken from both sides.
    stored: Option<Vec<Frame>>,
    /// Scales the costs of moving.
    firmness: f32,
    level: Level,
    /// State 0 is unvoiced, and the rest are the frame's candidates.
    viterbi: Viterbi<Frame>,
    previous: Vec<Option<f32>>,
}

impl Path {
    pub fn new(live: bool) -> Self {
        Self {
            stored: (!live).then(Vec::new),
            firmness: if live { knob!("P_LIVE", 0.3) } else { 1.0 },
            level: Level::default(),
            viterbi: Viterbi::default(),
            previous: Vec::new(),
        }
    }

    /// Live, the network has used all the lag there is, so each frame is decided at once.
    pub fn push(&mut self, frame: Frame) -> Vec<Decided> {
        if let Some(stored) = &mut self.stored {
            stored.push(frame);
            return Vec::new();
        }
        self.advance(frame, Level::default());
        self.decide()
    }

    pub fn finish(&mut self) -> Vec<Decided> {
        let frames = self.stored.take().unwrap_or_default();
        let mut ahead = Level::default();
        let levels: Vec<Level> = frames.iter().rev().map(|frame| ahead.follow(frame)).collect();
        for (frame, ahead) in frames.into_iter().zip(levels.into_iter().rev()) {
            self.advance(frame, ahead);
        }
        self.decide()
    }

    fn advance(&mut self, frame: Frame, ahead: Level) {
        let behind = self.level.follow(&frame);
        let level = (behind.squares + ahead.squares) / (behind.sum + ahead.sum);
        let under_db = -10.0 * (frame.power / (level * level) + 1e-12).log10();
        let faintness = knob!("P_FAINTW", 0.7) * (under_db - knob!("P_FAINT", 25.0)).max(0.0);
        let voiced = frame.candidates.iter().map(|c| (Some(c.midi), score(c) - faintness));
        let unvoiced = (None, frame.unvoiced.max(-knob!("P_UFLOOR", 8.0)));
        let states: Vec<(Option<f32>, f32)> = [unvoiced].into_iter().chain(voiced).collect();
        let step = |&(to, emission): &(Option<f32>, f32)| {
            self.viterbi.step(emission, |from| self.firmness * cost(self.previous[from], to))
        };
        self.viterbi.push(frame, states.iter().map(step).collect());
        self.previous = states.iter().map(|state| state.0).collect();
    }

    fn decide(&mut self) -> Vec<Decided> {
        let decided = |(frame, state): (Frame, usize)| Decided {
            midi: state.checked_sub(1).map(|index| frame.candidates[index].midi),
            frame,
        };
        self.viterbi.decide(0).into_iter().map(decided).collect()
    }
}

fn score(candidate: &Candidate) -> f32 {
    knob!("P_BIAS", 0.5) + candidate.chance.ln()
        - knob!("P_CLEAR", 0.5)
            * (1.0 + knob!("P_CFLOOR", 0.02) - candidate.periodicity.max(0.0)).ln()
}

fn cost(from: Option<f32>, to: Option<f32>) -> f32 {
    match (from, to) {
        (None, None) => 0.0,
        (Some(from), Some(to)) => {
            knob!("P_LEAP", 6.0).min(knob!("P_SEMI", 0.8) * (to - from).abs())
        }
        _ => knob!("P_VOICING", 4.0),
    }
}
