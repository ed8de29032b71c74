//! Statements and locals.

use super::array::{shape, variables_in};
use super::expression::{arithmetic, dead_branches};
use super::*;

type Output = Vec<Statement>;

impl<'a> Lowerer<'a> {
    pub(super) fn statements(
        &mut self,
        statements: &'a [ast::Statement],
    ) -> Lowered<Vec<Statement>> {
        self.block(|this| {
            let mut output = Vec::new();
            let mut has_returned = false;
            this.each(statements, |this, statement| {
                if has_returned {
                    return this
                        .dead(|this| this.statement(statement, &mut Vec::new()))
                        .or(Ok(()));
                }
                let start = output.len();
                this.statement(statement, &mut output)?;
                has_returned = always_returns(&output[start..]);
                Ok(())
            })?;
            Ok(output)
        })
    }

    fn statement(&mut self, statement: &'a ast::Statement, output: &mut Output) -> Lowered<()> {
        use ast::StatementKind::*;
        let span = statement.span;
        self.nested(span, |this| match &statement.kind {
            Let(declarators) => this.locals(declarators, output, Self::immutable_local),
            Var(declarators) => this.locals(declarators, output, Self::mutable_local),
            Assign {
                target,
                operator,
                value,
            } => this.assignment(target, *operator, value, span, output),
            Update { .. } => Err(this.misplaced_update(span)),
            Call(call) => this.call_statement(call, output),
            If(arms, otherwise) => this
                .branches(arms, otherwise)
                .map(|lowered| output.extend(lowered)),
            For(binder, body) => this
                .for_loop(binder, body, span)
                .map(|lowered| output.extend(lowered)),
            While(condition, body) => {
                let condition = this.typed(condition, Sort::Bool);
                let body = this.block_unless(dead_branches(&condition).0, body);
                output.push(Statement {
                    kind: StatementKind::While(condition?, body?),
                    span,
                });
                Ok(())
            }
            Return(value) => this.returning(value.as_ref(), span, output),
        })
    }

    /// A dead block is checked, and is then empty.
    fn block_unless(
        &mut self,
        is_dead: bool,
        body: &'a [ast::Statement],
    ) -> Lowered<Vec<Statement>> {
        let lowered = self.dead_if(is_dead, |this| this.statements(body));
        if is_dead { Ok(Vec::new()) } else { lowered }
    }

    fn branches(
        &mut self,
        arms: &'a [ast::Arm],
        otherwise: &'a [ast::Statement],
    ) -> Lowered<Vec<Statement>> {
        let Some((arm, later)) = arms.split_first() else {
            return self.statements(otherwise);
        };
        let span = arm.condition.span;
        let condition = self.typed(&arm.condition, Sort::Bool);
        let (kills_then, kills_rest) = dead_branches(&condition);
        let then = self.block_unless(kills_then, &arm.body);
        let rest = self.dead_if(kills_rest, |this| {
            this.nested(span, |this| this.branches(later, otherwise))
        });
        match condition? {
            _ if kills_then => rest,
            _ if kills_rest => then,
            condition => Ok(vec![Statement {
                kind: StatementKind::If(condition, then?, rest?),
                span,
            }]),
        }
    }

    fn for_loop(
        &mut self,
        binder: &'a ast::Binder,
        body: &'a [ast::Statement],
        span: Span,
    ) -> Lowered<Option<Statement>> {
        let name = &binder.name;
        let Ok(array::Bounds { low, high, sort }) = self.bounds(&binder.range) else {
            return self
                .binding(name, Meaning::Invalid, |this| this.block_unless(true, body))
                .and(Err(Reported));
        };
        let is_empty = low
            .as_constant()
            .zip(high.as_constant())
            .is_some_and(|(low, high)| low.as_int() > high.as_int());
        let counter = self.new_local(&name.text, Domain::INT, name.span)?;
        let index = Meaning::value(self.model.read(counter, name.span), sort);
        let body = self.binding(name, index, |this| this.block_unless(is_empty, body))?;
        Ok((!is_empty).then_some(Statement {
            kind: StatementKind::For {
                counter,
                low,
                high,
                body,
            },
            span,
        }))
    }

