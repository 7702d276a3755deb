//! The form, by spectral clustering of a self-similarity matrix (McFee and Ellis, ISMIR 2014).

mod cut;
mod features;
mod graph;
mod silence;
#[cfg(any(test, feature = "training"))]
pub mod training;

use std::ops::Range;

use trisect_dsp::numbers::best;

use self::cut::{SHORTEST_S, cut};
use self::features::{FEATURES, Units};
use self::graph::{Weights, likeness};
use crate::whole_file::timbre::Timbre;
use crate::{Report, Section};

/// For harmony, bass line, timbre, dynamics and time. The `section-weights` program learns them.
const WEIGHTS: Weights = [0.66, 0.90, 0.47, 1.18, 0.42];
/// The weight of singing. It is not learned, since the generated training songs have no singer.
const VOICE_WEIGHT: f64 = 0.8;
const EIGENVECTORS: usize = 8;
/// Adjacent runs merge at a likeness of `SAME_SECTION`; any two share a letter at `SAME_KIND`.
const SAME_SECTION: f64 = 0.6;
const SAME_KIND: f64 = 0.55;

pub(crate) fn find(timbre: &Timbre, report: &Report) -> Vec<Section> {
    let is_silent = timbre.bands.iter().flatten().all(|&sum| sum < 1e-4);
    if report.duration_s < 2.0 * SHORTEST_S || is_silent {
        return Vec::new();
    }
    let Units { edges_s, distances, voice } = Units::new(timbre, report);
    let by_voice = voice.map(|distance| (-VOICE_WEIGHT * distance).exp());
    let similarity = graph::similarity(&distances, &WEIGHTS).component_mul(&by_voice);
    // Each kind of section needs its own eigenvector, and long recordings have more kinds.
    let points = graph::embed(&similarity, EIGENVECTORS + (report.duration_s / 240.0) as usize);

    // Nearness in time would cut even one long chord into pieces, so merging ignores it.
    let mut timeless = WEIGHTS;
    timeless[FEATURES - 1] = 0.0;
    let sound = graph::similarity(&distances, &timeless).component_mul(&by_voice);
    let mut runs = cut(&points, &sound, &edges_s, &report.downbeats);
    let alike =
        |runs: &[Range<usize>], index: usize| likeness(&sound, &runs[index - 1], &runs[index]);
    while runs.len() > 1 {
        let index = 1 + best((1..runs.len()).map(|index| alike(&runs, index) as f32));
        if alike(&runs, index) < SAME_SECTION {
            break;
        }
        runs[index - 1].end = runs.remove(index).end;
    }

    let spans_s: Vec<_> = runs.iter().map(|run| edges_s[run.start]..edges_s[run.end]).collect();
    let sounding = silence::sounding_spans(timbre);
    let spans_s: Vec<_> = sounding.iter().flat_map(|own| silence::within(&spans_s, own)).collect();
    let units = |span_s: &Range<f64>| {
        let first = edges_s.partition_point(|&edge| edge <= span_s.start) - 1;
        first..edges_s.partition_point(|&edge| edge < span_s.end)
    };
    let runs: Vec<_> = spans_s.iter().map(units).collect();

    let mut sections: Vec<Section> = Vec::new();
    let mut letters = 'A'..='Z';
    for (index, (run, span_s)) in runs.iter().zip(spans_s).enumerate() {
        let nearest =
            best(runs[..index].iter().map(|earlier| likeness(&sound, earlier, run) as f32));
        let is_new = index == 0 || likeness(&sound, &runs[nearest], run) < SAME_KIND;
        let label =
            is_new.then(|| letters.next()).flatten().unwrap_or_else(|| sections[nearest].label);
        sections.push(Section { start_s: span_s.start, end_s: span_s.end, label });
    }
    sections
}
