//! From the network's outputs to beats: a beat strength for each frame, then beat tracking.

use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::numbers::{
    best, dot, interpolate, largest, median, parabola_top, quantile, refill,
};

use super::beats::BeatTracker;
use super::features::EVERY_HOPS;
use super::network::Outputs;
use super::steady::mark_strict_time;

/// Novelty is measured against its mean over this many frames on each side.
const LOCAL_FRAMES: usize = 25;
/// Fewer beats than this are no pulse.
const LEAST_BEATS: usize = 4;
/// A novelty that peaks under this is no pulse either, only the flutter of a steady sound.
const LEAST_NOVELTY: f32 = 3.0;
/// A beat is silent under `QUIET` times the beats' upper-quartile level, and has no onset under
/// `FAINT` times their upper-quartile novelty.
const QUIET: f32 = 0.01;
const FAINT: f32 = 0.08;
/// The pulse is kept through this many silent beats, as in a break, but not between two songs.
const LONGEST_BREAK: usize = 8;
/// How far from a beat, in frames, its evidence may lie.
const REACH: usize = 3;
/// The least beat probability for the first and last beats, and for the mean over all beats.
const LEAST_END_ACTIVATION: f32 = 0.1;
const LEAST_MEAN_ACTIVATION: f32 = 0.2;
const ONSET_WEIGHT: f32 = 0.03;
/// An inter-beat interval costs these times its squared log ratio to the one before, and to the
/// period. So a gradual change of tempo is cheap, and a sudden one is costly.
const STEADINESS: f32 = 60.0;
const TIGHTNESS: f32 = 5.0;
/// The tightness when the user has chosen a range, which keeps the beats close to it.
const CHOSEN_TIGHTNESS: f32 = 40.0;
/// In strict time, an interval also costs this times the share of the period by which it is off, past
/// one frame. So a slip costs as much in many small steps as in one.
const SLIP_COST: f32 = 30.0;
/// There a beat also earns this times a high power of its probability. So a few confident beats
/// outweigh the cost of a real jump, as after a pause or an edit.
const SURE_REWARD: f32 = 6.0;
const SURE_POWER: i32 = 8;

pub struct Beat {
    pub frame: f32,
    /// The log odds that it is the first of a bar, and that it has three even parts.
    pub first_odds: f32,
    pub compound_odds: f32,
}

pub struct Pulse {
    /// The network's beat probability and a [`Beat`]'s log odds, interpolated to every 10 ms.
    activations: Vec<f32>,
    first_odds: Vec<f32>,
    compound_odds: Vec<f32>,
    /// The beat probability plus a little onset strength, which sharpens the timing.
    pub strengths: Vec<f32>,
    scratch: Vec<f32>,
    tracker: BeatTracker,
    /// Whether each frame is in strict time.
    strict: Vec<bool>,
    /// The frames of the beats, before and after those in silence are dropped.
    tracked: Vec<usize>,
    kept: Vec<usize>,
}

impl Pulse {
    /// With room for this many frames.
    pub fn new(frames: usize) -> Self {
        let [activations, first_odds, compound_odds, strengths, scratch] =
            [(); 5].map(|()| Vec::with_capacity(frames));
        let [tracked, kept] = [(); 2].map(|()| Vec::with_capacity(frames));
        Self {
            activations,
            first_odds,
            compound_odds,
            strengths,
            scratch,
            tracker: BeatTracker::new(frames),
            strict: Vec::with_capacity(frames),
            tracked,
            kept,
        }
    }

    /// Works out how strong each frame of the `novelty` is.
    pub fn measure(&mut self, outputs: &[Outputs], novelty: &[f32]) {
        let rows = [&mut self.activations, &mut self.first_odds, &mut self.compound_odds];
        for (index, fine) in rows.into_iter().enumerate() {
            let coarse = refill(&mut self.scratch, outputs.iter().map(|row| row[index]));
            let at = |frame: usize| interpolate(coarse, frame as f32 / EVERY_HOPS as f32);
            refill(fine, (0..novelty.len()).map(at));
        }
        self.activations.iter_mut().for_each(|logit| *logit = sigmoid(*logit));
        let onsets =
            refill(&mut self.scratch, (0..novelty.len()).map(|frame| onset(novelty, frame)));
        let scale = (dot(onsets, onsets) / onsets.len() as f32).sqrt().max(1e-9);
        let strength =
            |(activation, onset): (&f32, &f32)| activation + ONSET_WEIGHT * (onset / scale);
        refill(&mut self.strengths, self.activations.iter().zip(&*onsets).map(strength));
    }

