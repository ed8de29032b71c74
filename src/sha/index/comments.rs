//! The comment that documents a declaration.

use super::tokens::Tokens;
use super::{Index, Symbol};

impl Index {
    /// The `//` lines directly above it, or else the comment that trails it on its line.
    pub fn comment(&self, symbol: &Symbol) -> Option<String> {
        let tokens = self.tokens(symbol.span.source);
        let [name, start] = [symbol.span, symbol.declaration].map(|span| span.start as usize);
        let is_on_first_line = !tokens.text.get(start..name)?.contains('\n');
        let first = if is_on_first_line { start } else { name };
        let opens_line = gap_before(tokens, first).is_some();
        let ends_line = || {
            let end = symbol.declaration.end as usize;
            (tokens.text.get(name..end)).is_some_and(|rest| !rest.contains('\n'))
                && line_end(tokens, name) == end
        };
        (above(tokens, first))
            .or_else(|| (opens_line || ends_line()).then(|| trailing(tokens, name))?)
            .or_else(|| above(tokens, start))
    }
}

/// The lines between the token at this offset and the line of the one before. `None` if they share one.
fn gap_before(tokens: Tokens<'_>, offset: usize) -> Option<&str> {
    match tokens.before(offset).lexemes.last() {
        Some(last) => Some(
            (tokens
                .text
                .get(last.span.end as usize..offset)?
                .split_once('\n'))?
            .1,
        ),
        None => Some(tokens.text.get(..offset)?.trim_start_matches('\u{feff}')),
    }
}

fn above(tokens: Tokens, offset: usize) -> Option<String> {
    let lines = gap_before(tokens, offset)?.rsplit('\n').skip(1);
    let mut lines: Vec<_> = lines.map_while(content).collect();
    lines.reverse();
    Some(lines.join("\n")).filter(|comment| !comment.trim().is_empty())
}

/// Where the last token on the line of this offset ends.
fn line_end(tokens: Tokens, offset: usize) -> usize {
    let line = tokens.text[offset..].split('\n').next().unwrap_or("");
    let last = tokens.before(offset + line.len()).lexemes.last();
    last.map_or(0, |last| last.span.end as usize).max(offset)
}

fn trailing(tokens: Tokens, offset: usize) -> Option<String> {
    let rest = tokens.text[line_end(tokens, offset)..].split('\n').next()?;
    (content(rest).filter(|comment| !comment.is_empty())).map(str::to_owned)
}

fn content(line: &str) -> Option<&str> {
    let text = line.trim().strip_prefix("//")?.trim_start_matches('/');
    Some(text.strip_prefix(' ').unwrap_or(text))
}
