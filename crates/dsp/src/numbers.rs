//! Sums over slices, and their extremes.

use pulp::Simd;

use crate::fast_math::exp;
use crate::simd::mul_add;
use crate::vectorize;

/// Of an even count, the upper of the middle two. `values` may not be empty.
pub fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}

/// The largest value, or zero if that is larger.
pub fn largest(values: impl IntoIterator<Item = f32>) -> f32 {
    values.into_iter().fold(0.0, |top, value| if value > top { value } else { top })
}

/// Reads between the entries of `values`, and holds the ends.
pub fn interpolate(values: &[f32], place: f32) -> f32 {
    let place = place.clamp(0.0, (values.len() - 1) as f32);
    let (below, above) =
        (values[place as usize], values[(place as usize + 1).min(values.len() - 1)]);
    below + (place - (place as usize) as f32) * (above - below)
}

/// The index of the largest value, or zero if there is none.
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
    simd.reduce_sum_f32s(sum) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Scaled to a length of one, unless it is all zeros.
pub fn unit<const N: usize>(vector: [f32; N]) -> [f32; N] {
    let length = dot(&vector, &vector).sqrt().max(1e-15);
    vector.map(|value| value / length)
}

/// Turns scores into the logs of probabilities that sum to one. Returns what it took from each.
pub fn log_softmax(scores: &mut [f32]) -> f32 {
    let top = scores[best(scores.iter().copied())];
    let total: f32 = scores.iter().map(|score| exp((score - top).max(-60.0))).sum();
    let offset = top + total.ln();
    scores.iter_mut().for_each(|score| *score -= offset);
    offset
}
