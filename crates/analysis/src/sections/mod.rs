//! The form, by spectral clustering of a self-similarity matrix (McFee and Ellis, ISMIR 2014).

mod features;
mod graph;
#[cfg(any(test, feature = "training"))]
pub mod training;

use std::ops::Range;

use nalgebra::{DMatrix, RowDVector};
use trisect_dsp::numbers::best;

pub(crate) use self::features::Timbre;
use self::features::{FEATURES, Units};
use self::graph::Weights;
use crate::{Report, Section};

/// For harmony, bass line, timbre, dynamics and time. The `section-weights` program learns them.
const WEIGHTS: Weights = [0.66, 0.90, 0.47, 1.18, 0.42];
const EIGENVECTORS: usize = 8;
/// A section must pay for itself by this many seconds of unit squared distance.
const SECTION_COST_S: f32 = 2.0;
/// Sections tend to last about this long, and pay this much for each squared octave away from it.
const USUAL_S: f32 = 25.0;
const LENGTH_COST_S: f32 = 0.28;
const SHORTEST_S: f64 = 4.0;
/// Neighbours with this likeness are one section, and any two with this one share a letter.
const SAME_SECTION: f32 = 0.6;
const SAME_KIND: f32 = 0.55;

pub(crate) fn find(timbre: &Timbre, report: &Report) -> Vec<Section> {
    if report.duration_s < 2.0 * SHORTEST_S || timbre.is_silent() {
        return Vec::new();
    }
    let Units { edges_s, distances } = Units::new(timbre, report);
    let similarity = graph::similarity(&distances, &WEIGHTS);
    // Each kind of section needs a direction of its own, and long recordings have more kinds.
    let points = graph::embed(&similarity, EIGENVECTORS + (report.duration_s / 240.0) as usize);

    // Time alone would cut even one long chord into pieces, so the sound has the last word.
    let mut timeless = WEIGHTS;
    timeless[FEATURES - 1] = 0.0;
    let sound = graph::similarity(&distances, &timeless);
    let mut runs = cut(&points, &edges_s);
    let alike =
        |runs: &[Range<usize>], index: usize| likeness(&sound, &runs[index - 1], &runs[index]);
    while runs.len() > 1 {
        let index = 1 + best((1..runs.len()).map(|index| alike(&runs, index)));
        if alike(&runs, index) < SAME_SECTION {
            break;
        }
        runs[index - 1].end = runs.remove(index).end;
    }

    let mut sections: Vec<Section> = Vec::new();
    let mut letters = 'A'..='Z';
    for (index, run) in runs.iter().enumerate() {
        let nearest = best(runs[..index].iter().map(|earlier| likeness(&sound, earlier, run)));
        let is_new = index == 0 || likeness(&sound, &runs[nearest], run) < SAME_KIND;
        let label =
            is_new.then(|| letters.next()).flatten().unwrap_or_else(|| sections[nearest].label);
        sections.push(Section { start_s: edges_s[run.start], end_s: edges_s[run.end], label });
    }
    sections
}

/// The mean similarity between two runs, over that within them.
fn likeness(similarity: &DMatrix<f64>, a: &Range<usize>, b: &Range<usize>) -> f32 {
    let mean =
        |a: &Range<usize>, b: &Range<usize>| similarity.view_range(a.clone(), b.clone()).mean();
    (mean(a, b) / (mean(a, a) * mean(b, b)).sqrt()) as f32
}

/// Clusters the points into runs, with the least spread around each run's mean.
fn cut(points: &DMatrix<f64>, edges_s: &[f64]) -> Vec<Range<usize>> {
    // For each edge, the least cost of all before it and where that cut's last run starts.
    let mut cuts = vec![(0.0, 0)];
    for end in 1..edges_s.len() {
        let mut sum = RowDVector::zeros(points.ncols());
        let mut least = (f64::INFINITY, 0);
        for start in (0..end).rev() {
            sum += points.row(start);
            let length_s = edges_s[end] - edges_s[start];
            let spread = 1.0 - sum.norm_squared() / ((end - start) as f64).powi(2);
            // The length prior only tips the balance: it cannot pay for a cut through one sound.
            let oddness = (length_s as f32 / USUAL_S).log2().min(1.0).powi(2);
            let prior = SECTION_COST_S + LENGTH_COST_S * oddness;
            let cost = cuts[start].0 + length_s * spread + f64::from(prior);
            if length_s >= SHORTEST_S && cost < least.0 {
                least = (cost, start);
            }
        }
        cuts.push(least);
    }
    let last = |end: usize| (end > 0).then(|| cuts[end].1..end);
    let mut runs: Vec<_> =
        std::iter::successors(last(points.nrows()), |run| last(run.start)).collect();
    runs.reverse();
    runs
}
