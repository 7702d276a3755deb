//! What the commands write: audio files, files that appear only when whole, and standard output.

pub mod output;
mod wav;

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::fields::CHANNEL_MASK;
use serde_json::Value;
use trisect_decoding::Format;

use self::output::Staged;
use self::wav::WavWriter;

const FULL_SCALE: f32 = (1 << 23) as f32;
const MOST_FLAC_CHANNELS: usize = 8;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Coding {
    /// 32-bit float WAV, which cannot clip
    Wav,
    /// 24-bit WAV
    Wav24,
    /// 24-bit FLAC
    Flac,
}

impl Coding {
    pub fn extension(self) -> &'static str {
        if self == Self::Flac { "flac" } else { "wav" }
    }
}

enum Sink {
    Wav(WavWriter),
    Flac(Box<FlacSampleWriter<BufWriter<File>>>),
}

pub struct AudioWriter {
    /// Declared before `file` so that it closes first: Windows cannot remove an open file.
    sink: Sink,
    file: Staged,
    coding: Coding,
    channels: usize,
    interleaved: Vec<f32>,
    /// The largest sample that had to be clipped.
    clipped: f32,
}

impl AudioWriter {
    pub fn new(mut file: Staged, format: Format, coding: Coding) -> Result<Self> {
        let Format { rate, channels, .. } = format;
        let sink = if coding == Coding::Flac {
            ensure!(
                channels <= MOST_FLAC_CHANNELS,
                "FLAC holds {MOST_FLAC_CHANNELS} channels at most, not {channels}; use WAV"
            );
            let start = |file: &mut File| {
                Ok(FlacSampleWriter::new(
                    BufWriter::new(file.try_clone()?),
                    flac_options(format),
                    rate,
                    24,
                    channels as u8,
                    None,
                )?)
            };
            Sink::Flac(Box::new(file.write(start)?))
        } else {
            Sink::Wav(file.write(|file| WavWriter::new(file, format, coding == Coding::Wav))?)
        };
        Ok(Self { sink, file, coding, channels, interleaved: Vec::new(), clipped: 0.0 })
    }

    /// Appends a block, given a way to get each of its channels.
    pub fn write<'a>(&mut self, channel: impl Fn(usize) -> &'a [f32]) -> Result<()> {
        self.interleaved.resize(channel(0).len() * self.channels, 0.0);
        for index in 0..self.channels {
            for (frame, &sample) in
                self.interleaved.chunks_exact_mut(self.channels).zip(channel(index))
            {
                frame[index] = sample;
            }
        }
        let samples = self.interleaved.iter();
        if self.coding != Coding::Wav {
            self.clipped = samples
                .clone()
                .map(|sample| sample.abs())
                .filter(|&size| size > 1.0)
                .fold(self.clipped, f32::max);
        }
        let integers = samples.map(|sample| {
            (sample * FULL_SCALE).round().clamp(-FULL_SCALE, FULL_SCALE - 1.0) as i32
        });
        self.file.write(|file| match &mut self.sink {
            Sink::Wav(wav) if self.coding == Coding::Wav => {
                wav.write(file, self.interleaved.iter().map(|sample| sample.to_le_bytes()))
            }
            Sink::Wav(wav) => {
                wav.write(file, integers.map(i32::to_le_bytes).map(|[a, b, c, _]| [a, b, c]))
            }
            Sink::Flac(flac) => Ok(flac.write(&integers.collect::<Vec<_>>())?),
        })
    }

    /// By how many decibels the loudest sample passed full scale, if one was clipped.
    pub fn clipped_db(&self) -> Option<f32> {
        (self.clipped > 0.0).then(|| 20.0 * self.clipped.log10())
    }

    /// Fills in the lengths. The file still has to be published.
    pub fn finish(mut self) -> Result<Staged> {
        self.file.write(|file| match self.sink {
            Sink::Wav(wav) => wav.finish(file),
            Sink::Flac(flac) => Ok(flac.finalize()?),
        })?;
        Ok(self.file)
    }
}

/// FLAC assumes a layout from the count of channels, unless a tag gives another.
fn flac_options(format: Format) -> Options {
    match format.speakers {
        0 => Options::default(),
        mask => Options::default().tag(CHANNEL_MASK, format!("0x{mask:04X}")),
    }
}

/// Prints a result.
pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        // The pipe's reader, such as `head`, has closed it early, which is no error.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot print the results"),
    }
}

/// What `--json` prints for one input. `file` is given when there are several, and adds a key.
pub fn json_line(mut object: Value, file: Option<&Path>) -> String {
    if let Some(file) = file {
        object["file"] = file.to_string_lossy().into();
    }
    object.to_string()
}

/// Minutes and seconds, as `1:07`.
pub fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}", whole / 60, whole % 60)
}

/// As `1:07 to 1:30`.
pub fn clock_span(span_s: &Range<f64>) -> String {
    format!("{} to {}", clock(span_s.start), clock(span_s.end))
}

/// [`clock`] with tenths, as `1:07.3`.
pub fn fine_clock(seconds: f64) -> String {
    let tenths = (10.0 * seconds).round() as u64;
    format!("{}.{}", clock((tenths / 10) as f64), tenths % 10)
}

pub fn round(value: impl Into<f64>, decimals: i32) -> f64 {
    // Adding zero turns -0.0 into 0.0.
    (value.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}
