//! Notes: of a single line, and sounding together.

pub(crate) mod keyboard;
mod melody;
mod polyphony;
mod segmenter;

pub(crate) use melody::Melody;
pub(crate) use polyphony::Polyphony;
