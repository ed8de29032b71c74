//! Makes the symbols. Those of the top level and of automata are made first, since they may be
//! used before they are declared.

use super::resolve::Resolver;
use super::{Holder, Kind, Part, Space, Symbol, SymbolId, Target};
use crate::diagnostic::Span;
use crate::sha::syntax::ast::{self, DeclarationKind, ExpressionKind, NamedKind};

impl Symbol {
    pub(super) fn new(name: &ast::Name, kind: Kind, declaration: Span) -> Self {
        Self {
            name: name.text.clone(),
            kind,
            span: name.span,
            declaration,
            owner: None,
            reach: None,
            tail: name.span.end(),
            untyped_at: None,
            holders: Vec::new(),
        }
    }

    /// Its tail ends at this offset.
    pub(super) fn up_to(mut self, end: u32) -> Self {
        self.tail.end = end.max(self.tail.start);
        self
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn declare_all(
        &mut self,
        owner: Option<SymbolId>,
        declarations: &'a [ast::Declaration],
    ) {
        for ast::Declaration { kind, span } in declarations {
            let plain = |name, kind| Symbol::new(name, kind, *span);
            match kind {
                DeclarationKind::Named(kind, declarators) => {
                    for declarator in declarators {
                        let symbol = self.declarator_symbol(declarator, kind_of(*kind), *span);
                        self.declare(owner, &declarator.name, symbol);
                    }
                }
                DeclarationKind::Function(function) => {
                    let name = &function.name;
                    let symbol = plain(name, Kind::Function).up_to(self.header_end(name, *span));
                    self.declare(owner, name, symbol);
                }
                DeclarationKind::Enumeration(syntax) => self.declare_enumeration(syntax, *span),
                DeclarationKind::Automaton(syntax) => self.declare_automaton(syntax, *span),
                DeclarationKind::Locations(locations) => {
                    for name in &locations.names {
                        self.declare(owner, name, plain(name, Kind::Location));
                    }
                }
                DeclarationKind::Edge(edge) if let Some(name) = &edge.name => {
                    let symbol = plain(name, Kind::Edge).up_to(self.header_end(name, *span));
                    self.declare(owner, name, symbol);
                }
                DeclarationKind::Query(query) if let Some(name) = &query.name => {
                    let symbol = plain(name, Kind::Query).up_to(query.question.span.end);
                    self.declare(owner, name, symbol);
                }
                DeclarationKind::Synchronisation(ast::Synchronisation { name, .. }) => {
                    let end = self.header_end(name, *span);
                    self.declare(owner, name, plain(name, Kind::Synchronisation).up_to(end));
                }
                _ => {}
            }
        }
    }

    fn declare_enumeration(&mut self, syntax: &'a ast::Enumeration, span: Span) {
        let symbol = Symbol::new(&syntax.name, Kind::Enumeration, span).up_to(span.end);
        let id = self.declare(None, &syntax.name, symbol);
        self.found.symbols[id].holders.push(Holder::Members(id));
        for name in &syntax.values {
            let symbol = Symbol::new(name, Kind::Enumerator, name.span);
            let value = self.declare(Some(id), name, symbol);
            self.enumerators.entry(&name.text).or_default().push(value);
        }
    }

    fn declare_automaton(&mut self, syntax: &'a ast::Automaton, span: Span) {
        let (name, kind) = match syntax.is_net {
            true => (&syntax.name, Kind::Net),
            false => (&syntax.name, Kind::Automaton),
        };
        let symbol = Symbol::new(name, kind, span).up_to(self.header_end(name, span));
        let id = self.declare(None, name, symbol);
        self.found.symbols[id].holders.push(Holder::Members(id));
        for parameter in syntax.parameters.iter().flatten() {
            let symbol = self.parameter_symbol(parameter);
            self.declare(Some(id), &parameter.name, symbol);
        }
        self.declare_all(Some(id), &syntax.members);
    }

    /// Of two that clash, uses mean the first.
    fn declare(&mut self, owner: Option<SymbolId>, name: &'a ast::Name, new: Symbol) -> SymbolId {
        let space = new.kind.space();
        let first = self.members.get(&(owner, space, &*name.text)).copied();
        if let (Some(first), Space::Edges) = (first, space) {
            self.note(name.span, Target::Symbol(first));
            return first;
        }
        let id = self.add(Symbol { owner, ..new });
        self.found.clashes += usize::from(first.is_some());
        self.members.entry((owner, space, &name.text)).or_insert(id);
        self.declared.insert(name.span, id);
        id
    }

    pub(super) fn add(&mut self, symbol: Symbol) -> SymbolId {
        self.note(symbol.span, Target::Symbol(self.found.symbols.next_key()));
        self.found.symbols.push(symbol)
    }

    pub(super) fn parameter_symbol(&self, parameter: &ast::Declarator) -> Symbol {
        let symbol = self.declarator_symbol(parameter, Kind::Parameter, parameter.name.span);
        Symbol {
            declaration: symbol.span.to(symbol.tail),
            ..symbol
        }
    }

    pub(super) fn declarator_symbol(
        &self,
        declarator: &ast::Declarator,
        kind: Kind,
        declaration: Span,
    ) -> Symbol {
        let name = &declarator.name;
        let bracket = (declarator.dimensions.last()).and_then(|last| {
            let next = self.token_after(last.range.span())?;
            (next.token == crate::sha::syntax::Token::CloseBracket).then_some(next.span)
        });
        let head = bracket.unwrap_or(name.span);
        let annotation = declarator.annotation.as_ref().map(ast::Range::span);
        let value = declarator.value.as_ref().map(|value| value.span);
        let may_be_typed = matches!(
            kind,
            Kind::Constant | Kind::Variable | Kind::Formula | Kind::Let
        );
        Symbol {
            untyped_at: (may_be_typed && annotation.is_none()).then_some(head.end),
            ..Symbol::new(name, kind, declaration).up_to(value.or(annotation).unwrap_or(head).end)
        }
    }

    /// Gives each instance the members of its template.
    pub(super) fn link_instances(&mut self, declarations: &'a [ast::Declaration]) {
        for declaration in declarations {
            let DeclarationKind::Named(NamedKind::Instance, declarators) = &declaration.kind else {
                continue;
            };
            for declarator in declarators {
                let holder = (declarator.value.as_ref()).and_then(|value| self.made_by(value));
                let instance = self.declared[&declarator.name.span];
                self.found.symbols[instance].holders.extend(holder);
            }
        }
    }

    fn made_by(&self, value: &'a ast::Expression) -> Option<Holder> {
        let ExpressionKind::Call(callee, arguments) = &value.kind else {
            return None;
        };
        let name = callee.ungrouped().as_name()?;
        match (self.find(name), arguments.first().map(|first| &first.kind)) {
            (Some(template), _) => Some(Holder::Members(template)),
            (None, Some(ExpressionKind::Text(root))) if name == "architecture" => {
                Some(Holder::Architecture(Part {
                    root: root.clone(),
                    path: Vec::new(),
                }))
            }
            _ => None,
        }
    }
}

fn kind_of(kind: NamedKind) -> Kind {
    match kind {
        NamedKind::Constant => Kind::Constant,
        NamedKind::Variable => Kind::Variable,
        NamedKind::Clock => Kind::Clock,
        NamedKind::Place => Kind::Place,
        NamedKind::Channel => Kind::Channel,
        NamedKind::Formula => Kind::Formula,
        NamedKind::Instance => Kind::Instance,
    }
}
