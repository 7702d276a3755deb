//! The harmony network. `training/harmony/model.py` is its twin.
//!
//! All twelve pitch classes share its weights, and each sees the others by their interval from
//! itself. It hears every frame twice: by its chroma alone, as it heard real records in training,
//! and in full, as it heard generated songs.

use trisect_dsp::dense::{Embedded, Weights};
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::rows::{Layer, Memory, PANEL, side_by_side};

use super::features::{INPUTS, Inputs, PLAIN_INPUTS};
use crate::Quality;

static WEIGHTS: &Embedded<[u8]> = &Embedded(*include_bytes!("../../weights/harmony.bf16"));

const WIDE: usize = 64;
const CHANNELS: usize = 32;
const ROWS: usize = 2 * 12;
pub const QUALITIES: usize = Quality::ALL.len();
const OUTPUTS: usize = QUALITIES + 7;
/// How much the full frame counts beside the chroma alone: for the chords of a mix, and for keys.
/// For the chords of a solo, it counts alone.
const FULL_SHARE: f32 = 0.4;
const FULL_KEY_SHARE: f32 = 0.6;
/// The live verdict is for this many half frames before the newest.
pub const DELAY: usize = 5;

/// Log probabilities.
pub struct Verdict {
    /// Every quality on C, then on C#, and so on. The last is no chord.
    pub chords: [f32; 12 * QUALITIES + 1],
    pub bass: [f32; 12],
    /// The major keys from C, the minor ones, and none.
    pub keys: [f32; 25],
    /// Not logs: the chances that there is a key, that anything pitched is sounding, and that one
    /// instrument plays chords alone. Records teach none of these, so the full frame decides.
    pub keyed: f32,
    pub pitched: f32,
    pub solo: f32,
}

impl Verdict {
    fn new(classes: &[[f32; PANEL]]) -> Self {
        let column = |index: usize| classes.iter().map(move |row| 2.0 * row[QUALITIES + index]);
        let mean = |index: usize| column(index).sum::<f32>() / 12.0;
        let chords = classes.iter().flat_map(|row| &row[..QUALITIES]).map(|score| 2.0 * score);
        let keys: [f32; 25] = normalised(column(1).chain(column(2)).chain([mean(4)]));
        Self {
            chords: normalised(chords.chain([mean(3)])),
            bass: normalised(column(0)),
            keyed: 1.0 - keys[24].exp(),
            keys,
            pitched: sigmoid(mean(5)),
            solo: sigmoid(mean(6)),
        }
    }

    /// From the outputs for the chroma alone, and for the full frame.
    fn joined(outputs: &[f32]) -> Self {
        fn blend<const N: usize>(plain: [f32; N], full: [f32; N], share: f32) -> [f32; N] {
            std::array::from_fn(|index| plain[index] + share * (full[index] - plain[index]))
        }
        let [plain, full] = [0, 12].map(|first| Self::new(&outputs.as_chunks().0[first..][..12]));
        let share = FULL_SHARE + full.solo * (1.0 - FULL_SHARE);
        Self {
            chords: blend(plain.chords, full.chords, share),
            bass: blend(plain.bass, full.bass, share),
            keys: blend(plain.keys, full.keys, FULL_KEY_SHARE),
            ..full
        }
    }
}

fn normalised<const N: usize>(mut scores: impl Iterator<Item = f32>) -> [f32; N] {
    let mut logs = std::array::from_fn(|_| scores.next().unwrap_or(0.0));
    log_softmax(&mut logs);
    logs
}

/// All that the network makes of a frame and those before it.
pub struct Summary(Vec<f32>);

pub struct Network {
    own: Layer,
    recent: Memory,
    relate: Layer,
    lasting: Memory,
    sum_up: Layer,
    live: Layer,
    future: Memory,
    review: Layer,
    whole: Layer,
}

impl Network {
    pub fn new() -> Self {
        let weights = &mut Weights::new(WEIGHTS);
        Self {
            own: Layer::new(weights, 12 * INPUTS, WIDE),
            recent: Memory::new(weights, ROWS, [WIDE, CHANNELS, CHANNELS]),
            relate: Layer::new(weights, 12 * CHANNELS, CHANNELS),
            lasting: Memory::new(weights, ROWS, [CHANNELS; 3]),
            sum_up: Layer::new(weights, WIDE + 3 * CHANNELS, WIDE),
            live: Layer::new(weights, WIDE, OUTPUTS),
            future: Memory::new(weights, ROWS, [WIDE, CHANNELS, CHANNELS]),
            review: Layer::new(weights, WIDE + CHANNELS, WIDE),
            whole: Layer::new(weights, WIDE, OUTPUTS),
        }
    }

    /// Forgets what it remembers longest, which is the key.
    pub fn forget(&mut self) {
        self.lasting.state.fill(0.0);
    }

    pub fn hear(&mut self, inputs: &Inputs) -> Summary {
        let mut plain = *inputs;
        plain.iter_mut().for_each(|class| class[PLAIN_INPUTS..].fill(0.0));
        let own = self.own.rectified(&around([plain, *inputs].as_flattened().as_flattened()));
        let recent = self.recent.step(&own);
        let related = self.relate.rectified(&around(recent));
        let lasting = self.lasting.step(&related);
        Summary(self.sum_up.rectified(&side_by_side(ROWS, &[&own, recent, &related, lasting])))
    }

    pub fn live(&self, summary: &Summary) -> Verdict {
        Verdict::joined(&self.live.linear(&summary.0))
    }

    /// The verdict that knows what comes later. Give it the frames from last to first.
    pub fn in_hindsight(&mut self, summary: &Summary) -> Verdict {
        let future = self.future.step(&summary.0);
        let reviewed = self.review.rectified(&side_by_side(ROWS, &[&summary.0, future]));
        Verdict::joined(&self.whole.linear(&reviewed))
    }
}

/// For each class, the rows of all twelve from itself up.
fn around(table: &[f32]) -> Vec<f32> {
    let width = table.len() / ROWS;
    let mut rows = Vec::with_capacity(12 * table.len());
    for classes in table.chunks(12 * width) {
        for (below, above) in (0..12).map(|own| classes.split_at(own * width)) {
            rows.extend_from_slice(above);
            rows.extend_from_slice(below);
        }
    }
    rows
}
