//! Shape in Studio. A coarse pass takes the harmonic part, and a fine pass splits what that leaves.
//!
//! A coarse hop is four fine ones. The fine pass works one hop ahead of its output, so its work can
//! be spread over that hop. The coarse synthesis window starts one fine hop into its frame, so the
//! fine pass needs a new coarse frame only in the second of the four. The coarse pass splits its
//! frame in the first two, and prepares for the next in the others.

use trisect_dsp::delay::{DelayLine, OverlapAdd};
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::{BIN_COST, Schedule, Work};
use trisect_dsp::stft::{Framing, Source, Stft};

use super::passes::{Context, Passes};
use crate::splits::masker::Masker;
use crate::splits::shape::Shape;
use crate::stft::Lengths;
use crate::{Layout, Settings};

/// The fine hops in a coarse one, and those of them in which the fine pass waits for a coarse frame.
const FINE_HOPS: usize = 4;
const URGENT_HOPS: usize = 2;

pub(crate) struct TwoPass {
    coarse_stft: Stft,
    coarse: Shape,
    /// For each channel, what the coarse pass leaves: in overlap-add, then as the fine pass's input.
    remainders: Vec<OverlapAdd>,
    fine_inputs: Vec<DelayLine>,
    fine_framing: Framing,
    fine_stft: Stft,
    fine: Shape,
    /// The same newest frame of the input, with all that the coarse pass took.
    input_stft: Stft,
    /// How far that frame lies behind the input.
    input_age: usize,
    /// Which of the coarse hop's fine hops this is, once there has been a coarse frame.
    quarter: Option<usize>,
    /// The coarse work that the fine pass waits for, and the other coarse work.
    urgent: Schedule,
    slow: Schedule,
    /// The fine hops until the fine pass holds only silence and can stop, and the most that takes.
    hops_left: usize,
    hops_to_empty: usize,
}

impl TwoPass {
    pub fn new(
        coarse: &Framing,
        fine: &Framing,
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let late = Framing { synthesis: coarse.late_synthesis(fine.hop), ..coarse.clone() };
        let windows = (coarse.synthesis.len() + fine.analysis.len()) / fine.hop;
        Self {
            coarse_stft: Stft::without_dc(&late, channels),
            coarse: Shape::new(Layout::Studio, coarse, channels, memory),
            remainders: vec![OverlapAdd::new(coarse.synthesis.len()); channels],
            fine_inputs: vec![DelayLine::new(fine.analysis.len()); channels],
            fine_framing: fine.clone(),
            fine_stft: Stft::new(fine, channels),
            fine: Shape::fine(fine, channels, memory),
            input_stft: Stft::without_dc(
                &Framing { lookahead: 0, past: 0, ..fine.clone() },
                channels,
            ),
            input_age: coarse.latency() - fine.hop,
            quarter: None,
            urgent: Schedule::default(),
            slow: Schedule::default(),
            hops_left: 0,
            hops_to_empty: windows + fine.lookahead + Lengths::longest(Layout::Studio, fine).frames,
        }
    }

    /// At full Drum Focus all of the coarse frame goes around the fine pass, and so none of its
    /// work is urgent.
    fn is_coarse_urgent(&self) -> bool {
        self.coarse.settings.drum_focus < 1.0
    }

    fn split_coarsely(&mut self, work: &mut Work, context: &mut Context, quarter: usize) {
        let Self { coarse_stft: stft, coarse, fine_framing: fine, remainders, .. } = self;
        let source = context.source.earlier(quarter * fine.hop);
        stft.analyse(work, source);
        // The fine pass would undo Drum Focus's choices, and it cannot find the noise between partials
        // as well as Refine has here. So those go around it.
        let Settings { drum_focus, refine, .. } = coarse.settings;
        let passed_on = [1.0 - drum_focus, (1.0 - drum_focus) * (1.0 - refine)];
        let direct = passed_on.map(|share| 1.0 - share);
        let masks = coarse.estimate(work, &stft.spectra(), context.memory);
        for (channel, ring) in remainders.iter_mut().enumerate() {
            stft.synthesise(work, channel, masks.filter(channel, passed_on), ring, 0);
        }
        context.synthesis.add(work, stft, masks, direct, fine.latency() + fine.hop - source.age);
    }

