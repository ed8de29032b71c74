//! Text to tokens, for the core language and the annexes. Lexing never fails: what is no token
//! becomes one that the grammars lack.

use std::collections::HashSet;

use logos::{Lexer, Logos};

use super::Name;
use crate::diagnostic::{Sources, Span};
use crate::parsing::composed;

const SYMBOLS: [&str; 29] = [
    ";", ":", ".", ",", "::", "=>", "(", ")", "{", "}", "[", "]", "->", "<->", "->>", "+=>", "..",
    "+", "-", "*", "/", "!", "^", "@", "=", "#", "<", ">", "|",
];

#[derive(Clone, Debug)]
pub enum Token {
    /// A keyword in lower case, or a symbol. `-[` and `]->` are two symbols each.
    Fixed(&'static str),
    Name(Name),
    /// It has no sign, and is finite.
    Number(f64),
    /// Without its quotes.
    String(String),
    /// What stands between `{**` and `**}`.
    Annex(Span),
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

#[derive(Logos, Clone, Copy)]
#[logos(skip r"[\s\u{feff}\u{1a}]+")]
#[logos(skip(r"--[^\r\n]*", allow_greedy = true))]
enum Shape {
    #[regex(r"\p{XID_Start}\p{XID_Continue}*")]
    Word,
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?([eE][+-]?[0-9]+)?")]
    #[regex(r"[0-9]+#[0-9A-Fa-f_]+(\.[0-9A-Fa-f_]+)?#([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r#""([^"\\]|\\[\s\S]|"")*""#)]
    #[regex(r"'[^'\r\n]*'")]
    String,
    #[token("{**", close_annex)]
    Annex,
    #[regex(r"::|=>|->|<->|->>|\+=>|\.\.|[;:.,(){}\[\]+\-*/!^@=#<>|]")]
    Symbol,
}

fn close_annex(lexer: &mut Lexer<Shape>) -> bool {
    let length = lexer.remainder().find("**}");
    lexer.bump(length.map_or(lexer.remainder().len(), |length| length + "**}".len()));
    length.is_some()
}

/// The `keywords` are in lower case.
pub fn tokenise(region: Span, sources: &Sources, keywords: &[&'static str]) -> Vec<Lexeme> {
    let keywords: HashSet<&'static str> = keywords.iter().copied().collect();
    let (text, offset) = (sources.excerpt(region), region.start as usize);
    let lexeme = |(shape, range): (Result<Shape, ()>, std::ops::Range<usize>)| {
        let span = Span::new(region.source, offset + range.start..offset + range.end);
        let word = text.get(range).unwrap_or("");
        let token = match shape {
            Ok(Shape::Word) => Some(match keywords.get(word.to_ascii_lowercase().as_str()) {
                Some(keyword) => Token::Fixed(keyword),
                None => Token::Name(Name::new(composed(word), span)),
            }),
            Ok(Shape::Number) => number(word).map(Token::Number),
            Ok(Shape::String) => Some(Token::String(word[1..word.len() - 1].to_owned())),
            Ok(Shape::Annex) => Some(Token::Annex(Span {
                start: span.start + 3,
                end: span.end - 3,
                ..span
            })),
            Ok(Shape::Symbol) => (SYMBOLS.into_iter().find(|it| *it == word)).map(Token::Fixed),
            Err(()) => None,
        };
        let token = token.unwrap_or(Token::Unknown);
        Lexeme { token, span }
    };
    Shape::lexer(text).spanned().map(lexeme).collect()
}

/// As in `1_000`, `2.5e-3` and `16#FF#e2`, whose exponent is a power of the base.
fn number(word: &str) -> Option<f64> {
    let word = word.replace('_', "");
    let value = match word.split('#').collect::<Vec<_>>()[..] {
        [base, digits, exponent] => {
            let base = base.parse().ok().filter(|base| (2..=16).contains(base))?;
            let exponent: i16 = exponent.get(1..).map_or(Some(0), |it| it.parse().ok())?;
            let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
            let append = |value: f64, digit: char| {
                Some(value * f64::from(base) + f64::from(digit.to_digit(base)?))
            };
            let scale = f64::from(base).powf(f64::from(exponent) - fraction.len() as f64);
            whole
                .chars()
                .chain(fraction.chars())
                .try_fold(0.0, append)?
                * scale
        }
        _ => word.parse().ok()?,
    };
    Some(value).filter(|value| value.is_finite())
}
