//! The host's bars since its transport last started or jumped, in the time of the analysis.

use trisect_analysis::HostBar;

use crate::audio::transport::BarPlace;

/// A bar line this far from where it was due, as a share of a bar, is a jump and not a new tempo.
const JUMP: f64 = 0.12;
/// No take is longer, since the history is not.
const MOST_BARS: usize = 1000;

#[derive(Clone, Default)]
pub struct Take {
    pub bars: Vec<HostBar>,
    /// When the last of its sound is heard.
    pub end_s: f64,
    is_running: bool,
}

impl Take {
    /// The host was at `place`, or stopped, for the sound that is heard at `time_s`.
    pub fn follow(&mut self, time_s: f64, place: Option<BarPlace>) {
        let was_running = std::mem::replace(&mut self.is_running, place.is_some());
        let Some(BarPlace { past_s, bpm, metre: [upper, lower] }) = place else { return };
        let bar = HostBar::new(time_s - past_s, bpm, upper, lower);
        let bars_on =
            self.bars.last().map_or(f64::NAN, |last| (bar.start_s - last.start_s) / last.length_s);
        let is_next = (bars_on - 1.0).abs() < JUMP;
        match self.bars.last_mut().filter(|_| was_running) {
            Some(_) if is_next => self.bars.push(bar),
            // The bar ends when the tempo of the moment says.
            Some(last)
                if bars_on.abs() < JUMP || (past_s > 0.1 && bar.length_s != last.length_s) =>
            {
                last.length_s = bar.start_s + bar.length_s - last.start_s;
            }
            _ => self.bars = vec![bar],
        }
        self.bars.drain(..self.bars.len().saturating_sub(MOST_BARS));
        self.end_s = time_s;
    }
}
