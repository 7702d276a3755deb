//! Notes: of a single line, and sounding together.

mod likelihood;
mod melody;
mod onset;
mod polyphony;
mod segmenter;

pub(crate) use melody::Melody;
pub(crate) use polyphony::Polyphony;
