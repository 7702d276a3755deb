//! Keeps a panic from unwinding into the host, which would abort it.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// `None` if `work` panicked. The panic has been logged by then.
pub fn contained<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