    fn slow_work(&mut self, work: &mut Work, context: &mut Context, quarter: usize) {
        if !self.is_coarse_urgent() {
            self.split_coarsely(work, context, quarter);
        }
        self.coarse.prepare(work, context.memory);
    }

    fn reset_fine(&mut self) {
        self.fine_stft.reset();
        self.input_stft.reset();
        self.fine.reset();
    }

    /// Splits the fine frame that will be complete at the end of this hop.
    fn split_finely(&mut self, work: &mut Work, context: &mut Context) {
        let Self { fine_stft: stft, fine, remainders, fine_inputs, input_stft, .. } = self;
        let hop = self.fine_framing.hop;
        work.step(BIN_COST * hop * remainders.len(), || {
            for (remainder, input) in remainders.iter_mut().zip(&mut *fine_inputs) {
                input.extend(hop).into_iter().for_each(|piece| remainder.take(piece));
            }
        });
        input_stft.analyse(work, context.source.earlier(self.input_age));
        stft.analyse(work, Source { lines: fine_inputs, age: 0, valid: usize::MAX });
        let input = Some(&input_stft.spectra());
        let masks = fine.estimate_within(work, &stft.spectra(), input, context.memory);
        context.synthesis.add(work, stft, masks, [1.0; 2], hop - context.source.age);
        fine.prepare(work, context.memory);
    }
}

impl Passes for TwoPass {
    fn reset(&mut self) {
        self.coarse_stft.reset();
        self.coarse.reset();
        self.remainders.iter_mut().for_each(OverlapAdd::reset);
        self.fine_inputs.iter_mut().for_each(DelayLine::reset);
        self.reset_fine();
        (self.quarter, self.hops_left) = (None, 0);
    }

    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context) {
        // The fine pass is reset as it stops, so that it restarts at the Time Filter of that moment.
        if self.hops_left == 1 {
            self.reset_fine();
        }
        self.hops_left = self.hops_left.saturating_sub(1);
        self.quarter = self.quarter.map(|quarter| quarter + 1);
        if frame.rem_euclid(FINE_HOPS as i64) == 0 {
            self.coarse.begin(frame, settings);
            self.quarter = Some(0);
            self.urgent = Schedule::of(|work| self.split_coarsely(work, context, 0));
            self.slow = Schedule::of(|work| self.slow_work(work, context, 0));
            if self.is_coarse_urgent() {
                self.hops_left = self.hops_to_empty;
            }
        }
        if self.hops_left > 0 {
            self.fine.begin(frame, settings);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        let Some(quarter) = self.quarter else { return };
        let urgent_hops = if self.is_coarse_urgent() { URGENT_HOPS } else { 0 };
        // All the urgent steps must fall between the same two fine frames.
        let is_fine_first = quarter + 1 < urgent_hops;
        if self.hops_left > 0 && is_fine_first {
            self.split_finely(work, context);
        }
        if let Some(part) = quarter.checked_sub(urgent_hops) {
            let parts = FINE_HOPS - urgent_hops;
            self.slow.run_within(work, part, parts, |work| self.slow_work(work, context, quarter));
            debug_assert_eq!(
                Schedule::of(|work| self.slow_work(work, context, quarter)),
                self.slow
            );
        } else {
            let urgent = self.urgent;
            urgent.run_within(work, quarter, urgent_hops, |work| {
                self.split_coarsely(work, context, quarter)
            });
        }
        if self.hops_left > 0 && !is_fine_first {
            self.split_finely(work, context);
        }
    }
}