    /// Finds the beats, given the level and the beat's period at each frame, and whether the user
    /// chose the range of that period. There are none if there is no pulse.
    pub fn track(&mut self, novelty: &[f32], levels: &[f32], periods: &[f32], is_chosen: bool) {
        self.kept.clear();
        let strong = novelty.windows(3).filter(|n| n[1] > LEAST_NOVELTY && n[1] >= n[0].max(n[2]));
        if strong.count() + 1 < LEAST_BEATS {
            return;
        }
        self.follow(periods, if is_chosen { CHOSEN_TIGHTNESS } else { TIGHTNESS });
        let frames = &mut self.tracked;
        // Drop the beats that the tracker has carried on through silence.
        let [faint, quiet] = [(novelty, FAINT), (levels, QUIET)].map(|(values, share)| {
            let peaks = frames.iter().map(|&frame| peak(values, frame));
            share * quantile(refill(&mut self.scratch, peaks), 0.75)
        });
        let is_audible = |&frame: &usize| peak(levels, frame) > quiet;
        let is_marked = |&frame: &usize| {
            is_audible(&frame)
                && peak(novelty, frame) > faint
                && peak(&self.activations, frame) > LEAST_END_ACTIVATION
        };
        frames.truncate(frames.iter().rposition(is_marked).map_or(0, |last| last + 1));
        frames.drain(..frames.iter().position(is_marked).unwrap_or(0));
        let runs = frames.chunk_by(|a, b| is_audible(a) == is_audible(b));
        self.kept
            .extend(runs.filter(|run| is_audible(&run[0]) || run.len() <= LONGEST_BREAK).flatten());
        let total: f32 = self.kept.iter().map(|&frame| peak(&self.activations, frame)).sum();
        if self.kept.len() < LEAST_BEATS || total < LEAST_MEAN_ACTIVATION * self.kept.len() as f32 {
            self.kept.clear();
        }
    }

    /// Tracks the beats freely, and again more stiffly if that shows the music to be in strict time.
    fn follow(&mut self, periods: &[f32], tightness: f32) {
        let gaps = |frame: usize| (0.7 * periods[frame]) as usize..=(1.4 * periods[frame]) as usize;
        let gap_score = |frame: usize, gap: usize, gap_before: Option<usize>| {
            // Close to the squared log ratio, and much cheaper.
            let against = |other: f32| (2.0 * (gap as f32 - other) / (gap as f32 + other)).powi(2);
            -tightness * against(periods[frame])
                - STEADINESS * against(gap_before.unwrap_or(gap) as f32)
        };
        self.tracker.track(&self.strengths, gaps, gap_score, &mut self.tracked);
        self.strict.resize(self.strengths.len(), false);
        if mark_strict_time(&self.tracked, &mut self.strict, &mut self.scratch) {
            // The probability's peak is coarse in time, so the reward goes to the strength's peak.
            let reward = |frame: usize| {
                let is_peak = self.strengths[frame] >= peak(&self.strengths, frame);
                f32::from(is_peak) * SURE_REWARD * peak(&self.activations, frame).powi(SURE_POWER)
            };
            let rewards = refill(&mut self.scratch, (0..self.strengths.len()).map(reward));
            let stiff_score = |frame: usize, gap: usize, gap_before| {
                let slip = ((gap as f32 - periods[frame]).abs() - 1.0).max(0.0) / periods[frame];
                let strictness = rewards[frame] - SLIP_COST * slip;
                gap_score(frame, gap, gap_before) + f32::from(self.strict[frame]) * strictness
            };
            self.tracker.track(&self.strengths, gaps, stiff_score, &mut self.tracked);
        }
    }

