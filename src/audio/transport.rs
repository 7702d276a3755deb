//! Follows the host's transport, for the separator's frames, the note output and the MIDI take.
//!
//! A host's position does not simply count samples. It may be rounded, run fast or slow under
//! varispeed, be given only in beats, or wrap at a loop's end in the middle of a block. None of those
//! interrupts the sound, so none counts as a jump.

/// How far a host's position may be off through rounding. A tick of a coarse sequencer is 10 ms.
const ROUNDING_S: f64 = 0.025;
/// The fastest varispeed. A skip forward that it could explain is not taken for a locate.
const MOST_SPEED: f64 = 4.0;
/// How many samples a steadily advancing host may be from our own count before we follow it.
const MOST_DRIFT: u64 = 16;

/// What a playing host says of one moment. It need not know everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct HostPosition {
    pub seconds: Option<f64>,
    /// In quarter notes, as is the start of the bar.
    pub beats: Option<f64>,
    pub bar_start: Option<f64>,
    /// Quarter notes a minute.
    pub bpm: Option<f64>,
    pub metre: Option<[u8; 2]>,
    /// The length of the loop, if it is on.
    pub loop_s: Option<f64>,
    pub loop_beats: Option<f64>,
}

impl HostPosition {
    fn beat_s(&self) -> Option<f64> {
        self.bpm.filter(|bpm| (1.0..10_000.0).contains(bpm)).map(|bpm| 60.0 / bpm)
    }

    /// From beats this is right only at a constant tempo, so it cannot tell whether there was a jump.
    fn timeline_s(&self) -> Option<f64> {
        self.seconds.or_else(|| Some(self.beats? * self.beat_s()?))
    }

    /// The seconds by which each of the host's two clocks has moved since `earlier`. With `wraps`,
    /// the same if the loop has wrapped in between.
    fn advances(&self, earlier: &Self, wraps: bool) -> [Option<f64>; 2] {
        let advance = |now: Option<f64>, then: Option<f64>, loop_length: Option<f64>| {
            Some(now? - then? + if wraps { loop_length? } else { 0.0 })
        };
        let beats = advance(self.beats, earlier.beats, self.loop_beats);
        [
            advance(self.seconds, earlier.seconds, self.loop_s),
            beats.map(|beats| beats * self.beat_s().unwrap_or(0.5)),
        ]
    }

    /// The place in its bar. `take` and `index` are left at zero, for the follower to fill in.
    fn bar(&self) -> Option<BarPlace> {
        let (beat_s, metre) = (self.beat_s()?, self.metre.unwrap_or([4, 4]));
        let beats = self.beats.or(self.seconds.map(|seconds| seconds / beat_s))?;
        let bar = BarPlace { take: 0, index: 0, past_s: 0.0, bpm: self.bpm?, metre };
        // Some hosts name an earlier bar line, or always the first.
        let past_s = ((beats - self.bar_start.unwrap_or(0.0)) * beat_s).rem_euclid(bar.length_s());
        (past_s.is_finite() && !metre.contains(&0)).then_some(BarPlace { past_s, ..bar })
    }
}

/// A place in a take, which is a run of bars with no stop or locate in it.
#[derive(Clone, Copy, Debug)]
pub struct BarPlace {
    /// Each take has a new number.
    pub take: u32,
    /// The bar lines that have been crossed in this take.
    pub index: i64,
    /// The time since the last of them.
    pub past_s: f64,
    /// Quarter notes a minute.
    pub bpm: f64,
    pub metre: [u8; 2],
}

impl BarPlace {
    pub fn later(self, seconds: f64) -> Self {
        Self { past_s: self.past_s + seconds, ..self }
    }

    fn length_s(&self) -> f64 {
        240.0 / self.bpm * f64::from(self.metre[0]) / f64::from(self.metre[1])
    }

    /// This place, numbered within the take of `earlier`. `None` if the bars jumped in between.
    fn after(self, earlier: Self, elapsed_s: f64) -> Option<Self> {
        let turn = self.past_s / self.length_s() - earlier.past_s / earlier.length_s();
        let lines = (elapsed_s / earlier.length_s() - turn).round();
        let place = Self { take: earlier.take, index: earlier.index + lines as i64, ..self };
        is_steady((lines + turn) * earlier.length_s(), elapsed_s).then_some(place)
    }
}

