//! Decodes FLAC, MP3, Vorbis, Opus, AAC, ALAC and ADPCM through Symphonia.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{ErrorKind, Seek};

use anyhow::{Context, Result, anyhow, bail, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_MP3, CODEC_ID_OPUS};
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{FORMAT_ID_FLAC, FORMAT_ID_MKV, FORMAT_ID_OGG};
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Duration;

use super::codecs::{SUPPORTED, audio_track, gapless, tag};
use super::mkv_clock::MkvClock;
use super::mp4_edit::Edit;
use super::ogg_losses::{self, Loss};
use super::tags::Untagged;
use super::{Format, MAX_BLOCK, Source, mp4_edit, truncation_warning};

/// What an MP3 decoder adds to the delay that iTunes records.
const MP3_DECODER_DELAY: u64 = 529;

struct Compressed {
    container: Box<dyn FormatReader>,
    track: Track,
    decoder: Box<dyn AudioDecoder>,
    /// Known from the first packet that decodes, since containers can be wrong about it.
    format: Option<Format>,
    /// The channel mask from a tag, where FLAC stores any layout but its default.
    tagged_speakers: Option<u32>,
    /// The last packet, and how much of it has been handed out.
    packet: Vec<Vec<f32>>,
    used: usize,
    /// Frames of encoder padding still to drop, and frames of the recording still to come.
    skip: usize,
    left: u64,
    decoded: u64,
    first_stamp: i64,
    /// The timestamp that the next packet has if none is lost.
    expected: Option<i64>,
    /// The losses still to come in an Ogg file, and the packets read ahead to measure one.
    losses: VecDeque<Loss>,
    ahead: VecDeque<Packet>,
    mkv_clock: MkvClock,
    /// Frames of silence to hand out before `packet`, and all the frames that silence replaced.
    gap: u64,
    damaged: u64,
    ended_badly: bool,
}

pub fn open(mut file: File) -> Result<(Format, Box<dyn Source>)> {
    let edit = mp4_edit::find(&file);
    file.rewind()?;
    let losses = ogg_losses::find(&file);
    let stream = MediaSourceStream::new(Box::new(Untagged::new(file)?), Default::default());
    let mut container = symphonia::default::get_probe()
        .probe(&Default::default(), stream, Default::default(), Default::default())
        .map_err(|error| match error {
            Error::Unsupported(_) => anyhow!("not audio that can be read; use {SUPPORTED}"),
            Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
                anyhow!("not audio that can be read, or cut short in its header")
            }
            error => anyhow!("its header is damaged ({error})"),
        })?;
    let (track, decoder) = audio_track(&*container)?;
    let mask = tag(&mut *container, "WAVEFORMATEXTENSIBLE_CHANNEL_MASK");
    let tagged_speakers = mask.and_then(|mask| u32::from_str_radix(mask.get(2..)?, 16).ok());
    let tagged_padding = tag(&mut *container, "iTunSMPB").and_then(|text| gapless(&text));
    let mut source = Compressed {
        container,
        track,
        decoder,
        format: None,
        tagged_speakers,
        packet: Vec::new(),
        used: 0,
        skip: 0,
        left: u64::MAX,
        decoded: 0,
        first_stamp: 0,
        expected: None,
        losses,
        ahead: VecDeque::new(),
        mkv_clock: MkvClock::default(),
        gap: 0,
        damaged: 0,
        ended_badly: false,
    };
    while source.format.is_none() && source.next_packet()? {}
    let format = source.format.context("the file holds no audio that can be decoded")?;
    source.drop_padding(format, edit, tagged_padding);
    Ok((format, Box::new(source)))
}

/// WAV's channel mask for a decoder's channels.
pub fn speakers(channels: &Channels) -> u32 {
    match channels {
        Channels::Positioned(positions) => u32::try_from(positions.bits()).unwrap_or(0),
        _ => 0,
    }
}

