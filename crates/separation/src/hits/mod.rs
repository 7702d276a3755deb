//! Finds kicks, snares and cymbals as they are played, alone or in a mix.
//!
//! A small recurrent network reads the hits from the bands of Live's frames.

mod features;
pub(crate) mod network;
mod older;

use trisect_dsp::delay::DelayLine;

use self::network::HitNetwork;
use self::older::OlderDetector;
use crate::error::check_format;
use crate::front_end::{Source, record};
use crate::geometry::Geometry;
use crate::schedule::Clock;
use crate::{Error, SoundVersion};

/// Hysteresis: a drum can be reported again once its probability has fallen under this.
const UNLIKELY: f32 = 0.25;
/// No drum is struck twice within this many frames.
const DEAF_FRAMES: usize = 7;
/// The networks give a hit's level in these steps, against the running level.
const LEVEL_STEP_DB: f32 = 10.0;

/// For each drum: the probability that it has just been struck, and its level in dB.
type Readings = [(f32, f32); 3];

/// How a detector's readings become hits.
struct Rules {
    /// How long after its attack a hit is usually reported.
    delay_frames: f32,
    /// The probability at which each drum is reported.
    likely: [f32; 3],
    /// Under this one, the drum must have been likely in the frame before too.
    sure: [f32; 3],
}

/// One sound version's way to judge a frame.
trait Detector: Send + Sync {
    fn rules(&self, is_prompt: bool) -> Rules;

    /// Forgets all audio.
    fn reset(&mut self);

    /// `None` in a long silence.
    fn read(&mut self, source: Source, is_prompt: bool) -> Option<Readings>;
}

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
    detector: Box<dyn Detector>,
    is_prompt: bool,
    triggers: [Trigger; 3],
}

impl HitFinder {
    /// Takes the rates and channel counts that a [`Separator`](crate::Separator) does.
    pub fn new(sample_rate: f32, channels: usize) -> Result<Self, Error> {
        Self::of_version(SoundVersion::default(), sample_rate, channels)
    }

    /// For Trisect's own plugin, whose older projects keep their notes. It is not promised.
    #[doc(hidden)]
    pub fn of_version(
        version: SoundVersion,
        sample_rate: f32,
        channels: usize,
    ) -> Result<Self, Error> {
        check_format(sample_rate, channels)?;
        let geometry = Geometry::live(sample_rate);
        Ok(Self {
            inputs: vec![DelayLine::new(geometry.analysis.len()); channels],
            clock: Clock::new(&geometry),
            detector: match version < SoundVersion::V3 {
                true => Box::new(OlderDetector::new(&geometry, channels)),
                false => Box::new(HitNetwork::new(&geometry, channels)),
            },
            is_prompt: false,
            triggers: [Trigger::READY; 3],
        })
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. If it
    /// `is_prompt` it then answers in about 10 ms, or up to 45 where it is in doubt. Otherwise it
    /// answers more surely, in 80.
    pub fn reset_at(&mut self, position: i64, is_prompt: bool) {
        self.clock.start(position);
        self.detector.reset();
        (self.is_prompt, self.triggers) = (is_prompt, [Trigger::READY; 3]);
    }

    /// The samples by which a hit is usually found after its attack.
    pub fn delay(&self) -> usize {
        (self.clock.hop as f32 * self.detector.rules(self.is_prompt).delay_frames) as usize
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
                let rules = self.detector.rules(self.is_prompt);
                let readings = self.detector.read(source, self.is_prompt).unwrap_or_default();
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
