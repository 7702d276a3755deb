//! Shows the training scripts what each network hears and says, so that features are written only
//! once. This is not part of the promised interface.

use crate::front_end::{FrontEnd, HOP, RATE};
pub use crate::sections::training::{Example, fit};
use crate::{harmony, pitch, rhythm};

/// The inputs of the network of this name, frame after frame, for mono audio at 16 kHz.
pub fn inputs(network: &str, samples: &[f32]) -> Option<Vec<f32>> {
    let hops = hops(samples);
    match network {
        "harmony" => Some(harmony::training_rows(&hops)),
        "melody" => Some(pitch::training_rows(&hops)),
        "rhythm" => Some(rhythm::training_rows(&hops)),
        _ => None,
    }
}

/// What that network makes of such inputs.
pub fn answers(network: &str, inputs: &[f32]) -> Option<Vec<f32>> {
    match network {
        "harmony" => Some(harmony::training_answers(inputs)),
        "melody" => Some(pitch::training_answers(inputs)),
        "rhythm" => Some(rhythm::training_answers(inputs)),
        _ => None,
    }
}

fn hops(samples: &[f32]) -> Vec<[f32; HOP]> {
    let mut front_end = FrontEnd::new(RATE).expect("the analysis rate is in range");
    front_end.push(&[[samples, &[0.0; RATE as usize / 2]].concat()]);
    std::iter::from_fn(|| front_end.next_hop()).collect()
}
