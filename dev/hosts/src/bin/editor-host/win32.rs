//! The host's window on Windows.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use vst3::Steinberg::{FIDString, kPlatformTypeHWND};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, RECT, WPARAM};
use windows_sys::Win32::UI::HiDpi::{PROCESS_SYSTEM_DPI_AWARE, SetProcessDpiAwareness};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::VK_SPACE;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::core::PCWSTR;
use windows_sys::w;

pub const KIND: FIDString = kPlatformTypeHWND;
const CLASS: PCWSTR = w!("Editor host");
const STYLE: WINDOW_STYLE = WS_CAPTION | WS_CLIPCHILDREN;

pub fn prepare() {
    // SAFETY: the class has a name and a procedure, and zero is valid for the rest.
    unsafe {
        // On Wine 8, as before Windows 10 version 1803, baseview takes "per monitor" for "unaware".
        SetProcessDpiAwareness(PROCESS_SYSTEM_DPI_AWARE);
        RegisterClassW(&WNDCLASSW {
            lpfnWndProc: Some(procedure),
            lpszClassName: CLASS,
            ..std::mem::zeroed()
        });
    }
}

unsafe extern "system" fn procedure(
    window: HWND,
    message: u32,
    key: WPARAM,
    more: LPARAM,
) -> LRESULT {
    if message == WM_KEYDOWN && key == usize::from(VK_SPACE) {
        println!("space");
    }
    // SAFETY: the system's call, unchanged.
    unsafe { DefWindowProcW(window, message, key, more) }
}

pub struct Frame(HWND);

impl Frame {
    pub fn new(left: i32, width: i32, height: i32) -> Self {
        // SAFETY: `prepare` registered the class.
        let frame = Self(unsafe {
            CreateWindowExW(
                0,
                CLASS,
                CLASS,
                STYLE,
                left,
                0,
                width,
                height,
                null_mut(),
                null_mut(),
                null_mut(),
                null(),
            )
        });
        frame.resize(width, height);
        // SAFETY: the window is ours.
        unsafe { ShowWindow(frame.0, SW_SHOW) };
        frame
    }

    pub fn handle(&self) -> *mut c_void {
        self.0
    }

    pub fn resize(&self, right: i32, bottom: i32) {
        let mut outer = RECT { left: 0, top: 0, right, bottom };
        // SAFETY: the window is ours.
        unsafe {
            AdjustWindowRect(&mut outer, STYLE, 0);
            let (width, height) = (outer.right - outer.left, outer.bottom - outer.top);
            SetWindowPos(self.0, null_mut(), 0, 0, width, height, SWP_NOMOVE | SWP_NOZORDER);
        }
    }

    /// A window that draws slowly always has a message waiting, so this takes only so many.
    pub fn pump(&self) {
        // SAFETY: the usual loop.
        unsafe {
            let mut message = std::mem::zeroed();
            for _ in 0..8 {
                if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                    TranslateMessage(&message);
                    DispatchMessageW(&message);
                }
            }
        }
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // SAFETY: the window is ours.
        unsafe { DestroyWindow(self.0) };
    }
}
