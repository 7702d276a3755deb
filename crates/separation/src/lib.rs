//! Splits audio into harmonic, percussive and residual parts, as a stream (HPSS).
//!
//! A steady partial is a line along time in a spectrogram and a hit is a line along frequency, so
//! a median in each direction tells them apart (FitzGerald, DAFx 2010). What is not clearly one or
//! the other is the residual (Driedger, Müller and Disch, ISMIR 2014). A [`Split`] can also give
//! lead, drums and backing, or kick, snare and cymbals.
//!
//! The sound goes through `stft`, one of the `splits`, and `synthesis`. A `chain` runs those three
//! on a clock, and the `separator` switches between chains. Imports point only back along that list.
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
mod layout;
mod settings;
mod stems;

mod chain;
mod separator;
mod splits;
mod stft;
mod synthesis;
#[cfg(feature = "training")]
#[doc(hidden)]
pub mod training;

pub use error::Error;
pub use layout::Layout;
pub use separator::Separator;
pub use settings::{Settings, Split};
pub use stems::{Part, Stems};
