//! Serves `training/`: `training-rows MODE SECONDS HZ BIN...` reads a mix and then its drums from
//! standard input, and writes the rows of `training::rows`. All values are 32-bit floats.

use std::error::Error;
use std::io::{Read, Write};

use trisect_separation::{Layout, Settings, training};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [mode, time_s, frequency_hz, bins @ ..] = &arguments[..] else {
        return Err("usage: training-rows live|studio SECONDS HZ BIN...".into());
    };
    let layout = if mode == "live" { Layout::Live } else { Layout::Studio };
    let mut settings = Settings::default();
    settings.time_s = time_s.parse()?;
    settings.frequency_hz = frequency_hz.parse()?;
    let bins = bins.iter().map(|bin| bin.parse()).collect::<Result<Vec<usize>, _>>()?;

    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let samples: Vec<f32> = bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).collect();
    let (mix, drums) = samples.split_at(samples.len() / 2);
    let rows = training::rows(layout, settings, &bins, mix, drums);
    Ok(std::io::stdout().write_all(bytemuck::cast_slice(&rows))?)
}
