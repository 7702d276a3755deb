//! Audio files in each coding. Those of integers are first kept as floats, until their peak is known.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use rayon::prelude::*;
use trisect_decoding::{Format, Metadata};
use trisect_dsp::fast_math::{larger, smaller};

use super::flac::{self, FlacWriter};
use super::folder::Destination;
use super::staged::{Staged, cannot_write, prepared_folder};
use super::wav::WavWriter;
use super::wav_metadata;
use crate::mark::Mark;

const FULL_SCALE: f32 = (1 << 23) as f32;
/// A peak within rounding of full scale needs no lower gain.
const HIGHEST_PEAK: f32 = 1.0 + 2.0 / FULL_SCALE;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Coding {
    /// 32-bit float WAV
    Wav,
    /// 24-bit WAV, turned down if it would clip
    Wav24,
    /// 24-bit FLAC, likewise
    Flac,
}

impl Coding {
    pub fn extension(self) -> &'static str {
        if self == Self::Flac { "flac" } else { "wav" }
    }
}

/// All of a file but its samples.
#[derive(Clone)]
pub struct Header {
    pub format: Format,
    pub coding: Coding,
    pub metadata: Metadata,
    pub mark: Mark,
}

/// Fails now, and not after the work, if some format could not hold these tags.
pub fn check_tags(metadata: &Metadata, format: Format) -> Result<()> {
    wav_metadata::trailing(metadata, format.rate, 0)?;
    Ok(flac::tag_blocks(metadata, format).map(drop)?)
}

enum Sink {
    Final(Staged, WavWriter),
    /// A file with no name, which the system removes whatever happens.
    Temporary(File, PathBuf),
}

pub struct AudioWriter {
    header: Header,
    sink: Sink,
    interleaved: Vec<[u8; 4]>,
    /// The bits of the largest magnitude so far, which sort as the numbers do.
    peak: i32,
}

impl AudioWriter {
    pub fn new(Destination(path): Destination, header: Header) -> Result<Self> {
        let (channels, most) = (header.format.channels, flac::MOST_CHANNELS);
        ensure!(
            header.coding != Coding::Flac || channels <= most,
            "FLAC holds {most} channels at most, not {channels}; use WAV"
        );
        let sink = if header.coding == Coding::Wav {
            let mut file = Staged::new(path.clone())?;
            let wav = file.write(|file| start_wav(file, &header, &path))?;
            Sink::Final(file, wav)
        } else {
            let file = tempfile::tempfile_in(prepared_folder(&path)?);
            Sink::Temporary(file.with_context(|| cannot_write(&path))?, path)
        };
        Ok(Self { header, sink, interleaved: Vec::new(), peak: 0 })
    }

    /// Appends a block, given a way to get each of its channels.
    pub fn write<'a>(&mut self, channel: impl Fn(usize) -> &'a [f32]) -> Result<()> {
        let channels = self.header.format.channels;
        self.interleaved.resize(channel(0).len() * channels, [0; 4]);
        for index in 0..channels {
            for (frame, sample) in self.interleaved.chunks_exact_mut(channels).zip(channel(index)) {
                frame[index] = sample.to_le_bytes();
            }
        }
        let bytes = self.interleaved.as_flattened();
        match &mut self.sink {
            Sink::Final(file, wav) => file.write(|file| wav.write(file, bytes)),
            Sink::Temporary(file, path) => {
                let sizes = self.interleaved.iter().map(|own| i32::from_le_bytes(*own) & i32::MAX);
                self.peak = sizes.fold(self.peak, i32::max);
                file.write_all(bytes).with_context(|| cannot_write(path))
            }
        }
    }

    fn finish(self, gain: f32) -> Result<Staged> {
        let header = &self.header;
        match self.sink {
            Sink::Final(mut file, wav) => {
                file.write(|file| end_wav(file, wav, header)).map(|()| file)
            }
            Sink::Temporary(floats, path) => {
                let mut file = Staged::new(path.clone())?;
                file.write(|file| write_integers(file, floats, gain, header, &path)).map(|()| file)
            }
        }
    }
}

/// Completes one input's files. If one would clip, all get the same lower gain, and `say` is told.
pub fn finish(
    writers: Vec<AudioWriter>,
    is_parallel: bool,
    say: impl Fn(String),
) -> Result<Vec<Staged>> {
    let peak =
        f32::from_bits(writers.iter().map(|own| own.peak).max().unwrap_or(0).cast_unsigned());
    let mut gain = 1.0;
    if peak > HIGHEST_PEAK {
        // Whole tenths of a decibel, so that a fader can undo it exactly.
        let lower_db = (200.0 * peak.log10()).ceil() / 10.0;
        gain = 10f32.powf(-lower_db / 20.0);
        let what = if writers.len() > 1 { "all its stems are" } else { "its output is" };
        say(format!(
            "{what} {lower_db:.1} dB lower, so as not to clip; float WAV needs no such gain"
        ));
    }
    match is_parallel {
        true => writers.into_par_iter().map(|writer| writer.finish(gain)).collect(),
        false => writers.into_iter().map(|writer| writer.finish(gain)).collect(),
    }
}

fn start_wav(file: &mut File, header: &Header, path: &Path) -> io::Result<WavWriter> {
    let leading = wav_metadata::leading(&header.mark.bytes(path), &header.metadata, header.format);
    WavWriter::new(file, header.format, header.coding == Coding::Wav, leading)
}

fn end_wav(file: &mut File, wav: WavWriter, header: &Header) -> io::Result<()> {
    let trailing = wav_metadata::trailing(&header.metadata, header.format.rate, wav.frames())?;
    wav.finish(file, &trailing)
}

fn write_integers(
    file: &mut File,
    floats: File,
    gain: f32,
    header: &Header,
    path: &Path,
) -> io::Result<()> {
    let Header { format, metadata, mark, .. } = header;
    if header.coding == Coding::Flac {
        let mut flac = FlacWriter::new(file, *format, metadata, &mark.bytes(path))?;
        each_block(floats, *format, gain, |samples, bytes| flac.write(file, samples, bytes))?;
        flac.finish(file)
    } else {
        let mut wav = start_wav(file, header, path)?;
        each_block(floats, *format, gain, |_, bytes| wav.write(file, bytes))?;
        end_wav(file, wav, header)
    }
}

/// Reads the floats back as 24-bit samples. `take` gets each block as numbers and as bytes.
fn each_block(
    mut floats: File,
    format: Format,
    gain: f32,
    mut take: impl FnMut(&[i32], &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let integer = |bytes: &[u8; 4]| {
        let scaled = f32::from_le_bytes(*bytes) * gain * FULL_SCALE;
        // As `round` does, which is a slow call on processors without SSE4.
        smaller(larger(scaled + 0.5f32.copysign(scaled), -FULL_SCALE), FULL_SCALE - 1.0) as i32
    };
    let (mut left, mut block) =
        (floats.stream_position()?, vec![0; 4 * flac::BLOCK * format.channels]);
    floats.rewind()?;
    while left > 0 {
        block.truncate(left.try_into().unwrap_or(usize::MAX));
        floats.read_exact(&mut block)?;
        left -= block.len() as u64;
        let samples: Vec<i32> = block.as_chunks().0.iter().map(integer).collect();
        let bytes = samples.iter().map(|own| own.to_le_bytes()).map(|[a, b, c, _]| [a, b, c]);
        take(&samples, bytes.collect::<Vec<_>>().as_flattened())?;
    }
    Ok(())
}
