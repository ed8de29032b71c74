//! Names, which ignore the case of the letters `A` to `Z`.

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::diagnostic::Span;

/// Equality and hashing ignore the case and the span.
#[derive(Clone, Debug)]
pub struct Name {
    /// As written.
    pub text: String,
    pub span: Span,
}

impl Name {
    pub fn new(text: impl Into<String>, span: Span) -> Self {
        let text = text.into();
        Self { text, span }
    }

    /// One name for `a::b` or `a.b`. It is empty if there are no parts.
    pub fn join(parts: &[Name], separator: &str) -> Self {
        let texts: Vec<&str> = parts.iter().map(|part| part.text.as_str()).collect();
        let span = parts.iter().map(|part| part.span).reduce(Span::to);
        Self::new(texts.join(separator), span.unwrap_or(Span::NONE))
    }

    /// The text in lower case.
    pub fn key(&self) -> String {
        self.text.to_ascii_lowercase()
    }

    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.is(&other.text)
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
