//! Keeps an X11 window that is shown late from staying blank.
//!
//! baseview 0.4.2 draws when the X server answers its request for a frame, and makes no new request
//! until then. It listens for answers only once the window is mapped, so a request made before the
//! host shows the window is its last. Listening from the start mends that; baseview ignores the
//! second copy of each answer.

#![allow(unsafe_code, reason = "the window's connection comes as a raw pointer")]

use std::error::Error;

use nice_plug_egui::baseview::PlatformHandle;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::present::{self, ConnectionExt, EventMask};
use x11rb::xcb_ffi::XCBConnection;

/// Call it before the window's loop starts. The subscription ends with the window.
pub fn listen(handle: &PlatformHandle) -> Result<(), Box<dyn Error>> {
    let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) =
        (handle.display_handle()?.as_raw(), handle.window_handle()?.as_raw())
    else {
        return Err("not an XCB window".into());
    };
    let pointer = display.connection.ok_or("no connection")?.as_ptr();
    // SAFETY: `handle` keeps the connection open, and `false` leaves closing it to baseview.
    let connection = unsafe { XCBConnection::from_raw_xcb_connection(pointer, false) }?;
    // Without the extension, baseview draws on a timer.
    if connection.extension_information(present::X11_EXTENSION_NAME)?.is_some() {
        let (id, events) = (connection.generate_id()?, EventMask::COMPLETE_NOTIFY);
        connection.present_select_input(id, window.window.get(), events)?.check()?;
    }
    Ok(())
}
