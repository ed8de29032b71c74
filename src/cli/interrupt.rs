//! Ctrl-C. The first asks for what is known so far, and a second does not wait for it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Status;

pub static INTERRUPT: AtomicBool = AtomicBool::new(false);

pub fn catch() {
    let handler = || {
        if INTERRUPT.swap(true, Relaxed) {
            std::process::exit(Status::Incomplete.code().into());
        }
    };
    // Where no handler can be set, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(handler);
}

pub fn is_raised() -> bool {
    INTERRUPT.load(Relaxed)
}
