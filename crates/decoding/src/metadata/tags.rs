//! Tags, covers and chapters. Lofty reads them, and Symphonia those of the formats that it lacks.

use std::fs::File;
use std::io::{BufReader, Read, Seek};

use anyhow::Result;
use lofty::ape::{ApeItem, ApeTag};
use lofty::config::{ParseOptions, ParsingMode};
use lofty::file::TaggedFileExt;
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::ogg::tag::VorbisComments;
use lofty::picture::{MimeType, Picture, PictureType};
use lofty::probe::Probe;
use lofty::tag::items::UNKNOWN_LANGUAGE;
use lofty::tag::{ItemKey, ItemValue, Tag, TagItem, TagType};
use symphonia::core::formats::well_known::FORMAT_ID_MKV;
use symphonia::core::formats::{Attachment, FileAttachment};
use symphonia::core::meta::{ChapterGroup, ChapterGroupItem, StandardTag};

use super::{Marker, Metadata, loop_tag};
use crate::{container, mkv, mp4};

/// A player that followed the mix's loudness, length or fingerprint would be wrong about a stem.
const OF_THE_SAMPLES: [ItemKey; 11] = [
    ItemKey::ReplayGainAlbumGain,
    ItemKey::ReplayGainAlbumPeak,
    ItemKey::ReplayGainTrackGain,
    ItemKey::ReplayGainTrackPeak,
    ItemKey::R128TrackGain,
    ItemKey::R128AlbumGain,
    ItemKey::Length,
    ItemKey::AcoustId,
    ItemKey::AcoustIdFingerprint,
    ItemKey::EncoderSoftware,
    ItemKey::EncoderSettings,
];
/// The same for tags with no standard name, by how they start. Some are kept in another form.
const NOT_HANDED_ON: [&str; 12] = [
    "ITUN",
    "REPLAYGAIN",
    "MP3GAIN",
    "MAJOR_BRAND",
    "MINOR_VERSION",
    "COMPATIBLE_BRANDS",
    "CHAPTER",
    "LOOPSTART",
    "LOOPLENGTH",
    "LOOPEND",
    "TIME_REFERENCE",
    "WAVEFORMATEXTENSIBLE",
];
const SYNONYMS: [(ItemKey, ItemKey); 3] = [
    (ItemKey::Description, ItemKey::Comment),
    (ItemKey::Lyrics, ItemKey::UnsyncLyrics),
    (ItemKey::Year, ItemKey::RecordingDate),
];

/// QuickTime's own tags, and their names as Vorbis comments.
const QUICKTIME: [(&[u8; 4], &str); 6] = [
    (b"\xa9nam", "TITLE"),
    (b"\xa9ART", "ARTIST"),
    (b"\xa9alb", "ALBUM"),
    (b"\xa9day", "DATE"),
    (b"\xa9gen", "GENRE"),
    (b"\xa9cmt", "COMMENT"),
];

