//! Tells statistical queries from the others, and finds the temporal operators among their names.

use super::ast::{Parsed, Query};
use super::lexer::{Lexeme, Token, ends_operand, starts_operand, word_at};
use super::parse;
use crate::diagnostic::Diagnostic;

/// How far ahead the bracket that closes a window or a list of arguments is looked for.
const LOOK_AHEAD: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum QueryKind {
    Statistical,
    Symbolic,
    Strategic,
    /// Such as the headings that people put between their queries.
    Unknown,
}

pub fn kind(lexemes: &[Lexeme]) -> QueryKind {
    let word = |at| word_at(lexemes, at);
    let is_strategic = |at| match word(at) {
        "under" => matches!(
            lexemes.get(at + 1).map(|next| next.token),
            Some(Token::Name(_))
        ),
        "control" => {
            word(at + 1) == ":" && word(at.wrapping_sub(1)) != "(" && word(0) != "simulate"
        }
        "strategy" | "saveStrategy" | "loadStrategy" | "control_t" | "minE" | "maxE" | "minPr"
        | "maxPr" => at == 0,
        _ => false,
    };
    let leads_to = |at| word(at) == "--" && word(at + 1) == ">";
    match (word(0), word(1), word(2)) {
        _ if (0..lexemes.len()).any(is_strategic) => QueryKind::Strategic,
        ("A", "[" | "<>", _)
        | ("E", "<>", _)
        | ("E", "[", "]")
        | ("sup" | "inf" | "bounds" | "sat", ":" | "{", _) => QueryKind::Symbolic,
        ("Pr" | "simulate", _, _) | ("E", "[", _) => QueryKind::Statistical,
        _ if (0..lexemes.len()).any(leads_to) => QueryKind::Symbolic,
        _ => QueryKind::Unknown,
    }
}

/// Whether no `.sha` query looks like this. Both languages have `Pr(...)`.
pub fn is_distinctive(lexemes: &[Lexeme]) -> bool {
    let is_temporal =
        |lexeme: &Lexeme| matches!(lexeme.token, Token::Fixed("<>" | "[]" | "U" | "R" | "X"));
    let is_foreign = |lexeme: &Lexeme| matches!(lexeme.word, "eventually" | "always" | "until");
    match (kind(lexemes), word_at(lexemes, 0), word_at(lexemes, 1)) {
        (QueryKind::Unknown, ..) => false,
        (QueryKind::Statistical, "Pr", "(") => {
            marked(lexemes).iter().any(is_temporal) && !lexemes.iter().any(is_foreign)
        }
        _ => true,
    }
}

/// The query is statistical.
pub fn query(lexemes: &[Lexeme]) -> Result<Query, Diagnostic> {
    // Older versions end an estimate with a question mark.
    let asked = lexemes.split_last().filter(|(last, _)| last.word == "?");
    match parse("@query", &marked(asked.map_or(lexemes, |(_, asked)| asked)))? {
        Parsed::Query(query) => Ok(*query),
        _ => unreachable!("the first token decides what is parsed"),
    }
}

fn marked<'a>(lexemes: &[Lexeme<'a>]) -> Vec<Lexeme<'a>> {
    let mut marked: Vec<Lexeme> = Vec::new();
    for &lexeme in lexemes {
        match marked.last_mut() {
            Some(last) if last.word == "[" && lexeme.word == "]" => {
                (last.token, last.word, last.span) =
                    (Token::Fixed("[]"), "[]", last.span.to(lexeme.span));
            }
            _ => marked.push(lexeme),
        }
    }
    for at in 0..marked.len() {
        if at == 0 || is_operator(&marked, at) {
            marked[at].token = Token::Fixed(marked[at].word);
        }
    }
    marked
}

fn is_operator(lexemes: &[Lexeme], at: usize) -> bool {
    let before = lexemes[at - 1];
    let precedes_operand = lexemes
        .get(at + 1)
        .is_some_and(|next| starts_operand(next.token));
    let bracketed = || bracketed(&lexemes[at + 1..]);
    let is_process =
        || word_at(lexemes, at + 1) == "(" && word_at(lexemes, at + 1 + bracketed().len()) == ".";
    let has_window = || {
        word_at(lexemes, at + 1) == "["
            && bracketed()
                .iter()
                .any(|&(depth, word)| depth == 1 && word == ",")
    };
    match lexemes[at].word {
        "Pr" => word_at(lexemes, at + 1) == "[",
        "U" | "R" => {
            ends_operand(before.token) && (has_window() || precedes_operand && !is_process())
        }
        "X" => {
            before.word != "."
                && precedes_operand
                && !is_process()
                && !matches!(word_at(lexemes, at + 1), "U" | "R")
        }
        _ => false,
    }
}

/// The words from an opening bracket to the one that closes it, each with the depth after it.
fn bracketed<'a>(lexemes: &[Lexeme<'a>]) -> Vec<(i32, &'a str)> {
    let (mut depth, mut words) = (0, Vec::new());
    for lexeme in lexemes.iter().take(LOOK_AHEAD) {
        depth += super::nesting(lexeme);
        words.push((depth, lexeme.word));
        if depth <= 0 {
            break;
        }
    }
    words
}
