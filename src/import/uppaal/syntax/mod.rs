//! From the tokens of one text to its tree, or to its first syntax error.

pub mod ast;
pub mod builder;
pub mod lexer;
pub mod query;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::limits;
use crate::diagnostic::{Diagnostic, Span};
use ast::*;
use lexer::{Lexeme, Token, word_at};

lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar,
    "/uppaal.rs"
);

pub fn declarations(lexemes: &[Lexeme]) -> Result<Vec<Declaration>, Diagnostic> {
    // These follow the system line, and matter only to UPPAAL's search and to its simulator's view.
    let is_appendix =
        |pair: &[Lexeme]| matches!(pair[0].word, "progress" | "gantt") && pair[1].word == "{";
    let end = lexemes
        .windows(2)
        .position(is_appendix)
        .filter(|&end| lexemes[..end].iter().any(|one| one.word == "system"));
    match parse("@declarations", &lexemes[..end.unwrap_or(lexemes.len())])? {
        Parsed::Declarations(declarations) => Ok(declarations),
        _ => Ok(Vec::new()),
    }
}

pub fn parameters(lexemes: &[Lexeme]) -> Result<Vec<Parameter>, Diagnostic> {
    match parse("@parameters", lexemes)? {
        Parsed::Parameters(parameters) => Ok(parameters),
        _ => Ok(Vec::new()),
    }
}

pub fn selections(lexemes: &[Lexeme]) -> Result<Vec<Binder>, Diagnostic> {
    match parse("@selections", lexemes)? {
        Parsed::Binders(binders) => Ok(binders),
        _ => Ok(Vec::new()),
    }
}

pub fn update(lexemes: &[Lexeme]) -> Result<Vec<Expression>, Diagnostic> {
    expressions("@update", lexemes)
}

pub fn rate(lexemes: &[Lexeme]) -> Result<Vec<Expression>, Diagnostic> {
    expressions("@rate", lexemes)
}

pub fn expression(lexemes: &[Lexeme]) -> Result<Expression, Diagnostic> {
    Ok(expressions("@expression", lexemes)?.remove(0))
}

pub fn synchronisation(lexemes: &[Lexeme]) -> Result<(Expression, Direction), Diagnostic> {
    match lexemes {
        [channel @ .., last] if !channel.is_empty() && last.word == "!" => {
            Ok((expression(channel)?, Direction::Send))
        }
        [channel @ .., last] if !channel.is_empty() && last.word == "?" => {
            Ok((expression(channel)?, Direction::Receive))
        }
        _ => Err(Diagnostic::error(
            extent(lexemes),
            "expected a channel followed by `!` or `?`",
        )),
    }
}

pub fn extent(lexemes: &[Lexeme]) -> Span {
    lexemes
        .first()
        .zip(lexemes.last())
        .map_or(Span::NONE, |(first, last)| first.span.to(last.span))
}

fn expressions(start: &'static str, lexemes: &[Lexeme]) -> Result<Vec<Expression>, Diagnostic> {
    match parse(start, lexemes)? {
        Parsed::Expressions(expressions) => Ok(expressions),
        _ => Ok(Vec::new()),
    }
}

