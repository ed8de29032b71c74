//! Decimal commas that parse, because they stand in a list of any length.

use super::Input;
use super::lexer::Token;
use crate::diagnostic::{Diagnostic, Span};
use crate::parsing::decimal_comma_at;

#[derive(Default)]
struct List {
    /// The first two numbers that could be one.
    number: Option<Span>,
    has_spaced_comma: bool,
}

/// Warns of the first list like `max(x, 0,5)`, whose other commas have a space after them. One like
/// `[0,5]` gives no such sign.
pub fn doubtful(input: &Input) -> Option<Diagnostic> {
    let mut open: Vec<List> = Vec::new();
    for lexeme in &input.lexemes {
        match (lexeme.token, open.last_mut()) {
            (Token::OpenParenthesis | Token::OpenBracket, _) => open.push(List::default()),
            (Token::CloseParenthesis | Token::CloseBracket, _) => drop(open.pop()),
            (Token::Comma, Some(list)) => {
                let comma = lexeme.span.range();
                let number = decimal_comma_at(input.text, comma.start);
                list.number = (list.number).or(number.map(|range| Span::new(input.source, range)));
                list.has_spaced_comma |= input.text[comma.end..].starts_with(' ');
                if let Some(span) = list.number.filter(|_| list.has_spaced_comma) {
                    return Some(warning(span, &input.text[span.range()]));
                }
            }
            _ => {}
        }
    }
    None
}

fn warning(span: Span, written: &str) -> Diagnostic {
    let (one, two) = (written.replace(',', "."), written.replace(',', ", "));
    Diagnostic::warning(span, format!("`{written}` is read as two numbers")).with_hint(format!(
        "decimals take a point, not a comma: write `{one}` or `{two}`"
    ))
}
