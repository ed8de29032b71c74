//! The words that could be written at a place.

use std::collections::HashSet;

use super::glossary::{self, Role, Term};
use super::situation::{Block, Situation, situation};
use super::{Holder, Index, Kind, Part, Space, Symbol, SymbolId};
use crate::diagnostic::{SourceId, Span};
use crate::sha::library;
use crate::sha::syntax::{Token, is_word};

pub struct Completion {
    /// What has been written of the word.
    pub written: Span,
    /// The nearest first.
    pub candidates: Vec<Candidate>,
    /// What this front end cannot list by itself.
    pub wanted: Option<Wanted>,
}

#[derive(Clone, Copy)]
pub enum Candidate {
    Symbol(SymbolId),
    BuiltIn(&'static Term),
    Keyword(&'static str),
    /// A path in the standard library.
    Library(&'static str),
}

pub enum Wanted {
    Files,
    Settings,
    ValuesOf(String),
    MembersOf(Part),
}

impl Index {
    pub fn complete(&self, source: SourceId, offset: usize) -> Completion {
        let tokens = self.tokens(source);
        let mut completion = Completion {
            written: Span::new(source, offset..offset),
            candidates: Vec::new(),
            wanted: None,
        };
        let touched = tokens.after(offset.saturating_sub(1));
        let touched = touched.filter(|lexeme| (lexeme.span.start as usize) < offset);
        match touched.map(|lexeme| (lexeme, tokens.word(lexeme))) {
            Some((lexeme, word)) if is_word(word) => completion.written.start = lexeme.span.start,
            Some((lexeme, word)) if word.starts_with('"') => {
                let is_closed = lexeme.token == Token::String && lexeme.span.end as usize == offset;
                let before = tokens.before(lexeme.span.start as usize);
                if !is_closed && before.back(0) == Some(Token::Import) {
                    completion.written.start = lexeme.span.start + 1;
                    (completion.candidates).extend(library::paths().map(Candidate::Library));
                    completion.wanted = Some(Wanted::Files);
                }
                return completion;
            }
            Some((lexeme, word)) => {
                let is_inside = offset < lexeme.span.end as usize || word.starts_with("/*");
                if is_inside || word.starts_with(|first: char| first.is_ascii_digit()) {
                    return completion;
                }
            }
            None => {
                let last = tokens.before(offset).lexemes.last();
                let start = last.map_or(0, |last| last.span.end as usize);
                if ends_in_comment(tokens.text.get(start..offset).unwrap_or("")) {
                    return completion;
                }
            }
        }
        let before = tokens.before(completion.written.start as usize);
        self.propose(situation(before), &mut completion);
        completion
    }

    fn propose(&self, situation: Situation, completion: &mut Completion) {
        let place = completion.written;
        let keywords = |words: &'static [&str]| words.iter().copied().map(Candidate::Keyword);
        let visible = |is_fit: fn(Kind) -> bool| {
            let symbols = self.visible(place).into_iter();
            (symbols.filter(move |&id| is_fit(self.symbols[id].kind))).map(Candidate::Symbol)
        };
        let is_node = |kind| matches!(kind, Kind::Location | Kind::Place);
        let candidates = &mut completion.candidates;
        match situation {
            Situation::Naming => {}
            Situation::Keywords(words) => candidates.extend(keywords(words)),
            Situation::Start(block) => {
                match block {
                    Block::Automaton => candidates.extend(visible(is_node)),
                    Block::Statements | Block::Branches => {
                        *candidates = self.operands(place, false)
                    }
                    _ => {}
                }
                candidates.extend(keywords(first_words(block)));
            }
            Situation::Member(base) => drop(self.members(base, |_| true, completion)),
            Situation::Assigned(target) => {
                if !self.members(target, |kind| kind == Kind::Location, completion) {
                    completion.candidates = self.operands(place, false);
                }
            }
            Situation::Type => {
                candidates.extend(built_in(&[Role::Type]));
                candidates.extend(visible(|kind| kind == Kind::Enumeration));
            }
            Situation::Node => candidates.extend(visible(is_node).chain(keywords(&["choose"]))),
            Situation::Channel => candidates.extend(visible(|kind| {
                use Kind::*;
                matches!(kind, Channel | Parameter | Instance | Automaton | Net)
            })),
            Situation::Template => {
                candidates.extend(visible(|kind| matches!(kind, Kind::Automaton | Kind::Net)));
                candidates.extend(built_in(&[Role::Architecture]));
            }
            Situation::Setting => completion.wanted = Some(Wanted::Settings),
            Situation::SettingValue("importance") => *candidates = self.operands(place, false),
            Situation::SettingValue(key) => {
                if key != "method" {
                    candidates.extend(visible(|kind| kind == Kind::Constant));
                }
                completion.wanted = Some(Wanted::ValuesOf(key.to_owned()));
            }
            Situation::Operand { in_query } => *candidates = self.operands(place, in_query),
        }
    }

    fn operands(&self, place: Span, in_query: bool) -> Vec<Candidate> {
        let mut all: Vec<_> = (self.visible(place).into_iter().map(Candidate::Symbol)).collect();
        if in_query {
            all.extend(built_in(&[Role::Question, Role::Measure]));
            all.extend(["eventually", "always", "next"].map(Candidate::Keyword));
        }
        all.extend(built_in(&[Role::Value, Role::Function, Role::Quantifier]));
        all.extend(["true", "false"].map(Candidate::Keyword));
        all
    }

    /// Adds those of what ends at `base`, and tells whether that has any.
    fn members(&self, base: u32, is_fit: fn(Kind) -> bool, completion: &mut Completion) -> bool {
        let source = completion.written.source;
        let access = (self.accesses.iter())
            .find(|access| access.base.source == source && access.base.end == base);
        match access.and_then(|access| Some((access.holders.first()?, access.space))) {
            Some((Holder::Members(owner), space)) => {
                let members = self.symbols.iter().filter(|(_, symbol)| {
                    symbol.owner == Some(*owner)
                        && symbol.kind.space() == space
                        && is_fit(symbol.kind)
                        && !symbol.name.is_empty()
                });
                (completion.candidates).extend(members.map(|(id, _)| Candidate::Symbol(id)));
            }
            Some((Holder::Architecture(part), _)) => {
                completion.wanted = Some(Wanted::MembersOf(part.clone()));
            }
            None => return false,
        }
        true
    }

    /// What a name alone can mean at a place, the innermost first.
    fn visible(&self, place: Span) -> Vec<SymbolId> {
        let is_around = |owner: &Symbol| {
            let is_closed = self.sources.excerpt(owner.declaration).ends_with('}');
            owner.declaration.contains(place)
                && !(is_closed && owner.declaration.end == place.start)
        };
        let distance = |symbol: &Symbol| match (symbol.reach, symbol.owner) {
            (Some(reach), _) => (reach.contains(place)).then_some((0, u32::MAX - reach.start)),
            (None, None) => Some((2, 0)),
            _ if symbol.kind == Kind::Enumerator => Some((3, 0)),
            (None, Some(owner)) => is_around(&self.symbols[owner]).then_some((1, 0)),
        };
        let values =
            (self.symbols.iter()).filter(|(_, symbol)| symbol.kind.space() == Space::Values);
        let mut found: Vec<_> =
            (values.filter_map(|(id, symbol)| Some((distance(symbol)?, id)))).collect();
        found.sort();
        let mut names = HashSet::from([""]);
        let found = found.into_iter().map(|(_, id)| id);
        (found.filter(|&id| names.insert(&self.symbols[id].name))).collect()
    }
}

fn built_in(roles: &[Role]) -> impl Iterator<Item = Candidate> {
    (roles.iter().flat_map(|role| glossary::terms(*role))).map(Candidate::BuiltIn)
}

#[rustfmt::skip]
fn first_words(block: Block) -> &'static [&'static str] {
    match block {
        Block::TopLevel => &[
            "const", "var", "automaton", "net", "instance", "query", "import", "fn", "formula",
            "enum", "chan", "clock", "sync", "initial", "discrete", "with",
        ],
        Block::Automaton => &[
            "initial", "location", "place", "var", "const", "clock", "chan", "formula", "fn", "flow",
            "when", "rate", "after", "on", "sync", "lazy", "choose",
        ],
        Block::Location => &["flow", "invariant", "rate"],
        Block::Statements => &["let", "var", "if", "else", "for", "while", "return"],
        Block::Branches | Block::Enumeration => &[],
    }
}

/// The text holds only blanks and comments.
fn ends_in_comment(mut text: &str) -> bool {
    while let Some((_, rest)) = text.split_once('/') {
        let end = if rest.starts_with('*') { "*/" } else { "\n" };
        match rest.get(1..).and_then(|rest| rest.split_once(end)) {
            Some((_, later)) => text = later,
            None => return true,
        }
    }
    false
}
