//! The built plugin, loaded by a CLAP host (clack) and by a bare VST3 host.
//!
//! By default the tests load the library that `cargo test` builds, which aborts if `process`
//! allocates. With `TRISECT_BUNDLES` set to a folder, they load the bundles in it.

#![allow(unsafe_code, reason = "loading a plugin runs foreign code")]

mod auto_gain;
mod buses;
mod clap_host;
mod delta;
mod hostile;
mod manners;
mod notes;
mod parameters;
mod playing;
mod released;
mod saved_state;
mod sound;
mod tone;
mod transport;
mod vst3_host;
mod vst3_rules;

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};

use trisect_signals::Song;

/// One vector of samples a channel.
type Audio = Vec<Vec<f32>>;

const MODES: [&str; 2] = ["Live", "Studio"];
const PARTS: [&str; 3] = ["Harmonic", "Percussive", "Residual"];

fn library(extension: &str) -> PathBuf {
    let Some(folder) = std::env::var_os("TRISECT_BUNDLES") else {
        let name = format!("{DLL_PREFIX}trisect_plugin{DLL_SUFFIX}");
        return std::env::current_exe().unwrap().with_file_name(name);
    };
    let bundle = PathBuf::from(folder).join(format!("Trisect.{extension}"));
    match (std::env::consts::OS, extension) {
        ("macos", _) => bundle.join("Contents/MacOS/Trisect"),
        (_, "clap") => bundle,
        ("windows", _) => bundle.join(format!("Contents/{ARCH}-win/Trisect.vst3")),
        _ => bundle.join(format!("Contents/{ARCH}-linux/Trisect.so")),
    }
}

/// Just over a second of a band.
fn music(rate: f32, channels: usize) -> Audio {
    let song = Song { form: "A", bars: 1, bpm: 200.0, ..Song::default() };
    song.render(rate).into_iter().take(channels).collect()
}

fn fixture(name: &str) -> PathBuf {
    // Two packages compile this file, at different depths in the workspace.
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    let mut candidates = folders.map(|folder| folder.join("tests/fixtures"));
    candidates.find(|folder| folder.is_dir()).unwrap().join(name)
}

/// The samples in a fixture.
fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

fn delayed(samples: &[f32], delay: usize) -> Vec<f32> {
    std::iter::repeat_n(0.0, delay).chain(samples.iter().copied()).take(samples.len()).collect()
}
