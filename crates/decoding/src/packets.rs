//! The packets of a container's sound track, in order and with their trims made right.

use std::collections::VecDeque;
use std::fs::File;
use std::io::ErrorKind;

use anyhow::{Result, bail};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{
    FORMAT_ID_ADTS, FORMAT_ID_MKV, FORMAT_ID_MP1, FORMAT_ID_MP2, FORMAT_ID_MP3, FORMAT_ID_OGG,
};
use symphonia::core::formats::{FormatId, FormatReader, SeekMode, SeekTo, Track};
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, TimeBase};

use super::untagged::Untagged;
use super::{container, mpeg_losses, ogg_losses};

/// The formats that are only a row of packets, with no timestamps.
const UNSTAMPED: [FormatId; 4] = [FORMAT_ID_MP1, FORMAT_ID_MP2, FORMAT_ID_MP3, FORMAT_ID_ADTS];
/// After damage in Matroska, a way back in is looked for at steps of this, so many times.
const RESUME_STEP_S: f64 = 0.25;
const RESUME_TRIES: i64 = 120;
/// A Matroska file is whole if its last packet starts this near to its stated end.
const LAST_PACKET_S: f64 = 0.2;

pub struct Packets {
    file: File,
    pub container: Box<dyn FormatReader>,
    pub track: Track,
    /// Set when a chained Ogg file goes on to its next link, which needs a new decoder.
    pub is_new_link: bool,
    /// The timestamp of the first packet, and that of the picture if that came before it.
    pub first_stamp: Option<i64>,
    pub picture_start: Option<i64>,
    /// The latest timestamp of any track.
    latest: i64,
    ahead: VecDeque<Packet>,
    ogg_losses: VecDeque<ogg_losses::Loss>,
    mpeg_losses: VecDeque<mpeg_losses::Loss>,
    /// The packets read so far, and those that an undamaged file would have had by then.
    count: usize,
    due: u64,
    pub has_ended: bool,
    pub ended_badly: bool,
}

impl Packets {
    pub fn open(file: &File) -> Result<Self> {
        let container = container::open(file)?;
        let mut packets = Self {
            file: file.try_clone()?,
            track: container::sound_track(&*container, file)?,
            container,
            is_new_link: false,
            first_stamp: None,
            picture_start: None,
            latest: 0,
            ahead: VecDeque::new(),
            ogg_losses: ogg_losses::find(Untagged::new(file)?),
            mpeg_losses: VecDeque::new(),
            count: 0,
            due: 0,
            has_ended: false,
            ended_badly: false,
        };
        if packets.is_unstamped() {
            let mut again = container::open(file)?;
            let stated = packets.mp3_end() + u64::from(packets.track.delay.unwrap_or(0));
            let counted = packets.has_delay().then(|| stated / packets.unstamped_len());
            packets.mpeg_losses = mpeg_losses::find(&mut *again, Untagged::new(file)?, counted);
        }
        Ok(packets)
    }

    pub fn is(&self, format: FormatId) -> bool {
        self.container.format_info().format == format
    }

    pub fn is_unstamped(&self) -> bool {
        UNSTAMPED.contains(&self.container.format_info().format)
    }

    pub fn codec(&self) -> Option<&AudioCodecParameters> {
        self.track.codec_params.as_ref()?.audio()
    }

    /// Whether the container states the encoder's delay.
    pub fn has_delay(&self) -> bool {
        self.track.delay.is_some_and(|delay| delay > 0)
    }

    /// The unit of the timestamps.
    pub fn tick_s(&self) -> f64 {
        let rate = self.codec().and_then(|codec| codec.sample_rate);
        self.track.time_base.map_or(1.0 / f64::from(rate.unwrap_or(1)), seconds)
    }

    /// The frames in so many ticks, and none for a negative number.
    pub fn frames(&self, ticks: i64, rate: u32) -> u64 {
        (ticks as f64 * self.tick_s() * f64::from(rate)).round() as u64
    }

    /// The length of the whole file, if it states one.
    fn duration_s(&self) -> Option<f64> {
        let info = self.container.media_info();
        Some(info.duration?.get() as f64 * seconds(info.time_base?)).filter(|&all| all > 0.0)
    }

    /// A time that implies a longer gap than this is damaged itself.
    pub fn longest_gap_s(&self) -> f64 {
        self.duration_s().unwrap_or(600.0)
    }

    /// The next packet, and if packets were lost before it, the timestamp that it should have.
    pub fn next(&mut self) -> Result<Option<(Packet, Option<i64>)>> {
        self.peek()?;
        let Some(mut packet) = self.ahead.pop_front() else { return Ok(None) };
        self.first_stamp.get_or_insert(packet.pts.get());
        if self.is_unstamped() {
            return self.past_junk(packet);
        }
        let start = self.start_after_ogg_loss(&packet);
        self.trim_only_the_end(&mut packet);
        Ok(Some((packet, start)))
    }

