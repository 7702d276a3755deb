//! The host's window on X11.

use std::ffi::c_void;

use vst3::Steinberg::{FIDString, kPlatformTypeX11EmbedWindowID};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;

pub const KIND: FIDString = kPlatformTypeX11EmbedWindowID;
const SPACE: Keycode = 65;

pub fn prepare() {}

/// A window that takes keys, and in it a plain one for the plugin, as toolkits have it.
pub struct Frame {
    connection: RustConnection,
    windows: [Window; 2],
}

impl Frame {
    pub fn new(left: i32, width: i32, height: i32) -> Self {
        let (connection, screen) = x11rb::connect(None).unwrap();
        let mut parent = connection.setup().roots[screen].root;
        let windows =
            [(left, EventMask::KEY_PRESS), (0, EventMask::NO_EVENT)].map(|(x, events)| {
                let (id, aux) =
                    (connection.generate_id().unwrap(), CreateWindowAux::new().event_mask(events));
                let (x, width, height) = (x as i16, width as u16, height as u16);
                connection
                    .create_window(
                        0,
                        id,
                        parent,
                        x,
                        0,
                        width,
                        height,
                        0,
                        WindowClass::INPUT_OUTPUT,
                        0,
                        &aux,
                    )
                    .unwrap();
                connection.map_window(id).unwrap().check().unwrap();
                parent = id;
                id
            });
        Self { connection, windows }
    }

    pub fn handle(&self) -> *mut c_void {
        self.windows[1] as usize as *mut c_void
    }

    pub fn resize(&self, width: i32, height: i32) {
        let size = ConfigureWindowAux::new().width(width as u32).height(height as u32);
        for window in self.windows {
            self.connection.configure_window(window, &size).unwrap().check().unwrap();
        }
    }

    pub fn pump(&self) {
        while let Some(event) = self.connection.poll_for_event().unwrap() {
            if matches!(event, Event::KeyPress(key) if key.detail == SPACE) {
                println!("space");
            }
        }
    }
}
