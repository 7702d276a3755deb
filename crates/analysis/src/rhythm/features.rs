//! The rhythm network's input, every 20 ms: levels, attacks, new notes and changes of harmony.

use std::collections::VecDeque;
use std::ops::Range;

use trisect_dsp::fast_math::ln;
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::{largest, refill};

use super::novelty::{BANDS, Frame};
use crate::features::front_end::{Framer, HOP, RATE, middle};
use crate::theory::hz_to_midi;

pub const EVERY_HOPS: usize = 2;
/// Levels and rises of the mix's bands, summed in pairs; then the percussive rises, in fours.
const ATTACKS: usize = BANDS + BANDS / 4;
const REGISTERS: usize = 4;
/// Harmony is compared over this many frames before and after, in the bass and in the treble.
const SPANS: [usize; 4] = [10, 22, 50, 100];
pub const INPUTS: usize = ATTACKS + REGISTERS + 2 * SPANS.len();

const WINDOW: usize = 2048;
const NOTES: Range<usize> = 33..97;
const LOWEST_TREBLE: usize = 55;
/// Bands and notes are compressed as ln(1 + this × magnitude / the running peak).
const BAND_GAIN: f32 = 200.0;
const NOTE_GAIN: f32 = 40.0;
const PEAK_KEEP: f32 = 0.996;
/// A note is new if it is stronger than this many frames ago.
const NOTE_LAG: usize = 3;

type Notes = [f32; NOTES.end - NOTES.start];

#[derive(Clone, Copy)]
struct Tonal {
    /// How much the notes of each register have risen.
    rises: [f32; REGISTERS],
    chroma: [[f32; 12]; 2],
}

pub struct Features {
    framer: Framer,
    spectrum: HannSpectrum,
    /// Each FFT bin that lies within `NOTES`, with its note's index in that range.
    notes_of_bins: Vec<(usize, usize)>,
    peak: f32,
    recent_notes: VecDeque<Notes>,
    /// The log bands of the mix and of its percussive part in the last two hops.
    recent_bands: [[[f32; BANDS]; 2]; 2],
    hops: usize,
    attacks: VecDeque<[f32; ATTACKS]>,
    tonal: VecDeque<Tonal>,
    /// Prefix sums of the chroma over frames.
    sums: Vec<[[f64; 12]; 2]>,
    inputs: Vec<[f32; INPUTS]>,
}

impl Features {
    /// With room for this many frames of 20 ms.
    pub fn new(frames: usize) -> Self {
        let note = |bin: usize| hz_to_midi(bin as f32 * RATE / WINDOW as f32).round() as usize;
        let bins = (1..WINDOW / 2).filter(|&bin| NOTES.contains(&note(bin)));
        Self {
            framer: Framer::new(7),
            spectrum: HannSpectrum::new(WINDOW),
            notes_of_bins: bins.map(|bin| (bin, note(bin) - NOTES.start)).collect(),
            peak: 0.0,
            recent_notes: vec![[0.0; _]; NOTE_LAG].into(),
            recent_bands: [[[0.0; BANDS]; 2]; 2],
            hops: 0,
            attacks: VecDeque::with_capacity(frames),
            tonal: VecDeque::with_capacity(frames),
            sums: Vec::with_capacity(frames + 1),
            inputs: Vec::with_capacity(frames),
        }
    }

    pub fn forget(&mut self, frames: usize) {
        self.attacks.drain(..frames);
        self.tonal.drain(..frames);
    }

