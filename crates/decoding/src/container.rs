//! Opens a container through Symphonia, and chooses its sound track.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, anyhow};
use symphonia::core::codecs::CodecParameters;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{FORMAT_ID_ISOMP4, FORMAT_ID_MKV};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::meta::{MetadataContainer, RawTag};

use super::untagged::Untagged;
use super::{SUPPORTED, mkv, mp4};

fn probe(source: Box<dyn MediaSource>) -> Result<Box<dyn FormatReader>, Error> {
    let (stream, probe) =
        (MediaSourceStream::new(source, Default::default()), symphonia::default::get_probe());
    probe.probe(&Default::default(), stream, Default::default(), Default::default())
}

/// Opens a Matroska file as a stream, less some of its bytes.
pub fn open_without(file: &File, left_out: Range<u64>) -> Result<Box<dyn FormatReader>> {
    let (head, mut rest) =
        (Untagged::new(file)?.hiding(mkv::chapters_id(file)), Untagged::new(file)?);
    rest.seek(SeekFrom::Start(left_out.end))?;
    Ok(probe(Box::new(ReadOnlySource::new(head.take(left_out.start).chain(rest))))?)
}

pub fn open(file: &File) -> Result<Box<dyn FormatReader>> {
    let attempt = |hidden: Option<u64>| {
        let source = || Untagged::new(file).map(|source| source.hiding(hidden));
        // Symphonia gives up on a truncated file if its length is known, but reads it as a stream.
        let mut sources: [Box<dyn MediaSource>; 2] =
            [Box::new(source()?), Box::new(ReadOnlySource::new(source()?))];
        sources.rotate_left(mp4::is_broken(file).into());
        let [first, second] = sources;
        probe(first).or_else(|error| probe(second).or(Err(error)))
    };
    let opened = attempt(None).or_else(|error| match mkv::chapters_id(file) {
        None => Err(error),
        hidden => attempt(hidden),
    });
    opened.map_err(|error| match error {
        _ if mp4::lacks_index(file) => {
            anyhow!("it is truncated, and the index that an MP4 file needs went with its end")
        }
        Error::Unsupported(_) => anyhow!("not audio that can be read; use {SUPPORTED}"),
        Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            anyhow!("not audio that can be read, or cut short in its header")
        }
        error => anyhow!("its header is damaged ({error})"),
    })
}

/// The one that a player would play. Symphonia misses how MP4 and Matroska mark that.
pub fn sound_track(container: &dyn FormatReader, file: &File) -> Result<Track> {
    let is_sound = |track: &&Track| track.track_type() == Some(TrackType::Audio);
    let has_choice = container.tracks().iter().filter(is_sound).count() > 1;
    let marked = match container.format_info().format {
        FORMAT_ID_ISOMP4 => mp4::enabled_sound_track(file),
        FORMAT_ID_MKV if has_choice => mkv::default_sound_track(file),
        _ => None,
    };
    let marked = container.tracks().iter().find(|track| Some(u64::from(track.id)) == marked);
    let track = marked.or_else(|| container.default_track(TrackType::Audio));
    let mut track = track
        .cloned()
        .with_context(|| format!("it has no audio that can be read; use {SUPPORTED}"))?;
    if let Some(CodecParameters::Audio(codec)) = &mut track.codec_params
        && let Some(description) = mp4::sample_description(file, track.id)
    {
        mend_quicktime(codec, &description);
    }
    Ok(track)
}

/// QuickTime's wide samples are big-endian unless an `enda` box says otherwise, and its ALAC has its
/// settings one box further in than MP4's. Symphonia knows neither.
fn mend_quicktime(codec: &mut AudioCodecParameters, description: &[u8]) {
    const ALAC_SETTINGS: &[u8] = b"\0\0\0\x24alac\0\0\0\0";
    let after = |start: &[u8]| {
        let at = description.windows(start.len()).position(|bytes| bytes == start)?;
        Some(&description[at + start.len()..])
    };
    let is_big_endian = after(b"enda\0\x01").is_none();
    match description.get(4..8).unwrap_or_default() {
        b"in24" if is_big_endian => codec.codec = CODEC_ID_PCM_S24BE,
        b"in32" if is_big_endian => codec.codec = CODEC_ID_PCM_S32BE,
        b"fl32" if is_big_endian => codec.codec = CODEC_ID_PCM_F32BE,
        b"fl64" if is_big_endian => codec.codec = CODEC_ID_PCM_F64BE,
        b"alac" if let Some(settings) = after(ALAC_SETTINGS).and_then(|rest| rest.get(..24)) => {
            codec.for_codec(CODEC_ID_ALAC).with_extra_data(settings.into());
        }
        _ => {}
    }
}

/// Takes all the tags and pictures that the file has for itself as a whole.
pub fn take_tags(container: &mut dyn FormatReader) -> MetadataContainer {
    let (mut all, mut metadata) = (MetadataContainer::default(), container.metadata());
    let older: Vec<_> = std::iter::from_fn(|| metadata.pop()).collect();
    for revision in older.iter().chain(metadata.current()) {
        all.tags.extend_from_slice(&revision.media.tags);
        all.visuals.extend_from_slice(&revision.media.visuals);
    }
    all
}

/// The value of the tag that has this name, or is described by it.
pub fn tag(tags: &MetadataContainer, name: &str) -> Option<String> {
    let is_named = |tag: &&RawTag| {
        let mut descriptions = tag.sub_fields.iter().flatten().map(|field| field.value.to_string());
        tag.key.rsplit(':').next().is_some_and(|key| key.eq_ignore_ascii_case(name))
            || descriptions.any(|text| text == name)
    };
    Some(tags.tags.iter().map(|tag| &tag.raw).find(is_named)?.value.to_string())
}
