//! Each part's EQ: its bands in series, as state-variable filters.

use trisect_dsp::fast_math::exp;
use trisect_dsp::vectorize;

use super::bands::{BANDS, Band};
use super::effect::{Effect, LANES, Lanes};
use super::filter_design::design;
use crate::Params;
use crate::glide::Glide;

/// A filter's memory under this is zero, which keeps denormals out and ends its ringing.
const SILENT: f32 = 1e-12;

/// One band of every part, as a trapezoidal state-variable filter (Simper, 2013), which stays
/// well-behaved however fast it is moved.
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

#[inline(always)]
fn coefficients(values: &[f32; 5 * LANES]) -> [Lanes; 6] {
    let rows = values.as_chunks::<LANES>().0;
    let mut all = [rows[0], rows[0], rows[0], rows[2], rows[3], rows[4]];
    for lane in 0..LANES {
        let g = exp(rows[0][lane]);
        let a1 = 1.0 / (1.0 + g * (g + rows[1][lane]));
        (all[0][lane], all[1][lane], all[2][lane]) = (a1, g * a1, g * g * a1);
    }
    all
}

#[inline(always)]
fn tick(
    [a1, a2, a3, m0, m1, m2]: &[Lanes; 6],
    [first, second]: &mut [Lanes; 2],
    frame: &mut Lanes,
) {
    for lane in 0..LANES {
        let (input, difference) = (frame[lane], frame[lane] - second[lane]);
        let band = a1[lane] * first[lane] + a2[lane] * difference;
        let low = second[lane] + a2[lane] * first[lane] + a3[lane] * difference;
        let is_silent = input.abs() + first[lane].abs() + second[lane].abs() < SILENT;
        first[lane] = if is_silent { 0.0 } else { 2.0 * band - first[lane] };
        second[lane] = if is_silent { 0.0 } else { 2.0 * low - second[lane] };
        frame[lane] = m0[lane] * input + m1[lane] * band + m2[lane] * low;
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
