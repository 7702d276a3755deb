//! Keeps the plugin's code in memory until the host exits, even if the host unloads it.

#![allow(unsafe_code, reason = "the loaders are C interfaces")]

/// Any address inside the library identifies it to the loader.
static INSIDE: u8 = 0;

#[cfg(windows)]
pub fn keep_library_loaded() {
    use windows_sys::Win32::System::LibraryLoader::*;

    let flags = GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS;
    // SAFETY: with these flags the name is only an address, and is not read.
    unsafe { GetModuleHandleExW(flags, (&raw const INSIDE).cast(), &mut std::ptr::null_mut()) };
}

#[cfg(unix)]
pub fn keep_library_loaded() {
    // SAFETY: `library` is plain data, whose name is a C string once `dladdr` has succeeded. Opening
    // what is already loaded runs no code. The handle is never closed.
    unsafe {
        let mut library = std::mem::zeroed();
        if libc::dladdr((&raw const INSIDE).cast(), &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        }
    }
}
