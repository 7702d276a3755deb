//! Mends what Symphonia makes of an Ogg file's timestamps.

use symphonia::core::formats::well_known::FORMAT_ID_OGG;
use symphonia::core::packet::Packet;
use symphonia::core::units::Duration;

use super::{Packets, start_of};

impl Packets {
    /// Symphonia trims each Ogg page to its timestamp, which may be early. Only the last page has
    /// padding, so the trim is undone on the others.
    pub(super) fn trim_only_the_end(&self, packet: &mut Packet) {
        let end = self.track.num_frames.and_then(|frames| i64::try_from(frames).ok());
        let is_before = |end| start_of(packet).saturating_add_unsigned(packet.dur.get()) < end;
        if self.is(FORMAT_ID_OGG) && end.is_none_or(is_before) {
            (packet.dur, packet.trim_end) = (untrimmed_len(packet).into(), Duration::ZERO);
        }
    }

    /// Ogg stamps a page with its end, so after a loss its start is found by subtracting lengths.
    pub(super) fn start_after_ogg_loss(&mut self, packet: &Packet) -> Option<i64> {
        let index = self.ogg_losses.iter().position(|loss| loss.serial == packet.track_id)?;
        let is_due = packet.pts.get() == self.ogg_losses[index].from && self.ahead.is_empty();
        let loss = is_due.then(|| self.ogg_losses.remove(index))??;
        let rest = std::iter::from_fn(|| self.container.next_packet().ok()?);
        self.ahead.extend(rest.take(loss.packets - 1));
        let len = self.ahead.iter().chain([packet]).map(untrimmed_len).sum();
        Some(loss.until.saturating_sub_unsigned(len))
    }
}

fn untrimmed_len(packet: &Packet) -> u64 {
    packet.dur.get() + packet.trim_end.get()
}
