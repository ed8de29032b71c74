//! What each name in a model means, for an editor. It works on texts that are half written.
//!
//! The compiler resolves names while it expands templates, which can be slow and stops at errors.
//! So [`resolve`] walks the tree once by the same rules, and the tests hold it to the compiler.
//! Types and values do come from the compiler, for one declaration at a time.

mod comments;
mod complete;
mod declare;
mod explain;
mod glossary;
mod rename;
mod resolve;
mod situation;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::{HashMap, HashSet};

pub use self::complete::{Candidate, Wanted};
pub use self::explain::Explanation;
pub use self::glossary::Term;
pub use self::rename::check_name;
use self::tokens::Tokens;
use super::load::{self, Program};
use super::syntax::{self, Lexeme};
use super::{Reader, library};
use crate::diagnostic::{SourceId, Sources, Span};
use crate::ir::{PrimaryMap, typed_id};

typed_id!(SymbolId);

pub struct Index {
    pub sources: Sources,
    pub symbols: PrimaryMap<SymbolId, Symbol>,
    /// Declarations and uses. Their order depends on the tree alone, not on the names.
    pub occurrences: Vec<Occurrence>,
    /// The text before each `.`, and before the `=` that sets a location.
    accesses: Vec<Access>,
    /// How many names are declared twice.
    clashes: usize,
    program: Program,
    lexemes: HashMap<SourceId, Vec<Lexeme>>,
}

/// Something that a model declares. The edges that share a name in one automaton are one symbol.
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// Of the name.
    pub span: Span,
    /// Of the whole declaration, which may declare others too.
    pub declaration: Span,
    /// The automaton, the net or the enum that it is a member of.
    pub owner: Option<SymbolId>,
    /// Where a local can be named. `None` for all else.
    pub reach: Option<Span>,
    /// What is written after the name, and worth showing with it.
    tail: Span,
    /// Where a type would stand, if none is written.
    untyped_at: Option<u32>,
    holders: Vec<Holder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Constant,
    Variable,
    Clock,
    Place,
    Channel,
    Formula,
    Instance,
    Function,
    Enumeration,
    Enumerator,
    Automaton,
    Net,
    Location,
    Edge,
    Query,
    Synchronisation,
    Parameter,
    Let,
    /// Of a loop, a quantifier or a dimension.
    Binder,
}

pub struct Occurrence {
    pub span: Span,
    pub target: Target,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Symbol(SymbolId),
    BuiltIn(&'static Term),
    /// The key of a setting.
    Setting,
    /// The path of an import.
    File(SourceId),
    Architecture(Part),
    Unknown,
}

/// Something in an AADL system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub root: String,
    pub path: Vec<String>,
}

/// What gives the names after a `.` their meaning. An array holds what its elements hold.
#[derive(Clone, PartialEq)]
enum Holder {
    Members(SymbolId),
    Architecture(Part),
}

struct Access {
    base: Span,
    /// Several, if `?:` or an array literal mixes instances.
    holders: Vec<Holder>,
    space: Space,
}

/// Names clash only within one of these.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Space {
    Values,
    Edges,
    Queries,
    Synchronisations,
}

impl Kind {
    fn space(self) -> Space {
        match self {
            Kind::Edge => Space::Edges,
            Kind::Query => Space::Queries,
            Kind::Synchronisation => Space::Synchronisations,
            _ => Space::Values,
        }
    }
}

impl Index {
    /// Of a model and all that it imports.
    pub fn new(model: SourceId, mut sources: Sources, read: &mut Reader) -> Self {
        let program = load::salvage(model, &mut sources, read);
        let mut lexemes = HashMap::new();
        for source in program.sha_files.iter().copied() {
            lexemes.insert(source, syntax::tokenise(source, sources.text(source)));
        }
        let resolve::Resolved {
            symbols,
            occurrences,
            accesses,
            clashes,
        } = resolve::resolve(&program, &lexemes);
        Self {
            sources,
            symbols,
            occurrences,
            accesses,
            clashes,
            program,
            lexemes,
        }
    }

