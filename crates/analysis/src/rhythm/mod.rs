//! Tempo and beats.

mod beats;
mod novelty;
mod tempo;

use self::novelty::Novelty;
pub(crate) use self::novelty::{BANDS, Frame};
use crate::Report;
use crate::front_end::{HOP, HOP_S};
use trisect_dsp::numbers::{dot, interpolate, largest, median};

/// How strongly a gap is held to the period: the weight of its squared log ratio.
const TIGHTNESS: f32 = 150.0;
/// Novelty is measured against its mean over this many frames on each side.
const LOCAL_FRAMES: usize = 25;
/// Novelty peaks this long before the onset that causes it.
const LEAD_S: f64 = 0.005;
/// Fewer beats than this are no pulse.
const LEAST_BEATS: usize = 4;
/// Nor is a novelty that peaks under this, which is the flutter of a steady sound.
const LEAST_NOVELTY: f32 = 3.0;
/// Live, the last 8 s are tracked once a second, and beats are final after a second.
const LIVE_FRAMES: usize = tempo::WINDOW;
const LIVE_STEP: usize = 100;

pub(crate) struct Rhythm {
    live: bool,
    detector: Novelty,
    novelty: Vec<f32>,
    /// The frame that `novelty` starts at.
    first: usize,
    last_beat_s: f64,
}

impl Rhythm {
    pub fn new(live: bool) -> Self {
        Self { live, detector: Novelty::new(), novelty: Vec::new(), first: 0, last_beat_s: -1.0 }
    }

    /// Returns the frame that it measured, for the sections to use.
    pub fn push(&mut self, hop: &[f32; HOP], report: &mut Report) -> Option<Frame> {
        let frame = self.detector.push(hop)?;
        self.novelty.push(frame.novelty);
        if self.live && self.novelty.len().is_multiple_of(LIVE_STEP) {
            let old = self.novelty.len().saturating_sub(LIVE_FRAMES);
            self.novelty.drain(..old);
            self.first += old;
            self.report(LIVE_STEP, report);
        }
        Some(frame)
    }

    pub fn finish(&mut self, report: &mut Report) {
        self.report(0, report);
    }

    /// Reports the tempo, and the new beats that are at least `lag` frames old.
    fn report(&mut self, lag: usize, report: &mut Report) {
        let beats = find_beats(&self.novelty).unwrap_or_default();
        let period = mean_period(&beats);
        report.tempo = period.map(|frames| 60.0 / (frames * HOP_S as f32));
        for beat in beats.into_iter().filter(|beat| beat + lag < self.novelty.len()) {
            let time_s = (self.first + beat) as f64 * HOP_S + LEAD_S;
            let is_new = time_s > self.last_beat_s + 0.4 * f64::from(period.unwrap_or(0.0)) * HOP_S;
            if is_new {
                report.beats.push(time_s);
                self.last_beat_s = time_s;
            }
        }
    }
}

fn find_beats(novelty: &[f32]) -> Option<Vec<usize>> {
    let strong = novelty.windows(3).filter(|n| n[1] > LEAST_NOVELTY && n[1] >= n[0].max(n[2]));
    if strong.count() < LEAST_BEATS {
        return None;
    }
    let onsets = emphasise(novelty);
    let periods = tempo::periods(&onsets)?;
    let gaps = |frame: usize| (0.7 * periods[frame]) as usize..=(1.4 * periods[frame]) as usize;
    let gap_score = |frame: usize, gap: usize| {
        // Close to the log ratio, and much cheaper.
        let ratio = 2.0 * (gap as f32 - periods[frame]) / (gap as f32 + periods[frame]);
        -TIGHTNESS * ratio * ratio
    };
    let (mut beats, _) = beats::track(&onsets, gaps, gap_score);
    // The pulse runs on through silence at either end, where nobody would tap.
    let faint = 0.1 * median(beats.iter().map(|&beat| onsets[beat]).collect());
    let is_heard = |&beat: &usize| {
        largest(onsets.iter().skip(beat.saturating_sub(3)).take(7).copied()) > faint
    };
    beats.truncate(beats.iter().rposition(is_heard)? + 1);
    beats.drain(..beats.iter().position(is_heard)?);
    Some(beats).filter(|beats| beats.len() >= LEAST_BEATS)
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

/// The mean of the gaps near the median gap, which is finer than a frame.
fn mean_period(beats: &[usize]) -> Option<f32> {
    let gaps: Vec<f32> = beats.windows(2).map(|pair| (pair[1] - pair[0]) as f32).collect();
    let usual = (!gaps.is_empty()).then(|| median(gaps.clone()))?;
    let near: Vec<f32> = gaps.into_iter().filter(|gap| (gap / usual - 1.0).abs() < 0.1).collect();
    Some(near.iter().sum::<f32>() / near.len() as f32)
}
