//! Opens a container through Symphonia, and chooses its sound track.

use std::fs::File;
use std::io::{BufReader, ErrorKind};

use anyhow::{Context, Result, anyhow};
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{FORMAT_ID_ISOMP4, FORMAT_ID_MKV};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::meta::{MetadataContainer, RawTag};

use super::untagged::Untagged;
use super::{SUPPORTED, mp4};

pub fn open(file: &File) -> Result<Box<dyn FormatReader>> {
    let probe = |source: Box<dyn MediaSource>| {
        let (stream, probe) =
            (MediaSourceStream::new(source, Default::default()), symphonia::default::get_probe());
        probe.probe(&Default::default(), stream, Default::default(), Default::default())
    };
    // Symphonia gives up on a truncated file if its length is known, but reads it as a stream.
    let (whole, stream) = (Untagged::new(file)?, ReadOnlySource::new(Untagged::new(file)?));
    let [first, second]: [Box<dyn MediaSource>; 2] = match mp4::is_truncated(file) {
        true => [Box::new(stream), Box::new(whole)],
        false => [Box::new(whole), Box::new(stream)],
    };
    let opened = probe(first).or_else(|error| probe(second).or(Err(error)));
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
        FORMAT_ID_MKV if has_choice => default_in_matroska(file),
        _ => None,
    };
    let marked = container.tracks().iter().find(|track| Some(u64::from(track.id)) == marked);
    let track = marked.or_else(|| container.default_track(TrackType::Audio));
    track.cloned().with_context(|| format!("it has no audio that can be read; use {SUPPORTED}"))
}

fn default_in_matroska(file: &File) -> Option<u64> {
    let bytes = BufReader::new(Untagged::new(file).ok()?);
    let tracks = matroska::get::<_, matroska::Track>(bytes).ok()??;
    let is_default = |track: &&matroska::Track| track.is_audio() && track.enabled && track.default;
    Some(tracks.iter().find(is_default)?.number)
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
