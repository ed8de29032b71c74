//! A tree of any text, however unfinished, for tools that look names up. It reports nothing.
//!
//! What the writer has begun is finished with made-up tokens, so `const n =` still declares `n`.
//! They have empty spans, at the start of the next token that is real.

use std::cell::Cell;

use super::ast::Declaration;
use super::lexer::{Lexeme, Token, token_for};
use super::{Failure, Input, slips};
use crate::diagnostic::{SourceId, Sources, Span};

/// The first that the parser takes is always a step towards the end of what is open.
const ENDINGS: [&str; 14] = [
    ")", "]", ";", "}", "{", ":", "=", "name", "->", "'", "in", "(", "location", "string",
];
const LONGEST_ENDING: usize = 12;
/// The tokens past the failure that a repair must let the parser take.
const PROOF: usize = 3;
/// After so many, the rest of the text is left out.
const REPAIRS: usize = 200;
/// The same for the tokens that trials may read, beyond reading the whole text four times.
const SPARE_FUEL: usize = 200_000;

pub fn salvage(source: SourceId, sources: &Sources) -> Vec<Declaration> {
    let Ok(input) = Input::new(source, sources) else {
        return Vec::new();
    };
    if let Ok(parsed) = input.attempt() {
        return parsed.declarations;
    }
    let mut salvager = Salvager {
        rest: input.lexemes.clone(),
        unclosed: unclosed(&input.lexemes),
        fuel: Cell::new(4 * input.lexemes.len() + SPARE_FUEL),
        input,
        kept: Vec::new(),
        whole: 0,
        context: Context::default(),
    };
    salvager.mend();
    let parse = |length| salvager.input_of(salvager.kept[..length].into()).attempt();
    let parsed = parse(salvager.kept.len()).or_else(|_| parse(salvager.whole));
    parsed.map_or_else(|_| Vec::new(), |parsed| parsed.declarations)
}

struct Salvager<'a> {
    input: Input<'a>,
    /// The parser takes all of these.
    kept: Vec<Lexeme>,
    /// So many of them are whole declarations.
    whole: usize,
    context: Context,
    rest: Vec<Lexeme>,
    /// How many `}` the text lacks.
    unclosed: isize,
    fuel: Cell<usize>,
}

impl<'a> Salvager<'a> {
    fn mend(&mut self) {
        for _ in 0..REPAIRS {
            let Some(failure) = self.failure(&self.rest) else {
                return self.keep(self.rest.len());
            };
            let line = self.line_start(failure.at);
            self.keep(line);
            self.repair(failure.at - line);
            if self.fuel.get() == 0 {
                break;
            }
        }
        self.rest.clear();
        self.finish(0, 0);
    }

    /// An unfinished line often reads on into the next, so the start of that is tried first.
    fn repair(&mut self, at: usize) {
        let is_inside = at < self.rest.len();
        if is_inside && (self.finish(0, at) || self.respell(at)) || self.finish(at, at) {
            return;
        }
        let is_beyond = |&index: &usize| {
            self.starts_line(index)
                || matches!(
                    self.rest[index].token,
                    Token::Semicolon | Token::OpenBrace | Token::CloseBrace
                )
        };
        let end = (at + 1..self.rest.len()).find(is_beyond);
        let dropped: Vec<_> = (self.rest.drain(at..end.unwrap_or(self.rest.len()))).collect();
        self.unclosed -= unclosed(&dropped);
    }

    /// Ends what is open before `cut`, if that gets the parser past the failure.
    fn finish(&mut self, cut: usize, failure: usize) -> bool {
        let length = self.input.text.len();
        let start = (self.rest.get(cut)).map_or(length, |next| next.span.start as usize);
        let span = Span::new(self.input.source, start..start);
        let is_last = cut == self.rest.len();
        let proof = &self.rest[cut..self.rest.len().min(failure + PROOF)];
        let mut trial = self.rest[..cut].to_vec();
        for _ in 0..LONGEST_ENDING + self.context.levels.len() {
            let Some(stop) = self.failure(&trial) else {
                break;
            };
            let may_close = is_last || self.unclosed + unclosed(&trial[cut..]) > 0;
            let is_fit = |ending: &&str| stop.expects(ending) && (*ending != "}" || may_close);
            let Some(token) = ENDINGS.into_iter().find(is_fit).map(token_of) else {
                break;
            };
            trial.push(Lexeme { token, span });
            let opened = unclosed(&trial[cut..]);
            if opened > 0 && self.unclosed + opened > 0 {
                // The block would take the `}` of the one around it.
                continue;
            }
            let stop = self.failure(&[&trial, proof].concat());
            if stop.is_none_or(|stop| !is_last && stop.at == trial.len() + proof.len()) {
                self.unclosed += opened;
                self.rest.splice(..cut, trial.iter().copied());
                self.keep(trial.len());
                return true;
            }
        }
        false
    }

