//! Gives each part its tone and its place. All parts and channels go through together, one to a lane.

use std::f32::consts::FRAC_PI_2;

use trisect_dsp::fast_math::exp;
use trisect_dsp::vectorize;
use trisect_separation::{Part, Stems};

use super::CHUNK;
use super::filter::design;
use super::glide::Glide;
use crate::settings::bands::Band;
use crate::settings::shaping::Shaping;

/// The left and right of each part, and two to spare.
const LANES: usize = 8;
type Lanes = [f32; LANES];

/// A filter's memory under this is zero, which keeps denormals out and ends its ringing.
const SILENT: f32 = 1e-12;

/// One band of every part, as a trapezoidal state-variable filter (Simper, 2013), which stays
/// well-behaved however fast it is moved.
struct Stage {
    bands: [Band; 3],
    designs: [[f32; 5]; 3],
    /// The five values of a design, each in every lane.
    glide: Glide<{ 5 * LANES }>,
    memory: [Lanes; 2],
}

impl Stage {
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

    /// The coefficients for the next sample.
    #[inline(always)]
    fn step(&mut self) -> [Lanes; 6] {
        coefficients(&if self.glide.has_landed() { self.glide.targets } else { self.glide.step() })
    }
}

fn in_lanes(designs: [[f32; 5]; 3]) -> [f32; 5 * LANES] {
    std::array::from_fn(|index| designs[index % LANES / 2 % 3][index / LANES])
}

