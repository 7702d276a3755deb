//! Where a Matroska file starts and ends, and the way back in after damage.

use symphonia::core::formats::well_known::FORMAT_ID_MKV;
use symphonia::core::packet::Packet;

use super::Packets;
use crate::{container, mkv};

/// A Matroska file is whole if its last packet starts this near to its stated end.
const LAST_PACKET_S: f64 = 0.2;
/// A first packet that is stamped between these times follows a loss.
const ON_TIME_S: f64 = 0.05;
const LONGEST_CLUSTER_S: f64 = 33.0;

impl Packets {
    /// Takes each packet up to the track's first.
    pub(super) fn note_the_start(&mut self, packet: &Packet) {
        let (stamp, is_own) = (packet.pts.get(), packet.track_id == self.track.id);
        // Matroska starts at zero, unless it was cut from a broadcast. Damage may hide its first packets.
        let start_s = stamp as f64 * self.tick_s();
        let is_late = self.is(FORMAT_ID_MKV) && (ON_TIME_S..LONGEST_CLUSTER_S).contains(&start_s);
        let start = if is_late { -self.pre_skip() } else { stamp };
        match (is_own, self.picture_start) {
            (true, None) => self.first_stamp = Some(start),
            (true, Some(_)) => self.first_stamp = Some(stamp),
            (false, _) => _ = self.picture_start.get_or_insert(start.max(0)),
        }
    }

    /// Whether its header says that there should be more packets.
    pub(super) fn is_unfinished(&self) -> bool {
        let reached_s = self.latest as f64 * self.tick_s() + LAST_PACKET_S;
        self.is(FORMAT_ID_MKV) && self.duration_s().is_some_and(|all| reached_s < all)
    }

    /// Goes on from the next cluster of a Matroska file. Returns whether there is one.
    pub(super) fn resume(&mut self) -> bool {
        let Some((first, next)) = mkv::next_cluster(&self.file, self.resumed_at, self.latest)
        else {
            return false;
        };
        (self.resumed_at, self.resumed_after) = (next + 1, Some(self.last_stamp));
        container::open_without(&self.file, first..next).map(|own| self.container = own).is_ok()
    }

    /// The cluster that it went on from may be the one that it had reached.
    pub(super) fn is_read_again(&self, packet: &Packet) -> bool {
        Some(packet.pts.get()) <= self.resumed_after
    }
}