    pub fn push_notes(&mut self, hop: &[f32; HOP]) {
        if !self.framer.push(hop, EVERY_HOPS as i64) {
            return;
        }
        self.spectrum.transform_only(middle(self.framer.frame(), WINDOW));
        let mut powers: Notes = [0.0; _];
        for &(bin, note) in &self.notes_of_bins {
            powers[note] = powers[note].max(self.spectrum.bins.get(bin).norm_sqr());
        }
        self.peak = largest(powers).sqrt().max(PEAK_KEEP * self.peak).max(1e-5);
        let notes = powers.map(|power| ln(1.0 + NOTE_GAIN * power.sqrt() / self.peak));
        let earlier = self.recent_notes.pop_front().unwrap_or(notes);
        self.recent_notes.push_back(notes);
        let mut tonal = Tonal { rises: [0.0; REGISTERS], chroma: [[0.0; 12]; 2] };
        for (index, (now, then)) in notes.into_iter().zip(earlier).enumerate() {
            tonal.rises[index * REGISTERS / notes.len()] += 0.2 * (now - then).max(0.0);
            let note = NOTES.start + index;
            tonal.chroma[usize::from(note >= LOWEST_TREBLE)][note % 12] += now * now;
        }
        self.tonal.push_back(tonal);
    }

    pub fn push_bands(&mut self, frame: &Frame) {
        if self.hops.is_multiple_of(EVERY_HOPS) {
            self.attacks.push_back([0.0; ATTACKS]);
        }
        self.hops += 1;
        let Some(row) = self.attacks.back_mut() else { return };
        let logs = [frame.bands, frame.percussive]
            .map(|bands| bands.map(|band| ln(1.0 + BAND_GAIN * band / frame.peak)));
        let [last, before] = self.recent_bands;
        let rise = |signal: usize, band: usize| {
            (logs[signal][band] - last[signal][band].max(before[signal][band])).max(0.0)
        };
        for band in 0..BANDS {
            row[band / 2] += 0.1 * logs[0][band];
            row[(BANDS + band) / 2] += 0.5 * rise(0, band);
            row[BANDS + band / 4] += 0.25 * rise(1, band);
        }
        self.recent_bands = [logs, last];
    }

    /// A row for each complete frame, up to `most`.
    pub fn inputs(&mut self, most: usize) -> &[[f32; INPUTS]] {
        let len = most.min(self.attacks.len()).min(self.tonal.len());
        let sums = refill(&mut self.sums, std::iter::repeat_n([[0.0; 12]; 2], len + 1));
        for (frame, tonal) in self.tonal.iter().take(len).enumerate() {
            sums[frame + 1] = sums[frame];
            let totals = sums[frame + 1].as_flattened_mut().iter_mut();
            totals.zip(tonal.chroma.as_flattened()).for_each(|(sum, &new)| *sum += f64::from(new));
        }
        let shape = |frames: Range<usize>, part: usize| {
            let sum =
                |class: usize| sums[frames.end][part][class] - sums[frames.start][part][class];
            let classes: [f32; 12] = std::array::from_fn(|class| sum(class) as f32);
            // The offset gives near silence a flat chroma, so that it shows no change of harmony.
            let (mean, offset) = (classes.iter().sum::<f32>() / 12.0, 0.05 * frames.len() as f32);
            classes.map(|class| class - 0.7 * mean + offset + 1e-6)
        };
        let row = |frame: usize| {
            let mut row = [0.0; INPUTS];
            row[..ATTACKS].copy_from_slice(&self.attacks[frame]);
            row[ATTACKS..][..REGISTERS].copy_from_slice(&self.tonal[frame].rises);
            for (index, change) in row[ATTACKS + REGISTERS..].iter_mut().enumerate() {
                let (span, part) = (SPANS[index / 2], index % 2);
                let before = shape(frame.saturating_sub(span)..frame, part);
                *change = 2.0 * (1.0 - cosine(&before, &shape(frame..len.min(frame + span), part)));
            }
            row
        };
        refill(&mut self.inputs, (0..len).map(row))
    }
}

fn cosine(a: &[f32; 12], b: &[f32; 12]) -> f32 {
    let dot = |a: &[f32; 12], b: &[f32; 12]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    dot(a, b) / (dot(a, a).sqrt() * dot(b, b).sqrt()).max(1e-30)
}