/// For any file that is not made of chunks. What Lofty cannot read does not keep the rest from being read.
pub fn read(file: &File, rate: u32, metadata: &mut Metadata) -> Result<()> {
    let mut container = container::open(file)?;
    let all = container::take_tags(&mut *container);
    let is_mkv = container.format_info().format == FORMAT_ID_MKV;
    // Lofty would take the first packets in Matroska for a file of their own kind.
    let whole = (!is_mkv).then(|| file.try_clone()).transpose()?;
    let named = whole.map_or(Ok(Vec::new()), |whole| add_from(BufReader::new(whole), metadata));
    for tag in &all.tags {
        // Matroska puts what a tag applies to before its name.
        let own = is_mkv.then(|| tag.raw.key.rsplit('@').next()).flatten();
        if let Some(name) = tag.std.as_ref().and_then(vorbis_name).or(own) {
            add_named(metadata, name, tag.raw.value.to_string());
        }
    }
    for (id, name) in QUICKTIME {
        mp4::quicktime_tag(file, id).into_iter().for_each(|text| add_named(metadata, name, text));
    }
    for (key, text) in mp4::keyed_tags(file) {
        // A camera's other keys, such as its place and model, say nothing of the sound.
        let name = match key.strip_prefix("com.apple.quicktime.") {
            Some("author") => "ARTIST",
            Some("creationdate") => "DATE",
            Some(name) if ItemKey::from_key(TagType::VorbisComments, name).is_some() => name,
            _ if key.contains('.') || key.starts_with("location") => continue,
            _ if key == "track" => {
                add_named(metadata, "TRACKNUMBER", text.split('/').take(1).collect());
                continue;
            }
            _ => &key,
        };
        add_named(metadata, name, text);
    }
    let mut chapters = mp4::chapters(file).unwrap_or_default();
    if is_mkv {
        mkv::title(file).into_iter().for_each(|title| add_named(metadata, "TITLE", title));
        chapters = mkv::chapters(file);
    } else if let Some(group) = container.chapters() {
        add_chapters(group, &mut chapters);
    } else if let Ok(named) = &named {
        chapters.extend((0..1000).filter_map(|number| chapter(named, number)));
    }
    let frame = |time_s: f64| (time_s * f64::from(rate)).round() as u64;
    metadata
        .markers
        .extend(chapters.into_iter().map(|(at, name)| Marker { frame: frame(at), name }));

    metadata.loops.extend((0..).map_while(|index| {
        let number =
            |name| container::tag(&all, &loop_tag(name, index))?.trim().parse::<u64>().ok();
        let start = number("START")?;
        Some(start..number("LENGTH").map(|len| start.saturating_add(len)).or(number("END"))?)
    }));
    for attachment in container.attachments() {
        if let Attachment::File(FileAttachment { media_type: Some(kind), data, .. }) = attachment
            && kind.starts_with("image/")
        {
            let cover = Picture::unchecked(data.to_vec()).pic_type(PictureType::CoverFront);
            metadata.tag.push_picture(cover.mime_type(MimeType::from_str(kind)).build());
        }
    }
    named.map(drop)
}

/// The main tags, which Symphonia also finds where Lofty does not.
fn vorbis_name(tag: &StandardTag) -> Option<&'static str> {
    Some(match tag {
        StandardTag::TrackTitle(_) => "TITLE",
        StandardTag::Artist(_) => "ARTIST",
        StandardTag::Album(_) => "ALBUM",
        StandardTag::Bpm(_) => "BPM",
        StandardTag::TrackNumber(_) => "TRACKNUMBER",
        _ => return None,
    })
}

/// Adds all the tags of a file. Returns those that have no standard name.
pub fn add_from(
    mut file: impl Read + Seek,
    metadata: &mut Metadata,
) -> Result<Vec<(String, String)>> {
    file.rewind()?;
    let options = ParseOptions::new().read_properties(false).parsing_mode(ParsingMode::Relaxed);
    let probe = Probe::new(file).options(options).guess_file_type()?;
    if probe.file_type().is_none() {
        return Ok(Vec::new());
    }
    let file = probe.read()?;
    for tag in file.primary_tag().into_iter().chain(file.tags()) {
        let own = &mut metadata.tag;
        let new: Vec<_> = tag.items().filter(|item| own.get(item.key()).is_none()).collect();
        for mut item in new.into_iter().cloned() {
            // Some writers leave a comment's language blank, which Lofty would not write.
            if !item.lang().iter().all(u8::is_ascii_alphabetic) {
                item.set_lang(UNKNOWN_LANGUAGE);
            }
            own.push_unchecked(item);
        }
        if own.pictures().is_empty() {
            pictures(tag).into_iter().for_each(|picture| own.push_picture(picture));
        }
    }
    let named: Vec<_> = file.tags().iter().flat_map(custom_items).collect();
    named.iter().for_each(|(name, value)| add_named(metadata, name, value.clone()));
    Ok(named)
}

/// Lofty leaves those of an APE tag among its items.
fn pictures(tag: &Tag) -> Vec<Picture> {
    if tag.tag_type() != TagType::Ape {
        return tag.pictures().into();
    }
    let picture = |item: ApeItem| Picture::from_ape_bytes(item.key(), item.value().binary()?).ok();
    ApeTag::from(tag.clone()).into_iter().filter_map(picture).collect()
}