    /// The name that holds the offset, or else the one that ends there.
    pub fn at(&self, source: SourceId, offset: usize) -> Option<&Occurrence> {
        let cursor = Span::new(source, offset..offset);
        (self.occurrences.iter())
            .filter(|occurrence| occurrence.span.contains(cursor))
            .min_by_key(|occurrence| occurrence.span.end == cursor.end)
    }

    pub fn symbol_at(&self, source: SourceId, offset: usize) -> Option<SymbolId> {
        match self.at(source, offset)?.target {
            Target::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    /// Its declaration too.
    pub fn mentions(&self, symbol: SymbolId) -> impl Iterator<Item = Span> {
        (self.occurrences.iter())
            .filter(move |occurrence| occurrence.target == Target::Symbol(symbol))
            .map(|occurrence| occurrence.span)
    }

    /// The `.sha` files, the model first.
    pub fn files(&self) -> &[SourceId] {
        &self.program.sha_files
    }

    /// The path of the import in one file that leads to another, directly or not.
    pub fn import_of(&self, name: &str, within: SourceId) -> Option<Span> {
        let mut waiting = vec![self.sources.find(name)?];
        let mut seen = HashSet::new();
        while let Some(file) = waiting.pop() {
            for (path, _) in self.program.imports.iter().filter(|(_, to)| *to == file) {
                if path.source == within {
                    return Some(*path);
                }
                waiting.extend(seen.insert(path.source).then_some(path.source));
            }
        }
        None
    }

    /// Whether the model only defines things for others: it has no query, and nothing that runs.
    pub fn is_library(&self) -> bool {
        use syntax::ast::{DeclarationKind, NamedKind};
        (self.program.declarations.iter()).all(|declaration| match &declaration.kind {
            DeclarationKind::Query(_) | DeclarationKind::Named(NamedKind::Instance, _) => false,
            DeclarationKind::Automaton(automaton) => automaton.parameters.is_some(),
            _ => true,
        })
    }

    /// Whether the name is that of a top-level constant that `-D` must give.
    pub fn awaits_value(&self, name: Span) -> bool {
        use syntax::ast::{DeclarationKind, NamedKind};
        (self.program.declarations.iter()).any(|declaration| match &declaration.kind {
            DeclarationKind::Named(NamedKind::Constant, declarators) => (declarators.iter())
                .any(|declarator| declarator.name.span == name && declarator.value.is_none()),
            _ => false,
        })
    }

    fn tokens(&self, source: SourceId) -> Tokens<'_> {
        Tokens {
            text: self.sources.text(source),
            lexemes: self.lexemes.get(&source).map_or(&[], Vec::as_slice),
        }
    }
}

/// What a file says of its place among others. It is cheap, since nothing is parsed.
#[derive(Clone, Default)]
pub struct Heading {
    /// Their paths, or the names of those that are built in.
    pub imports: Vec<String>,
    pub has_queries: bool,
}

impl Heading {
    pub fn of(text: &str) -> Self {
        use syntax::Token;
        let lexemes = syntax::tokenise(Span::NONE.source, text);
        let mut heading = Self::default();
        let mut depth = 0_usize;
        for (lexeme, next) in lexemes.iter().zip(lexemes.iter().skip(1)) {
            match (lexeme.token, next.token) {
                (Token::Import, Token::String) => {
                    let path = text[next.span.range()].trim_matches('"');
                    let built_in = library::find(path).map(|(name, _)| name);
                    heading
                        .imports
                        .push(built_in.unwrap_or_else(|| path.into()));
                }
                (Token::Query, _) => heading.has_queries |= depth == 0,
                (Token::OpenBrace, _) => depth += 1,
                (Token::CloseBrace, _) => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        heading
    }
}

/// Whether a source of this name is part of the standard library.
pub fn is_built_in(name: &str) -> bool {
    name.starts_with(library::PREFIX)
}
