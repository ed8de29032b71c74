//! The names in statements and expressions.

use ast::StatementKind;

use super::*;

/// More would only come from a text made to be slow.
const MOST_HOLDERS: usize = 64;

impl<'a> Resolver<'a> {
    pub(super) fn block(&mut self, statements: &'a [ast::Statement]) {
        let Some(last) = statements.last() else {
            return;
        };
        let end = self.widened(last.span);
        self.scoped(|this| statements.iter().for_each(|one| this.statement(one, end)));
    }

    /// `end` reaches to the end of the block.
    fn statement(&mut self, statement: &'a ast::Statement, end: Span) {
        match &statement.kind {
            StatementKind::Let(all) => self.locals(all, Kind::Let, statement.span, end),
            StatementKind::Var(all) => self.locals(all, Kind::Variable, statement.span, end),
            StatementKind::Assign { target, value, .. } => self.assignment(target, value),
            StatementKind::Update { target, value } => self.expressions([target, value]),
            StatementKind::Call(call) => self.expressions([call]),
            StatementKind::If(arms, otherwise) => {
                for arm in arms {
                    self.expression(&arm.condition);
                    self.block(&arm.body);
                }
                self.block(otherwise);
            }
            StatementKind::For(binder, body) => {
                self.binding(binder, statement.span, |this| this.block(body));
            }
            StatementKind::While(condition, body) => {
                self.expression(condition);
                self.block(body);
            }
            StatementKind::Return(value) => self.expressions(value),
        }
    }

    fn locals(&mut self, declarators: &'a [ast::Declarator], kind: Kind, span: Span, end: Span) {
        for declarator in declarators {
            let symbol = Symbol {
                holders: self.declarator(declarator),
                ..self.declarator_symbol(declarator, kind, span)
            };
            let start = symbol.tail.end.saturating_add(1);
            self.bind(&declarator.name, symbol, Span { start, ..end });
        }
    }

    /// In `Unit = Down;` and `Unit = Unit.Down;` the last name is a location of the target.
    fn assignment(&mut self, target: &'a ast::Expression, value: &'a ast::Expression) {
        let holders = self.expression(target);
        match &value.kind {
            Syntax::Name(name) if !holders.is_empty() => {
                self.member(target.span, holders, Space::Values, name, value.span);
            }
            Syntax::Member(base, name) if !holders.is_empty() => {
                self.expression(base);
                self.member(base.span, holders, Space::Values, &name.text, name.span);
            }
            _ => self.expressions([value]),
        }
    }

    fn binding(&mut self, binder: &'a ast::Binder, whole: Span, walk: impl FnOnce(&mut Self)) {
        self.range(&binder.range);
        self.scoped(|this| {
            let reach = binder.range.span().end().to(whole);
            this.bind_index(&binder.name, &binder.range, reach);
            walk(this);
        });
    }

    pub(super) fn range(&mut self, range: &'a ast::Range) {
        self.expressions([&range.first].into_iter().chain(&range.last));
    }

    pub(super) fn expressions(&mut self, all: impl IntoIterator<Item = &'a ast::Expression>) {
        for expression in all {
            self.expression(expression);
        }
    }

    /// Gives what the expression holds.
    pub(super) fn expression(&mut self, syntax: &'a ast::Expression) -> Vec<Holder> {
        match &syntax.kind {
            Syntax::Name(name) => return self.name(name, syntax.span),
            Syntax::Group(inner) => return self.expression(inner),
            Syntax::Array(items) => return self.any_of(items),
            Syntax::Member(base, name) => {
                let holders = self.expression(base);
                return self.member(base.span, holders, Space::Values, &name.text, name.span);
            }
            Syntax::Index(base, brackets) => {
                self.brackets(brackets);
                return self.expression(base);
            }
            Syntax::Conditional(condition, then, otherwise) => {
                self.expression(condition);
                return self.any_of([&**then, &**otherwise]);
            }
            Syntax::Call(callee, arguments) => match self.callee(callee) {
                Some("firings") => arguments.iter().for_each(|argument| self.edges(argument)),
                _ => self.expressions(arguments),
            },
            Syntax::Quantified(callee, binder, body) => {
                let name = callee.as_name().unwrap_or_default();
                self.built_in(name, callee.span, &[Role::Quantifier]);
                self.binding(binder, syntax.span, |this| this.expressions([&**body]));
            }
            other => self.expressions(other.children()),
        }
        Vec::new()
    }

