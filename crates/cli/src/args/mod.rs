//! The command line: its commands, and how a mistake in it is reported.

mod analyze;
mod matching;
mod render;
mod separate;

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{Args, Parser};
use clap_complete::Shell;

pub use self::analyze::{Analyze, THUMBNAIL, Wanted};
pub use self::matching::{Align, Find};
pub use self::render::Render;
pub use self::separate::Separate;
use crate::writing::audio::Coding;
use crate::writing::text::printable;

/// Splits audio into three parts and remixes them, says what is played, aligns takes and finds samples.
#[derive(Parser)]
#[command(name = "trisect", version)]
pub enum Command {
    /// Write three stems for each file, such as NAME.harmonic.wav
    Separate(Separate),
    /// Play each file through the plugin, with a preset or any controls, into NAME.render.wav
    Render(Render),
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

/// The flags of the commands that turn each input into audio files.
#[derive(Args)]
pub struct Batch {
    /// Audio files, folders of them, or - for a pipe
    #[arg(required = true, value_name = "FILE|DIR")]
    pub files: Vec<PathBuf>,
    /// The folder to write in; it is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// How the audio is stored
    #[arg(long, value_enum, default_value = "wav")]
    pub format: Coding,
    /// Do again what is done, and replace earlier outputs
    #[arg(long)]
    pub force: bool,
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
    eprintln!("trisect: {}", printable(mistake));
    Err(ExitCode::from(2))
}
