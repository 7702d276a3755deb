//! From the network's outputs to beats: how strong each frame is, and which of them are tapped.

use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::numbers::{best, dot, interpolate, largest, median};

use super::beats;
use super::features::EVERY_HOPS;
use super::network::Outputs;

/// Novelty is measured against its mean over this many frames on each side.
const LOCAL_FRAMES: usize = 25;
/// Fewer beats than this are no pulse.
const LEAST_BEATS: usize = 4;
/// Nor is a novelty that peaks under this, which is the flutter of a steady sound.
const LEAST_NOVELTY: f32 = 3.0;
/// A beat is silent under this share of the usual level, and unmarked under this of the novelty.
const QUIET: f32 = 0.01;
const FAINT: f32 = 0.08;
/// The pulse is kept through this many silent beats, as in a break, but not between two songs.
const LONGEST_REST: usize = 8;
/// How far from a beat, in frames, its evidence may lie.
const REACH: usize = 3;
/// The network's chance that the first and last beats need, and that all need on average.
const LEAST_END_CHANCE: f32 = 0.1;
const LEAST_MEAN_CHANCE: f32 = 0.2;
const ONSET_WEIGHT: f32 = 0.03;
/// The cost of a gap, for its squared log ratio to the period.
const TIGHTNESS: f32 = 40.0;

pub struct Beat {
    pub frame: f32,
    /// The log odds that it is the first of a bar.
    pub first_odds: f32,
}

/// Each has a value every 10 ms.
pub struct Pulse<'a> {
    novelty: &'a [f32],
    levels: &'a [f32],
    /// The network's chance of a beat, and its log odds of a bar line.
    chances: Vec<f32>,
    first_odds: Vec<f32>,
    /// The chances, with the onsets that time them more finely.
    pub strengths: Vec<f32>,
}

impl<'a> Pulse<'a> {
    pub fn new(outputs: &[Outputs], novelty: &'a [f32], levels: &'a [f32]) -> Self {
        let novelty = &novelty[..novelty.len().min(EVERY_HOPS * outputs.len())];
        let [beats, first_odds] = [0, 1].map(|index| {
            let coarse: Vec<f32> = outputs.iter().map(|row| row[index]).collect();
            let at = |frame: usize| interpolate(&coarse, frame as f32 / EVERY_HOPS as f32);
            (0..novelty.len()).map(at).collect::<Vec<f32>>()
        });
        let chances: Vec<f32> = beats.into_iter().map(sigmoid).collect();
        let strength = |(chance, onset): (&f32, f32)| chance + ONSET_WEIGHT * onset;
        let strengths = chances.iter().zip(emphasise(novelty)).map(strength).collect();
        Self { novelty, levels, chances, first_odds, strengths }
    }

    /// `periods` gives the beat's period at each frame. There are none if there is no pulse.
    pub fn beats(&self, periods: &[f32]) -> Vec<Beat> {
        let strong =
            self.novelty.windows(3).filter(|n| n[1] > LEAST_NOVELTY && n[1] >= n[0].max(n[2]));
        if strong.count() + 1 < LEAST_BEATS {
            return Vec::new();
        }
        let gaps = |frame: usize| (0.7 * periods[frame]) as usize..=(1.4 * periods[frame]) as usize;
        let gap_score = |frame: usize, gap: usize| {
            // Close to the log ratio, and much cheaper.
            let ratio = 2.0 * (gap as f32 - periods[frame]) / (gap as f32 + periods[frame]);
            -TIGHTNESS * ratio * ratio
        };
        let (mut frames, _) = beats::track(&self.strengths, gaps, gap_score);
        // The pulse runs on through silence, where nobody would tap.
        let [faint, quiet] =
            [(self.novelty, FAINT), (self.levels, QUIET)].map(|(values, share)| {
                share * upper_quartile(frames.iter().map(|&frame| peak(values, frame)).collect())
            });
        let is_audible = |&frame: &usize| peak(self.levels, frame) > quiet;
        let is_marked = |&frame: &usize| {
            is_audible(&frame)
                && peak(self.novelty, frame) > faint
                && peak(&self.chances, frame) > LEAST_END_CHANCE
        };
        frames.truncate(frames.iter().rposition(is_marked).map_or(0, |last| last + 1));
        frames.drain(..frames.iter().position(is_marked).unwrap_or(0));
        let runs = frames.chunk_by(|a, b| is_audible(a) == is_audible(b));
        let frames = runs
            .filter(|run| is_audible(&run[0]) || run.len() <= LONGEST_REST)
            .collect::<Vec<_>>()
            .concat();
        let sureness = frames.iter().map(|&frame| peak(&self.chances, frame)).sum::<f32>();
        if frames.len() < LEAST_BEATS || sureness < LEAST_MEAN_CHANCE * frames.len() as f32 {
            return Vec::new();
        }
        let beat = |frame: usize| Beat {
            frame: self.finely(frame).max(0.0),
            first_odds: self.first_odds[frame],
        };
        frames.into_iter().map(beat).collect()
    }

    /// The top of the parabola through a frame's strength and its neighbours'.
    fn finely(&self, frame: usize) -> f32 {
        let [before, here, after] =
            [-1.0, 0.0, 1.0].map(|step| interpolate(&self.strengths, frame as f32 + step));
        let is_top = best([here, before, after]) == 0;
        frame as f32
            + f32::from(is_top) * 0.5 * (after - before) / (2.0 * here - before - after).max(1e-9)
    }
}

fn upper_quartile(mut values: Vec<f32>) -> f32 {
    let place = 3 * values.len() / 4;
    *values.select_nth_unstable_by(place, f32::total_cmp).1
}

fn peak(values: &[f32], frame: usize) -> f32 {
    largest(values.iter().skip(frame.saturating_sub(REACH)).take(2 * REACH + 1).copied())
}

/// Smooths the novelty, keeps what is over its local mean, and scales it to unit power.
fn emphasise(novelty: &[f32]) -> Vec<f32> {
    let excess = |frame: usize| {
        let around = &novelty
            [frame.saturating_sub(LOCAL_FRAMES)..novelty.len().min(frame + LOCAL_FRAMES + 1)];
        let near = [-1.5, -0.5, 0.5, 1.5].map(|offset| interpolate(novelty, frame as f32 + offset));
        (dot(&near, &[0.17, 0.33, 0.33, 0.17]) - around.iter().sum::<f32>() / around.len() as f32)
            .max(0.0)
    };
    let onsets: Vec<f32> = (0..novelty.len()).map(excess).collect();
    let scale = (dot(&onsets, &onsets) / onsets.len() as f32).sqrt().max(1e-9);
    onsets.iter().map(|onset| onset / scale).collect()
}

/// The mean of the gaps near the median gap, in frames.
pub fn mean_period(beats: &[Beat]) -> Option<f32> {
    let gaps: Vec<f32> = beats.windows(2).map(|pair| pair[1].frame - pair[0].frame).collect();
    let usual = (!gaps.is_empty()).then(|| median(gaps.clone()))?;
    let near: Vec<f32> = gaps.into_iter().filter(|gap| (gap / usual - 1.0).abs() < 0.1).collect();
    Some(near.iter().sum::<f32>() / near.len() as f32)
}
