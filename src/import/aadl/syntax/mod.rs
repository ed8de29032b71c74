//! What the grammars of the core language and of the annexes share: tokens, names, and the wording
//! of syntax errors.
//!
//! A grammar takes the [`SourceId`](crate::diagnostic::SourceId), as its positions are offsets in
//! that source, and declares its terminals so:
//!
//! ```text
//! extern {
//!     type Location = usize;
//!     enum Token {
//!         "name" => Token::Name(<Name>),
//!         "number" => Token::Number(<f64>),
//!         "string" => Token::String(<String>),
//!         "end" => Token::Fixed("end"),
//!         ";" => Token::Fixed(";"),
//!     }
//! }
//! ```

pub mod ast;
mod builder;
mod lexer;
mod name;
mod packages;

pub use builder::units;
use lalrpop_util::ParseError;
use lexer::Lexeme;
pub use lexer::Token;
pub use name::Name;
pub use packages::Packages;

use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::parsing::{Failure, decimal_comma_at, malformed, unexpected, with_quote_hint};

/// With `STATEMENT_LIMIT`, the tokens between semicolons, it bounds the depth of the trees.
const NESTING_LIMIT: usize = 100;
const STATEMENT_LIMIT: usize = 100_000;
/// The tokens that may be read again because a keyword turned out to be a name.
const REREADING_LIMIT: usize = 2_000_000;
const CHOICES_SHOWN: usize = 8;

pub type Tokens<'a> = &'a mut dyn Iterator<Item = (usize, Token, usize)>;

