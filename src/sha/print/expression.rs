//! Expressions.

use super::selection::Pool;
use super::*;

impl Printer<'_> {
    /// An enum's value is given as an int.
    pub(super) fn expression(&mut self, expression: &Expression) -> Term {
        // The spans of the operands tell a use of a definition from what merely looks like it.
        let is_it = |&&position: &&usize| self.definitions[position].value.kind == expression.kind;
        let candidates = mark(expression).and_then(|mark| self.marked.get(&mark));
        match candidates.into_iter().flatten().find(is_it).copied() {
            Some(position) => Term::atom(text(self.definition(position))),
            None => self.spelt_out(expression),
        }
    }

    fn definition(&mut self, position: usize) -> &str {
        if !self.defined.contains_key(&position) {
            let Labelled { name, value, .. } = &self.definitions[position];
            let term = self.inside(None, |this| this.spelt_out(value));
            let declared = self.define(
                "formula",
                name,
                join![" =", continued(term.widened(value).doc)],
            );
            self.defined.insert(position, declared);
        }
        &self.defined[&position]
    }

    fn spelt_out(&mut self, expression: &Expression) -> Term {
        let term = self.operation(expression);
        match self.enumeration_of(expression) {
            Some(_) => Term::call("int", [term]),
            None => term,
        }
    }

    /// For a place that takes values of the domain.
    pub(super) fn value(&mut self, expression: &Expression, domain: Domain) -> Term {
        let Domain::Enumeration(id) = domain else {
            return self.expression(expression);
        };
        if self.enumeration_of(expression) == Some(id) {
            return self.operation(expression);
        }
        let (name, values) = self.enumeration(id);
        match &expression.kind {
            ExpressionKind::Constant(index)
                if let Some(value) = values.get(index.as_int() as usize) =>
            {
                Term::atom(text(format!("{name}.{value}")))
            }
            ExpressionKind::Conditional(condition, then, otherwise) => conditional(
                self.expression(condition),
                self.value(then, domain),
                self.value(otherwise, domain),
            ),
            _ => Term::call(name.clone(), [self.expression(expression)]),
        }
    }

    fn enumeration_of(&self, expression: &Expression) -> Option<EnumerationId> {
        let variable = match expression.kind {
            ExpressionKind::Variable(variable) => variable,
            ExpressionKind::Element(array, _) => self.model.arrays[array].elements[0],
            _ => return None,
        };
        match self.model.variables[variable] {
            Variable {
                role: Role::Location,
                ..
            } => None,
            Variable {
                domain: Domain::Enumeration(id),
                ..
            } => Some(id),
            _ => None,
        }
    }

    pub(super) fn exactly(&mut self, expression: &Expression) -> Term {
        self.expression(expression).widened(expression)
    }

    fn operation(&mut self, expression: &Expression) -> Term {
        use ExpressionKind::*;
        match &expression.kind {
            Constant(value) => Term::constant(*value),
            Variable(variable) => self.variable(*variable),
            Element(array, offset) => Term::atom(self.element(Pool::Array(*array), offset)),
            Lookup(table, offset) => Term::atom(self.element(Pool::Table(*table), offset)),
            Time => Term::atom(text("time")),
            Steps => Term::atom(text("steps")),
            Unary(operator, operand) => self.unary(*operator, operand),
            Binary(operator, left, right) => self.binary(*operator, left, right),
            Compare(comparison, left, right) => self.comparison(*comparison, left, right),
            All(operands) => self.junction(operands, "&&", Level::And),
            Any(operands) => self.junction(operands, "||", Level::Or),
            Conditional(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            Within { value, low, high } => self.within(value, *low, *high),
            Call(function, arguments) => self.call(*function, arguments),
            Draw(distribution, parameters) => self.draw(*distribution, parameters),
            Crossing(_) | Fail(_) => unreachable!("only a simulation plan has these"),
        }
    }

    pub(super) fn variable(&mut self, id: VariableId) -> Term {
        if let Some(part) = self.parts.get(&id) {
            return part.clone();
        }
        match self.located(id) {
            Some(automaton) => self.location_number(automaton),
            None => Term::atom(self.item(Item::Variable(id))),
        }
    }

    /// The automaton whose location the variable holds, if it does.
    pub(super) fn located(&self, variable: VariableId) -> Option<AutomatonId> {
        let Variable { owner, role, .. } = self.model.variables[variable];
        owner.filter(|_| role == Role::Location)
    }

    fn location_number(&mut self, automaton: AutomatonId) -> Term {
        let name = &self.automata[automaton];
        let test = |(number, location): (usize, &String)| {
            text(format!("{number} * int({name}.{location})"))
        };
        let tests = self.locations[automaton]
            .iter()
            .enumerate()
            .skip(1)
            .map(test);
        let rest = join![" = max([", list([text(0)].into_iter().chain(tests)), "])"];
        Term::atom(text(self.define(
            "formula",
            &format!("{name}_location"),
            rest,
        )))
    }

    fn unary(&mut self, operator: Unary, operand: &Expression) -> Term {
        let name = match operator {
            Unary::Not => return self.expression(operand).negated(),
            Unary::Negate => {
                return Term::new(
                    join!["-", self.exactly(operand).at(Level::Postfix)],
                    Level::Signed,
                );
            }
            Unary::ToReal => {
                return Term {
                    is_narrow: true,
                    ..self.expression(operand)
                };
            }
            Unary::Abs => return Term::call("abs", [self.exactly(operand)]),
            Unary::Floor => "floor",
            Unary::Ceil => "ceil",
            Unary::Round => "round",
            Unary::Maths(function) => function.name(),
        };
        Term::call(name, [self.expression(operand)])
    }

    fn binary(&mut self, operator: Binary, left: &Expression, right: &Expression) -> Term {
        let (mut first, mut second) = (self.expression(left), self.expression(right));
        if first.is_narrow
            && second.is_narrow
            && !matches!(operator, Binary::Divide | Binary::Atan2)
        {
            match right.as_constant() {
                Some(_) => second = second.widened(right),
                None => first = first.widened(left),
            }
        }
        match operator {
            Binary::Add => first.infix("+", Level::Sum, second),
            Binary::Subtract => first.infix("-", Level::Sum, second),
            Binary::Multiply => first.infix("*", Level::Product, second),
            Binary::Divide if left.value_type == Type::Int => Term::call("div", [first, second]),
            Binary::Divide => first.infix("/", Level::Product, second),
            Binary::Remainder => first.infix("%", Level::Product, second),
            Binary::Power => Term::new(
                join![first.at(Level::Postfix), "^", second.at(Level::Signed)],
                Level::Signed,
            ),
            Binary::Min => Term::call("min", [first, second]),
            Binary::Max => Term::call("max", [first, second]),
            Binary::Atan2 => Term::call("atan2", [first, second]),
        }
    }

    fn comparison(
        &mut self,
        comparison: Comparison,
        left: &Expression,
        right: &Expression,
    ) -> Term {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if is_equality && let Some(is_at) = self.location_test(left, right) {
            return if comparison == Comparison::Equal {
                is_at
            } else {
                is_at.negated()
            };
        }
        let shared = self
            .enumeration_of(left)
            .filter(|&id| match right.as_constant() {
                Some(index) => (index.as_int() as usize) < self.model.enumerations[id].values.len(),
                None => self.enumeration_of(right) == Some(id),
            });
        let [first, second] = [left, right].map(|side| {
            let term = self.value(side, shared.map_or(Domain::INT, Domain::Enumeration));
            match side.value_type == Type::Bool && !is_equality {
                true => Term::call("int", [term]).doc,
                false => term.at(Level::Sum),
            }
        });
        Term::new(
            join![first, continued(join![comparison.symbol(), " ", second])],
            Level::Comparison,
        )
    }

    fn location_test(&mut self, holder: &Expression, number: &Expression) -> Option<Term> {
        let number = number.as_constant()?.as_int();
        Some(Term::atom(match &holder.kind {
            ExpressionKind::Variable(variable) => {
                let automaton = self.located(*variable)?;
                self.qualified(
                    Some(automaton),
                    self.locations[automaton].get(number as usize)?,
                )
            }
            ExpressionKind::Element(array, offset) => {
                self.located(self.model.arrays[*array].elements[0])?;
                self.element(Pool::At(*array, number), offset)
            }
            _ => return None,
        }))
    }

    fn junction(&mut self, operands: &[Expression], operator: &'static str, level: Level) -> Term {
        let terms = operands.iter().map(|operand| self.expression(operand));
        let joined = terms.reduce(|left, right| left.infix(operator, level, right));
        joined.unwrap_or_else(|| Term::atom(text(level == Level::And)))
    }

    fn conditional(
        &mut self,
        condition: &Expression,
        then: &Expression,
        otherwise: &Expression,
    ) -> Term {
        let condition = self.expression(condition);
        match then.value_type {
            number @ (Type::Int | Type::Real) if is(then, 1.0) && is(otherwise, 0.0) => Term {
                is_narrow: number == Type::Real,
                ..Term::call("int", [condition])
            },
            _ => conditional(condition, self.expression(then), self.expression(otherwise)),
        }
    }

    fn draw(&mut self, distribution: Distribution, parameters: &[Expression]) -> Term {
        let parameters: Vec<_> = parameters.iter().map(|one| self.expression(one)).collect();
        match distribution {
            Distribution::Density(id) => density(&self.model.densities[id].pieces),
            Distribution::Pick => Term::atom(join![
                "pick([",
                list(parameters.into_iter().map(|weight| weight.doc)),
                "])"
            ]),
            _ => Term::call(
                distribution
                    .signature()
                    .0
                    .split('(')
                    .next()
                    .unwrap_or_default(),
                parameters,
            ),
        }
    }
}

