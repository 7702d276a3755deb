//! Finds kicks, snares and cymbals as they are played, alone or in a mix.
//!
//! Drum Focus takes the drums out of each of Live's frames, the Kit split's factorisation explains
//! them, and a small network reads the hits from that.

use pulp::{Simd, WithSimd};
use trisect_dsp::dense::Weights;
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::simd::{Aligned, Isa};
use trisect_dsp::stft::Stft;

use crate::drums::Drums;
use crate::geometry::Geometry;
use crate::kit::HIDDEN;
use crate::kit::ears::{Ears, learned_templates};
use crate::network::Recurrent;
use crate::separator::{check_format, cleaned};
use crate::{Error, focus};

/// How many frames after its attack a hit is reported, when that may wait and when it may not.
const PATIENT_FRAMES: f32 = 10.0;
const PROMPT_FRAMES: f32 = 1.5;
/// The chance at which each drum is reported, and under which the next hit may begin. The start of
/// a deep snare is much like a kick's.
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
    stft: Stft,
    channels: usize,
    hop: usize,
    isa: Isa,
    drums: Drums,
    energies: Aligned,
    pub(crate) ears: Ears,
    pub(crate) network: Recurrent,
    is_prompt: bool,
    /// For each drum, the frames since its last hit, and whether its chance has fallen since.
    ages: [(usize, bool); 3],
}

impl HitFinder {
    /// Takes the rates and channel counts that a [`Separator`](crate::Separator) does.
    pub fn new(sample_rate: f32, channels: usize) -> Result<Self, Error> {
        check_format(sample_rate, channels)?;
        let geometry = Geometry::live(sample_rate);
        let ears = Ears::new(&geometry, learned_templates());
        Ok(Self {
            stft: geometry.stft(channels),
            channels,
            hop: geometry.hop,
            isa: Isa::best(),
            drums: Drums::new(&focus::model::LIVE, &geometry),
            energies: Aligned::zeros(geometry.bins()),
            network: Recurrent::new(
                &mut Weights::new(weights!("hits")),
                [ears.inputs.len(), HIDDEN, 12],
            ),
            ears,
            is_prompt: false,
            ages: [(DEAF_FRAMES, true); 3],
        })
    }

    /// Forgets all audio, and takes the next sample to be at `position` on a timeline. If it
    /// `is_prompt` it then answers in about 10 ms, and otherwise more surely in 60.
    pub fn reset_at(&mut self, position: i64, is_prompt: bool) {
        self.stft.reset();
        self.stft.align(position);
        self.drums.reset();
        self.ears.loudness.reset();
        (self.is_prompt, self.ages) = (is_prompt, [(DEAF_FRAMES, true); 3]);
    }

    /// The samples by which a hit is usually found after its attack.
    pub fn delay(&self) -> usize {
        (self.hop as f32 * if self.is_prompt { PROMPT_FRAMES } else { PATIENT_FRAMES }) as usize
    }

    /// Takes a block, one slice a channel, and calls `found` for each hit in turn.
    ///
    /// # Panics
    /// If `input` has too few channels, or a later channel is shorter than the first.
    pub fn process(&mut self, input: &[impl AsRef<[f32]>], mut found: impl FnMut(Stroke)) {
        let (total, mut offset) = (input[0].as_ref().len(), 0);
        while offset < total {
            let len = self.stft.missing().min(total - offset);
            for (channel, samples) in input[..self.channels].iter().enumerate() {
                cleaned(&samples.as_ref()[offset..], self.stft.inlet(channel, len));
            }
            offset += len;
            if self.stft.advance(len) {
                let readings = self.isa.run(Listen(self));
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
}

/// The kernel that gives each drum's chance and level in a frame.
struct Listen<'a>(&'a mut HitFinder);

impl WithSimd for Listen<'_> {
    type Output = [(f32, f32); 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let HitFinder { stft, channels, drums, energies, ears, network, is_prompt, .. } = self.0;
        drums.observe(simd, &stft.spectra(0..*channels));
        let bins = drums.shares.iter().zip(drums.medians.along_time.centre());
        for (energy, (share, magnitude)) in energies.iter_mut().zip(bins) {
            // Some of the rest stays in, so that a kit is not lost where Drum Focus is unsure.
            *energy = ((0.1 + 0.9 * share) * magnitude * ears.loudness.scale).powi(2);
        }
        if ears.loudness.is_fresh() {
            network.reset();
        }
        ears.push(simd, energies);
        let outputs = &network.step(simd, &ears.inputs)[if *is_prompt { 0 } else { 6 }..];
        if ears.loudness.is_fresh() {
            return [(0.0, 0.0); 3];
        }
        // A full-scale sine has an energy of one eighth.
        let level_db = 10.0 * (8.0 * ears.loudness.level()).log10();
        [0, 1, 2].map(|drum| (sigmoid(outputs[drum]), level_db + LEVEL_STEP_DB * outputs[3 + drum]))
    }
}
