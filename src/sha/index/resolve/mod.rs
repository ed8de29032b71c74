//! One walk over the tree that notes what each name means, by the rules of `lower`.

mod code;

use std::collections::HashMap;

use super::glossary::{self, Role};
use super::tokens::Tokens;
use super::{Access, Holder, Kind, Occurrence, Space, Symbol, SymbolId, Target};
use crate::diagnostic::{SourceId, Span};
use crate::ir::PrimaryMap;
use crate::sha::load::Program;
use crate::sha::syntax::ast::{self, DeclarationKind, ExpressionKind as Syntax, NamedKind};
use crate::sha::syntax::{Lexeme, Token};

#[derive(Default)]
pub(super) struct Resolved {
    pub symbols: PrimaryMap<SymbolId, Symbol>,
    pub occurrences: Vec<Occurrence>,
    pub accesses: Vec<Access>,
    pub clashes: usize,
}

pub(super) struct Resolver<'a> {
    pub found: Resolved,
    /// By their owner.
    pub members: HashMap<(Option<SymbolId>, Space, &'a str), SymbolId>,
    pub enumerators: HashMap<&'a str, Vec<SymbolId>>,
    /// By the span of the name.
    pub declared: HashMap<Span, SymbolId>,
    lexemes: &'a HashMap<SourceId, Vec<Lexeme>>,
    automaton: Option<SymbolId>,
    /// For each name, its meanings from the outermost to the innermost.
    locals: HashMap<&'a str, Vec<SymbolId>>,
    bound: Vec<&'a str>,
}

pub(super) fn resolve(program: &Program, lexemes: &HashMap<SourceId, Vec<Lexeme>>) -> Resolved {
    let mut resolver = Resolver {
        found: Resolved::default(),
        members: HashMap::new(),
        enumerators: HashMap::new(),
        declared: HashMap::new(),
        lexemes,
        automaton: None,
        locals: HashMap::new(),
        bound: Vec::new(),
    };
    for &(path, file) in &program.imports {
        resolver.note(path, Target::File(file));
    }
    resolver.declare_all(None, &program.declarations);
    resolver.link_instances(&program.declarations);
    resolver.declarations(&program.declarations);
    resolver.found
}

impl<'a> Resolver<'a> {
    fn declarations(&mut self, declarations: &'a [ast::Declaration]) {
        for ast::Declaration { kind, span } in declarations {
            match kind {
                DeclarationKind::Named(NamedKind::Instance, declarators) => {
                    declarators.iter().for_each(|one| self.instance(one));
                }
                DeclarationKind::Named(_, declarators) => {
                    (declarators.iter()).for_each(|one| drop(self.declarator(one)));
                }
                DeclarationKind::Function(function) => self.function(function, *span),
                DeclarationKind::Automaton(automaton) => self.automaton(automaton),
                DeclarationKind::Query(query) => self.query(query),
                DeclarationKind::Synchronisation(syntax) => self.scoped(|this| {
                    this.dimensions(&syntax.dimensions, *span);
                    syntax.parties.iter().for_each(|party| this.edges(party));
                }),
                DeclarationKind::Initial(block) => self.block(block),
                DeclarationKind::Locations(locations) => self.properties(&locations.properties),
                DeclarationKind::Flows(flows) => self.flows(flows),
                DeclarationKind::Edge(edge) => self.edge(edge),
                DeclarationKind::Import(_)
                | DeclarationKind::Aadl(_)
                | DeclarationKind::Enumeration(_)
                | DeclarationKind::DiscreteTime => {}
            }
        }
    }

    /// Gives what the value holds.
    fn declarator(&mut self, declarator: &'a ast::Declarator) -> Vec<Holder> {
        (declarator.annotation.iter()).for_each(|annotation| self.annotation(annotation));
        let reach =
            (declarator.value.as_ref()).map_or(Span::NONE, |value| self.widened(value.span));
        self.scoped(|this| {
            this.dimensions(&declarator.dimensions, reach);
            (declarator.value.as_ref()).map_or_else(Vec::new, |value| this.expression(value))
        })
    }

    fn instance(&mut self, declarator: &'a ast::Declarator) {
        let value = declarator.value.as_ref();
        let Some(Syntax::Call(callee, arguments)) = value.map(|value| &value.kind) else {
            return drop(self.declarator(declarator));
        };
        let holders = &self.found.symbols[self.declared[&declarator.name.span]].holders;
        if let (Some(Holder::Architecture(part)), [root, ..]) = (holders.first(), &arguments[..]) {
            self.note(root.span, Target::Architecture(part.clone()));
            self.built_in("architecture", callee.span, &[Role::Architecture]);
        } else {
            self.expression(callee);
        }
        self.scoped(|this| {
            let reach = value.map_or(Span::NONE, |value| value.span);
            this.dimensions(&declarator.dimensions, reach);
            this.expressions(arguments);
        });
    }

    /// No range sees the name of an index.
    fn dimensions(&mut self, dimensions: &'a [ast::Dimension], reach: Span) {
        (dimensions.iter()).for_each(|dimension| self.range(&dimension.range));
        for ast::Dimension { binder, range } in dimensions {
            (binder.iter()).for_each(|name| self.bind_index(name, range, reach));
        }
    }

    fn annotation(&mut self, annotation: &'a ast::Range) {
        match (annotation.as_name()).and_then(|name| glossary::find(name, &[Role::Type])) {
            Some(term) => self.note(annotation.span(), Target::BuiltIn(term)),
            None => self.range(annotation),
        }
    }

