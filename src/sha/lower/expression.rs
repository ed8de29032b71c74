//! Operators, and the types of their operands.

use ast::{Junction, Operator};

use super::*;

impl<'a> Lowerer<'a> {
    pub(super) fn meaning(&mut self, syntax: &'a ast::Expression) -> Lowered<Meaning> {
        let span = syntax.span;
        self.nested(span, |this| match &syntax.kind {
            Syntax::Name(name) => this.name(name, span),
            Syntax::Group(inner) => this.meaning(inner),
            Syntax::Array(items) => this.array_literal(items, span),
            Syntax::Index(base, brackets) => this.index(base, brackets, span),
            Syntax::Member(base, name) => {
                let base = this.meaning(base)?;
                this.member_of(&base, &name.text, span)
            }
            Syntax::Conditional(condition, then, otherwise) => {
                this.conditional(condition, then, otherwise, span)
            }
            Syntax::Call(array, indices) if this.is_process_array(array) => {
                this.process(array, indices, span)
            }
            Syntax::Call(callee, arguments) => {
                this.call(callee, arguments, span).map(Meaning::Value)
            }
            _ => Ok(this.operation(syntax)?.at(span).into()),
        })
    }

    fn operation(&mut self, syntax: &'a ast::Expression) -> Lowered<Expression> {
        match &syntax.kind {
            Syntax::Bool(value) => Ok(Expression::bool(*value)),
            Syntax::Int(value) => Ok(Expression::int(*value)),
            Syntax::Real(value) => Ok(Expression::real(*value)),
            Syntax::Text(_) => {
                Err(self.error(syntax.span, "a string can only be the value of a setting"))
            }
            Syntax::Negate(operand) => Ok(Expression::unary(Unary::Negate, self.number(operand)?)),
            Syntax::Not(operand) => Ok(self.typed(operand, Sort::Bool)?.negated()),
            Syntax::Arithmetic(left, operator, right) => {
                let (left, right) = (self.number(left), self.number(right));
                Ok(arithmetic(left?, *operator, right?))
            }
            Syntax::Compare(left, comparison, right) => self.comparison(left, *comparison, right),
            Syntax::Junction(junction, operands) => {
                self.junction(*junction, operands, |this, operand| {
                    this.typed(operand, Sort::Bool)
                })
            }
            Syntax::Implies(premise, conclusion) => self.junction(
                Junction::Any,
                [(premise, true), (conclusion, false)],
                |this, (operand, is_premise)| {
                    let operand = this.typed(operand, Sort::Bool)?;
                    Ok(if is_premise {
                        operand.negated()
                    } else {
                        operand
                    })
                },
            ),
            Syntax::Quantified(callee, binder, body) => {
                self.quantified(callee, binder, body, syntax.span)
            }
            Syntax::Next(_) | Syntax::Eventually(..) | Syntax::Always(..) | Syntax::Until(..) => {
                let error = Diagnostic::error(syntax.span, "a temporal operator cannot stand here")
                    .with_note(
                        "it belongs in `Pr(...)`, under boolean and other temporal operators only",
                    );
                Err(self.report(error))
            }
            _ => Err(Reported),
        }
    }

    pub(super) fn scalar(&mut self, syntax: &'a ast::Expression) -> Lowered<Scalar> {
        let meaning = self.meaning(syntax)?;
        self.read(meaning, "a value", syntax.span)
    }

    pub(super) fn typed(&mut self, syntax: &'a ast::Expression, sort: Sort) -> Lowered<Expression> {
        let meaning = self.meaning(syntax)?;
        Ok(self.read_as(meaning, Some(sort), syntax.span)?.expression)
    }

    /// An int or a real.
    pub(super) fn number(&mut self, syntax: &'a ast::Expression) -> Lowered<Expression> {
        let meaning = self.meaning(syntax)?;
        self.read_number(meaning, syntax.span)
    }

    pub(super) fn read_number(&mut self, meaning: Meaning, span: Span) -> Lowered<Expression> {
        let scalar = self.read(meaning, "a number", span)?;
        match scalar.sort {
            Sort::Int | Sort::Real => Ok(scalar.expression),
            Sort::Bool if self.frame.counts_bools => Ok(zero_or_one(scalar.expression)),
            found => Err(self.mismatch("a number", Sort::Real, found, span)),
        }
    }

