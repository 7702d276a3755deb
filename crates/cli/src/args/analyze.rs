//! The flags of `analyze`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum};
use trisect_analysis::{Options, PolyphonyMethod, Task};

use super::within;
use crate::analyze::COLUMNS;

pub const THUMBNAIL: &str = "thumbnail";

/// The results that are asked for.
pub struct Wanted {
    pub tasks: Vec<Task>,
    pub thumbnail: bool,
}

impl Wanted {
    pub fn has(&self, any_of: &[Task]) -> bool {
        any_of.iter().any(|task| self.tasks.contains(task))
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Method {
    /// A network, which knows pianos best
    Network,
    /// The likelihood of each frame's spectral peaks, which needs no training
    Likelihood,
}

#[derive(Args)]
pub struct Analyze {
    /// Audio files, folders of them, or - for a pipe. Several give a table of key and tempo
    #[arg(required = true, value_name = "FILE|DIR")]
    pub files: Vec<PathBuf>,
    /// Print the table as CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Print a line of JSON for each file
    #[arg(long)]
    pub json: bool,
    /// Decide as the audio arrives, as the plugin's window does
    #[arg(long)]
    live: bool,
    /// Work out only these, separated by commas
    #[arg(long, value_name = "KEYS", value_delimiter = ',', value_parser = keys())]
    pub only: Vec<String>,
    /// The frequency of A4, 392 to 494, in place of the estimate
    #[arg(long, value_name = "HZ", value_parser = within(Options::TUNING_HZ))]
    tuning: Option<f32>,
    /// The slowest and fastest tempo to consider, such as 140-190
    #[arg(long, value_name = "MIN-MAX", value_parser = bpm_range)]
    bpm: Option<RangeInclusive<f32>>,
    /// How to find notes that sound together
    #[arg(long, value_name = "METHOD", default_value = "network")]
    polyphony: Method,
    /// Also write MIDI, pictures, a pitch CSV, label files and the thumbnail into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace earlier outputs
    #[arg(long)]
    pub force: bool,
}

impl Analyze {
    /// A table needs only key and tempo.
    pub fn wanted(&self, are_many: bool) -> Wanted {
        let is_table = (self.csv || are_many) && !self.json && self.out.is_none();
        let is_wanted = |name: &str| match self.only.is_empty() {
            true => !is_table || ["key", "tempo"].contains(&name),
            false => self.only.iter().any(|own| own == name),
        };
        let tasks = Task::ALL.iter().copied().filter(|task| is_wanted(task.name())).collect();
        Wanted { tasks, thumbnail: is_wanted(THUMBNAIL) }
    }

    pub fn options(&self, tasks: &[Task]) -> Options {
        let mut options = Options::file(tasks);
        options.live = self.live;
        options.tuning_hz = self.tuning;
        options.bpm.clone_from(&self.bpm);
        options.polyphony = match self.polyphony {
            Method::Network => PolyphonyMethod::Network,
            Method::Likelihood => PolyphonyMethod::Likelihood,
        };
        options
    }

    /// The flags that change what is found or printed.
    pub fn settings(&self) -> String {
        let Self { csv, json, live, only, tuning, bpm, polyphony, files: _, out: _, force: _ } =
            self;
        format!("{:?}", (csv, json, live, only, tuning, bpm, polyphony))
    }

    /// What is wrong with the flags together.
    pub(super) fn mistake(&self) -> Option<String> {
        let is_column = |name: &&String| COLUMNS.iter().any(|task| task.name() == *name);
        let name = self.only.iter().find(|name| self.csv && !is_column(name))?;
        Some(format!("--csv has no column for {name}; use --json"))
    }
}

fn keys() -> PossibleValuesParser {
    PossibleValuesParser::new(Task::ALL.iter().map(|task| task.name()).chain([THUMBNAIL]))
}

fn bpm_range(text: &str) -> Result<RangeInclusive<f32>, String> {
    let (slowest, fastest) = text.split_once('-').ok_or("it must be two tempi, such as 140-190")?;
    let [slowest, fastest] = [slowest, fastest].map(|bpm| within(Options::BPM)(bpm.trim()));
    Some(slowest?..=fastest?)
        .filter(|range| !range.is_empty())
        .ok_or("the slower must come first".into())
}