fn parse(start: &'static str, lexemes: &[Lexeme]) -> Result<Parsed, Diagnostic> {
    let mut depth = 0;
    for (at, lexeme) in lexemes.iter().enumerate() {
        depth += nesting(lexeme);
        if depth > limits::BRACKETS {
            return Err(limits::too_deep(lexeme.span));
        } else if let Some(refusal) = refusal(lexemes, at) {
            return Err(Diagnostic::error(lexeme.span, refusal));
        }
    }
    let whole = extent(lexemes);
    let mut builder = builder::Builder::new(whole);
    let tokens = lexemes
        .iter()
        .map(|lexeme| (lexeme.span.start, lexeme.token, lexeme.span.end));
    let tokens = std::iter::once((whole.start, Token::Fixed(start), whole.start)).chain(tokens);
    let (found, expected) = match grammar::TextParser::new().parse(&mut builder, tokens) {
        Ok(parsed) => {
            return builder
                .too_deep
                .map_or(Ok(parsed), |span| Err(limits::too_deep(span)));
        }
        Err(ParseError::UnrecognizedToken {
            token: (start, token, _),
            expected,
        }) => (
            lexemes
                .iter()
                .find(|lexeme| lexeme.span.start == start && lexeme.token == token),
            expected,
        ),
        Err(ParseError::UnrecognizedEof { expected, .. }) => (None, expected),
        Err(_) => (lexemes.last(), Vec::new()),
    };
    let expected = expectation(&expected);
    Err(match found {
        Some(found) => unexpected(found, &expected),
        None => {
            let last = lexemes.last().map_or(Span::NONE, |last| last.span);
            Diagnostic::error(last, format!("expected {expected}, but the text ends here"))
        }
    })
}

fn nesting(lexeme: &Lexeme) -> i32 {
    match lexeme.word {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}

/// Why the construct that starts here cannot be answered.
fn refusal(lexemes: &[Lexeme], at: usize) -> Option<String> {
    let (word, next) = (lexemes[at].word, lexemes.get(at + 1)?);
    let after_name = matches!(next.token, Token::Name(_)).then(|| word_at(lexemes, at + 2));
    let is_dynamic = match word {
        "spawn" => after_name == Some("("),
        "dynamic" => matches!(after_name, Some("(" | ";")),
        "foreach" => word_at(lexemes, at + 3) == ":",
        _ => false,
    };
    match word {
        _ if is_dynamic => Some(format!(
            "`{word}` is not supported: the processes must be fixed before a run, not spawned"
        )),
        "import" if next.token == Token::Text => {
            Some("external functions are not supported".into())
        }
        "before_update" | "after_update" if next.word == "{" => {
            Some(format!("`{word}` is not supported"))
        }
        _ => None,
    }
}

fn unexpected(found: &Lexeme, expected: &str) -> Diagnostic {
    let Lexeme { word, span, .. } = *found;
    let message = match found.token {
        Token::Invalid if word.starts_with("/*") => {
            return Diagnostic::error(
                Span {
                    end: span.end.min(span.start + 2),
                    ..span
                },
                "this comment is never closed",
            )
            .with_hint("end it with `*/`");
        }
        Token::Invalid if word.starts_with(|first: char| first.is_ascii_digit()) => {
            "this number is too large".into()
        }
        Token::Invalid if word.starts_with('"') => "this string is not closed on its line".into(),
        Token::Invalid => format!("unexpected character `{}`", word.escape_debug()),
        _ => format!("expected {expected}, found `{word}`"),
    };
    Diagnostic::error(span, message)
}

fn expectation(expected: &[String]) -> String {
    let terminals: Vec<&str> = expected
        .iter()
        .map(|terminal| terminal.trim_matches('"'))
        .collect();
    let classes = [
        ("system", "a declaration"),
        ("return", "a statement"),
        ("text", "an expression"),
        ("bool", "a type"),
    ];
    if let Some((_, class)) = classes
        .iter()
        .find(|(member, _)| terminals.contains(member))
    {
        return (*class).into();
    }
    let follows_operand = terminals.contains(&"operator");
    let is_told = |terminal: &&&str| {
        !follows_operand || matches!(**terminal, ")" | "]" | "}" | "," | ";" | ":")
    };
    let shown = |terminal: &&str| match *terminal {
        "name" => "a name".to_owned(),
        "literal" => "a number".to_owned(),
        _ => format!("`{terminal}`"),
    };
    let mut choices: Vec<String> = terminals.iter().filter(is_told).map(shown).collect();
    choices.extend(follows_operand.then(|| "an operator".to_owned()));
    match choices.pop() {
        None => "nothing more".into(),
        Some(only) if choices.is_empty() => only,
        Some(last) => format!("{} or {last}", choices.join(", ")),
    }
}
