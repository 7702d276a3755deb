//! Notes: of a single line, and sounding together.

mod attack;
pub(crate) mod keyboard;
mod likelihood;
mod melody;
mod polyphony;
mod segmenter;

pub(crate) use likelihood::Likelihood;
pub(crate) use melody::Melody;
pub(crate) use polyphony::Polyphony;
