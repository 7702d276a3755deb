//! The melody network. `training/melody/model.py` is its twin.
//!
//! Every pitch is judged with the same weights, from the spectrum at its harmonics. Each key of
//! the piano has a memory that its neighbours feed, so a line is remembered as it moves.

use std::collections::VecDeque;

use trisect_dsp::dense::{Embedded, Weights, rectify};
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::rows::{Layer, Memory, PANEL, add, column_maxima, gathered, side_by_side};

use super::features::{BINS, VIEWS, Views};

static WEIGHTS: &Embedded<[u8]> = &Embedded(*include_bytes!("../../weights/melody.bf16"));

const KEYS: usize = 88;
/// The first so many bins of the features: from A0 to C8.
pub const PITCHES: usize = 3 * KEYS;
/// The bins from a pitch to its harmonics ½, 1, 1½, 2, 2½, 3 to 10, and 12.
const HARMONICS: [isize; 14] = [-36, 0, 21, 36, 48, 57, 72, 84, 93, 101, 108, 114, 120, 129];
/// The keys that a key is compared with: those that it is most often mistaken for.
const RELATIVES: [isize; 4] = [0, -12, 12, -19];
const CHANNELS: usize = 32;
const CONTEXT: usize = 64;
const BANDS: usize = 37;
const STACK: usize = VIEWS * HARMONICS.len() + 2;
/// Its answer is for the frame this many before the newest.
pub const DELAY: usize = 2;

#[derive(Clone)]
pub struct Salience {
    /// The log probability of each pitch, given that there is one, and the log odds that there is.
    pub logs: Vec<f32>,
    pub voicing: f32,
    /// The chance that a pitch is sung, and not played.
    pub sung: f32,
}

pub struct Network {
    fine: Layer,
    own: Layer,
    compare: Layer,
    keys: Memory,
    context: Memory,
    advise: Layer,
    judge: Layer,
    pitches: Layer,
    sum_up: Layer,
    whole: Layer,
    /// The keys' memories after each of the last `DELAY` frames.
    history: VecDeque<Vec<f32>>,
}

impl Network {
    pub fn new() -> Self {
        let weights = &mut Weights::new(WEIGHTS);
        Self {
            fine: Layer::new(weights, STACK, CHANNELS),
            own: Layer::new(weights, 3 * CHANNELS, CHANNELS),
            compare: Layer::new(weights, RELATIVES.len() * CHANNELS, CHANNELS),
            keys: Memory::new(weights, KEYS, [CHANNELS, 2 * CHANNELS, CHANNELS]),
            context: Memory::new(weights, 1, [2 * CHANNELS + BANDS, CONTEXT, CONTEXT]),
            advise: Layer::new(weights, CONTEXT, CHANNELS),
            judge: Layer::new(weights, 3 * CHANNELS, CHANNELS),
            pitches: Layer::new(weights, CHANNELS, 3),
            sum_up: Layer::new(weights, CHANNELS + CONTEXT, CHANNELS),
            whole: Layer::new(weights, CHANNELS, 2),
            history: vec![vec![0.0; KEYS * CHANNELS]; DELAY].into(),
        }
    }

    pub fn step(&mut self, views: &Views) -> Salience {
        let mut own = self.own.rectified(&self.fine.rectified(&stacked(views)));
        let compared = self.compare.rectified(&gathered::<CHANNELS>(&own, &RELATIVES));
        add(&mut own, &compared);
        let recalled = side_by_side(KEYS, &[&self.keys.state, &beside(&self.keys.state)]);
        let keys = self.keys.step_recalling(&own, &recalled);

        let band =
            |bins: &[[f32; VIEWS]]| bins.iter().map(|bin| bin[1]).sum::<f32>() / bins.len() as f32;
        let bands: Vec<f32> = views.chunks(BINS / BANDS).map(band).collect();
        let tops = [keys, &own].map(column_maxima::<CHANNELS>);
        let context = self.context.step(&[tops.as_flattened(), &bands].concat());

        self.history.push_back(keys.to_vec());
        let earlier = self.history.pop_front().unwrap_or_default();
        let mut judged = self.judge.linear(&side_by_side(KEYS, &[&earlier, keys, &beside(keys)]));
        add(&mut judged, &self.advise.linear(context));
        rectify(&mut judged);

        let summary = [&column_maxima::<CHANNELS>(&judged), context].concat();
        let whole = self.whole.linear(&self.sum_up.rectified(&summary));
        let pitches = self.pitches.linear(&judged);
        let scores = pitches.chunks(PANEL).flat_map(|key| &key[..3]);
        let mut logs: Vec<f32> = scores.map(|score| 3.0 * score).collect();
        let voicing = log_softmax(&mut logs) - 3.0 * whole[0];
        Salience { logs, voicing, sung: sigmoid(whole[1]) }
    }
}

/// For each pitch: every view at each of its harmonics, and two measures of its height.
fn stacked(views: &Views) -> Vec<f32> {
    const CENTRE: f32 = 0.4;
    let centred = views.map(|views| views.map(|view| view - CENTRE));
    let mut rows = vec![[-CENTRE; STACK]; PITCHES];
    for (pitch, row) in rows.iter_mut().enumerate() {
        let (harmonics, heights) = row.as_chunks_mut::<VIEWS>();
        for (place, offset) in harmonics.iter_mut().zip(HARMONICS) {
            *place = *centred.get(pitch.wrapping_add_signed(offset)).unwrap_or(place);
        }
        let height = 2.0 * pitch as f32 / (PITCHES - 1) as f32 - 1.0;
        heights.copy_from_slice(&[height, height * height]);
    }
    rows.into_flattened()
}

/// The sum of each key's two neighbours.
fn beside(keys: &[f32]) -> Vec<f32> {
    let mut sums = gathered::<CHANNELS>(keys, &[1]);
    add(&mut sums[CHANNELS..], &keys[..keys.len() - CHANNELS]);
    sums
}
