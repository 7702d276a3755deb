//! Splits audio into harmonic, percussive and residual parts, as a stream.
//!
//! A steady partial is a line along time in a spectrogram and a hit is a line along frequency, so
//! a median in each direction tells them apart (FitzGerald, DAFx 2010). What is not clearly one or
//! the other is the residual (Driedger, Müller and Disch, ISMIR 2014). A [`Split`] can also give
//! lead, drums and backing, or kick, snare and cymbals.
//!
//! ```
//! use trisect_separation::{Layout, Part, Separator, Settings, Stems};
//!
//! let mut separator = Separator::new(Layout::Live, 48_000.0, 1, Settings::default())?;
//! let mut stems = Stems::new(1, 512);
//! separator.process(&[[0.0; 512]], &mut stems);
//! assert_eq!(stems.part(Part::Percussive, 0).len(), 512);
//! # Ok::<(), trisect_separation::Error>(())
//! ```

/// A file of `weights/`, as part of the program.
macro_rules! weights {
    ($name:literal) => {{
        static FILE: &trisect_dsp::dense::Embedded<[u8]> = &trisect_dsp::dense::Embedded(
            *include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/weights/", $name, ".bf16")),
        );
        FILE
    }};
}

mod bands;
mod changeover;
mod drums;
mod engine;
mod error;
mod estimator;
mod focus;
mod geometry;
mod hits;
mod kit;
mod lead;
mod loudness;
mod mask;
mod median;
mod network;
mod partials;
mod pre_echo;
mod rest;
mod separator;
mod settings;
mod shape;
mod stage;
mod steering;
mod stems;
mod sustain;
#[cfg(feature = "training")]
#[doc(hidden)]
pub mod training;

pub use error::Error;
pub use geometry::Layout;
pub use hits::{Drum, HitFinder, Stroke};
pub use separator::Separator;
pub use settings::{Settings, SoundVersion, Split};
pub use stems::{Part, Stems};
