//! Embeds the editor on macOS, where baseview itself passes unused keys on to the host.

use std::error::Error;
use std::path::PathBuf;

use nice_plug::editor::HostMainThreadCaller;
use nice_plug_egui::baseview::PlatformHandle;

/// The window and the host's frame resize in one call.
pub const RESIZES_BY_MAIL: bool = false;

/// baseview draws from `NSView`'s display link, which came with macOS 14. Before that, asking for
/// it would crash the host.
pub fn can_open() -> bool {
    objc2::available!(macos = 14.0)
}

pub struct Guest(PlatformHandle);

impl Guest {
    pub fn new(
        handle: PlatformHandle,
        _: Option<Box<dyn HostMainThreadCaller>>,
    ) -> Result<Self, Box<dyn Error>> {
        Ok(Self(handle))
    }

    pub fn call_main_thread(&mut self) {}

    pub fn drag(&mut self, path: PathBuf) -> Result<(), Box<dyn Error>> {
        super::macos_drag::start(&self.0, &path)
    }

    pub fn follow(&mut self, _is_typing: bool, _may_yield: bool) -> Result<(), Box<dyn Error>> {
        Ok(())
    }
}
