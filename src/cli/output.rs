//! Writing to the terminal, or to whatever stands in for it.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Status, refuse};
use crate::diagnostic::{Diagnostic, Sources, Span, Style, render};

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

/// Writes a result.
pub fn print(text: &str) -> Result<(), Status> {
    let mut stdout = io::stdout().lock();
    checked(
        stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush()),
    )
}

/// A reader that has gone, such as `head`, is mentioned once and is no error.
pub fn checked(written: io::Result<()>) -> Result<(), Status> {
    match written.map_err(|error| error.kind()) {
        Ok(()) => {}
        Err(ErrorKind::BrokenPipe) if IS_CLOSED.swap(true, Relaxed) => {}
        Err(ErrorKind::BrokenPipe) => {
            warn("the output's reader has gone; the rest is dropped".into())
        }
        Err(kind) => {
            let diagnostic = Diagnostic::usage(format!("cannot write the output: {kind}"));
            return Err(refuse(&diagnostic, &Sources::default()));
        }
    }
    Ok(())
}

/// Whether the reader of the results is known to have gone.
pub fn is_closed() -> bool {
    IS_CLOSED.load(Relaxed)
}

static IS_MUTED: AtomicBool = AtomicBool::new(false);

/// Drops every later remark and diagnostic, for a rank whose leader makes the same ones.
pub fn mute() {
    IS_MUTED.store(true, Relaxed);
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    if !IS_MUTED.load(Relaxed) {
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

/// For a warning that is about no place in the model.
pub fn warn(message: String) {
    diagnose(
        &Diagnostic::warning(Span::NONE, message),
        &Sources::default(),
    );
}

pub fn diagnose(diagnostic: &Diagnostic, sources: &Sources) {
    let is_unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let colour = io::stderr().is_terminal() && !is_unwanted;
    remark(&render(diagnostic, sources, Style::Human { colour }));
}
