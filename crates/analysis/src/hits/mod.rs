//! Finds kicks, snares and cymbals as they are played, alone or in a mix.
//!
//! A small recurrent network reads the hits from the bands of Live's frames. Those are at the input's
//! own rate, because cymbals lie above 8 kHz.

mod downmix;
mod features;
mod network;

use trisect_dsp::delay::DelayLine;
use trisect_dsp::stft::{Clock, Framing, Source, record};

use self::downmix::Downmix;
use self::network::HitNetwork;
use crate::features::front_end::Pair;

/// Hysteresis: a drum can be reported again once its probability has fallen under this.
const UNLIKELY: f32 = 0.25;
/// No drum is struck twice within this many frames.
const REFRACTORY_FRAMES: usize = 7;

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
        ["kick", "snare", "cymbals"][self as usize]
    }

    /// Its key in General MIDI. That of the cymbals is the closed hi-hat's.
    pub const fn key(self) -> u8 {
        [36, 38, 42][self as usize]
    }
}

/// A hit, as it is found.
pub(crate) struct Stroke {
    /// The samples of the block that had passed by then.
    pub offset: usize,
    /// How many samples before that the attack usually was.
    pub delay: usize,
    pub drum: Drum,
    /// The drum's level just after the attack, against a full-scale sine.
    pub level_db: f32,
}

/// Finds the drum hits in a stream. Toms and hand drums are not reported.
///
/// It allocates only when built, and its results do not depend on how the input is cut up.
pub(crate) struct HitFinder {
    downmix: Downmix,
    /// Up to a hop of the downmix, on its way to `input`.
    mono: Vec<f32>,
    input: [DelayLine; 1],
    clock: Clock,
    pub network: Box<HitNetwork>,
    is_prompt: bool,
    triggers: [Trigger; 3],
}

impl HitFinder {
    pub fn new(sample_rate: f32) -> Self {
        let framing = Framing::live(sample_rate);
        Self {
            downmix: Downmix::new(sample_rate),
            mono: vec![0.0; framing.hop],
            input: [DelayLine::new(framing.analysis.len())],
            clock: Clock::new(&framing),
            network: Box::new(HitNetwork::new(&framing)),
            is_prompt: false,
            triggers: [Trigger::READY; 3],
        }
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. If it
    /// `is_prompt` it then answers in about 10 ms, or up to 45 where it is unsure. Otherwise it
    /// answers more surely, in 80.
    pub fn reset_at(&mut self, position: i64, is_prompt: bool) {
        self.downmix.agreement = 0.0;
        self.clock.start(position);
        self.network.reset();
        (self.is_prompt, self.triggers) = (is_prompt, [Trigger::READY; 3]);
    }

    /// Takes a block, and calls `found` for each hit in turn.
    pub fn process(&mut self, block: &[Pair], mut found: impl FnMut(Stroke)) {
        let (rules, mut offset) = (if self.is_prompt { PROMPT } else { PATIENT }, 0);
        let delay = (self.clock.hop as f32 * rules.delay_frames) as usize;
        while offset < block.len() {
            let mono = &mut self.mono[..self.clock.missing().min(block.len() - offset)];
            mono.iter_mut()
                .zip(&block[offset..])
                .for_each(|(to, &pair)| *to = self.downmix.push(pair));
            record(mono, &mut self.input[0]);
            offset += mono.len();
            self.clock.advance(mono.len());
            if self.clock.wrap() {
                let readings =
                    self.network.read(Source::new(&self.input, &self.clock), self.is_prompt);
                for (drum, (probability, level_db)) in
                    Drum::ALL.into_iter().zip(readings.unwrap_or_default())
                {
                    if self.triggers[drum as usize].fires(probability, &rules, drum) {
                        found(Stroke { offset, delay, drum, level_db });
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
    last_probability: f32,
}

impl Trigger {
    const READY: Self = Self { age: REFRACTORY_FRAMES, has_fallen: true, last_probability: 0.0 };

    fn fires(&mut self, probability: f32, rules: &Rules, drum: Drum) -> bool {
        let (likely, sure) = (rules.likely[drum as usize], rules.sure[drum as usize]);
        let is_likely =
            probability > likely && (probability > sure || self.last_probability > likely);
        let fires = is_likely && self.has_fallen && self.age >= REFRACTORY_FRAMES;
        self.age = if fires { 0 } else { REFRACTORY_FRAMES.min(self.age + 1) };
        self.has_fallen = !fires && (self.has_fallen || probability < UNLIKELY);
        self.last_probability = probability;
        fires
    }
}