/// The text items for which Lofty has no key.
fn custom_items(tag: &Tag) -> Vec<(String, String)> {
    let mut items: Vec<_> = match tag.tag_type() {
        TagType::VorbisComments => VorbisComments::from(tag.clone()).take_items().collect(),
        TagType::Id3v2 => {
            let text = |frame| match frame {
                Frame::UserText(own) => Some((own.description.into(), own.content.into())),
                _ => None,
            };
            Id3v2Tag::from(tag.clone()).into_iter().filter_map(text).collect()
        }
        TagType::Ape => {
            let text = |own: ApeItem| Some((own.key().into(), own.value().text()?.into()));
            ApeTag::from(tag.clone()).into_iter().filter_map(text).collect()
        }
        _ => Vec::new(),
    };
    items.retain(|(name, _)| ItemKey::from_key(tag.tag_type(), name).is_none());
    items
}

/// Adds a tag that is named as Vorbis comments are. One with a standard name that is there already wins.
pub fn add_named(Metadata { tag, custom, .. }: &mut Metadata, name: &str, value: String) {
    let key = |name: &str| ItemKey::from_key(TagType::VorbisComments, name);
    let is_listed = |start: &&str| name.to_uppercase().starts_with(start);
    match key(name).or_else(|| key(&name.replace(['_', ' '], ""))) {
        Some(key) => add_text(tag, key, value),
        None if NOT_HANDED_ON.iter().any(is_listed) => {}
        None => {
            // ID3 and APE put a zero between the values of one name.
            let values = custom.entry(name.into()).or_default();
            for one in value.split_terminator('\0').map(String::from) {
                if !values.contains(&one) {
                    values.push(one);
                }
            }
        }
    }
}

fn add_text(tag: &mut Tag, key: ItemKey, text: String) {
    if tag.get(key).is_none() {
        tag.insert_unchecked(TagItem::new(key, ItemValue::Text(text)));
    }
}

/// A chapter in Vorbis comments. Symphonia drops those of a FLAC file.
fn chapter(named: &[(String, String)], number: usize) -> Option<(f64, String)> {
    let value = |end: &str| {
        let name = format!("CHAPTER{number:03}{end}");
        named.iter().find(|own| own.0.eq_ignore_ascii_case(&name)).map(|own| own.1.clone())
    };
    let add = |sum: f64, part: &str| Some(60.0 * sum + part.parse::<f64>().ok()?);
    Some((value("")?.split(':').try_fold(0.0, add)?, value("NAME").unwrap_or_default()))
}

fn add_chapters(group: &ChapterGroup, chapters: &mut Vec<(f64, String)>) {
    for item in &group.items {
        match item {
            ChapterGroupItem::Group(inner) => add_chapters(inner, chapters),
            ChapterGroupItem::Chapter(chapter) => {
                let name = chapter.tags.iter().find_map(|tag| match &tag.std {
                    Some(StandardTag::ChapterTitle(name) | StandardTag::TrackTitle(name)) => {
                        Some(name.to_string())
                    }
                    _ => None,
                });
                chapters.push((chapter.start_time.as_secs_f64(), name.unwrap_or_default()));
            }
        }
    }
}

/// Drops what would be stale. Where formats have different names for a thing, it gets both.
pub fn tidy(Metadata { tag, loop_bpm, .. }: &mut Metadata) {
    // iTunes keeps its loudness and its padding in comments.
    tag.retain(|item| {
        !OF_THE_SAMPLES.contains(&item.key()) && !item.description().starts_with("iTun")
    });
    let tagged = [ItemKey::Bpm, ItemKey::IntegerBpm].map(|key| tag.get_string(key)?.parse().ok());
    if let Some(bpm) = tagged.into_iter().flatten().next().or(*loop_bpm) {
        add_text(tag, ItemKey::Bpm, bpm.to_string());
        add_text(tag, ItemKey::IntegerBpm, f32::round(bpm).to_string());
    }
    for (name, other) in SYNONYMS {
        if let Some(text) = tag.get_string(name) {
            add_text(tag, other, text.to_owned());
        }
    }
}