impl Compressed {
    /// Drops the encoder's padding, wherever the file records it. The first packet has been read.
    fn drop_padding(
        &mut self,
        format: Format,
        edit: Option<Edit>,
        tagged: Option<(u64, Option<u64>)>,
    ) {
        let frames = |seconds: f64| (seconds * f64::from(format.rate)).round() as u64;
        // iTunes's tag also wins over an edit list that skips nothing, which some writers add.
        let tagged =
            tagged.filter(|_| !self.has_delay() && edit.is_none_or(|edit| edit.skip_s == 0.0));
        if let Some((padding, len)) = tagged {
            self.skip = (padding + if self.is_mp3() { MP3_DECODER_DELAY } else { 0 }) as usize;
            self.left = len.unwrap_or(u64::MAX);
        } else if let Some(edit) = edit {
            self.skip = frames(edit.skip_s) as usize;
            // The track's own length is exact, so it wins where the edit only rounds it.
            let exact = format.frames.map(|total| total.saturating_sub(self.skip as u64));
            let agrees =
                |&exact: &u64| exact.abs_diff(frames(edit.length_s)) <= frames(edit.resolution_s);
            self.left = exact.filter(agrees).unwrap_or(frames(edit.length_s));
        } else if self.is_mkv() {
            // Matroska's timestamps start below zero by the codec's delay, in whole milliseconds.
            let tick_s = self.tick_s();
            let early = frames(-self.first_stamp as f64 * tick_s);
            let usual = [1024, 1105, 2048, 2112]
                .into_iter()
                .find(|usual: &u64| usual.abs_diff(early) <= frames(tick_s));
            self.skip = usual.unwrap_or(0) as usize;
        }
        if self.is_opus() {
            // The Opus decoder has already dropped the pre-skip.
            self.skip = 0;
        }
    }

    /// Decodes into `self.packet`. Returns false at the end of the stream.
    fn next_packet(&mut self) -> Result<bool> {
        let mut packet = loop {
            match self
                .ahead
                .pop_front()
                .map_or_else(|| self.container.next_packet(), |p| Ok(Some(p)))
            {
                Ok(Some(packet)) if packet.track_id == self.track.id => break packet,
                Ok(Some(_)) => {}
                Ok(None) => return Ok(false),
                // The next link of a chained Ogg file.
                Err(Error::ResetRequired) => {
                    (self.track, self.decoder) = audio_track(&*self.container)?;
                    self.expected = None;
                }
                Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    bail!("cannot read it: {error}")
                }
                Err(_) => {
                    self.ended_badly = true;
                    return Ok(false);
                }
            }
        };
        self.used = 0;
        if self.format.is_none() {
            self.first_stamp = packet.pts.get();
            self.mkv_clock = MkvClock::starting_at(self.first_stamp);
        }
        self.keep_if_uncounted(&mut packet);
        self.gap = if self.is_mkv() { self.retime(&packet) } else { self.lost_before(&packet) };
        self.trim_only_the_end(&mut packet);
        let audio = self.decoder.decode(&packet);
        self.mkv_clock.record(audio.is_ok());
        if let Ok(audio) = audio {
            let (rate, channels) = (audio.spec().rate(), audio.spec().channels());
            let speakers = self.tagged_speakers.unwrap_or_else(|| speakers(channels));
            let (channels, frames) = (channels.count(), self.track.num_frames);
            let found = Format { rate, channels, speakers, frames, time_reference: None };
            let first = self.format.get_or_insert(found.checked()?);
            let is_same = (first.rate, first.channels) == (rate, channels);
            ensure!(is_same, "its sample rate or channel count changes part-way; convert it first");
            audio.copy_to_vecs_planar(&mut self.packet);
        } else {
            // Silence replaces the damaged packet, so that what follows stays in time.
            let len = self.frames_in(&packet).min(1 << 16) as usize;
            self.damaged += len as u64;
            self.packet.iter_mut().for_each(|channel| *channel = vec![0.0; len]);
        }
        let frames = self.gap + self.packet.first().map_or(0, Vec::len) as u64;
        self.decoded += frames;
        self.damaged += self.gap;
        // An Opus stream's timestamps count the pre-skip, which its decoder has dropped.
        let pre_skip = self.track.delay.filter(|_| self.is_opus()).unwrap_or(0);
        let start = self.expected.unwrap_or(start_of(&packet).saturating_add(pre_skip.into()));
        self.expected = Some(start.saturating_add_unsigned(frames));
        Ok(true)
    }

    /// Matroska stores no packet length. The previous one's is used until [`MkvClock`] corrects it.
    fn frames_in(&self, packet: &Packet) -> u64 {
        if self.is_mkv() {
            self.packet.first().map_or(0, Vec::len) as u64
        } else {
            packet.dur.get()
        }
    }

    /// Symphonia trims away all of an MP3 that lies past its stated length. But that length may be
    /// a guess from the first frames' bitrate, or belong to the first of several joined files.
    fn keep_if_uncounted(&self, packet: &mut Packet) {
        let counted =
            self.track.num_frames.unwrap_or(0) + u64::from(self.track.padding.unwrap_or(0));
        if self.is_mp3() && packet.pts.get() >= counted as i64 {
            packet.trim_end = Duration::ZERO;
        }
    }

    /// Symphonia trims each Ogg page to its timestamp, which may be early. Only the last page has
    /// padding, so the trim is undone on the others.
    fn trim_only_the_end(&self, packet: &mut Packet) {
        let end = self.track.num_frames.and_then(|frames| i64::try_from(frames).ok());
        let is_before = |end| start_of(packet).saturating_add_unsigned(packet.dur.get()) < end;
        if self.is_ogg() && end.is_none_or(is_before) {
            (packet.dur, packet.trim_end) = (untrimmed_len(packet).into(), Duration::ZERO);
        }
    }

    /// Returns the frames of silence that bring the packet to its timestamp, or skips any excess.
    fn retime(&mut self, packet: &Packet) -> u64 {
        let frames_a_tick = self.tick_s() * f64::from(self.format.unwrap_or_default().rate);
        let shortfall = self.mkv_clock.shortfall(packet.pts.get(), self.decoded, frames_a_tick);
        let excess = u64::try_from(-shortfall).unwrap_or(0);
        self.skip += excess as usize;
        self.decoded = self.decoded.saturating_sub(excess);
        u64::try_from(shortfall).unwrap_or(0)
    }

    fn tick_s(&self) -> f64 {
        let base = self.track.time_base;
        base.map_or(0.0, |base| f64::from(base.numer.get()) / f64::from(base.denom.get()))
    }

    /// Whether the container states the encoder's delay.
    fn has_delay(&self) -> bool {
        self.track.delay.is_some_and(|delay| delay > 0)
    }

    fn is_mp3(&self) -> bool {
        self.decoder.codec_params().codec == CODEC_ID_MP3
    }

    fn is_opus(&self) -> bool {
        self.decoder.codec_params().codec == CODEC_ID_OPUS
    }

    fn is_mkv(&self) -> bool {
        self.container.format_info().format == FORMAT_ID_MKV
    }

    fn is_ogg(&self) -> bool {
        self.container.format_info().format == FORMAT_ID_OGG
    }

    /// The frames lost before `packet`, by the timestamps: FLAC and Ogg skip damage with no error.
    fn lost_before(&mut self, packet: &Packet) -> u64 {
        let start = match self.container.format_info().format {
            FORMAT_ID_FLAC => Some(start_of(packet)),
            _ => self.start_after_loss(packet),
        };
        let jump = start.map_or(0, |start| start.saturating_sub(self.expected.unwrap_or(start)));
        u64::try_from(jump).ok().filter(|&frames| Some(frames) < self.track.num_frames).unwrap_or(0)
    }

    /// Ogg stamps a page with its end, so after a loss its start is found by subtracting lengths.
    fn start_after_loss(&mut self, packet: &Packet) -> Option<i64> {
        let index = self.losses.iter().position(|loss| loss.serial == packet.track_id)?;
        let is_due = packet.pts.get() == self.losses[index].from && self.ahead.is_empty();
        let loss = is_due.then(|| self.losses.remove(index))??;
        let rest = std::iter::from_fn(|| self.container.next_packet().ok()?);
        self.ahead.extend(rest.take(loss.packets - 1));
        Some(
            loss.until.saturating_sub_unsigned(
                self.ahead.iter().chain([packet]).map(untrimmed_len).sum(),
            ),
        )
    }
}

