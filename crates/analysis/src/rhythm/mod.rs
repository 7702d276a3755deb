//! Tempo, beats and bars.

mod bars;
mod beats;
mod features;
mod network;
mod novelty;
mod pulse;
mod tempo;

use std::ops::RangeInclusive;

use trisect_dsp::numbers::{best, largest};

use self::bars::Bars;
use self::features::{EVERY_HOPS, Features};
use self::network::Network;
use self::novelty::Novelty;
pub(crate) use self::novelty::{BANDS, Frame};
use self::pulse::{Pulse, mean_period};
use self::tempo::Tempo;
use crate::Report;
use crate::front_end::{HOP, HOP_S};

/// Live, the last 10 s are tracked once a second, and beats are final after a second.
const LIVE_FRAMES: usize = 1000;
const LIVE_STEP: usize = 100;
/// The frames of a file that the network takes at once.
const PIECE: usize = 4096;

pub(crate) struct Rhythm {
    live: bool,
    detector: Novelty,
    features: Features,
    novelty: Vec<f32>,
    /// The loudest band of each frame.
    levels: Vec<f32>,
    /// The frame that those three start at.
    first: usize,
    network: Network,
    range: Option<RangeInclusive<f32>>,
    tempo: Tempo,
    bars: Bars,
    last_beat_s: f64,
    /// How many beats have been in bars of each length.
    metres: [usize; 8],
}

impl Rhythm {
    pub fn new(live: bool) -> Self {
        Self {
            live,
            detector: Novelty::new(),
            features: Features::new(),
            novelty: Vec::new(),
            levels: Vec::new(),
            first: 0,
            network: Network::new(if live {
                (LIVE_FRAMES + LIVE_STEP) / EVERY_HOPS
            } else {
                PIECE
            }),
            range: None,
            tempo: Tempo::new(None),
            bars: Bars::new(),
            last_beat_s: -1.0,
            metres: [0; 8],
        }
    }

    pub fn set_range(&mut self, bpm: Option<RangeInclusive<f32>>) {
        if bpm != self.range {
            (self.tempo, self.bars) = (Tempo::new(bpm.as_ref()), Bars::new());
            self.range = bpm;
        }
    }

    /// Returns the frame that it measured, for the sections to use.
    pub fn push(&mut self, hop: &[f32; HOP], report: &mut Report) -> Option<Frame> {
        let frame = self.measure(hop)?;
        if self.live && self.novelty.len().is_multiple_of(LIVE_STEP) {
            let old = self.novelty.len().saturating_sub(LIVE_FRAMES);
            self.novelty.drain(..old);
            self.levels.drain(..old);
            self.features.forget(old / EVERY_HOPS);
            self.first += old;
            self.report(self.novelty.len(), LIVE_STEP, report);
        }
        Some(frame)
    }

    pub fn finish(&mut self, report: &mut Report) {
        // The silence that flushes the stream is no part of the music.
        let end = ((report.duration_s / HOP_S) as usize).saturating_sub(self.first);
        self.report(end, 0, report);
        let usual = best(self.metres.map(|beats| beats as f32)) as u8;
        report.beats_per_bar = (usual > 0).then_some(usual);
    }

    fn measure(&mut self, hop: &[f32; HOP]) -> Option<Frame> {
        self.features.hear_notes(hop);
        let frame = self.detector.push(hop)?;
        self.features.hear_bands(&frame);
        self.novelty.push(frame.novelty);
        self.levels.push(largest(frame.bands));
        Some(frame)
    }

    /// Reports the tempo, and the new beats that lie at least `lag` frames before `end`.
    fn report(&mut self, end: usize, lag: usize, report: &mut Report) {
        let mut outputs = Vec::new();
        self.network.run(&self.features.inputs(end / EVERY_HOPS), &mut outputs);
        let pulse = Pulse::new(&outputs, &self.novelty, &self.levels);
        let periods = if self.live {
            self.tempo.of_latest(&pulse.strengths, &outputs)
        } else {
            self.tempo.of_whole(&pulse.strengths, &outputs)
        };
        let beats = pulse.beats(&periods);
        if beats.is_empty() {
            // A guess made with no pulse would hold up the true tempo.
            self.tempo = Tempo::new(self.range.as_ref());
        }
        let period = mean_period(&beats);
        report.tempo = period.map(|frames| 60.0 / (frames * HOP_S as f32));

        let mut times = Vec::new();
        for beat in beats.into_iter().filter(|beat| beat.frame + (lag as f32) < end as f32) {
            let time_s = (self.first as f64 + f64::from(beat.frame)) * HOP_S;
            if time_s > self.last_beat_s + 0.4 * f64::from(period.unwrap_or(0.0)) * HOP_S {
                times.push(time_s);
                self.bars.push(beat.first_odds);
                self.last_beat_s = time_s;
            }
        }
        for (time_s, place) in times.into_iter().zip(self.bars.decide()) {
            report.beats.push(time_s);
            report.downbeats.extend((place.beat == 0).then_some(time_s));
            report.beats_per_bar = Some(place.of);
            self.metres[usize::from(place.of)] += 1;
        }
    }
}

#[cfg(feature = "training")]
pub(crate) fn training_rows(hops: &[[f32; HOP]]) -> Vec<f32> {
    let mut rhythm = Rhythm::new(false);
    hops.iter().for_each(|hop| _ = rhythm.measure(hop));
    rhythm.features.inputs(usize::MAX).into_flattened()
}

#[cfg(feature = "training")]
pub(crate) fn training_answers(rows: &[f32]) -> Vec<f32> {
    let mut outputs = Vec::new();
    Network::new(PIECE).run(rows.as_chunks().0, &mut outputs);
    outputs.into_flattened()
}
