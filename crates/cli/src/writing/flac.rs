//! Writes a 24-bit FLAC file (RFC 9639): its metadata blocks, and then its frames.

use std::fs::File;
use std::io::{Error, Result, Seek, Write};

use lofty::config::WriteOptions;
use lofty::ogg::tag::VorbisComments;
use lofty::picture::PictureInformation;
use lofty::tag::TagExt;
use trisect_decoding::{Format, Metadata, loop_tag};

use super::flac_frame;

pub const MOST_CHANNELS: usize = 8;
/// The frames of audio in each of FLAC's frames but the last.
pub const BLOCK: usize = 4096;

/// The kinds of metadata block.
const STREAM_INFO: u8 = 0;
const LAST_PADDING: u8 = 0x80 | 1;
const APPLICATION: u8 = 2;
const COMMENTS: u8 = 4;
const PICTURE: u8 = 6;

pub struct FlacWriter {
    format: Format,
    frames: u64,
    checksum: md5::Context,
}

impl FlacWriter {
    pub fn new(file: &mut File, format: Format, metadata: &Metadata, mark: &[u8]) -> Result<Self> {
        let writer = Self { format, frames: 0, checksum: md5::Context::new() };
        let mut bytes = writer.start()?;
        bytes.extend(block(APPLICATION, &[b"trsc", mark].concat())?);
        bytes.extend(tag_blocks(metadata, format)?);
        // Room for a tag editor.
        bytes.extend(block(LAST_PADDING, &[0; 4096])?);
        file.write_all(&bytes).map(|()| writer)
    }

    /// Appends a [`BLOCK`], or less at the end: interleaved, and the same as little-endian `bytes`.
    pub fn write(&mut self, file: &mut File, samples: &[i32], bytes: &[u8]) -> Result<()> {
        let number = (self.frames / BLOCK as u64) as u32;
        self.frames += (samples.len() / self.format.channels) as u64;
        self.checksum.consume(bytes);
        file.write_all(&flac_frame::encode(samples, self.format, number))
    }

    /// Fills in the length and the checksum.
    pub fn finish(self, file: &mut File) -> Result<()> {
        file.rewind()?;
        file.write_all(&self.start()?)
    }

    fn start(&self) -> Result<Vec<u8>> {
        let Format { rate, channels, .. } = self.format;
        let format = u64::from(rate) << 44 | (channels as u64 - 1) << 41 | 23 << 36 | self.frames;
        let (size, checksum) = ((BLOCK as u16).to_be_bytes(), self.checksum.clone().finalize());
        let info = [&size[..], &size, &[0; 6], &format.to_be_bytes(), &checksum.0].concat();
        Ok([&b"fLaC"[..], &block(STREAM_INFO, &info)?].concat())
    }
}

fn block(kind: u8, body: &[u8]) -> Result<Vec<u8>> {
    match (body.len() as u64).to_be_bytes() {
        [0, 0, 0, 0, 0, a, b, c] => Ok([&[kind, a, b, c], body].concat()),
        _ => Err(Error::other("a tag or a cover has over 16 MB")),
    }
}

/// The comments, and then the pictures.
pub fn tag_blocks(metadata: &Metadata, format: Format) -> Result<Vec<u8>> {
    let mut bytes = block(COMMENTS, &comments(metadata, format)?)?;
    for picture in metadata.tag.pictures() {
        let size = PictureInformation::from_picture(picture).unwrap_or_default();
        bytes.extend(block(PICTURE, &picture.as_flac_bytes(size, false))?);
    }
    Ok(bytes)
}

/// The tags. What FLAC has no field for goes there too, under the names that players know.
fn comments(metadata: &Metadata, format: Format) -> Result<Vec<u8>> {
    let mut tag = metadata.tag.clone();
    (0..tag.pictures().len()).for_each(|_| _ = tag.remove_picture(0));
    let mut comments = VorbisComments::from(tag);
    comments.set_vendor(concat!("Trisect ", env!("CARGO_PKG_VERSION")).into());
    let mut add = |name: &str, value: String| comments.push(name.into(), value);
    for (name, values) in &metadata.custom {
        values.iter().for_each(|value| add(name, value.clone()));
    }
    if format.speakers != 0 {
        add("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", format!("0x{:04X}", format.speakers));
    }
    format.time_reference.iter().for_each(|start| add("TIME_REFERENCE", start.to_string()));
    for (index, frames) in metadata.loops.iter().enumerate() {
        add(&loop_tag("START", index), frames.start.to_string());
        add(&loop_tag("LENGTH", index), frames.end.saturating_sub(frames.start).to_string());
    }
    for (number, marker) in (1..).zip(&metadata.markers) {
        let ms = (1000.0 * marker.frame as f64 / f64::from(format.rate)).round() as u64;
        let (hours, minutes, seconds) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
        let time = format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}", ms % 1000);
        add(&format!("CHAPTER{number:03}"), time);
        add(&format!("CHAPTER{number:03}NAME"), marker.name.clone());
    }
    let mut bytes = Vec::new();
    comments.dump_to(&mut bytes, WriteOptions::new().preferred_padding(0)).map_err(Error::other)?;
    Ok(bytes)
}
