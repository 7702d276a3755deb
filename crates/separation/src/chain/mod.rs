//! One split at work, from the input's delay lines to two signals.
//!
//! A frame's work is spread over the hop that follows it, in proportion to the samples that pass.
//! It sees only the settings and the samples from when it began, so the blocks that a host cuts
//! change when a step runs, and never its result.

mod passes;
mod two_pass;

use std::ops::Range;

use trisect_dsp::delay::DelayLine;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Schedule;
use trisect_dsp::stft::{Clock, Framing, Source};

use self::passes::{Context, OnePass, Passes};
use self::two_pass::TwoPass;
use crate::splits::kit::Kit;
use crate::splits::lead::Lead;
use crate::splits::masker::Masker;
use crate::splits::shape::{self, Shape};
use crate::synthesis::{Blend, Synthesis};
use crate::{Layout, Settings, stft};

pub(crate) struct Chain {
    passes: Box<dyn Passes>,
    pub clock: Clock,
    pub synthesis: Synthesis,
    /// The work of this hop, and the samples of the hop that it is spread over.
    schedule: Schedule,
    working: Range<usize>,
}

impl Chain {
    /// A chain for each split of a layout in which Shape has these `framings`, in the order of
    /// `Split::ALL`. All have the same latency.
    pub fn all(
        layout: Layout,
        framings: &[Framing],
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Vec<Self> {
        let (first, latency) = (&framings[0], framings.iter().map(Framing::latency).sum());
        let chain = |passes, framing: &Framing, parts| {
            // Live's urgent work falls at the hop's edges, so the deferred work goes in the middle.
            let margin = if framing.is_live { framing.hop / 4 } else { 0 };
            Self {
                passes,
                clock: Clock::new(framing),
                synthesis: Synthesis::new(layout, framing, latency, parts, channels),
                schedule: Schedule::default(),
                working: margin..framing.hop - margin,
            }
        };
        let one_pass = |masker: Box<dyn Masker>, framing: &Framing| {
            let parts = masker.masks().parts;
            chain(
                Box::new(OnePass::new(layout, framing, latency, channels, masker)),
                framing,
                parts,
            )
        };
        let mut chains = vec![match framings {
            [coarse, fine] => {
                chain(Box::new(TwoPass::new(coarse, fine, channels, memory)), fine, shape::PARTS)
            }
            _ => one_pass(
                Box::new(Shape::new(layout, first, channels, !layout.is_textbook(), memory)),
                first,
            ),
        }];
        if !layout.is_textbook() {
            let kit = &stft::kit(layout, first.sample_rate);
            chains.push(one_pass(Box::new(Lead::new(layout, first, channels, memory)), first));
            chains.push(one_pass(Box::new(Kit::new(kit, channels)), kit));
        }
        chains
    }

    /// Forgets all audio, and takes the next sample to be at `position` on the timeline.
    pub fn start(&mut self, position: i64, blend: Blend) {
        self.passes.reset();
        self.clock.start(position);
        self.synthesis.reset(blend);
        self.schedule = Schedule::default();
    }

    pub fn set_blend(&mut self, blend: Blend) {
        self.passes.set_blend(blend, &mut self.synthesis, &self.clock);
    }

    /// Steps past the newest `len` samples of `inputs`, and does the work that falls to them.
    pub fn advance(
        &mut self,
        len: usize,
        inputs: &[DelayLine],
        settings: &Settings,
        memory: &mut MedianMemory,
    ) {
        let Self { passes, clock, synthesis, schedule, working } = self;
        let done = |elapsed: usize| elapsed.clamp(working.start, working.end) - working.start;
        let due = done(clock.elapsed)..done(clock.elapsed + len);
        clock.advance(len);
        schedule.run(due, working.len(), |work| {
            let context = &mut Context { source: Source::new(inputs, clock), memory, synthesis };
            passes.work(work, context);
            debug_assert_eq!(Schedule::of(|work| passes.work(work, context)), *schedule);
        });
        if clock.wrap() {
            let context = &mut Context { source: Source::new(inputs, clock), memory, synthesis };
            passes.begin(clock.frame, settings, context);
            *schedule = Schedule::of(|work| passes.work(work, context));
        }
    }
}
