//! Finds where an Ogg file has lost pages, by their checksums and sequence numbers.
//!
//! Timestamps cannot tell: FFmpeg writes intact files whose pages are stamped early or late.

use std::collections::{HashMap, VecDeque};
use std::io::{BufReader, Read, Seek};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

const CAPTURE: &[u8; 4] = b"OggS";
const HEADER_LEN: usize = 27;

/// One or more pages in a row that are missing or corrupt.
pub struct Loss {
    pub serial: u32,
    /// The timestamp at the end of the last page before the loss.
    pub from: i64,
    /// The whole packets on the first page after the loss, and the timestamp at their end.
    pub packets: usize,
    pub until: i64,
}

struct Page {
    serial: u32,
    sequence: u32,
    end: i64,
    /// Whether it starts with the rest of a packet.
    continues: bool,
    /// The packets that end on it.
    packets: usize,
}

/// The losses in file order. A file that is not Ogg has none.
pub fn find(file: impl Read + Seek) -> VecDeque<Loss> {
    let mut file = BufReader::new(file);
    // For each stream: its next page's number, its last timestamp, and whether a loss is open.
    let mut streams = HashMap::new();
    let mut losses = VecDeque::new();
    let pages = std::iter::successors(page_at(&mut file), |_| next_page(&mut file));
    for Page { serial, sequence, end, continues, packets } in pages {
        let (next, from, is_broken) = streams.entry(serial).or_insert((sequence, 0, false));
        *is_broken |= sequence > *next;
        *next = sequence.wrapping_add(1);
        let packets = packets.saturating_sub(usize::from(*is_broken && continues));
        if packets > 0 {
            if std::mem::take(is_broken) {
                losses.push_back(Loss { serial, from: *from, packets, until: end });
            }
            *from = end;
        }
    }
    losses
}

fn next_page(file: &mut BufReader<impl Read + Seek>) -> Option<Page> {
    loop {
        let mut window = [0; 4];
        while &window != CAPTURE {
            window.rotate_left(1);
            file.read_exact(&mut window[3..]).ok()?;
        }
        file.seek_relative(-4).ok()?;
        let start = file.stream_position().ok()?;
        if let Some(page) = page_at(file) {
            return Some(page);
        }
        let read = file.stream_position().ok()? - start;
        file.seek_relative(1 - read as i64).ok()?;
    }
}

fn page_at(file: &mut impl Read) -> Option<Page> {
    let mut take = |len: usize| {
        let mut bytes = vec![0; len];
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let mut header = take(HEADER_LEN).filter(|header| header.starts_with(CAPTURE))?;
    let lacing = take(header[HEADER_LEN - 1].into())?;
    let body = take(lacing.iter().map(|&len| usize::from(len)).sum())?;
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|byte| header[at + byte]));
    let checksum = word(22);
    let page = Page {
        serial: word(14),
        sequence: word(18),
        end: i64::from(word(10)) << 32 | i64::from(word(6)),
        continues: header[5] & 1 == 1,
        packets: lacing.iter().filter(|&&len| len < 255).count(),
    };
    header[22..26].fill(0);
    let mut crc = Crc32::new(0);
    [header, lacing, body].iter().for_each(|bytes| crc.process_buf_bytes(bytes));
    (crc.crc() == checksum).then_some(page)
}
