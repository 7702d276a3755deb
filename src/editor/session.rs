//! The editor's state that persists from one opening of the window to the next.

use std::sync::{Arc, Mutex};

use atomic_float::AtomicF32;
use nice_plug::editor::dpi::NativeSize;

use super::compare::Compare;
use crate::audio::tap::Tap;
use crate::settings::controls::Controls;

/// Only cheap state is kept here. Anything costly is made on opening and dropped on closing.
#[derive(Clone)]
pub struct Session {
    pub controls: Arc<Controls>,
    pub tap: Arc<Tap>,
    pub compare: Arc<Mutex<Compare>>,
    /// The display's pixels to a point, as last seen.
    pub display_scale: Arc<AtomicF32>,
    /// The size of the open window. The view state catches up with it only a frame later.
    pub open_size: Arc<Mutex<Option<NativeSize<u32>>>>,
}

impl Session {
    pub fn new(controls: Arc<Controls>, tap: Arc<Tap>) -> Self {
        Self {
            controls,
            tap,
            compare: Arc::default(),
            display_scale: Arc::new(AtomicF32::new(1.0)),
            open_size: Arc::default(),
        }
    }
}
