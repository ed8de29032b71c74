//! Turns a call into one expression, so that the comparisons inside it can be watched.

use std::cell::Cell;
use std::collections::BTreeMap;

use crate::ir::*;

/// The most nodes that an inlined call may have, and the most rounds that its loops may take.
const SIZE_LIMIT: usize = 20_000;
/// For one call.
pub const EFFORT: usize = 10_000_000;

/// The nodes that may yet be made on the way, and the rounds of all loops together.
pub type Effort = Cell<usize>;

/// `None` if a loop's length is not known beforehand, or the expression would be too large.
/// The function neither draws nor assigns to the state.
pub fn inline_call(
    model: &Model,
    function: FunctionId,
    arguments: &[Expression],
) -> Option<Expression> {
    Frame::after_call(model, function, arguments, &Effort::new(EFFORT))?.result
}

/// Like [`inline_call`], with a fault where the arguments fail a requirement of the function.
pub fn inline_checked_call(
    model: &Model,
    function: FunctionId,
    arguments: &[Expression],
    effort: &Effort,
) -> Option<Expression> {
    let Frame { locals, result, .. } = Frame::after_call(model, function, arguments, effort)?;
    let is_check = |local: VariableId| model.variables[local].as_check().is_some();
    let checks = locals.into_iter().filter(|(local, _)| is_check(*local));
    Some(checks.rev().fold(result?, |result, (check, value)| {
        let fault = ExpressionKind::Fail(FaultKind::OutOfRange(check));
        let fault = Expression::new(fault, result.value_type, model.variables[check].span);
        let is_met = Expression::compare(Comparison::Equal, value, Expression::int(1));
        Expression::conditional(is_met, result, fault)
    }))
}

/// The option at an index that is known to be in range, by halving.
pub fn select(index: &Expression, first: i64, options: &[Expression]) -> Expression {
    let (lower, upper) = options.split_at(options.len() / 2);
    if lower.is_empty() {
        return upper[0].clone();
    }
    let middle = first + lower.len() as i64;
    let is_lower = Expression::compare(Comparison::Less, index.clone(), Expression::int(middle));
    Expression::conditional(
        is_lower,
        select(index, first, lower),
        select(index, middle, upper),
    )
}

/// Like [`select`], with a fault for an index out of range.
pub fn select_checked(index: Expression, options: &[Expression]) -> Option<Expression> {
    let index = Expression::within(index, 0, options.len() as i64 - 1);
    (!options.is_empty()).then(|| select(&index, 0, options))
}

/// The locals of one call, each as an expression over the caller's state.
#[derive(Clone)]
struct Frame<'model> {
    model: &'model Model,
    locals: BTreeMap<VariableId, Expression>,
    has_returned: Expression,
    result: Option<Expression>,
    /// What is left, for this frame and all of its branches.
    effort: &'model Effort,
}

impl<'model> Frame<'model> {
    fn after_call(
        model: &'model Model,
        function: FunctionId,
        arguments: &[Expression],
        effort: &'model Effort,
    ) -> Option<Self> {
        let function = &model.functions[function];
        let parameters = function.parameters.iter().copied();
        let mut frame = Frame {
            model,
            locals: parameters.zip(arguments.iter().cloned()).collect(),
            has_returned: Expression::bool(false),
            result: None,
            effort,
        };
        frame.run(&function.body)?;
        Some(frame)
    }

    fn is_over(&self) -> bool {
        self.has_returned.as_constant() == Some(Value::Bool(true))
    }

    fn spend(&self, effort: usize) -> Option<()> {
        let left = self.effort.get().checked_sub(effort);
        self.effort.set(left.unwrap_or(0));
        left.map(drop)
    }

    fn run(&mut self, statements: &[Statement]) -> Option<()> {
        self.spend(1 + statements.len())?;
        statements.iter().try_for_each(|statement| {
            if self.is_over() {
                Some(())
            } else {
                self.run_one(statement)
            }
        })
    }

