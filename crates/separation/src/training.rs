//! Gives the training scripts the networks' inputs, so that features are written only once. This is
//! not part of the library's promised interface. Each function gives one row a frame.

use trisect_dsp::delay::DelayLine;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::{Framing, Source, Spectra, Stft, record};
use trisect_dsp::vectorize;

use crate::splits::drums::Focus;
use crate::splits::kit::features::KitFeatures;
use crate::splits::lead::centre::Canceller;
use crate::splits::lead::features::{Frame, VIEWS};
use crate::splits::lead::model::{MAX_COLUMNS, Model};
use crate::splits::masker::Masker;
use crate::splits::shape::Shape;
use crate::stft::{self, Lengths, Medians};
use crate::{Layout, Settings};

/// The rate of all training audio.
const SAMPLE_RATE: f32 = 32_000.0;

fn first_pass(layout: Layout) -> Framing {
    if layout == Layout::Live { stft::live(SAMPLE_RATE) } else { stft::coarse(SAMPLE_RATE) }
}

/// Calls `take` with the spectra after each frame of the channels, and that frame's number.
fn each_frame(framing: &Framing, channels: &[&[f32]], mut take: impl FnMut(&Spectra, i64)) {
    let mut stft = Stft::new(framing, channels.len());
    let mut lines = vec![DelayLine::new(framing.analysis.len()); channels.len()];
    for frame in 0..channels[0].len() / framing.hop {
        for (samples, line) in channels.iter().zip(&mut lines) {
            record(&samples[frame * framing.hop..][..framing.hop], line);
        }
        stft.analyse(&mut Work::all(), Source { lines: &lines, age: 0, valid: usize::MAX });
        take(&stft.spectra(), frame as i64 + 1);
    }
}

/// The same, once the medians and Drum Focus's features describe that frame.
fn each_described_frame(
    layout: Layout,
    settings: Settings,
    channels: &[&[f32]],
    mut take: impl FnMut(&Spectra, &Medians, &mut Focus, i64),
) {
    let (framing, memory) = (first_pass(layout), &mut MedianMemory::default());
    let (lengths, mut focus) =
        (Lengths::new(&framing, &settings), Focus::new(&framing, channels.len()));
    let mut medians = Medians::new(layout, &framing, lengths, memory);
    memory.allocate();
    each_frame(&framing, channels, |spectra, frame| {
        medians.begin(lengths, None);
        medians.update(&mut Work::all(), spectra.newest(), memory);
        vectorize!(|simd| focus.features.update(simd, &medians));
        take(spectra, &medians, &mut focus, frame);
        medians.prepare(&mut Work::all(), memory);
    });
}

/// What [`Shape::training_row`] gives in a layout's first pass.
pub fn shape_rows(layout: Layout, settings: Settings, channels: &[&[f32]]) -> Vec<f32> {
    let (framing, memory) = (first_pass(layout), &mut MedianMemory::default());
    let shape = Shape::new(layout, &framing, channels.len(), memory);
    pass_rows(shape, &framing, settings, channels, channels.len(), memory)
}

/// The same in Studio's fine pass, from the channels of the remainder and then those of the input.
pub fn fine_rows(settings: Settings, signals: &[&[f32]]) -> Vec<f32> {
    let (framing, memory) = (stft::fine(SAMPLE_RATE), &mut MedianMemory::default());
    let shape = Shape::fine(&framing, signals.len() / 2, memory);
    pass_rows(shape, &framing, settings, signals, signals.len() / 2, memory)
}

fn pass_rows(
    mut shape: Shape,
    framing: &Framing,
    settings: Settings,
    signals: &[&[f32]],
    channels: usize,
    memory: &mut MedianMemory,
) -> Vec<f32> {
    // The least Refine runs the network too, and leaves the medians the lengths that are asked for.
    let (settings, mut rows) = (Settings { refine: f32::EPSILON, ..settings }, Vec::new());
    memory.allocate();
    each_frame(framing, signals, |spectra, frame| {
        let (own, input) = (spectra.only(0..channels), spectra.only(channels..signals.len()));
        shape.begin(frame, &settings);
        let input = Some(&input).filter(|input| input.channels() > 0);
        shape.estimate_within(&mut Work::all(), &own, input, memory);
        rows.extend(shape.training_row());
        shape.prepare(&mut Work::all(), memory);
    });
    rows
}

/// The band network's inputs, u at each of `bins`, v likewise, and then the inputs of each low
/// bin's cell.
pub fn drum_rows(layout: Layout, settings: Settings, bins: &[usize], mix: &[&[f32]]) -> Vec<f32> {
    let mut rows = Vec::new();
    each_described_frame(
        layout,
        settings,
        mix,
        |spectra, _, Focus { features, neighbours, .. }, _| {
            vectorize!(|_| neighbours.update(spectra, features));
            rows.extend(&features.inputs);
            rows.extend(
                [&features.u, &features.v].iter().flat_map(|all| bins.iter().map(|&n| all[n])),
            );
            rows.extend(neighbours.inputs.as_flattened());
        },
    );
    rows
}

/// For each step of the lead network: each view of the columns, then the band inputs of the last
/// frame before its next step.
pub fn lead_rows(layout: Layout, channels: &[&[f32]]) -> Vec<f32> {
    let model = Model::of(layout == Layout::Live);
    let mut canceller = Canceller::new(&first_pass(layout), model.fine_bins());
    let (mut views, mut rows) = ([[0.0; MAX_COLUMNS]; VIEWS], Vec::new());
    each_described_frame(
        layout,
        Settings::default(),
        channels,
        |spectra, medians, focus, number| {
            vectorize!(|_| canceller.update(spectra.newest()));
            if model.runs_on(number) {
                let frame = Frame { spectra, medians, features: &focus.features };
                vectorize!(|_| frame.describe(model, &canceller, &mut views));
                views.iter().for_each(|view| rows.extend(&view[..model.columns()]));
            }
            if model.runs_on(number + 1) {
                rows.extend(&focus.features.inputs);
            }
        },
    );
    rows
}

/// The kit network's inputs.
pub fn kit_rows(layout: Layout, kit: &[f32]) -> Vec<f32> {
    let framing = stft::kit(layout, SAMPLE_RATE);
    let (mut features, mut rows) = (KitFeatures::new(&framing), Vec::new());
    each_frame(&framing, &[kit], |spectra, _| {
        vectorize!(|simd| features.push(simd, spectra.newest()));
        rows.extend(&features.inputs);
    });
    rows
}
