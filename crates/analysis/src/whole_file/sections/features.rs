//! Harmony, timbre and singing, averaged over half bars, and the distances between them.

use std::f32::consts::PI;

use nalgebra::DMatrix;
use trisect_dsp::numbers::unit;

use crate::Report;
use crate::features::front_end::HOP_S;
use crate::rhythm::BANDS;
use crate::whole_file::timbre::{POOL, Timbre};

/// Harmony, bass line, timbre, loudness with percussiveness, and time.
pub const FEATURES: usize = 5;
const CEPSTRA: usize = 12;
/// More units than this would make the eigenvectors slow, so longer music has longer units.
const MOST_UNITS: usize = 320;
/// The shortest unit, which is also the unit when there are no beats.
const UNIT_S: f64 = 0.7;
/// Chords change within a section but often come round, so harmony is averaged over this many bars.
const PHRASE_BARS: f64 = 4.0;
/// The length of a bar when the tempo or the metre is unknown.
const USUAL_BAR_S: f64 = 2.0;
/// A singer breathes, so singing is averaged over this long on each side of a unit.
const BREATH_S: f64 = 1.5;
/// The distance in time saturates at this, so that distant repeats can still be similar.
const NEAR_S: f64 = 16.0;

/// Stretches of half a bar or more.
pub struct Units {
    /// Their starts, and the end of the last.
    pub edges_s: Vec<f64>,
    /// For each feature, the squared distance between every two units, scaled to a mean near one.
    pub distances: [DMatrix<f64>; FEATURES],
    /// The same for whether someone sings.
    pub voice: DMatrix<f64>,
}

impl Units {
    pub fn new(timbre: &Timbre, report: &Report) -> Self {
        let edges_s = edges(report);
        let spans = || edges_s.windows(2).map(|pair| (pair[0], pair[1]));
        let chroma_s = report.chroma[1].time_s;
        let bar_s = report
            .tempo
            .zip(report.beats_per_bar)
            .map_or(USUAL_BAR_S, |(bpm, beats)| 60.0 * f64::from(beats) / f64::from(bpm));
        let classes = |pick: fn(&crate::ChromaFrame) -> [f32; 12]| -> Vec<[f32; 12]> {
            let frames: Vec<_> = report.chroma.iter().map(pick).collect();
            let phrase = |(start_s, end_s): (f64, f64)| {
                let extra_s = 0.5 * (PHRASE_BARS * bar_s - (end_s - start_s)).max(0.0);
                (start_s - extra_s, end_s + extra_s)
            };
            spans().map(|span| unit(mean(&frames, chroma_s, phrase(span)))).collect()
        };
        let bands: Vec<_> =
            spans().map(|span| mean(&timbre.bands, POOL as f64 * HOP_S, span)).collect();
        let floor =
            0.01 * bands.iter().flatten().sum::<f32>() / (bands.len() * BANDS) as f32 + 1e-9;
        let logs: Vec<_> =
            bands.iter().map(|bands| bands.map(|band| (band + floor).ln())).collect();
        let cepstrum = |logs: &[f32; BANDS + 1]| -> [f32; CEPSTRA] {
            let wave = |order: usize, band: usize| {
                (PI * (order + 1) as f32 * (band as f32 + 0.5) / BANDS as f32).cos()
            };
            std::array::from_fn(|order| {
                (0..BANDS).map(|band| logs[band] * wave(order, band)).sum::<f32>()
                    * ((order + 1) as f32).sqrt()
            })
        };
        let dynamics = |logs: &[f32; BANDS + 1]| {
            [logs[..BANDS].iter().sum::<f32>() / BANDS as f32, 0.5 * logs[BANDS]]
        };

        let sung = |(start_s, end_s)| {
            mean(&timbre.voice, POOL as f64 * HOP_S, (start_s - BREATH_S, end_s + BREATH_S))
        };
        let voice = distances(&spans().map(sung).collect::<Vec<_>>(), 2.0);

        let count = bands.len();
        let distances = [
            distances(&classes(|frame| frame.treble), 0.1),
            distances(&classes(|frame| frame.bass), 0.1),
            distances(&logs.iter().map(cepstrum).collect::<Vec<_>>(), 100.0),
            distances(&logs.iter().map(dynamics).collect::<Vec<_>>(), 0.05),
            DMatrix::from_fn(count, count, |i, j| {
                ((edges_s[i] - edges_s[j]).abs() / NEAR_S).min(1.0)
            }),
        ];
        Self { edges_s, distances, voice }
    }
}

fn edges(report: &Report) -> Vec<f64> {
    let least_s = UNIT_S.max(report.duration_s / MOST_UNITS as f64);
    let halves = report.downbeats.windows(2).flat_map(|bar| [bar[0], 0.5 * (bar[0] + bar[1])]);
    let grid: Vec<f64> = halves.chain(report.downbeats.last().copied()).collect();
    let mut edges = vec![0.0];
    let mut last = 0.0;
    while last + 2.0 * least_s < report.duration_s {
        let next = grid.get(grid.partition_point(|&beat| beat < last + least_s));
        let is_near = |&&beat: &&f64| {
            beat < (last + least_s + 2.0 * USUAL_BAR_S).min(report.duration_s - 0.3)
        };
        last = next.filter(is_near).copied().unwrap_or(last + least_s);
        edges.push(last);
    }
    edges.push(report.duration_s);
    edges
}

fn mean<const N: usize>(
    frames: &[[f32; N]],
    step_s: f64,
    (start_s, end_s): (f64, f64),
) -> [f32; N] {
    let [start, end] =
        [start_s, end_s].map(|time| ((time / step_s).round() as usize).min(frames.len()));
    let count = (end - start).max(1) as f32;
    std::array::from_fn(|index| {
        frames[start..end].iter().map(|frame| frame[index]).sum::<f32>() / count
    })
}

/// Squared distances over their mean, floored at `least_mean` so a steady sound shows no structure.
fn distances<const N: usize>(points: &[[f32; N]], least_mean: f64) -> DMatrix<f64> {
    let squared = |i: usize, j: usize| {
        points[i].iter().zip(points[j]).map(|(a, b)| f64::from(a - b).powi(2)).sum()
    };
    let matrix: DMatrix<f64> = DMatrix::from_fn(points.len(), points.len(), squared);
    &matrix / matrix.mean().max(least_mean)
}
