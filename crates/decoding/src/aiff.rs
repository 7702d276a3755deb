//! The header of an AIFF or AIFC file.

use std::fs::File;

use anyhow::Result;

use super::Format;
use super::caf::find_chunks;
use super::chunks::{Chunks, Endian, Layout};
use super::pcm::{Coding, Header};

/// Returns `None` if the audio is compressed.
pub fn header(file: &File) -> Result<Option<Header>> {
    let mut chunks = Chunks::new(file, 12, Endian::Big, Layout::Riff)?;
    let is_aifc = chunks.fields(8, 4)?.bytes(0, 4)? == b"AIFC";
    let (common, layout, audio) = find_chunks(&mut chunks, [b"COMM", b"CHAN", b"SSND"])?;

    let bytes = common.number(6, 2)?.div_ceil(8) as usize;
    let signed = Coding::Signed { spare_bits: 0 };
    let kind = if is_aifc { common.bytes(18, 4)?.to_ascii_lowercase() } else { b"none".into() };
    let (coding, endian, sample_bytes) = match &kind[..] {
        b"none" | b"twos" => (signed, Endian::Big, bytes),
        b"in24" => (signed, Endian::Big, 3),
        b"in32" => (signed, Endian::Big, 4),
        b"sowt" | b"42ni" | b"23ni" => (signed, Endian::Little, bytes),
        b"raw " => (Coding::Unsigned, Endian::Big, 1),
        b"fl32" => (Coding::Float, Endian::Big, 4),
        b"fl64" => (Coding::Float, Endian::Big, 8),
        b"alaw" => (Coding::ALaw, Endian::Big, 1),
        b"ulaw" => (Coding::MuLaw, Endian::Big, 1),
        _ => return Ok(None),
    };
    // The rate is an 80-bit float: a biased exponent, then a mantissa with its leading one.
    let exponent = common.number(8, 2)? as i32 - 16_383 - 63;
    let rate = (common.number(10, 8)? as f64 * 2f64.powi(exponent)).round() as u32;
    let channels = common.number(0, 2)? as usize;
    let skipped = 8 + chunks.fields(audio.start, 4)?.number(0, 4)?;
    let stored = audio.len.saturating_sub(skipped);
    let declared = common.number(2, 4)? * (channels * sample_bytes) as u64;
    // The frame count says whether a last odd byte is a sample or padding.
    let len = if declared + 1 == stored { declared } else { stored };
    Ok(Some(Header {
        format: Format { rate, channels, speakers: layout, ..Format::default() },
        coding,
        endian,
        sample_bytes,
        start: audio.start + skipped,
        len: (!chunks.is_unfinished(audio)?).then_some(len),
    }))
}
