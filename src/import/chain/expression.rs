//! From terms to typed expressions. Formulas and functions are expanded where they are used.

use super::state::State;
use super::*;
use crate::ir::{Access, Evaluator, Type};

const RECURSION_LIMIT: usize = 500;

impl Chain {
    pub fn expression(&mut self, term: &Term, frame: Frame) -> Lowered<Expression> {
        self.item(term, frame)?.into_scalar(term.span)
    }

    pub fn typed(&mut self, term: &Term, expected: Type, frame: Frame) -> Lowered<Expression> {
        operator::converted(self.expression(term, frame)?, expected)
    }

    pub fn typed_item(&mut self, term: &Term, declared: Declared, frame: Frame) -> Lowered<Item> {
        let item = self.item(term, frame)?;
        let (expected, found) = (declared.dimensions, item.shape().len());
        if found != expected {
            let message = format!("expected a value with {expected} dimensions, found {found}");
            return mistake(term.span, message);
        } else if item.declared().base == declared.base {
            return Ok(item);
        }
        self.map_cells(item, term.span, |_, cell| {
            operator::converted(cell, declared.base)
        })
    }

    pub fn constant(&mut self, term: &Term, expected: Type, frame: Frame) -> Lowered<Value> {
        let value = self.typed(term, expected, frame)?;
        self.evaluate(&value, None)
    }

    pub fn constant_item(&mut self, term: &Term, of: Declared, frame: Frame) -> Lowered<Item> {
        let item = self.typed_item(term, of, frame)?;
        self.map_cells(item, term.span, |chain, cell| {
            chain.evaluate(&cell, None).map(Expression::constant)
        })
    }

    fn map_cells(
        &mut self,
        item: Item,
        span: Span,
        map: impl Fn(&Self, Expression) -> Lowered<Expression>,
    ) -> Lowered<Item> {
        let shape = item.shape().to_vec();
        let cells = self.cells(item, span)?.into_iter();
        let cells = cells.map(|cell| map(self, cell)).collect::<Lowered<_>>()?;
        Ok(Item::new(&shape, cells))
    }

    /// Without a state, the expression must be constant.
    pub(super) fn evaluate(&self, value: &Expression, state: Option<&[Value]>) -> Lowered<Value> {
        if let (None, Some(&variable)) = (state, Access::of(&self.model, value).reads.first()) {
            let name = &self.model.variables[variable].name;
            let message = format!("expected a constant, but this depends on the variable `{name}`");
            return mistake(value.span, message);
        }
        let outcome = State::new(&self.model, state.unwrap_or_default()).evaluate(value);
        outcome.or_else(|fault| mistake(fault.span, fault.message(&self.model)))
    }

    pub fn item(&mut self, term: &Term, frame: Frame) -> Lowered<Item> {
        let span = term.span;
        let item = self.descend(span, |chain| match &term.kind {
            Kind::Literal(value) => Ok(Item::Scalar(Expression::constant(*value))),
            Kind::Name(name) => chain.named(name, span, frame),
            Kind::Label(name) => chain.label(name, span),
            Kind::Apply(operator, operands) => chain.apply(*operator, operands, span, frame),
            Kind::Call(name, arguments) => chain.call(name, arguments, span, frame),
            Kind::Comprehension {
                index,
                length,
                element,
            } => chain.comprehension(index, length, element, frame),
            Kind::Temporal(..) => unsupported(span, "path formulas in this position"),
            Kind::Ask(_) => unsupported(span, "probabilities and rewards in this position"),
            Kind::Filter { .. } => unsupported(span, "filters inside a property"),
            Kind::Unsupported(what) => unsupported(span, what),
        });
        item.map(|item| item.at(span))
    }

    fn apply(
        &mut self,
        operator: Operator,
        operands: &[Term],
        span: Span,
        frame: Frame,
    ) -> Lowered<Item> {
        match (operator, operands) {
            (Operator::Conditional, [condition, then, otherwise]) => {
                let condition = self.typed(condition, Type::Bool, frame)?;
                // This is what ends a recursion.
                if let (Some(value), [_, ..]) = (condition.as_constant(), frame.bindings) {
                    return self.item(if value.as_bool() { then } else { otherwise }, frame);
                }
                let (then, otherwise) = (self.item(then, frame)?, self.item(otherwise, frame)?);
                self.choose(condition, then, otherwise, span)
            }
            (Operator::Array, rows) => {
                let rows = rows.iter().map(|row| self.item(row, frame));
                let rows = rows.collect::<Lowered<_>>()?;
                self.array(rows, span)
            }
            (Operator::Index, [array, index]) => {
                let (array, index) = (
                    self.item(array, frame)?,
                    self.typed(index, Type::Int, frame)?,
                );
                self.element(array, index, span)
            }
            _ => {
                let operands = operands.iter().map(|one| self.expression(one, frame));
                let operands = operands.collect::<Lowered<_>>()?;
                self.operate(operator, operands, span).map(Item::Scalar)
            }
        }
    }

    fn call(&mut self, name: &Name, arguments: &[Term], span: Span, frame: Frame) -> Lowered<Item> {
        let (function, home) = self.function(name, frame)?;
        let (parameters, result, body) = match function {
            Function::BuiltIn(operator) => return self.apply(operator, arguments, span, frame),
            Function::Defined {
                parameters,
                result,
                body,
            } => (parameters, result, body),
        };
        if parameters.len() != arguments.len() {
            return operator::miscounted(parameters.len(), arguments.len(), span);
        }
        let mut bindings = Vec::new();
        for ((name, declared), argument) in parameters.iter().zip(arguments) {
            bindings.push((name.clone(), self.typed_item(argument, *declared, frame)?));
        }
        let bindings = &bindings;
        let open = self.open_calls.entry(body.span).or_default();
        if *open == RECURSION_LIMIT {
            let message = format!(
                "`{}` calls itself more than {RECURSION_LIMIT} deep",
                name.text
            );
            let note = "calls are expanded, so a recursion must end by constants";
            return Err(Diagnostic::error(span, message).with_note(note).into());
        }
        *open += 1;
        let item = self.typed_item(&body, result, Frame { bindings, ..home });
        self.open_calls
            .entry(body.span)
            .and_modify(|open| *open -= 1);
        item
    }

    fn comprehension(
        &mut self,
        index: &str,
        length: &Term,
        element: &Term,
        frame: Frame,
    ) -> Lowered<Item> {
        let mut bindings = frame.bindings.to_vec();
        let mut rows = Vec::new();
        for position in 0..self.constant(length, Type::Int, frame)?.as_int() {
            bindings.truncate(frame.bindings.len());
            bindings.push((index.into(), Item::Scalar(Expression::int(position))));
            let bindings = &bindings;
            rows.push(self.item(element, Frame { bindings, ..frame })?);
        }
        self.array(rows, length.span)
    }
}