    fn brackets(&mut self, brackets: &'a ast::Brackets) {
        self.expressions([&brackets.first].into_iter().chain(&brackets.second));
    }

    fn any_of(&mut self, choices: impl IntoIterator<Item = &'a ast::Expression>) -> Vec<Holder> {
        let mut holders = Vec::new();
        for holder in choices.into_iter().flat_map(|one| self.expression(one)) {
            if holders.len() < MOST_HOLDERS && !holders.contains(&holder) {
                holders.push(holder);
            }
        }
        holders
    }

    /// Locals hide members, which hide globals, then the values of enums, then what is built in.
    fn name(&mut self, name: &'a str, span: Span) -> Vec<Holder> {
        let local = self.locals.get(name).and_then(|all| all.last()).copied();
        let declared = local.or_else(|| self.find(name));
        match (declared, self.enumerators.get(name).map(Vec::as_slice)) {
            (Some(symbol), _) | (None, Some(&[symbol])) => {
                self.note(span, Target::Symbol(symbol));
                return self.found.symbols[symbol].holders.clone();
            }
            (None, Some(_)) => self.note(span, Target::Unknown),
            (None, None) => self.built_in(name, span, &[Role::Value]),
        }
        Vec::new()
    }

    /// Gives its name if it is built in. Only a function or an enum hides such a one, and nothing
    /// hides a measure with a window.
    fn callee(&mut self, callee: &'a ast::Expression) -> Option<&'static str> {
        let is_hidden = |name| {
            let kind = self.find(name).map(|id| self.found.symbols[id].kind);
            matches!(kind, Some(Kind::Function | Kind::Enumeration))
        };
        let (head, window, roles) = match &callee.kind {
            Syntax::Index(base, window) => (&**base, Some(window), &[Role::Measure][..]),
            _ => (callee, None, Role::CALLED),
        };
        let name = (head.as_name()).filter(|name| window.is_some() || !is_hidden(name));
        let Some(term) = name.and_then(|name| glossary::find(name, roles)) else {
            self.expression(callee);
            return None;
        };
        self.note(head.span, Target::BuiltIn(term));
        window.into_iter().for_each(|window| self.brackets(window));
        Some(term.name())
    }

    /// A party of a `sync`, or the argument of `firings`.
    pub(super) fn edges(&mut self, syntax: &'a ast::Expression) {
        match &syntax.ungrouped().kind {
            Syntax::Junction(_, parties) => parties.iter().for_each(|party| self.edges(party)),
            Syntax::Member(base, name) => {
                let holders = self.expression(base);
                self.member(base.span, holders, Space::Edges, &name.text, name.span);
            }
            _ => self.expressions([syntax]),
        }
    }

    fn member(
        &mut self,
        base: Span,
        holders: Vec<Holder>,
        space: Space,
        name: &'a str,
        span: Span,
    ) -> Vec<Holder> {
        let mut inner = Vec::new();
        for holder in &holders {
            let target = match holder {
                Holder::Members(owner) => (self.members.get(&(Some(*owner), space, name)))
                    .map_or(Target::Unknown, |member| Target::Symbol(*member)),
                Holder::Architecture(part) => {
                    let mut part = part.clone();
                    part.path.push(name.to_owned());
                    inner.push(Holder::Architecture(part.clone()));
                    Target::Architecture(part)
                }
            };
            self.note(span, target);
        }
        self.found.accesses.push(Access {
            base,
            holders,
            space,
        });
        inner
    }
}