    fn run_one(&mut self, statement: &Statement) -> Option<()> {
        match &statement.kind {
            StatementKind::Assign(target, value) => {
                let variable = match target {
                    Target::Variable(variable) => *variable,
                    Target::Element(array, index) => {
                        let index = usize::try_from(self.constant(index)?.as_int()).ok()?;
                        *self.model.arrays[*array].elements.get(index)?
                    }
                };
                self.locals.insert(variable, self.value(value)?);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.branch(self.value(condition)?, then, otherwise)?
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                let rounds = self.constant(low)?.as_int()..=self.constant(high)?.as_int();
                for (round, index) in rounds.enumerate() {
                    self.locals.insert(*counter, Expression::int(index));
                    self.run(body).filter(|_| round < SIZE_LIMIT)?;
                }
            }
            StatementKind::While(condition, body) => {
                let mut rounds = 0..SIZE_LIMIT;
                while !self.is_over() && self.constant(condition)?.as_bool() {
                    rounds.next().and_then(|_| self.run(body))?;
                }
            }
            StatementKind::Return(value) => {
                let value = self.value(value.as_ref()?)?;
                self.result = Some(merged(&self.has_returned, self.result.take(), Some(value))?);
                self.has_returned = Expression::bool(true);
            }
            StatementKind::Call(..) => {}
        }
        Some(())
    }

    fn branch(
        &mut self,
        condition: Expression,
        then: &[Statement],
        otherwise: &[Statement],
    ) -> Option<()> {
        if let Some(value) = condition.as_constant() {
            return self.run(if value.as_bool() { then } else { otherwise });
        }
        let held = self.locals.values().chain(&self.result);
        self.spend(held.chain([&self.has_returned]).map(Expression::size).sum())?;
        let mut taken = self.clone();
        taken.run(then)?;
        self.run(otherwise)?;
        for (variable, value) in taken.locals {
            let value = merged(&condition, Some(value), self.locals.remove(&variable))?;
            self.locals.insert(variable, value);
        }
        if taken.result.is_some() {
            self.result = Some(merged(&condition, taken.result, self.result.take())?);
        }
        self.has_returned = merged(
            &condition,
            Some(taken.has_returned),
            Some(self.has_returned.clone()),
        )?;
        Some(())
    }

    fn constant(&self, expression: &Expression) -> Option<Value> {
        self.value(expression)?.as_constant()
    }

    fn value(&self, expression: &Expression) -> Option<Expression> {
        self.substitute(expression)
            .ok()
            .filter(|value| value.size() <= SIZE_LIMIT)
    }

    fn substitute(&self, expression: &Expression) -> Result<Expression, ()> {
        let read = |&variable: &VariableId| {
            self.locals
                .get(&variable)
                .cloned()
                .unwrap_or_else(|| self.model.read(variable, expression.span))
        };
        let mapped = expression.try_map_operands(|operand| self.substitute(operand))?;
        let fixed = |index: &Expression| usize::try_from(index.as_constant()?.as_int()).ok();
        let replaced = match (&expression.kind, &mapped.kind) {
            (ExpressionKind::Variable(variable), _) => Some(read(variable)),
            (ExpressionKind::Element(..), ExpressionKind::Element(array, index)) => {
                let elements = &self.model.arrays[*array].elements;
                match fixed(index).and_then(|index| elements.get(index)) {
                    Some(element) => Some(read(element)),
                    None if elements
                        .iter()
                        .any(|element| self.locals.contains_key(element)) =>
                    {
                        select_checked(
                            (**index).clone(),
                            &elements.iter().map(read).collect::<Vec<_>>(),
                        )
                    }
                    None => None,
                }
            }
            (ExpressionKind::Lookup(..), ExpressionKind::Lookup(table, index)) => {
                let value =
                    fixed(index).and_then(|index| self.model.tables[*table].values.get(index));
                value.map(|&value| Expression::constant(value))
            }
            _ => None,
        };
        self.spend(replaced.as_ref().map_or(1, Expression::size))
            .ok_or(())?;
        Ok(replaced.unwrap_or(mapped))
    }
}

/// A side without a value is one that is never read.
fn merged(
    condition: &Expression,
    then: Option<Expression>,
    otherwise: Option<Expression>,
) -> Option<Expression> {
    let value = match (then, otherwise) {
        (Some(then), Some(otherwise)) if then != otherwise => {
            Expression::conditional(condition.clone(), then, otherwise)
        }
        (then, otherwise) => then.or(otherwise)?,
    };
    (value.size() <= SIZE_LIMIT).then_some(value)
}