    fn returning(
        &mut self,
        value: Option<&'a ast::Expression>,
        span: Span,
        output: &mut Output,
    ) -> Lowered<()> {
        let result = match self.frame.site {
            Site::Function { result, .. } => result,
            Site::Edge | Site::Start => None,
            Site::Initial => {
                return Err(self.hinted(
                    span,
                    "an `initial` block cannot `return`",
                    "put the rest of it under an `if`",
                ));
            }
        };
        let value = match (value, result) {
            (None, None) => None,
            (None, Some(domain)) => {
                return Err(self.error(
                    span,
                    format!("this must return {}", self.describe_sort(Sort::of(domain))),
                ));
            }
            (Some(value), None) => {
                return Err(self.hinted(
                    value.span,
                    "there is no result to return here",
                    "a function declares its result, as in `fn f() -> real`",
                ));
            }
            (Some(value), Some(domain)) => {
                let value = self.typed(value, Sort::of(domain))?;
                // Passing through a local checks the value against the range.
                let is_range = domain != Sort::of(domain).domain();
                Some(if is_range {
                    self.stored("result", domain, value, span, output)?
                } else {
                    value
                })
            }
        };
        output.push(Statement {
            kind: StatementKind::Return(value),
            span,
        });
        Ok(())
    }

    fn call_statement(&mut self, call: &'a ast::Expression, output: &mut Output) -> Lowered<()> {
        if let Syntax::Call(callee, arguments) = &call.kind
            && self.builtin_name(callee).is_none()
            && let Meaning::Function(function) = self.meaning(callee)?
        {
            let kind = StatementKind::Call(function, self.pass(function, arguments, call.span)?);
            output.push(Statement {
                kind,
                span: call.span,
            });
            return Ok(());
        }
        self.meaning(call)?;
        Err(self.hinted(
            call.span,
            "this statement does nothing",
            "assign the value with `=`",
        ))
    }