    fn function(&mut self, function: &'a ast::Function, span: Span) {
        self.scoped(|this| {
            let mut names = std::collections::HashSet::new();
            for parameter in &function.parameters {
                this.declarator(parameter);
                this.found.clashes += usize::from(!names.insert(&parameter.name.text));
                let symbol = this.parameter_symbol(parameter);
                let reach = symbol.tail.end().to(span);
                this.bind(&parameter.name, symbol, reach);
            }
            (function.result.iter()).for_each(|result| this.annotation(result));
            this.block(&function.body);
        });
    }

    fn automaton(&mut self, automaton: &'a ast::Automaton) {
        self.automaton = self.declared.get(&automaton.name.span).copied();
        for parameter in automaton.parameters.iter().flatten() {
            self.declarator(parameter);
        }
        self.declarations(&automaton.members);
        self.automaton = None;
    }

    fn properties(&mut self, properties: &'a [ast::Property]) {
        for property in properties {
            match property {
                ast::Property::Flows(flows) => self.flows(flows),
                ast::Property::Invariant(value) | ast::Property::Rate(value) => {
                    self.expressions([value]);
                }
            }
        }
    }

    fn flows(&mut self, flows: &'a [ast::Flow]) {
        for flow in flows {
            self.expressions([&flow.variable, &flow.drift].into_iter().chain(&flow.noise));
        }
    }

    fn edge(&mut self, edge: &'a ast::Edge) {
        for arc in edge.targets().into_iter().flatten().chain(&edge.source) {
            self.expressions(arc.count.iter().chain([&arc.node]));
        }
        self.expressions(edge.clauses.iter().flat_map(|clause| &clause.value));
        match &edge.ending {
            ast::Ending::Single { effect, .. } => self.block(effect),
            ast::Ending::Choice(branches) => {
                for branch in branches {
                    self.expressions(branch.emit.iter().chain([&branch.weight]));
                    self.block(&branch.effect);
                }
            }
        }
    }

    fn query(&mut self, query: &'a ast::Query) {
        self.expressions(query.group.iter().chain([&query.question]));
        self.block(&query.start);
        for ast::Setting { key, value } in &query.settings {
            self.note(key.span, Target::Setting);
            let is_word = |word| match &*key.text {
                "importance" => false,
                key => key == "method" || self.find(word).is_none(),
            };
            match value {
                ast::SettingValue::Expression(word) if word.as_name().is_some_and(is_word) => {
                    self.note(word.span, Target::Unknown);
                }
                ast::SettingValue::Expression(value) | ast::SettingValue::Percentage(value) => {
                    self.expressions([value]);
                }
                ast::SettingValue::WithUnit(_) => {}
            }
        }
    }

    /// The declaration that a name means here, unless a local hides it.
    pub fn find(&self, name: &'a str) -> Option<SymbolId> {
        let within = |owner| self.members.get(&(owner, Space::Values, name)).copied();
        within(self.automaton).or_else(|| within(None))
    }

    /// A name that the parser made up is not noted.
    pub fn note(&mut self, span: Span, target: Target) {
        if span.start < span.end {
            self.found.occurrences.push(Occurrence { span, target });
        }
    }

    fn built_in(&mut self, name: &str, span: Span, roles: &[Role]) {
        let term = glossary::find(name, roles);
        self.note(span, term.map_or(Target::Unknown, Target::BuiltIn));
    }

    /// The names bound during the walk end with it.
    fn scoped<Output>(&mut self, walk: impl FnOnce(&mut Self) -> Output) -> Output {
        let outer = self.bound.len();
        let output = walk(self);
        for name in self.bound.drain(outer..) {
            self.locals.get_mut(name).and_then(Vec::pop);
        }
        output
    }

    fn bind(&mut self, name: &'a ast::Name, symbol: Symbol, reach: Span) {
        let id = self.add(Symbol {
            reach: Some(reach),
            ..symbol
        });
        self.bound.push(&name.text);
        self.locals.entry(&name.text).or_default().push(id);
    }

    fn bind_index(&mut self, name: &'a ast::Name, range: &ast::Range, reach: Span) {
        let whole = name.span.to(range.span());
        let symbol = Symbol::new(name, Kind::Binder, whole).up_to(whole.end);
        self.bind(name, symbol, reach);
    }

    fn tokens(&self, source: SourceId) -> Tokens<'a> {
        let lexemes = self.lexemes.get(&source).map_or(&[][..], Vec::as_slice);
        Tokens { text: "", lexemes }
    }

    pub fn token_after(&self, span: Span) -> Option<&'a Lexeme> {
        self.tokens(span.source).after(span.end as usize)
    }

    /// With the blanks around it, where the writer may be about to add to it.
    fn widened(&self, span: Span) -> Span {
        let before = self.tokens(span.source).before(span.start as usize);
        Span {
            start: before.lexemes.last().map_or(0, |last| last.span.end),
            end: (self.token_after(span)).map_or(u32::MAX, |next| next.span.start),
            ..span
        }
    }

    /// Where the text from a name up to the next `{` or `;` ends.
    pub fn header_end(&self, name: &ast::Name, declaration: Span) -> u32 {
        let tokens = self.tokens(declaration.source);
        let first = tokens.before(name.span.end as usize).lexemes.len();
        let header = tokens.lexemes[first..].iter().take_while(|lexeme| {
            !matches!(lexeme.token, Token::OpenBrace | Token::Semicolon)
                && declaration.contains(lexeme.span)
        });
        header.last().map_or(name.span.end, |last| last.span.end)
    }
}
