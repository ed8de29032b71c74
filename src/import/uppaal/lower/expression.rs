//! Expressions. Operands are evaluated from left to right, whatever they assign to.

use super::*;
use ast::{ExpressionKind as Kind, Junction, Operator, Quantifier};

/// Bools and ints convert both ways, and to doubles.
pub fn converted(value: Expression, wanted: Type) -> Lowered<Expression> {
    let span = value.span;
    Ok(match (value.value_type, wanted) {
        (Type::Bool, Type::Bool) | (Type::Int, Type::Int) => value,
        (_, Type::Real) => value.into_real(),
        (found, Type::Bool) => Expression::compare(
            Comparison::NotEqual,
            value,
            Expression::constant(Value::from_word(found, 0)),
        ),
        (Type::Bool, Type::Int) => {
            Expression::conditional(value, Expression::int(1), Expression::int(0))
        }
        (Type::Real, Type::Int) => {
            let error = Diagnostic::error(span, "expected an int, found a double");
            return Err(failure(error.with_hint("`fint` drops the fraction")));
        }
    }
    .at(span))
}

/// The type to which both convert.
pub fn common_type(left: Type, right: Type) -> Type {
    match (left, right) {
        (Type::Real, _) | (_, Type::Real) => Type::Real,
        (Type::Bool, Type::Bool) => Type::Bool,
        _ => Type::Int,
    }
}

pub fn joined(junction: Junction, operands: impl IntoIterator<Item = Expression>) -> Expression {
    match junction {
        Junction::All => Expression::all(operands),
        Junction::Any => Expression::any(operands),
    }
}

impl Lowerer {
    pub(super) fn typed(
        &mut self,
        expression: &ast::Expression,
        wanted: Type,
    ) -> Lowered<Expression> {
        converted(self.value(expression)?, wanted)
    }

    pub(super) fn value(&mut self, expression: &ast::Expression) -> Lowered<Expression> {
        let operand = self.operand(expression)?;
        self.value_of(operand, expression.span)
    }

    pub(super) fn value_of(&mut self, operand: Operand, span: Span) -> Lowered<Expression> {
        match operand {
            Operand::Value(value) => Ok(value.at(span)),
            Operand::Place(place) => self.load(&place, span),
            Operand::Nothing => fail(span, "this function gives no value"),
        }
    }

    /// One for each scalar of the type.
    pub(super) fn values(
        &mut self,
        expression: &ast::Expression,
        wanted: &Shape,
    ) -> Lowered<Vec<Expression>> {
        let span = expression.span;
        let found = if let Shape::Scalar(_) = wanted {
            vec![self.value(expression)?]
        } else if let Kind::Conditional(condition, then, otherwise) = &expression.kind {
            self.deeper(span, |this| {
                this.conditional_values(condition, [then, otherwise], wanted)
            })?
        } else {
            let place = self.place(expression)?;
            if !place.shape.matches(wanted, |_, _| true) {
                return fail(
                    span,
                    format!(
                        "expected {}, found {}",
                        wanted.describe(),
                        place.shape.describe()
                    ),
                );
            }
            self.load_all(place, span)?
        };
        let convert = |(value, scalar): (Expression, Scalar)| match scalar.value_type() {
            Some(wanted) => converted(value, wanted),
            None => fail(
                span,
                "a channel has no value, and is passed only by reference",
            ),
        };
        found
            .into_iter()
            .zip(wanted.scalars())
            .map(convert)
            .collect()
    }

    fn conditional_values(
        &mut self,
        condition: &ast::Expression,
        branches: [&ast::Expression; 2],
        wanted: &Shape,
    ) -> Lowered<Vec<Expression>> {
        let span = condition.span;
        let condition = self.typed(condition, Type::Bool)?;
        let chosen = self.allocate(
            wanted,
            &ast::Name {
                text: "chosen".into(),
                span,
            },
            true,
        )?;
        let [then, otherwise] = branches.map(|branch| {
            self.apart(|this| {
                let values = this.values(branch, wanted)?;
                this.store_all(&chosen, values, branch.span)
            })
        });
        self.emit(StatementKind::If(condition, then?.0, otherwise?.0), span);
        self.load_all(chosen, span)
    }

