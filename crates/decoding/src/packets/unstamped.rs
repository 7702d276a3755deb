//! Gives the packets of an MP3 or ADTS file their timestamps, across what was lost.

use anyhow::Result;
use symphonia::core::formats::well_known::{FORMAT_ID_ADTS, FORMAT_ID_MP1, FORMAT_ID_MP3};
use symphonia::core::packet::Packet;

use super::Packets;
use crate::{container, mpeg_losses};

impl Packets {
    pub(super) fn find_unstamped_losses(&mut self) -> Result<()> {
        let mut again = container::open(&self.file)?;
        let stated = self.mp3_end() + u64::from(self.track.delay.unwrap_or(0));
        let counted = self.has_delay().then(|| stated / self.unstamped_len());
        (self.mpeg_losses, self.has_lost_start) =
            mpeg_losses::find(&mut *again, &self.file, counted)?;
        Ok(())
    }

    /// Drops what is only junk, and stamps the rest anew. A loss of unknown length ends the track.
    pub(super) fn past_junk(
        &mut self,
        mut packet: Packet,
    ) -> Result<Option<(Packet, Option<i64>)>> {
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
        packet.trim_start = ((-start).clamp(0, len as i64) as u64).into();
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
}
