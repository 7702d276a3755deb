//! Embeds the editor on X11, where baseview runs the window on a thread of its own.

#![allow(unsafe_code, reason = "the window's connection comes as a raw pointer")]

use std::error::Error;
use std::path::PathBuf;

use nice_plug::editor::HostMainThreadCaller;
use nice_plug_egui::baseview::PlatformHandle;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::CURRENT_TIME;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::present::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt as _, EventMask, InputFocus, Window,
};
use x11rb::xcb_ffi::XCBConnection;

use super::xdnd::Drag;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// By default baseview resizes its window first, and reports every change to the host. A JUCE host
/// restores the old size until that report arrives. Restoring is a change too, so the two sizes can
/// alternate for ever.
pub const RESIZES_BY_MAIL: bool = true;

pub struct Guest {
    connection: XCBConnection,
    /// Keeps the connection open, and so is dropped after it.
    _handle: PlatformHandle,
    window: Window,
    /// The events that baseview asked for.
    events: EventMask,
    is_typing: bool,
    host: Option<Box<dyn HostMainThreadCaller>>,
    drag: Option<Drag>,
}

impl Guest {
    /// Call it before the window's loop starts.
    pub fn new(
        handle: PlatformHandle,
        host: Option<Box<dyn HostMainThreadCaller>>,
    ) -> Outcome<Self> {
        let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) =
            (handle.display_handle()?.as_raw(), handle.window_handle()?.as_raw())
        else {
            return Err("not an XCB window".into());
        };
        let pointer = display.connection.ok_or("no connection")?.as_ptr();
        // SAFETY: `handle` keeps the connection open, and `false` leaves closing it to baseview.
        let connection = unsafe { XCBConnection::from_raw_xcb_connection(pointer, false) }?;
        let window = window.window.get();
        let events = connection.get_window_attributes(window)?.reply()?.your_event_mask;
        let guest = Self {
            connection,
            _handle: handle,
            window,
            events,
            is_typing: false,
            host,
            drag: None,
        };
        guest.listen_for_frames()?;
        guest.select_keys()?;
        Ok(guest)
    }

    pub fn call_main_thread(&mut self) {
        self.host.iter_mut().for_each(|host| host.call_main_thread());
    }

    /// Call it while the button is down.
    pub fn drag(&mut self, path: PathBuf) -> Outcome {
        self.drag = Some(Drag::start(path)?);
        Ok(())
    }

    /// Moves the keyboard focus. `may_yield` is false while a click may yet open a text field.
    pub fn follow(&mut self, is_typing: bool, may_yield: bool) -> Outcome {
        if is_typing != std::mem::replace(&mut self.is_typing, is_typing) {
            self.select_keys()?;
            if is_typing {
                self.focus(self.window)?;
            }
        }
        // Every click takes the focus, and key events do not propagate above the focused window.
        if may_yield
            && !is_typing
            && self.connection.get_input_focus()?.reply()?.focus == self.window
        {
            self.host_with_keys()?.map(|host| self.focus(host)).transpose()?;
        }
        Ok(())
    }

    /// A key goes to the innermost window under the pointer that asks for keys.
    fn select_keys(&self) -> Outcome {
        let keys = EventMask::KEY_PRESS | EventMask::KEY_RELEASE;
        let events = if self.is_typing { self.events } else { self.events.remove(keys) };
        let change = ChangeWindowAttributesAux::new().event_mask(events);
        Ok(self.connection.change_window_attributes(self.window, &change)?.check()?)
    }

    fn focus(&self, window: Window) -> Outcome {
        Ok(self.connection.set_input_focus(InputFocus::PARENT, window, CURRENT_TIME)?.check()?)
    }

    /// The nearest window around ours that asks for keys.
    fn host_with_keys(&self) -> Outcome<Option<Window>> {
        let mut tree = self.connection.query_tree(self.window)?.reply()?;
        while tree.parent != tree.root && self.host.is_some() {
            let attributes = self.connection.get_window_attributes(tree.parent)?.reply()?;
            if attributes.all_event_masks.contains(EventMask::KEY_PRESS) {
                return Ok(Some(tree.parent));
            }
            tree = self.connection.query_tree(tree.parent)?.reply()?;
        }
        Ok(None)
    }

    /// baseview 0.4.2 draws when the X server answers its request for a frame, and makes no new
    /// request until then. It listens for answers only once the window is mapped, so a window that
    /// is shown late would stay blank. baseview ignores the second copy of each answer.
    fn listen_for_frames(&self) -> Outcome {
        // Without the extension, baseview draws on a timer.
        if self.connection.extension_information(present::X11_EXTENSION_NAME)?.is_some() {
            let (id, events) =
                (self.connection.generate_id()?, present::EventMask::COMPLETE_NOTIFY);
            self.connection.present_select_input(id, self.window, events)?.check()?;
        }
        Ok(())
    }
}
