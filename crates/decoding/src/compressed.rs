//! Decodes the packets of a compressed track. Silence takes the place of any that are damaged or lost.

use std::fs::File;

use anyhow::{Context, Result, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::formats::well_known::{
    FORMAT_ID_FLAC, FORMAT_ID_ISOMP4, FORMAT_ID_MKV, FORMAT_ID_OGG,
};
use symphonia::core::packet::Packet;

use super::container::{tag, take_tags};
use super::edits::Edited;
use super::packets::{Packets, start_of};
use super::stamps::Stamps;
use super::{Format, MAX_BLOCK, Source, codecs, damage_warning, placement, truncation_warning};

/// No packet has more frames.
const LONGEST_PACKET: u64 = 1 << 16;

struct Compressed {
    packets: Packets,
    decoder: Box<dyn AudioDecoder>,
    /// Known from the first packet that decodes, since containers can be wrong about it.
    format: Option<Format>,
    /// The last packet, and how much of it has been handed out.
    packet: Vec<Vec<f32>>,
    used: usize,
    /// The frames so far, with the silence.
    decoded: u64,
    /// The frame of its stream at which the next packet starts if none is lost.
    expected: Option<u64>,
    stamps: Stamps,
    /// Frames of silence to hand out before `packet`, and all the frames that silence replaced.
    gap: u64,
    damaged: u64,
    /// Frames to drop, where a lost packet was given too much silence.
    excess: usize,
}

pub fn open(file: &File) -> Result<(Format, Box<dyn Source>)> {
    let mut packets = Packets::open(file)?;
    let tags = take_tags(&mut *packets.container);
    let mut source = Compressed {
        decoder: codecs::decoder(&packets.track)?,
        // A FLAC file numbers its frames from zero, so even a loss at its start shows.
        expected: packets.track.num_frames.filter(|_| packets.is(FORMAT_ID_FLAC)).and(Some(0)),
        packets,
        format: None,
        packet: Vec::new(),
        used: 0,
        decoded: 0,
        stamps: Stamps::default(),
        gap: 0,
        damaged: 0,
        excess: 0,
    };
    while source.format.is_none() && source.next_packet()? {}
    let mut format = source.format.context(match source.packets.ended_badly {
        true => "it is truncated or damaged before its first audio",
        false => "the file holds no audio that can be decoded",
    })?;
    // FLAC stores any layout but its default in a tag, and a start time too.
    let mask = tag(&tags, "WAVEFORMATEXTENSIBLE_CHANNEL_MASK");
    let mask = mask.and_then(|mask| u32::from_str_radix(mask.get(2..)?, 16).ok());
    format.speakers = mask.unwrap_or(format.speakers);
    format.time_reference = tag(&tags, "TIME_REFERENCE").and_then(|text| text.parse().ok());
    let edits = placement::edits(file, &source.packets, format, tag(&tags, "iTunSMPB").as_deref())?;
    Ok((format, Box::new(Edited::new(source, edits, format.channels))))
}

/// WAV's channel mask for a decoder's channels.
pub fn speakers(channels: &Channels) -> u32 {
    match channels {
        Channels::Positioned(positions) => u32::try_from(positions.bits()).unwrap_or(0),
        _ => 0,
    }
}

impl Compressed {
    /// Decodes into `self.packet`. Returns false at the end of the stream.
    fn next_packet(&mut self) -> Result<bool> {
        let Some((packet, start_after_loss)) = self.packets.next()? else { return Ok(false) };
        if std::mem::take(&mut self.packets.is_new_link) {
            (self.decoder, self.expected) = (codecs::decoder(&self.packets.track)?, None);
        }
        let is_first = self.format.is_none();
        let is_decoded = self.decode(&packet)?;
        let Some(Format { rate, .. }) = self.format else { return Ok(true) };
        self.gap = match self.packets.container.format_info().format {
            FORMAT_ID_FLAC => self.lost_before(Some(start_of(&packet)), rate),
            FORMAT_ID_MKV | FORMAT_ID_ISOMP4 if !is_first => self.retime(&packet, rate)?,
            _ if is_first && start_after_loss.is_none() => {
                let first = self.packets.first_stamp.unwrap_or(0);
                self.packets.frames(packet.pts.get().saturating_sub(first), rate)
            }
            _ => self.lost_before(start_after_loss, rate),
        };
        if is_first {
            self.stamps = Stamps::starting_at(
                packet.pts.get().saturating_add(self.packets.pre_skip()),
                self.gap,
            );
        }
        self.stamps.record(is_decoded);
        if !is_decoded {
            // Matroska stores no length. The last packet's stands in until the timestamps correct it.
            let len = match self.packets.is(FORMAT_ID_MKV) {
                true => self.packet[0].len() as u64,
                false => self.packets.frames(packet.dur.get() as i64, rate).min(LONGEST_PACKET),
            };
            self.damaged += len;
            self.packet.fill(vec![0.0; len as usize]);
        }
        let len = self.packet[0].len() as u64;
        // With no edit list, an MP4 makes its sound late by drawing out the first packet.
        let is_late = self.packets.is(FORMAT_ID_ISOMP4) && !is_first && self.decoded <= len;
        (self.used, self.damaged) = (0, self.damaged + if is_late { 0 } else { self.gap });
        self.decoded += self.gap + len;
        let start = match self.expected {
            Some(expected) => expected + self.gap,
            None => {
                self.packets.frames(start_of(&packet).saturating_add(self.packets.pre_skip()), rate)
            }
        };
        self.expected = Some(start.saturating_add(len));
        Ok(true)
    }

    /// Returns whether the packet was sound.
    fn decode(&mut self, packet: &Packet) -> Result<bool> {
        let Ok(audio) = self.decoder.decode(packet) else { return Ok(false) };
        let (rate, channels) = (audio.spec().rate(), audio.spec().channels());
        let (speakers, channels) = (speakers(channels), channels.count());
        let stated =
            self.packets.track.num_frames.or(self.packets.track.duration.map(|own| own.get()));
        let frames = stated.map(|ticks| self.packets.frames(ticks as i64, rate));
        let found = Format { rate, channels, speakers, frames, time_reference: None };
        let first = self.format.get_or_insert(found.checked()?);
        let is_same = (first.rate, first.channels) == (rate, channels);
        ensure!(is_same, "its sample rate or channel count changes part-way; convert it first");
        audio.copy_to_vecs_planar(&mut self.packet);
        Ok(true)
    }

    /// Returns the frames of silence that bring the packet to its timestamp, or drops any excess.
    fn retime(&mut self, packet: &Packet, rate: u32) -> Result<u64> {
        let (stamp, tick_s) = (packet.pts.get(), self.packets.tick_s());
        let decoded_s = self.decoded as f64 / f64::from(rate);
        let since_s = stamp.saturating_sub(self.packets.first_stamp.unwrap_or(0)) as f64 * tick_s;
        // A timestamp may be damaged too.
        let is_in_order = self.packets.peek()?.is_none_or(|next| next >= stamp);
        if !is_in_order || since_s > decoded_s + self.packets.longest_gap_s() {
            return Ok(0);
        }
        let shortfall = self.stamps.shortfall(stamp, tick_s, self.decoded, rate.into());
        let excess = u64::try_from(-shortfall).unwrap_or(0);
        self.excess += excess as usize;
        self.decoded = self.decoded.saturating_sub(excess);
        Ok(u64::try_from(shortfall).unwrap_or(0))
    }

    /// The frames that are missing before a packet that starts at this timestamp.
    fn lost_before(&self, start: Option<i64>, rate: u32) -> u64 {
        let start = start.map_or(0, |start| self.packets.frames(start, rate));
        let first = if self.packets.is(FORMAT_ID_FLAC) { start } else { 0 };
        let lost = start.saturating_sub(self.expected.unwrap_or(first));
        let is_likely = lost as f64 / f64::from(rate) < self.packets.longest_gap_s();
        if is_likely { lost } else { 0 }
    }
}

impl Source for Compressed {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        while block[0].len() < MAX_BLOCK {
            if self.gap == 0 && self.used == self.packet[0].len() && !self.next_packet()? {
                break;
            }
            let silent = self.gap.min((MAX_BLOCK - block[0].len()) as u64);
            block
                .iter_mut()
                .for_each(|samples| samples.resize(samples.len() + silent as usize, 0.0));
            self.gap -= silent;
            let dropped = self.excess.min(self.packet[0].len() - self.used);
            (self.excess, self.used) = (self.excess - dropped, self.used + dropped);
            let len = (MAX_BLOCK - block[0].len()).min(self.packet[0].len() - self.used);
            for (samples, packet) in block.iter_mut().zip(&self.packet) {
                samples.extend_from_slice(&packet[self.used..][..len]);
            }
            self.used += len;
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let (Format { rate, frames, .. }, packets) =
            (self.format.unwrap_or_default(), &self.packets);
        // A file with no gapless header has only an estimate of its length, and so has an Ogg file.
        let is_estimate =
            packets.is(FORMAT_ID_OGG) || (packets.is_unstamped() && !packets.has_delay());
        // MP4 counts in timestamps, which may be a little out. Its missing packets give errors.
        let is_short = !is_estimate
            && !packets.is(FORMAT_ID_ISOMP4)
            && frames.is_some_and(|stated| self.decoded < stated);
        let is_cut =
            packets.has_ended && (packets.ended_badly || packets.has_bad_tail() || is_short);
        let cut = is_cut.then(|| truncation_warning(self.decoded, rate));
        let early = "it starts with what is not audio; if that is damage, all the rest is early";
        let early = packets.has_lost_start.then(|| early.to_owned());
        early.into_iter().chain(cut).chain(damage_warning(self.damaged, rate)).collect()
    }
}
