//! Embeds the editor in the host's window on Windows.
//!
//! baseview hooks the host's message loop, and takes every key that is sent to the window. A hook
//! that is set later runs earlier, so this one can send those keys to the host's window first.

#![allow(unsafe_code, reason = "Win32 is a C interface")]

use std::cell::RefCell;
use std::error::Error;
use std::io;
use std::num::NonZeroIsize;
use std::path::PathBuf;
use std::ptr::null_mut;
use std::rc::Rc;

use drag::{DragItem, Image, Options};
use nice_plug::editor::HostMainThreadCaller;
use nice_plug_egui::baseview::PlatformHandle;
use raw_window_handle::{HasWindowHandle, RawWindowHandle, Win32WindowHandle, WindowHandle};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::System::Threading::GetCurrentThreadId;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetFocus, SetFocus};
use windows_sys::Win32::UI::WindowsAndMessaging::*;

use super::DRAG_PICTURE;
use crate::editor::panics::contained;

/// baseview learns the display's scale while the host is still attaching the window, when nice-plug
/// passes on no request for a size. The request has to be made afterwards.
pub const RESIZES_BY_MAIL: bool = true;

/// Posted to the window, so that the host is called between frames and not inside one.
const CALL_HOST: u32 = WM_APP + 3;
/// Posted so that a drag, which runs a message loop of its own, also starts between frames.
const START_DRAG: u32 = WM_APP + 4;

type Host = Rc<RefCell<Box<dyn HostMainThreadCaller>>>;

#[derive(Clone)]
struct Open {
    window: HWND,
    is_typing: bool,
    host: Option<Host>,
}

thread_local! {
    static OPEN: RefCell<Vec<Open>> = const { RefCell::new(Vec::new()) };
    static DRAGGED: RefCell<Option<PathBuf>> = const { RefCell::new(None) };
}

/// The window and hook handles, as integers: egui needs the app to be `Send`, but never sends it.
pub struct Guest {
    window: usize,
    hook: usize,
}

impl Guest {
    pub fn new(
        handle: PlatformHandle,
        host: Option<Box<dyn HostMainThreadCaller>>,
    ) -> Result<Self, Box<dyn Error>> {
        let RawWindowHandle::Win32(window) = handle.window_handle()?.as_raw() else {
            return Err("not a Win32 window".into());
        };
        let window = window.hwnd.get() as HWND;
        // SAFETY: the hook is for this thread alone, and is removed before the library can unload.
        let hook = unsafe {
            SetWindowsHookExW(WH_GETMESSAGE, Some(filter), null_mut(), GetCurrentThreadId())
        };
        if hook.is_null() {
            return Err(io::Error::last_os_error().into());
        }
        let host = host.map(|host| Rc::new(RefCell::new(host)));
        OPEN.with_borrow_mut(|open| open.push(Open { window, is_typing: false, host }));
        Ok(Self { window: window as usize, hook: hook as usize })
    }

    pub fn call_main_thread(&mut self) {
        // SAFETY: posting has no requirements.
        unsafe { PostMessageW(self.window as HWND, CALL_HOST, 0, 0) };
    }

    pub fn drag(&mut self, path: PathBuf) -> Result<(), Box<dyn Error>> {
        DRAGGED.set(Some(path));
        // SAFETY: posting has no requirements.
        unsafe { PostMessageW(self.window as HWND, START_DRAG, 0, 0) };
        Ok(())
    }

    /// The window can keep the focus, since the hook forwards keys to the host.
    pub fn follow(&mut self, is_typing: bool, _may_yield: bool) -> Result<(), Box<dyn Error>> {
        OPEN.with_borrow_mut(|open| {
            let own = open.iter_mut().filter(|open| open.window as usize == self.window);
            own.for_each(|open| open.is_typing = is_typing);
        });
        Ok(())
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // SAFETY: it is the hook that `new` set.
        unsafe { UnhookWindowsHookEx(self.hook as HHOOK) };
        let _ = OPEN
            .try_with(|open| open.borrow_mut().retain(|open| open.window as usize != self.window));
    }
}

