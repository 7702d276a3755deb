//! AAC as a Symphonia decoder. Symphonia's own would play HE-AAC at half its rate, with no treble.

use rusty_aac::{AudioSpecificConfig, DecodedAudio};
use symphonia::core::audio::{
    AsGenericAudioBufferRef, Audio, AudioBuffer, AudioMut, AudioSpec, GenericAudioBufferRef,
    layouts,
};
use symphonia::core::codecs::CodecInfo;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, FinalizeResult};
use symphonia::core::errors::{Error, Result, decode_error, unsupported_error};
use symphonia::core::packet::PacketRef;

/// The object type of AAC-LC. Whether HE-AAC is built on it shows only in the packets.
const LOW_COMPLEXITY: u8 = 2;
/// Packets have no checksum. One that decodes to over +24 dBFS is damaged.
const LOUDEST: f32 = 16.0;

const INFO: CodecInfo = CodecInfo { short_name: "aac", long_name: "AAC", profiles: &[] };

pub struct AacDecoder {
    params: AudioCodecParameters,
    decoder: rusty_aac::AacDecoder,
    /// Its format is that of the first packet that decodes.
    audio: AudioBuffer<f32>,
}

impl AacDecoder {
    /// For mono or stereo.
    pub fn new(params: &AudioCodecParameters) -> Result<Self> {
        let channels = params.channels.as_ref().map_or(0, |channels| channels.count());
        let decoder = match (&params.extra_data, params.sample_rate) {
            _ if channels > 2 => return unsupported_error("aac: more than two channels"),
            (Some(config), _) => rusty_aac::AacDecoder::with_config_bytes(config)
                .map_err(|_| Error::Unsupported("aac: unknown profile"))?,
            (None, Some(sample_rate)) => rusty_aac::AacDecoder::with_config(AudioSpecificConfig {
                object_type: LOW_COMPLEXITY,
                sample_rate,
                channels: channels as u16,
            }),
            (None, None) => return decode_error("aac: no header"),
        };
        Ok(Self { params: params.clone(), decoder, audio: AudioBuffer::default() })
    }
}

impl AudioDecoder for AacDecoder {
    fn codec_info(&self) -> &CodecInfo {
        &INFO
    }

    fn codec_params(&self) -> &AudioCodecParameters {
        &self.params
    }

    fn reset(&mut self) {
        self.decoder = Self::new(&self.params).map(|new| new.decoder).unwrap_or_default();
    }

    fn decode_ref(&mut self, packet: &PacketRef<'_>) -> Result<GenericAudioBufferRef<'_>> {
        let is_sound = |audio: &DecodedAudio| {
            let (spec, channels) = (self.audio.spec(), usize::from(audio.channels));
            let is_same = (audio.sample_rate, channels, audio.frames())
                == (spec.rate(), spec.channels().count(), self.audio.capacity());
            (is_same || (self.audio.capacity() == 0 && matches!(channels, 1 | 2)))
                && audio.samples.iter().all(|sample| sample.abs() < LOUDEST)
        };
        let Some(decoded) = self.decoder.decode(packet.data, None).ok().filter(is_sound) else {
            // The decoder's state would carry the damage on into the next packets.
            self.reset();
            return decode_error("aac: damaged packet");
        };
        if self.audio.capacity() == 0 {
            let layout = match decoded.channels {
                1 => layouts::CHANNEL_LAYOUT_MONO,
                _ => layouts::CHANNEL_LAYOUT_STEREO,
            };
            self.audio =
                AudioBuffer::new(AudioSpec::new(decoded.sample_rate, layout), decoded.frames());
            self.audio.render_uninit(None);
        }
        self.audio.copy_from_slice_interleaved(&decoded.samples);
        Ok(self.last_decoded())
    }

    fn finalize(&mut self) -> FinalizeResult {
        FinalizeResult::default()
    }

    fn last_decoded(&self) -> GenericAudioBufferRef<'_> {
        self.audio.as_generic_audio_buffer_ref()
    }
}
