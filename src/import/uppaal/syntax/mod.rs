//! From the tokens of one text to its tree, or to its first syntax error.

pub mod ast;
pub mod builder;
pub mod lexer;
pub mod query;

use std::cell::Cell;

use lalrpop_util::lalrpop_mod;

use super::limits;
use crate::diagnostic::{Diagnostic, Span};
use crate::parsing::{Failure, malformed, stray, unexpected};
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
        _ => Err(first_stray(lexemes).unwrap_or_else(|| {
            Diagnostic::error(extent(lexemes), "expected a channel followed by `!` or `?`")
        })),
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
    let taken = Cell::new(0);
    let tokens = lexemes
        .iter()
        .inspect(|_| taken.set(taken.get() + 1))
        .map(|lexeme| (lexeme.span.start, lexeme.token, lexeme.span.end));
    let tokens = std::iter::once((whole.start, Token::Fixed(start), whole.start)).chain(tokens);
    match grammar::TextParser::new().parse(&mut builder, tokens) {
        Ok(parsed) => builder.error.map_or(Ok(parsed), Err),
        // Spans do not tell the tokens apart where the text is made up, or comes from an entity.
        Err(error) => Err(describe(
            lexemes,
            taken.get(),
            &Failure::new(error, u32::MAX),
        )),
    }
}

/// The first character that cannot start a token, if it is not on every keyboard.
pub fn first_stray(lexemes: &[Lexeme]) -> Option<Diagnostic> {
    let mut invalid = (lexemes.iter()).filter(|lexeme| lexeme.token == Token::Invalid);
    invalid.find_map(|lexeme| stray(lexeme.span, lexeme.word))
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

/// The parser has taken so many tokens. It stopped at the last of them, or else at the end.
fn describe(lexemes: &[Lexeme], taken: usize, failure: &Failure<u32>) -> Diagnostic {
    let Some(&Lexeme {
        token, word, span, ..
    }) = lexemes[..taken].last()
    else {
        return unexpected(Span::NONE, "", &choices(failure));
    };
    let found = if failure.at == u32::MAX { "" } else { word };
    let flaw = (token == Token::Invalid).then(|| malformed(span, word));
    (flaw.flatten()).unwrap_or_else(|| unexpected(span, found, &choices(failure)))
}

fn choices(failure: &Failure<u32>) -> Vec<String> {
    let classes = [
        ("system", "a declaration"),
        ("return", "a statement"),
        ("text", "an expression"),
        ("bool", "a type"),
    ];
    if let Some((_, class)) = classes.iter().find(|(member, _)| failure.expects(member)) {
        return vec![(*class).into()];
    }
    let follows_operand = failure.expects("operator");
    let is_told = |terminal: &&String| {
        !follows_operand || matches!(terminal.as_str(), ")" | "]" | "}" | "," | ";" | ":")
    };
    let shown = |terminal: &String| match terminal.as_str() {
        "name" => "a name".to_owned(),
        "literal" => "a number".to_owned(),
        _ => format!("`{terminal}`"),
    };
    let mut choices: Vec<String> = failure.expected.iter().filter(is_told).map(shown).collect();
    choices.extend(follows_operand.then(|| "an operator".to_owned()));
    choices
}