    fn load_all(&mut self, place: Place, span: Span) -> Lowered<Vec<Expression>> {
        self.spend(place.shape.size(), span)?;
        self.pinned(place)
            .scalars()
            .map(|scalar| self.load(&scalar, span))
            .collect()
    }

    /// Something that has parts, or that is assigned to or passed by reference.
    pub(super) fn place(&mut self, expression: &ast::Expression) -> Lowered<Place> {
        let span = expression.span;
        if let Kind::Conditional(condition, then, otherwise) = &expression.kind {
            return self.deeper(span, |this| {
                this.conditional_place(condition, then, otherwise, span)
            });
        }
        match self.operand(expression)? {
            Operand::Place(place) => Ok(place),
            _ => fail(span, "expected a variable, found a value"),
        }
    }

    fn conditional_place(
        &mut self,
        condition: &ast::Expression,
        then: &ast::Expression,
        otherwise: &ast::Expression,
        span: Span,
    ) -> Lowered<Place> {
        let condition = self.typed(condition, Type::Bool)?;
        if let Some(holds) = condition.as_constant() {
            return self.place(if holds.as_bool() { then } else { otherwise });
        }
        match self.apart(|this| Ok((this.place(then)?, this.place(otherwise)?)))? {
            (statements, (first, second)) if statements.is_empty() => {
                self.either(condition, first, second, span)
            }
            _ => fail(
                span,
                "this choice of a variable is too involved: write it with `if`",
            ),
        }
    }

    pub(super) fn operand(&mut self, expression: &ast::Expression) -> Lowered<Operand> {
        self.deeper(expression.span, |this| this.operand_of(expression))
    }

    fn operand_of(&mut self, expression: &ast::Expression) -> Lowered<Operand> {
        let span = expression.span;
        if let Some(meaning) = self.meaning(expression)? {
            return data(meaning, span);
        }
        let value = match &expression.kind {
            Kind::Member(whole, field) => {
                return self.place(whole)?.field(field).map(Operand::Place);
            }
            Kind::Index(whole, index) => {
                let mut whole = self.place(whole)?;
                let index = self.after(whole.choice.as_mut_slice(), |this| {
                    this.typed(index, Type::Int)
                })?;
                return self.element(whole, index, span).map(Operand::Place);
            }
            Kind::Call(callee, arguments) => return self.call(callee, arguments, span),
            Kind::Assign(operator, target, value) => {
                let target = self.place(target)?;
                let target = self.pinned(target);
                self.assignment(target.clone(), *operator, value, span)?;
                return Ok(Operand::Place(target));
            }
            Kind::PostIncrement(operator, target) => {
                self.post_increment(*operator, target, true, span)?
            }
            Kind::Literal(value) => Expression::constant(*value),
            Kind::Not(operand) => self.typed(operand, Type::Bool)?.negated(),
            Kind::Negate(operand) => Expression::unary(Unary::Negate, self.number(operand)?),
            Kind::Binary(operator, left, right) => self.binary(*operator, left, right, span)?,
            Kind::Junction(junction, operands) => {
                self.junction(*junction, operands.iter(), &mut |this, operand| {
                    this.typed(operand, Type::Bool)
                })?
            }
            Kind::Conditional(condition, then, otherwise) => {
                self.conditional(condition, then, otherwise)?
            }
            Kind::Quantified(quantifier, binder, body) => {
                self.quantified(*quantifier, binder, body)?
            }
            Kind::Derivative(_) => {
                return fail(
                    span,
                    "a rate stands only in an invariant, as a conjunct `x' == e`",
                );
            }
            Kind::Temporal(_) => return fail(span, "a temporal operator cannot stand here"),
            Kind::Text | Kind::Name(_) => return data(Meaning::Text, span),
        };
        Ok(Operand::Value(value.at(span)))
    }

