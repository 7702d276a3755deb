//! Asks an X11 host for a new size, and leaves the resizing to it.
//!
//! Left alone, baseview resizes its window first and reports every change to the host. A JUCE host
//! puts the window back until it has heard that report, which is a change too, and the two sizes
//! can then chase each other for good.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use egui::Vec2;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::editor::{HostCallbacks, HostMainThreadCaller, HostMethods};
use nice_plug::prelude::PluginApi;
use nice_plug_egui::baseview::Window;

use crate::settings::lock;

/// The newest size asked for, and the display's scale.
type Wanted = Arc<Mutex<Option<(Vec2, f32)>>>;

/// The window thread's end.
pub struct Asker {
    wanted: Wanted,
    host: Box<dyn HostMainThreadCaller>,
}

/// The main thread's end.
pub struct Messenger {
    wanted: Wanted,
    host: RefCell<Box<dyn HostCallbacks>>,
    api: PluginApi,
}

/// Takes the host's methods on X11. Windows and macOS resize in one call, and keep them.
pub fn take_over(host: &mut Option<HostMethods>, api: PluginApi) -> Option<(Asker, Messenger)> {
    let host = host.take_if(|_| cfg!(all(unix, not(target_os = "macos"))))?;
    let wanted = Wanted::default();
    let asker = Asker { wanted: wanted.clone(), host: host.main_thread_caller };
    Some((asker, Messenger { wanted, host: RefCell::new(host.callbacks), api }))
}

impl Asker {
    /// `size` includes the zoom, and `scale` is the display's pixels to a point.
    pub fn ask(&mut self, size: Vec2, scale: f32) {
        *lock(&self.wanted) = Some((size, scale));
        self.host.call_main_thread();
    }

    /// Whether the host has yet to hear the last request.
    pub fn is_waiting(&self) -> bool {
        lock(&self.wanted).is_some()
    }
}

impl Messenger {
    /// Passes on the newest request. If the host refuses, the window stays as it is.
    pub fn deliver(&self, window: &Window) {
        let Ok(mut host) = self.host.try_borrow_mut() else { return };
        let Some((size, scale)) = lock(&self.wanted).take() else { return };
        let size = LogicalSize::new(size.x, size.y);
        // A VST3 host answers by setting the size. A CLAP host need only agree.
        if host.request_resize(size.into(), scale.into()).is_ok() && self.api == PluginApi::Clap {
            let _ = window.resize(size);
        }
    }
}