/// Runs a parser, as in `|tokens| FileParser::new().parse(region.source, tokens)`, over a region.
///
/// The `keywords` are in lower case. The versions of the language reserve different words, so a
/// keyword is read as a name where the grammar cannot take it and can take a `"name"`.
pub fn parse<Tree, Error>(
    region: Span,
    sources: &Sources,
    keywords: &[&'static str],
    parser: impl Fn(Tokens) -> Result<Tree, ParseError<usize, Token, Error>>,
) -> Result<Tree, Diagnostic> {
    let mut lexemes = lexer::tokenise(region, sources, keywords);
    check_depth(&lexemes)?;
    check_commas(&lexemes, sources.text(region.source))?;
    // The last keyword that was made a name, and the error that it was.
    let mut excused: Option<(usize, Diagnostic)> = None;
    let mut reread = 0;
    loop {
        let mut tokens = lexemes
            .iter()
            .map(|Lexeme { token, span }| (span.start as usize, token.clone(), span.end as usize));
        let failure = match parser(&mut tokens) {
            Ok(tree) => return Ok(tree),
            Err(error) => Failure::new(error, usize::MAX),
        };
        let at = lexemes.partition_point(|lexeme| (lexeme.span.start as usize) < failure.at);
        let error = describe(&lexemes, at, &failure, region, sources);
        reread += at;
        match (lexemes.get_mut(at), excused) {
            (Some(lexeme), _)
                if is_keyword(&lexeme.token)
                    && failure.expects("name")
                    && reread < REREADING_LIMIT =>
            {
                lexeme.token = Token::Name(Name::new(sources.excerpt(lexeme.span), lexeme.span));
                excused = Some((at, error));
            }
            (
                Some(Lexeme {
                    token: Token::Unknown,
                    ..
                }),
                _,
            ) => return Err(error),
            (_, Some((keyword, earlier))) if at == keyword + 1 => return Err(earlier),
            _ => return Err(error),
        }
    }
}

fn is_keyword(token: &Token) -> bool {
    matches!(token, Token::Fixed(word) if word.starts_with(char::is_alphabetic))
}

fn check_depth(lexemes: &[Lexeme]) -> Result<(), Diagnostic> {
    let (mut depth, mut length) = (0_usize, 0);
    for Lexeme { token, span } in lexemes {
        length += 1;
        match token {
            Token::Fixed("(" | "[" | "{") => depth += 1,
            Token::Fixed(")" | "]" | "}") => depth = depth.saturating_sub(1),
            Token::Fixed(";") => length = 0,
            _ => {}
        }
        if depth > NESTING_LIMIT {
            let message = format!("brackets are nested more than {NESTING_LIMIT} deep");
            return Err(Diagnostic::error(*span, message));
        } else if length > STATEMENT_LIMIT {
            let message = format!("this declaration has more than {STATEMENT_LIMIT} tokens");
            return Err(Diagnostic::error(*span, message));
        }
    }
    Ok(())
}

/// `=> 0,5` would pass for two values, each for some modes.
fn check_commas(lexemes: &[Lexeme], text: &str) -> Result<(), Diagnostic> {
    let is_decimal = |[arrow, _, comma]: &&[Lexeme; 3]| {
        matches!(arrow.token, Token::Fixed("=>"))
            && decimal_comma_at(text, comma.span.start as usize).is_some()
    };
    match lexemes.array_windows().find(is_decimal) {
        Some([.., comma]) => Err(unexpected(comma.span, ",", &["`;`".into()])),
        None => Ok(()),
    }
}

fn describe(
    lexemes: &[Lexeme],
    at: usize,
    failure: &Failure,
    region: Span,
    sources: &Sources,
) -> Diagnostic {
    let previous = at.checked_sub(1).map(|before| lexemes[before].span);
    let end = previous.map_or(region.start, |span| span.end) as usize;
    let found = lexemes.get(at);
    let span = found.map_or(Span::new(region.source, end..end), |lexeme| lexeme.span);
    let word = sources.excerpt(span);
    let is_unknown = found.is_some_and(|lexeme| matches!(lexeme.token, Token::Unknown));
    if is_unknown && let Some(error) = flaw(span, word) {
        return error;
    }
    let gap = sources.excerpt(Span::new(region.source, end..span.start as usize));
    if let Some(previous) = previous.filter(|_| failure.expects(";") && gap.contains('\n')) {
        return Diagnostic::error(previous, "expected `;` after this");
    }
    let error = unexpected(span, word, &choices(failure));
    let error = with_quote_hint(error, previous.map_or("", |span| sources.excerpt(span)));
    match word {
        "/" | "#" => error.with_hint("a comment starts with `--`"),
        "=" if failure.expects("=>") => error.with_hint("a value is given with `=>`"),
        _ if word.len() > 3 => {
            let keywords = failure.expected.iter().filter(|it| class(it).is_none());
            error.with_suggestion(&word.to_ascii_lowercase(), keywords.map(String::as_str))
        }
        _ => error,
    }
}

/// For a text that is no token. An annex or a string may run over many lines.
fn flaw(span: Span, word: &str) -> Option<Diagnostic> {
    let opening = |length| Span {
        end: span.start + length,
        ..span
    };
    if word.starts_with("{**") {
        Some(Diagnostic::error(
            opening(3),
            "this annex is never closed by `**}`",
        ))
    } else if word.starts_with('"') {
        Some(with_quote_hint(
            Diagnostic::error(opening(1), "this string is never closed"),
            word,
        ))
    } else {
        malformed(span, word)
    }
}

/// The wording of a terminal that stands for many texts.
fn class(terminal: &str) -> Option<&'static str> {
    match terminal {
        "name" => Some("a name"),
        "number" => Some("a number"),
        "string" => Some("a string"),
        "annex text" => Some("`{**`"),
        _ => None,
    }
}

fn choices(failure: &Failure) -> Vec<String> {
    if failure.expects("system") && failure.expects("with") {
        return vec!["a declaration".into()];
    } else if failure.expects("reference") && failure.expects("not") && !failure.expects("type") {
        return vec!["a value".into()];
    }
    let shown = |it: &String| class(it).map_or_else(|| format!("`{it}`"), str::to_owned);
    let mut choices: Vec<String> = failure.expected.iter().map(shown).collect();
    if choices.len() > CHOICES_SHOWN + 1 {
        choices.truncate(CHOICES_SHOWN);
        choices.push("the like".into());
    }
    choices
}
