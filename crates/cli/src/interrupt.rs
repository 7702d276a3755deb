//! Ends the program on Ctrl-C or a request to stop, and removes its unfinished files first.

use std::collections::BTreeSet;
use std::io::{IsTerminal, Write, stderr, stdin, stdout};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[cfg(windows)]
use signal_hook::consts::SIGBREAK as HANG_UP;
#[cfg(unix)]
use signal_hook::consts::SIGHUP as HANG_UP;
use signal_hook::consts::{SIGINT, SIGTERM};

/// A signal's handler may do next to nothing, so a thread looks for its flag this often.
const POLL: Duration = Duration::from_millis(20);

/// The number of the signal that came, or zero.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

pub fn listen() {
    // Under `nohup` there is no terminal, and the work must outlive the one that started it.
    let has_terminal = stdin().is_terminal() || stdout().is_terminal() || stderr().is_terminal();
    let hang_up = has_terminal.then_some(HANG_UP);
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
        // Without its handler a signal still stops the program, and the next run clears up.
        _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
    std::thread::spawn(|| {
        loop {
            std::thread::sleep(POLL);
            drop(unfinished());
        }
    });
}

/// The files to remove on a signal. While this is held the program goes on, so that a group of files
/// is published whole. If a signal has come, the program ends here.
pub fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    let files = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    let signal = SIGNAL.load(Relaxed);
    if signal != 0 {
        // Holding standard error keeps the other threads' messages from following this one.
        let mut errors = stderr().lock();
        files.iter().for_each(|file| _ = std::fs::remove_file(file));
        let start = if errors.is_terminal() { "\n" } else { "" };
        _ = writeln!(errors, "{start}trisect: interrupted; only finished files were kept");
        // What shells expect: 130 after Ctrl-C.
        std::process::exit(128 + signal as i32);
    }
    files
}
