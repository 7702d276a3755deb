//! Puts the parts back together at their gains, for the main output and the stem outputs.

use std::ops::Range;

use trisect_separation::{Part, Stems};

use crate::gains::{Gain, Gains, Levels, add_scaled};
use crate::strips::Strips;

/// A chunk of audio as it reaches the last stage. A monitor is shown each one.
pub struct Mixer<'a> {
    pub(crate) stems: &'a Stems,
    pub(crate) strips: &'a Strips,
    pub(crate) gains: &'a Gains,
    pub(crate) levels: Levels,
}

impl Mixer<'_> {
    /// Writes this `span` of the main output.
    pub(crate) fn write_main(&self, bus: &mut [&mut [f32]], span: Range<usize>) {
        let Self { stems, strips, gains, .. } = self;
        for (channel, output) in bus.iter_mut().enumerate() {
            let output = &mut output[span.clone()];
            output.fill(0.0);
            gains.add(Gain::Dry, stems.dry(channel), output);
            for part in [Part::Percussive, Part::Residual] {
                gains.add(Gain::Extra(part), stems.part(part, channel), output);
            }
            for part in Part::ALL {
                gains.add(Gain::Strip(part), strips.change(part, channel), output);
            }
        }
    }

    /// Writes this `span` of each part's own output.
    pub(crate) fn write_stems(&self, buses: &mut [&mut [&mut [f32]]], span: Range<usize>) {
        for (part, bus) in Part::ALL.into_iter().zip(buses) {
            for (channel, output) in bus.iter_mut().enumerate() {
                let output = &mut output[span.clone()];
                output.fill(0.0);
                self.gains.add(Gain::Stem(part), self.stems.part(part, channel), output);
                self.gains.add(Gain::StemStrip(part), self.strips.change(part, channel), output);
            }
        }
    }

    /// A channel of the input, delayed to line up with the parts.
    pub fn dry(&self, channel: usize) -> &[f32] {
        self.stems.dry(channel)
    }

    /// Writes a channel of a part as it is in the mix, before Output, from sample `start` on.
    pub fn write_part(&self, part: Part, channel: usize, start: usize, output: &mut [f32]) {
        let signals = [self.stems.part(part, channel), self.strips.change(part, channel)];
        output.fill(0.0);
        for (samples, gains) in signals.into_iter().zip(self.levels.monitored()) {
            add_scaled(gains[part as usize], samples.get(start..).unwrap_or_default(), output);
        }
    }
}