/// Whether playing for `elapsed_s` could have moved a host's clock by `advance_s`.
fn is_steady(advance_s: f64, elapsed_s: f64) -> bool {
    (-ROUNDING_S..=MOST_SPEED * elapsed_s + ROUNDING_S).contains(&advance_s)
}

/// Where a playing host is at the first sample of a block.
#[derive(Clone, Copy, Debug)]
pub struct Transport {
    /// On the timeline, in samples. It counts evenly while the host's own position wanders.
    pub position: i64,
    /// Whether the host has just started, or has been moved by the user. A loop's wrap is neither.
    pub has_jumped: bool,
    /// Not every host gives one.
    pub bar: Option<BarPlace>,
}

#[derive(Default)]
pub struct TransportFollower {
    sample_rate: f64,
    /// The host's last report and the transport derived from it. `None` while stopped.
    last: Option<(HostPosition, Transport)>,
    /// The samples since then.
    elapsed: i64,
    takes: u32,
}

impl TransportFollower {
    pub fn activate(&mut self, sample_rate: f32) {
        (self.sample_rate, self.last) = (sample_rate.into(), None);
    }

    /// Takes the host's position at the next sample. `None` means stopped or unknown.
    pub fn report(&mut self, host: Option<HostPosition>) {
        self.last = host.and_then(|host| Some((host, self.interpret(&host)?)));
        self.elapsed = 0;
    }

    /// Steps past a block. Returns where it starts, or `None` while the host is stopped.
    pub fn advance(&mut self, len: usize) -> Option<Transport> {
        let (_, reported) = self.last?;
        let transport = Transport {
            position: reported.position.wrapping_add(self.elapsed),
            has_jumped: reported.has_jumped && self.elapsed == 0,
            bar: reported.bar.map(|bar| bar.later(self.elapsed_s())),
        };
        self.elapsed += len as i64;
        Some(transport)
    }

    fn interpret(&mut self, host: &HostPosition) -> Option<Transport> {
        let (stated, elapsed_s) = (self.samples(host)?, self.elapsed_s());
        // One steady clock is enough: a change of tempo moves the seconds under a given beat.
        let is_continuous = |earlier: &HostPosition, wraps| {
            let mut advances = host.advances(earlier, wraps).into_iter().flatten();
            advances.any(|advance_s| is_steady(advance_s, elapsed_s))
        };
        let (position, earlier) = match self.last {
            Some((last_host, last)) if is_continuous(&last_host, false) => {
                (self.counted(stated, &last_host, last.position), Some(last))
            }
            Some((last_host, last)) if is_continuous(&last_host, true) => (stated, Some(last)),
            _ => (stated, None),
        };
        let bar = host.bar().map(|bar| {
            earlier.and_then(|last| bar.after(last.bar?, elapsed_s)).unwrap_or_else(|| {
                self.takes = self.takes.wrapping_add(1);
                BarPlace { take: self.takes, ..bar }
            })
        });
        Some(Transport { position, has_jumped: earlier.is_none(), bar })
    }

    /// Our own count from `start`, unless the host advances sample for sample at an offset from it.
    /// That happens after it stands still through a pre-roll, or skips too little for a locate.
    fn counted(&self, stated: i64, last_host: &HostPosition, start: i64) -> i64 {
        let counted = start.wrapping_add(self.elapsed);
        let due = self.samples(last_host).map(|then| then.wrapping_add(self.elapsed));
        let keeps_pace = due.is_some_and(|due| due.abs_diff(stated) <= 1);
        if keeps_pace && stated.abs_diff(counted) > MOST_DRIFT { stated } else { counted }
    }

    fn samples(&self, host: &HostPosition) -> Option<i64> {
        host.timeline_s().map(|seconds| (seconds * self.sample_rate).round() as i64)
    }

    fn elapsed_s(&self) -> f64 {
        self.elapsed as f64 / self.sample_rate
    }
}

#[cfg(test)]
mod tests;
