//! The parameters that choose and steer the split, and each part's EQ, pan and width.

use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use nice_plug::prelude::*;
use trisect_separation::Settings;

use super::bands::{BANDS, Band, Shape};
use super::choices::SplitChoice;
use super::units;

pub const PART_NAMES: [&str; 3] = SplitChoice::Shape.labels();

#[derive(Params)]
pub struct Shaping {
    #[id = "balance"]
    pub balance: FloatParam,
    #[id = "separation_tilt"]
    pub tilt: FloatParam,
    #[id = "low_limit"]
    pub low_limit: FloatParam,
    #[nested(id_prefix = "harmonic", group = "Harmonic Tone")]
    harmonic: Tone,
    #[nested(id_prefix = "percussive", group = "Percussive Tone")]
    percussive: Tone,
    #[nested(id_prefix = "residual", group = "Residual Tone")]
    residual: Tone,
    /// Does nothing. It holds a place, since some hosts know a parameter by that.
    #[id = "original_sound"]
    unused: BoolParam,
    #[id = "split"]
    pub split: EnumParam<SplitChoice>,
    tone_edits: Arc<AtomicUsize>,
}

#[derive(Params)]
pub struct Tone {
    #[id = "pan"]
    pub pan: FloatParam,
    #[id = "width"]
    pub width: FloatParam,
    #[nested(id_prefix = "low_cut")]
    low_cut: Place,
    #[nested(id_prefix = "low_shelf")]
    low_shelf: Lift,
    #[nested(id_prefix = "bell_1")]
    bell_1: Lift,
    #[nested(id_prefix = "bell_2")]
    bell_2: Lift,
    #[nested(id_prefix = "high_shelf")]
    high_shelf: Lift,
    #[nested(id_prefix = "high_cut")]
    high_cut: Place,
}

#[derive(Params)]
struct Place {
    #[id = "frequency"]
    frequency: FloatParam,
    #[id = "q"]
    q: FloatParam,
}

#[derive(Params)]
struct Lift {
    #[id = "gain"]
    gain: FloatParam,
    #[nested]
    place: Place,
}

/// The knobs of one band. A cut has no gain.
#[derive(Clone, Copy)]
pub struct BandKnobs<'a> {
    pub shape: Shape,
    pub frequency: &'a FloatParam,
    pub gain: Option<&'a FloatParam>,
    pub q: &'a FloatParam,
}

impl<'a> BandKnobs<'a> {
    pub fn all(self) -> impl Iterator<Item = &'a FloatParam> {
        [self.frequency].into_iter().chain(self.gain).chain([self.q])
    }

    pub fn band(self) -> Band {
        let gain_db = self.gain.map_or(0.0, FloatParam::value);
        Band { shape: self.shape, hz: self.frequency.value(), gain_db, q: self.q.value() }
    }
}

impl Shaping {
    pub fn new() -> Self {
        let tone_edits = Arc::default();
        let [harmonic, percussive, residual] = PART_NAMES.map(|part| Tone::new(part, &tone_edits));
        Self {
            balance: units::decibels("Balance", *Settings::BALANCE_DB.end()),
            tilt: units::tilt("Separation Tilt", Settings::TILT),
            low_limit: units::limit("Low Limit", Settings::LOW_LIMIT_HZ),
            harmonic,
            percussive,
            residual,
            unused: BoolParam::new("Unused 1", false).non_automatable().hide(),
            split: EnumParam::new("Split", SplitChoice::Shape),
            tone_edits,
        }
    }

    /// Counts the changes to every knob of the tones, which are too many to read in each block.
    pub fn tone_edits(&self) -> usize {
        self.tone_edits.load(Acquire)
    }

    /// In the order of `Part::ALL`.
    pub fn tones(&self) -> [&Tone; 3] {
        [&self.harmonic, &self.percussive, &self.residual]
    }

    pub fn steering_knobs(&self) -> [&FloatParam; 3] {
        [&self.balance, &self.tilt, &self.low_limit]
    }
}

impl Tone {
    fn new(part: &str, edits: &Arc<AtomicUsize>) -> Self {
        let counted = |knob: FloatParam| {
            let edits = edits.clone();
            knob.with_callback(Arc::new(move |_| _ = edits.fetch_add(1, Release)))
        };
        let place = |index: usize| {
            let (name, shape, hz) = BANDS[index];
            let (q, range) = match shape {
                Shape::Bell => (1.0, 0.1..=18.0),
                Shape::LowShelf | Shape::HighShelf => (FRAC_1_SQRT_2, 0.3..=1.5),
                Shape::LowCut | Shape::HighCut => (FRAC_1_SQRT_2, 0.3..=6.0),
            };
            Place {
                frequency: counted(units::band_frequency(
                    &format!("{part} {name} Frequency"),
                    shape,
                    hz,
                )),
                q: counted(units::quality(&format!("{part} {name} Q"), q, range)),
            }
        };
        let lift = |index: usize| Lift {
            gain: counted(units::decibels(
                &format!("{part} {} Gain", BANDS[index].0),
                super::bands::MOST_GAIN_DB,
            )),
            place: place(index),
        };
        Self {
            pan: counted(units::pan(&format!("{part} Pan"))),
            width: counted(units::percent(&format!("{part} Width"), 100.0, 200.0)),
            low_cut: place(0),
            low_shelf: lift(1),
            bell_1: lift(2),
            bell_2: lift(3),
            high_shelf: lift(4),
            high_cut: place(5),
        }
    }

    /// In the order of `BANDS`.
    pub fn bands(&self) -> [BandKnobs<'_>; 6] {
        let lifts = [&self.low_shelf, &self.bell_1, &self.bell_2, &self.high_shelf];
        std::array::from_fn(|index| {
            let lift = lifts.get(index.wrapping_sub(1));
            let cut = if index == 0 { &self.low_cut } else { &self.high_cut };
            let Place { frequency, q } = lift.map_or(cut, |lift| &lift.place);
            BandKnobs { shape: BANDS[index].1, frequency, gain: lift.map(|lift| &lift.gain), q }
        })
    }

    pub fn knobs(&self) -> impl Iterator<Item = &FloatParam> {
        [&self.pan, &self.width]
            .into_iter()
            .chain(self.bands().into_iter().flat_map(BandKnobs::all))
    }
}
