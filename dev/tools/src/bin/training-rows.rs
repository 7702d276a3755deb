//! Serves `training/`: reads audio from standard input, and writes a separating or hit network's
//! inputs for it. All values are 32-bit floats.

use std::error::Error;
use std::io::{Read, Write};

use trisect_analysis::training::hit_rows;
use trisect_separation::{Layout, Settings, training};

const USAGE: &str = "usage: training-rows live|studio NETWORK, where NETWORK is one of
  shape SECONDS HZ CHANNELS one channel after the other
  fine SECONDS HZ CHANNELS  those of the coarse pass's remainder, and then those of the input
  drums SECONDS HZ BIN...   the left channel comes first, and then the right
  lead                      likewise
  kit
  hits
  hit-answers               what the shipped network makes of those rows";

fn filters(time_s: &str, frequency_hz: &str) -> Result<Settings, Box<dyn Error>> {
    let mut settings = Settings::default();
    (settings.time_s, settings.frequency_hz) = (time_s.parse()?, frequency_hz.parse()?);
    Ok(settings)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (&mode, words) = words.split_first().ok_or(USAGE)?;
    let layout = if mode == "live" { Layout::Live } else { Layout::Studio };
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<f32> = bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).collect();

    let stereo = <[_; 2]>::from(samples.split_at(samples.len() / 2));
    let signals = |count: usize| samples.chunks(samples.len() / count).collect::<Vec<_>>();
    let rows = match words {
        ["shape", time_s, hz, channels] => {
            training::shape_rows(layout, filters(time_s, hz)?, &signals(channels.parse()?))
        }
        ["fine", time_s, hz, channels] => {
            training::fine_rows(filters(time_s, hz)?, &signals(2 * channels.parse::<usize>()?))
        }
        ["drums", time_s, hz, bins @ ..] => {
            let bins = bins.iter().map(|bin| bin.parse()).collect::<Result<Vec<usize>, _>>()?;
            training::drum_rows(layout, filters(time_s, hz)?, &bins, &stereo)
        }
        ["lead"] => training::lead_rows(layout, &stereo),
        ["kit"] => training::kit_rows(layout, &samples),
        ["hits"] => hit_rows(&samples, false),
        ["hit-answers"] => hit_rows(&samples, true),
        _ => return Err(USAGE.into()),
    };
    Ok(std::io::stdout().write_all(bytemuck::cast_slice(&rows))?)
}
