//! Each part's EQ: its bands in series, as state-variable filters.

use arrayvec::ArrayVec;
use trisect_dsp::vectorize;

use super::bands::{BANDS, Band, SECTIONS};
use super::effect::{Effect, LANES, Lanes};
use super::filter_design::design;
use super::section::Section;
use super::svf::{coefficients, tick};
use crate::Params;
use crate::glide::Glide;

/// One section of every part.
struct Filter {
    sections: [Section; 3],
    designs: [[f32; 5]; 3],
    /// The five coefficients that [`design`] returns, for every lane.
    glide: Glide<{ 5 * LANES }>,
    memory: [Lanes; 2],
}

impl Filter {
    fn new(sections: [Section; 3], rate: f32) -> Self {
        let designs = sections.map(|section| design(section, rate));
        Self {
            sections,
            designs,
            glide: Glide::new(rate, in_lanes(designs)),
            memory: [[0.0; LANES]; 2],
        }
    }

    fn aim(&mut self, sections: [Section; 3], rate: f32) {
        let before = std::mem::replace(&mut self.sections, sections);
        for part in (0..3).filter(|&part| sections[part] != before[part]) {
            self.designs[part] = design(sections[part], rate);
            self.glide.aim(in_lanes(self.designs));
        }
    }

    fn is_idle(&self) -> bool {
        self.glide.has_landed() && self.sections.into_iter().all(Section::is_flat)
    }
}

fn in_lanes(designs: [[f32; 5]; 3]) -> [f32; 5 * LANES] {
    std::array::from_fn(|index| designs[index % LANES / 2 % 3][index / LANES])
}

/// A recursive filter cannot start a sample before it has finished the last. So each frame goes
/// through all the filters in turn, which lets the processor work on several at once.
#[inline(always)]
fn run(filters: &mut [Filter; SECTIONS], frames: &mut [Lanes]) {
    let mut filters: ArrayVec<_, SECTIONS> =
        filters.iter_mut().filter(|own| !own.is_idle()).collect();
    let mut present = [[[0.0; LANES]; 6]; SECTIONS];
    let mut are_idle = [false; SECTIONS];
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

/// By part, and then by band.
type Bands = [[Band; BANDS.len()]; 3];

fn read(params: &Params) -> Bands {
    [0, 1, 2].map(|part| BANDS.map(|keys| keys.read(params, part)))
}

/// By section, and then by part.
fn sections(bands: &Bands) -> [[Section; 3]; SECTIONS] {
    let of_part = |bands: [Band; _]| bands.into_iter().flat_map(Band::sections).collect();
    let parts: [ArrayVec<Section, SECTIONS>; 3] = bands.map(of_part);
    std::array::from_fn(|index| parts.each_ref().map(|own| own[index]))
}

pub(super) struct Tone {
    sample_rate: f32,
    bands: Bands,
    filters: [Filter; SECTIONS],
}

impl Tone {
    pub fn new(sample_rate: f32) -> Self {
        let bands = read(&Params::default());
        let filters = sections(&bands).map(|own| Filter::new(own, sample_rate));
        Self { sample_rate, bands, filters }
    }
}

impl Effect for Tone {
    fn set(&mut self, params: &Params) {
        let bands = read(params);
        if bands != std::mem::replace(&mut self.bands, bands) {
            for (filter, sections) in self.filters.iter_mut().zip(sections(&bands)) {
                filter.aim(sections, self.sample_rate);
            }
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
