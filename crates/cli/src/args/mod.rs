//! The command line: its commands, and how a mistake in it is reported.

mod analyze;
mod matching;
mod separate;

use std::ops::RangeInclusive;
use std::process::ExitCode;

use clap::Parser;
use clap::error::ErrorKind;
use clap_complete::Shell;

pub use self::analyze::{Analyze, THUMBNAIL, Wanted};
pub use self::matching::{Align, Find};
pub use self::separate::Separate;

/// Splits audio into three parts, says what is played, aligns takes and finds samples.
#[derive(Parser)]
#[command(name = "trisect", version)]
pub enum Command {
    /// Write three stems for each file, such as NAME.harmonic.wav
    Separate(Separate),
    /// Report key, tempo, chords, melody, notes, hits, beats, sections and the thumbnail
    Analyze(Analyze),
    /// Match the moments of a take with those of a reference, and move it onto them
    Align(Align),
    /// Say which recording a clip comes from, and where in it
    Find(Find),
    /// Print a script that completes commands and flags
    Completions {
        /// The shell that will run it
        shell: Shell,
    },
    /// Print the man page
    Man,
}

fn within(range: RangeInclusive<f32>) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let value = text.parse().ok().filter(|value| range.contains(value));
        value
            .ok_or_else(|| format!("it must be a number from {} to {}", range.start(), range.end()))
    }
}

/// Reads the command line. A mistake is reported in one line, with the code to exit on.
pub fn parse() -> Result<Command, ExitCode> {
    let mistake = match Command::try_parse() {
        Ok(Command::Separate(args)) if let Some(mistake) = args.mistake() => mistake,
        Ok(Command::Analyze(args)) if let Some(mistake) = args.mistake() => mistake,
        Ok(command) => return Ok(command),
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            error.exit()
        }
        Err(error) => {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            cause.split_whitespace().collect::<Vec<_>>().join(" ")
        }
    };
    eprintln!("trisect: {mistake}");
    Err(ExitCode::from(2))
}
