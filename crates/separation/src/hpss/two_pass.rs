//! Shape in Studio. A coarse pass takes the harmonic part, and a fine pass splits what that leaves.
//!
//! A coarse hop is four fine ones. The fine pass works one hop ahead of its output, so its work can
//! be spread over that hop. The coarse synthesis window starts one fine hop into its frame, so the
//! fine pass needs a new coarse frame only in the second of the four. The coarse pass splits its
//! frame in the first two, and prepares for the next in the others.

use trisect_dsp::delay::{DelayLine, OverlapAdd};
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::{Work, share};
use trisect_dsp::stft::Stft;

use super::stage::Stage;
use crate::Settings;
use crate::engine::{Context, Engine};
use crate::front_end::Source;
use crate::geometry::Geometry;
use crate::output::Masks;
use crate::schedule::BIN_COST;

const FINE_HOPS: usize = 4;

pub(crate) struct TwoPass {
    coarse: Stage,
    /// For each channel, what the coarse pass leaves: in overlap-add, then as the fine pass's
    /// input.
    remainders: Vec<OverlapAdd>,
    fine_inputs: Vec<DelayLine>,
    fine: Stage,
    /// The input's own spectrum for the fine frame that is due. No part may be louder than that.
    ceiling: Stft,
    /// Which of the coarse hop's fine hops this is, once there has been a coarse frame.
    quarter: Option<usize>,
    /// The cost of the coarse work that the fine pass waits for, and of the other coarse work.
    urgent_cost: usize,
    slow_cost: usize,
    /// The fine hops until the fine pass holds only silence, and can stop.
    hops_left: usize,
}

impl TwoPass {
    pub fn new([coarse, fine]: [&Geometry; 2], channels: usize, memory: &mut MedianMemory) -> Self {
        let mut coarse_stage = Stage::new(coarse, channels, true, memory);
        coarse_stage.stft = coarse.stft_with(&coarse.late_synthesis(fine.hop), channels);
        Self {
            coarse: coarse_stage,
            remainders: vec![OverlapAdd::new(coarse.synthesis.len()); channels],
            fine_inputs: vec![DelayLine::new(fine.analysis.len()); channels],
            fine: Stage::new(fine, channels, false, memory),
            ceiling: Geometry { lookahead: 0, ..fine.clone() }.stft(channels),
            quarter: None,
            urgent_cost: 0,
            slow_cost: 0,
            hops_left: 0,
        }
    }

    /// At full Drum Focus all of the coarse frame goes around the fine pass, and so none of its
    /// work is urgent.
    fn is_coarse_urgent(&self) -> bool {
        self.coarse.settings.drum_focus < 1.0
    }

    fn split_coarsely(&mut self, work: &mut Work, context: &mut Context, quarter: usize) {
        let Self { coarse, fine, remainders, .. } = self;
        let source = context.source.earlier(quarter * fine.geometry.hop);
        coarse.estimate(work, source, None, context.memory);
        // The fine pass would undo the learned mask's choices, so they go around it.
        let (direct, masks) = (coarse.settings.drum_focus, &coarse.masks.due);
        masks.send(work, &mut coarse.stft, [1.0 - direct; 2], remainders.iter_mut(), 0);
        let delay = fine.geometry.latency() + fine.geometry.hop - source.age;
        context.output.add_scaled(work, &mut coarse.stft, masks, direct, delay);
    }

    fn slow_work(&mut self, work: &mut Work, context: &mut Context, quarter: usize) {
        if !self.is_coarse_urgent() {
            self.split_coarsely(work, context, quarter);
        }
        self.coarse.prepare(work, context.memory);
    }

    /// Splits the fine frame that will be complete at the end of this hop.
    fn split_finely(&mut self, work: &mut Work, context: &mut Context) {
        let Self { coarse, fine, remainders, fine_inputs, ceiling, .. } = self;
        let hop = fine.geometry.hop;
        if work.step(BIN_COST * hop * remainders.len()) {
            for (remainder, input) in remainders.iter_mut().zip(&mut *fine_inputs) {
                input.extend(hop).into_iter().for_each(|piece| remainder.take(piece));
            }
        }
        let delay = coarse.geometry.latency() + fine.geometry.lookahead * hop;
        context.source.earlier(delay - hop).transform(work, ceiling);
        let source = Source { lines: fine_inputs, age: 0, heard: usize::MAX };
        fine.estimate(work, source, Some(ceiling), context.memory);
        context.output.add_scaled(
            work,
            &mut fine.stft,
            &fine.masks.due,
            1.0,
            hop - context.source.age,
        );
        fine.prepare(work, context.memory);
    }
}

impl Engine for TwoPass {
    fn reset(&mut self) {
        self.coarse.reset();
        self.remainders.iter_mut().for_each(OverlapAdd::reset);
        self.fine_inputs.iter_mut().for_each(DelayLine::reset);
        self.fine.reset();
        (self.quarter, self.hops_left) = (None, 0);
    }

    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context) {
        // The stopped fine pass then starts at the Time Filter of that moment.
        if self.hops_left == 1 {
            self.fine.reset();
        }
        self.hops_left = self.hops_left.saturating_sub(1);
        self.quarter = self.quarter.map(|quarter| quarter + 1);
        if frame.rem_euclid(FINE_HOPS as i64) == 0 {
            self.coarse.begin(settings);
            self.quarter = Some(0);
            self.urgent_cost = Work::cost_of(|work| self.split_coarsely(work, context, 0));
            self.slow_cost = Work::cost_of(|work| self.slow_work(work, context, 0));
            if self.is_coarse_urgent() {
                let Geometry { hop, analysis, lookahead, max_time_s, .. } = &self.fine.geometry;
                let windows = (self.coarse.geometry.synthesis.len() + analysis.len()) / hop;
                self.hops_left = windows + lookahead + self.fine.geometry.frames(*max_time_s);
            }
        }
        if self.hops_left > 0 {
            self.fine.begin(settings);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        let Some(quarter) = self.quarter else { return };
        let urgent_hops = if self.is_coarse_urgent() { 2 } else { 0 };
        // All the urgent steps must fall between the same two fine frames.
        let is_fine_first = quarter + 1 < urgent_hops;
        if self.hops_left > 0 && is_fine_first {
            self.split_finely(work, context);
        }
        match quarter.checked_sub(urgent_hops) {
            None => {
                let span = share(self.urgent_cost, quarter..quarter + 1, urgent_hops);
                work.include(span, |work| self.split_coarsely(work, context, quarter));
            }
            Some(part) => {
                let span = share(self.slow_cost, part..part + 1, FINE_HOPS - urgent_hops);
                work.include(span, |work| self.slow_work(work, context, quarter));
                debug_assert_eq!(
                    Work::cost_of(|work| self.slow_work(work, context, quarter)),
                    self.slow_cost
                );
            }
        }
        if self.hops_left > 0 && !is_fine_first {
            self.split_finely(work, context);
        }
    }

    fn last_frames(&mut self) -> (&mut Stft, &Masks) {
        (&mut self.fine.stft, &self.fine.masks)
    }
}
