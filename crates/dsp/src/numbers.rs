//! Sums over slices, and their extremes.

use pulp::Simd;

use crate::fast_math::{exp, larger};
use crate::simd::mul_add;
use crate::vectorize;

/// The median, or the upper of the middle two. It reorders `values`, which may not be empty.
pub fn median(values: &mut [f32]) -> f32 {
    quantile(values, 0.5)
}

/// The value that has this share of the others under it. It reorders them, as [`median`] does.
pub fn quantile(values: &mut [f32], share: f64) -> f32 {
    *values.select_nth_unstable_by((share * values.len() as f64) as usize, f32::total_cmp).1
}

/// Parabolic interpolation: the offset of the peak from the middle of three values.
pub fn parabola_top([before, here, after]: [f32; 3]) -> f32 {
    0.5 * (after - before) / (2.0 * here - before - after).max(1e-9)
}

/// The largest value, or zero if that is larger.
pub fn largest(values: impl IntoIterator<Item = f32>) -> f32 {
    values.into_iter().fold(0.0, |top, value| if value > top { value } else { top })
}

/// The same for a long slice, several values at a time.
pub fn largest_of(values: &[f32]) -> f32 {
    let (runs, rest) = values.as_chunks::<8>();
    let mut tops = [0.0; 8];
    for run in runs {
        tops.iter_mut().zip(run).for_each(|(top, &value)| *top = larger(value, *top));
    }
    largest(tops.iter().chain(rest).copied())
}

/// Linear interpolation in `values`, clamped at both ends.
#[inline]
pub fn interpolate(values: &[f32], place: f32) -> f32 {
    let place = place.clamp(0.0, (values.len() - 1) as f32);
    let (below, above) =
        (values[place as usize], values[(place as usize + 1).min(values.len() - 1)]);
    below + (place - (place as usize) as f32) * (above - below)
}

/// Argmax: the index of the largest value, or zero if there is none.
pub fn best(values: impl IntoIterator<Item = f32>) -> usize {
    let keep = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::NEG_INFINITY), keep).0
}

/// The sum of products, as far as the shorter reaches.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    vectorize!(|simd| dot_on(simd, a, b))
}

/// The same, within a kernel. Four running sums keep the adders busy.
#[inline(always)]
pub fn dot_on<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f32s(&a[..len]), S::as_simd_f32s(&b[..len]));
    let ((a, a_odd), (b, b_odd)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f32s(0.0); 4];
    for (a, b) in a.iter().zip(b) {
        for index in 0..4 {
            sums[index] = mul_add(simd, a[index], b[index], sums[index]);
        }
    }
    let mut sum = simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
    for (&a, &b) in a_odd.iter().zip(b_odd) {
        sum = mul_add(simd, a, b, sum);
    }
    let (a, b) = (simd.partial_load_f32s(a_rest), simd.partial_load_f32s(b_rest));
    simd.reduce_sum_f32s(mul_add(simd, a, b, sum))
}

/// Scaled to a length of one, unless it is all zeros.
pub fn unit<const N: usize>(vector: [f32; N]) -> [f32; N] {
    let length = dot(&vector, &vector).sqrt().max(1e-15);
    vector.map(|value| value / length)
}

/// Turns scores into log probabilities. Returns the log-sum-exp that it subtracted.
pub fn log_softmax(scores: &mut [f32]) -> f32 {
    let top = scores[best(scores.iter().copied())];
    let mut totals = [0.0; 8];
    vectorize!(|_| for run in scores.chunks(8) {
        for (total, score) in totals.iter_mut().zip(run) {
            *total += exp(larger(score - top, -60.0));
        }
    });
    let offset = top + totals.iter().sum::<f32>().ln();
    scores.iter_mut().for_each(|score| *score -= offset);
    offset
}

/// Replaces what a buffer holds, in the memory that it already has.
pub fn refill<T>(buffer: &mut Vec<T>, values: impl IntoIterator<Item = T>) -> &mut [T] {
    buffer.clear();
    buffer.extend(values);
    buffer
}
