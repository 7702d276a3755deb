//! A trapezoidal state-variable filter (Simper, 2013) in each lane. It stays well-behaved however
//! fast it is moved.

use trisect_dsp::fast_math::exp;

use super::effect::{LANES, Lanes};

/// A filter's memory under this is zero, which keeps denormals out and ends its ringing.
const SILENT: f32 = 1e-12;

/// Takes the five values of a filter's design, each for every lane.
#[inline(always)]
pub(crate) fn coefficients(values: &[f32; 5 * LANES]) -> [Lanes; 6] {
    let rows = values.as_chunks::<LANES>().0;
    let mut all = [rows[0], rows[0], rows[0], rows[2], rows[3], rows[4]];
    for lane in 0..LANES {
        let g = exp(rows[0][lane]);
        let a1 = 1.0 / (1.0 + g * (g + rows[1][lane]));
        (all[0][lane], all[1][lane], all[2][lane]) = (a1, g * a1, g * g * a1);
    }
    all
}

/// Filters one frame in place.
#[inline(always)]
pub(crate) fn tick(
    [a1, a2, a3, m0, m1, m2]: &[Lanes; 6],
    [first, second]: &mut [Lanes; 2],
    frame: &mut Lanes,
) {
    for lane in 0..LANES {
        let (input, difference) = (frame[lane], frame[lane] - second[lane]);
        let band = a1[lane] * first[lane] + a2[lane] * difference;
        let low = second[lane] + a2[lane] * first[lane] + a3[lane] * difference;
        let is_silent = input.abs() + first[lane].abs() + second[lane].abs() < SILENT;
        first[lane] = if is_silent { 0.0 } else { 2.0 * band - first[lane] };
        second[lane] = if is_silent { 0.0 } else { 2.0 * low - second[lane] };
        frame[lane] = m0[lane] * input + m1[lane] * band + m2[lane] * low;
    }
}