/// Each filter waits on its own last sample. Taking a frame through all of them lets the waits
/// overlap.
#[inline(always)]
fn filter(stages: &mut [Stage; 6], frames: &mut [Lanes]) {
    let mut present = [[[0.0; LANES]; 6]; 6];
    let mut are_idle = [false; 6];
    for (index, frame) in frames.iter_mut().enumerate() {
        for ((stage, present), is_idle) in stages.iter_mut().zip(&mut present).zip(&mut are_idle) {
            if index == 0 || !stage.glide.has_landed() {
                (*present, *is_idle) = (stage.step(), stage.is_idle());
                if *is_idle {
                    stage.memory = [[0.0; LANES]; 2];
                }
            }
            if !*is_idle {
                tick(present, &mut stage.memory, frame);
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

/// For each lane, its share of itself and then of the part's other channel.
type Mixing = [f32; 2 * LANES];
const UNMOVED: Mixing = [1., 1., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0., 0., 0., 0., 0.];

/// Width scales the side signal. Pan then moves the far channel into the near one, so that nothing
/// is lost, and a centred sound keeps its power.
fn placed(pan: f32, width: f32) -> [[f32; 2]; 2] {
    let (own, other) = (0.5 * (1.0 + width), 0.5 * (1.0 - width));
    let (moved, left_behind) = (FRAC_PI_2 * pan.abs()).sin_cos();
    let scale = 1.0 / (1.0 + moved).sqrt();
    let near = [own + moved * other, other + moved * own].map(|share| scale * share);
    let far = [own, other].map(|share| scale * left_behind.max(0.0) * share);
    if pan < 0.0 { [near, far] } else { [far, near] }
}

pub struct Tone {
    sample_rate: f32,
    channels: usize,
    /// The count of the knobs' edits when they were last read.
    edits: Option<usize>,
    /// Whether a chunk since then has found that it changes no part.
    is_flat: bool,
    stages: [Stage; 6],
    /// Each part's pan and width, in percent.
    places: [[f32; 2]; 3],
    mixing: Glide<{ 2 * LANES }>,
    frames: [Lanes; CHUNK],
    /// What the last chunk's tone added to each lane, if it has any.
    changes: [[f32; CHUNK]; 6],
    has_changes: bool,
}

fn bands_of(shaping: &Shaping) -> [[Band; 3]; 6] {
    let knobs = shaping.tones().map(|tone| tone.bands());
    std::array::from_fn(|stage| knobs.map(|bands| bands[stage].band()))
}

impl Tone {
    pub fn new(shaping: &Shaping, sample_rate: f32, channels: usize) -> Self {
        Self {
            sample_rate,
            channels,
            edits: None,
            is_flat: false,
            stages: bands_of(shaping).map(|bands| Stage::new(bands, sample_rate)),
            places: [[0.0, 100.0]; 3],
            mixing: Glide::new(sample_rate, UNMOVED),
            frames: [[0.0; LANES]; CHUNK],
            changes: [[0.0; CHUNK]; 6],
            has_changes: false,
        }
    }

    pub fn aim(&mut self, shaping: &Shaping) {
        let edits = Some(shaping.tone_edits());
        if edits == std::mem::replace(&mut self.edits, edits) {
            return;
        }
        self.is_flat = false;
        for (stage, bands) in self.stages.iter_mut().zip(bands_of(shaping)) {
            stage.aim(bands, self.sample_rate);
        }
        let places = shaping.tones().map(|tone| [tone.pan.value(), tone.width.value()]);
        if self.channels == 2 && places != std::mem::replace(&mut self.places, places) {
            let shares = places.map(|[pan, width]| placed(pan / 100.0, width / 100.0));
            let share = |index: usize| {
                shares.as_flattened().get(index % LANES).map(|pair| pair[index / LANES])
            };
            self.mixing.aim(std::array::from_fn(|index| share(index).unwrap_or(UNMOVED[index])));
        }
    }

    /// Jumps to the settings, and forgets all sound.
    pub fn land(&mut self) {
        self.mixing.land();
        for stage in &mut self.stages {
            stage.glide.land();
            stage.memory = [[0.0; LANES]; 2];
        }
    }

    /// Whether silence would leave it as it is.
    pub fn is_at_rest(&self) -> bool {
        let rests = |stage: &Stage| stage.glide.has_landed() && stage.memory == [[0.0; LANES]; 2];
        self.mixing.has_landed() && self.stages.iter().all(rests)
    }

    /// Whether it changes any part.
    pub fn is_active(&self) -> bool {
        !self.is_flat && (self.is_placed() || !self.stages.iter().all(Stage::is_idle))
    }

    fn is_placed(&self) -> bool {
        !self.mixing.has_landed() || self.mixing.targets != UNMOVED
    }

    /// Takes a chunk. With none, it jumps to its settings and forgets all sound.
    pub fn process(&mut self, stems: Option<&Stems>) {
        let had_changes = std::mem::take(&mut self.has_changes);
        match stems {
            Some(stems) if self.is_active() => {
                self.has_changes = true;
                vectorize!(|_| self.change(stems));
            }
            Some(_) => self.is_flat = true,
            None if had_changes => self.land(),
            None => {}
        }
    }

    /// What to add to a channel of a part, for the chunk last processed. `None` while all is flat.
    pub fn changes(&self, part: Part, channel: usize) -> Option<&[f32]> {
        self.has_changes.then(|| &self.changes[2 * part as usize + channel][..])
    }

    #[inline(always)]
    fn change(&mut self, stems: &Stems) {
        let is_placed = self.is_placed();
        let source = |lane: usize| stems.part(Part::ALL[lane / 2], lane % 2 % self.channels);
        let frames = &mut self.frames[..source(0).len()];
        for lane in 0..self.changes.len() {
            frames.iter_mut().zip(source(lane)).for_each(|(frame, &sample)| frame[lane] = sample);
        }
        filter(&mut self.stages, frames);
        for frame in frames.iter_mut().filter(|_| is_placed) {
            let shares =
                if self.mixing.has_landed() { self.mixing.targets } else { self.mixing.step() };
            let given = *frame;
            for lane in 0..LANES {
                frame[lane] = shares[lane] * given[lane] + shares[LANES + lane] * given[lane ^ 1];
            }
        }
        for (lane, changes) in self.changes.iter_mut().enumerate() {
            for ((change, frame), sample) in changes.iter_mut().zip(&*frames).zip(source(lane)) {
                *change = frame[lane] - sample;
            }
        }
    }
}
