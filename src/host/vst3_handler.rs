//! Stands between nice-plug and a VST3 host's handler, to note the window's edits, and so that
//! restarts reach the host on its UI thread.
//!
//! Linux has no system event loop, and while the window is closed nice-plug announces a new latency
//! from a thread of its own. Here such a notice waits for a timer on the host's run loop.

#![allow(non_snake_case, reason = "VST3 fixes these names")]

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread::{self, ThreadId};

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComWrapper};

use super::vst3_edits::Edits;

const POLL_MS: TimerInterval = 50;

struct Proxy {
    host: ComPtr<IComponentHandler>,
    edits: Arc<Edits>,
    /// Set only if a timer runs. Without one, restarts go out on any thread rather than be lost.
    ui_thread: OnceLock<ThreadId>,
    /// The flags of the restarts that wait for the timer.
    pending: AtomicI32,
}

impl Class for Proxy {
    type Interfaces = (IComponentHandler, ITimerHandler);
}

impl IComponentHandlerTrait for Proxy {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        // SAFETY: the wrapper's call, unchanged.
        unsafe { self.host.beginEdit(id) }
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.edits.remember(id, value);
        // SAFETY: the same.
        unsafe { self.host.performEdit(id, value) }
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        // SAFETY: the same.
        unsafe { self.host.endEdit(id) }
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        if self.ui_thread.get().is_none_or(|&id| id == thread::current().id()) {
            // SAFETY: the same.
            return unsafe { self.host.restartComponent(flags) };
        }
        self.pending.fetch_or(flags, Relaxed);
        kResultOk
    }
}

impl ITimerHandlerTrait for Proxy {
    unsafe fn onTimer(&self) {
        let flags = self.pending.swap(0, Relaxed);
        if flags != 0 {
            // SAFETY: the handler is counted, and timers run on the UI thread.
            unsafe { self.host.restartComponent(flags) };
        }
    }
}

pub struct Handler {
    /// The handler to call: the proxy, or the host's own if the proxy cannot be cast to one.
    pub handler: ComPtr<IComponentHandler>,
    timer: Option<(ComPtr<IRunLoop>, ComPtr<ITimerHandler>)>,
}

impl Handler {
    /// Call it, and drop it, on the UI thread.
    pub fn new(
        host: ComPtr<IComponentHandler>,
        run_loop: Option<ComPtr<IRunLoop>>,
        edits: Arc<Edits>,
    ) -> Self {
        let (ui_thread, pending) = (OnceLock::new(), AtomicI32::new(0));
        let proxy = ComWrapper::new(Proxy { host: host.clone(), edits, ui_thread, pending });
        let timer =
            run_loop.zip(proxy.to_com_ptr::<ITimerHandler>()).filter(|(run_loop, timer)| {
                // SAFETY: the timer is counted, and is unregistered before it is let go.
                unsafe { run_loop.registerTimer(timer.as_ptr(), POLL_MS) == kResultOk }
            });
        if timer.is_some() {
            let _ = proxy.ui_thread.set(thread::current().id());
        }
        Self { handler: proxy.to_com_ptr().unwrap_or(host), timer }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        if let Some((run_loop, timer)) = &self.timer {
            // SAFETY: it is the timer that `new` registered.
            unsafe { run_loop.unregisterTimer(timer.as_ptr()) };
        }
    }
}
