use std::fmt;

use crate::diagnostic::{Diagnostic, Sources, Style, render};

/// Why a model could not be loaded or a query not answered. It displays with its source lines.
#[derive(Clone)]
pub struct Error(String);

impl Error {
    pub(super) fn new(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let errors = diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error());
        Self(errors.map(|error| drawn(error, sources)).collect())
    }
}

pub(super) fn drawn(diagnostic: &Diagnostic, sources: &Sources) -> String {
    render(diagnostic, sources, Style::Human { colour: false })
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0.trim_end())
    }
}

/// As it displays, since this is what `unwrap` and a `main` that fails will show.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
