//! Writes 32-bit float or 24-bit WAV, which becomes RF64 (EBU Tech 3306) when it passes 4 GB.

use std::fs::File;
use std::io::{Result, Seek, Write};

use trisect_decoding::{Format, WAV_EXTENSIBLE, WAV_FLOAT, riff_chunk as chunk};

const WAV_INTEGER: u16 = 1;
/// What follows the format tag in the GUID of an extensible format.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];

pub struct WavWriter {
    format: Format,
    is_float: bool,
    /// The chunks between the format and the audio.
    leading: Vec<u8>,
    data_len: u64,
}

impl WavWriter {
    pub fn new(file: &mut File, format: Format, is_float: bool, leading: Vec<u8>) -> Result<Self> {
        let writer = Self { format, is_float, leading, data_len: 0 };
        file.write_all(&writer.header(0))?;
        Ok(writer)
    }

    /// Appends the samples of whole frames.
    pub fn write(&mut self, file: &mut File, samples: &[u8]) -> Result<()> {
        self.data_len += samples.len() as u64;
        file.write_all(samples)
    }

    pub fn frames(&self) -> u64 {
        self.data_len / (self.format.channels as u64 * if self.is_float { 4 } else { 3 })
    }

    /// Adds the chunks that follow the audio, and fills in the lengths.
    pub fn finish(self, file: &mut File, trailing: &[u8]) -> Result<()> {
        file.write_all(&[&[0][..self.data_len as usize % 2], trailing].concat())?;
        file.rewind()?;
        file.write_all(&self.header(trailing.len()))
    }

    /// Its size never changes: a JUNK chunk reserves the room for RF64's `ds64` chunk.
    fn header(&self, trailing_len: usize) -> Vec<u8> {
        let (tag, sample_bytes) = if self.is_float { (WAV_FLOAT, 4) } else { (WAV_INTEGER, 3) };
        let (frames, data_len) = (self.frames(), self.data_len);
        let short = |number: u64| u32::try_from(number).unwrap_or(u32::MAX).to_le_bytes();
        let format =
            [chunk(b"fmt ", &fmt(self.format, tag, sample_bytes)), chunk(b"fact", &short(frames))];
        let middle = [&format.concat()[..], &self.leading].concat();

        let riff_len = 4 + 36 + (middle.len() + trailing_len) as u64 + 8 + data_len + data_len % 2;
        let (magic, sizes, data_len) = if riff_len < u32::MAX.into() {
            (b"RIFF", chunk(b"JUNK", &[0; 28]), data_len)
        } else {
            let sizes = [riff_len, data_len, frames].map(u64::to_le_bytes);
            (b"RF64", chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat()), u64::MAX)
        };
        [magic, &short(riff_len)[..], b"WAVE", &sizes, &middle, b"data", &short(data_len)].concat()
    }
}

fn fmt(Format { rate, channels, speakers, .. }: Format, tag: u16, sample_bytes: u16) -> Vec<u8> {
    let is_plain = matches!((channels, speakers), (1, 0 | 1 | 4) | (2, 0 | 3));
    let word = |number: u16| number.to_le_bytes();
    let frame_bytes = sample_bytes * channels as u16;
    let extension = if is_plain {
        Vec::new()
    } else {
        [&word(8 * sample_bytes)[..], &speakers.to_le_bytes(), &word(tag), &GUID_TAIL].concat()
    };
    [
        &word(if is_plain { tag } else { WAV_EXTENSIBLE })[..],
        &word(channels as u16),
        &rate.to_le_bytes(),
        &(rate * u32::from(frame_bytes)).to_le_bytes(),
        &word(frame_bytes),
        &word(8 * sample_bytes),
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
            let header = |data_len| {
                WavWriter { format, is_float: true, leading: Vec::new(), data_len }.header(0)
            };
            let bytes = header(8 * frames);
            assert_eq!((&bytes[..4], bytes.len()), (&magic[..], header(0).len()));
            let mut file = tempfile::NamedTempFile::new().unwrap();
            file.write_all(&bytes).unwrap();
            file.as_file().set_len(bytes.len() as u64 + 8 * frames).unwrap();
            let reader = Reader::open(file.path()).unwrap();
            assert_eq!((reader.format.frames, reader.warnings()), (Some(frames), vec![]));
        }
    }
}
