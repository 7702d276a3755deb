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
use trisect_dsp::stft::{Clock, Framing, Source, Stft};

use self::passes::{Context, OnePass, Passes};
use self::two_pass::TwoPass;
use crate::splits::kit::Kit;
use crate::splits::lead::Lead;
use crate::splits::shape::Shape;
use crate::synthesis::Synthesis;
use crate::{Layout, Settings, Split, stft};

pub(crate) struct Chain {
    passes: Box<dyn Passes>,
    pub clock: Clock,
    pub synthesis: Synthesis,
    /// The work of this hop, and the samples of the hop that it is spread over.
    schedule: Schedule,
    working: Range<usize>,
}

impl Chain {
    /// `framings` are Shape's in this layout. Every split has their latency.
    pub fn new(
        split: Split,
        layout: Layout,
        framings: &[Framing],
        channels: usize,
        memory: &mut MedianMemory,
    ) -> Self {
        let latency = framings.iter().map(Framing::latency).sum();
        let framing = match (split, framings) {
            (Split::Kit, _) => &stft::kit(layout, framings[0].sample_rate),
            (Split::Shape, [_, fine]) => fine,
            _ => &framings[0],
        };
        let stft = if layout.is_textbook() { Stft::new } else { Stft::without_dc };
        let one_pass = |masker| {
            Box::new(OnePass::new(layout, framing, latency, stft(framing, channels), masker))
        };
        let passes: Box<dyn Passes> = match (split, framings) {
            (Split::Shape, [coarse, fine]) => {
                Box::new(TwoPass::new(coarse, fine, channels, memory))
            }
            (Split::Shape, _) => one_pass(Box::new(Shape::new(layout, framing, channels, memory))),
            (Split::Lead, _) => one_pass(Box::new(Lead::new(layout, framing, channels, memory))),
            (Split::Kit, _) => one_pass(Box::new(Kit::new(framing, channels))),
        };
        // Live's urgent work falls at the hop's edges, so the deferred work goes in the middle.
        let margin = if framing.is_live { framing.hop / 4 } else { 0 };
        Self {
            passes,
            clock: Clock::new(framing),
            synthesis: Synthesis::new(split, layout, framing, latency, channels),
            schedule: Schedule::default(),
            working: margin..framing.hop - margin,
        }
    }

    /// Forgets all audio, and takes the next sample to be at `position` on the timeline.
    pub fn start(&mut self, position: i64) {
        self.passes.reset();
        self.clock.start(position);
        self.synthesis.reset();
        self.schedule = Schedule::default();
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
