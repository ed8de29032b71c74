//! Path measures.

use super::expression::widening;
use super::instance::instances_in;
use super::*;

pub const NAMES: [&str; 7] = [
    "at", "highest", "lowest", "integral", "average", "firings", "time_to",
];

/// A measure's name and window.
type Head<'a> = (&'a str, Option<&'a ast::Brackets>);

impl<'a> Lowerer<'a> {
    pub(super) fn measure(&mut self, syntax: &'a ast::Expression) -> Lowered<Measure> {
        self.frame.parts = Some(Vec::new());
        self.frame.counts_bools = true;
        let value = self.number(syntax).and_then(|value| {
            self.require_pure(&value, "a query")?;
            self.at_the_start(&value.into_real())
        });
        self.frame.counts_bools = false;
        let mut parts = self.frame.parts.take().unwrap_or_default();
        let value = value?;
        // A part that folding has removed would only keep the path running.
        let mut read = HashSet::new();
        collect_variables(&self.model, &value, &mut read);
        parts.retain(|(variable, _)| read.contains(variable));
        Ok(Measure { parts, value })
    }

    pub(super) fn as_measure(&self, callee: &'a ast::Expression) -> Option<Head<'a>> {
        let head = match &callee.kind {
            Syntax::Index(base, brackets) => (base.as_name()?, Some(&**brackets)),
            _ => (self.builtin_name(callee)?, None),
        };
        Some(head).filter(|(name, _)| NAMES.contains(name))
    }

    /// Adds a part to the measure, and reads it.
    pub(super) fn path_value(
        &mut self,
        head: Head<'a>,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Expression> {
        let (name, _) = head;
        let Some(parts) = self.frame.parts.take() else {
            let error = Diagnostic::error(span, format!("`{name}` measures a whole path and cannot stand here"))
                .with_note("a measure stands in `Mean`, `Quantile` or `Distribution`, and not within another measure");
            return Err(self.report(error));
        };
        let part = self
            .check_arity(name, 1, arguments.len(), span)
            .and_then(|()| self.part(head, &arguments[0], span));
        self.frame.parts = Some(parts);
        let part = part?;
        let Window { low, high, axis } = part.window();
        let value = self.add_part(name, part, span)?;
        match name {
            "average" if axis == Axis::Time && low < high && high.is_finite() => {
                Ok(widening(Binary::Divide, value, Expression::real(high - low)).at(span))
            }
            "average" => Err(self.hinted(
                span,
                "`average` needs a finite stretch of time",
                "write `average[0, t](e)`, or ask for the long run with `Steady(e)`",
            )),
            _ => Ok(value),
        }
    }

    fn add_part(&mut self, name: &str, part: PathValue, span: Span) -> Lowered<Expression> {
        let variable = self.new_local(name, Domain::Real, span)?;
        self.frame
            .parts
            .get_or_insert_default()
            .push((variable, part));
        Ok(self.model.read(variable, span))
    }

    fn part(
        &mut self,
        (name, brackets): Head<'a>,
        argument: &'a ast::Expression,
        span: Span,
    ) -> Lowered<PathValue> {
        if let ("integral" | "highest" | "lowest", Syntax::Until(value, inner, stop)) =
            (name, &argument.kind)
        {
            if let Some(brackets) = brackets.or(inner.as_deref()) {
                return Err(self.hinted(
                    brackets.span,
                    format!("`{name}(e until c)` takes no bounds"),
                    "end it in time with `c || time >= t`",
                ));
            }
            let (value, stop) = (self.measured(value), self.pure(stop, Sort::Bool, "a query"));
            let (value, stop, is_highest) = (value?, stop?, name == "highest");
            return Ok(match name {
                "integral" => PathValue::IntegralUntil { value, stop },
                _ => PathValue::PeakUntil {
                    is_highest,
                    value,
                    stop,
                },
            });
        }
        let window = match (name, brackets) {
            ("at", Some(brackets)) if brackets.second.is_none() => {
                self.window_between(brackets, &brackets.first)
            }
            ("at", _) => Err(self.hinted(
                span,
                "`at` takes one instant",
                "write `at[t](e)` or `at[n steps](e)`",
            )),
            _ => self.window(brackets),
        };
        match name {
            "firings" => self
                .counted_edges(argument)
                .and_then(|edges| Ok(PathValue::Firings(window?, edges))),
            "time_to" => match (self.pure(argument, Sort::Bool, "a query"), window?) {
                (
                    _,
                    Window {
                        axis: Axis::Steps, ..
                    },
                ) => Err(self.error(span, "the bounds of `time_to` are times, not steps")),
                (condition, window) => Ok(PathValue::TimeTo(window, condition?)),
            },
            _ => {
                let value = self.measured(argument)?;
                Ok(match name {
                    "at" => PathValue::At(window?, value),
                    "highest" => PathValue::Highest(window?, value),
                    "lowest" => PathValue::Lowest(window?, value),
                    _ => PathValue::Integral(window?, value),
                })
            }
        }
    }

    /// A real over the state, in which a bool counts as 0 or 1.
    pub(super) fn measured(&mut self, syntax: &'a ast::Expression) -> Lowered<Expression> {
        let counted_before = std::mem::replace(&mut self.frame.counts_bools, true);
        let value = self.scalar(syntax);
        self.frame.counts_bools = counted_before;
        let value = match value? {
            Scalar {
                expression,
                sort: Sort::Bool,
            } => expression,
            other => self.read_number(Meaning::Value(other), syntax.span)?,
        };
        self.require_pure(&value, "a query")?;
        Ok(value.into_real())
    }

    /// `Unit.edge`, or all the edges of `Unit`. It may be an array of instances.
    fn counted_edges(&mut self, syntax: &'a ast::Expression) -> Lowered<Vec<EdgeId>> {
        let (owner, name) = match &syntax.ungrouped().kind {
            Syntax::Member(owner, name) => (&**owner, Some(name)),
            _ => (syntax, None),
        };
        let meaning = self.meaning(owner)?;
        if let Some(automata) = imported::automata_in(&meaning) {
            return self.imported_edges(&automata, name);
        }
        let instances = instances_in(&meaning);
        if instances.len() != meaning.leaves().len() {
            return Err(self.hinted(
                syntax.span,
                "expected an edge of a fixed instance",
                "write `Instance.edge`, or `Instance` for all its edges",
            ));
        }
        if let (Some(name), Some(&first)) = (name, instances.first()) {
            self.check_edge_name(first, name)?;
        }
        let mut edges = Vec::new();
        for scope in instances.iter().map(|&instance| &self.scopes[instance]) {
            let start = edges.len();
            match name {
                Some(name) => edges.extend(scope.edges_named(&name.text)),
                None => edges.extend(scope.edges.iter().map(|(_, edge)| edge)),
            }
            edges[start..].sort_unstable();
        }
        self.spend(instances.len() + edges.len(), syntax.span)?;
        Ok(edges)
    }

    pub(super) fn check_edge_name(&mut self, instance: ScopeId, name: &ast::Name) -> Lowered<()> {
        let namespace = self.namespace(instance);
        if !namespace.edges_named(&name.text).is_empty() {
            return Ok(());
        }
        let names = (namespace.edges()).filter_map(|edge| Some(&*edge.name.as_ref()?.text));
        let error = Diagnostic::error(
            name.span,
            format!(
                "`{}` has no edge named `{}`",
                self.scopes[instance].name, name.text
            ),
        );
        Err(self.report(error.with_suggestion(&name.text, names)))
    }

    /// Makes a part of whatever reads the state outside all parts: its value in the initial state.
    fn at_the_start(&mut self, expression: &Expression) -> Lowered<Expression> {
        let reads_state = |this: &Self, expression: &Expression| {
            this.purities.of(&this.model, expression).reads.is_some()
        };
        if !reads_state(self, expression) {
            return Ok(expression.clone());
        }
        let span = expression.span;
        if self.first_local(expression).is_some() {
            let mapped = expression.try_map_operands(|operand| self.at_the_start(operand))?;
            return match reads_state(self, &mapped) {
                true => Err(self.error(
                    span,
                    "this mixes a path measure with a reading of the state",
                )),
                false => Ok(mapped),
            };
        }
        let part = PathValue::At(
            Window::point(0.0, Axis::Steps),
            expression.clone().into_real(),
        );
        let value = self.add_part("at", part, span)?;
        Ok(match expression.value_type {
            Type::Real => value,
            Type::Int => Expression::unary(Unary::Floor, value),
            Type::Bool => Expression::compare(Comparison::NotEqual, value, Expression::real(0.0)),
        })
    }
}

fn collect_variables(model: &Model, expression: &Expression, found: &mut HashSet<VariableId>) {
    match expression.kind {
        ExpressionKind::Variable(variable) => found.extend([variable]),
        ExpressionKind::Element(array, _) => found.extend(&model.arrays[array].elements),
        _ => {}
    }
    for operand in expression.operands() {
        collect_variables(model, operand, found);
    }
}
