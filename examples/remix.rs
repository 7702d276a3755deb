//! Plays drums through the plugin's engine, with a factory preset and one control of its own.
//!
//! `cargo run --example remix`

use std::error::Error;

use trisect_engine::presets::FactoryPreset;
use trisect_engine::{Engine, Params};
use trisect_signals::{drums, level_db};

const RATE: f32 = 48_000.0;

fn main() -> Result<(), Box<dyn Error>> {
    let mut sound = drums(RATE, &[0.5, 1.0, 1.5, 2.0]);
    println!("before: {:.1} dB", level_db(&sound));

    let params = Params { mix: 80.0, ..FactoryPreset::named("Drums out")?.preset().params };
    let mut engine = Engine::new(RATE, 1, &params)?;
    // Each block is processed in place. `Engine::set` between two blocks would automate a control.
    for block in sound.chunks_mut(256) {
        engine.process(&mut [block], &mut [], None);
    }
    println!("after: {:.1} dB, and {} samples late", level_db(&sound), engine.latency());
    Ok(())
}
