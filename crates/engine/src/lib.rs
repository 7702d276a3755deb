//! All that makes Trisect's sound, with no host. The plugin and `trisect render` both fill a
//! [`Params`] and run an [`Engine`].
//!
//! ```text
//! input -> separator -> strips (tone, placement) -> mixer -> main and stem outputs
//!                                 `-> auto gain ----^
//! ```
//!
//! ```
//! use trisect_engine::{Engine, Params, Part};
//!
//! let mut params = Params::default();
//! params.gain[Part::Percussive as usize] = 6.0;
//! let mut engine = Engine::new(48_000.0, 1, &params)?;
//! let mut block = [0.25; 512];
//! engine.process(&mut [&mut block], &mut [], None);
//! # Ok::<(), trisect_engine::Error>(())
//! ```

mod audition;
mod auto_gain;
pub mod controls;
mod engine;
mod gains;
mod glide;
pub mod migrate;
mod mixer;
mod params;
pub mod presets;
mod spelling;
mod strips;

pub use audition::Audition;
pub use engine::{Engine, tail_samples};
pub use mixer::Mixer;
pub use params::{CONTROLS, MidiOut, Mode, Params, key};
pub use strips::bands;
pub use trisect_separation::{Error, Part, Split};

/// The most samples that go through the stages at a time.
const CHUNK: usize = 256;
