//! Makes an instance for either format, or fails cleanly.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use atomic_refcell::AtomicRefCell;

use super::positions::Positions;
use super::restart::Restart;
use crate::editor::contained;
use crate::settings::lock;

/// State that a plugin instance shares directly with its guard, bypassing nice-plug's wrapper.
#[derive(Default)]
pub struct Link {
    /// Only the audio thread borrows it.
    pub positions: AtomicRefCell<Positions>,
    /// For the CLAP guard to report. If nice-plug were told of it, it would request a restart.
    pub latency: AtomicU32,
    pub restart: Restart,
}

/// nice-plug constructs the plugin with no arguments, so the link is passed through this global.
static NEW_LINK: Mutex<Option<Arc<Link>>> = Mutex::new(None);

/// Calls `make`, which must make one plugin, with the guard's end of that plugin's link.
///
/// On Windows, nice-plug panics if it cannot make its message window. It names that window's class
/// by the clock, so two instances must not be made at once either.
pub fn create<T>(make: impl FnOnce(Arc<Link>) -> T) -> Option<T> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = lock(&ONE_AT_A_TIME);
    let link = lock(&NEW_LINK).insert(Arc::default()).clone();
    contained(|| make(link))
}

/// The plugin's end of the link, while [`create`] is making it.
pub fn take_link() -> Arc<Link> {
    lock(&NEW_LINK).take().unwrap_or_default()
}
