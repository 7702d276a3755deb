//! Chooses a container's audio track and its decoder, and reads what its tags say of the audio.

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::meta::RawTag;

use super::opus::OpusDecoder;

pub const SUPPORTED: &str =
    "WAV, Wave64, AIFF, CAF, FLAC, MP3, Ogg, Opus, WebM, Matroska, or M4A with AAC-LC or ALAC";

pub fn audio_track(container: &dyn FormatReader) -> Result<(Track, Box<dyn AudioDecoder>)> {
    let unsupported = || format!("its audio is in a coding that cannot be read; use {SUPPORTED}");
    let track = container.default_track(TrackType::Audio).with_context(unsupported)?;
    let codec =
        track.codec_params.as_ref().and_then(|codec| codec.audio()).with_context(unsupported)?;
    let decoder = match codec.codec {
        CODEC_ID_OPUS => {
            OpusDecoder::new(codec).map(|opus| Box::new(opus) as Box<dyn AudioDecoder>)
        }
        _ => symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()),
    };
    if let Ok(decoder) = decoder {
        return Ok((track.clone(), decoder));
    }
    let name = match codec.codec {
        CODEC_ID_AAC => "AAC",
        CODEC_ID_OPUS => "Opus",
        _ => bail!(unsupported()),
    };
    let count = codec.channels.as_ref().map_or(0, |channels| channels.count());
    ensure!(count > 2, unsupported());
    bail!(
        "it has {count} channels, and {name} is read only in mono or stereo; convert it to WAV or FLAC"
    )
}

/// The value of the tag that has this name, or is described by it, in any of the file's metadata.
pub fn tag(container: &mut dyn FormatReader, name: &str) -> Option<String> {
    let is_named = |tag: &&RawTag| {
        let mut descriptions = tag.sub_fields.iter().flatten().map(|field| field.value.to_string());
        tag.key.rsplit(':').next().is_some_and(|key| key.eq_ignore_ascii_case(name))
            || descriptions.any(|text| text == name)
    };
    let mut metadata = container.metadata();
    loop {
        let found = metadata.current()?.media.tags.iter().map(|tag| &tag.raw).find(is_named);
        if let Some(tag) = found {
            return Some(tag.value.to_string());
        }
        metadata.pop()?;
    }
}

/// Parses iTunes's `iTunSMPB` tag: the frames of encoder delay, and the recording's length.
pub fn gapless(text: &str) -> Option<(u64, Option<u64>)> {
    let numbers: Vec<_> =
        text.split_whitespace().map(|hex| u64::from_str_radix(hex, 16).ok()).collect();
    let &[_, Some(padding @ ..=0xffff), _, Some(frames), ..] = &numbers[..] else { return None };
    Some((padding, (frames > 0).then_some(frames)))
}
