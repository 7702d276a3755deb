//! The chunks of WAV, AIFF and CAF files that hold tags, a tempo, loops and markers.

use std::collections::HashMap;
use std::fs::File;
use std::io::Cursor;

use anyhow::Result;
use lofty::tag::{ItemKey, ItemValue, TagItem, TagType};

use super::{Marker, Metadata, tags};
use crate::chunks::{Chunks, Endian, Fields, Layout, riff_chunk};
use crate::input::{read_at, text};
use crate::wav;

/// The chunks of a WAV file that hold for anything that has the same timing.
const HANDED_ON: [&[u8; 4]; 9] =
    [b"bext", b"iXML", b"cart", b"acid", b"smpl", b"inst", b"cue ", b"plst", b"LIST"];
/// A longer chunk is taken for damage.
const LONGEST: u64 = 16 << 20;

/// A chunk's ID and all of its contents.
type Whole = ([u8; 4], Fields);

/// Returns false if the file is of another kind.
pub fn read(file: &File, rate: u32, metadata: &mut Metadata) -> Result<bool> {
    let magic = read_at(file, 0, 4)?;
    let mut chunks = match &magic[..] {
        b"RIFF" | b"RIFX" | b"RF64" | b"BW64" | b"riff" => wav::chunks(file)?,
        b"FORM" => Chunks::new(file, 12, Endian::Big, Layout::Riff)?,
        b"caff" => Chunks::new(file, 8, Endian::Big, Layout::Caf)?,
        _ => return Ok(false),
    };
    let mut all = Vec::new();
    for chunk in chunks.all()? {
        if !matches!(&chunk.id, b"data" | b"SSND") && chunk.len <= LONGEST {
            all.extend(chunks.whole(chunk)?.map(|fields| (chunk.id, fields)));
        }
    }
    // A chunk that is cut short says nothing, and the others still count.
    for (id, fields) in &all {
        _ = match id {
            b"acid" => acid(fields, metadata),
            b"smpl" => sampler(fields, metadata),
            b"cue " => cues(fields, &all, metadata),
            b"MARK" if magic == b"FORM" => aiff_markers(fields, &all, metadata),
            b"basc" => apple_loop(fields, &all, rate, metadata),
            b"info" => caf_tags(fields, metadata),
            _ => Ok(()),
        };
    }
    let outcome = add_tags(&all, metadata);
    if magic != b"RIFX" {
        let kept = all.into_iter().filter(|(id, _)| HANDED_ON.contains(&id));
        metadata.wav_chunks = kept.map(|(id, fields)| (id, fields.into_bytes())).collect();
    }
    outcome.map(|()| true)
}

/// Lofty reads only plain WAV and AIFF with finished headers, so it gets one with just the ID3 tag.
/// It would drop what an INFO list has in any encoding but UTF-8.
fn add_tags(all: &[Whole], metadata: &mut Metadata) -> Result<()> {
    if let Some(id3) = find(all, b"id3 ").or(find(all, b"ID3 ")) {
        let wav = riff_chunk(b"RIFF", &[b"WAVE", &riff_chunk(b"id3 ", id3.all())[..]].concat());
        tags::add_from(Cursor::new(wav), metadata)?;
    }
    let item = |(id, bytes)| {
        let key = ItemKey::from_key(TagType::RiffInfo, &String::from_utf8_lossy(id))?;
        metadata.tag.get(key).is_none().then(|| TagItem::new(key, ItemValue::Text(text(bytes))))
    };
    let items: Vec<_> = listed(all, b"INFO").filter_map(item).collect();
    items.into_iter().for_each(|item| metadata.tag.push_unchecked(item));
    let aiff =
        [(b"NAME", "TITLE"), (b"AUTH", "ARTIST"), (b"(c) ", "COPYRIGHT"), (b"ANNO", "COMMENT")];
    for (id, name) in aiff {
        find(all, id).into_iter().for_each(|own| tags::add_named(metadata, name, text(own.all())));
    }
    Ok(())
}

fn find<'a>(all: &'a [Whole], id: &[u8; 4]) -> Option<&'a Fields> {
    all.iter().find(|chunk| chunk.0 == *id).map(|chunk| &chunk.1)
}

