//! The header of a WAV file: RIFF, big-endian RIFX, RF64, Wave64, extensible and Broadcast.

use std::fs::File;

use anyhow::{Context, Result};

use super::Format;
use super::chunks::{Chunks, Endian, Layout};
use super::input::read_at;
use super::pcm::{Coding, Header};

/// The format tag of floating-point samples.
pub const WAV_FLOAT: u16 = 3;
/// The format tag that defers to a GUID, and adds a channel mask.
pub const WAV_EXTENSIBLE: u16 = 0xFFFE;
/// Where a `bext` chunk holds the start time.
pub const WAV_TIME_REFERENCE_OFFSET: usize = 338;

pub fn chunks(file: &File) -> Result<Chunks<'_>> {
    let (first, endian, layout) = match &read_at(file, 0, 4)?[..] {
        b"RIFX" => (12, Endian::Big, Layout::Riff),
        b"riff" => (40, Endian::Little, Layout::Wave64),
        _ => (12, Endian::Little, Layout::Riff),
    };
    Chunks::new(file, first, endian, layout)
}

/// Returns `None` if the audio is compressed.
pub fn header(file: &File) -> Result<Option<Header>> {
    let mut chunks = chunks(file)?;
    let (mut fmt, mut audio, mut time_reference) = (None, None, None);
    while let Some(chunk) = chunks.next()? {
        let fields = chunks.fields(chunk.start, chunk.len)?;
        match &chunk.id {
            b"fmt " => fmt = fmt.or(Some(fields)),
            b"bext" => time_reference = fields.number(WAV_TIME_REFERENCE_OFFSET, 8).ok(),
            b"data" => audio = audio.or(Some(chunk)),
            _ => {}
        }
    }
    let fmt = fmt.context("its header is cut short or has no format chunk")?;
    let audio = audio.context("the file holds no audio")?;

    let is_extensible = fmt.number(0, 2)? == WAV_EXTENSIBLE.into();
    let tag = if is_extensible { fmt.number(24, 4)? } else { fmt.number(0, 2)? };
    let channels = fmt.number(2, 2)? as usize;
    // The block alignment gives the true stride of the data. Some writers leave it at zero.
    let declared = (fmt.number(12, 2)? as usize).checked_div(channels).filter(|&bytes| bytes > 0);
    let bits = fmt.number(14, 2)? as usize;
    let sample_bytes = declared.unwrap_or(bits.div_ceil(8));
    let coding = match tag as u16 {
        1 if sample_bytes == 1 => Coding::Unsigned,
        // Without the extensible header, whole spare bytes lie above the sample, as ALSA writes it.
        1 if !is_extensible && bits == 24 && sample_bytes == 4 => Coding::Signed { spare_bits: 8 },
        1 => Coding::Signed { spare_bits: 0 },
        WAV_FLOAT => Coding::Float,
        6 => Coding::ALaw,
        7 => Coding::MuLaw,
        _ => return Ok(None),
    };
    let speakers = if is_extensible { fmt.number(20, 4)? as u32 } else { 0 };
    let rate = fmt.number(4, 4)? as u32;
    Ok(Some(Header {
        format: Format { rate, channels, speakers, frames: None, time_reference },
        coding,
        endian: fmt.endian,
        sample_bytes,
        start: audio.start,
        len: (!chunks.is_unfinished(audio)?).then_some(audio.len),
    }))
}
