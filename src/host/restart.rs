//! Says when a CLAP host must restart the plugin. CLAP lets latency change only on activation, so
//! a new Mode needs that, and the old one plays until then.

use std::sync::{Arc, OnceLock};

use crossbeam::atomic::AtomicCell;
use trisect_engine::Mode;

use crate::settings::controls::Controls;

#[derive(Default)]
pub struct Restart {
    controls: OnceLock<Arc<Controls>>,
    /// The Mode of the active engine, until a restart has been asked for.
    playing: AtomicCell<Option<Mode>>,
}

impl Restart {
    pub fn activate(&self, controls: &Arc<Controls>, mode: Mode) {
        self.controls.get_or_init(|| controls.clone());
        self.playing.store(Some(mode));
    }

    pub fn deactivate(&self) {
        self.playing.store(None);
    }

    /// Whether to ask for a restart now, for this Mode. It is true once at most in an activation.
    pub fn is_due_for(&self, wanted: Mode) -> bool {
        self.playing.load().is_some_and(|mode| mode != wanted) && self.playing.take().is_some()
    }

    /// The same for the Mode that the controls have.
    pub fn is_due(&self) -> bool {
        self.controls.get().is_some_and(|controls| self.is_due_for(controls.params().mode))
    }
}
