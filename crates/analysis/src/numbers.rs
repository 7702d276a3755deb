//! Small sums over slices that several analysers need.

/// Of an even count, the upper of the middle two. `values` may not be empty.
pub(crate) fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}

/// The largest value, or zero if that is larger.
pub(crate) fn largest(values: impl IntoIterator<Item = f32>) -> f32 {
    values.into_iter().fold(0.0, |top, value| if value > top { value } else { top })
}

/// Reads between the entries of `values`, and holds the ends.
pub(crate) fn interpolate(values: &[f32], place: f32) -> f32 {
    let place = place.clamp(0.0, (values.len() - 1) as f32);
    let (below, above) =
        (values[place as usize], values[(place as usize + 1).min(values.len() - 1)]);
    below + (place - (place as usize) as f32) * (above - below)
}

/// The index of the largest value, or zero if there is none.
pub(crate) fn best(values: impl IntoIterator<Item = f32>) -> usize {
    let keep = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::NEG_INFINITY), keep).0
}

/// Sixteen running sums let the compiler vectorise it.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<16>(), b[..len].as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let quarters =
        [0, 1, 2, 3].map(|lane| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]));
    quarters.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Scaled to a length of one, unless it is all zeros.
pub(crate) fn unit<const N: usize>(vector: [f32; N]) -> [f32; N] {
    let length = dot(&vector, &vector).sqrt().max(1e-15);
    vector.map(|value| value / length)
}
