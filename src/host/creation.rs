//! Makes an instance for either format, or fails cleanly.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use atomic_refcell::AtomicRefCell;

use super::positions::Positions;
use crate::editor::contained;
use crate::settings::lock;

/// What an instance and its guard tell each other directly, past the wrapper between them.
#[derive(Default)]
pub struct Link {
    /// Only the audio thread borrows it.
    pub positions: AtomicRefCell<Positions>,
    /// For the CLAP guard to announce. Told of it, nice-plug would ask the host for a restart.
    pub latency: AtomicU32,
}

/// nice-plug makes the plugin itself and passes it nothing, so the link waits here.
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
