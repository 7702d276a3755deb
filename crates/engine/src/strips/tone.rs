//! Each part's EQ: its bands in series, as state-variable filters.

use trisect_dsp::vectorize;

use super::bands::{BANDS, Band};
use super::effect::{Effect, LANES, Lanes};
use super::filter_design::design;
use super::svf::{coefficients, tick};
use crate::Params;
use crate::glide::Glide;

/// One band of every part.
struct Filter {
    bands: [Band; 3],
    designs: [[f32; 5]; 3],
    /// The five coefficients that [`design`] returns, for every lane.
    glide: Glide<{ 5 * LANES }>,
    memory: [Lanes; 2],
}

impl Filter {
    fn new(bands: [Band; 3], rate: f32) -> Self {
        let designs = bands.map(|band| design(band, rate));
        Self {
            bands,
            designs,
            glide: Glide::new(rate, in_lanes(designs)),
            memory: [[0.0; LANES]; 2],
        }
    }

    fn aim(&mut self, bands: [Band; 3], rate: f32) {
        let before = std::mem::replace(&mut self.bands, bands);
        for part in (0..3).filter(|&part| bands[part] != before[part]) {
            self.designs[part] = design(bands[part], rate);
            self.glide.aim(in_lanes(self.designs));
        }
    }

    fn is_idle(&self) -> bool {
        self.glide.has_landed() && self.bands.into_iter().all(Band::is_flat)
    }
}

fn in_lanes(designs: [[f32; 5]; 3]) -> [f32; 5 * LANES] {
    std::array::from_fn(|index| designs[index % LANES / 2 % 3][index / LANES])
}

/// A recursive filter cannot start a sample before it has finished the last. So each frame goes
/// through all the filters in turn, which lets the processor work on several at once.
#[inline(always)]
fn run(filters: &mut [Filter; BANDS.len()], frames: &mut [Lanes]) {
    let mut present = [[[0.0; LANES]; 6]; BANDS.len()];
    let mut are_idle = [false; BANDS.len()];
    for (index, frame) in frames.iter_mut().enumerate() {
        for ((filter, present), is_idle) in filters.iter_mut().zip(&mut present).zip(&mut are_idle)
        {
            if index == 0 || !filter.glide.has_landed() {
                *present = coefficients(&filter.glide.next_values());
                *is_idle = filter.is_idle();
                if *is_idle {
                    filter.memory = [[0.0; LANES]; 2];
                }
            }
            if !*is_idle {
                tick(present, &mut filter.memory, frame);
            }
        }
    }
}

pub(super) struct Tone {
    sample_rate: f32,
    filters: [Filter; BANDS.len()],
}

impl Tone {
    pub fn new(sample_rate: f32) -> Self {
        let filters = BANDS.map(|keys| Filter::new(keys.read(&Params::default()), sample_rate));
        Self { sample_rate, filters }
    }
}

impl Effect for Tone {
    fn set(&mut self, params: &Params) {
        for (filter, keys) in self.filters.iter_mut().zip(&BANDS) {
            filter.aim(keys.read(params), self.sample_rate);
        }
    }

    fn reset(&mut self) {
        for filter in &mut self.filters {
            filter.glide.land();
            filter.memory = [[0.0; LANES]; 2];
        }
    }

    fn is_active(&self) -> bool {
        !self.filters.iter().all(Filter::is_idle)
    }

    fn is_at_rest(&self) -> bool {
        let rests =
            |filter: &Filter| filter.glide.has_landed() && filter.memory == [[0.0; LANES]; 2];
        self.filters.iter().all(rests)
    }

    fn process(&mut self, frames: &mut [Lanes]) {
        vectorize!(|_| run(&mut self.filters, frames));
    }
}
