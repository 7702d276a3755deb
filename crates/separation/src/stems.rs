//! The buffer that a separator fills.

/// One of the three parts of a sound. [`Split`](crate::Split) says what the other splits put in them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Steady partials: notes and chords.
    Harmonic,
    /// Short, broadband events: hits and attacks.
    Percussive,
    /// What is neither: noise, breath, reverb.
    Residual,
}

impl Part {
    /// The parts in their usual order.
    pub const ALL: [Self; 3] = [Self::Harmonic, Self::Percussive, Self::Residual];

    /// The part's name, in lower case.
    pub const fn name(self) -> &'static str {
        crate::Split::Shape.part_names()[self as usize]
    }
}

/// A block of the three parts, and of the delayed input that they sum to.
pub struct Stems {
    pub(crate) channels: Vec<ChannelStems>,
    pub(crate) len: usize,
}

#[derive(Clone)]
pub(crate) struct ChannelStems {
    pub dry: Vec<f32>,
    /// In the order of [`Part::ALL`].
    pub parts: [Vec<f32>; 3],
}

impl Stems {
    /// Allocates room for blocks of up to `capacity` samples a channel.
    pub fn new(channels: usize, capacity: usize) -> Self {
        let parts = Part::ALL.map(|_| vec![0.0; capacity]);
        let channel = ChannelStems { dry: vec![0.0; capacity], parts };
        Self { channels: vec![channel; channels], len: 0 }
    }

    /// One channel of one part of the last block.
    pub fn part(&self, part: Part, channel: usize) -> &[f32] {
        &self.channels[channel].parts[part as usize][..self.len]
    }

    /// One channel of the input, delayed to line up with the parts.
    pub fn dry(&self, channel: usize) -> &[f32] {
        &self.channels[channel].dry[..self.len]
    }
}
