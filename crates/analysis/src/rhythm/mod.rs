//! Tempo, beats and bars.

mod bars;
mod beats;
mod features;
mod network;
mod novelty;
mod pulse;
mod steady;
mod tempo;

use std::ops::RangeInclusive;

use trisect_dsp::numbers::{best, largest};

use self::bars::{Bars, METRES, Metre};
use self::features::{EVERY_HOPS, Features};
use self::network::{Network, Outputs, REACH};
use self::novelty::Novelty;
pub(crate) use self::novelty::{BANDS, Frame};
use self::pulse::Pulse;
use self::tempo::Tempo;
use crate::Report;
use crate::features::front_end::{HOP_S, Hop};

/// Live, the last 10 s are tracked once a second, and beats are final after a second.
const LIVE_FRAMES: usize = 1000;
const LIVE_STEP: usize = 100;
/// Live, each step recomputes this many of the network's last outputs (2 s). Older outputs have had
/// 2 s of look-ahead, and are final.
const LIVE_REVISED: usize = 100;
/// The frames of context before those. A slow bar needs this much.
const LIVE_CONTEXT: usize = 200;
/// When the beat's period jumps by this ratio, what was learned of the bars no longer holds.
const JUMP: f32 = 1.25;
/// The frames of a file that the network takes at once.
const PIECE: usize = 4096;

pub(crate) struct Rhythm {
    live: bool,
    detector: Novelty,
    features: Features,
    novelty: Vec<f32>,
    /// The loudest band of each frame.
    levels: Vec<f32>,
    /// The stream's frame at which `features`, `novelty` and `levels` start.
    first: usize,
    /// Whether a live step is complete, for [`Self::decide`].
    is_due: bool,
    network: Network,
    outputs: Vec<Outputs>,
    pulse: Pulse,
    /// The beat's period at each frame.
    periods: Vec<f32>,
    range: Option<RangeInclusive<f32>>,
    tempo: Tempo,
    bars: Bars,
    /// The beat's period at the last step, in frames.
    period: Option<f32>,
    last_beat_s: f64,
    /// The tempo when the last beat was reported.
    last_tempo: Option<f32>,
    /// For how many frames each of the [`METRES`] has held.
    metres: [f32; METRES.len()],
}

impl Rhythm {
    pub fn new(live: bool) -> Self {
        // One spare step is for new frames, and one because the chroma runs ahead of the novelty.
        let frames = LIVE_FRAMES + 2 * LIVE_STEP;
        let [novelty, levels, periods] = [(); 3].map(|()| Vec::with_capacity(frames));
        Self {
            live,
            detector: Novelty::new(),
            features: Features::new(frames / EVERY_HOPS),
            novelty,
            levels,
            first: 0,
            is_due: false,
            network: Network::new(if live { frames / EVERY_HOPS } else { PIECE }),
            outputs: Vec::with_capacity(frames / EVERY_HOPS),
            pulse: Pulse::new(frames),
            periods,
            range: None,
            tempo: Tempo::new(None),
            bars: Bars::new(frames),
            period: None,
            last_beat_s: -1.0,
            last_tempo: None,
            metres: [0.0; _],
        }
    }

    pub fn set_range(&mut self, bpm: Option<RangeInclusive<f32>>) {
        if bpm != self.range {
            self.tempo = Tempo::new(bpm.as_ref());
            self.bars.reset();
            self.range = bpm;
        }
    }

    /// Returns the frame that it measured, for the sections to use.
    pub fn push(&mut self, hop: &Hop) -> Option<Frame> {
        self.features.push_notes(hop);
        let frame = self.detector.push(hop)?;
        self.features.push_bands(&frame);
        self.novelty.push(frame.novelty);
        self.levels.push(largest(frame.bands));
        self.is_due = self.live && self.novelty.len().is_multiple_of(LIVE_STEP);
        Some(frame)
    }

