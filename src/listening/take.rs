//! The host's bars since its transport last started or jumped, in the time of the analysis.

use trisect_midi::HostBar;

use crate::audio::transport::BarPlace;

/// A bar line stays where the tempo puts it while the host's position agrees this closely. So a
/// rounded position does not give each bar a tempo of its own.
const TOLERANCE_S: f64 = 0.012;
/// The most bars kept in a take. The history is bounded too, so more would be of no use.
const MOST_BARS: usize = 1000;

#[derive(Clone, Default)]
pub struct Take {
    pub bars: Vec<HostBar>,
    /// The time at which the take's audio ends.
    pub end_s: f64,
    /// While the transport runs: the take's number, and the index of its last bar.
    running: Option<(u32, i64)>,
}

impl Take {
    /// Records the host's position (`None` if stopped) for the audio analysed at `time_s`.
    pub fn follow(&mut self, time_s: f64, place: Option<BarPlace>) {
        let Some(BarPlace { take, index, past_s, bpm, metre: [upper, lower] }) = place else {
            return self.end();
        };
        let bar = HostBar::new(time_s - past_s, bpm, upper, lower);
        match self.running.filter(|running| running.0 == take).map(|running| index - running.1) {
            None => self.bars = vec![bar],
            // A jittery position has stepped back over the bar line.
            Some(..0) => return,
            // Still in the same bar: move its end to where the current tempo puts it.
            Some(0) => self.end_last_bar_at(bar.start_s + bar.length_s, 1),
            Some(lines) => {
                self.end_last_bar_at(bar.start_s, lines);
                self.add(bar, lines);
            }
        }
        self.bars.drain(..self.bars.len().saturating_sub(MOST_BARS));
        (self.running, self.end_s) = (Some((take, index)), time_s);
    }

    /// Ends the take, so that the next position starts a new one.
    pub fn end(&mut self) {
        self.running = None;
    }

    /// Sets the last bar's length so that `count` such bars end at `end_s`.
    fn end_last_bar_at(&mut self, end_s: f64, count: i64) {
        let Some(last) = self.bars.last_mut() else { return };
        let length_s = (end_s - last.start_s) / count as f64;
        // A fall in latency moves the sound's time back, and can leave a bar no time at all.
        if (length_s - last.length_s).abs() * count as f64 > TOLERANCE_S && length_s > 0.0 {
            last.length_s = length_s;
        }
    }

    /// Adds `bar`, which is `lines` bar lines on, and any bars that passed in dropped audio.
    fn add(&mut self, bar: HostBar, lines: i64) {
        for line in 1..=lines {
            let Some(&last) = self.bars.last() else { return };
            let mut next = if line == lines { bar } else { last };
            next.start_s = last.start_s + last.length_s;
            self.bars.push(next);
        }
    }
}