/// What two uses of one definition have in common. A name or a number has none.
pub fn mark(expression: &Expression) -> Option<[Span; 2]> {
    let operands = expression.operands();
    Some([operands.first()?.span, operands.last()?.span])
}

pub fn is(expression: &Expression, number: f64) -> bool {
    expression
        .as_constant()
        .is_some_and(|value| value.as_real() == number)
}

fn conditional(condition: Term, then: Term, otherwise: Term) -> Term {
    let is_narrow = then.is_narrow && otherwise.is_narrow;
    let then = continued(join!["? ", then.at(Level::Or)]);
    // A chain of conditions does not drift to the right.
    let otherwise = match otherwise.level {
        Level::Conditional => join![continued(text(":")), " ", otherwise.doc],
        _ => continued(join![": ", otherwise.doc]),
    };
    Term {
        is_narrow,
        ..Term::new(
            join![condition.at(Level::Or), then, otherwise],
            Level::Conditional,
        )
    }
}

fn density(pieces: &[DensityPiece]) -> Term {
    let number = |value| Term::real(value).doc;
    let below = |bound| Term::new(join!["x < ", number(bound)], Level::Comparison);
    let term = |&DensityTerm {
                    coefficient,
                    power,
                    decay,
                }: &DensityTerm| {
        let power = (power > 0).then(|| text(format!(" * x^{power}")));
        let decay = (decay != 0.0).then(|| join![" * exp(", number(-decay), " * x)"]);
        Term::new(join![number(coefficient), power, decay], Level::Product)
    };
    let sum = |piece: &DensityPiece| {
        let sum =
            (piece.terms.iter().map(term)).reduce(|left, right| left.infix("+", Level::Sum, right));
        sum.unwrap_or(Term::int(0))
    };
    let last = &pieces[pieces.len() - 1];
    let shape = pieces.windows(2).rfold(sum(last), |mut rest, pair| {
        if pair[0].high < pair[1].low {
            rest = conditional(below(pair[1].low), Term::int(0), rest);
        }
        conditional(below(pair[0].high), sum(&pair[0]), rest)
    });
    let range = join![number(pieces[0].low), "..", number(last.high)];
    Term::atom(join![
        "density(x in ",
        range,
        ":",
        continued(shape.doc),
        ")"
    ])
}
