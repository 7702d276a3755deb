//! Splits a chord with drums over it, and prints the level of each part.
//!
//! `cargo run --example split`

use trisect_separation::{Error, Layout, Part, Separator, Settings, Stems};
use trisect_signals::{add, chord, drums, level_db};

const RATE: f32 = 48_000.0;
const BLOCK: usize = 512;

fn main() -> Result<(), Error> {
    let mut sound = chord(RATE, 3.0, &[48, 52, 55]);
    add(&mut sound, 0, &drums(RATE, &[0.5, 1.0, 1.5, 2.0]), 1.0);

    let mut separator = Separator::new(Layout::Studio, RATE, 1, Settings::default())?;
    let (mut stems, mut parts) = (Stems::new(1, BLOCK), [const { Vec::new() }; 3]);
    // The parts trail the input by the latency, so that much silence brings out their end.
    sound.resize(sound.len() + separator.latency(), 0.0);
    for block in sound.chunks(BLOCK) {
        separator.process(&[block], &mut stems);
        for part in Part::ALL {
            parts[part as usize].extend_from_slice(stems.part(part, 0));
        }
    }
    for (part, samples) in Part::ALL.into_iter().zip(parts) {
        println!("{}: {:.1} dB", part.name(), level_db(&samples[separator.latency()..]));
    }
    Ok(())
}
