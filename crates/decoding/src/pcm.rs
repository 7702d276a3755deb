//! Reads uncompressed samples, whichever header described them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use super::chunks::Endian;
use super::{Format, MAX_BLOCK, Source, truncation_warning};

#[derive(Clone, Copy)]
pub enum Coding {
    /// Two's complement. The top `spare_bits` bits are padding.
    Signed {
        spare_bits: u32,
    },
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

pub struct Header {
    pub format: Format,
    pub coding: Coding,
    pub endian: Endian,
    pub sample_bytes: usize,
    /// Where the samples start in the file.
    pub start: u64,
    /// Their length in bytes, or `None` if the header was left unfinished.
    pub len: Option<u64>,
}

struct Pcm {
    file: File,
    header: Header,
    frames_left: u64,
    bytes: Vec<u8>,
    warning: Option<String>,
}

pub fn open(mut file: File, header: Header, is_piped: bool) -> Result<(Format, Box<dyn Source>)> {
    let format = header.format.checked()?;
    let is_known = match header.coding {
        Coding::Signed { .. } => (1..=8).contains(&header.sample_bytes),
        Coding::Float => [4, 8].contains(&header.sample_bytes),
        Coding::Unsigned | Coding::ALaw | Coding::MuLaw => header.sample_bytes == 1,
    };
    ensure!(is_known, "samples of {} bytes in this coding are not supported", header.sample_bytes);

    let present = file.metadata()?.len().saturating_sub(header.start);
    let frame_bytes = (header.sample_bytes * format.channels) as u64;
    let frames = header.len.unwrap_or(present).min(present) / frame_bytes;
    let warning = match header.len {
        // A header in a pipe was written before the length was known.
        _ if is_piped => None,
        None => Some("its header was left unfinished; reading to the end of the file".to_owned()),
        Some(len) => (len / frame_bytes > frames).then(|| truncation_warning(frames, format.rate)),
    };
    file.seek(SeekFrom::Start(header.start))?;
    let pcm = Pcm { file, header, frames_left: frames, bytes: Vec::new(), warning };
    Ok((Format { frames: Some(frames), ..format }, Box::new(pcm)))
}

impl Source for Pcm {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        let frames = self.frames_left.min(MAX_BLOCK as u64);
        self.frames_left -= frames;
        self.bytes.resize(frames as usize * self.header.sample_bytes * block.len(), 0);
        self.file.read_exact(&mut self.bytes).context("cannot read it")?;
        // A width known to the compiler makes each sample one load.
        match self.header.sample_bytes {
            1 => self.decode::<1>(block),
            2 => self.decode::<2>(block),
            3 => self.decode::<3>(block),
            4 => self.decode::<4>(block),
            5 => self.decode::<5>(block),
            6 => self.decode::<6>(block),
            7 => self.decode::<7>(block),
            _ => self.decode::<8>(block),
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.warning.iter().cloned().collect()
    }
}

impl Pcm {
    fn decode<const BYTES: usize>(&self, block: &mut [Vec<f32>]) {
        let frames = self.bytes.as_chunks::<BYTES>().0.chunks_exact(block.len());
        for (channel, samples) in block.iter_mut().enumerate() {
            // Each sample's bits, moved to the top of 64.
            let words = frames.clone().map(|frame| {
                let mut word = [0; 8];
                word[..BYTES].copy_from_slice(&frame[channel]);
                match self.header.endian {
                    Endian::Little => u64::from_le_bytes(word) << (64 - 8 * BYTES),
                    Endian::Big => u64::from_be_bytes(word),
                }
            });
            let top_byte = |word: u64| (word >> 56) as u8;
            match self.header.coding {
                Coding::Signed { spare_bits } => {
                    samples.extend(words.map(|word| fraction(word << spare_bits)));
                }
                Coding::Unsigned => samples.extend(words.map(|word| fraction(word ^ (1 << 63)))),
                Coding::Float if BYTES == 4 => {
                    samples.extend(words.map(|word| f32::from_bits((word >> 32) as u32)));
                }
                Coding::Float => samples.extend(words.map(|word| f64::from_bits(word) as f32)),
                Coding::ALaw => samples.extend(words.map(top_byte).map(a_law)),
                Coding::MuLaw => samples.extend(words.map(top_byte).map(mu_law)),
            }
        }
    }
}

fn fraction(word: u64) -> f32 {
    word as i64 as f32 / -(i64::MIN as f32)
}

/// ITU-T G.711: a sign, a 3-bit exponent and a 4-bit mantissa, with the even bits inverted.
fn a_law(byte: u8) -> f32 {
    let byte = byte ^ 0x55;
    let (exponent, mantissa) = ((byte >> 4) & 7, i32::from(byte & 15) * 16 + 8);
    let size = if exponent == 0 { mantissa } else { (mantissa + 256) << (exponent - 1) };
    (if byte & 0x80 == 0 { -size } else { size }) as f32 / 32_768.0
}

/// ITU-T G.711, with every bit inverted and a bias of 132.
fn mu_law(byte: u8) -> f32 {
    let byte = !byte;
    let size = ((i32::from(byte & 15) * 8 + 132) << ((byte >> 4) & 7)) - 132;
    (if byte & 0x80 == 0 { size } else { -size }) as f32 / 32_768.0
}
