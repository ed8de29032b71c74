//! Common slips, each with the edit of one token that puts it right.
//!
//! A slip is reported only if its edit lets the parser go on, so a message here is rarely wrong.

use super::lexer::{CONTEXTUAL, RESERVED, Token, token_for};
use super::{Failure, Input};
use crate::diagnostic::Diagnostic;
use crate::parsing::{ascii_for, stray};

/// What people write, and what they may mean by it.
#[rustfmt::skip]
const SPELLINGS: &[(&str, &str)] = &[
    ("=", "=="), ("==", "="), (":=", "="), ("===", "=="), ("!==", "!="), ("<>", "!="), ("=<", "<="),
    ("=>", "->"), ("=>", "implies"), ("->", "implies"), ("**", "^"), ("..=", ".."), ("...", ".."),
    ("and", "&&"), ("&", "&&"), ("or", "||"), ("|", "||"), ("not", "!"), ("~", "!"), ("mod", "%"),
    ("F", "eventually"), ("G", "always"), ("U", "until"), ("=", "in"), (":", "in"),
    ("function", "fn"), ("func", "fn"), ("def", "fn"), ("channel", "chan"), ("constant", "const"),
    ("state", "location"), ("init", "initial"), ("guard", "when"), ("if", "when"), ("send", "emit"),
    ("inv", "invariant"), ("module", "automaton"), ("process", "automaton"), ("let", "const"),
    ("const", "let"), ("include", "import"),
    ("∧", "&&"), ("∨", "||"), ("¬", "!"),
];

enum Edit {
    Insert(usize, Token),
    Replace(usize, Token),
    Remove(usize),
}

type Slip = (Edit, Diagnostic);

/// The tokens with the first slip put right that explains the failure, and the slip's message.
pub fn repair<'a>(input: &Input<'a>, failure: &Failure) -> Option<(Input<'a>, Diagnostic)> {
    // A slip is often noticed one token late, as `not` is only at the operand after it.
    let suspects = [Some(failure.at), failure.at.checked_sub(1)];
    let suspects = || {
        suspects
            .into_iter()
            .flatten()
            .filter(|index| *index < input.lexemes.len())
    };
    let mut slips = (missing_semicolon(input, failure).into_iter())
        .chain(suspects().flat_map(|index| other_spellings(input, index)))
        .chain(missing_closers(input, failure))
        .chain(suspects().flat_map(|index| misspelt_keywords(input, index)))
        .chain(suspects().flat_map(|index| reserved_name(input, index)))
        .chain(stray_semicolon(input, failure));
    slips.find_map(|(edit, error)| Some((edited(input, failure, edit)?, error)))
}

/// A token at or just before a failure, and what it must have been meant for.
pub fn respelt(input: &Input, at: usize) -> Option<(usize, Token)> {
    let failure = Failure {
        at,
        expected: Vec::new(),
    };
    let suspects = (at.saturating_sub(1)..input.lexemes.len().min(at + 1)).rev();
    let mut slips = suspects.flat_map(|index| {
        (other_spellings(input, index).into_iter()).chain(misspelt_keywords(input, index))
    });
    slips.find_map(|(edit, _)| match edit {
        Edit::Replace(index, token) => edited(input, &failure, edit).map(|_| (index, token)),
        _ => None,
    })
}

/// `None` unless the parser then takes the token at which it had stopped. It must take the next
/// one too, or that one must look like a slip of its own.
fn edited<'a>(input: &Input<'a>, failure: &Failure, edit: Edit) -> Option<Input<'a>> {
    let mut edited = input.clone();
    let mut goal = failure.at + 2;
    match edit {
        Edit::Replace(index, token) => edited.lexemes[index].token = token,
        Edit::Insert(index, token) => {
            edited.insert(index, token);
            goal += 1;
        }
        Edit::Remove(index) => {
            edited.lexemes.remove(index);
            goal -= 1;
        }
    }
    let is_slip = |index| !meanings(edited.word(index)).is_empty();
    let goes_on = edited.attempt().err().is_none_or(|again| {
        again.at >= goal.min(edited.lexemes.len()) || (again.at + 1 == goal && is_slip(again.at))
    });
    goes_on.then_some(edited)
}

fn missing_semicolon(input: &Input, failure: &Failure) -> Option<Slip> {
    let previous = input.span(failure.at.checked_sub(1)?);
    let between = input
        .text
        .get(previous.end as usize..input.span(failure.at).start as usize)?;
    let ends_line = between.contains(['\n', '\r'])
        || matches!(input.token(failure.at), None | Some(Token::CloseBrace));
    let error =
        Diagnostic::error(previous, "missing `;`").with_label(previous, "add a `;` after this");
    (ends_line && failure.expects(";"))
        .then_some((Edit::Insert(failure.at, Token::Semicolon), error))
}

