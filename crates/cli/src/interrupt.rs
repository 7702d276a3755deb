//! Turns Ctrl-C into an error, so that unfinished files are removed on the way out.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};

/// What shells expect of a program stopped by Ctrl-C.
pub const EXIT_CODE: u8 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A second Ctrl-C exits at once, in case the work is stuck in a read.
pub fn listen() {
    // Without the handler Ctrl-C still stops the program; it only leaves hidden files behind.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(EXIT_CODE.into());
        }
    });
}

pub fn check() -> Result<()> {
    ensure!(!INTERRUPTED.load(Ordering::Relaxed), "interrupted; nothing was written for it");
    Ok(())
}
