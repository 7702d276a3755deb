//! Writes 32-bit float WAV, which becomes RF64 (EBU Tech 3306) when it passes 4 GB.

use std::io::{Seek, Write};

use anyhow::Result;
use trisect_decoding::{Format, WAV_EXTENSIBLE, WAV_FLOAT, WAV_TIME_REFERENCE_OFFSET};

use crate::output::Staged;

/// What follows the format tag in the GUID of an extensible format.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
const BEXT_LEN: usize = 602;

pub struct WavWriter {
    file: Staged,
    format: Format,
    frames: u64,
    interleaved: Vec<[u8; 4]>,
}

impl WavWriter {
    pub fn new(mut file: Staged, format: Format) -> Result<Self> {
        file.write(|file| file.write_all(&header(format, 0)))?;
        Ok(Self { file, format, frames: 0, interleaved: Vec::new() })
    }

    /// Appends a block, given a way to get each of its channels.
    pub fn write<'a>(&mut self, channel: impl Fn(usize) -> &'a [f32]) -> Result<()> {
        let (channels, frames) = (self.format.channels, channel(0).len());
        self.interleaved.resize(frames * channels, [0; 4]);
        for index in 0..channels {
            for (frame, sample) in self.interleaved.chunks_exact_mut(channels).zip(channel(index)) {
                frame[index] = sample.to_le_bytes();
            }
        }
        self.frames += frames as u64;
        self.file.write(|file| file.write_all(self.interleaved.as_flattened()))
    }

    /// Fills in the lengths. The file still has to be published.
    pub fn finish(mut self) -> Result<Staged> {
        let header = header(self.format, self.frames);
        self.file.write(|file| file.rewind().and_then(|()| file.write_all(&header)))?;
        Ok(self.file)
    }
}

/// The header is as long for any length: a JUNK chunk holds the place of RF64's sizes.
fn header(format: Format, frames: u64) -> Vec<u8> {
    let short = |number: u64| u32::try_from(number).unwrap_or(u32::MAX).to_le_bytes();
    let chunk = |id: &[u8], body: &[u8]| [id, &short(body.len() as u64), body].concat();
    let bext = format.time_reference.map_or_else(Vec::new, |samples| {
        let mut body = [0; BEXT_LEN];
        body[WAV_TIME_REFERENCE_OFFSET..][..8].copy_from_slice(&samples.to_le_bytes());
        chunk(b"bext", &body)
    });
    let middle = [chunk(b"fmt ", &fmt(format)), chunk(b"fact", &short(frames)), bext].concat();

    let data_len = frames * 4 * format.channels as u64;
    let riff_len = 4 + 36 + middle.len() as u64 + 8 + data_len;
    let (magic, sizes, data_len) = if riff_len < u32::MAX.into() {
        (b"RIFF", chunk(b"JUNK", &[0; 28]), data_len)
    } else {
        let sizes = [riff_len, data_len, frames].map(u64::to_le_bytes);
        (b"RF64", chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat()), u64::MAX)
    };
    [magic, &short(riff_len)[..], b"WAVE", &sizes, &middle, b"data", &short(data_len)].concat()
}

fn fmt(Format { rate, channels, speakers, .. }: Format) -> Vec<u8> {
    let is_plain = matches!((channels, speakers), (1, 0 | 1 | 4) | (2, 0 | 3));
    let word = |number: u16| number.to_le_bytes();
    let frame_bytes = 4 * channels as u16;
    let extension = if is_plain {
        Vec::new()
    } else {
        [&word(32)[..], &speakers.to_le_bytes(), &word(WAV_FLOAT), &GUID_TAIL].concat()
    };
    [
        &word(if is_plain { WAV_FLOAT } else { WAV_EXTENSIBLE })[..],
        &word(channels as u16),
        &rate.to_le_bytes(),
        &(rate * u32::from(frame_bytes)).to_le_bytes(),
        &word(frame_bytes),
        &word(32),
        &word(extension.len() as u16),
        &extension,
    ]
    .concat()
}

#[cfg(test)]
mod tests {
    use trisect_decoding::Reader;

    use super::*;

    /// The files are sparse, so they take no room.
    #[test]
    fn a_stem_becomes_rf64_past_4_gb_and_reads_back_at_its_full_length() {
        let format = Format { rate: 48_000, channels: 2, ..Format::default() };
        for (frames, magic) in
            [((1 << 29) - 20, b"RIFF"), ((1 << 29) - 5, b"RF64"), (1 << 30, b"RF64")]
        {
            let bytes = header(format, frames);
            assert_eq!((&bytes[..4], bytes.len()), (&magic[..], header(format, 0).len()));
            let mut file = tempfile::NamedTempFile::new().unwrap();
            file.write_all(&bytes).unwrap();
            file.as_file().set_len(bytes.len() as u64 + 8 * frames).unwrap();
            let reader = Reader::open(file.path()).unwrap();
            assert_eq!((reader.format.frames, reader.warnings()), (Some(frames), vec![]));
        }
    }
}
