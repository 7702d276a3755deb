//! Exact sliding medians, one SIMD lane a window.
//!
//! Each window is kept sorted, and one branch-free pass swaps its oldest value for the newest.
//! Values must not be negative or NaN.

mod frequency;
#[cfg(test)]
mod tests;
mod time;

use pulp::Simd;

pub(crate) use frequency::FrequencyMedian;
pub(crate) use time::TimeMedian;

/// Replaces `old` with `new` in every lane of a sorted window, which stays sorted.
///
/// Infinity stands for an empty place: replacing it inserts, and replacing with it removes.
#[inline(always)]
fn replace<S: Simd>(simd: S, window: &mut [S::f32s], old: S::f32s, new: S::f32s) {
    let Some(&first) = window.first() else { return };
    // Such floats sort as their bits do, and more of a processor's ports can compare integers.
    let (bits, floats) = (bytemuck::cast::<S::f32s, S::i32s>, bytemuck::cast::<S::i32s, S::f32s>);
    let mut here = first;
    // `kept` is the window without `old`, and `floor` is the least value that this rank can take.
    let mut floor = new;
    let last = window.len() - 1;
    for rank in 0..last {
        let above = window[rank + 1];
        let kept = simd.select_f32s(simd.less_than_f32s(here, old), here, above);
        window[rank] = floats(simd.min_i32s(bits(kept), bits(floor)));
        floor = floats(simd.max_i32s(bits(kept), bits(new)));
        here = above;
    }
    window[last] = floor;
}
