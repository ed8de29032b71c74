//! Writing to the terminal, or to whatever stands in for it.

use std::io::{self, ErrorKind, IsTerminal, Write};

use super::{Status, refuse};
use crate::diagnostic::{Diagnostic, Sources, Style, render};

/// Writes a result. A reader that has gone, such as `head`, is no error.
pub fn print(text: &str) -> Result<(), Status> {
    let mut stdout = io::stdout().lock();
    checked(
        stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush()),
    )
}

pub fn checked(written: io::Result<()>) -> Result<(), Status> {
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let diagnostic =
                Diagnostic::usage(format!("cannot write the output: {}", error.kind()));
            Err(refuse(&diagnostic, &Sources::default()))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn diagnose(diagnostic: &Diagnostic, sources: &Sources) {
    let is_unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let colour = io::stderr().is_terminal() && !is_unwanted;
    remark(&render(diagnostic, sources, Style::Human { colour }));
}