    /// The value of a scalar. `wanted` is for the message if it is none.
    pub(super) fn read(&mut self, meaning: Meaning, wanted: &str, span: Span) -> Lowered<Scalar> {
        match meaning {
            Meaning::Value(scalar) => Ok(scalar),
            Meaning::Variable(variable) => Ok(Scalar {
                expression: self.model.read(variable, span),
                sort: self.sort_of(variable),
            }),
            Meaning::Selected(elements, offset) if meaning.is_scalar() => {
                self.read_selected(&elements, offset, span)
            }
            other => Err(self.expected(wanted, &other, span)),
        }
    }

    pub(super) fn read_as(
        &mut self,
        meaning: Meaning,
        sort: Option<Sort>,
        span: Span,
    ) -> Lowered<Scalar> {
        let Some(sort) = sort else {
            return self.read(meaning, "a value", span);
        };
        if !meaning.is_scalar() {
            return Err(self.expected(&self.describe_sort(sort), &meaning, span));
        }
        let scalar = self.read(meaning, "a value", span)?;
        if scalar.sort.common(sort) != Some(sort) {
            return Err(self.mismatch(&self.describe_sort(sort), sort, scalar.sort, span));
        }
        Ok(scalar.widened(sort))
    }

    /// A value for a variable's first assignment. One that is sure to be out of range is refused.
    pub(super) fn read_into(
        &mut self,
        meaning: Meaning,
        domain: Domain,
        span: Span,
    ) -> Lowered<Expression> {
        let value = self
            .read_as(meaning, Some(Sort::of(domain)), span)?
            .expression;
        self.check_range(&value, domain, span)?;
        Ok(value)
    }

    fn mismatch(&mut self, described: &str, wanted: Sort, found: Sort, span: Span) -> Reported {
        let error = Diagnostic::error(
            span,
            format!("expected {described}, found {}", self.describe_sort(found)),
        );
        let text = Some(self.excerpt(span))
            .filter(|text| text.len() <= 40)
            .unwrap_or("...");
        let hint = match (wanted, found) {
            (Sort::Int, Sort::Real) if text.contains('/') => {
                "`/` gives a real; `div(a, b)` divides ints".to_owned()
            }
            (Sort::Int, Sort::Real) => {
                "a real becomes an int only through `floor`, `ceil` or `round`".to_owned()
            }
            (Sort::Bool, Sort::Int | Sort::Real) => format!("compare it, as in `{text} > 0`"),
            (Sort::Int | Sort::Real, Sort::Bool | Sort::Enumeration(_)) => {
                format!("convert it with `int({text})`")
            }
            (Sort::Enumeration(id), Sort::Int) => format!(
                "convert it with `{}({text})`",
                self.model.enumerations[id].name
            ),
            _ => return self.report(error),
        };
        self.report(error.with_hint(hint))
    }

    /// The sort to which both widen.
    pub(super) fn common_sort(&mut self, first: Sort, second: Sort, span: Span) -> Lowered<Sort> {
        first.common(second).ok_or_else(|| {
            let [first, second] = [first, second].map(|sort| self.describe_sort(sort));
            self.error(span, format!("{first} and {second} have no common type"))
        })
    }

