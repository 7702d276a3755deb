//! Finds where an MP3 or ADTS file has lost packets. Neither has timestamps, and Symphonia passes
//! over damage with no error, so this looks for each packet among the file's bytes.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use symphonia::core::formats::FormatReader;

use super::untagged::{Untagged, leading_tag_len};

/// Junk can pass for a packet, but not for this many in a row.
const LEAST_RUN: usize = 3;
/// Symphonia's packet of ADTS lacks its header, of this many bytes at most.
const ADTS_HEADER: usize = 9;
/// No MP3 packet is longer. Less than this at either end of a file is no loss.
const LONGEST_PACKET: usize = 1441;
/// A joined file's tag or header starts within so many bytes.
const TAG_REACH: usize = 4096;

pub struct Loss {
    /// Symphonia's packets that are only junk. The loss lies there, even if there are none.
    pub junk: Range<usize>,
    /// The packets that belong there, if that can be known.
    pub packets: Option<u64>,
}

/// Packets that lie side by side.
struct Run {
    packets: Range<usize>,
    bytes: Range<usize>,
    /// The lengths of the shortest and the longest.
    lengths: (usize, usize),
    is_before_tag: bool,
}

/// The losses in file order, and whether one of unknown length may lie before the first packet.
/// `counted` is the number of packets, where a header gives it.
pub fn find(
    container: &mut dyn FormatReader,
    file: &File,
    counted: Option<u64>,
) -> io::Result<(VecDeque<Loss>, bool)> {
    let (mut runs, file_len) = runs(container, BufReader::new(Untagged::new(file)?));
    if runs.len() > 1 {
        runs.retain(|run| run.packets.len() >= LEAST_RUN);
    }
    let found: usize = runs.iter().map(|run| run.packets.len()).sum();
    let mean_len = runs.iter().map(|run| run.bytes.len()).sum::<usize>() as f64 / found as f64;
    let is_constant = runs.iter().all(|run| run.lengths.1 <= runs[0].lengths.0 + 1);
    // After the tag there is room for the header that counts the packets, and for nothing else.
    let tag_len = leading_tag_len(file) as usize;
    let is_late = runs
        .first()
        .is_some_and(|run| run.packets.start > 0 || run.bytes.start > tag_len + LONGEST_PACKET);
    let is_fillable = is_late && counted.is_some();
    if is_fillable {
        let (bytes, lengths) = (0..tag_len + mean_len.round() as usize, (0, 0));
        runs.insert(0, Run { packets: 0..0, bytes, lengths, is_before_tag: false });
    }
    let missing = counted.and_then(|all| all.checked_sub(found as u64)).filter(|_| runs.len() == 2);
    let between = |pair: &[Run]| {
        let room = (pair[1].bytes.start.saturating_sub(pair[0].bytes.end)) as f64 / mean_len;
        let fits = |&packets: &u64| packets == 0 || (0.3..3.0).contains(&(packets as f64 / room));
        let packets = match pair[0].is_before_tag {
            true => Some(0),
            false if is_constant && (room - room.round()).abs() * mean_len < 2.0 => {
                Some(room.round() as u64)
            }
            false => missing.filter(fits),
        };
        Loss { junk: pair[0].packets.end..pair[1].packets.start, packets }
    };
    let at_end = |last: &Run| {
        let is_whole = last.is_before_tag || file_len - last.bytes.end < LONGEST_PACKET;
        Loss { junk: last.packets.end..usize::MAX, packets: is_whole.then_some(0) }
    };
    let mut losses: VecDeque<_> =
        runs.windows(2).map(between).chain(runs.last().map(at_end)).collect();
    // Stopping at a loss before the first packet would give nothing.
    let is_filled = is_fillable && losses[0].packets.is_some();
    if is_fillable {
        losses[0].packets.get_or_insert(0);
    }
    Ok((losses, is_late && !is_filled))
}

/// Also the file's length.
fn runs(container: &mut dyn FormatReader, mut file: impl BufRead) -> (Vec<Run>, usize) {
    let (mut runs, mut position, mut passed) = (Vec::<Run>::new(), 0, Vec::new());
    for (index, packet) in std::iter::from_fn(|| container.next_packet().ok()?).enumerate() {
        let (len, mut more) = (packet.data.len(), packet.data.len() as u64);
        passed.clear();
        while file.by_ref().take(more).read_to_end(&mut passed).is_ok_and(|read| read > 0)
            && !passed.ends_with(&packet.data)
        {
            more = 1;
        }
        let skipped = passed.len().saturating_sub(len);
        let bytes = position + skipped..position + passed.len();
        position = bytes.end;
        match runs.last_mut() {
            Some(run) if skipped <= ADTS_HEADER => {
                (run.packets.end, run.bytes.end) = (index + 1, bytes.end);
                run.lengths = (run.lengths.0.min(len), run.lengths.1.max(len));
            }
            before => {
                before.into_iter().for_each(|run| run.is_before_tag = has_tag(&passed[..skipped]));
                let (packets, lengths) = (index..index + 1, (len, len));
                runs.push(Run { packets, bytes, lengths, is_before_tag: false });
            }
        }
    }
    passed.clear();
    let rest = file.read_to_end(&mut passed).unwrap_or(0);
    runs.last_mut().into_iter().for_each(|run| run.is_before_tag = has_tag(&passed));
    (runs, position + rest)
}

/// Whether these bytes are a file's tag, or the start of another file that was joined to it.
fn has_tag(bytes: &[u8]) -> bool {
    const STARTS: [&[u8]; 6] = [b"ID3\x02", b"ID3\x03", b"ID3\x04", b"Xing", b"Info", b"VBRI"];
    [&b"TAG"[..], b"APETAGEX", b"LYRICS"].iter().any(|tag| bytes.starts_with(tag))
        || bytes.windows(4).take(TAG_REACH).any(|word| STARTS.contains(&word))
}
