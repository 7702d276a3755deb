//! Turns the three parts' samples into columns of the spectrogram.
//!
//! It measures the parts at the output, so the picture follows masks, tone, gains and mutes alike.

use std::ops::Range;

use egui::Color32;
use trisect_dsp::delay::DelayLine;
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::stft::record;

use super::palette::{PARTS, PLOT};
use crate::audio::tap::{PACKET_LEN, Packet};

pub const ROWS: usize = 320;
pub const COLUMNS_PER_S: f64 = 100.0;
const HZ: Range<f32> = 30.0..18_000.0;
const WINDOW_S: f32 = 0.056;
/// The levels that run from black to full colour, relative to the recent peak level.
const SHOWN_DB: Range<f32> = -46.0..-8.0;
/// The recent peak falls by this much a column, so that a fader's move shows for many seconds.
const TOP_FALL_DB: f32 = 0.004;
const LEAST_TOP_DB: f32 = -36.0;
/// The exponent on each part's share of the power, so that a row takes its loudest part's colour.
/// Mixed in proportion, the three colours would blur into one.
const SHARPNESS: i32 = 3;
/// A hit in a dense mix is seldom the loudest part, so its power is boosted in choosing the colour.
const EMPHASIS: [f32; 3] = [1.0, 3.0, 1.0];
/// Most of a dense mix is residual. It is drawn dimmer, so that notes and hits stand out.
const BRIGHTNESS: [f32; 3] = [1.0, 1.1, 0.55];
/// The attack and release coefficients, per column, that smooth the Tone view's spectra.
const SPECTRUM_RATES: [f32; 2] = [0.25, 0.05];
/// Brightness rises with frequency by this much an octave, so that music looks level.
const TILT_DB: f32 = 3.0;

/// The frequency at a height from 0 at the bottom to 1 at the top.
pub fn hz_at(height: f32) -> f32 {
    HZ.start * (HZ.end / HZ.start).powf(height)
}

pub fn height_of(hz: f32) -> f32 {
    (hz / HZ.start).ln() / (HZ.end / HZ.start).ln()
}

/// One moment, from the top row down.
#[derive(Clone)]
pub struct Column {
    pub colours: [Color32; ROWS],
    pub levels_db: [i8; ROWS],
}

/// Each part's level in each row, smoothed and tilted, relative to the recent peak level.
#[derive(Clone)]
pub struct Spectra {
    pub levels_db: Vec<[f32; 3]>,
}

impl Default for Spectra {
    fn default() -> Self {
        Self { levels_db: vec![[-200.0; 3]; ROWS] }
    }
}

pub struct Columns {
    pub spectra: Spectra,
    /// The smoothed powers that `spectra` is computed from.
    smoothed: Vec<[f32; 3]>,
    top_db: f32,
    sample_rate: f32,
    spectrum: HannSpectrum,
    /// The newest samples, by part and channel.
    samples: [DelayLine; 6],
    /// Samples until the next column's window is full.
    wait: f64,
    frame: Vec<f32>,
    powers: Vec<[f32; 3]>,
}

impl Columns {
    pub fn new(sample_rate: f32) -> Self {
        let len = (WINDOW_S * sample_rate) as usize;
        let fft_len = len.next_power_of_two();
        Self {
            spectra: Spectra::default(),
            smoothed: vec![[0.0; 3]; ROWS],
            top_db: LEAST_TOP_DB,
            sample_rate,
            spectrum: HannSpectrum::padded(len, fft_len),
            samples: [(); 6].map(|()| DelayLine::new(len.max(PACKET_LEN))),
            wait: len as f64 / 2.0,
            frame: vec![0.0; len],
            powers: vec![[0.0; 3]; fft_len / 2 + 1],
        }
    }