fn stray_semicolon(input: &Input, failure: &Failure) -> Option<Slip> {
    let follows_an_end = matches!(
        input.token(failure.at.checked_sub(1)?)?,
        Token::CloseBrace | Token::Semicolon
    );
    let error =
        Diagnostic::error(input.span(failure.at), "this `;` ends nothing").with_hint("remove it");
    (follows_an_end && input.token(failure.at)? == Token::Semicolon)
        .then_some((Edit::Remove(failure.at), error))
}

fn meanings(word: &str) -> Vec<String> {
    let listed = SPELLINGS.iter().filter(|(written, _)| *written == word);
    let look_alike = word.parse().ok().and_then(ascii_for);
    (listed.map(|(_, meant)| meant.to_string()).chain(look_alike)).collect()
}

fn other_spellings(input: &Input, index: usize) -> Vec<Slip> {
    let (span, found) = (input.span(index), input.word(index));
    let slip = |meant: String| {
        let error = stray(span, found).unwrap_or_else(|| {
            Diagnostic::error(span, format!("expected `{meant}`, found `{found}`"))
        });
        let hints = vec![match (found, &*meant) {
            ("=", "==") => "`=` assigns; compare with `==`".to_owned(),
            _ => format!("write `{meant}`"),
        }];
        (
            Edit::Replace(index, token_for(&meant)),
            Diagnostic { hints, ..error },
        )
    };
    meanings(found).into_iter().map(slip).collect()
}

fn misspelt_keywords(input: &Input, index: usize) -> Vec<Slip> {
    let found = input.word(index);
    let is_close =
        |keyword: &&&str| strsim::osa_distance(&found.to_lowercase(), keyword) <= keyword.len() / 3;
    let slip = |keyword: &&str| {
        let error = Diagnostic::error(input.span(index), format!("`{found}` is not a keyword"));
        (
            Edit::Replace(index, token_for(keyword)),
            error.with_hint(format!("did you mean `{keyword}`?")),
        )
    };
    match input.token(index) {
        Some(Token::Name) => RESERVED
            .iter()
            .chain(CONTEXTUAL)
            .filter(is_close)
            .map(slip)
            .collect(),
        _ => Vec::new(),
    }
}

fn reserved_name(input: &Input, index: usize) -> Option<Slip> {
    let word = input.word(index);
    let error = Diagnostic::error(
        input.span(index),
        format!("`{word}` is a reserved word and cannot be a name"),
    )
    .with_hint(format!("choose another name, such as `{word}_`"));
    // `eventually<=10 f` is how other tools write a bound.
    let is_bounded = matches!(
        (word, input.word(index + 1)),
        ("eventually" | "always", "<=" | "<")
    );
    (RESERVED.contains(&word) && !is_bounded).then_some((Edit::Replace(index, Token::Name), error))
}

/// Closes the innermost open bracket, if the text has too few closers of its kind.
fn missing_closers(input: &Input, failure: &Failure) -> Vec<Slip> {
    let Some(opener) = innermost_open(input, failure.at) else {
        return Vec::new();
    };
    let (open, close) = match input.token(opener) {
        Some(Token::OpenParenthesis) => ("(", ")"),
        Some(Token::OpenBracket) => ("[", "]"),
        _ => ("{", "}"),
    };
    let count = |token: Token| {
        input
            .lexemes
            .iter()
            .filter(|lexeme| lexeme.token == token)
            .count()
    };
    if count(token_for(open)) <= count(token_for(close)) {
        return Vec::new();
    }
    let slip = |index: usize| {
        let error = Diagnostic::error(input.span(opener), format!("this `{open}` is never closed"))
            .with_label(
                input.span(index - 1),
                format!("a `{close}` may be missing after this"),
            );
        (Edit::Insert(index, token_for(close)), error)
    };
    // What follows a block may start like a statement, and stop the parser only at its second token.
    let places = if open == "{" { 2 } else { 1 };
    (opener + 1..=failure.at)
        .rev()
        .take(places)
        .map(slip)
        .collect()
}

fn innermost_open(input: &Input, at: usize) -> Option<usize> {
    let mut depth = 0;
    input.lexemes[..at].iter().rposition(|lexeme| {
        match lexeme.token {
            Token::CloseParenthesis | Token::CloseBracket | Token::CloseBrace => depth += 1,
            Token::OpenParenthesis | Token::OpenBracket | Token::OpenBrace => depth -= 1,
            _ => {}
        }
        depth < 0
    })
}
