//! Raises the harmonic median for partials that a median along time would miss.

use trisect_dsp::fast_math::larger;

use crate::stft::Medians;

/// Noise passes twice its median in one bin of sixteen; the peak of a partial passes it by far.
const PROMINENCE: f32 = 2.0;
/// How a partial's claim falls from one bin to the next. It keeps a tone 38 dB out of the residual.
const SKIRT_FALL: f32 = 0.8;
/// A glide is traced back over this many frames, which is one whole window.
const GLIDE_FRAMES: isize = 4;
/// Glides count from here, and fully from an octave higher. A kick or a tom is a peak too.
const LOWEST_GLIDE_HZ: f32 = 250.0;
/// A gliding partial counts this many times, so that it clears the default separation factor.
const GLIDE_GAIN: f32 = 2.0;

/// Makes up for Live's lagging median and its lopsided window.
#[inline(always)]
pub(crate) fn correct_causal_median(medians: &mut Medians, scratch: &mut [f32]) {
    let (magnitudes, harmonic, percussive) = medians.both_mut();
    anticipate_notes(magnitudes, harmonic, percussive);
    claim_skirts(harmonic, scratch);
}

/// A median over the past takes half its length to notice a new note, and until then would hand the
/// note to the percussive part. So a rising bin is met half-way in decibels, and a peak that stands
/// well above its neighbours in frequency counts as a partial at once.
#[inline(always)]
fn anticipate_notes(magnitudes: &[f32], harmonic: &mut [f32], percussive: &[f32]) {
    for (h, (y, p)) in harmonic.iter_mut().zip(magnitudes.iter().zip(percussive)) {
        *h = larger(larger(*h, (*h * y).sqrt()), y - PROMINENCE * p);
    }
}

/// The lopsided window gives every partial wide skirts. There both medians are equal, so a tenth of
/// a pure tone would go to the residual. This lets a partial claim 15 bins on each side.
#[inline(always)]
fn claim_skirts(harmonic: &mut [f32], scratch: &mut [f32]) {
    widen(harmonic, [[1, 2], [4, 8]], SKIRT_FALL, scratch);
}

/// With vibrato or a slide, a partial leaves its bin too soon for the median along time. So a peak
/// counts as a partial, but only up to the level found within seven bins of it one window earlier.
/// That leaves out attacks.
#[inline(always)]
pub(crate) fn follow_glides(medians: &mut Medians, bin_hz: f32, scratch: [&mut [f32]; 2]) {
    let [earlier, scratch] = scratch;
    earlier.copy_from_slice(&medians.around_due(-GLIDE_FRAMES)[..earlier.len()]);
    widen(earlier, [[1, 2], [4, 0]], 1.0, scratch);
    let (magnitudes, harmonic, percussive) = medians.both_mut();
    let peaks = magnitudes.iter().zip(&*percussive).zip(&*earlier);
    for ((h, bin), ((y, p), earlier)) in harmonic.iter_mut().zip(0i32..).zip(peaks) {
        let fade_in = (bin as f32 * (bin_hz / LOWEST_GLIDE_HZ) - 1.0).clamp(0.0, 1.0);
        *h = larger(*h, GLIDE_GAIN * fade_in * (y - PROMINENCE * p).min(*earlier));
    }
}

/// Spreads each value to the bins around it, times `fall` for every bin of the way, and keeps the
/// largest. Each pass spreads by one of the `reaches`, so it goes as far as they add up to.
#[inline(always)]
fn widen(values: &mut [f32], reaches: [[usize; 2]; 2], fall: f32, scratch: &mut [f32]) {
    for [there, back] in reaches {
        widen_once(values, there, fall, scratch);
        widen_once(scratch, back, fall, values);
    }
}

#[inline(always)]
fn widen_once(from: &[f32], reach: usize, fall: f32, to: &mut [f32]) {
    let (fall, len) = (fall.powi(reach as i32), from.len());
    let neighbours = from.iter().zip(&from[reach..]).zip(&from[2 * reach..]);
    for (to, ((&below, &own), &above)) in to[reach..].iter_mut().zip(neighbours) {
        *to = larger(own, fall * larger(below, above));
    }
    for (first, last) in (0..reach).map(|bin| (bin, len - 1 - bin)) {
        to[first] = larger(from[first], fall * from[first + reach]);
        to[last] = larger(from[last], fall * from[last - reach]);
    }
}
