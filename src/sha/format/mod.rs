//! The formatter. It changes only the white space between tokens.
//!
//! [`words`] finds the comments and line breaks before each token, [`outline`] marks from the tree
//! where a line may break, and [`page`] decides where it does.
//!
//! A break that the author made is kept wherever one may stand. That is also why the result is
//! stable: a second pass keeps every break of the first, and whatever fitted still fits.

mod joint;
mod measure;
mod outline;
mod page;
mod spacing;
#[cfg(test)]
mod tests;
mod words;

use super::syntax::{self, lexer};
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::parsing::review;

pub(super) use spacing::on_one_line;

/// The text in the standard layout, with `\n` for every line ending, or else its syntax errors.
pub fn format(source: SourceId, sources: &Sources) -> Result<String, Vec<Diagnostic>> {
    let mut parsed = syntax::parse_file(source, sources);
    if parsed.diagnostics.iter().any(Diagnostic::is_error) {
        review(&mut parsed.diagnostics, sources);
        return Err(parsed.diagnostics);
    }
    let text = sources.text(source);
    let words = words::split(source, text);
    let formatted = page::write(&words, &outline::of(&words, &parsed.declarations));
    if !says_the_same(source, text, &formatted) {
        let name = sources.name(source);
        let error = Diagnostic::usage(format!("formatting `{name}` would change what it says"));
        return Err(vec![error.with_note("this is a bug in smcc")]);
    }
    Ok(formatted)
}

/// Whether both texts have the same tokens and comments, up to the indentation within them.
fn says_the_same(source: SourceId, before: &str, after: &str) -> bool {
    let contents = |text| {
        lexer::scan(source, text).flat_map(move |lexeme| {
            let lines = words::lines(&text[lexeme.span.range()]);
            lines.map(move |line| (lexeme.token, line.trim_matches(words::BLANKS)))
        })
    };
    contents(before).eq(contents(after))
}
