//! Takes a DC offset out of each frame.
//!
//! A high-pass filter would shift the phase of the bass, and ring after a click. This subtracts a
//! constant: the median of the means of the last few spans, which no click moves.

use super::Framing;
use crate::fft::RealFft;
use crate::spectrum::Spectrum;
use crate::vectorize;

const SPAN_S: f32 = 0.1;
const SPANS: usize = 5;
/// Rumble is no offset. The median counts from this many times the spread of the means around it, and
/// fully from twice that.
const AGREEMENT: f32 = 2.5;
/// Above these bins, no window leaks enough of an offset to matter.
const BINS: usize = 256;

#[derive(Clone, Copy, Default)]
struct Channel {
    /// The frames of this span so far, and the sum of their means.
    frames: usize,
    sum: f32,
    /// The means of the last spans, and the offset that they agree on.
    means: [f32; SPANS],
    offset: f32,
}

pub(super) struct Offsets {
    /// The spectrum of an offset of one.
    window: Spectrum,
    span_frames: usize,
    channels: Vec<Channel>,
}

impl Offsets {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let (mut fft, mut window) =
            (RealFft::new(framing.analysis.len()), Spectrum::zeros(framing.bins()));
        fft.samples().copy_from_slice(&framing.analysis);
        fft.forward(&mut window);
        Self {
            window,
            span_frames: (SPAN_S / framing.hop_s()).ceil() as usize,
            channels: vec![Channel::default(); channels],
        }
    }

    pub fn reset(&mut self) {
        self.channels.fill(Channel::default());
    }

    /// Takes a channel's next frame.
    pub fn remove(&mut self, channel: usize, spectrum: &mut Spectrum) {
        let (own, unit) = (&mut self.channels[channel], 1.0 / self.window.re[0]);
        // No frame can hold more of an offset than this, so a silence or a fade stays as it is.
        let most = 2.0 * unit * spectrum.iter().take(3).map(|bin| bin.l1_norm()).sum::<f32>();
        if most == 0.0 {
            return *own = Channel::default();
        }
        (own.frames, own.sum) = (own.frames + 1, own.sum + unit * spectrum.re[0]);
        if own.frames == self.span_frames {
            own.means.rotate_left(1);
            own.means[SPANS - 1] = own.sum / own.frames as f32;
            let mut sorted = own.means;
            sorted.sort_unstable_by(f32::total_cmp);
            let [_, low, median, high, _] = sorted;
            let trust = (median.abs() / (AGREEMENT * (high - low) + f32::MIN_POSITIVE) - 1.0)
                .clamp(0.0, 1.0);
            *own = Channel { means: own.means, offset: trust * median, ..Channel::default() };
        }
        let offset = own.offset.max(-most).min(most);
        let rows = [(&mut spectrum.re, &self.window.re), (&mut spectrum.im, &self.window.im)];
        vectorize!(|_| for (bins, window) in rows {
            bins.iter_mut().zip(&**window).take(BINS).for_each(|(bin, leak)| *bin -= offset * leak);
        });
    }
}
