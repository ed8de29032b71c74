//! Path formulas and their windows.

use ast::Junction;

use super::quantifier::Quantifier;
use super::*;

impl<'a> Lowerer<'a> {
    pub(super) fn formula(&mut self, syntax: &'a ast::Expression) -> Lowered<Formula> {
        if !self.is_temporal(syntax) {
            return self.state_formula(syntax);
        }
        self.nested(syntax.span, |this| match &syntax.kind {
            Syntax::Group(inner) => this.formula(inner),
            Syntax::Not(operand) => this.formula(operand).map(not),
            Syntax::Junction(junction, operands) => this.joined(*junction, operands, Self::formula),
            Syntax::Implies(premise, conclusion) => this.joined(
                Junction::Any,
                [(premise, true), (conclusion, false)],
                |this, (operand, is_premise)| {
                    this.formula(operand)
                        .map(|formula| if is_premise { not(formula) } else { formula })
                },
            ),
            Syntax::Conditional(condition, then, otherwise) if !this.is_temporal(condition) => {
                this.either(condition, then, otherwise)
            }
            Syntax::Quantified(callee, binder, body) => {
                this.quantified_formula(callee, binder, body)
            }
            Syntax::Next(operand) => this.next(operand, syntax.span),
            Syntax::Eventually(window, target) => {
                let target = this.formula(target);
                this.until(Ok(constant(true)), window.as_deref(), target)
            }
            Syntax::Always(window, kept) => {
                let broken = this.formula(kept).map(not);
                this.until(Ok(constant(true)), window.as_deref(), broken)
                    .map(not)
            }
            Syntax::Until(hold, window, target) => {
                let (hold, target) = (this.formula(hold), this.formula(target));
                this.until(hold, window.as_deref(), target)
            }
            Syntax::Compare(left, _, right)
                if this.as_asked(left).or(this.as_asked(right)).is_some() =>
            {
                this.nested_requirement(syntax)
            }
            Syntax::Compare(..) | Syntax::Conditional(..) => Err(this.hinted(
                syntax.span,
                "a path formula cannot be compared or used as a condition",
                "write it with `&&`, `||`, `!` and `implies`",
            )),
            _ => this.state_formula(syntax),
        })
    }

    fn state_formula(&mut self, syntax: &'a ast::Expression) -> Lowered<Formula> {
        self.pure(syntax, Sort::Bool, "a query").map(Formula::State)
    }

    fn is_temporal(&self, syntax: &'a ast::Expression) -> bool {
        matches!(
            syntax.kind,
            Syntax::Next(_) | Syntax::Eventually(..) | Syntax::Always(..) | Syntax::Until(..)
        ) || self.as_asked(syntax).is_some()
            || syntax
                .kind
                .children()
                .into_iter()
                .any(|child| self.is_temporal(child))
    }

    fn next(&mut self, operand: &'a ast::Expression, span: Span) -> Lowered<Formula> {
        if let (Some(Item::Function(_)), true) = (
            self.find_item("next"),
            self.excerpt(operand.span).starts_with('('),
        ) {
            return Err(self.hinted(
                span,
                "this `next` could be the operator or the function",
                "rename the function",
            ));
        }
        Ok(Formula::Next(self.formula(operand)?.into()))
    }

    fn until(
        &mut self,
        hold: Lowered<Formula>,
        brackets: Option<&'a ast::Brackets>,
        target: Lowered<Formula>,
    ) -> Lowered<Formula> {
        let window = self.window(brackets)?;
        Ok(Formula::Until {
            hold: hold?.into(),
            window,
            target: target?.into(),
        })
    }

    /// The state formulas among the operands become one, which comes first.
    fn joined<Operand>(
        &mut self,
        junction: Junction,
        operands: impl IntoIterator<Item = Operand>,
        mut lower: impl FnMut(&mut Self, Operand) -> Lowered<Formula>,
    ) -> Lowered<Formula> {
        let neutral = Expression::bool(junction == Junction::All);
        let mut temporal = Vec::new();
        let state = self.junction(junction, operands, |this, operand| {
            match lower(this, operand)? {
                Formula::State(state) => Ok(state),
                other => {
                    temporal.push(other);
                    Ok(neutral.clone())
                }
            }
        })?;
        let join = match junction {
            Junction::All => Formula::And,
            Junction::Any => Formula::Or,
        };
        let temporal = balanced(temporal, |left, right| join(left.into(), right.into()));
        Ok(match (state.as_constant(), temporal) {
            (known, Some(temporal)) if known == neutral.as_constant() => temporal,
            (None, Some(temporal)) => join(Formula::State(state).into(), temporal.into()),
            _ => Formula::State(state),
        })
    }