/// The ID and the contents of each chunk within the lists of one kind.
fn listed<'a>(all: &'a [Whole], kind: &'a [u8; 4]) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
    let lists = all.iter().filter(move |(id, list)| id == b"LIST" && list.all().starts_with(kind));
    lists.flat_map(|(_, list)| {
        let mut at = 4;
        std::iter::from_fn(move || {
            let len = list.number(at + 4, 4).ok()? as usize;
            let chunk = (list.bytes(at, 4).ok()?, list.bytes(at + 8, len).ok()?);
            at += 8 + len.next_multiple_of(2);
            Some(chunk)
        })
    })
}

fn acid(chunk: &Fields, metadata: &mut Metadata) -> Result<()> {
    let (is_one_shot, bpm) = (chunk.number(0, 4)? & 1 == 1, chunk.number(20, 4)?);
    metadata.loop_bpm = Some(f32::from_bits(bpm as u32)).filter(|&bpm| bpm > 0.0 && !is_one_shot);
    Ok(())
}

fn sampler(chunk: &Fields, metadata: &mut Metadata) -> Result<()> {
    metadata.root_key = Some(chunk.number(12, 4)? as u8);
    for at in (36..).step_by(24).take(chunk.number(28, 4)? as usize) {
        metadata.loops.push(chunk.number(at + 8, 4)?..chunk.number(at + 12, 4)? + 1);
    }
    Ok(())
}

/// A cue point has its name in a list, under its ID.
fn cues(chunk: &Fields, all: &[Whole], metadata: &mut Metadata) -> Result<()> {
    let labels = listed(all, b"adtl").filter(|(id, _)| id == b"labl");
    let names: HashMap<_, _> = labels.filter_map(|(_, own)| own.split_at_checked(4)).collect();
    for at in (4..).step_by(24).take(chunk.number(0, 4)? as usize) {
        let name = names.get(chunk.bytes(at, 4)?).map(|own| text(own)).unwrap_or_default();
        metadata.markers.push(Marker { frame: chunk.number(at + 20, 4)?, name });
    }
    Ok(())
}

/// An AIFF file's loop runs from one of its markers to another.
fn aiff_markers(chunk: &Fields, all: &[Whole], metadata: &mut Metadata) -> Result<()> {
    let (mut at, mut places) = (2, HashMap::new());
    for _ in 0..chunk.number(0, 2)? {
        let (frame, len) = (chunk.number(at + 2, 4)?, chunk.number(at + 6, 1)? as usize);
        places.insert(chunk.number(at, 2)?, frame);
        metadata.markers.push(Marker { frame, name: text(chunk.bytes(at + 7, len)?) });
        at += (7 + len).next_multiple_of(2);
    }
    let Some(instrument) = find(all, b"INST") else { return Ok(()) };
    metadata.root_key = Some(instrument.number(0, 1)? as u8);
    let [start, end] =
        [instrument.number(10, 2)?, instrument.number(12, 2)?].map(|id| places.get(&id));
    if instrument.number(8, 2)? > 0 {
        metadata.loops.extend(start.zip(end).map(|(&start, &end)| start..end));
    }
    Ok(())
}

/// An Apple Loop gives its number of beats.
fn apple_loop(chunk: &Fields, all: &[Whole], rate: u32, metadata: &mut Metadata) -> Result<()> {
    let (beats, frames) =
        (chunk.number(4, 4)?, find(all, b"COMM").map_or(Ok(0), |common| common.number(2, 4))?);
    let bpm = 60.0 * beats as f64 * f64::from(rate) / frames as f64;
    metadata.loop_bpm = Some((bpm * 100.0).round() as f32 / 100.0).filter(|bpm| bpm.is_normal());
    Ok(())
}

/// Names and values, each with a zero after it.
fn caf_tags(chunk: &Fields, metadata: &mut Metadata) -> Result<()> {
    let words: Vec<_> =
        chunk.all().get(4..).unwrap_or_default().split(|&byte| byte == 0).map(text).collect();
    for [name, value] in words.as_chunks().0 {
        match &name[..] {
            "tempo" => metadata.loop_bpm = value.parse().ok(),
            "year" | "recorded date" => tags::add_named(metadata, "DATE", value.clone()),
            "comments" => tags::add_named(metadata, "COMMENT", value.clone()),
            _ => tags::add_named(metadata, name, value.clone()),
        }
    }
    Ok(())
}
