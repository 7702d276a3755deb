//! Serves `training/`: `analysis-rows NETWORK` reads mono audio at 16 kHz from standard input, and
//! writes that network's inputs. With `--answer` it reads those, and writes the network's outputs.
//! All values are 32-bit floats.

use std::error::Error;
use std::io::{Read, Write};

use trisect_analysis::training;

const USAGE: &str = "usage: analysis-rows harmony|melody|keyboard|rhythm [--answer]";

fn main() -> Result<(), Box<dyn Error>> {
    let network = std::env::args().nth(1).ok_or(USAGE)?;
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<f32> = bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).collect();
    let answers = std::env::args().any(|word| word == "--answer");
    let rows = if answers { training::answers } else { training::inputs }(&network, &samples)
        .ok_or(USAGE)?;
    Ok(std::io::stdout().write_all(bytemuck::cast_slice(&rows))?)
}
