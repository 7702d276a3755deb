//! Shows the training scripts what the network hears, so that features are written only once.
//! This is not part of the library's promised interface.

use crate::geometry::Geometry;
use crate::stage::Stage;
use crate::{Layout, Settings};

/// The rate of all training audio.
const SAMPLE_RATE: f32 = 44_100.0;

/// One row a frame: the band network's inputs, the running level, then for each of `bins` its place
/// among the bands, u, v, and its complex value in `mix` and in `drums`.
pub fn rows(
    layout: Layout,
    settings: Settings,
    bins: &[usize],
    mix: &[f32],
    drums: &[f32],
) -> Vec<f32> {
    let geometry = match layout {
        Layout::Live => Geometry::live(SAMPLE_RATE),
        _ => Geometry::coarse(SAMPLE_RATE),
    };
    let settings = Settings { drum_focus: 1.0, ..settings };
    let (hop, lookahead) = (geometry.hop, geometry.lookahead);
    let mut truth = geometry.stft(1);
    let mut stage = Stage::new(geometry, 1);
    let mut pending = std::collections::VecDeque::from(vec![vec![[0.0; 4]; bins.len()]; lookahead]);
    let mut rows = Vec::new();
    for (mix, drums) in mix.chunks_exact(hop).zip(drums.chunks_exact(hop)) {
        stage.stft.inlet(0, hop).copy_from_slice(mix);
        truth.inlet(0, hop).copy_from_slice(drums);
        stage.advance(hop);
        stage.estimate(&settings, None);
        truth.advance(hop);
        let (mix, drums) = (stage.stft.spectra(0..1), truth.spectra(0..1));
        let target = |&bin: &usize| {
            let (mix, drums) = (mix.newest()[0][bin], drums.newest()[0][bin]);
            [mix.re, mix.im, drums.re, drums.im]
        };
        pending.push_back(bins.iter().map(target).collect());

        let focus = stage.estimators[0].focus.as_ref().expect("both geometries have a model");
        rows.extend(&focus.features.inputs);
        rows.push(focus.features.level());
        for (&bin, target) in bins.iter().zip(pending.pop_front().expect("one was just pushed")) {
            let band = focus.bands.segments().position(|(_, bins)| bins.contains(&bin));
            let place =
                band.expect("the bin is in the spectrum") as f32 + focus.bands.fractions[bin];
            rows.extend([place, focus.features.u[bin], focus.features.v[bin]]);
            rows.extend(target);
        }
    }
    rows
}
