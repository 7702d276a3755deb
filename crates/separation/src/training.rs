//! Shows the training scripts what the networks hear, so that features are written only once.
//! This is not part of the library's promised interface. Each function gives one row a frame.

use crate::bands::BANDS;
use crate::engine::Engine;
use crate::geometry::Geometry;
use crate::kit::Kit;
use crate::lead::Lead;
use crate::stage::Stage;
use crate::{HitFinder, Layout, Settings};

/// The rate of all training audio.
const SAMPLE_RATE: f32 = 32_000.0;

fn geometry(layout: Layout, studio: fn(f32) -> Geometry) -> Geometry {
    if layout == Layout::Live { Geometry::live(SAMPLE_RATE) } else { studio(SAMPLE_RATE) }
}

/// Calls `note` after each hop of the channels has passed through `engine`.
fn run<E: Engine>(mut engine: E, hop: usize, channels: &[&[f32]], mut note: impl FnMut(&E)) {
    let (settings, mut parts) = (Settings::default(), vec![0.0; 2 * hop]);
    engine.start(0);
    for frame in 0..channels[0].len() / hop {
        for (channel, samples) in channels.iter().enumerate() {
            let input = &samples[frame * hop..][..hop];
            engine.pass(channel, input, input, parts.split_at_mut(hop).into(), &settings);
        }
        engine.advance(hop, &settings);
        note(&engine);
    }
}

/// The band network's inputs, the running level, then u at each of `bins`, then v.
pub fn drum_rows(layout: Layout, settings: Settings, bins: &[usize], mix: &[f32]) -> Vec<f32> {
    let geometry = geometry(layout, Geometry::coarse);
    let (settings, hop) =
        (Settings { drum_focus: 1.0, original_sound: true, ..settings }, geometry.hop);
    let (mut stage, mut rows) = (Stage::new(geometry, 1), Vec::new());
    for mix in mix.chunks_exact(hop) {
        stage.stft.inlet(0, hop).copy_from_slice(mix);
        stage.advance(hop);
        stage.estimate(&settings, None);
        let focus = stage.estimators[0].focus.as_ref().expect("both geometries have a model");
        let features = &focus.features;
        rows.extend(features.inputs.iter().chain([&features.loudness.bin_level()]));
        rows.extend([&features.u, &features.v].iter().flat_map(|all| bins.iter().map(|&n| all[n])));
    }
    rows
}

/// For the frames that the lead network hears: the band inputs, then each view of the low bins.
pub fn lead_rows(layout: Layout, channels: &[&[f32]]) -> Vec<f32> {
    let geometry = geometry(layout, Geometry::coarse);
    let lead = Lead::new(&geometry, geometry.latency(), channels.len());
    let (model, mut frame, mut rows) = (lead.model, 0, Vec::new());
    run(lead, geometry.hop, channels, |lead| {
        if frame % model.every == 0 {
            rows.extend(&lead.drums.focus.features.inputs);
            lead.views.iter().for_each(|view| rows.extend(&view[..model.bins()]));
        }
        frame += 1;
    });
    rows
}

/// The kit network's inputs, with these templates in place of the learned ones.
pub fn kit_rows(layout: Layout, templates: &[f32], kit: &[f32]) -> Vec<f32> {
    let (geometry, mut rows) = (geometry(layout, Geometry::kit), Vec::new());
    let templates = &templates.as_chunks::<BANDS>().0.as_chunks().0[0];
    let engine = Kit::new(&geometry, templates, geometry.latency(), 1);
    run(engine, geometry.hop, &[kit], |kit| rows.extend(&kit.ears.inputs));
    rows
}

/// Calls `note` after each hop of `mix` has passed through a hit finder.
fn find_hits(mix: &[f32], mut note: impl FnMut(&HitFinder)) {
    let mut finder = HitFinder::new(SAMPLE_RATE, 1).expect("a usual rate");
    for hop in mix.chunks_exact(Geometry::live(SAMPLE_RATE).hop) {
        finder.process(&[hop], |_| {});
        note(&finder);
    }
}

/// The hit network's inputs, then the running level.
pub fn hit_rows(mix: &[f32]) -> Vec<f32> {
    let mut rows = Vec::new();
    find_hits(mix, |finder| {
        rows.extend(finder.ears.inputs.iter().chain([&finder.ears.loudness.level()]));
    });
    rows
}

/// The hit network's outputs, to check against its twin's.
pub fn hit_answers(mix: &[f32]) -> Vec<f32> {
    let mut rows = Vec::new();
    find_hits(mix, |finder| rows.extend(&finder.network.outputs[..12]));
    rows
}
