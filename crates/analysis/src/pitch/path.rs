//! Scores each frame's candidates against silence, and finds the best path through them.

use super::{Candidate, Frame};
use trisect_dsp::numbers::largest;
use trisect_dsp::viterbi::Viterbi;

/// Live, a frame is decided after this many more. With half a window, that is under 100 ms.
const LIVE_LAG: usize = 5;

// A candidate's score is the sum of these terms, and an unvoiced frame's is zero.
/// For each neper that its salience is under the frame's best.
const RANK_WEIGHT: f32 = 3.0;
/// For each neper that the frame's best salience is over or under the running level.
const LEVEL_WEIGHT: f32 = 1.0;
/// Salience more than this many nepers over the running level counts no further.
const LEVEL_CEILING: f32 = 0.3;
/// For each neper of its share of the frame's peaks.
const SHARE_WEIGHT: f32 = 0.31;
/// For each neper by which what does not repeat at its period is under the whole.
const CLARITY_WEIGHT: f32 = 1.0;
/// Added to what does not repeat, which bounds that term.
const CLARITY_FLOOR: f32 = 0.08;
/// For lying up to an octave under `LOW_MIDI`. There a pitch is more often the bass, or the period
/// that a whole chord shares, than the melody.
const LOW_WEIGHT: f32 = 1.6;
const LOW_MIDI: f32 = 52.0;
const VOICED_BIAS: f32 = 0.76;
/// Noise does not repeat: a periodicity under this is charged steeply.
const NOISE_PERIODICITY: f32 = 0.2;
const NOISE_WEIGHT: f32 = 4.0;

// The costs of moving between frames.
const SEMITONE_COST: f32 = 0.67;
const LEAP_COST: f32 = 6.0;
const VOICING_COST: f32 = 4.0;

/// How far the running level moves towards each frame: a memory of 5 s.
const LEVEL_RATE: f32 = 0.002;

/// A frame and the pitch chosen for it.
pub(crate) struct Decided {
    pub frame: Frame,
    pub midi: Option<f32>,
}

/// The salience of the louder recent frames: a mean of salience weighted by itself.
#[derive(Clone, Copy, Default)]
struct Level {
    squares: f32,
    sum: f32,
}

impl Level {
    fn follow(&mut self, frame: &Frame) -> Self {
        let top = top_salience(frame) + 1e-12;
        self.squares += LEVEL_RATE * (top * top - self.squares);
        self.sum += LEVEL_RATE * (top - self.sum);
        *self
    }
}

fn top_salience(frame: &Frame) -> f32 {
    largest(frame.candidates.iter().map(|candidate| candidate.salience))
}

pub struct Path {
    /// A file's frames, kept until its end so that the level can be taken from both sides.
    stored: Option<Vec<Frame>>,
    level: Level,
    /// State 0 is unvoiced, and the rest are the frame's candidates.
    viterbi: Viterbi<Frame>,
    previous: Vec<Option<f32>>,
}

impl Path {
    pub fn new(live: bool) -> Self {
        Self {
            stored: (!live).then(Vec::new),
            level: Level::default(),
            viterbi: Viterbi::default(),
            previous: Vec::new(),
        }
    }

    pub fn push(&mut self, frame: Frame) -> Vec<Decided> {
        if let Some(stored) = &mut self.stored {
            stored.push(frame);
            return Vec::new();
        }
        self.advance(frame, Level::default());
        self.decide(LIVE_LAG)
    }

    pub fn finish(&mut self) -> Vec<Decided> {
        let frames = self.stored.take().unwrap_or_default();
        let mut ahead = Level::default();
        let levels: Vec<Level> = frames.iter().rev().map(|frame| ahead.follow(frame)).collect();
        for (frame, ahead) in frames.into_iter().zip(levels.into_iter().rev()) {
            self.advance(frame, ahead);
        }
        self.decide(0)
    }

    fn advance(&mut self, frame: Frame, ahead: Level) {
        let behind = self.level.follow(&frame);
        let level = (behind.squares + ahead.squares) / (behind.sum + ahead.sum);
        let top = top_salience(&frame);
        let loudness = LEVEL_WEIGHT * (top / level).ln().min(LEVEL_CEILING);
        let voiced = frame.candidates.iter().map(|c| (Some(c.midi), loudness + score(c, top)));
        let states: Vec<(Option<f32>, f32)> = [(None, 0.0)].into_iter().chain(voiced).collect();
        let step = |&(to, emission): &(Option<f32>, f32)| {
            self.viterbi.step(emission, |from| cost(self.previous[from], to))
        };
        self.viterbi.push(frame, states.iter().map(step).collect());
        self.previous = states.iter().map(|state| state.0).collect();
    }

    fn decide(&mut self, lag: usize) -> Vec<Decided> {
        let decided = |(frame, state): (Frame, usize)| Decided {
            midi: state.checked_sub(1).map(|index| frame.candidates[index].midi),
            frame,
        };
        self.viterbi.decide(lag).into_iter().map(decided).collect()
    }
}

fn score(candidate: &Candidate, top_salience: f32) -> f32 {
    VOICED_BIAS
        + RANK_WEIGHT * (candidate.salience / top_salience).ln()
        + SHARE_WEIGHT * candidate.share.ln()
        - CLARITY_WEIGHT * (1.0 + CLARITY_FLOOR - candidate.periodicity.max(0.0)).ln()
        - NOISE_WEIGHT * (NOISE_PERIODICITY - candidate.periodicity).max(0.0)
        - LOW_WEIGHT * (LOW_MIDI - candidate.midi).clamp(0.0, 12.0) / 12.0
}

fn cost(from: Option<f32>, to: Option<f32>) -> f32 {
    match (from, to) {
        (None, None) => 0.0,
        (Some(from), Some(to)) => LEAP_COST.min(SEMITONE_COST * (to - from).abs()),
        _ => VOICING_COST,
    }
}
