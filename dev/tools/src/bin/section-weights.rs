//! Learns the section features' weights from generated songs, and prints them for
//! `crates/analysis/src/whole_file/sections/mod.rs`.

use trisect_analysis::training::{Example, fit};
use trisect_analysis::{Analyser, Error, Options, Task};
use trisect_signals::Song;

const RATE: f32 = 16_000.0;
const FORMS: [&str; 4] = ["ABABCB", "ABCBCD", "AABACA", "ABCABC"];

fn example(seed: u64) -> Result<Example, Error> {
    let (bpm, tonic) = (90.0 + 7.0 * seed as f32, (seed * 5 % 12) as u8);
    let song =
        Song { seed, bpm, tonic, form: FORMS[seed as usize % 4], bars: 8, ..Song::default() };
    let mut analyser = Analyser::new(RATE, &Options::file(&[Task::Sections]))?;
    analyser.push(&song.render(RATE));
    let section_s = f64::from(song.bar_s()) * song.bars as f64;
    Ok(Example::new(analyser, |time_s| song.form.as_bytes()[(time_s / section_s) as usize]))
}

fn main() -> Result<(), Error> {
    let examples = (1..=12).map(example).collect::<Result<Vec<_>, _>>()?;
    let (weights, [before, after]) = fit(&examples, 300);
    println!("{weights:.2?}; the loss went from {before:.3} to {after:.3}");
    Ok(())
}
