//! What Symphonia leaves out of an MP4 or QuickTime file: which track plays, its edit list, and more.

use std::fs::File;
use std::ops::Range;

use super::input::{number, read_at, text};

/// Room for thousands of edits.
const LONGEST_LEAF: u64 = 1 << 17;
/// The longer of a box's two kinds of header.
const HEADER_LEN: u64 = 16;

/// A gap, and then a stretch of the track.
pub struct Edit {
    pub gap_s: f64,
    pub start_s: f64,
    pub length_s: f64,
    /// The step in which the length is given, and so its possible error.
    pub resolution_s: f64,
}

/// Whether it is an MP4 file that ends within a box, or has damage in the place of one.
pub fn is_broken(file: &File) -> bool {
    let whole = extent(file);
    let all = boxes(file, whole.clone());
    all.first().is_some_and(|first| first.0 == *b"ftyp")
        && all.last().is_some_and(|last| last.1.end + HEADER_LEN <= whole.end)
}

/// Whether it is an MP4 file with no `moov` box, which most writers put last.
pub fn lacks_index(file: &File) -> bool {
    !top_level(file, b"ftyp").is_empty() && top_level(file, b"moov").is_empty()
}

/// The ID of the first sound track that is switched on.
pub fn enabled_sound_track(file: &File) -> Option<u64> {
    let mut headers = tracks(file, b"soun").filter_map(|track| leaf(file, track, &[b"tkhd"]));
    after_dates(&headers.find(|header| header.get(3).is_some_and(|flags| flags & 1 == 1))?)
}

/// The edits of a sound track. The first one's gap counts from the start of the picture.
pub fn edits(file: &File, id: u32) -> Option<Vec<Edit>> {
    let mut edits = listed(file, sound_track(file, id)?)?;
    let gap_s = |track| listed(file, track).and_then(|own| Some(own.first()?.gap_s)).unwrap_or(0.0);
    let picture_s = tracks(file, b"vide").map(gap_s).fold(f64::INFINITY, f64::min);
    let first = edits.first_mut()?;
    first.gap_s = (first.gap_s - picture_s).max(0.0);
    Some(edits)
}

/// The box that says how a sound track is coded, with its header.
pub fn sample_description(file: &File, id: u32) -> Option<Vec<u8>> {
    let table = leaf(file, sound_track(file, id)?, &[b"mdia", b"minf", b"stbl", b"stsd"])?;
    Some(table.get(8..)?.into())
}

/// The time and the name of each chapter, from the list that Nero brought in and FFmpeg writes.
pub fn chapters(file: &File) -> Option<Vec<(f64, String)>> {
    let list = leaf(file, top_level(file, b"moov").pop()?, &[b"udta", b"chpl"])?;
    let mut rest = list.get(if list.first() == Some(&1) { 9 } else { 5 }..)?;
    let chapter = || {
        let (time, len) = (number(rest.split_off(..8)?), *rest.split_off_first()?);
        Some((time as f64 * 1e-7, text(rest.split_off(..len.into())?)))
    };
    Some(std::iter::from_fn(chapter).collect())
}

/// One of QuickTime's own tags, such as `\xa9nam`.
pub fn quicktime_tag(file: &File, id: &[u8; 4]) -> Option<String> {
    let bytes = leaf(file, top_level(file, b"moov").pop()?, &[b"udta", id])?;
    let len = number(bytes.get(..2)?) as usize;
    Some(text(bytes.get(4..4 + len)?))
}

/// The text tags that are named in a table of keys, as Apple's cameras and editors write them.
pub fn keyed_tags(file: &File) -> Vec<(String, String)> {
    const UTF_8: &[u8] = b"\0\0\0\x01";
    let movie = top_level(file, b"moov").pop().unwrap_or_default();
    // Within `udta`, the box has a version before its children.
    let users = children(file, movie.clone(), b"udta").into_iter();
    let versioned = users.flat_map(|own| children(file, own, b"meta"));
    let all = versioned.map(|own| own.end.min(own.start + 4)..own.end);
    let tags = |meta: Range<u64>| {
        let table = children(file, meta.clone(), b"keys").pop()?;
        let keys = boxes(file, table.end.min(table.start + 8)..table.end);
        let tag = |(id, item): ([u8; 4], Range<u64>)| {
            let (_, key) = keys.get((u32::from_be_bytes(id) as usize).checked_sub(1)?)?;
            let (name, data) = (leaf(file, key.clone(), &[])?, leaf(file, item, &[b"data"])?);
            Some((text(&name), text(data.strip_prefix(UTF_8)?.get(4..)?)))
        };
        let items = boxes(file, children(file, meta, b"ilst").pop()?);
        Some(items.into_iter().filter_map(tag).collect::<Vec<_>>())
    };
    all.chain(children(file, movie, b"meta")).filter_map(tags).flatten().collect()
}