    /// Live, reports what the last hop has settled.
    pub fn decide(&mut self, report: &mut Report) {
        if std::mem::take(&mut self.is_due) {
            let old = self.novelty.len().saturating_sub(LIVE_FRAMES);
            self.novelty.drain(..old);
            self.levels.drain(..old);
            self.features.forget(old / EVERY_HOPS);
            self.outputs.drain(..old / EVERY_HOPS);
            self.first += old;
            self.report(self.novelty.len(), LIVE_STEP, report);
        }
    }

    pub fn finish(&mut self, report: &mut Report) {
        // The silence that flushes the stream is no part of the music.
        let end = ((report.duration_s / HOP_S) as usize).saturating_sub(self.first);
        self.report(end, 0, report);
        report.tempo = report.tempo.or(self.last_tempo);
        let usual = best(self.metres);
        if self.metres[usual] > 0.0 {
            set_metre(METRES[usual].0, report);
        }
    }

    /// Reports the tempo, and the new beats that lie at least `lag` frames before `end`.
    fn report(&mut self, end: usize, lag: usize, report: &mut Report) {
        let Self { outputs, pulse, periods, tempo, .. } = self;
        let inputs = self.features.inputs(end / EVERY_HOPS);
        outputs.truncate(outputs.len().min(inputs.len()).saturating_sub(LIVE_REVISED));
        self.network.run(inputs, if self.live { LIVE_CONTEXT } else { REACH }, outputs);
        let novelty = &self.novelty[..self.novelty.len().min(EVERY_HOPS * outputs.len())];
        pulse.measure(outputs, novelty);
        if self.live {
            tempo.of_latest(&pulse.strengths, outputs, periods);
        } else {
            tempo.of_whole(&pulse.strengths, outputs, periods);
        }
        pulse.track(novelty, &self.levels, periods, self.range.is_some());
        let period = pulse.mean_period();
        if period.is_none() {
            // With no pulse the tempo is a guess. Forget it, or it would delay the true tempo.
            tempo.reset();
        }
        if let (Some(now), Some(before)) = (period, std::mem::replace(&mut self.period, period))
            && now.max(before) > JUMP * now.min(before)
        {
            self.bars.reset();
        }
        report.tempo = period.map(|frames| 60.0 / (frames * HOP_S as f32));

        for beat in pulse.beats().filter(|beat| beat.frame + (lag as f32) < end as f32) {
            let time_s = (self.first as f64 + f64::from(beat.frame)) * HOP_S;
            if time_s > self.last_beat_s + 0.4 * f64::from(period.unwrap_or(0.0)) * HOP_S {
                self.bars.push(time_s, &beat, report.tempo);
                (self.last_beat_s, self.last_tempo) = (time_s, report.tempo);
            }
        }
        for (time_s, place) in self.bars.decide() {
            report.beats.push(time_s);
            report.downbeats.extend((place.beat == 0).then_some(time_s));
            set_metre(place.of, report);
            for (frames, (metre, _)) in self.metres.iter_mut().zip(METRES) {
                *frames += f32::from(metre == place.of) * period.unwrap_or(0.0);
            }
        }
    }
}

fn set_metre(Metre { beats, is_compound }: Metre, report: &mut Report) {
    (report.beats_per_bar, report.compound) = (Some(beats), Some(is_compound));
}

#[cfg(feature = "training")]
pub(crate) fn training_rows(hops: &[Hop]) -> Vec<f32> {
    let mut rhythm = Rhythm::new(false);
    hops.iter().for_each(|hop| _ = rhythm.push(hop));
    rhythm.features.inputs(usize::MAX).as_flattened().to_vec()
}

#[cfg(feature = "training")]
pub(crate) fn training_answers(rows: &[f32]) -> Vec<f32> {
    let mut outputs = Vec::new();
    Network::new(PIECE).run(rows.as_chunks().0, REACH, &mut outputs);
    outputs.into_flattened()
}
