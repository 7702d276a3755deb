//! The packets of a container's sound track, in order and with their trims made right.

mod matroska;
mod ogg;
mod unstamped;

use std::collections::VecDeque;
use std::fs::File;
use std::io::ErrorKind;

use anyhow::{Result, bail};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{
    FORMAT_ID_ADTS, FORMAT_ID_MKV, FORMAT_ID_MP1, FORMAT_ID_MP2, FORMAT_ID_MP3,
};
use symphonia::core::formats::{FormatId, FormatReader, Track};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;

use super::untagged::Untagged;
use super::{container, mkv, mp4, mpeg_losses, ogg_losses, opus};

/// The formats that are only a row of packets, with no timestamps.
const UNSTAMPED: [FormatId; 4] = [FORMAT_ID_MP1, FORMAT_ID_MP2, FORMAT_ID_MP3, FORMAT_ID_ADTS];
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
    /// Past the byte at which a damaged Matroska file was last taken up again.
    resumed_at: u64,
    /// The timestamp of the track's last packet, and what that was then.
    last_stamp: i64,
    resumed_after: Option<i64>,
    ahead: VecDeque<Packet>,
    ogg_losses: VecDeque<ogg_losses::Loss>,
    mpeg_losses: VecDeque<mpeg_losses::Loss>,
    /// The packets read so far, and those that an undamaged file would have had by then.
    count: usize,
    due: u64,
    pub has_ended: bool,
    pub ended_badly: bool,
    /// Whether what comes before the first packet may have been audio, of unknown length.
    pub has_lost_start: bool,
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
            resumed_at: 0,
            last_stamp: i64::MIN,
            resumed_after: None,
            ahead: VecDeque::new(),
            ogg_losses: ogg_losses::find(Untagged::new(file)?),
            mpeg_losses: VecDeque::new(),
            count: 0,
            due: 0,
            has_ended: false,
            ended_badly: false,
            has_lost_start: false,
        };
        if packets.is_unstamped() {
            packets.find_unstamped_losses()?;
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

    /// The ticks that the Opus decoder drops from the start, though the timestamps count them.
    pub fn pre_skip(&self) -> i64 {
        let frames = self.codec().map_or(0, opus::pre_skip);
        (frames as f64 / f64::from(opus::RATE) / self.tick_s()).round() as i64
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
                    if self.first_stamp.is_none() {
                        self.note_the_start(&packet);
                    }
                    if packet.track_id == self.track.id && !self.is_read_again(&packet) {
                        self.last_stamp = packet.pts.get();
                        self.ahead.push_back(packet);
                    }
                }
                Err(Error::ResetRequired) => {
                    self.track = container::sound_track(&*self.container, &self.file)?;
                    self.is_new_link = true;
                }
                Err(Error::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    bail!("cannot read it: {error}")
                }
                Ok(None) if !self.is_unfinished() && !mp4::is_broken(&self.file) => {
                    self.has_ended = true
                }
                _ if self.is(FORMAT_ID_MKV) && self.resume() => {}
                // Nothing marks the end of these.
                Err(Error::IoError(_))
                    if (self.resumed_at > 0 || mkv::is_streamed(&self.file))
                        && !self.is_unfinished() =>
                {
                    self.has_ended = true;
                }
                _ => (self.has_ended, self.ended_badly) = (true, true),
            }
        }
        Ok(self.ahead.front().map(|packet| packet.pts.get()))
    }
}

fn seconds(tick: TimeBase) -> f64 {
    f64::from(tick.numer.get()) / f64::from(tick.denom.get())
}

/// The timestamp of a packet's first frame that is not padding.
pub fn start_of(packet: &Packet) -> i64 {
    packet.pts.get().saturating_add_unsigned(packet.trim_start.get())
}
