//! The flags of `align` and `find`.

use std::path::PathBuf;

use clap::Args;

use super::within;

#[derive(Args)]
pub struct Align {
    /// The audio or MIDI file whose timing counts
    pub reference: PathBuf,
    /// Another performance of it or of a part of it, as audio or MIDI; or a folder of them
    pub take: PathBuf,
    /// Where the music repeats, use the fit that starts the take nearest to this time of the reference
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    #[arg(value_parser = within(-86_400.0..=86_400.0))]
    pub at: Option<f32>,
    /// Print the matching times as JSON
    #[arg(long)]
    pub json: bool,
    /// Write the take on the reference's timing, as .wav, .flac or .mid; for a folder, a folder
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Replace an earlier output
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Find {
    /// The sound to look for, or a folder of them
    pub clip: PathBuf,
    /// The recordings to search
    #[arg(required = true, value_name = "FILE|DIR")]
    pub library: Vec<PathBuf>,
    /// Find the same music at another tempo or in another key, and not only the same recording
    #[arg(long)]
    pub versions: bool,
    /// Keep the index here, and not in your cache folder
    #[arg(long, value_name = "FILE")]
    pub index: Option<PathBuf>,
    /// Print the matches as JSON, best first
    #[arg(long)]
    pub json: bool,
}
