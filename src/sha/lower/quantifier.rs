//! `forall`, `exists`, `count` and `sum`: unrolled if the bounds are constant, and otherwise a loop
//! in a function of its own.

use ast::Junction;

use super::array::Bounds;
use super::expression::{widening, zero_or_one};
use super::function::Signature;
use super::*;

pub const NAMES: [&str; 4] = ["forall", "exists", "count", "sum"];

#[derive(Clone, Copy, PartialEq)]
pub enum Quantifier {
    Junction(Junction),
    Count,
    Sum,
}

impl Quantifier {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "forall" => Quantifier::Junction(Junction::All),
            "exists" => Quantifier::Junction(Junction::Any),
            "count" => Quantifier::Count,
            "sum" => Quantifier::Sum,
            _ => return None,
        })
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn quantified(
        &mut self,
        callee: &ast::Expression,
        binder: &'a ast::Binder,
        body: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Expression> {
        let name = self.excerpt(callee.span);
        if name == "density" {
            return self.density(binder, body, span);
        }
        let Some(quantifier) = Quantifier::named(name) else {
            let error = Diagnostic::error(callee.span, format!("`{name}` is not a quantifier"))
                .with_note("the quantifiers are `forall`, `exists`, `count` and `sum`");
            return Err(
                self.report(error.with_suggestion(name, NAMES.into_iter().chain(["density"])))
            );
        };
        let bounds = self.bounds(&binder.range)?;
        if bounds
            .low
            .as_constant()
            .and(bounds.high.as_constant())
            .is_none()
        {
            return self.looped(quantifier, &binder.name, bounds, body, span);
        }
        let extent = self.extent_of(&bounds, binder.range.span())?;
        self.unrolled(quantifier, &binder.name, extent, body)
    }

    fn term(&mut self, quantifier: Quantifier, body: &'a ast::Expression) -> Lowered<Expression> {
        match quantifier {
            Quantifier::Junction(_) => self.typed(body, Sort::Bool),
            Quantifier::Count => self.typed(body, Sort::Bool).map(zero_or_one),
            Quantifier::Sum => self.number(body),
        }
    }

    fn unrolled(
        &mut self,
        quantifier: Quantifier,
        name: &'a ast::Name,
        extent: Extent,
        body: &'a ast::Expression,
    ) -> Lowered<Expression> {
        let term = |this: &mut Self, position| {
            this.binding(name, extent.index(position), |this| {
                this.term(quantifier, body)
            })
        };
        // Over an empty range the body is still checked, and still gives a sum its type.
        let specimen = (extent.length == 0)
            .then(|| self.dead(|this| term(this, 0)).ok())
            .flatten();
        if let Quantifier::Junction(junction) = quantifier {
            return self.junction(junction, 0..extent.length, term);
        }
        let terms = (0..extent.length)
            .map(|position| term(self, position))
            .collect::<Lowered<_>>()?;
        let sum = balanced(terms, |left, right| widening(Binary::Add, left, right));
        Ok(sum.unwrap_or_else(|| zero(specimen.map_or(Type::Int, |specimen| specimen.value_type))))
    }

    fn looped(
        &mut self,
        quantifier: Quantifier,
        name: &'a ast::Name,
        bounds: Bounds,
        body: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Expression> {
        let counter = self.new_local(&name.text, Domain::INT, name.span)?;
        let index = Meaning::value(self.model.read(counter, name.span), bounds.sort);
        // The values of a path are fixed in number, so none can stand in a loop.
        let parts = self.frame.parts.take();
        let term = self.binding(name, index, |this| this.term(quantifier, body));
        self.frame.parts = parts;
        let mut captures = Captures {
            counter,
            copies: HashMap::new(),
            pairs: Vec::new(),
        };
        let term = self.capturing(&term?, &mut captures)?;
        let value_type = term.value_type;
        let ends = [
            self.new_local("low", Domain::INT, span)?,
            self.new_local("high", Domain::INT, span)?,
        ];
        let depth = self.dimensions(&term).1 + 2;
        let body = self.loop_body(quantifier, counter, ends, term, span)?;
        let (originals, copies): (Vec<_>, Vec<_>) = captures.pairs.into_iter().unzip();
        let parameters = ends.into_iter().chain(copies).collect();
        let name = format!("quantifier#{}", self.model.functions.len());
        let function = self.add_function(
            Function {
                name,
                parameters,
                result: Some(value_type),
                body,
                span,
            },
            Signature::generated(depth),
        );
        let captured = originals
            .into_iter()
            .map(|original| self.model.read(original, span));
        let arguments = [bounds.low, bounds.high]
            .into_iter()
            .chain(captured)
            .collect();
        Ok(Expression::new(
            ExpressionKind::Call(function, arguments),
            value_type,
            span,
        ))
    }

    fn loop_body(
        &mut self,
        quantifier: Quantifier,
        counter: VariableId,
        ends: [VariableId; 2],
        term: Expression,
        span: Span,
    ) -> Lowered<Vec<Statement>> {
        let statement = |kind| Statement { kind, span };
        let returning = |value| statement(StatementKind::Return(Some(value)));
        let [low, high] = ends.map(|end| self.model.read(end, span));
        let repeat = |round| {
            statement(StatementKind::For {
                counter,
                low,
                high,
                body: vec![round],
            })
        };
        if let Quantifier::Junction(junction) = quantifier {
            let deciding = junction == Junction::Any;
            let decides = if deciding { term } else { term.negated() };
            let round = statement(StatementKind::If(
                decides,
                vec![returning(Expression::bool(deciding))],
                Vec::new(),
            ));
            return Ok(vec![repeat(round), returning(Expression::bool(!deciding))]);
        }
        let start = zero(term.value_type);
        let total = self.new_local("total", Scalar::from(start.clone()).sort.domain(), span)?;
        let added = widening(Binary::Add, self.model.read(total, span), term).at(span);
        Ok(vec![
            Statement::assign(total, start, span),
            repeat(Statement::assign(total, added, span)),
            returning(self.model.read(total, span)),
        ])
    }

    /// The expression over parameters instead of the locals around it, since a local belongs to one
    /// function.
    fn capturing(
        &mut self,
        expression: &Expression,
        captures: &mut Captures,
    ) -> Lowered<Expression> {
        let mut mapped =
            expression.try_map_operands(|operand| self.capturing(operand, captures))?;
        match (&mut mapped.kind, &expression.kind) {
            (ExpressionKind::Variable(variable), ExpressionKind::Variable(_)) => {
                *variable = self.captured(*variable, captures)?
            }
            (ExpressionKind::Element(array, _), ExpressionKind::Element(..))
                if self.is_local(self.model.arrays[*array].elements[0]) =>
            {
                let Array { name, elements } = self.model.arrays[*array].clone();
                self.spend(elements.len(), expression.span)?;
                let elements =
                    self.each(elements, |this, element| this.captured(element, captures))?;
                *array = self.model.arrays.push(Array { name, elements });
            }
            _ => {}
        }
        Ok(mapped)
    }

    fn captured(&mut self, variable: VariableId, captures: &mut Captures) -> Lowered<VariableId> {
        if !self.is_local(variable) || variable == captures.counter {
            return Ok(variable);
        }
        if let Some(copy) = captures.copies.get(&variable) {
            return Ok(*copy);
        }
        let Variable {
            name, domain, span, ..
        } = self.model.variables[variable].clone();
        let copy = self.new_local(&name, domain, span)?;
        captures.copies.insert(variable, copy);
        captures.pairs.push((variable, copy));
        Ok(copy)
    }

    pub(super) fn is_local(&self, variable: VariableId) -> bool {
        self.model.variables[variable].role == Role::Local
    }
}

/// The locals that a loop's body reads, each with the parameter that stands for it.
struct Captures {
    counter: VariableId,
    copies: HashMap<VariableId, VariableId>,
    /// The same, in an order that repeats.
    pairs: Vec<(VariableId, VariableId)>,
}

fn zero(value_type: Type) -> Expression {
    Expression::constant(Value::from_word(value_type, 0))
}
