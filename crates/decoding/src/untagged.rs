//! Hides the tags that rippers append to a file. A decoder would take them for damaged audio.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

use super::input::read_at;

const ID3V1_LEN: u64 = 128;
const APE_FOOTER_LEN: u64 = 32;
const ID3V2_FOOTER_LEN: u64 = 10;

/// A file that ends where its audio does. It keeps its own position, so several can read one file.
pub struct Untagged {
    file: File,
    position: u64,
    len: u64,
    /// The place of a byte that is read changed, to hide the part of the file that it names.
    hidden: Option<u64>,
}

impl Untagged {
    /// Only FLAC is trimmed. Other formats allow for these tags, or say where their audio ends.
    pub fn new(file: &File) -> io::Result<Self> {
        let mut len = file.metadata()?.len();
        if is_flac(file) {
            // No file has more than one of each kind.
            for _ in 0..3 {
                len -= tag_before(file, len).filter(|&tag| tag < len).unwrap_or(0);
            }
        }
        Ok(Self { file: file.try_clone()?, position: 0, len, hidden: None })
    }

    pub fn hiding(self, hidden: Option<u64>) -> Self {
        Self { hidden, ..self }
    }
}

fn bytes_at<const N: usize>(file: &File, start: u64) -> Option<[u8; N]> {
    read_at(file, start, N as u64).ok()?.try_into().ok()
}

/// ID3v2's sizes have seven bits to a byte.
fn id3_len(header: [u8; 10]) -> u64 {
    header[6..].iter().fold(0, |len, &byte| len << 7 | u64::from(byte & 127)) + 10
}

/// The length of the ID3 tag that a file starts with.
pub fn leading_tag_len(file: &File) -> u64 {
    bytes_at(file, 0).filter(|header: &[u8; 10]| header.starts_with(b"ID3")).map_or(0, id3_len)
}

fn is_flac(file: &File) -> bool {
    bytes_at(file, leading_tag_len(file)) == Some(*b"fLaC")
}

/// The length of the tag that ends at `end`.
fn tag_before(file: &File, end: u64) -> Option<u64> {
    if let Some(footer) = bytes_at::<32>(file, end.checked_sub(APE_FOOTER_LEN)?)
        .filter(|f| f.starts_with(b"APETAGEX"))
    {
        let has_header = footer[23] >= 128;
        let len = u32::from_le_bytes([footer[12], footer[13], footer[14], footer[15]]);
        return Some(u64::from(len) + u64::from(has_header) * APE_FOOTER_LEN);
    }
    if let Some(footer) =
        bytes_at::<10>(file, end - ID3V2_FOOTER_LEN).filter(|footer| footer.starts_with(b"3DI"))
    {
        return Some(id3_len(footer) + ID3V2_FOOTER_LEN);
    }
    (bytes_at(file, end.checked_sub(ID3V1_LEN)?) == Some(*b"TAG")).then_some(ID3V1_LEN)
}

impl Read for Untagged {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let len = self.file.by_ref().take(self.len.saturating_sub(self.position)).read(buffer)?;
        let within = self.hidden.and_then(|hidden| hidden.checked_sub(self.position));
        if let Some(byte) = within.and_then(|at| buffer[..len].get_mut(at as usize)) {
            *byte ^= 1;
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Untagged {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.position = match place {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.len.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl MediaSource for Untagged {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len)
    }
}
