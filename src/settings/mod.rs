//! What the user sets: the host's parameters, the saved state, the view and the folder of presets.
//! The controls themselves are declared in the engine's `params.rs`.

pub mod controls;
pub mod files;
pub mod parameter;
pub mod preset_folder;
pub mod sides;
pub mod state;
pub mod view_state;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex and ignores poisoning, so that one panic does not cause another in the host.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
