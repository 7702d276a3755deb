//! Takes the long silences out of a form: they belong to no section.

use std::ops::Range;

use trisect_dsp::numbers::quantile;

use super::cut::SHORTEST_S;
use crate::features::front_end::HOP_S;
use crate::rhythm::BANDS;
use crate::whole_file::timbre::{POOL, Timbre};

/// Silence lies this far (50 dB) under the level that the loudest second reaches.
const QUIET: f32 = 0.003;
const STEP_S: f64 = POOL as f64 * HOP_S;

/// The stretches between the silences that are as long as a section. The last has no end.
pub fn sounding_spans(timbre: &Timbre) -> Vec<Range<f64>> {
    let levels: Vec<f32> = timbre.bands.iter().map(|own| own[..BANDS].iter().sum()).collect();
    let loud = quantile(&mut levels.clone(), 1.0 - 1.0 / (STEP_S * levels.len() as f64));
    let is_quiet = |level: &f32| *level < QUIET * loud;
    let (mut spans, mut start_s, mut now_s) = (Vec::new(), 0.0, 0.0);
    for run in levels.chunk_by(|a, b| is_quiet(a) == is_quiet(b)) {
        let length_s = run.len() as f64 * STEP_S;
        if is_quiet(&run[0]) && length_s >= SHORTEST_S {
            spans.push(start_s..now_s);
            start_s = now_s + length_s;
        }
        now_s += length_s;
    }
    spans.push(start_s..f64::INFINITY);
    spans
}

/// The pieces of the `sections` that lie in one of those stretches. A scrap at either end of it joins
/// its neighbour, and a stretch that is only a scrap has none.
pub fn within(sections: &[Range<f64>], sounding: &Range<f64>) -> Vec<Range<f64>> {
    let end_s = sounding.end.min(sections.last().map_or(0.0, |last| last.end));
    let is_inside =
        |edge_s: &f64| (sounding.start + SHORTEST_S..=end_s - SHORTEST_S).contains(edge_s);
    let inner = sections.iter().map(|section| section.start).filter(is_inside);
    let edges_s: Vec<f64> = [sounding.start].into_iter().chain(inner).chain([end_s]).collect();
    let pieces = edges_s.windows(2).map(|pair| pair[0]..pair[1]);
    pieces.filter(|piece| piece.end - piece.start >= SHORTEST_S / 2.0).collect()
}
