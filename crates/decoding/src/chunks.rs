//! Walks the tagged chunks that WAV, Wave64, AIFF and CAF files are made of.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::input::read_at;

/// No header field lies further into its chunk than this.
const MAX_FIELDS: u64 = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Endian {
    Little,
    Big,
}

/// How the header of a chunk is laid out.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// An ID and a length of four bytes each. Chunks start on even bytes.
    Riff,
    /// The length has eight bytes, and nothing is padded.
    Caf,
    /// The ID is the start of a GUID. The length has eight bytes, and counts the header too. Chunks
    /// start on multiples of eight.
    Wave64,
}

impl Layout {
    /// The sizes in bytes of the ID and of the length field, and the chunks' alignment.
    fn sizes(self) -> (usize, usize, u64) {
        match self {
            Self::Riff => (4, 4, 2),
            Self::Caf => (4, 8, 1),
            Self::Wave64 => (16, 8, 8),
        }
    }
}

/// The first bytes of a chunk, read as numbers.
pub struct Fields {
    bytes: Vec<u8>,
    pub endian: Endian,
}

impl Fields {
    pub fn all(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub fn bytes(&self, offset: usize, len: usize) -> Result<&[u8]> {
        self.bytes.get(offset..offset + len).context("its header is cut short")
    }

    /// The unsigned number of `len` bytes at `offset`.
    pub fn number(&self, offset: usize, len: usize) -> Result<u64> {
        let bytes = self.bytes(offset, len)?.iter();
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        Ok(match self.endian {
            Endian::Little => bytes.rev().fold(0, append),
            Endian::Big => bytes.fold(0, append),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Chunk {
    pub id: [u8; 4],
    /// Where its content starts in the file.
    pub start: u64,
    /// As declared, which may be wrong.
    pub len: u64,
}

pub struct Chunks<'a> {
    file: &'a File,
    file_len: u64,
    endian: Endian,
    layout: Layout,
    next: u64,
    /// The length of the audio, which RF64 gives in a chunk of its own.
    long_len: Option<u64>,
}

impl<'a> Chunks<'a> {
    pub fn new(file: &'a File, first: u64, endian: Endian, layout: Layout) -> Result<Self> {
        Ok(Self {
            file_len: file.metadata()?.len(),
            file,
            endian,
            layout,
            next: first,
            long_len: None,
        })
    }

    pub fn fields(&self, start: u64, len: u64) -> Result<Fields> {
        let bytes = read_at(self.file, start.min(self.file_len), len.min(MAX_FIELDS))?;
        Ok(Fields { bytes, endian: self.endian })
    }

    /// All of a chunk, unless the file ends within it.
    pub fn whole(&self, chunk: Chunk) -> Result<Option<Fields>> {
        let bytes = read_at(self.file, chunk.start, chunk.len)?;
        Ok((bytes.len() as u64 == chunk.len).then_some(Fields { bytes, endian: self.endian }))
    }

    /// The next chunk, or `None` at the end of the file or where what follows is not a chunk.
    pub fn next(&mut self) -> Result<Option<Chunk>> {
        let (id_bytes, len_bytes, _) = self.layout.sizes();
        let header_len = (id_bytes + len_bytes) as u64;
        let header = self.fields(self.next, header_len)?;
        let (Ok(&[a, b, c, d]), Ok(len)) = (header.bytes(0, 4), header.number(id_bytes, len_bytes))
        else {
            return Ok(None);
        };
        let len = if self.layout == Layout::Wave64 { len.saturating_sub(header_len) } else { len };
        let mut chunk = Chunk { id: [a, b, c, d], start: self.next + header_len, len };
        match &chunk.id {
            b"ds64" => self.long_len = Some(self.fields(chunk.start, len)?.number(8, 8)?),
            b"data" if len == u32::MAX.into() => chunk.len = self.long_len.unwrap_or(len),
            _ => {}
        }
        self.skip(chunk);
        Ok(chunk.id.iter().all(|byte| (b' '..=b'~').contains(byte)).then_some(chunk))
    }

    /// All the chunks that are left.
    pub fn all(&mut self) -> Result<Vec<Chunk>> {
        std::iter::from_fn(|| self.next().transpose()).collect()
    }

    /// Goes on from the end of `chunk`.
    fn skip(&mut self, chunk: Chunk) {
        let padding = chunk.len.wrapping_neg() % self.layout.sizes().2;
        self.next = chunk.start.saturating_add(chunk.len).saturating_add(padding).min(1 << 62);
    }

    /// Whether a recorder stopped before it wrote the final length of this audio chunk: the length
    /// is a placeholder, or what follows it is more audio and not a chunk or a tag.
    pub fn is_unfinished(&mut self, audio: Chunk) -> Result<bool> {
        if audio.len == u32::MAX.into() || audio.len >= 1 << 62 {
            return Ok(true);
        }
        self.skip(audio);
        let end = self.next;
        // Some writers leave a little junk after a finished file, or fill its last disk block.
        let junk = if audio.len <= 8 { 0 } else { MAX_FIELDS };
        if self.file_len.saturating_sub(end) <= junk || (junk > 0 && self.is_zeros_from(end)?) {
            return Ok(false);
        }
        // Some writers leave out the byte that pads an odd length, so look at both offsets.
        Ok(!self.is_metadata_at(end)?
            && !self.is_metadata_at(audio.start.saturating_add(audio.len))?)
    }

    fn is_metadata_at(&mut self, start: u64) -> Result<bool> {
        self.next = start;
        let is_tag = matches!(self.fields(start, 3)?.bytes(0, 3), Ok(b"ID3" | b"TAG"));
        Ok(is_tag || self.next()?.is_some_and(|chunk| chunk.len <= self.file_len - chunk.start))
    }

    fn is_zeros_from(&mut self, start: u64) -> Result<bool> {
        self.file.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(self.file).bytes().all(|byte| matches!(byte, Ok(0))))
    }
}

/// A chunk of a WAV file, with its header and padding.
pub fn riff_chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}
