//! What the user sets: the controls, the saved state, the view and the presets.

pub mod bands;
pub mod choices;
pub mod controls;
pub mod files;
pub mod levels;
pub mod preset_file;
pub mod preset_folder;
pub mod presets;
pub mod shaping;
pub mod snapshot;
pub mod state;
pub mod units;
pub mod view_state;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex and ignores poisoning, so that one panic does not cause another in the host.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
