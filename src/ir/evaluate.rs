//! The meaning of expressions and statements, for constants and for the reference interpreter.

use std::ops::ControlFlow;

use super::*;
use crate::diagnostic::Span;

/// Holds the variables and supplies what lies outside the expression language.
pub trait Evaluator<'model> {
    fn model(&self) -> &'model Model;
    fn load(&self, variable: VariableId) -> Value;
    /// The value has been checked against the variable's domain.
    fn store(&mut self, variable: VariableId, value: Value);
    /// The loop rounds taken so far, which [`LOOP_LIMIT`] bounds.
    fn rounds(&mut self) -> &mut u64;
    /// Evaluates `Time`, `Steps`, `Draw` and `Crossing`.
    fn external(&mut self, expression: &'model Expression) -> Result<Value, Fault>;

    /// Is told of each operation, for an evaluator that counts its work.
    fn tally(&mut self, _operation: &ExpressionKind) {}

    fn evaluate(&mut self, expression: &'model Expression) -> Result<Value, Fault> {
        use ExpressionKind::*;
        self.tally(&expression.kind);
        let located = |kind| Fault::new(kind, expression.span);
        match &expression.kind {
            Constant(value) => Ok(*value),
            Variable(variable) => Ok(self.load(*variable)),
            Element(array, index) => {
                let variable = self.choose(&self.model().arrays[*array].elements, index)?;
                Ok(self.load(variable))
            }
            Lookup(table, index) => self.choose(&self.model().tables[*table].values, index),
            Unary(operator, operand) => operator.apply(self.evaluate(operand)?).map_err(located),
            Binary(operator, left, right) => operator
                .apply(self.evaluate(left)?, self.evaluate(right)?)
                .map_err(located),
            Compare(comparison, left, right) => {
                let holds = comparison.apply(self.evaluate(left)?, self.evaluate(right)?);
                holds.map(Value::Bool).map_err(located)
            }
            All(operands) => self.finds(operands, false).map(|found| Value::Bool(!found)),
            Any(operands) => self.finds(operands, true).map(Value::Bool),
            Conditional(condition, then, otherwise) => {
                let chosen = if self.holds(condition)? {
                    then
                } else {
                    otherwise
                };
                self.evaluate(chosen)
            }
            Within { value, low, high } => self.index(value, *low, *high).map(Value::Int),
            Call(function, arguments) => self.call(*function, arguments, expression.span),
            Fail(kind) => Err(located(*kind)),
            Time | Steps | Draw(..) | Crossing(_) => self.external(expression),
        }
    }

    fn holds(&mut self, condition: &'model Expression) -> Result<bool, Fault> {
        self.evaluate(condition).map(Value::as_bool)
    }

    /// Runs the statements until they end or one returns.
    fn execute(&mut self, statements: &'model [Statement]) -> Result<Flowing, Fault> {
        for statement in statements {
            if let returned @ ControlFlow::Break(_) = self.execute_one(statement)? {
                return Ok(returned);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn execute_one(&mut self, statement: &'model Statement) -> Result<Flowing, Fault> {
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let variable = self.locate(target)?;
                let value = self.evaluate(value)?;
                self.assign(variable, value, statement.span)?;
            }
            StatementKind::If(condition, then, otherwise) => {
                let chosen = if self.holds(condition)? {
                    then
                } else {
                    otherwise
                };
                return self.execute(chosen);
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                for index in self.evaluate(low)?.as_int()..=self.evaluate(high)?.as_int() {
                    self.store(*counter, Value::Int(index));
                    if let returned @ ControlFlow::Break(_) = self.round(body, statement.span)? {
                        return Ok(returned);
                    }
                }
            }
            StatementKind::While(condition, body) => {
                while self.holds(condition)? {
                    if let returned @ ControlFlow::Break(_) = self.round(body, statement.span)? {
                        return Ok(returned);
                    }
                }
            }
            StatementKind::Return(value) => {
                let value = value.as_ref().map(|value| self.evaluate(value));
                return value.transpose().map(ControlFlow::Break);
            }
            StatementKind::Call(function, arguments) => {
                self.call(*function, arguments, statement.span)?;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn locate(&mut self, target: &'model Target) -> Result<VariableId, Fault> {
        match target {
            Target::Variable(variable) => Ok(*variable),
            Target::Element(array, index) => {
                self.choose(&self.model().arrays[*array].elements, index)
            }
        }
    }

    fn assign(&mut self, variable: VariableId, value: Value, span: Span) -> Result<(), Fault> {
        self.model().check_domain(variable, value, span)?;
        self.store(variable, value);
        Ok(())
    }

    fn round(&mut self, body: &'model [Statement], span: Span) -> Result<Flowing, Fault> {
        *self.rounds() += 1;
        if *self.rounds() > LOOP_LIMIT {
            return Err(Fault::new(FaultKind::EndlessLoop, span));
        }
        self.execute(body)
    }

    /// A function without a result gives false.
    fn call(
        &mut self,
        function: FunctionId,
        arguments: &'model [Expression],
        span: Span,
    ) -> Result<Value, Fault> {
        let function = &self.model().functions[function];
        let values = self.evaluate_all(arguments)?;
        for (&parameter, value) in function.parameters.iter().zip(values) {
            self.assign(parameter, value, span)?;
        }
        let returned = self.execute(&function.body)?.break_value().flatten();
        Ok(returned.unwrap_or(Value::Bool(false)))
    }

    fn evaluate_all(&mut self, expressions: &'model [Expression]) -> Result<Vec<Value>, Fault> {
        expressions
            .iter()
            .map(|expression| self.evaluate(expression))
            .collect()
    }

    /// Whether one of the operands has the wanted truth value.
    fn finds(&mut self, operands: &'model [Expression], wanted: bool) -> Result<bool, Fault> {
        for operand in operands {
            if self.holds(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn index(&mut self, index: &'model Expression, low: i64, high: i64) -> Result<i64, Fault> {
        let value = self.evaluate(index)?;
        if (low..=high).contains(&value.as_int()) {
            return Ok(value.as_int());
        }
        Err(Fault::new(FaultKind::BadIndex { low, high }, index.span).with_value(value))
    }

    fn choose<Item: Copy>(
        &mut self,
        items: &[Item],
        index: &'model Expression,
    ) -> Result<Item, Fault> {
        Ok(items[self.index(index, 0, items.len() as i64 - 1)? as usize])
    }
}

impl Model {
    pub fn check_domain(
        &self,
        variable: VariableId,
        value: Value,
        span: Span,
    ) -> Result<(), Fault> {
        let bounds = self.int_bounds(self.variables[variable].domain);
        if bounds.is_some_and(|(low, high)| !(low..=high).contains(&value.as_int())) {
            return Err(Fault::new(FaultKind::OutOfRange(variable), span).with_value(value));
        }
        Ok(())
    }
}

/// Whether statements ran to their end, or returned, and with what.
pub type Flowing = ControlFlow<Option<Value>>;