    pub fn push(&mut self, packet: &Packet, columns: &mut Vec<Column>) {
        for (line, new) in self.samples.iter_mut().zip(packet.parts.as_flattened()) {
            record(new, line);
        }
        self.wait -= PACKET_LEN as f64;
        while self.wait <= 0.0 {
            self.wait += f64::from(self.sample_rate) / COLUMNS_PER_S;
            self.transform();
            columns.push(self.column());
        }
    }

    fn transform(&mut self) {
        self.powers.fill([0.0; 3]);
        for (index, samples) in self.samples.iter().enumerate() {
            samples.copy(0, &mut self.frame);
            self.spectrum.transform_only(&self.frame);
            for (power, bin) in self.powers.iter_mut().zip(self.spectrum.bins.iter()) {
                power[index / 2] += 0.5 * bin.norm_sqr();
            }
        }
    }

    fn column(&mut self) -> Column {
        let top_db = self.top_db;
        self.top_db = (top_db - TOP_FALL_DB).max(LEAST_TOP_DB);
        let bins_per_hz = (2 * (self.powers.len() - 1)) as f32 / self.sample_rate;
        let mut column = Column { colours: [PLOT; ROWS], levels_db: [i8::MIN; ROWS] };
        for row in 0..ROWS {
            let [top_hz, bottom_hz] =
                [row, row + 1].map(|edge| hz_at(1.0 - edge as f32 / ROWS as f32));
            let Some(powers) = self.powers_between(bottom_hz * bins_per_hz, top_hz * bins_per_hz)
            else {
                continue;
            };
            let level_db = 20.0 * powers.map(f32::sqrt).iter().sum::<f32>().max(1e-9).log10();
            column.levels_db[row] = level_db.round() as i8;
            let tilt_db = TILT_DB * (top_hz / 1000.0).log2();
            self.top_db = self.top_db.max((level_db + tilt_db).min(top_db + 1.0));
            column.colours[row] = colour(powers, level_db + tilt_db - top_db);
            for (part, smoothed) in self.smoothed[row].iter_mut().enumerate() {
                let rate = SPECTRUM_RATES[usize::from(powers[part] < *smoothed)];
                *smoothed += rate * (powers[part] + 1e-20 - *smoothed);
                self.spectra.levels_db[row][part] = 10.0 * smoothed.log10() + tilt_db - top_db;
            }
        }
        column
    }

    /// The loudest bin of a row that spans several, or a blend of the two around a narrow one.
    fn powers_between(&self, low: f32, high: f32) -> Option<[f32; 3]> {
        let bins = self.powers.get(low as usize..=high as usize + 1)?;
        if high - low >= 1.0 {
            let total = |powers: &&[f32; 3]| powers.iter().sum::<f32>();
            return bins[1..bins.len() - 1]
                .iter()
                .max_by(|a, b| total(a).total_cmp(&total(b)))
                .copied();
        }
        let place = 0.5 * (low + high);
        let (below, above) = (self.powers[place as usize], self.powers[place as usize + 1]);
        Some(std::array::from_fn(|part| egui::lerp(below[part]..=above[part], place.fract())))
    }
}

/// Mostly the colour of the loudest part, dimmed by the level.
fn colour(powers: [f32; 3], level_db: f32) -> Color32 {
    let powers: [f32; 3] = std::array::from_fn(|part| EMPHASIS[part] * powers[part]);
    let loudest = powers.into_iter().fold(1e-30, f32::max);
    let weights = powers.map(|power| (power / loudest).max(1e-6).powi(SHARPNESS));
    let total: f32 = weights.iter().sum();
    let brightness =
        egui::remap_clamp(level_db, SHOWN_DB.start..=SHOWN_DB.end, 0.0..=1.0).powf(1.6);
    let [r, g, b] = std::array::from_fn(|channel| {
        let share = |part: usize| {
            f32::from(PARTS[part][channel]) * BRIGHTNESS[part] * weights[part] / total
        };
        egui::lerp(f32::from(PLOT[channel])..=(0..3).map(share).sum(), brightness) as u8
    });
    Color32::from_rgb(r, g, b)
}
