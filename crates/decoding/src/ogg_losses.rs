//! Finds where an Ogg file has lost pages, by their checksums and sequence numbers.
//!
//! Timestamps cannot tell: FFmpeg writes intact files whose pages are stamped early or late.

use std::collections::{HashMap, VecDeque};
use std::io::{Read, Seek};

use super::ogg_pages::{Page, pages};

/// One or more pages in a row that are missing or corrupt.
pub struct Loss {
    pub serial: u32,
    /// The timestamp at the end of the last page before the loss.
    pub from: i64,
    /// The whole packets on the first page after the loss, and the timestamp at their end.
    pub packets: usize,
    pub until: i64,
}

/// The losses in file order. A file that is not Ogg has none.
pub fn find(file: impl Read + Seek) -> VecDeque<Loss> {
    // For each stream: its next page's number, its last timestamp, and whether a loss is open.
    let mut streams = HashMap::new();
    let mut losses = VecDeque::new();
    for Page { serial, sequence, end, continues, packets, .. } in pages(file) {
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