    /// The timestamp of the packet that [`Self::next`] will give.
    pub fn peek(&mut self) -> Result<Option<i64>> {
        while self.ahead.is_empty() && !self.has_ended {
            match self.container.next_packet() {
                Ok(Some(packet)) => {
                    let end = packet.pts.get().saturating_add_unsigned(packet.dur.get());
                    self.latest = self.latest.max(end);
                    if packet.track_id == self.track.id {
                        self.ahead.push_back(packet);
                    } else if self.first_stamp.is_none() {
                        self.picture_start.get_or_insert(packet.pts.get().max(0));
                    }
                }
                Err(Error::ResetRequired) => {
                    self.track = container::sound_track(&*self.container, &self.file)?;
                    self.is_new_link = true;
                }
                Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    bail!("cannot read it: {error}")
                }
                Ok(None) if !self.is_mkv_unfinished() => self.has_ended = true,
                _ if self.is(FORMAT_ID_MKV) && self.resume() => {}
                _ => (self.has_ended, self.ended_badly) = (true, true),
            }
        }
        Ok(self.ahead.front().map(|packet| packet.pts.get()))
    }

    fn is_mkv_unfinished(&self) -> bool {
        let reached_s = self.latest as f64 * self.tick_s() + LAST_PACKET_S;
        self.is(FORMAT_ID_MKV) && self.duration_s().is_some_and(|all| reached_s < all)
    }

    /// Seeks past damage. Returns whether that worked.
    fn resume(&mut self) -> bool {
        // Junk may have led the reader out of the file's structure.
        let Ok(reopened) = container::open(&self.file) else { return false };
        self.container = reopened;
        let (step, track_id) = ((RESUME_STEP_S / self.tick_s()).ceil() as i64, self.track.id);
        let later = |steps: i64| self.latest.saturating_add(step.saturating_mul(steps));
        let reached = (1..=RESUME_TRIES).map(later).find(|&stamp| {
            let place = SeekTo::Timestamp { ts: stamp.into(), track_id };
            self.container.seek(SeekMode::Accurate, place).is_ok()
        });
        self.latest = reached.unwrap_or(self.latest);
        reached.is_some()
    }

    /// Drops what is only junk, and stamps the rest anew. A loss of unknown length ends the track.
    fn past_junk(&mut self, mut packet: Packet) -> Result<Option<(Packet, Option<i64>)>> {
        let loss = self.mpeg_losses.pop_front_if(|loss| loss.junk.start == self.count);
        if let Some(mpeg_losses::Loss { junk, packets }) = &loss {
            let Some(lost) = packets else {
                (self.has_ended, self.ended_badly) = (true, true);
                return Ok(None);
            };
            for _ in junk.clone() {
                self.peek()?;
                let Some(next) = self.ahead.pop_front() else { return Ok(None) };
                packet = next;
            }
            (self.count, self.due) = (junk.end, self.due + lost);
        }
        let len = self.unstamped_len();
        let start = self.first_stamp.unwrap_or(0).saturating_add_unsigned(self.due * len);
        (self.count, self.due) = (self.count + 1, self.due + 1);
        // Symphonia trims away all that lies past the stated length. But that length may be a guess
        // from the first packets' bitrate, or belong to the first of several joined files.
        let is_counted = self.has_delay() && start < self.mp3_end() as i64;
        let over = start + len as i64 - self.track.num_frames.unwrap_or(0) as i64;
        let padding = if is_counted { over.clamp(0, len as i64) as u64 } else { 0 };
        packet.dur = (len - padding).saturating_sub(packet.trim_start.get()).into();
        (packet.pts, packet.trim_end) = (start.into(), padding.into());
        Ok(Some((packet, loss.map(|_| start))))
    }

    /// Whether an MP3 or ADTS file goes on after its last packet with what is neither audio nor tag.
    pub fn has_bad_tail(&self) -> bool {
        self.mpeg_losses.back().is_some_and(|loss| loss.packets.is_none())
    }

    /// The ticks in each packet of a format that has no timestamps.
    fn unstamped_len(&self) -> u64 {
        match self.container.format_info().format {
            FORMAT_ID_ADTS => 1024,
            FORMAT_ID_MP1 => 384,
            FORMAT_ID_MP3 if self.tick_s() > 1.0 / 30_000.0 => 576,
            _ => 1152,
        }
    }

    /// The timestamp at which an MP3's header says that its packets end.
    fn mp3_end(&self) -> u64 {
        self.track.num_frames.unwrap_or(0) + u64::from(self.track.padding.unwrap_or(0))
    }

    /// Symphonia trims each Ogg page to its timestamp, which may be early. Only the last page has
    /// padding, so the trim is undone on the others.
    fn trim_only_the_end(&self, packet: &mut Packet) {
        let end = self.track.num_frames.and_then(|frames| i64::try_from(frames).ok());
        let is_before = |end| start_of(packet).saturating_add_unsigned(packet.dur.get()) < end;
        if self.is(FORMAT_ID_OGG) && end.is_none_or(is_before) {
            (packet.dur, packet.trim_end) = (untrimmed_len(packet).into(), Duration::ZERO);
        }
    }

    /// Ogg stamps a page with its end, so after a loss its start is found by subtracting lengths.
    fn start_after_ogg_loss(&mut self, packet: &Packet) -> Option<i64> {
        let index = self.ogg_losses.iter().position(|loss| loss.serial == packet.track_id)?;
        let is_due = packet.pts.get() == self.ogg_losses[index].from && self.ahead.is_empty();
        let loss = is_due.then(|| self.ogg_losses.remove(index))??;
        let rest = std::iter::from_fn(|| self.container.next_packet().ok()?);
        self.ahead.extend(rest.take(loss.packets - 1));
        let len = self.ahead.iter().chain([packet]).map(untrimmed_len).sum();
        Some(loss.until.saturating_sub_unsigned(len))
    }
}

fn seconds(tick: TimeBase) -> f64 {
    f64::from(tick.numer.get()) / f64::from(tick.denom.get())
}

fn untrimmed_len(packet: &Packet) -> u64 {
    packet.dur.get() + packet.trim_end.get()
}

/// The timestamp of a packet's first frame that is not padding.
pub fn start_of(packet: &Packet) -> i64 {
    packet.pts.get().saturating_add_unsigned(packet.trim_start.get())
}