    fn locals(
        &mut self,
        declarators: &'a [ast::Declarator],
        output: &mut Output,
        lower: fn(&mut Self, &'a ast::Declarator, &mut Output) -> Lowered<Meaning>,
    ) -> Lowered<()> {
        let declared = self.each(declarators, |this, declarator| {
            let meaning = lower(this, declarator, output);
            this.bind(
                &declarator.name,
                meaning.clone().unwrap_or(Meaning::Invalid),
            );
            meaning.map(drop)
        });
        declared.map(drop)
    }

    /// A constant stays one, so that it can size an array or choose an instance.
    fn immutable_local(
        &mut self,
        declarator: &'a ast::Declarator,
        output: &mut Output,
    ) -> Lowered<Meaning> {
        let name = &declarator.name;
        let Some(value) = &declarator.value else {
            return Err(self.hinted(
                name.span,
                format!("`{}` has no value", name.text),
                "give it one, or declare it with `var`",
            ));
        };
        let domain = self.optional(declarator.annotation.as_ref(), Self::domain)?;
        let meaning = self.defined(declarator, value)?;
        let meaning = self.pinned(meaning, output)?;
        self.map_leaves(meaning, value.span, &mut |this, leaf| {
            if domain.is_none() && !leaf.is_scalar() {
                return this.pinned(leaf, output);
            }
            let Scalar {
                mut expression,
                sort,
            } = this.read_as(leaf, domain.map(Sort::of), value.span)?;
            let domain = domain.unwrap_or(sort.domain());
            this.check_range(&expression, domain, value.span)?;
            if expression.as_constant().is_none() {
                expression = this.stored(&name.text, domain, expression, name.span, output)?;
            }
            Ok(Meaning::value(expression, sort))
        })
    }

    fn mutable_local(
        &mut self,
        declarator: &'a ast::Declarator,
        output: &mut Output,
    ) -> Lowered<Meaning> {
        let ast::Name { text: name, span } = &declarator.name;
        let domain = self.optional(declarator.annotation.as_ref(), Self::domain)?;
        let meaning = match (&declarator.value, domain) {
            (Some(value), _) => self.defined(declarator, value)?,
            (None, None) => return Err(self.untyped(&declarator.name)),
            (None, Some(domain)) => {
                let extents = self.extents(&declarator.dimensions)?;
                let default = Meaning::value(self.default_value(domain, *span), Sort::of(domain));
                self.tabulate(name.clone(), &extents, *span, &mut |_, _| {
                    Ok(default.clone())
                })?
            }
        };
        let value_span = declarator.value.as_ref().map_or(*span, |value| value.span);
        let meaning = self.pinned(meaning, output)?;
        self.map_leaves(meaning, *span, &mut |this, leaf| {
            let Scalar { expression, sort } =
                this.read_as(leaf, domain.map(Sort::of), value_span)?;
            let variable = this.new_local(name, domain.unwrap_or(sort.domain()), *span)?;
            output.push(Statement::assign(variable, expression, *span));
            Ok(Meaning::Variable(variable))
        })
    }

    /// Assigns the value to a new local, and reads that.
    fn stored(
        &mut self,
        name: &str,
        domain: Domain,
        value: Expression,
        span: Span,
        output: &mut Output,
    ) -> Lowered<Expression> {
        let variable = self.new_local(name, domain, span)?;
        output.push(Statement::assign(variable, value, span));
        Ok(self.model.read(variable, span))
    }

    /// Evaluates the run-time index of a row or an instance now, once.
    fn pinned(&mut self, meaning: Meaning, output: &mut Output) -> Lowered<Meaning> {
        match meaning {
            Meaning::Selected(elements, offset) if !meaning.is_scalar() => {
                self.pin(elements, offset, output)
            }
            other => Ok(other),
        }
    }

    fn pin(
        &mut self,
        elements: Rc<Elements>,
        offset: Expression,
        output: &mut Output,
    ) -> Lowered<Meaning> {
        let span = offset.span;
        Ok(Meaning::Selected(
            elements,
            self.stored("index", Domain::INT, offset, span, output)?,
        ))
    }

    fn assignment(
        &mut self,
        target: &'a ast::Expression,
        operator: Option<ast::Operator>,
        value: &'a ast::Expression,
        span: Span,
        output: &mut Output,
    ) -> Lowered<()> {
        let place = self.meaning(target);
        if let (Ok(place), None) = (&place, operator)
            && matches!(place.specimen(), Meaning::Instance(_) | Meaning::Record(_))
        {
            return self
                .relocation(place, value, span)
                .map(|statement| output.push(statement));
        }
        let given = self.meaning(value);
        let (mut place, mut given) = (self.pinned(place?, output)?, given?);
        if let Some(operator) = operator {
            if let Meaning::Selected(elements, offset) = &place
                && self.has_effects(offset)
            {
                place = self.pin(elements.clone(), offset.clone(), output)?;
            }
            let old = self.reuse(&place, target.span)?;
            let (old, change) = (
                self.read_number(old, target.span),
                self.read_number(given, value.span),
            );
            given = arithmetic(old?, operator, change?)
                .at(target.span.to(value.span))
                .into();
        }
        self.assign_all(place, target.span, given, value.span, output)
    }

    /// The values for a whole array are all found before any element changes.
    fn assign_all(
        &mut self,
        place: Meaning,
        place_span: Span,
        given: Meaning,
        span: Span,
        output: &mut Output,
    ) -> Lowered<()> {
        let extents = shape(&place);
        let given = self.pinned(given, output)?;
        let (places, values) = (
            self.flatten(place, &extents, place_span)?,
            self.flatten(given, &extents, span)?,
        );
        let assignments = self.each(places.into_iter().zip(values), |this, (place, value)| {
            let (target, sort) = this.target(place, place_span)?;
            let mut value = this.read_as(value, Some(sort), span)?.expression;
            if !extents.is_empty() && value.as_constant().is_none() {
                value = this.stored("element", sort.domain(), value, span, output)?;
            }
            Ok(Statement {
                kind: StatementKind::Assign(target, value),
                span: place_span.to(span),
            })
        })?;
        output.extend(assignments);
        Ok(())
    }

    pub(super) fn target(&mut self, place: Meaning, span: Span) -> Lowered<(Target, Sort)> {
        let (target, ends) = match place {
            Meaning::Variable(variable) => (Target::Variable(variable), vec![variable]),
            Meaning::Selected(elements, offset)
                if matches!(place.specimen(), Meaning::Variable(_)) =>
            {
                // The ends stand for a declared array, but a literal may hold anything.
                let step = if elements.name.is_empty() {
                    1
                } else {
                    (elements.items.len() - 1).max(1)
                };
                let ends = elements.items.iter().step_by(step).flat_map(variables_in);
                (
                    Target::Element(self.array_of(&elements, span)?, offset),
                    ends.collect(),
                )
            }
            _ => {
                let error =
                    Diagnostic::error(span, format!("`{}` cannot be assigned", self.excerpt(span)));
                return Err(
                    self.report(error.with_note("only a `var`, a `clock` or a `place` can change"))
                );
            }
        };
        for &variable in &ends {
            self.note_assignment(self.owners[variable], span)?;
        }
        Ok((target, self.sort_of(*ends.first().ok_or(Reported)?)))
    }

    /// An edge assigns to globals and to its own instance, through functions too.
    pub(super) fn note_assignment(&mut self, owner: ScopeId, span: Span) -> Lowered<()> {
        match &mut self.frame.site {
            _ if owner == GLOBAL => {}
            Site::Function { assigned, .. } if assigned.len() < 2 && !assigned.contains(&owner) => {
                assigned.push(owner)
            }
            Site::Edge if owner != self.frame.scope && self.frame.scope != GLOBAL => {
                let message = format!(
                    "`{}` cannot assign to a variable of `{}`",
                    self.scopes[self.frame.scope].name, self.scopes[owner].name
                );
                let error = Diagnostic::error(span, message)
                    .with_note("an edge assigns only to globals and to its own instance")
                    .with_hint("make the variable global, or tell its owner through a channel");
                return Err(self.bad_value(error));
            }
            _ => {}
        }
        Ok(())
    }

    /// `Unit = Down;`
    fn relocation(
        &mut self,
        place: &Meaning,
        value: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Statement> {
        if !matches!(self.frame.site, Site::Initial | Site::Start) {
            return Err(self.hinted(
                span,
                "only `initial` and a query's `from` can set a location",
                "move with an edge, `Source -> Target`",
            ));
        }
        let name = match &value.kind {
            Syntax::Member(_, name) => &name.text,
            _ => self.excerpt(value.span),
        };
        let scope = match (place, place.specimen()) {
            (_, Meaning::Instance(scope)) => *scope,
            (Meaning::Record(record), _) if let Some(automaton) = record.automaton => {
                return self.imported_relocation(automaton, name, span);
            }
            _ => {
                return Err(self.error(
                    span,
                    "only a fixed automaton of an imported model can be moved",
                ));
            }
        };
        let location = self.location_named(scope, name, value.span)?;
        let namespace = self.scopes[scope].namespace;
        self.usage.entered.insert((namespace, location));
        let variable_of = |this: &mut Self, instance: &Meaning| match instance {
            Meaning::Instance(other) if this.scopes[*other].namespace == namespace => {
                this.scopes[*other].location_variable.ok_or(Reported)
            }
            _ => Err(this.error(span, "these instances do not share their locations")),
        };
        let target = match place {
            Meaning::Selected(instances, offset) => {
                self.spend(instances.items.len(), span)?;
                let elements = self.each(&instances.items, variable_of)?;
                Target::Element(
                    self.model.arrays.push(Array {
                        name: instances.name.clone(),
                        elements,
                    }),
                    offset.clone(),
                )
            }
            _ => Target::Variable(variable_of(self, place)?),
        };
        Ok(Statement {
            kind: StatementKind::Assign(target, Expression::int(location.as_u32().into())),
            span,
        })
    }
}
