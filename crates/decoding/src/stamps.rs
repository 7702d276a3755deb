//! Keeps a Matroska or MP4 track in time with its timestamps, across damage and missing packets.
//!
//! Each timestamp is compared with the one before, so a recorder's slow drift is left as it is.

/// With no damage in sight, a jump must be this long to be a gap. Vorbis's stamps are 10 ms out.
const LEAST_GAP_S: f64 = 0.015;
/// A live recorder's stamps jitter both ways, by up to this. Gaps only go forward.
const MOST_JITTER_S: f64 = 0.1;

#[derive(Default)]
pub struct Stamps {
    /// The last timestamp that was followed, and the frames decoded by then.
    mark: (i64, u64),
    previous: Option<i64>,
    /// The packets decoded since the last damage, until the track has been put back in time.
    since_damage: Option<usize>,
    /// The largest step back so far.
    jitter_s: f64,
    /// The first packets give less than their length, by up to [`MOST_JITTER_S`].
    is_warming_up: bool,
}

impl Stamps {
    /// For a first packet with this timestamp, after so many frames of silence.
    pub fn starting_at(stamp: i64, frames: u64) -> Self {
        Self {
            mark: (stamp, frames),
            previous: Some(stamp),
            is_warming_up: true,
            ..Self::default()
        }
    }

    /// Notes whether the last packet could be decoded.
    pub fn record(&mut self, is_decoded: bool) {
        self.since_damage = if is_decoded { self.since_damage.map(|n| n + 1) } else { Some(0) };
    }

    /// The frames missing before the packet at `stamp`; negative if there are too many.
    pub fn shortfall(&mut self, stamp: i64, tick_s: f64, decoded: u64, rate: f64) -> i64 {
        // The packets of one block share its timestamp.
        let is_new = self.previous < Some(stamp);
        self.previous = self.previous.max(Some(stamp));
        // In Vorbis the length of the packet after the damage is wrong too.
        if !is_new || self.since_damage == Some(0) {
            return 0;
        }
        let (marked_stamp, marked_frames) = self.mark;
        let error_s = stamp.saturating_sub(marked_stamp) as f64 * tick_s
            - decoded.saturating_sub(marked_frames) as f64 / rate;
        let is_wrong = match self.since_damage.take() {
            Some(_) if decoded > marked_frames && marked_frames > 0 => error_s.abs() > tick_s,
            _ if self.is_warming_up => error_s > MOST_JITTER_S,
            _ => {
                self.jitter_s = self.jitter_s.max(-error_s).min(MOST_JITTER_S);
                let is_gap = error_s > LEAST_GAP_S + 2.0 * self.jitter_s;
                self.since_damage = is_gap.then_some(0);
                is_gap
            }
        };
        let shortfall = if is_wrong { (error_s * rate).round() as i64 } else { 0 };
        self.is_warming_up &= decoded == marked_frames;
        self.mark = (stamp, decoded.saturating_add_signed(shortfall));
        shortfall
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The milliseconds that are filled before each packet of 20 ms.
    fn filled(stamps_ms: &[i64]) -> Vec<i64> {
        let (mut stamps, mut decoded) = (Stamps::default(), 0);
        let fill = |&stamp: &i64| {
            let shortfall = stamps.shortfall(stamp, 1e-3, decoded, 1000.0);
            decoded = decoded.saturating_add_signed(20 + shortfall);
            stamps.record(true);
            shortfall
        };
        stamps_ms.iter().map(fill).collect()
    }

    #[test]
    fn a_missing_packet_is_filled_and_a_recorders_jitter_is_not() {
        assert_eq!(filled(&[0, 20, 40, 80, 100]), [0, 0, 0, 20, 0]);
        assert_eq!(filled(&[0, 21, 30, 75, 81, 100, 620]), [0, 0, 0, 0, 0, 0, 500]);
    }
}
