//! Scores each frame's pitch candidates against an unvoiced state, and finds the Viterbi path.

use arrayvec::ArrayVec;
use trisect_dsp::viterbi::Viterbi;

use super::{CANDIDATES, Candidate, Frame};

/// The running level's smoothing coefficient: a time constant of 5 s.
const LEVEL_RATE: f32 = 0.002;
/// Rejects hum: a pitch pays `FAINT_COST` for each dB by which its frame is more than `FAINT_DB`
/// under the running level.
const FAINT_DB: f32 = 22.0;
const FAINT_COST: f32 = 1.0;

const VOICED_BONUS: f32 = 0.5;
/// The network's voicing log odds are clamped to `-SUREST_SILENCE..=SUREST_VOICING`.
const SUREST_SILENCE: f32 = 5.0;
const SUREST_VOICING: f32 = 8.0;
/// Clarity is about -ln(1 - periodicity). No mix exceeds `PURE_CLARITY`, so above that value the
/// periodicity gains weight and overrules the network.
const CLARITY_WEIGHT: f32 = 0.5;
const PURE_CLARITY: f32 = 2.0;
const PURITY_WEIGHT: f32 = 2.0;

/// Transition costs: per semitone of a pitch change, the cap on that, and for a change of voicing.
const SEMITONE_COST: f32 = 0.8;
const LEAP_COST: f32 = 6.0;
const VOICING_COST: f32 = 4.0;
/// Live, transition costs are scaled by this: with no look-ahead, full costs would delay changes.
const LIVE_COST_SCALE: f32 = 0.3;

/// A frame and the pitch chosen for it.
pub(crate) struct Decided {
    pub frame: Frame,
    pub midi: Option<f32>,
}

/// A running mean of amplitude, weighted by amplitude so that it follows the louder frames.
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
    /// Scales the transition costs.
    cost_scale: f32,
    level: Level,
    /// State 0 is unvoiced, and the rest are the frame's candidates.
    viterbi: Viterbi<Frame>,
    /// The pitch of each state of the last frame.
    previous: ArrayVec<Option<f32>, { 1 + CANDIDATES }>,
}

impl Path {
    pub fn new(live: bool) -> Self {
        Self {
            stored: (!live).then(Vec::new),
            cost_scale: if live { LIVE_COST_SCALE } else { 1.0 },
            level: Level::default(),
            viterbi: Viterbi::new(1 + CANDIDATES, 1),
            previous: ArrayVec::new(),
        }
    }

    pub fn reset(&mut self) {
        self.level = Level::default();
        self.viterbi.reset();
        self.previous.clear();
    }

    pub fn push(&mut self, frame: Frame) {
        match &mut self.stored {
            Some(stored) => stored.push(frame),
            None => self.advance(frame, Level::default()),
        }
    }

    /// Readies a file's frames for [`Self::decide`].
    pub fn finish(&mut self) {
        let frames = self.stored.take().unwrap_or_default();
        let mut ahead = Level::default();
        let levels: Vec<Level> = frames.iter().rev().map(|frame| ahead.follow(frame)).collect();
        for (frame, ahead) in frames.into_iter().zip(levels.into_iter().rev()) {
            self.advance(frame, ahead);
        }
    }

    fn advance(&mut self, frame: Frame, ahead: Level) {
        let behind = self.level.follow(&frame);
        let level = (behind.squares + ahead.squares) / (behind.sum + ahead.sum);
        let under_db = -10.0 * (frame.power / (level * level) + 1e-12).log10();
        let faintness = FAINT_COST * (under_db - FAINT_DB).max(0.0);
        let scores = frame.candidates.iter().map(|one| score(one, frame.voicing) - faintness);
        let emissions: ArrayVec<f32, { 1 + CANDIDATES }> =
            [0.0].into_iter().chain(scores).collect();
        let pitches = frame.candidates.iter().map(|candidate| Some(candidate.midi));
        let before =
            std::mem::replace(&mut self.previous, [None].into_iter().chain(pitches).collect());
        let cost = |from: usize, to: usize| self.cost_scale * cost(before[from], self.previous[to]);
        self.viterbi.push(frame, emissions.into_iter(), cost);
    }

    /// Live, the network's delay uses up the latency budget, so each frame is decided at once.
    pub fn decide(&mut self) -> impl Iterator<Item = Decided> {
        let decided = |(frame, state): (Frame, usize)| Decided {
            midi: state.checked_sub(1).map(|index| frame.candidates[index].midi),
            frame,
        };
        self.viterbi.decide(0).map(decided)
    }
}

fn score(candidate: &Candidate, voicing: f32) -> f32 {
    let clarity = -(1.01 - candidate.periodicity.max(0.0)).ln();
    VOICED_BONUS
        + voicing.clamp(-SUREST_SILENCE, SUREST_VOICING)
        + candidate.probability.ln()
        + CLARITY_WEIGHT * clarity
        + PURITY_WEIGHT * (clarity - PURE_CLARITY).max(0.0)
}

fn cost(from: Option<f32>, to: Option<f32>) -> f32 {
    match (from, to) {
        (None, None) => 0.0,
        (Some(from), Some(to)) => LEAP_COST.min(SEMITONE_COST * (to - from).abs()),
        _ => VOICING_COST,
    }
}
