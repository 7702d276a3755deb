//! The first stage: each layout's STFTs, and the medians over their magnitudes.

mod magnitudes;
mod medians;

use trisect_dsp::stft::{Framing, base_hop};

pub(crate) use self::magnitudes::{MAGNITUDE_FLOOR, Magnitudes};
pub(crate) use self::medians::{Lengths, Medians};
use crate::error::{Error, MAX_PLAIN_CELLS, PLAIN_WINDOWS};
use crate::{Layout, Settings};

/// Live's networks read up to six frames back.
pub(crate) fn live(sample_rate: f32) -> Framing {
    Framing { past: 6, ..Framing::live(sample_rate) }
}

/// Studio's first pass: 93 ms resolves the partials of a bass line.
pub(crate) fn coarse(sample_rate: f32) -> Framing {
    let hop = 4 * base_hop(sample_rate);
    Framing { past: 2, ..Framing::hann(sample_rate, 4 * hop, hop, 5) }
}

/// Studio's second pass: 23 ms keeps attacks sharp.
pub(crate) fn fine(sample_rate: f32) -> Framing {
    let hop = base_hop(sample_rate);
    Framing { past: 2, ..Framing::hann(sample_rate, 4 * hop, hop, 20) }
}

/// In Studio, 46 ms parts a kick from a snare, and 70 ms ahead show how each will ring.
pub(crate) fn kit(layout: Layout, sample_rate: f32) -> Framing {
    let hop = 2 * base_hop(sample_rate);
    match layout {
        Layout::Live => Framing::live(sample_rate),
        _ => Framing::hann(sample_rate, 4 * hop, hop, 6),
    }
}

/// It looks far enough ahead to centre the time median of these settings.
pub(crate) fn plain(
    sample_rate: f32,
    window: usize,
    hop: usize,
    settings: &Settings,
) -> Result<Framing, Error> {
    if !PLAIN_WINDOWS.contains(&window) || window % 2 == 1 {
        return Err(Error::Window(window));
    }
    if hop == 0 || hop > window / 2 {
        return Err(Error::Hop(hop));
    }
    let framing = Framing::hann(sample_rate, window, hop, 0);
    let frames = Lengths::new(&framing, settings).frames;
    if frames * framing.bins() > MAX_PLAIN_CELLS {
        return Err(Error::TooManyFrames(frames));
    }
    Ok(Framing { lookahead: frames / 2, ..framing })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_round_up_and_then_become_odd() {
        let settings = Settings { time_s: 0.5, frequency_hz: 600.0, ..Settings::default() };
        let lengths = Lengths::new(&Framing::hann(22_050.0, 1024, 256, 0), &settings);
        assert_eq!((lengths.frames, lengths.across), (45, 29));
    }

    #[test]
    fn latency_stays_within_its_promise_at_every_rate() {
        for rate in (1000..=768_000).step_by(6151).chain([44_100, 48_000, 96_000, 192_000]) {
            let rate = rate as f32;
            let studio = coarse(rate).latency() + fine(rate).latency();
            assert!(live(rate).latency() as f32 / rate <= 0.012, "{rate}");
            assert!(studio as f32 / rate <= 0.35, "{rate}");
        }
    }
}