    fn respell(&mut self, at: usize) -> bool {
        let before = self.context.lexemes.len();
        let near = &self.rest[..self.rest.len().min(at + PROOF)];
        let input = self.input_of([&self.context.lexemes, near].concat());
        let respelt = slips::respelt(&input, before + at).filter(|(index, _)| *index >= before);
        respelt.is_some_and(|(index, token)| {
            let old = std::mem::replace(&mut self.rest[index - before].token, token);
            old != token
        })
    }

    /// Where the parser stops among these tokens, if they follow those that are kept.
    fn failure(&self, lexemes: &[Lexeme]) -> Option<Failure> {
        let input = self.input_of([&self.context.lexemes, lexemes].concat());
        let failure = input.attempt().err()?;
        self.fuel.set(self.fuel.get().saturating_sub(failure.at));
        Some(Failure {
            at: failure.at.saturating_sub(self.context.lexemes.len()),
            ..failure
        })
    }

    fn keep(&mut self, count: usize) {
        for lexeme in self.rest.drain(..count) {
            if self.context.levels.is_empty() && self.context.ends_before(lexeme) {
                self.whole = self.kept.len();
            }
            self.kept.push(lexeme);
            self.context.push(lexeme);
        }
    }

    fn line_start(&self, at: usize) -> usize {
        let mut earlier = (1..self.rest.len().min(at + 1)).rev();
        earlier.find(|&index| self.starts_line(index)).unwrap_or(0)
    }

    fn starts_line(&self, index: usize) -> bool {
        let gap = self.rest[index - 1].span.end as usize..self.rest[index].span.start as usize;
        (self.input.text.get(gap)).is_some_and(|gap| gap.contains('\n'))
    }

    fn input_of(&self, lexemes: Vec<Lexeme>) -> Input<'a> {
        Input {
            source: self.input.source,
            text: self.input.text,
            lexemes,
        }
    }
}

fn token_of(terminal: &str) -> Token {
    match terminal {
        "name" => Token::Name,
        "string" => Token::String,
        spelling => token_for(spelling),
    }
}

fn unclosed(lexemes: &[Lexeme]) -> isize {
    let change = |lexeme: &Lexeme| match lexeme.token {
        Token::OpenBrace => 1,
        Token::CloseBrace => -1,
        _ => 0,
    };
    lexemes.iter().map(change).sum()
}

/// The kept tokens with only the last whole item of each block. They leave the parser in the same
/// state, so the cost of a trial does not grow with the file.
#[derive(Default)]
struct Context {
    lexemes: Vec<Lexeme>,
    /// Where the innermost block starts, and where its unfinished item does.
    level: (usize, usize),
    /// The same for the blocks around it.
    levels: Vec<(usize, usize)>,
}

impl Context {
    /// Whether an item ends before this token.
    fn ends_before(&self, lexeme: Lexeme) -> bool {
        match self.lexemes.last().map(|last| last.token) {
            Some(Token::Semicolon) => true,
            Some(Token::CloseBrace) => {
                !matches!(lexeme.token, Token::Else | Token::With | Token::Semicolon)
            }
            _ => false,
        }
    }

    fn push(&mut self, lexeme: Lexeme) {
        if self.ends_before(lexeme) {
            self.lexemes.drain(self.level.0..self.level.1);
            self.level.1 = self.lexemes.len();
        }
        self.lexemes.push(lexeme);
        match lexeme.token {
            Token::OpenBrace => {
                self.levels.push(self.level);
                self.level = (self.lexemes.len(), self.lexemes.len());
            }
            Token::CloseBrace => self.level = self.levels.pop().unwrap_or_default(),
            _ => {}
        }
    }
}
