//! From the network's outputs to the lead's gain in each bin.

use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::simd::Aligned;
use trisect_nn::CHANNELS;

use crate::splits::lead::features::{CENTRE, NOVELTY, PROMINENCE, Views, WIDENESS};
use crate::splits::lead::model::{MAX_COLUMNS, Model, PATCHES};

/// Live's short synthesis window cuts off half of a mask's impulse response. To make up for that,
/// the mask needs gains over one and under zero.
const MOST_GAIN: f32 = 2.5;
/// One logit says where the lead stands: a high one cuts what is off centre, and a low one cuts the
/// centre. Over a span this wide, both pass.
const OVERLAP: f32 = 4.0;

pub(crate) struct Gains {
    /// For the centre of the stereo image.
    pub centre: Aligned,
    /// What is added to that for the sound off centre.
    pub off_centre_extra: Aligned,
}

impl Gains {
    pub fn clear(&mut self) {
        self.centre.fill(0.0);
        self.off_centre_extra.fill(0.0);
    }

    /// From the outputs of the second row of `cells`, and the gate's `logits`.
    #[inline(always)]
    pub fn write<const WIDTH: usize>(
        &mut self,
        model: &Model,
        cells: &[[f32; CHANNELS]],
        logits: &[f32],
        teeth: &[f32],
        views: &Views,
    ) {
        let (logits, cells) = (&logits[..=PATCHES], &cells[..PATCHES]);
        let mut centre = mask::<WIDTH>(cells, teeth, views);
        let openings: [f32; PATCHES] = std::array::from_fn(|patch| sigmoid(logits[patch]));
        let mut extra = [0.0; MAX_COLUMNS];
        for (patch, outputs) in cells.iter().enumerate() {
            let (cut, slope) = (outputs[WIDTH + 6] + logits[PATCHES], outputs[WIDTH + 7]);
            for column in patch * WIDTH..(patch + 1) * WIDTH {
                centre[column] *= openings[patch];
                extra[column] = cut + slope * views[WIDENESS][column];
            }
        }
        for column in 0..PATCHES * WIDTH {
            let (mask, cut) = (centre[column], extra[column]);
            centre[column] = mask * sigmoid(OVERLAP + cut);
            extra[column] = mask * sigmoid(-cut) - centre[column];
        }
        model.spread(&centre, &mut self.centre);
        model.spread(&extra, &mut self.off_centre_extra);
    }
}

/// Each patch gives a logit for each column, three slopes, a gain, an offset and a last slope.
#[inline(always)]
fn mask<const WIDTH: usize>(
    cells: &[[f32; CHANNELS]],
    teeth: &[f32],
    views: &Views,
) -> [f32; MAX_COLUMNS] {
    let [mut shares, mut gains, mut offsets] = [[0.0; MAX_COLUMNS]; 3];
    for (patch, outputs) in cells.iter().enumerate() {
        let [a, b, c, gain, offset, d] = std::array::from_fn(|index| outputs[WIDTH + index]);
        let [teeth, novelty, prominence, centre] =
            [teeth, &views[NOVELTY], &views[PROMINENCE], &views[CENTRE]]
                .map(|row| row.as_chunks::<WIDTH>().0[patch]);
        for (index, column) in (patch * WIDTH..(patch + 1) * WIDTH).enumerate() {
            let detail = b * novelty[index] + c * prominence[index] + d * centre[index];
            (shares[column], gains[column], offsets[column]) =
                (outputs[index] + a * teeth[index] + detail, gain, offset);
        }
    }
    for column in 0..PATCHES * WIDTH {
        shares[column] =
            MOST_GAIN * sigmoid(gains[column]) * sigmoid(shares[column]) - sigmoid(offsets[column]);
    }
    shares
}
