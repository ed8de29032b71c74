//! Ctrl-C. The first asks for what is known so far, and a second does not wait for it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use super::Status;

pub static INTERRUPT: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn catch() {
    // The flag may have been raised by another signal, or by another rank.
    let mut is_second = false;
    let handler = move || {
        if std::mem::replace(&mut is_second, true) {
            std::process::exit(Status::Incomplete.code().into());
        }
        INTERRUPT.store(true, Relaxed);
    };
    // Where no handler can be set, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(handler);
}

/// Takes SIGTERM, which a batch system or `mpirun` sends some time before it kills, for a first
/// Ctrl-C. It may come by several routes, so a second one changes nothing.
pub fn catch_termination() {
    let _ = signal_hook::flag::register(signal_hook::consts::SIGTERM, INTERRUPT.clone());
}

pub fn is_raised() -> bool {
    INTERRUPT.load(Relaxed)
}
