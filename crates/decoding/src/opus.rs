//! Opus as a Symphonia decoder, with the header's gain and pre-skip (RFC 7845, section 5.1).

use ruopus::Packet;
use symphonia::core::audio::{
    AsGenericAudioBufferRef, AudioBuffer, AudioMut, AudioSpec, GenericAudioBufferRef, layouts,
};
use symphonia::core::codecs::CodecInfo;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, FinalizeResult};
use symphonia::core::errors::{Error, Result, decode_error, unsupported_error};
use symphonia::core::packet::PacketRef;

/// Opus is always decoded at this rate, whatever the recording's was.
pub const RATE: u32 = 48_000;
/// A packet lasts 120 ms at most.
const MOST_FRAMES: usize = 5760;
/// Packets have no checksum, and a damaged one can decode very loud. The limit is +24 dBFS.
const LOUDEST: f32 = 16.0;

const INFO: CodecInfo = CodecInfo { short_name: "opus", long_name: "Opus", profiles: &[] };

pub struct OpusDecoder {
    params: AudioCodecParameters,
    decoder: ruopus::OpusDecoder,
    channels: usize,
    gain: f32,
    /// The frames of the encoder's warm-up that are still to be dropped.
    pre_skip: usize,
    audio: AudioBuffer<f32>,
}

/// The frames that the decoder drops from the start. Any other coding has none.
pub fn pre_skip(params: &AudioCodecParameters) -> u64 {
    OpusDecoder::new(params).map_or(0, |decoder| decoder.pre_skip as u64)
}

impl OpusDecoder {
    /// For mono or stereo in a single stream.
    pub fn new(params: &AudioCodecParameters) -> Result<Self> {
        let Some(&[version, channels, a, b, _, _, _, _, c, d, family, ref mapping @ ..]) =
            params.extra_data.as_deref().and_then(|header| header.strip_prefix(b"OpusHead"))
        else {
            return decode_error("opus: no header");
        };
        // A mapping family other than zero is followed by the stream counts and channel order.
        let is_plain = family == 0 || matches!(mapping, [1, 0, 0] | [1, 1, 0, 1]);
        let layout = match channels {
            1 if is_plain => layouts::CHANNEL_LAYOUT_MONO,
            2 if is_plain => layouts::CHANNEL_LAYOUT_STEREO,
            _ => return unsupported_error("opus: more than one stream"),
        };
        // MP4's header has version zero, and is big-endian.
        let number = if version == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
        let gain_db = f32::from(number([c, d]).cast_signed()) / 256.0;
        Ok(Self {
            params: params.clone(),
            decoder: ruopus::OpusDecoder::new(channels.into()),
            channels: channels.into(),
            gain: 10f32.powf(gain_db / 20.0),
            pre_skip: number([a, b]).into(),
            audio: AudioBuffer::new(AudioSpec::new(RATE, layout), MOST_FRAMES),
        })
    }

    /// The channels are interleaved.
    fn samples(&mut self, data: &[u8]) -> Option<Vec<f32>> {
        let duration_s = Packet::parse(data).ok()?.duration().as_secs_f64();
        let samples = match data {
            // A pause in speech (DTX). `decode_packet` would give it the previous packet's length.
            [_] => self.decoder.decode_lost((duration_s * f64::from(RATE)).round() as usize),
            _ => self.decoder.decode_packet(data).ok()?,
        };
        samples.iter().all(|sample| sample.abs() < LOUDEST).then_some(samples)
    }
}

impl AudioDecoder for OpusDecoder {
    fn codec_info(&self) -> &CodecInfo {
        &INFO
    }

    fn codec_params(&self) -> &AudioCodecParameters {
        &self.params
    }

    fn reset(&mut self) {
        self.decoder = ruopus::OpusDecoder::new(self.channels);
    }

    fn decode_ref(&mut self, packet: &PacketRef<'_>) -> Result<GenericAudioBufferRef<'_>> {
        self.audio.clear();
        let mut samples = self.samples(packet.data).ok_or_else(|| {
            // The decoder's state would carry the damage on into the next packets.
            self.reset();
            Error::DecodeError("opus: damaged packet")
        })?;
        samples.iter_mut().for_each(|sample| *sample *= self.gain);
        let frames = samples.len() / self.channels;
        self.audio.render_uninit(Some(frames));
        self.audio.copy_from_slice_interleaved(&samples);
        let skipped = self.pre_skip.min(frames);
        self.pre_skip -= skipped;
        self.audio.trim(skipped, packet.trim_end.get() as usize);
        Ok(self.last_decoded())
    }

    fn finalize(&mut self) -> FinalizeResult {
        FinalizeResult::default()
    }

    fn last_decoded(&self) -> GenericAudioBufferRef<'_> {
        self.audio.as_generic_audio_buffer_ref()
    }
}
