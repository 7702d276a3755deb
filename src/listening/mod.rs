//! The worker behind the views: it analyses what the audio thread sends, and keeps a history.

pub mod columns;
pub mod history;
pub mod palette;
pub mod take;
pub mod worker;
