//! The chunks of a WAV file that hold the mark, a start time, tags, a tempo, loops and markers.

use std::io::{self, Error};

use lofty::config::WriteOptions;
use lofty::id3::v2::Id3v2Tag;
use lofty::iff::wav::RiffInfoList;
use lofty::tag::TagExt;
use trisect_decoding::{Format, Marker, Metadata, WAV_TIME_REFERENCE_OFFSET, riff_chunk as chunk};

const BEXT_LEN: usize = 602;
/// Where a `bext` chunk has its version, and from version 2 on its loudness.
const BEXT_VERSION: usize = 346;
const BEXT_LOUDNESS: std::ops::Range<usize> = 412..422;
const MIDDLE_C: u8 = 60;

fn words(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|&number| (number as u32).to_le_bytes()).collect()
}

/// Those that go before the audio.
pub fn leading(mark: &[u8], metadata: &Metadata, format: Format) -> Vec<u8> {
    let broadcast = format.time_reference.map(|start| {
        let own = metadata.wav_chunks.iter().find(|(id, _)| id == b"bext");
        let mut body = own.map(|(_, body)| body.clone()).unwrap_or_default();
        body.resize(body.len().max(BEXT_LEN), 0);
        body[WAV_TIME_REFERENCE_OFFSET..][..8].copy_from_slice(&start.to_le_bytes());
        body[BEXT_VERSION] = body[BEXT_VERSION].min(1);
        body[BEXT_LOUDNESS].fill(0);
        chunk(b"bext", &body)
    });
    [chunk(b"trsc", mark), broadcast.unwrap_or_default()].concat()
}

/// Those that go after so many `frames` of audio. A WAV input's own are copied, and not made anew.
pub fn trailing(metadata: &Metadata, rate: u32, frames: u64) -> io::Result<Vec<u8>> {
    let Metadata { tag, custom, loop_bpm, loops, root_key, markers, wav_chunks } = metadata;
    let lacks =
        |kind: &[u8]| !wav_chunks.iter().any(|(id, body)| id == kind || body.starts_with(kind));
    let copied = wav_chunks.iter().filter(|(id, _)| id != b"bext");
    let mut bytes: Vec<u8> = copied.flat_map(|(id, body)| chunk(id, body)).collect();
    if let Some(bpm) = loop_bpm.filter(|_| lacks(b"acid")) {
        bytes.extend(acid(bpm, frames as f64 / f64::from(rate)));
    }
    if lacks(b"smpl") && (root_key.is_some() || !loops.is_empty()) {
        let (period_ns, key) = (1_000_000_000 / u64::from(rate), root_key.unwrap_or(MIDDLE_C));
        let mut body = words(&[0, 0, period_ns, key.into(), 0, 0, 0, loops.len() as u64, 0]);
        for (id, frames) in (0..).zip(loops) {
            body.extend(words(&[id, 0, frames.start, frames.end.saturating_sub(1), 0, 0]));
        }
        bytes.extend(chunk(b"smpl", &body));
    }
    if lacks(b"cue ") && !markers.is_empty() {
        bytes.extend(cues(markers));
    }
    // Some programs read only the INFO list, and only ID3 has room for all the tags and a cover.
    let options = WriteOptions::new().preferred_padding(0);
    if lacks(b"INFO") {
        RiffInfoList::from(tag.clone()).dump_to(&mut bytes, options).map_err(Error::other)?;
    }
    let (mut id3, mut body) = (Id3v2Tag::from(tag.clone()), Vec::new());
    custom.iter().for_each(|(name, all)| _ = id3.insert_user_text(name.clone(), all.join("\0")));
    if !id3.is_empty() {
        id3.dump_to(&mut body, options).map_err(Error::other)?;
        bytes.extend(chunk(b"id3 ", &body));
    }
    Ok(bytes)
}

/// A loop in 4/4 that may be stretched.
fn acid(bpm: f32, length_s: f64) -> Vec<u8> {
    const STRETCH: u64 = 4;
    let beats = (length_s * f64::from(bpm) / 60.0).round() as u64;
    let (key, metre) = (0x8000 << 16 | u64::from(MIDDLE_C), 4 << 16 | 4);
    chunk(b"acid", &words(&[STRETCH, key, 0, beats, metre, bpm.to_bits().into()]))
}

/// The points, and then the list of their names.
fn cues(markers: &[Marker]) -> Vec<u8> {
    let (mut points, mut names) = (words(&[markers.len() as u64]), b"adtl".to_vec());
    for (id, Marker { frame, name }) in (1..).zip(markers) {
        points.extend([&words(&[id, *frame])[..], b"data", &words(&[0, 0, *frame])].concat());
        names.extend(chunk(b"labl", &[&words(&[id]), name.as_bytes(), &[0]].concat()));
    }
    [chunk(b"cue ", &points), chunk(b"LIST", &names)].concat()
}