    /// `c ? f : g` is `c && f || !c && g`.
    fn either(
        &mut self,
        condition: &'a ast::Expression,
        then: &'a ast::Expression,
        otherwise: &'a ast::Expression,
    ) -> Lowered<Formula> {
        self.joined(
            Junction::Any,
            [(false, then), (true, otherwise)],
            |this, (is_negated, branch)| {
                this.joined(
                    Junction::All,
                    [(is_negated, condition), (false, branch)],
                    |this, (is_negated, operand)| {
                        this.formula(operand)
                            .map(|formula| if is_negated { not(formula) } else { formula })
                    },
                )
            },
        )
    }

    fn quantified_formula(
        &mut self,
        callee: &ast::Expression,
        binder: &'a ast::Binder,
        body: &'a ast::Expression,
    ) -> Lowered<Formula> {
        let Some(Quantifier::Junction(junction)) = callee.as_name().and_then(Quantifier::named)
        else {
            return Err(self.error(
                callee.span,
                "only `forall` and `exists` can range over a path formula",
            ));
        };
        let bounds = self.bounds(&binder.range)?;
        let extent = self.extent_of(&bounds, binder.range.span())?;
        let instance = |this: &mut Self, position| {
            this.binding(&binder.name, extent.index(position), |this| {
                this.formula(body)
            })
        };
        if extent.length == 0 {
            let _ = self.dead(|this| instance(this, 0));
        }
        self.joined(junction, 0..extent.length, instance)
    }

    fn nested_requirement(&mut self, syntax: &'a ast::Expression) -> Lowered<Formula> {
        match self.question(syntax)? {
            Question::Requirement(
                requirement @ Requirement {
                    quantity: Quantity::Probability(_) | Quantity::Steady(_),
                    ..
                },
            ) => Ok(Formula::Requirement(requirement.into())),
            _ => Err(self.error(
                syntax.span,
                "inside a formula, only `Pr` or `Steady` can be compared, and only with a constant",
            )),
        }
    }

    /// `[low, high]`, or no bounds at all.
    pub(super) fn window(&mut self, brackets: Option<&'a ast::Brackets>) -> Lowered<Window> {
        let Some(brackets) = brackets else {
            return Ok(Window::UNBOUNDED);
        };
        let Some(second) = &brackets.second else {
            let hint = format!("write `[0, {}`", &self.excerpt(brackets.span)[1..]);
            return Err(self.hinted(brackets.span, "expected two bounds", hint));
        };
        self.window_between(brackets, second)
    }

    pub(super) fn window_between(
        &mut self,
        brackets: &'a ast::Brackets,
        last: &'a ast::Expression,
    ) -> Lowered<Window> {
        let (low, high) = (
            self.constant_real(&brackets.first, "a bound"),
            self.constant_real(last, "a bound"),
        );
        let (low, high) = (low?, high?);
        let defect = if low < 0.0 || low.is_infinite() {
            format!(
                "a window starts at a finite time from 0 on, not at {}",
                Value::Real(low)
            )
        } else if low > high {
            format!(
                "this window ends at {}, before it starts at {}",
                Value::Real(high),
                Value::Real(low)
            )
        } else if brackets.counts_steps && (low != low.floor() || high != high.floor()) {
            "steps are counted in whole numbers".to_owned()
        } else {
            return Ok(Window {
                low,
                high,
                axis: if brackets.counts_steps {
                    Axis::Steps
                } else {
                    Axis::Time
                },
            });
        };
        Err(self.bad_value(Diagnostic::error(brackets.span, defect)))
    }
}

fn constant(value: bool) -> Formula {
    Formula::State(Expression::bool(value))
}

fn not(formula: Formula) -> Formula {
    match formula {
        Formula::State(state) => Formula::State(state.negated()),
        Formula::Not(inner) => *inner,
        other => Formula::Not(other.into()),
    }
}