fn sound_track(file: &File, id: u32) -> Option<Range<u64>> {
    tracks(file, b"soun").find(|track| {
        leaf(file, track.clone(), &[b"tkhd"]).and_then(|own| after_dates(&own)) == Some(id.into())
    })
}

fn listed(file: &File, track: Range<u64>) -> Option<Vec<Edit>> {
    let movie = top_level(file, b"moov").into_iter().next()?;
    let resolution_s = 1.0 / after_dates(&leaf(file, movie, &[b"mvhd"])?)? as f64;
    let rate = after_dates(&leaf(file, track.clone(), &[b"mdia", b"mdhd"])?)? as f64;
    let list = leaf(file, track, &[b"edts", b"elst"])?;
    let width = if list.first() == Some(&1) { 8 } else { 4 };
    let (mut edits, mut gap_s) = (Vec::new(), 0.0);
    for entry in list.get(8..)?.chunks_exact(2 * width + 4) {
        let length_s = number(&entry[..width]) as f64 * resolution_s;
        // An entry whose start is -1 is a gap.
        if entry[width] >= 128 {
            gap_s += length_s;
            continue;
        }
        edits.push(Edit {
            gap_s: std::mem::take(&mut gap_s),
            start_s: number(&entry[width..2 * width]) as f64 / rate,
            length_s: if length_s == 0.0 { f64::INFINITY } else { length_s },
            resolution_s,
        });
    }
    Some(edits)
}

/// The tracks that have this handler.
fn tracks(file: &File, kind: &[u8; 4]) -> impl Iterator<Item = Range<u64>> {
    let all = top_level(file, b"moov").into_iter().flat_map(|own| children(file, own, b"trak"));
    all.filter(move |track| {
        let handler = leaf(file, track.clone(), &[b"mdia", b"hdlr"]);
        handler.is_some_and(|handler| handler.get(8..12) == Some(kind))
    })
}

fn top_level(file: &File, id: &[u8; 4]) -> Vec<Range<u64>> {
    children(file, extent(file), id)
}

fn extent(file: &File) -> Range<u64> {
    0..file.metadata().map_or(0, |metadata| metadata.len())
}

/// The number that follows a header's two dates: a track's ID, or the ticks in a second.
fn after_dates(header: &[u8]) -> Option<u64> {
    let offset = if header.first() == Some(&1) { 20 } else { 12 };
    Some(number(header.get(offset..offset + 4)?)).filter(|&number| number > 0)
}

fn read(file: &File, span: Range<u64>, most: u64) -> Option<Vec<u8>> {
    read_at(file, span.start, (span.end - span.start).min(most)).ok()
}

/// The box at the end of a path of boxes.
fn leaf(file: &File, parent: Range<u64>, path: &[&[u8; 4]]) -> Option<Vec<u8>> {
    let span = path.iter().try_fold(parent, |span, id| children(file, span, id).into_iter().next());
    read(file, span?, LONGEST_LEAF)
}

/// The contents of each box of one kind in a span of the file.
fn children(file: &File, span: Range<u64>, id: &[u8; 4]) -> Vec<Range<u64>> {
    boxes(file, span).into_iter().filter(|own| own.0 == *id).map(|own| own.1).collect()
}

/// The kind and the contents of each whole box there.
fn boxes(file: &File, mut span: Range<u64>) -> Vec<([u8; 4], Range<u64>)> {
    let mut found = Vec::new();
    while let Some(header) = read(file, span.clone(), HEADER_LEN).filter(|header| header.len() >= 8)
    {
        let (header_len, len) = match number(&header[..4]) {
            0 if &header[4..8] == b"mdat" => (8, span.end - span.start),
            1 => (16, number(&header[8..])),
            len => (8, len),
        };
        if len < header_len || len > span.end - span.start {
            break;
        }
        let id = std::array::from_fn(|byte| header[4 + byte]);
        found.push((id, span.start + header_len..span.start + len));
        span.start += len;
    }
    found
}