    /// That of a name, or of a member of a process.
    pub(super) fn meaning(&mut self, expression: &ast::Expression) -> Lowered<Option<Meaning>> {
        match &expression.kind {
            Kind::Name(name) => self.look_up(name).map(Some),
            Kind::Member(whole, member) => self.process_member(whole, member),
            _ => Ok(None),
        }
    }

    /// An int or a double.
    pub(super) fn number(&mut self, expression: &ast::Expression) -> Lowered<Expression> {
        let value = self.value(expression)?;
        let wanted = common_type(value.value_type, Type::Int);
        converted(value, wanted)
    }

    /// Lowers an expression whose value is not used.
    pub(super) fn effect(&mut self, expression: &ast::Expression) -> Lowered<()> {
        let span = expression.span;
        match &expression.kind {
            Kind::Assign(operator, target, value) => {
                let target = self.place(target)?;
                self.assignment(target, *operator, value, span)
            }
            Kind::PostIncrement(operator, target) => self
                .post_increment(*operator, target, false, span)
                .map(drop),
            kind => {
                match self.operand(expression)? {
                    Operand::Value(Expression {
                        kind: ExpressionKind::Call(function, arguments),
                        ..
                    }) => {
                        self.emit(StatementKind::Call(function, arguments), span);
                    }
                    Operand::Value(value) if self.effect_of(&value).is_some() => {
                        drop(self.kept(value))
                    }
                    Operand::Place(place) => drop(self.pinned(place)),
                    _ if matches!(kind, Kind::Binary(Operator::Compare(Comparison::Equal), ..)) => {
                        self.report(
                            Diagnostic::warning(span, "this comparison has no effect")
                                .with_hint("assign with `=`"),
                        );
                    }
                    _ => {}
                }
                Ok(())
            }
        }
    }

    fn assignment(
        &mut self,
        mut target: Place,
        operator: Option<Operator>,
        value: &ast::Expression,
        span: Span,
    ) -> Lowered<()> {
        let shape = target.shape.clone();
        let Some(operator) = operator else {
            target = if shape.size() > 1 {
                self.pinned(target)
            } else {
                target
            };
            let values = self.after(target.choice.as_mut_slice(), |this| {
                this.values(value, &shape)
            })?;
            return self.store_all(&target, values, span);
        };
        target.choice = target.choice.map(|choice| self.copyable(choice));
        let (statements, value) = self.apart(|this| {
            let amount = this.value(value)?;
            let amount = if this.effect_of(&amount).is_some() {
                this.kept(amount)
            } else {
                amount
            };
            Ok(amount)
        })?;
        target = if statements.is_empty() {
            target
        } else {
            self.pinned(target)
        };
        let mut old = self.load(&target, span)?;
        old = if statements.is_empty() {
            old
        } else {
            self.kept(old)
        };
        self.block.extend(statements);
        let new = self.operate(operator, old, value, span)?;
        self.store(&target, new, span)
    }

