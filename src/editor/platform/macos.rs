//! Embeds the editor on macOS, where baseview itself passes unused keys on to the host.

#![allow(unsafe_code, reason = "AppKit is a foreign interface")]

use std::cell::Cell;
use std::error::Error;
use std::path::PathBuf;

use block2::RcBlock;
use nice_plug::editor::HostMainThreadCaller;
use nice_plug_egui::baseview::PlatformHandle;
use objc2::AnyThread;
use objc2_app_kit::{NSTrackingArea, NSTrackingAreaOptions, NSView};
use objc2_foundation::{NSRect, NSTimer};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};

use super::{macos_drag, macos_frames};

/// The window and the host's frame resize in one call.
pub const RESIZES_BY_MAIL: bool = false;

pub struct Guest(PlatformHandle);

impl Guest {
    pub fn new(
        handle: PlatformHandle,
        _: Option<Box<dyn HostMainThreadCaller>>,
    ) -> Result<Self, Box<dyn Error>> {
        let view = view_of(&handle)?;
        macos_frames::supply_display_link(view);
        track_the_pointer_always(view);
        Ok(Self(handle))
    }

    pub fn call_main_thread(&mut self) {}

    pub fn drag(&mut self, path: PathBuf) -> Result<(), Box<dyn Error>> {
        macos_drag::start(view_of(&self.0)?, &path)
    }

    pub fn follow(&mut self, _is_typing: bool, _may_yield: bool) -> Result<(), Box<dyn Error>> {
        Ok(())
    }
}

fn view_of(window: &PlatformHandle) -> Result<&NSView, Box<dyn Error>> {
    let RawWindowHandle::AppKit(handle) = window.window_handle()?.as_raw() else {
        return Err("not an AppKit window".into());
    };
    // SAFETY: the handle is that of a live view, and is given only on its thread.
    Ok(unsafe { handle.ns_view.cast::<NSView>().as_ref() })
}

/// baseview follows the pointer only in the key window, and egui drops a click whose place it does not
/// know. So the first click after using the DAW's window would be lost.
fn track_the_pointer_always(view: &NSView) {
    let options = NSTrackingAreaOptions::MouseMoved
        | NSTrackingAreaOptions::MouseEnteredAndExited
        | NSTrackingAreaOptions::ActiveAlways
        | NSTrackingAreaOptions::InVisibleRect;
    // baseview replaces its own view's areas, so this one goes on the OpenGL view that fills it.
    let Some(surface) = view.subviews().firstObject() else { return };
    // SAFETY: the owner is a view, which answers these events, and outlives the view within it.
    let area = unsafe {
        let (area, owner) = (NSTrackingArea::alloc(), Some(&****view));
        NSTrackingArea::initWithRect_options_owner_userInfo(
            area,
            NSRect::ZERO,
            options,
            owner,
            None,
        )
    };
    surface.addTrackingArea(&area);
}

/// Runs `work` on this thread, once the frame that is being drawn is over.
pub fn after_this_frame(work: impl FnOnce() + 'static) {
    let work = Cell::new(Some(work));
    let block = RcBlock::new(move |_| work.take().into_iter().for_each(|work| work()));
    // SAFETY: a timer calls its block on the thread that scheduled it, so the block need not be `Send`.
    unsafe { NSTimer::scheduledTimerWithTimeInterval_repeats_block(0.0, false, &block) };
}
