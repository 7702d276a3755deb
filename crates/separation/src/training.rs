//! Shows the training scripts what the networks hear, so that features are written only once.
//! This is not part of the library's promised interface. Each function gives one row a frame.

use trisect_dsp::delay::DelayLine;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::vectorize;

use crate::drums::{Drums, Focus};
use crate::engine::{Context, Engine};
use crate::front_end::{Lengths, Source, record};
use crate::geometry::Geometry;
use crate::hits::network::HitNetwork;
use crate::kit::Kit;
use crate::lead::centre::Canceller;
use crate::lead::features::{VIEWS, describe};
use crate::lead::model::{MAX_COLUMNS, Model};
use crate::output::Output;
use crate::{Layout, Part, Settings};

/// The rate of all training audio.
const SAMPLE_RATE: f32 = 32_000.0;

fn geometry(layout: Layout, studio: fn(f32) -> Geometry) -> Geometry {
    if layout == Layout::Live { Geometry::live(SAMPLE_RATE) } else { studio(SAMPLE_RATE) }
}

/// Calls `take` with each frame of the channels, and its number.
fn each_frame(geometry: &Geometry, channels: &[&[f32]], mut take: impl FnMut(Source, i64)) {
    let mut lines = vec![DelayLine::new(geometry.analysis.len()); channels.len()];
    for frame in 0..channels[0].len() / geometry.hop {
        for (samples, line) in channels.iter().zip(&mut lines) {
            record(&samples[frame * geometry.hop..][..geometry.hop], line);
        }
        take(Source { lines: &lines, age: 0, heard: usize::MAX }, frame as i64 + 1);
    }
}

/// Calls `note` after each frame has passed through `engine`.
fn run<E: Engine>(
    (mut engine, memory): (E, &mut MedianMemory),
    geometry: &Geometry,
    channels: &[&[f32]],
    mut note: impl FnMut(&E),
) {
    let parts = [Part::Percussive, Part::Residual];
    let output = &mut Output::new(geometry, geometry.latency(), parts, channels.len());
    each_frame(geometry, channels, |source, frame| {
        let context = &mut Context { source, memory, output };
        engine.begin(frame, &Settings::default(), context);
        engine.work(&mut Work::all(), context);
        note(&engine);
    });
}

/// Calls `note` with each frame's number, once Drum Focus's features describe that frame.
fn describe_frames(
    layout: Layout,
    settings: Settings,
    channels: &[&[f32]],
    mut note: impl FnMut(&mut Drums, i64),
) {
    let (geometry, memory) = (geometry(layout, Geometry::coarse), &mut MedianMemory::default());
    let mut drums =
        Drums::new(&geometry, channels.len(), Lengths::new(&geometry, &settings), memory);
    memory.allocate();
    each_frame(&geometry, channels, |source, frame| {
        drums.begin();
        drums.hear(&mut Work::all(), source, memory);
        vectorize!(|simd| drums.focus.features.update(simd, &drums.medians));
        note(&mut drums, frame);
        drums.medians.prepare(&mut Work::all(), memory);
    });
}

/// The band network's inputs, u at each of `bins`, v likewise, and then the inputs
/// of each low bin's cell.
pub fn drum_rows(layout: Layout, settings: Settings, bins: &[usize], mix: &[&[f32]]) -> Vec<f32> {
    let mut rows = Vec::new();
    describe_frames(layout, settings, mix, |Drums { stft, focus, .. }, _| {
        let Focus { features, neighbours, .. } = focus;
        vectorize!(|_| neighbours.update(&stft.spectra(0..mix.len()), features));
        rows.extend(&features.inputs);
        rows.extend([&features.u, &features.v].iter().flat_map(|all| bins.iter().map(|&n| all[n])));
        rows.extend(neighbours.inputs.as_flattened());
    });
    rows
}

/// For each step of the lead network: each view of the columns, then the band inputs of the last
/// frame before its next step.
pub fn lead_rows(layout: Layout, channels: &[&[f32]]) -> Vec<f32> {
    let geometry = geometry(layout, Geometry::coarse);
    let model = Model::of(geometry.causal);
    let mut canceller = Canceller::new(&geometry, model.fine_bins());
    let (mut views, mut rows) = ([[0.0; MAX_COLUMNS]; VIEWS], Vec::new());
    describe_frames(layout, Settings::default(), channels, |drums, frame| {
        vectorize!(|_| canceller.update(drums.stft.spectra(0..channels.len()).newest()));
        if model.hears(frame) {
            vectorize!(|_| describe(model, drums, &canceller, &mut views));
            views.iter().for_each(|view| rows.extend(&view[..model.columns()]));
        }
        if model.hears(frame + 1) {
            rows.extend(&drums.focus.features.inputs);
        }
    });
    rows
}

/// The kit network's inputs.
pub fn kit_rows(layout: Layout, kit: &[f32]) -> Vec<f32> {
    let (geometry, mut rows) = (geometry(layout, Geometry::kit), Vec::new());
    let engine = Kit::new(&geometry, 1);
    run((engine, &mut MedianMemory::default()), &geometry, &[kit], |kit| {
        rows.extend(&kit.features.inputs)
    });
    rows
}

/// Calls `note` after each frame of `mix` has passed through the hit network.
fn find_hits(mix: &[f32], mut note: impl FnMut(&mut HitNetwork)) {
    let geometry = Geometry::live(SAMPLE_RATE);
    let mut network = HitNetwork::new(&geometry, 1);
    each_frame(&geometry, &[mix], |source, _| {
        network.step(source);
        note(&mut network);
    });
}

/// The hit network's inputs, then the running level.
pub fn hit_rows(mix: &[f32]) -> Vec<f32> {
    let mut rows = Vec::new();
    find_hits(mix, |HitNetwork { features, .. }| {
        rows.extend(features.rows.as_flattened().iter().chain([&features.loudness.level()]));
    });
    rows
}

/// The hit network's prompt and patient outputs, to check against its twin's.
pub fn hit_answers(mix: &[f32]) -> Vec<f32> {
    let mut rows = Vec::new();
    find_hits(mix, |network| {
        [true, false].into_iter().for_each(|is_prompt| rows.extend(network.outputs(is_prompt)));
    });
    rows
}
