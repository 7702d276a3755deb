//! Follows chords with templates, and holds each until another has fitted better for long enough.
//!
//! It is unreliable on a full mix, but detects a clean change in half the network's time.

use trisect_dsp::numbers::{best, dot, largest, unit};

use crate::features::peaks::{PHASE_STEP, Peak, PeakFinder};
use crate::harmony::{Chroma, template};
use crate::{Chord, Quality};

const WINDOW: usize = 3072;
/// The chords that it knows, and what each pays in every frame for being unusual.
const QUALITIES: [(Quality, f32); 8] = [
    (Quality::Major, 0.0),
    (Quality::Minor, 0.0),
    (Quality::Seventh, 0.035),
    (Quality::MajorSeventh, 0.05),
    (Quality::MinorSeventh, 0.05),
    (Quality::Diminished, 0.06),
    (Quality::Sus4, 0.08),
    (Quality::Power, 0.05),
];
const CHORDS: usize = 12 * QUALITIES.len();
/// A chord's fit in a frame is its template's cosine with the treble, and this much of its root's
/// strength in the bass.
const BASS_WEIGHT: f32 = 0.12;
/// "No chord" fits this well, and better where a sound has died away.
const NO_CHORD_FIT: f32 = 0.55;
/// Hysteresis: a new chord needs this cumulative lead in fit, built over at least this many frames.
const CHANGE_COST: f32 = 0.45;
const LEAST_FRAMES: usize = 3;
/// A sound has died away under `FAINT` times the recent level, whose decay factor is `LEVEL_KEEP`.
const FAINT: f32 = 0.04;
const LEVEL_KEEP: f32 = 0.99;

pub struct Change {
    pub chord: Option<Chord>,
    /// How well it fits the newest frame. A clean chord has about one.
    pub fit: f32,
    /// The amplitude of that frame.
    pub level: f32,
    /// The frames for which it has been ahead.
    frames: usize,
}

impl Change {
    /// The samples since the chord began, if the frames are so many apart. It fits better from when
    /// it fills a third of the window.
    pub fn age(&self, frame_step: usize) -> usize {
        self.frames * frame_step + WINDOW / 3
    }
}

pub struct Templates {
    finder: PeakFinder,
    peaks: Vec<Peak>,
    templates: Vec<(Chord, [f32; 12], f32)>,
    level: f32,
    /// For each chord, then no chord: its cumulative lead over `playing`, and over how many frames.
    leads: [(f32, usize); CHORDS + 1],
    playing: usize,
}

impl Templates {
    pub fn new() -> Self {
        let finder = PeakFinder::new(WINDOW, 2500.0);
        let chord = |root, (quality, cost)| {
            let chord = Chord { root, quality, bass: 0 };
            (chord, unit(template(chord, 6, 0.2)), cost)
        };
        Self {
            peaks: finder.peak_buffer(),
            finder,
            templates: (0..12).flat_map(|root| QUALITIES.map(|kind| chord(root, kind))).collect(),
            level: 0.0,
            leads: [(0.0, 0); CHORDS + 1],
            playing: CHORDS,
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        (self.level, self.leads, self.playing) = (0.0, [(0.0, 0); CHORDS + 1], CHORDS);
    }

    /// Takes the newest samples, about every 25 ms.
    pub fn push(&mut self, samples: &[f32]) -> Option<Change> {
        self.finder.find(&samples[samples.len() - WINDOW - PHASE_STEP..], &mut self.peaks);
        let level = self.peaks.iter().map(|peak| peak.amplitude.powi(2)).sum::<f32>().sqrt();
        let fits = self.fits(level);
        for ((lead, frames), fit) in self.leads.iter_mut().zip(fits) {
            *lead = (*lead + fit - fits[self.playing]).max(0.0);
            *frames = if *lead > 0.0 { *frames + 1 } else { 0 };
        }
        let leader = best(self.leads.iter().map(|lead| lead.0));
        let (lead, frames) = self.leads[leader];
        (lead > CHANGE_COST && frames >= LEAST_FRAMES).then(|| {
            (self.leads, self.playing) = ([(0.0, 0); CHORDS + 1], leader);
            let chord = self.templates.get(leader).map(|template| template.0);
            Change { chord, fit: fits[leader], level, frames }
        })
    }

    fn fits(&mut self, level: f32) -> [f32; CHORDS + 1] {
        self.level = if level > 0.0 { level.max(LEVEL_KEEP * self.level) } else { 0.0 };
        let is_clear = largest(self.peaks.iter().map(|peak| peak.prominence)) > 6.0;
        let chroma = Chroma::new(&self.peaks, 1.0, 0.0);
        let (treble, is_audible) = (unit(chroma.treble), is_clear && level > FAINT * self.level);
        std::array::from_fn(|index| match self.templates.get(index) {
            Some((chord, template, cost)) if is_audible => {
                dot(template, &treble) + BASS_WEIGHT * chroma.bass[usize::from(chord.root)] - cost
            }
            Some(_) => 0.0,
            None => NO_CHORD_FIT,
        })
    }
}
