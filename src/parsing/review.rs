//! A last look at the texts and their diagnostics, for causes that no language has a rule about.

use std::ops::Range;

use super::characters::{described, is_deceptive, reorders, separates_lines};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};

/// A message with one of these words counts the items of a list, which a decimal comma makes longer.
const COUNTED: [&str; 3] = ["argument", "element", "values"];

/// Says where an error may come from a decimal comma or a deceptive character, and warns of text
/// that an editor may show otherwise than it is read.
pub fn review(diagnostics: &mut Vec<Diagnostic>, sources: &Sources) {
    for error in diagnostics.iter_mut().filter(|one| one.is_error()) {
        let Some(span) = error.labels.first().map(|label| label.span) else {
            continue;
        };
        if let Some(hint) = decimal_hint(error, span, sources.text(span.source)) {
            error.hints.push(hint);
        } else if let Some(character) = culprit(error, sources.excerpt(span)) {
            (error.hints).push(format!("this holds {}", described(character)));
        }
    }
    for source in sources.ids() {
        let warnings = misleading_layout(source, sources.text(source));
        let warnings = warnings.filter(|warning| {
            let is_same = |other: &Diagnostic| other.labels.first() == warning.labels.first();
            !diagnostics.iter().any(is_same)
        });
        diagnostics.extend(Vec::from_iter(warnings));
    }
}

/// The digits around a comma, if they could be one number: `0,5`, but not `x0,5`, `0,5.1` or `0,1,2`.
pub fn decimal_comma_at(text: &str, comma: usize) -> Option<Range<usize>> {
    let is_digit = |character: char| character.is_ascii_digit();
    let before = text.get(..comma)?.trim_end_matches(is_digit);
    let after = (text[comma..].strip_prefix(',')?).trim_start_matches(is_digit);
    let number = before.len()..text.len() - after.len();
    let joins = ['.', ','];
    let continues = before.ends_with(|last: char| last.is_alphabetic() || last == '_')
        || (before.strip_suffix(joins)).is_some_and(|rest| rest.ends_with(is_digit))
        || (after.strip_prefix(joins)).is_some_and(|rest| rest.starts_with(is_digit));
    (number.start < comma && comma + 1 < number.end && !continues).then_some(number)
}

fn decimal_hint(error: &Diagnostic, span: Span, text: &str) -> Option<String> {
    let Range { start, end } = span.range();
    let is_count = COUNTED.iter().any(|word| error.message.contains(word));
    let commas = start.saturating_sub(1)..if is_count { end } else { start + 1 };
    let number = commas.into_iter().find_map(|at| decimal_comma_at(text, at));
    // In `[0, 0,5]` no space need set the number off, but the parser stops at its comma.
    let number = number.or_else(|| last_two_of_list(text, start))?;
    Some(format!(
        "decimals take a point, not a comma: `{}`",
        text[number].replace(',', ".")
    ))
}

fn last_two_of_list(text: &str, comma: usize) -> Option<Range<usize>> {
    let before = text.get(..comma)?;
    let start = (before.trim_end_matches(|last: char| last.is_ascii_digit())).len();
    let number = before[..start].ends_with(',').then_some(&text[start..])?;
    decimal_comma_at(number, comma - start).map(|found| start..start + found.end)
}

/// In a single word that the error points to, or in what it quotes. A longer stretch may have comments.
fn culprit(error: &Diagnostic, excerpt: &str) -> Option<char> {
    let mut said = error.hints.iter().chain([&error.message]);
    if said.any(|text| text.contains("U+")) {
        return None;
    }
    let word = Some(excerpt).filter(|excerpt| !excerpt.contains([' ', '\n']));
    let mut characters = word.unwrap_or("").chars().chain(error.message.chars());
    characters.find(|&character| is_deceptive(character))
}

/// The first of each kind. Either could make a comment look like code.
fn misleading_layout(source: SourceId, text: &str) -> impl Iterator<Item = Diagnostic> {
    let text = if text.is_ascii() { "" } else { text };
    let warning = move |(at, found): (usize, &str), effect: &str| {
        let character = described(found.chars().next()?);
        let span = Span::new(source, at..at + found.len());
        Some(Diagnostic::warning(span, format!("{character}, {effect}")))
    };
    let mut start = 0;
    let line_break = text.split_inclusive('\n').find_map(|line| {
        let found = line.trim_end().match_indices(separates_lines).next();
        start += line.len();
        found.map(|(at, found)| (start - line.len() + at, found))
    });
    let line_break = line_break
        .and_then(|found| warning(found, "ends neither a line nor a comment"))
        .map(|warning| warning.with_hint("replace it with an ordinary line break or a space"));
    let reordering = (text.match_indices(reorders).next())
        .and_then(|found| warning(found, "may show this line in another order than it is read"))
        .map(|warning| warning.with_hint("delete it"));
    line_break.into_iter().chain(reordering)
}

#[cfg(test)]
mod tests {
    use super::decimal_comma_at;

    #[test]
    fn only_two_whole_numbers_that_touch_a_comma_could_be_one() {
        fn number(text: &str) -> Option<&str> {
            let mut commas = 0..text.len();
            Some(&text[commas.find_map(|at| decimal_comma_at(text, at))?])
        }
        assert_eq!(number("f(é, 10,25)"), Some("10,25"));
        assert_eq!(number("1,5e-3"), Some("1,5"));
        for list in [
            "0, 5", "0 ,5", "x0,5", "0.1,5", "0,5.1", "0,1,2", ",5", "5,",
        ] {
            assert_eq!(number(list), None, "{list}");
        }
    }
}
