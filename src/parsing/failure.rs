//! Syntax errors in the words of a grammar's terminals.

use lalrpop_util::ParseError;

use super::characters::{ascii_for, described, stray};
use crate::diagnostic::{Diagnostic, Span};

const SHOWN_CHARACTERS: usize = 40;

/// Where a parser stopped.
pub struct Failure<Position = usize> {
    /// The position that the parser was given for the token.
    pub at: Position,
    /// The terminals that could have stood there.
    pub expected: Vec<String>,
}

impl<Position> Failure<Position> {
    /// `end` is the position for a text that ends too soon.
    pub fn new<Token, Error>(error: ParseError<Position, Token, Error>, end: Position) -> Self {
        let (at, expected) = match error {
            ParseError::UnrecognizedToken { token, expected } => (token.0, expected),
            ParseError::UnrecognizedEof { expected, .. } => (end, expected),
            ParseError::ExtraToken { token } => (token.0, Vec::new()),
            ParseError::InvalidToken { .. } | ParseError::User { .. } => (end, Vec::new()),
        };
        let unquoted = |name: &String| name.trim_matches('"').to_owned();
        let expected = expected.iter().map(unquoted).collect();
        Self { at, expected }
    }

    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|expected| expected == terminal)
    }
}

/// The error for a token in the wrong place. `found` is empty at the end of the text.
pub fn unexpected(span: Span, found: &str, choices: &[String]) -> Diagnostic {
    let expected = match choices {
        [] => "nothing more".to_owned(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    };
    let first_line = found.chars().take_while(|&character| character != '\n');
    let shown: String = first_line.take(SHOWN_CHARACTERS).collect();
    let message = match found {
        "" => format!("expected {expected}, but the text ends here"),
        _ => format!("expected {expected}, found `{shown}`"),
    };
    Diagnostic::error(span, message)
}

/// The error for a text that is no token, if there is more to say than that it is unexpected.
pub fn malformed(span: Span, word: &str) -> Option<Diagnostic> {
    if word.starts_with("/*") {
        let end = span.end.min(span.start + 2);
        let error = Diagnostic::error(Span { end, ..span }, "this comment is never closed");
        Some(error.with_hint("end it with `*/`"))
    } else if word.starts_with('"') {
        let error = Diagnostic::error(span, "this string is not closed on its line");
        Some(with_quote_hint(error, word))
    } else if word.starts_with(|first: char| first.is_ascii_digit()) {
        let message = "this number is malformed or too large";
        Some(Diagnostic::error(span, message))
    } else {
        stray(span, word)
    }
}

/// For an error in or just after a string, which may have run on past a quote that is not straight.
pub fn with_quote_hint(error: Diagnostic, word: &str) -> Diagnostic {
    let is_quote = |&character: &char| ascii_for(character).is_some_and(|meant| meant == "\"");
    let inside = word.strip_prefix('"').unwrap_or("");
    match inside.chars().find(is_quote).map(described) {
        Some(quote) => error.with_hint(format!("a string ends with `\"`, not with {quote}")),
        None => error,
    }
}
