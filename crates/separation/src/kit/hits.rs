//! Finds kicks, snares and cymbals as they are played, alone or in a mix.
//!
//! Drum Focus takes the drums out of each of Live's frames, the Kit split's factorisation explains
//! them, and a small network reads the hits from that.

use pulp::Simd;
use trisect_dsp::delay::DelayLine;
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::vectorize;
use trisect_nn::{Input, Recurrent, Weights, weight_file};

use super::features::{KitFeatures, learned_templates};
use crate::Error;
use crate::drums::Drums;
use crate::error::check_format;
use crate::front_end::{Source, record};
use crate::geometry::Geometry;
use crate::schedule::Clock;

/// How many frames after its attack a hit is reported, when that may wait and when it may not.
const PATIENT_FRAMES: f32 = 10.0;
const PROMPT_FRAMES: f32 = 1.5;
/// Hysteresis: the probability at which each drum is reported, and that under which it re-arms. The
/// start of a deep snare is much like a kick's.
const LIKELY: [f32; 3] = [0.6, 0.45, 0.4];
const UNLIKELY: f32 = 0.25;
/// No drum is struck twice within this many frames.
const DEAF_FRAMES: usize = 7;
/// The network gives a hit's level in these steps, against the running level.
const LEVEL_STEP_DB: f32 = 10.0;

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
    memory: MedianMemory,
    drums: Drums,
    /// For each bin, the drums' share and then their energy.
    bins: Aligned,
    pub(crate) features: KitFeatures,
    pub(crate) network: Recurrent,
    is_prompt: bool,
    /// For each drum, the frames since its last hit, and whether its chance has fallen since.
    ages: [(usize, bool); 3],
}

impl HitFinder {
    /// Takes the rates and channel counts that a [`Separator`](crate::Separator) does.
    pub fn new(sample_rate: f32, channels: usize) -> Result<Self, Error> {
        check_format(sample_rate, channels)?;
        let (geometry, mut memory) = (Geometry::live(sample_rate), MedianMemory::default());
        let drums = Drums::new(&geometry, channels, &mut memory);
        memory.allocate();
        Ok(Self {
            inputs: vec![DelayLine::new(geometry.analysis.len()); channels],
            clock: Clock::new(&geometry),
            drums,
            memory,
            bins: Aligned::zeros(geometry.bins()),
            features: KitFeatures::new(&geometry, learned_templates()),
            network: Recurrent::new(&mut Weights::new(weight_file!("v2/hits.bf16"))),
            is_prompt: false,
            ages: [(DEAF_FRAMES, true); 3],
        })
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. If it
    /// `is_prompt` it then answers in about 10 ms, and otherwise more surely in 60.
    pub fn reset_at(&mut self, position: i64, is_prompt: bool) {
        self.clock.start(position);
        self.drums.reset();
        self.features.loudness.reset();
        (self.is_prompt, self.ages) = (is_prompt, [(DEAF_FRAMES, true); 3]);
    }

    /// The samples by which a hit is usually found after its attack.
    pub fn delay(&self) -> usize {
        (self.clock.hop as f32 * if self.is_prompt { PROMPT_FRAMES } else { PATIENT_FRAMES })
            as usize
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
                let readings = self.read_frame();
                for (drum, (chance, level_db)) in Drum::ALL.into_iter().zip(readings) {
                    if self.is_struck(drum, chance) {
                        found(Stroke { offset, drum, level_db });
                    }
                }
            }
        }
    }

    fn is_struck(&mut self, drum: Drum, chance: f32) -> bool {
        let (age, has_fallen) = &mut self.ages[drum as usize];
        let is_struck = *age >= DEAF_FRAMES && *has_fallen && chance > LIKELY[drum as usize];
        *age = if is_struck { 0 } else { DEAF_FRAMES.min(*age + 1) };
        *has_fallen = !is_struck && (*has_fallen || chance < UNLIKELY);
        is_struck
    }

    /// Each drum's chance and level in the frame just completed.
    fn read_frame(&mut self) -> [(f32, f32); 3] {
        let (work, source) = (&mut Work::all(), Source::new(&self.inputs, &self.clock));
        self.drums.begin(self.drums.geometry.audible_bins());
        self.drums.estimate(work, source, &mut self.memory, &mut self.bins);
        if self.features.loudness.is_fresh() {
            self.network.gru.reset();
        }
        vectorize!(|simd| self.describe(simd));
        self.network.step(work, &[Input::row(&self.features.inputs)]);
        self.drums.prepare(work, &mut self.memory);
        if self.features.loudness.is_fresh() {
            return [(0.0, 0.0); 3];
        }
        // A full-scale sine has an energy of one eighth.
        let level_db = 10.0 * (8.0 * self.features.loudness.level()).log10();
        let outputs = &self.network.outputs()[if self.is_prompt { 0 } else { 6 }..];
        [0, 1, 2].map(|drum| (sigmoid(outputs[drum]), level_db + LEVEL_STEP_DB * outputs[3 + drum]))
    }

    #[inline(always)]
    fn describe<S: Simd>(&mut self, simd: S) {
        let scale = self.features.loudness.scale;
        for (bin, magnitude) in self.bins.iter_mut().zip(self.drums.medians.around_due(0)) {
            // Some of the other sounds stay in, so that a kit is not lost where Drum Focus is unsure.
            *bin = ((0.1 + 0.9 * *bin) * magnitude * scale).powi(2);
        }
        self.features.push(simd, &self.bins);
    }
}
