//! Finds the edit list of an M4A file, which says how much encoder padding to drop at each end.
//! Symphonia parses the list but does not apply it, which would shift the stems by 23 ms or more.

use std::fs::File;
use std::ops::Range;

use super::input::read_at;

/// The part of the decoded stream that is the recording.
#[derive(Clone, Copy)]
pub struct Edit {
    pub skip_s: f64,
    pub length_s: f64,
    /// The step in which the length is given, and so its possible error.
    pub resolution_s: f64,
}

/// The edit of the first sound track, if the file is MP4 and has one.
pub fn find(file: &File) -> Option<Edit> {
    let whole = 0..file.metadata().ok()?.len();
    let movie = children(file, whole, b"moov").into_iter().next()?;
    let movie_rate = timescale(&leaf(file, movie.clone(), &[b"mvhd"])?)?;
    let track = children(file, movie, b"trak").into_iter().find(|track| {
        let handler = leaf(file, track.clone(), &[b"mdia", b"hdlr"]);
        handler.is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
    })?;
    let media_rate = timescale(&leaf(file, track.clone(), &[b"mdia", b"mdhd"])?)?;
    let list = leaf(file, track, &[b"edts", b"elst"])?;
    let width = if list.first() == Some(&1) { 8 } else { 4 };
    // An entry whose start is -1 is a gap before the audio, and not part of it.
    let mut entries = list.get(8..)?.chunks_exact(2 * width + 4).filter(|entry| entry[width] < 128);
    let (entry, None) = (entries.next()?, entries.next()) else { return None };
    let length = number(&entry[..width]);
    Some(Edit {
        skip_s: number(&entry[width..2 * width]) as f64 / media_rate,
        length_s: if length == 0 { f64::INFINITY } else { length as f64 / movie_rate },
        resolution_s: 1.0 / movie_rate,
    })
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn timescale(header: &[u8]) -> Option<f64> {
    let offset = if header.first() == Some(&1) { 20 } else { 12 };
    Some(number(header.get(offset..offset + 4)?) as f64).filter(|&rate| rate > 0.0)
}

fn read(file: &File, span: Range<u64>) -> Option<Vec<u8>> {
    read_at(file, span.start, (span.end - span.start).min(256)).ok()
}

/// The first bytes of the box at the end of a path of boxes.
fn leaf(file: &File, parent: Range<u64>, path: &[&[u8; 4]]) -> Option<Vec<u8>> {
    let span = path.iter().try_fold(parent, |span, id| children(file, span, id).into_iter().next());
    read(file, span?)
}

/// The contents of each box of one kind in a span of the file.
fn children(file: &File, mut span: Range<u64>, id: &[u8; 4]) -> Vec<Range<u64>> {
    let mut found = Vec::new();
    while let Some(header) = read(file, span.clone()).filter(|header| header.len() >= 16) {
        let (header_len, len) = match number(&header[..4]) {
            1 => (16, number(&header[8..16])),
            len => (8, len),
        };
        if len < header_len || len > span.end - span.start {
            break;
        }
        if &header[4..8] == id {
            found.push(span.start + header_len..span.start + len);
        }
        span.start += len;
    }
    found
}
