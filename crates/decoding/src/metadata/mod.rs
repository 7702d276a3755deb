//! What a file says about its sound, and should hand on to what is made from it: tags, a cover, a
//! tempo, loops and markers.

mod iff;
mod tags;

use std::collections::BTreeMap;
use std::io::{Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Error, Result};
use lofty::tag::{Tag, TagType};

use super::input::Input;

/// A named moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Marker {
    /// The frames before it.
    pub frame: u64,
    /// It may be empty.
    pub name: String,
}

/// The Vorbis comment for a loop's `START`, `LENGTH` or `END`. Players know those of the first loop.
pub fn loop_tag(field: &str, index: usize) -> String {
    if index == 0 { format!("LOOP{field}") } else { format!("LOOP{field}{}", index + 1) }
}

/// All of it, in a form that belongs to no one format.
#[derive(Clone)]
pub struct Metadata {
    /// The tags and pictures, less those that are true only of the input's own samples.
    pub tag: Tag,
    /// Tags that have no standard name, each with its values.
    pub custom: BTreeMap<String, Vec<String>>,
    /// The tempo of a loop that a DAW may stretch.
    pub loop_bpm: Option<f32>,
    /// The frames that a sampler repeats.
    pub loops: Vec<Range<u64>>,
    /// The key at which a sampler plays it unchanged.
    pub root_key: Option<u8>,
    /// In the file's order.
    pub markers: Vec<Marker>,
    /// A WAV file's own chunks for such things, which say more than the fields above.
    pub wav_chunks: Vec<([u8; 4], Vec<u8>)>,
}

impl Default for Metadata {
    fn default() -> Self {
        Self {
            tag: Tag::new(TagType::Id3v2),
            custom: BTreeMap::new(),
            loop_bpm: None,
            loops: Vec::new(),
            root_key: None,
            markers: Vec::new(),
            wav_chunks: Vec::new(),
        }
    }
}

impl Metadata {
    /// Of an input with this sample rate, and why some tags could not be read. A reader that has it
    /// open is not disturbed.
    pub fn read(input: &Input, rate: u32) -> Result<(Self, Option<Error>)> {
        let (mut file, mut metadata) = (input.file(), Self::default());
        let position = file.stream_position()?;
        let outcome = iff::read(file, rate, &mut metadata)
            .and_then(|is_iff| if is_iff { Ok(()) } else { tags::read(file, rate, &mut metadata) });
        file.seek(SeekFrom::Start(position))?;
        tags::tidy(&mut metadata);
        Ok((metadata, outcome.err()))
    }

    /// What still holds once the sound has been cut or retimed.
    pub fn timeless(&self) -> Self {
        Self { tag: self.tag.clone(), custom: self.custom.clone(), ..Self::default() }
    }
}
