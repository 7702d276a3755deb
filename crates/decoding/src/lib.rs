//! Reads audio files of every supported kind as a stream.
//!
//! Symphonia decodes compressed audio. Uncompressed WAV, Wave64, AIFF and CAF are read here, because
//! recorders write variants that it refuses: RF64, big-endian WAV, unfinished headers.

mod aac;
mod aiff;
mod caf;
mod caf_alac;
mod chunks;
mod codecs;
mod compressed;
mod container;
mod edits;
mod input;
mod metadata;
mod mkv;
mod mp4;
mod mpeg_losses;
mod ogg_losses;
mod ogg_pages;
mod opus;
mod packets;
mod pcm;
mod placement;
mod stamps;
mod untagged;
mod wav;

use std::path::Path;

use anyhow::{Result, bail, ensure};
use trisect_dsp::format;

pub use self::chunks::riff_chunk;
pub use self::input::{Input, STANDARD_INPUT};
pub use self::metadata::{Marker, Metadata, loop_tag};
pub use self::wav::{WAV_EXTENSIBLE, WAV_FLOAT, WAV_TIME_REFERENCE_OFFSET};

/// The most frames in one block.
pub const MAX_BLOCK: usize = 8192;

const SUPPORTED: &str =
    "WAV, Wave64, AIFF, CAF, FLAC, MP3, Ogg, Opus, WebM, Matroska, or MP4 with AAC or ALAC";

/// What a file's header says of its audio.
#[derive(Clone, Copy, Debug, Default)]
pub struct Format {
    /// Samples a second.
    pub rate: u32,
    /// From 1 to 32.
    pub channels: usize,
    /// The speakers that the channels feed, as WAV's channel mask. Zero if unknown.
    pub speakers: u32,
    /// The length, if the header gives one.
    pub frames: Option<u64>,
    /// Broadcast WAV's start time in samples, by which a DAW puts a file back in its place.
    pub time_reference: Option<u64>,
}

impl Format {
    /// Refuses what is past the limits, before anything is allocated for it.
    fn checked(self) -> Result<Self> {
        format::check(self.rate as f32, self.channels)?;
        Ok(self)
    }
}

trait Source {
    /// Puts up to `MAX_BLOCK` frames in the empty `block`. It stays empty at the end of the file.
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()>;

    /// What was wrong with the file, once it has been read.
    fn warnings(&self) -> Vec<String>;
}

/// An open audio file.
pub struct Reader {
    /// Its rate, channels and length.
    pub format: Format,
    source: Box<dyn Source>,
    block: Vec<Vec<f32>>,
    frames_read: u64,
    non_finite: usize,
}

impl Reader {
    /// Tells the kind of file by its content, never by its name.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(&Input::open(path)?)
    }

    /// [`Self::open`] for an open input, which can be read again once this reader has finished.
    pub fn new(input: &Input) -> Result<Self> {
        ensure!(!input.is_midi()?, "it is a MIDI file, which only `trisect align` reads");
        let (magic, file) = (input.first_bytes(12)?, input.rewound()?);
        let uncompressed = match magic.split_at_checked(4).zip(magic.get(8..)) {
            Some(((b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _), b"WAVE")) => wav::header(&file),
            Some(((b"riff", _), _)) => wav::header(&file),
            Some(((b"FORM", _), b"AIFF" | b"AIFC")) => aiff::header(&file),
            Some(((b"caff", _), _)) => caf::header(&file),
            _ => Ok(None),
        };
        let (format, source) = match uncompressed? {
            Some(header) => pcm::open(file, header, input.is_piped)?,
            None if magic.starts_with(b"caff")
                && let Some(alac) = caf_alac::open(&file)? =>
            {
                alac
            }
            None => compressed::open(&file)?,
        };
        let block = vec![Vec::new(); format.channels];
        Ok(Self { format, source, block, frames_read: 0, non_finite: 0 })
    }

    /// The next frames, one vector a channel, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[Vec<f32>]>> {
        self.block.iter_mut().for_each(Vec::clear);
        self.source.read(&mut self.block)?;
        let len = self.block[0].len();
        self.frames_read += len as u64;
        if self.frames_read == 0 {
            bail!("the file holds no audio");
        }
        for channel in &self.block {
            self.non_finite += channel.iter().filter(|sample| !sample.is_finite()).count();
        }
        Ok((len > 0).then_some(&self.block))
    }

    /// What was wrong with the file but could be worked around. Ask after reading it.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.source.warnings();
        if self.non_finite > 0 {
            warnings.push(format!("{} NaN or infinite samples count as zero", self.non_finite));
        }
        warnings
    }
}

fn truncation_warning(frames: u64, rate: u32) -> String {
    format!(
        "the file is truncated or damaged; using the {:.3} s that are there",
        frames as f64 / rate as f64
    )
}

fn damage_warning(frames: u64, rate: u32) -> Option<String> {
    let damaged_s = frames as f64 / f64::from(rate);
    (frames > 0).then(|| format!("{damaged_s:.3} s of damaged audio became silence"))
}
