//! Makes an instance for either format, or fails cleanly.

use std::sync::Mutex;

use crate::editor::contained;
use crate::settings::lock;

/// On Windows, nice-plug panics if it cannot make its message window. It names that window's class
/// by the clock, so two instances must not be made at once either.
pub fn create<T>(make: impl FnOnce() -> T) -> Option<T> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = lock(&ONE_AT_A_TIME);
    contained(make)
}