unsafe extern "system" fn filter(code: i32, removal: WPARAM, pointer: LPARAM) -> LRESULT {
    // SAFETY: for this kind of hook, Windows passes a message that may be changed.
    unsafe {
        if code == HC_ACTION as i32 && removal as u32 & PM_REMOVE != 0 {
            let message = &mut *(pointer as *mut MSG);
            let own = |open: &RefCell<Vec<Open>>| {
                open.borrow().iter().find(|open| open.window == message.hwnd).cloned()
            };
            if let Ok(Some(open)) = OPEN.try_with(own) {
                steer(message, open);
            }
        }
        CallNextHookEx(null_mut(), code, removal, pointer)
    }
}

fn steer(message: &mut MSG, Open { window, is_typing, host }: Open) {
    // SAFETY: the window is open, and belongs to this thread.
    unsafe {
        match (message.message, host) {
            (WM_KEYFIRST..=WM_KEYLAST, Some(_)) if !is_typing => message.hwnd = GetParent(window),
            // On a click egui-baseview takes the focus, and panics if Windows reports any error.
            (WM_LBUTTONDOWN | WM_MBUTTONDOWN | WM_RBUTTONDOWN | WM_XBUTTONDOWN, _) => {
                SetFocus(window);
                if GetFocus() != window {
                    message.message = WM_NULL;
                }
            }
            // egui-baseview ignores a release outside the window, so a drag would never end.
            (WM_LBUTTONUP, _) => {
                _ = SendMessageW(window, WM_MOUSEMOVE, message.wParam, message.lParam)
            }
            (CALL_HOST, Some(host)) => {
                message.message = WM_NULL;
                host.try_borrow_mut().iter_mut().for_each(|host| host.call_main_thread());
            }
            (START_DRAG, _) => {
                if let Some((path, id)) = DRAGGED.take().zip(NonZeroIsize::new(window as isize)) {
                    let handle = WindowHandle::borrow_raw(Win32WindowHandle::new(id).into());
                    // The file stays in its folder, whatever happens.
                    drag(&handle, path);
                }
                // The drag took the release of the button, which the window still waits for.
                (message.message, message.wParam, message.lParam) = (WM_LBUTTONUP, 0, 0);
            }
            _ => {}
        }
    }
}

/// Blocks until the drag is over, so it must not be called within a frame.
fn drag(window: &WindowHandle, path: PathBuf) {
    let (item, image) = (DragItem::Files(vec![path]), Image::Raw(DRAG_PICTURE.into()));
    contained(|| drag::start_drag(window, item, image, |_, _| (), Options::default()));
}

/// Cancels a dialog when dropped. A dialog disables the host window that owns it, so it must not
/// outlast the editor.
pub struct DialogCloser {
    owner: usize,
    /// In UTF-16, with a zero at its end.
    title: Vec<u16>,
}

impl DialogCloser {
    pub fn new(parent: &PlatformHandle, title: &str) -> Self {
        let owner = match parent.window_handle().map(|handle| handle.as_raw()) {
            // SAFETY: the call takes any handle.
            Ok(RawWindowHandle::Win32(window)) => unsafe {
                GetAncestor(window.hwnd.get() as HWND, GA_ROOT)
            },
            _ => null_mut(),
        };
        Self { owner: owner as usize, title: title.encode_utf16().chain([0]).collect() }
    }
}

impl Drop for DialogCloser {
    fn drop(&mut self) {
        // SAFETY: the title ends in a zero, and these calls take any handle.
        unsafe {
            let next = |&after: &HWND| {
                let found = FindWindowExW(null_mut(), after, null_mut(), self.title.as_ptr());
                (!found.is_null()).then_some(found)
            };
            for dialog in std::iter::successors(next(&null_mut()), next) {
                if self.owner != 0 && GetWindow(dialog, GW_OWNER) as usize == self.owner {
                    PostMessageW(dialog, WM_COMMAND, IDCANCEL as WPARAM, 0);
                }
            }
        }
    }
}
