//! Reads the weight files that `training/weight_file.py` writes. That file gives their format.

use crate::dense::{Dense, PANEL};

/// The words before each layer's weights. The first two are its inputs and its outputs.
const HEADER_WORDS: usize = 16;

/// The bytes of a weight file, on a vector boundary.
#[repr(C, align(64))]
pub struct WeightFile<T: ?Sized = [u8]>(pub T);

/// Makes a file in the calling crate's `weights/` a part of the program.
#[macro_export]
macro_rules! weight_file {
    ($name:literal) => {{
        static FILE: &$crate::WeightFile = &$crate::WeightFile(*include_bytes!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/weights/",
            $name
        )));
        FILE
    }};
}

/// The layers of a file that have not been taken yet.
pub struct Weights(&'static [u32]);

impl Weights {
    /// Starts at the first layer.
    pub fn new(WeightFile(bytes): &'static WeightFile) -> Self {
        const { assert!(cfg!(target_endian = "little"), "the weights are little-endian") };
        // Reading every page now keeps page faults off the audio thread.
        std::hint::black_box(bytes.iter().step_by(4096).max());
        Self(bytemuck::cast_slice(bytes))
    }

    /// The next layer, at the size that the file gives.
    pub fn dense(&mut self) -> Dense {
        let (header, rest) = self.0.split_at(HEADER_WORDS);
        let (inputs, outputs) = (header[0] as usize, (header[1] as usize).next_multiple_of(PANEL));
        let (words, rest) = rest.split_at((1 + inputs) * outputs / 2);
        self.0 = rest;
        Dense::new(words, inputs, outputs)
    }
}
