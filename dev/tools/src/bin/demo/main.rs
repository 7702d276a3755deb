//! Opens Trisect's window with a file, or a generated song, playing through the real processor.

#[cfg(feature = "sound")]
mod sound_card;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use trisect_decoding::Reader;
use trisect_plugin::standalone::{Class, Standalone};
use trisect_signals::Song;

/// A file is held in memory, so only its start is played.
const LONGEST_S: usize = 600;
const BLOCK: usize = 256;

#[derive(Parser)]
#[command(about = "Opens Trisect's window with audio playing through it, in a loop")]
struct Args {
    /// An audio file; without one, a generated song plays
    file: Option<PathBuf>,
    /// Do not use the sound card
    #[arg(long)]
    silent: bool,
    /// Show Trisect MIDI
    #[arg(long)]
    midi: bool,
}

struct Player {
    plugin: Standalone,
    audio: [Vec<f32>; 2],
    position: usize,
}

impl Player {
    /// Fills `frames`, which may be as long as `BLOCK`.
    fn play(&mut self, frames: &mut [[f32; 2]]) {
        let len = self.audio[0].len();
        let mut block: [[f32; BLOCK]; 2] = self
            .audio
            .each_ref()
            .map(|samples| std::array::from_fn(|n| samples[(self.position + n) % len]));
        self.position = (self.position + frames.len()) % len;
        self.plugin.process(&mut block.each_mut().map(|samples| &mut samples[..frames.len()]));
        for (n, frame) in frames.iter_mut().enumerate() {
            *frame = [block[0][n], block[1][n]];
        }
    }

    /// Keeps time by the clock, with nobody listening.
    fn play_silently(mut self, rate: u32) {
        let start = Instant::now();
        for block in 1.. {
            self.play(&mut [[0.0; 2]; BLOCK]);
            let due = Duration::from_secs_f64(f64::from(block) * BLOCK as f64 / f64::from(rate));
            std::thread::sleep(due.saturating_sub(start.elapsed()));
        }
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (audio, rate) = match &args.file {
        Some(path) => read(path).with_context(|| path.display().to_string())?,
        None => (Song::default().render(48_000.0), 48_000),
    };
    let player = Player {
        plugin: Standalone::new(rate as f32, if args.midi { Class::Midi } else { Class::Insert })?,
        audio,
        position: 0,
    };
    let open_window = player.plugin.window();

    #[cfg(feature = "sound")]
    if !args.silent {
        match sound_card::find(rate) {
            Ok(card) => {
                let _stream = sound_card::play(&card, rate, player)?;
                return open_window().map_err(|error| anyhow!("cannot open a window: {error}"));
            }
            Err(error) => eprintln!("Playing silently: {error:#}"),
        }
    }
    if !args.silent && !cfg!(feature = "sound") {
        eprintln!(
            "Playing silently: for sound, install ALSA's development files (libasound2-dev)."
        );
    }
    std::thread::spawn(move || player.play_silently(rate));
    open_window().map_err(|error| anyhow!("cannot open a window: {error}"))
}

/// The first two channels, and the sample rate.
fn read(path: &Path) -> Result<([Vec<f32>; 2], u32)> {
    let mut reader = Reader::open(path)?;
    let (mut audio, rate) = ([Vec::new(), Vec::new()], reader.format.rate);
    while audio[0].len() < LONGEST_S * rate as usize
        && let Some(block) = reader.next_block()?
    {
        audio.iter_mut().zip(block.iter().cycle()).for_each(|(all, new)| all.extend(new));
    }
    Ok((audio, rate))
}