    /// The beats from the last call to [`Self::track`].
    pub fn beats(&self) -> impl Iterator<Item = Beat> {
        self.kept.iter().map(|&frame| Beat {
            frame: refined_position(&self.strengths, frame),
            first_odds: self.first_odds[frame],
            compound_odds: self.compound_odds[frame],
        })
    }

    /// The mean of the gaps between beats that are near the median gap, in frames.
    pub fn mean_period(&mut self) -> Option<f32> {
        let gap = |pair: &[usize]| {
            refined_position(&self.strengths, pair[1]) - refined_position(&self.strengths, pair[0])
        };
        let gaps = refill(&mut self.scratch, self.kept.windows(2).map(gap));
        let usual = (!gaps.is_empty()).then(|| median(gaps))?;
        let near = gaps.iter().filter(|gap| (*gap / usual - 1.0).abs() < 0.1);
        Some(near.clone().sum::<f32>() / near.count() as f32)
    }
}

/// A beat's position in fractional frames, by parabolic interpolation if its strength is a peak.
fn refined_position(strengths: &[f32], frame: usize) -> f32 {
    let around = [-1.0, 0.0, 1.0].map(|step| interpolate(strengths, frame as f32 + step));
    let is_top = best([around[1], around[0], around[2]]) == 0;
    (frame as f32 + f32::from(is_top) * parabola_top(around)).max(0.0)
}

fn peak(values: &[f32], frame: usize) -> f32 {
    largest(values.iter().skip(frame.saturating_sub(REACH)).take(2 * REACH + 1).copied())
}

/// How far the smoothed novelty of a frame lies over its local mean.
fn onset(novelty: &[f32], frame: usize) -> f32 {
    let around =
        &novelty[frame.saturating_sub(LOCAL_FRAMES)..novelty.len().min(frame + LOCAL_FRAMES + 1)];
    let near = [-1.5, -0.5, 0.5, 1.5].map(|offset| interpolate(novelty, frame as f32 + offset));
    let mean = dot(around, &[1.0; 2 * LOCAL_FRAMES + 1]) / around.len() as f32;
    (0.17 * (near[0] + near[3]) + 0.33 * (near[1] + near[2]) - mean).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The beats that are found at a period of 40 frames, given the frames and strengths of some peaks.
    fn followed(peaks: impl Iterator<Item = (usize, f32)>) -> Vec<usize> {
        let mut pulse = Pulse::new(0);
        pulse.strengths = vec![0.0; 3000];
        peaks.for_each(|(frame, strength)| pulse.strengths[frame] = strength);
        pulse.activations = pulse.strengths.clone();
        pulse.follow(&[40.0; 3000], TIGHTNESS);
        pulse.tracked
    }

    #[test]
    fn a_steady_beat_holds_through_eight_bars_in_which_the_off_beats_seem_likelier() {
        let beats: Vec<usize> = (0..72).map(|beat| 10 + 40 * beat).collect();
        let peaks = beats.iter().enumerate().flat_map(|(index, &frame)| {
            let [on, off] = if (20..52).contains(&index) { [0.05, 0.6] } else { [1.0, 0.1] };
            [(frame, on), (frame + 20, off)]
        });
        assert_eq!(followed(peaks), beats);
    }

    #[test]
    fn the_last_bars_are_followed_after_a_pause_of_two_and_a_half_beats() {
        let beats = (0..68).map(|beat| 10 + 40 * beat + 100 * usize::from(beat >= 56));
        let found = followed(beats.clone().map(|frame| (frame, 0.95)));
        assert_eq!(beats.filter(|frame| !found.contains(frame)).collect::<Vec<_>>(), [0; 0]);
    }

    #[test]
    fn a_steady_piece_may_slow_down_at_its_end() {
        let gap = |beat: usize| 40 + beat.saturating_sub(50);
        let beats: Vec<usize> =
            (0..62).map(|beat| 10 + (0..beat).map(gap).sum::<usize>()).collect();
        assert_eq!(followed(beats.iter().map(|&frame| (frame, 1.0))), beats);
    }
}
