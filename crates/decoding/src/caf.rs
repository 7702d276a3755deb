//! The header of a Core Audio file.

use std::fs::File;

use anyhow::{Context, Result};

use super::Format;
use super::chunks::{Chunk, Chunks, Endian, Fields, Layout};
use super::pcm::{Coding, Header};

/// The edit count, which comes before the audio in the `data` chunk.
pub const EDIT_COUNT_BYTES: u64 = 4;

/// Returns `None` if the audio is compressed.
pub fn header(file: &File) -> Result<Option<Header>> {
    let mut chunks = Chunks::new(file, 8, Endian::Big, Layout::Caf)?;
    let (description, layout, audio) = find_chunks(&mut chunks, [b"desc", b"chan", b"data"])?;

    let flags = description.number(12, 4)?;
    let coding = match description.bytes(8, 4)? {
        b"lpcm" if flags & 1 == 1 => Coding::Float,
        b"lpcm" => Coding::Signed { spare_bits: 0 },
        b"alaw" => Coding::ALaw,
        b"ulaw" => Coding::MuLaw,
        _ => return Ok(None),
    };
    let format = format(&description, layout)?;
    Ok(Some(Header {
        format,
        coding,
        endian: if flags & 2 == 2 { Endian::Little } else { Endian::Big },
        sample_bytes: description.number(16, 4)? as usize / format.channels.max(1),
        start: audio.start + EDIT_COUNT_BYTES,
        len: (!chunks.is_unfinished(audio)?).then_some(audio.len.saturating_sub(EDIT_COUNT_BYTES)),
    }))
}

/// Finds the format chunk, the channel mask and the audio chunk, by their IDs. AIFF has the same
/// three chunks under other IDs.
pub fn find_chunks(chunks: &mut Chunks, ids: [&[u8; 4]; 3]) -> Result<(Fields, u32, Chunk)> {
    let [format_id, layout_id, audio_id] = ids;
    let (mut format, mut layout, mut audio) = (None, 0, None);
    while let Some(chunk) = chunks.next()? {
        if chunk.id == *format_id {
            format = format.or(Some(chunks.fields(chunk.start, chunk.len)?));
        } else if chunk.id == *layout_id {
            layout = speakers(&chunks.fields(chunk.start, chunk.len)?);
        } else if chunk.id == *audio_id {
            audio = audio.or(Some(chunk));
        }
    }
    let format = format.context("its header is cut short or has no format chunk")?;
    Ok((format, layout, audio.context("the file holds no audio")?))
}

pub fn format(description: &Fields, speakers: u32) -> Result<Format> {
    let rate = f64::from_bits(description.number(0, 8)?).round() as u32;
    Ok(Format {
        rate,
        channels: description.number(24, 4)? as usize,
        speakers,
        ..Format::default()
    })
}

/// WAV's channel mask for a Core Audio channel layout, or zero if WAV cannot express its order.
fn speakers(layout: &Fields) -> u32 {
    const USE_BITMAP: u64 = 1;
    match layout.number(0, 2) {
        Ok(USE_BITMAP) => layout.number(4, 4).unwrap_or(0) as u32,
        Ok(108) => 0x33,  // quadraphonic
        Ok(113) => 0x7,   // L R C
        Ok(115) => 0x107, // L R C Cs
        Ok(117) => 0x607, // L R C Ls Rs
        Ok(121) => 0x60F, // L R C LFE Ls Rs
        Ok(126) => 0xFF,  // L R C LFE Ls Rs Lc Rc
        _ => 0,
    }
}
