//! The command line's flags and their ranges.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, Parser, ValueEnum};
use trisect_analysis::{Options, Task};
use trisect_separation::{Layout, Separator, Settings};

/// Splits audio into harmonic, percussive and residual parts, and says what is played.
#[derive(Parser)]
#[command(name = "trisect", version)]
pub enum Command {
    /// Write NAME.harmonic.wav, NAME.percussive.wav and NAME.residual.wav for each file
    Separate(Separate),
    /// Report a file's key, tempo, chords, melody, notes, beats and sections
    Analyze(Analyze),
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Separate {
    /// WAV, AIFF, CAF, FLAC, MP3, Ogg Vorbis or M4A files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The folder for the stems; it is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The plugin's mode to match
    #[arg(long, value_enum, default_value = "studio")]
    mode: Mode,
    /// Separation, 1 to 10: higher sends more to the residual, and 1 leaves it silent
    #[arg(long, value_name = "B", value_parser = within(Settings::BETA))]
    #[arg(default_value_t = Settings::default().beta)]
    beta: f32,
    /// Time filter, 0.02 to 2: how long a sound must hold to be harmonic
    #[arg(long, value_name = "SECONDS", value_parser = within(Settings::TIME_S))]
    #[arg(default_value_t = Settings::default().time_s)]
    time: f32,
    /// Frequency filter, 20 to 4000: how wide a sound must be to be percussive
    #[arg(long, value_name = "HZ", value_parser = within(Settings::FREQUENCY_HZ))]
    #[arg(default_value_t = Settings::default().frequency_hz)]
    freq: f32,
    /// From 0 for soft Wiener masks to 100 for binary masks
    #[arg(long, value_name = "PERCENT", value_parser = within(0.0..=100.0), default_value = "0")]
    hardness: f32,
    /// From 0 to split by shape alone to 100 to make the percussive part the drums
    #[arg(long, value_name = "PERCENT", value_parser = within(0.0..=100.0), default_value = "0")]
    drum_focus: f32,
    /// From -12 to 12: above 0 sends more to the percussive part, and below it more to the harmonic
    #[arg(long, value_name = "DB", value_parser = within(Settings::BALANCE_DB), default_value = "0")]
    balance: f32,
    /// From -1 to 1: above 0 raises the separation in the treble and lowers it in the bass
    #[arg(long, value_name = "X", value_parser = within(Settings::TILT), default_value = "0")]
    tilt: f32,
    /// Up to 500: all under this frequency stays harmonic; 0 is off
    #[arg(long, value_name = "HZ", value_parser = within(Settings::LOW_LIMIT_HZ), default_value = "0")]
    low_limit: f32,
    /// Sound as the first release did, with pre-echo in Studio
    #[arg(long)]
    original_sound: bool,
    /// Give each channel of a stereo file its own mask
    #[arg(long)]
    unlink: bool,
    /// Use the textbook algorithm, with one Hann window of N samples
    #[arg(long, value_name = "N", requires = "hop", conflicts_with = "mode")]
    window: Option<usize>,
    /// The step between the textbook algorithm's frames, at most N/2
    #[arg(long, value_name = "H", requires = "window")]
    hop: Option<usize>,
    /// Replace stems that exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    Studio,
    Live,
}

impl Separate {
    pub fn layout(&self) -> Layout {
        match (self.window.zip(self.hop), self.mode) {
            (Some((window, hop)), _) => Layout::Plain { window, hop },
            (None, Mode::Studio) => Layout::Studio,
            (None, Mode::Live) => Layout::Live,
        }
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.beta = self.beta;
        settings.time_s = self.time;
        settings.frequency_hz = self.freq;
        settings.hardness = self.hardness / 100.0;
        settings.drum_focus = self.drum_focus / 100.0;
        settings.stereo_link = !self.unlink;
        settings.balance_db = self.balance;
        settings.tilt = self.tilt;
        settings.low_limit_hz = self.low_limit;
        settings.original_sound = self.original_sound;
        settings
    }

    /// What is wrong with the flags together, whatever the file.
    fn mistake(&self) -> Option<String> {
        self.window?;
        if self.drum_focus > 0.0 {
            return Some("--drum-focus works with --mode, not with --window and --hop".into());
        }
        // The lowest rate needs the least memory, so what fails here fails for every file.
        let lowest_rate = *Separator::SAMPLE_RATES.start();
        Separator::new(self.layout(), lowest_rate, 1, self.settings()).err().map(|e| e.to_string())
    }
}

#[derive(Args)]
pub struct Analyze {
    /// A WAV, AIFF, CAF, FLAC, MP3, Ogg Vorbis or M4A file
    pub file: PathBuf,
    /// Print one JSON object instead of a summary
    #[arg(long)]
    pub json: bool,
    /// Decide as the audio arrives, as the plugin's window does
    #[arg(long)]
    live: bool,
    /// Work out only these, separated by commas
    #[arg(long, value_name = "KEYS", value_delimiter = ',', value_parser = task())]
    only: Vec<Task>,
    /// The frequency of A4, 392 to 494, in place of the estimate
    #[arg(long, value_name = "HZ", value_parser = within(Options::TUNING_HZ))]
    tuning: Option<f32>,
    /// The slowest and fastest tempo to consider, such as 140-190
    #[arg(long, value_name = "MIN-MAX", value_parser = bpm_range)]
    bpm: Option<RangeInclusive<f32>>,
    /// Also write a MIDI file, a picture, a pitch CSV and label files into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace files that exist
    #[arg(long)]
    pub force: bool,
}

impl Analyze {
    pub fn options(&self) -> Options {
        let mut options = Options::file(if self.only.is_empty() { Task::ALL } else { &self.only });
        options.live = self.live;
        options.tuning_hz = self.tuning;
        options.bpm.clone_from(&self.bpm);
        options
    }
}

fn task() -> impl TypedValueParser<Value = Task> {
    PossibleValuesParser::new(Task::ALL.iter().map(|task| task.name()))
        .try_map(|name| Task::ALL.iter().copied().find(|task| task.name() == name).ok_or("unknown"))
}

fn bpm_range(text: &str) -> Result<RangeInclusive<f32>, String> {
    let (slowest, fastest) = text.split_once('-').ok_or("it must be two tempi, such as 140-190")?;
    let [slowest, fastest] = [slowest, fastest].map(|bpm| within(Options::BPM)(bpm.trim()));
    Some(slowest?..=fastest?)
        .filter(|range| !range.is_empty())
        .ok_or("the slower must come first".into())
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
