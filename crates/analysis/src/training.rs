//! Gives the training scripts each network's inputs and outputs, so that feature extraction is
//! written only once.

use trisect_dsp::schedule::Work;
use trisect_dsp::stft::base_hop;

use crate::features::front_end::{FrontEnd, Hop, RATE, append_stereo};
use crate::hits::HitFinder;
use crate::notes::keyboard::Keyboard;
pub use crate::whole_file::sections::training::{Example, fit};
use crate::{harmony, pitch, rhythm};

/// The inputs of the network of this name, frame after frame, for mono audio at 16 kHz.
pub fn inputs(network: &str, samples: &[f32]) -> Option<Vec<f32>> {
    let hops = hops(samples);
    match network {
        "harmony" => Some(harmony::training_rows(&hops)),
        "melody" | "keyboard" => Some(pitch::training_rows(&hops)),
        "rhythm" => Some(rhythm::training_rows(&hops)),
        _ => None,
    }
}

/// The outputs of the network of this name, for inputs as [`inputs`] returns them.
pub fn answers(network: &str, inputs: &[f32]) -> Option<Vec<f32>> {
    match network {
        "harmony" => Some(harmony::training_answers(inputs)),
        "melody" => Some(pitch::training_answers(inputs)),
        "keyboard" => Some(keyboard_answers(inputs)),
        "rhythm" => Some(rhythm::training_answers(inputs)),
        _ => None,
    }
}

/// For each frame of mono audio at 32 kHz: the hit network's inputs and the running level, or with
/// `are_answers` its prompt and patient outputs.
pub fn hit_rows(samples: &[f32], are_answers: bool) -> Vec<f32> {
    let (mut finder, mut rows) = (HitFinder::new(32_000.0), Vec::new());
    for hop in samples.chunks_exact(base_hop(32_000.0)) {
        finder.process(&hop.iter().map(|&sample| [sample; 2]).collect::<Vec<_>>(), drop);
        let network = &mut finder.network;
        if are_answers {
            [true, false].into_iter().for_each(|is_prompt| rows.extend(network.outputs(is_prompt)));
        } else {
            rows.extend(network.features.rows.as_flattened());
            rows.push(network.features.loudness.level());
        }
    }
    rows
}

fn keyboard_answers(rows: &[f32]) -> Vec<f32> {
    let mut keyboard = Keyboard::new();
    let frames = rows.as_chunks().0.as_chunks().0.iter();
    let keys = frames.filter_map(|views| keyboard.step(&mut Work::all(), views, 0)).flatten();
    keys.flat_map(|key| [key.struck, key.sounding]).collect()
}

fn hops(samples: &[f32]) -> Vec<Hop> {
    let (padded, mut pairs) = ([samples, &[0.0; RATE as usize / 2]].concat(), Vec::new());
    append_stereo(&[&padded], 0..padded.len(), &mut pairs);
    let mut hops = Vec::new();
    FrontEnd::new(RATE).expect("the analysis rate is in range").push(&pairs, |hop| hops.push(hop));
    hops
}
