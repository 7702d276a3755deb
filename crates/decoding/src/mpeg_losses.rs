//! Finds where an MP3 or ADTS file has lost packets. Neither has timestamps, and Symphonia passes
//! over damage with no error, so this looks for each packet among the file's bytes.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use symphonia::core::formats::FormatReader;

/// Junk can pass for a packet, but not for this many in a row.
const LEAST_RUN: usize = 3;
/// Symphonia's packet of ADTS lacks its header, of this many bytes at most.
const ADTS_HEADER: usize = 9;
/// Less than this after the last packet is no loss: a packet that was cut short, or padding.
const LONGEST_TAIL: usize = 4096;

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

/// The losses in file order. `counted` is the number of packets, where a header gives it.
pub fn find(
    container: &mut dyn FormatReader,
    file: impl Read,
    counted: Option<u64>,
) -> VecDeque<Loss> {
    let (mut runs, file_len) = runs(container, BufReader::new(file));
    let last = runs.pop_if(|run| run.packets.start == 0);
    runs.retain(|run| run.packets.len() >= LEAST_RUN);
    runs.extend(last);
    let found: usize = runs.iter().map(|run| run.packets.len()).sum();
    let mean_len = runs.iter().map(|run| run.bytes.len()).sum::<usize>() as f64 / found as f64;
    let is_constant = runs.iter().all(|run| run.lengths.1 <= runs[0].lengths.0 + 1);
    let missing = counted.and_then(|all| all.checked_sub(found as u64)).filter(|_| runs.len() == 2);
    let between = |pair: &[Run]| {
        let room = (pair[1].bytes.start - pair[0].bytes.end) as f64 / mean_len;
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
        let is_whole = last.is_before_tag || file_len - last.bytes.end < LONGEST_TAIL;
        Loss { junk: last.packets.end..usize::MAX, packets: is_whole.then_some(0) }
    };
    runs.windows(2).map(between).chain(runs.last().map(at_end)).collect()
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
        || bytes.windows(4).take(LONGEST_TAIL).any(|word| STARTS.contains(&word))
}
