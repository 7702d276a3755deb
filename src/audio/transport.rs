//! Where a host is on its timeline, while it plays.

/// At the first sample of a block.
#[derive(Clone, Copy, Debug)]
pub struct Transport {
    /// In samples.
    pub position: i64,
    pub is_at_loop_start: bool,
    /// Not every host gives one.
    pub bar: Option<BarPlace>,
}

/// A place in a bar.
#[derive(Clone, Copy, Debug)]
pub struct BarPlace {
    /// The time since the bar line.
    pub past_s: f64,
    /// Quarter notes a minute.
    pub bpm: f64,
    pub metre: [u8; 2],
}

impl BarPlace {
    pub fn later(self, seconds: f64) -> Self {
        Self { past_s: self.past_s + seconds, ..self }
    }
}
