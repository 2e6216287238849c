//! Signals and panics, which both end in an unloaded rig.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU, SIGXFSZ};

/// Set by a panic on any thread. An interlock watches it.
pub(super) static PANICKED: AtomicBool = AtomicBool::new(false);

/// A signal only ever sets this, so a second one can neither skip the unloading nor wedge it.
static SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(super) fn guard() -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        signal_hook::flag::register(signal, SIGNALLED.clone())?;
    }
    // Job control would freeze the tick, and a file size limit would kill it.
    for signal in [SIGTSTP, SIGTTIN, SIGTTOU, SIGXFSZ] {
        signal_hook::flag::register(signal, Arc::default())?;
    }
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |details| {
        PANICKED.store(true, Ordering::Relaxed);
        report(details);
    }));
    Ok(())
}

pub(super) fn signalled() -> Arc<AtomicBool> {
    SIGNALLED.clone()
}

/// Runs `work`, and returns None if it panics.
pub(super) fn survive<T>(work: impl FnOnce() -> T) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).ok()
}