    fn post_increment(
        &mut self,
        operator: Operator,
        target: &ast::Expression,
        is_used: bool,
        span: Span,
    ) -> Lowered<Expression> {
        let mut target = self.place(target)?;
        target.choice = target.choice.map(|choice| self.copyable(choice));
        let mut old = self.load(&target, span)?;
        old = if is_used { self.kept(old) } else { old };
        let new = self.operate(operator, old.clone(), Expression::int(1), span)?;
        self.store(&target, new, span).map(|()| old)
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expression,
        right: &ast::Expression,
        span: Span,
    ) -> Lowered<Expression> {
        let first = self.operand(left)?;
        if let (
            Operator::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual)),
            Operand::Place(whole),
        ) = (operator, &first)
            && !matches!(whole.shape, Shape::Scalar(_))
        {
            let mut lefts = self.load_all(whole.clone(), left.span)?;
            let rights = self.after(&mut lefts, |this| this.values(right, &whole.shape))?;
            let pairs = lefts
                .into_iter()
                .zip(rights)
                .map(|(left, right)| Expression::compare(comparison, left, right));
            return Ok(joined(
                if comparison == Comparison::Equal {
                    Junction::All
                } else {
                    Junction::Any
                },
                pairs,
            ));
        }
        let mut first = [self.value_of(first, left.span)?];
        let second = self.after(&mut first, |this| this.value(right))?;
        let [first] = first;
        self.operate(operator, first, second, span)
    }

    /// What constants rule out is not lowered, so it may name a process that does not exist.
    fn junction<Item>(
        &mut self,
        junction: Junction,
        items: impl Iterator<Item = Item>,
        lower: &mut dyn FnMut(&mut Self, Item) -> Lowered<Expression>,
    ) -> Lowered<Expression> {
        let deciding = junction == Junction::Any;
        let mut operands = Vec::new();
        for item in items {
            let (statements, mut operand) = self.apart(|this| lower(this, item))?;
            if !statements.is_empty() {
                let earlier = joined(junction, std::mem::take(&mut operands));
                let is_open = if deciding { earlier.negated() } else { earlier };
                operand = self.branching(
                    is_open,
                    (statements, operand),
                    (Vec::new(), Expression::bool(deciding)),
                );
            }
            let is_decided = operand.as_constant() == Some(Value::Bool(deciding));
            operands.push(operand);
            if is_decided {
                break;
            }
        }
        Ok(joined(junction, operands))
    }

    fn conditional(
        &mut self,
        condition: &ast::Expression,
        then: &ast::Expression,
        otherwise: &ast::Expression,
    ) -> Lowered<Expression> {
        let condition = self.typed(condition, Type::Bool)?;
        let known = condition.as_constant().map(Value::as_bool);
        // A branch that constants rule out counts only for its type, and only if it has one.
        let mut branch = |branch, taken_if: bool| match self.apart(|this| this.value(branch)) {
            Err(_) if known == Some(!taken_if) => Ok((Vec::new(), Expression::bool(false))),
            lowered => lowered,
        };
        let (then, otherwise) = (branch(then, true)?, branch(otherwise, false)?);
        let wanted = common_type(then.1.value_type, otherwise.1.value_type);
        let (then, otherwise) = (
            (then.0, converted(then.1, wanted)?),
            (otherwise.0, converted(otherwise.1, wanted)?),
        );
        Ok(self.branching(condition, then, otherwise))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &ast::Binder,
        body: &ast::Expression,
    ) -> Lowered<Expression> {
        let range = self.range(&binder.range)?;
        self.spend(types::count(&range), binder.range.span)?;
        let mut instance = |this: &mut Self, index| {
            this.binding(
                &binder.name,
                Expression::int(index),
                |this| match quantifier {
                    Quantifier::Sum => this.number(body),
                    Quantifier::Junction(_) => this.typed(body, Type::Bool),
                },
            )
        };
        if let Quantifier::Junction(junction) = quantifier {
            return self.junction(junction, range, &mut instance);
        }
        if range.is_empty() {
            return Ok(Expression::int(0));
        }
        let (mut terms, mut wanted, mut settled) = (Vec::new(), Type::Int, 0);
        for index in range {
            let statements = self.block.len();
            let term = self.after(&mut terms[settled..], |this| instance(this, index))?;
            settled = if self.block.len() > statements {
                terms.len()
            } else {
                settled
            };
            wanted = common_type(wanted, term.value_type);
            terms.push(term);
        }
        terms
            .into_iter()
            .map(|term| converted(term, wanted))
            .collect::<Lowered<_>>()
            .map(Expression::sum)
    }
}

fn data(meaning: Meaning, span: Span) -> Lowered<Operand> {
    let found = match meaning {
        Meaning::Data(operand) => return Ok(operand),
        Meaning::Broken => return Err(None),
        Meaning::Type(..) => "a type",
        Meaning::Function(_) => "a function",
        Meaning::Template(_) => "a template",
        Meaning::Processes(_) => "a process",
        Meaning::Text => "a string",
    };
    fail(span, format!("expected a value, found {found}"))
}
