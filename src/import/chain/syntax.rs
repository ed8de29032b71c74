//! Syntax errors in the words of a grammar's terminals.

use lalrpop_util::ParseError;

/// Where a parser stopped.
pub struct Failure {
    /// The position that the parser was given for the token. `None` at the end of the text.
    pub at: Option<usize>,
    /// The terminals that could have stood there.
    pub expected: Vec<String>,
}

impl<Token, Error> From<ParseError<usize, Token, Error>> for Failure {
    fn from(error: ParseError<usize, Token, Error>) -> Self {
        let (at, expected) = match error {
            ParseError::UnrecognizedToken { token, expected } => (Some(token.0), expected),
            ParseError::UnrecognizedEof { expected, .. } => (None, expected),
            ParseError::ExtraToken { token } => (Some(token.0), Vec::new()),
            ParseError::InvalidToken { .. } | ParseError::User { .. } => (None, Vec::new()),
        };
        let unquoted = |name: &String| name.trim_matches('"').to_owned();
        let expected = expected.iter().map(unquoted).collect();
        Self { at, expected }
    }
}

impl Failure {
    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|expected| expected == terminal)
    }
}

/// `found` is empty at the end of the text.
pub fn expectation(choices: &[String], found: &str) -> String {
    let expected = match choices {
        [] => "nothing more".to_owned(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    };
    let shown: String = found.chars().take(40).collect();
    match found.chars().next() {
        None => format!("expected {expected}, but the text ends here"),
        Some(first) if first.is_ascii_graphic() => format!("expected {expected}, found `{shown}`"),
        Some(first) => format!(
            "expected {expected}, found `{}` (U+{:04X})",
            first.escape_debug(),
            first as u32
        ),
    }
}
