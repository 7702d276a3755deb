//! Keeps a Matroska track in time after a packet that cannot be decoded.
//!
//! Matroska stores no packet lengths, so a lost packet's length is a guess. The next timestamps
//! show the guess's error to within a tick, which is usually a millisecond.

/// A timestamp may be damaged too, so no correction is longer than this.
const MOST_FRAMES: f64 = 65_536.0;

#[derive(Default)]
pub struct MkvClock {
    /// The last timestamp before any damage, and the frames decoded by then.
    mark: (i64, u64),
    previous_stamp: i64,
    /// The packets decoded since the last damage, until the track has been put back in time.
    since_damage: Option<usize>,
}

impl MkvClock {
    /// `stamp` is that of the first packet that can be decoded.
    pub fn starting_at(stamp: i64) -> Self {
        Self { mark: (stamp, 0), previous_stamp: stamp, since_damage: None }
    }

    /// Notes whether the last packet could be decoded.
    pub fn record(&mut self, is_decoded: bool) {
        self.since_damage = if is_decoded { self.since_damage.map(|n| n + 1) } else { Some(0) };
    }

    /// The frames missing before the packet at `stamp`; negative if there are too many.
    pub fn shortfall(&mut self, stamp: i64, decoded: u64, frames_a_tick: f64) -> i64 {
        // The packets of one block share its timestamp.
        let is_new = std::mem::replace(&mut self.previous_stamp, stamp) != stamp;
        // In Vorbis the length of the packet after the damage is wrong too.
        if !is_new || self.since_damage == Some(0) {
            return 0;
        }
        let due = stamp.saturating_sub(self.mark.0) as f64 * frames_a_tick;
        let error = due - decoded.saturating_sub(self.mark.1) as f64;
        let is_wrong = self.since_damage.take().is_some() && error.abs() > frames_a_tick;
        let shortfall = if is_wrong { error.clamp(-MOST_FRAMES, MOST_FRAMES) as i64 } else { 0 };
        self.mark = (stamp, decoded.saturating_add_signed(shortfall));
        shortfall
    }
}