    fn comparison(
        &mut self,
        left: &'a ast::Expression,
        comparison: Comparison,
        right: &'a ast::Expression,
    ) -> Lowered<Expression> {
        let (first, second) = (self.comparand(left, right), self.comparand(right, left));
        let (first, second) = (first?, second?);
        let sort = self.common_sort(first.sort, second.sort, left.span.to(right.span))?;
        if sort == Sort::Bool && !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            return Err(self.error(
                left.span.to(right.span),
                format!("bools cannot be compared with `{}`", comparison.symbol()),
            ));
        }
        Ok(Expression::compare(
            comparison,
            first.widened(sort).expression,
            second.widened(sort).expression,
        ))
    }

    fn comparand(
        &mut self,
        syntax: &'a ast::Expression,
        other: &ast::Expression,
    ) -> Lowered<Scalar> {
        let meaning = self.meaning(syntax)?;
        if let (Meaning::Instance(scope), Some(name)) = (meaning.specimen(), other.as_name())
            && self.namespace(*scope).positions.contains_key(name)
        {
            // The location's name is unknown here, which is the same mistake.
            self.reported.insert((other.span, true));
            let hint = format!("write `{}.{name}`", self.excerpt(syntax.span));
            return Err(self.hinted(syntax.span, "an instance cannot be compared", hint));
        }
        self.read(meaning, "a value", syntax.span)
    }

    /// The operands after a constant that decides the whole are dead.
    pub(super) fn junction<Operand>(
        &mut self,
        junction: Junction,
        operands: impl IntoIterator<Item = Operand>,
        mut lower: impl FnMut(&mut Self, Operand) -> Lowered<Expression>,
    ) -> Lowered<Expression> {
        let deciding = Value::Bool(junction == Junction::Any);
        let mut is_decided = false;
        let mut live = Vec::new();
        for operand in operands {
            let lowered = self.dead_if(is_decided, |this| lower(this, operand));
            if !is_decided {
                is_decided = lowered
                    .as_ref()
                    .is_ok_and(|lowered| lowered.as_constant() == Some(deciding));
                live.push(lowered);
            }
        }
        let live: Vec<_> = live.into_iter().collect::<Lowered<_>>()?;
        Ok(match junction {
            _ if is_decided && !live.iter().any(|operand| self.has_effects(operand)) => {
                Expression::constant(deciding)
            }
            Junction::All => Expression::all(live),
            Junction::Any => Expression::any(live),
        })
    }

    fn conditional(
        &mut self,
        condition: &'a ast::Expression,
        then: &'a ast::Expression,
        otherwise: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Meaning> {
        let condition = self.typed(condition, Sort::Bool);
        let (kills_then, kills_otherwise) = dead_branches(&condition);
        let first = self.dead_if(kills_then, |this| this.branch(then));
        let second = self.dead_if(kills_otherwise, |this| this.branch(otherwise));
        let condition = condition?;
        match (first, second) {
            (Ok(Meaning::Value(first)), Ok(Meaning::Value(second))) => {
                let sort =
                    self.common_sort(first.sort, second.sort, then.span.to(otherwise.span))?;
                let [first, second] = [first, second].map(|branch| branch.widened(sort).expression);
                Ok(Meaning::value(
                    Expression::conditional(condition, first, second).at(span),
                    sort,
                ))
            }
            (_, chosen) if kills_then => chosen,
            (chosen, _) if kills_otherwise => chosen,
            (first, second) => {
                let (first, second) = (first?, second?);
                if self.describe(&first) != self.describe(&second) {
                    return Err(self.expected(&self.describe(&first), &second, otherwise.span));
                }
                let both = Elements::new("choice", Extent::from_zero(2), vec![second, first]);
                Ok(Meaning::Selected(both, zero_or_one(condition)))
            }
        }
    }

    /// A value if it is a scalar; a `?:` may also choose between channels, arrays or instances.
    fn branch(&mut self, syntax: &'a ast::Expression) -> Lowered<Meaning> {
        match self.meaning(syntax)? {
            scalar if scalar.is_scalar() => self
                .read(scalar, "a value", syntax.span)
                .map(Meaning::Value),
            other => Ok(other),
        }
    }
}

/// Whether the condition kills what runs if it holds, and what runs if it does not. One with an
/// error might have killed either.
pub fn dead_branches(condition: &Lowered<Expression>) -> (bool, bool) {
    match condition.as_ref().map(Expression::as_constant) {
        Ok(Some(value)) => (!value.as_bool(), value.as_bool()),
        Ok(None) => (false, false),
        Err(Reported) => (true, true),
    }
}

pub fn zero_or_one(condition: Expression) -> Expression {
    let span = condition.span;
    Expression::conditional(condition, Expression::int(1), Expression::int(0)).at(span)
}

pub fn arithmetic(left: Expression, operator: Operator, right: Expression) -> Expression {
    let is_negative = right
        .as_constant()
        .is_some_and(|value| value.as_real() < 0.0);
    match operator {
        Operator::Add => widening(Binary::Add, left, right),
        Operator::Subtract => widening(Binary::Subtract, left, right),
        Operator::Multiply => widening(Binary::Multiply, left, right),
        Operator::Remainder => widening(Binary::Remainder, left, right),
        Operator::Divide => widening(Binary::Divide, left.into_real(), right),
        Operator::Power if is_negative => widening(Binary::Power, left.into_real(), right),
        Operator::Power => widening(Binary::Power, left, right),
    }
}

/// On ints if both are, and otherwise on reals.
pub fn widening(operator: Binary, left: Expression, right: Expression) -> Expression {
    if left.value_type == right.value_type {
        return Expression::binary(operator, left, right);
    }
    Expression::binary(operator, left.into_real(), right.into_real())
}
