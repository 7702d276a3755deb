//! The flags of `separate`.

use clap::{Args, ValueEnum};
use trisect_separation::{Layout, Separator, Settings, Split};

use super::{Batch, within};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Separate {
    #[command(flatten)]
    pub batch: Batch,
    /// What the three parts are
    #[arg(long, value_enum, default_value = "shape")]
    split: SplitName,
    /// With --split lead: take only singing, rap and speech, and never an instrument [default]
    #[arg(long, overrides_with = "no_voice_only")]
    voice_only: bool,
    /// With --split lead: take the leading instrument where nobody sings
    #[arg(long)]
    no_voice_only: bool,
    /// The plugin's mode to match
    #[arg(long, value_enum, default_value = "studio")]
    mode: Mode,
    /// Separation, 1 to 10: higher sends more to the residual, and 1 leaves it silent
    #[arg(long, value_name = "B", value_parser = within(Settings::BETA))]
    #[arg(default_value_t = Settings::default().beta)]
    beta: f32,
    /// Time filter, 0.02 to 2: how long a hit stays percussive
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
    /// The network's say, from 0 for the medians alone to 100 [default: 100]
    #[arg(long, value_name = "PERCENT", value_parser = within(0.0..=100.0))]
    refine: Option<f32>,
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
    /// Give each channel of a stereo file its own mask
    #[arg(long)]
    unlink: bool,
    /// Use the textbook algorithm, with one Hann window of N samples
    #[arg(long, value_name = "N", requires = "hop", conflicts_with = "mode")]
    window: Option<usize>,
    /// The step between the textbook algorithm's frames, at most N/2
    #[arg(long, value_name = "H", requires = "window")]
    hop: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    Studio,
    Live,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum SplitName {
    /// harmonic, percussive and residual
    Shape,
    /// lead, drums and backing, for a mix
    Lead,
    /// kick, snare and cymbals, for a drum track
    Kit,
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
        settings.split = Split::ALL[self.split as usize];
        settings.voice_only = self.split == SplitName::Lead && !self.no_voice_only;
        settings.beta = self.beta;
        settings.time_s = self.time;
        settings.frequency_hz = self.freq;
        settings.hardness = self.hardness / 100.0;
        settings.refine = self.refine.map_or(settings.refine, |percent| percent / 100.0);
        settings.drum_focus = self.drum_focus / 100.0;
        settings.stereo_link = !self.unlink;
        settings.balance_db = self.balance;
        settings.tilt = self.tilt;
        settings.low_limit_hz = self.low_limit;
        settings
    }

    /// What is wrong with the flags together, whatever the file.
    pub(super) fn mistake(&self) -> Option<String> {
        if (self.voice_only || self.no_voice_only) && self.split != SplitName::Lead {
            return Some("--voice-only and --no-voice-only need --split lead".into());
        }
        let mut shape = self.settings();
        shape.voice_only = false;
        shape.split = Split::Shape;
        if self.split != SplitName::Shape && (shape != Settings::default() || self.window.is_some())
        {
            return Some(
                "--split lead and kit take --mode, but none of the flags that tune --split shape"
                    .into(),
            );
        }
        self.window?;
        let networks =
            [("--drum-focus", self.drum_focus), ("--refine", self.refine.unwrap_or(0.0))];
        if let Some((flag, _)) = networks.iter().find(|(_, percent)| *percent > 0.0) {
            return Some(format!("{flag} works with --mode, not with --window and --hop"));
        }
        // The lowest rate needs the least memory, so what fails here fails for every file.
        let lowest_rate = *Separator::SAMPLE_RATES.start();
        Separator::new(self.layout(), lowest_rate, 1, self.settings()).err().map(|e| e.to_string())
    }
}
