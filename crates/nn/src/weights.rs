//! Reads the files in `models/`, in place. `training/weight_file.py` writes them, and gives the
//! layout of their tensors.

use safetensors::SafeTensors;

use crate::dense::{Dense, PANEL};

/// The bytes of a safetensors file, on a vector boundary.
#[repr(C, align(64))]
pub struct WeightFile<T: ?Sized = [u8]>(pub T);

/// Makes a file in `models/` a part of the program.
#[macro_export]
macro_rules! weight_file {
    ($name:literal) => {{
        static FILE: &$crate::WeightFile = &$crate::WeightFile(*include_bytes!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../models/",
            $name,
            ".safetensors"
        )));
        FILE
    }};
}

/// A file's tensors, and how many layers have been taken from it.
pub struct Weights {
    tensors: SafeTensors<'static>,
    taken: usize,
}

impl Weights {
    /// Starts at the first layer.
    pub fn new(WeightFile(bytes): &'static WeightFile) -> Self {
        const { assert!(cfg!(target_endian = "little"), "the weights are little-endian") };
        // Reading every page now keeps page faults off the audio thread.
        std::hint::black_box(bytes.iter().step_by(4096).max());
        Self { tensors: SafeTensors::deserialize(bytes).expect("a built-in file"), taken: 0 }
    }

    /// The next layer, at the size that the file gives.
    pub fn dense(&mut self) -> Dense {
        let layer = self.tensors.tensor(&format!("{:02}", self.taken)).expect("another layer");
        self.taken += 1;
        Dense::new(
            bytemuck::cast_slice(layer.data()),
            layer.shape()[1] - 1,
            layer.shape()[0] * PANEL,
        )
    }

    /// A tensor that is no layer, as its own type.
    pub fn tensor<T: bytemuck::Pod>(&self, name: &str) -> &'static T {
        bytemuck::from_bytes(self.tensors.tensor(name).expect("a tensor of the file").data())
    }
}
