//! What Symphonia leaves out of a Matroska or WebM file, or gets wrong.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use matroska::{ChapterEdition, Info, Parseable, Track};

use super::input::{number, read_at};
use super::untagged::Untagged;

const SEGMENT: u64 = 0x1853_8067;
const CLUSTER: u32 = 0x1f43_b675;
const TIMESTAMP: u64 = 0xe7;
const CHAPTERS: u64 = 0x1043_a770;

/// The number of the first sound track that is marked as a default, as an unmarked one is.
pub fn default_sound_track(file: &File) -> Option<u64> {
    let is_default = |track: &&Track| track.is_audio() && track.enabled && track.default;
    Some(get::<Track>(file)?.iter().find(is_default)?.number)
}

/// FFmpeg keeps it apart from the tags.
pub fn title(file: &File) -> Option<String> {
    get::<Info>(file)?.title
}

/// The time and the name of each.
pub fn chapters(file: &File) -> Vec<(f64, String)> {
    let first = get::<ChapterEdition>(file).into_iter().flatten().take(1);
    let named = |chapter: matroska::Chapter| {
        let name = chapter.display.into_iter().next().map(|display| display.string);
        (chapter.time_start.as_secs_f64(), name.unwrap_or_default())
    };
    first.flat_map(|edition| edition.chapters).map(named).collect()
}

fn get<P: Parseable>(file: &File) -> Option<P::Output> {
    matroska::get::<_, P>(BufReader::new(Untagged::new(file).ok()?)).ok()?
}

/// Where the last byte of the chapters' ID lies. Symphonia refuses a file for chapters that have no
/// edition ID, and FFmpeg writes none.
pub fn chapters_id(file: &File) -> Option<u64> {
    let mut at = segment(file)?.start;
    loop {
        let Element { id, start, len } = element(file, at)?;
        if id == CHAPTERS {
            return Some(at + 3);
        }
        at = start + len?;
    }
}

/// Whether it was written to a pipe or live, so that nothing marks its end.
pub fn is_streamed(file: &File) -> bool {
    segment(file).is_some_and(|segment| segment.len.is_none())
}

/// Where the first cluster starts, and the first from a place on that is stamped at `stamp` or later.
pub fn next_cluster(file: &File, from: u64, stamp: i64) -> Option<(u64, u64)> {
    let clusters = |from: u64| {
        let mut bytes = Untagged::new(file).ok()?;
        bytes.seek(SeekFrom::Start(from)).ok()?;
        let words = BufReader::new(bytes).bytes().map_while(Result::ok).scan(0u32, |word, byte| {
            *word = *word << 8 | u32::from(byte);
            Some(*word)
        });
        Some(words.zip(from..).filter(|own| own.0 == CLUSTER).map(|own| own.1 - 3))
    };
    // A packet's length may be rounded up past the start of the next cluster.
    let is_next = |&at: &u64| cluster_stamp(file, at).is_some_and(|own| own as i64 >= stamp - 2);
    let is_cluster = |at: &u64| element(file, *at).is_some_and(|own| own.id == CLUSTER.into());
    let mut first = segment(file)?.start;
    while let Some(Element { start, len, .. }) =
        element(file, first).filter(|_| !is_cluster(&first))
    {
        first = start + len?;
    }
    Some((first, clusters(from.max(first))?.find(is_next)?))
}

/// It comes first, or after a checksum.
fn cluster_stamp(file: &File, at: u64) -> Option<u64> {
    let mut child = element(file, element(file, at)?.start)?;
    if child.id != TIMESTAMP {
        child = element(file, child.start + child.len?).filter(|next| next.id == TIMESTAMP)?;
    }
    Some(number(&read_at(file, child.start, child.len.filter(|&len| len <= 8)?).ok()?))
}

struct Element {
    id: u64,
    /// Where its content starts, and the length of that if the writer knew it.
    start: u64,
    len: Option<u64>,
}

fn segment(file: &File) -> Option<Element> {
    let header = element(file, 0)?;
    element(file, header.start + header.len?).filter(|next| next.id == SEGMENT)
}

fn element(file: &File, at: u64) -> Option<Element> {
    let bytes = read_at(file, at, 16).ok()?;
    // The zeros before a number's first one count its further bytes.
    let read = |from: usize| {
        let width = 1 + bytes.get(from).filter(|&&byte| byte > 0)?.leading_zeros() as usize;
        Some((number(bytes.get(from..from + width)?), width))
    };
    let (id, id_width) = read(0)?;
    let (len, len_width) = read(id_width)?;
    let unknown = (1 << (7 * len_width)) - 1;
    let len = Some(len & unknown).filter(|&len| len != unknown);
    Some(Element { id, start: at + (id_width + len_width) as u64, len })
}
