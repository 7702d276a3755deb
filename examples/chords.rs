//! Names the chords of a short progression.
//!
//! `cargo run --example chords`

use trisect_analysis::{Analyser, Error, Options, Task};
use trisect_signals::chord;

const RATE: f32 = 48_000.0;

fn main() -> Result<(), Error> {
    let mut analyser = Analyser::new(RATE, &Options::file(&[Task::Chords]))?;
    for keys in [[48, 60, 64, 67], [45, 60, 64, 69], [41, 60, 65, 69], [43, 59, 62, 67]] {
        analyser.push(&[chord(RATE, 2.0, &keys)]);
    }
    for span in analyser.finish().chords {
        println!("{:.1} s: {}", span.start_s, span.label());
    }
    Ok(())
}
