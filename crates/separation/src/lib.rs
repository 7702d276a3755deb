//! Splits audio into harmonic, percussive and residual parts, as a stream.
//!
//! A steady partial is a line along time in a spectrogram and a hit is a line along frequency, so
//! a median in each direction tells them apart (FitzGerald, DAFx 2010). What is not clearly one or
//! the other is the residual (Driedger, Müller and Disch, ISMIR 2014).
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

mod error;
mod estimator;
mod focus;
mod geometry;
mod mask;
mod median;
mod pre_echo;
mod rest;
mod separator;
mod settings;
mod stage;
mod steering;
mod stems;
#[cfg(feature = "training")]
#[doc(hidden)]
pub mod training;

pub use error::Error;
pub use geometry::Layout;
pub use separator::Separator;
pub use settings::Settings;
pub use stems::{Part, Stems};
