//! Chooses a track's decoder.

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS};
use symphonia::core::formats::Track;

use super::SUPPORTED;
use super::aac::AacDecoder;
use super::opus::OpusDecoder;

pub fn decoder(track: &Track) -> Result<Box<dyn AudioDecoder>> {
    let unsupported = || format!("its audio is in a coding that cannot be read; use {SUPPORTED}");
    let codec =
        track.codec_params.as_ref().and_then(|codec| codec.audio()).with_context(unsupported)?;
    let name = match codec.codec {
        CODEC_ID_OPUS if let Ok(opus) = OpusDecoder::new(codec) => return Ok(Box::new(opus)),
        CODEC_ID_AAC if let Ok(aac) = AacDecoder::new(codec) => return Ok(Box::new(aac)),
        CODEC_ID_OPUS => "Opus",
        CODEC_ID_AAC => "AAC",
        _ => {
            let codecs = symphonia::default::get_codecs();
            let decoder = codecs.make_audio_decoder(codec, &Default::default());
            return decoder.ok().with_context(unsupported);
        }
    };
    let count = codec.channels.as_ref().map_or(0, |channels| channels.count());
    ensure!(count > 2, unsupported());
    bail!(
        "it has {count} channels, and {name} is read only in mono or stereo; convert it to WAV or FLAC"
    )
}
