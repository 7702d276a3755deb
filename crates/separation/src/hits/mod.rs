//! Finds kicks, snares and cymbals as they are played, alone or in a mix.
//!
//! A small recurrent network reads the hits from the bands of Live's frames.

mod features;
pub(crate) mod network;

use trisect_dsp::delay::DelayLine;

use self::network::HitNetwork;
use crate::Error;
use crate::error::check_format;
use crate::front_end::{Source, record};
use crate::geometry::Geometry;
use crate::schedule::Clock;

/// Hysteresis: a drum can be reported again once its probability has fallen under this.
const UNLIKELY: f32 = 0.25;
/// No drum is struck twice within this many frames.
const DEAF_FRAMES: usize = 7;

/// How the network's probabilities become hits.
struct Rules {
    /// How long after its attack a hit is usually reported.
    delay_frames: f32,
    /// The probability at which each drum is reported.
    likely: [f32; 3],
    /// Under this one, the drum must have been likely in the frame before too.
    sure: [f32; 3],
}

/// The start of a snare can be much like a kick's or a cymbal's, so those wait a frame if in doubt.
const PROMPT: Rules = Rules { delay_frames: 2.0, likely: [0.55, 0.4, 0.45], sure: [0.9, 0.0, 0.7] };
const PATIENT: Rules = Rules { delay_frames: 13.5, likely: [0.5, 0.45, 0.5], sure: [0.0; 3] };

/// One of the three parts of a kit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drum {
    /// The bass drum.
    Kick,
    /// The snare, with rim clicks and claps.
    Snare,
    /// Hi-hats, rides, crashes and shakers.
    Cymbals,
}

impl Drum {
    /// The drums, from low to high.
    pub const ALL: [Self; 3] = [Self::Kick, Self::Snare, Self::Cymbals];

    /// The drum's name, in lower case.
    pub const fn name(self) -> &'static str {
        crate::Split::Kit.part_names()[self as usize]
    }

    /// Its key in General MIDI. That of the cymbals is the closed hi-hat's.
    pub const fn key(self) -> u8 {
        [36, 38, 42][self as usize]
    }
}

/// A hit, as it is found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stroke {
    /// The samples of the block that had passed by then. The attack was [`HitFinder::delay`] earlier.
    pub offset: usize,
    /// What was struck.
    pub drum: Drum,
    /// The drum's level just after the attack, against a full-scale sine.
    pub level_db: f32,
}

/// Listens to a stream for drum hits. Toms and hand drums are not reported.
///
/// It allocates only when built, and its results do not depend on how the input is cut up.
pub struct HitFinder {
    inputs: Vec<DelayLine>,
    clock: Clock,
    network: Box<HitNetwork>,
    is_prompt: bool,
    triggers: [Trigger; 3],
}

impl HitFinder {
    /// Takes the rates and channel counts that a [`Separator`](crate::Separator) does.
    pub fn new(sample_rate: f32, channels: usize) -> Result<Self, Error> {
        check_format(sample_rate, channels)?;
        let geometry = Geometry::live(sample_rate);
        Ok(Self {
            inputs: vec![DelayLine::new(geometry.analysis.len()); channels],
            clock: Clock::new(&geometry),
            network: Box::new(HitNetwork::new(&geometry, channels)),
            is_prompt: false,
            triggers: [Trigger::READY; 3],
        })
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. If it
    /// `is_prompt` it then answers in about 10 ms, or up to 45 where it is in doubt. Otherwise it
    /// answers more surely, in 80.
    pub fn reset_at(&mut self, position: i64, is_prompt: bool) {
        self.clock.start(position);
        self.network.reset();
        (self.is_prompt, self.triggers) = (is_prompt, [Trigger::READY; 3]);
    }

    /// The samples by which a hit is usually found after its attack.
    pub fn delay(&self) -> usize {
        (self.clock.hop as f32 * self.rules().delay_frames) as usize
    }

    fn rules(&self) -> Rules {
        if self.is_prompt { PROMPT } else { PATIENT }
    }

    /// Takes a block, one slice a channel, and calls `found` for each hit in turn.
    ///
    /// # Panics
    /// If `input` has too few channels, or a later channel is shorter than the first.
    pub fn process(&mut self, input: &[impl AsRef<[f32]>], mut found: impl FnMut(Stroke)) {
        let (total, mut offset) = (input[0].as_ref().len(), 0);
        while offset < total {
            let len = self.clock.missing().min(total - offset);
            for (channel, line) in self.inputs.iter_mut().enumerate() {
                record(&input[channel].as_ref()[offset..][..len], line);
            }
            offset += len;
            self.clock.advance(len);
            if self.clock.wrap() {
                let source = Source::new(&self.inputs, &self.clock);
                let rules = self.rules();
                let readings = self.network.read(source, self.is_prompt).unwrap_or_default();
                for (drum, (chance, level_db)) in Drum::ALL.into_iter().zip(readings) {
                    if self.triggers[drum as usize].fires(chance, &rules, drum) {
                        found(Stroke { offset, drum, level_db });
                    }
                }
            }
        }
    }
}

/// Turns one drum's probabilities into hits.
#[derive(Clone, Copy)]
struct Trigger {
    /// The frames since its last hit, and whether the probability has fallen since.
    age: usize,
    has_fallen: bool,
    last_chance: f32,
}

impl Trigger {
    const READY: Self = Self { age: DEAF_FRAMES, has_fallen: true, last_chance: 0.0 };

    fn fires(&mut self, chance: f32, rules: &Rules, drum: Drum) -> bool {
        let (likely, sure) = (rules.likely[drum as usize], rules.sure[drum as usize]);
        let is_likely = chance > likely && (chance > sure || self.last_chance > likely);
        let fires = is_likely && self.has_fallen && self.age >= DEAF_FRAMES;
        self.age = if fires { 0 } else { DEAF_FRAMES.min(self.age + 1) };
        self.has_fallen = !fires && (self.has_fallen || chance < UNLIKELY);
        self.last_chance = chance;
        fires
    }
}