fn untrimmed_len(packet: &Packet) -> u64 {
    packet.dur.get() + packet.trim_end.get()
}

fn start_of(packet: &Packet) -> i64 {
    packet.pts.get().saturating_add_unsigned(packet.trim_start.get())
}

impl Source for Compressed {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        while block[0].len() < MAX_BLOCK && self.left > 0 {
            if self.gap == 0 && self.used == self.packet[0].len() && !self.next_packet()? {
                break;
            }
            let silent = self.gap.min((MAX_BLOCK - block[0].len()) as u64);
            block
                .iter_mut()
                .for_each(|samples| samples.resize(samples.len() + silent as usize, 0.0));
            self.gap -= silent;
            let skipped = self.skip.min(self.packet[0].len() - self.used);
            self.skip -= skipped;
            self.used += skipped;
            let room = self.left.min((MAX_BLOCK - block[0].len()) as u64) as usize;
            let len = room.min(self.packet[0].len() - self.used);
            for (samples, packet) in block.iter_mut().zip(&self.packet) {
                samples.extend_from_slice(&packet[self.used..][..len]);
            }
            self.used += len;
            self.left -= len as u64;
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let Format { rate, frames, .. } = self.format.unwrap_or_default();
        // An MP3 with no gapless header has only an estimate of its length, and so has an Ogg file.
        let is_estimate = self.is_ogg() || (self.is_mp3() && !self.has_delay());
        let is_short = !is_estimate && self.left > 0 && frames.is_some_and(|n| self.decoded < n);
        let mut warnings = Vec::new();
        if self.ended_badly || is_short {
            warnings.push(truncation_warning(self.decoded, rate));
        }
        if self.damaged > 0 {
            let damaged_s = self.damaged as f64 / f64::from(rate);
            warnings.push(format!("{damaged_s:.3} s of damaged audio became silence"));
        }
        warnings
    }
}
