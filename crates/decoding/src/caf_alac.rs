//! Feeds the packets of a Core Audio file to Symphonia's ALAC decoder. Symphonia's own CAF reader
//! stops at the padding that libsndfile writes after a chunk.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_ALAC;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::Packet;

use super::chunks::{Chunks, Endian, Layout};
use super::compressed::speakers;
use super::input::read_at;
use super::{Format, MAX_BLOCK, Source, caf, damage_warning, truncation_warning};

/// The "magic cookie" of decoder settings. An older layout puts two boxes of 12 bytes before it.
const COOKIE_LEN: usize = 24;

struct Alac {
    file: File,
    decoder: Box<dyn AudioDecoder>,
    /// The packets' lengths, in groups of seven bits with the top bit set on all but the last.
    table: std::vec::IntoIter<u8>,
    format: Format,
    /// The frames in each packet but the last.
    packet_len: usize,
    decoded: u64,
    damaged: u64,
    packet: Vec<Vec<f32>>,
}

/// Returns `None` if the file is not ALAC.
pub fn open(file: &File) -> Result<Option<(Format, Box<dyn Source>)>> {
    let mut chunks = Chunks::new(file, 8, Endian::Big, Layout::Caf)?;
    let found = chunks.all()?;
    let chunk = |id: &[u8; 4]| {
        found.iter().find(|chunk| chunk.id == *id).context("its header is cut short")
    };
    let fields = |id| chunk(id).and_then(|chunk| chunks.fields(chunk.start, chunk.len));
    let description = fields(b"desc")?;
    if description.bytes(8, 4)? != b"alac" {
        return Ok(None);
    }
    let frames = Some(fields(b"pakt")?.number(8, 8)?);
    let format = Format { frames, ..caf::format(&description, 0)? }.checked()?;

    let cookie = fields(b"kuki")?;
    let start = if cookie.bytes(4, 4)? == b"frma" { COOKIE_LEN } else { 0 };
    let packet_len = cookie.number(start, 4)? as usize;
    ensure!(packet_len <= MAX_BLOCK, "its packets are too long");
    ensure!(cookie.number(start + 9, 1)? == format.channels as u64, "its header is damaged");
    let mut codec = AudioCodecParameters::new();
    codec.for_codec(CODEC_ID_ALAC).with_extra_data(cookie.bytes(start, COOKIE_LEN)?.into());
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(&codec, &Default::default())
        .context("its header is damaged")?;
    // The decoder puts the channels in WAV's order.
    let format = Format { speakers: speakers(decoder.last_decoded().spec().channels()), ..format };

    let table = read_at(file, chunk(b"pakt")?.start + 24, chunk(b"pakt")?.len.saturating_sub(24))?;
    let mut file = file.try_clone()?;
    file.seek(SeekFrom::Start(chunk(b"data")?.start + caf::EDIT_COUNT_BYTES))?;
    let (table, packet) = (table.into_iter(), Vec::new());
    let source = Alac { file, decoder, table, format, packet_len, decoded: 0, damaged: 0, packet };
    Ok(Some((format, Box::new(source))))
}

impl Source for Alac {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        let (mut len, mut bytes) = (0, Vec::new());
        for byte in self.table.by_ref() {
            len = len << 7 | u64::from(byte & 127);
            if byte < 128 {
                break;
            }
        }
        self.file.by_ref().take(len).read_to_end(&mut bytes).context("cannot read it")?;
        if len == 0 || (bytes.len() as u64) < len {
            return Ok(());
        }
        let packet = Packet::new(0, Default::default(), Default::default(), bytes);
        match self.decoder.decode(&packet) {
            Ok(audio) if audio.frames() == self.packet_len || self.table.len() < 4 => {
                audio.copy_to_vecs_planar(&mut self.packet);
            }
            _ => {
                self.packet = vec![vec![0.0; self.packet_len]; block.len()];
                self.damaged += self.packet_len as u64;
            }
        }
        self.decoded += self.packet[0].len() as u64;
        block.iter_mut().zip(&self.packet).for_each(|(samples, decoded)| samples.extend(decoded));
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        // Some writers count a last short packet as a whole one.
        let is_short =
            self.format.frames.is_some_and(|frames| self.decoded + MAX_BLOCK as u64 <= frames);
        let short = is_short.then(|| truncation_warning(self.decoded, self.format.rate));
        short.into_iter().chain(damage_warning(self.damaged, self.format.rate)).collect()
    }
}
