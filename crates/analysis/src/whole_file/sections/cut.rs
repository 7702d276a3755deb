//! Cuts the units into runs at the least cost, by dynamic programming.

use std::ops::Range;

use nalgebra::{DMatrix, RowDVector};

use super::graph::likeness;

// All costs are in squared distance from a run's mean, times seconds.
/// The fixed cost of each section.
const SECTION_COST_S: f64 = 1.7;
/// Sections tend to last about this long, and pay this much for each squared octave away from it.
const USUAL_S: f64 = 20.0;
const LENGTH_COST_S: f64 = 0.8;
/// The cost of a bar count that four does not divide, paid again if eight does not.
const ODD_BARS_COST_S: f64 = 0.3;
/// The cost of a cut that is not on a bar line.
const OFF_BAR_COST_S: f64 = 0.5;
/// What a cut earns where this many units before it and after it have nothing in common.
const CONTRAST_REWARD_S: f64 = 2.0;
const CONTRAST_UNITS: usize = 4;
pub const SHORTEST_S: f64 = 4.0;

/// `points` is the units' embedding, `sound` their self-similarity, and `edges_s` their boundaries.
pub fn cut(
    points: &DMatrix<f64>,
    sound: &DMatrix<f64>,
    edges_s: &[f64],
    downbeats: &[f64],
) -> Vec<Range<usize>> {
    let last = points.nrows();
    let bars: Vec<usize> =
        edges_s.iter().map(|&edge| downbeats.partition_point(|&bar| bar < edge)).collect();
    let edge_cost = |edge: usize| {
        let (before, after) =
            (edge.saturating_sub(CONTRAST_UNITS)..edge, edge..last.min(edge + CONTRAST_UNITS));
        let is_off_bar = downbeats.get(bars[edge]) != Some(&edges_s[edge]);
        OFF_BAR_COST_S * f64::from(is_off_bar)
            - CONTRAST_REWARD_S * (1.0 - likeness(sound, &before, &after))
    };
    // For each boundary, the least cost of segmenting up to it, and where the last run starts.
    let mut cuts = vec![(0.0, 0)];
    for end in 1..=last {
        let mut sum = RowDVector::zeros(points.ncols());
        let mut least = (f64::INFINITY, 0);
        for start in (0..end).rev() {
            sum += points.row(start);
            let length_s = edges_s[end] - edges_s[start];
            let spread = 1.0 - sum.norm_squared() / ((end - start) as f64).powi(2);
            // A long section's cost is capped, so that it cannot force a cut through uniform sound.
            let oddness = (length_s / USUAL_S).log2().min(1.0).powi(2);
            // A recording may start and end anywhere in a section.
            let is_odd = |phrase: &usize| {
                start > 0 && end < last && !(bars[end] - bars[start]).is_multiple_of(*phrase)
            };
            let odd_bars = [4, 8].into_iter().filter(is_odd).count() as f64;
            let prior = SECTION_COST_S + LENGTH_COST_S * oddness + ODD_BARS_COST_S * odd_bars;
            let cost = cuts[start].0 + length_s * spread + prior;
            if length_s >= SHORTEST_S && cost < least.0 {
                least = (cost, start);
            }
        }
        cuts.push((least.0 + if end < last { edge_cost(end) } else { 0.0 }, least.1));
    }
    let run_to = |end: usize| (end > 0).then(|| cuts[end].1..end);
    let mut runs: Vec<_> = std::iter::successors(run_to(last), |run| run_to(run.start)).collect();
    runs.reverse();
    runs
}
