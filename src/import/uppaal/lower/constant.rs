//! Values that are computed before any run.

use super::*;

struct Computation<'model> {
    model: &'model Model,
    locals: HashMap<VariableId, Value>,
    rounds: u64,
    /// Whether the code has drawn, or used a variable that is not its own. The result is then void.
    is_open: std::cell::Cell<bool>,
}

impl<'model> Evaluator<'model> for Computation<'model> {
    fn model(&self) -> &'model Model {
        self.model
    }

    fn load(&self, variable: VariableId) -> Value {
        self.locals.get(&variable).copied().unwrap_or_else(|| {
            self.is_open.set(true);
            Value::from_word(self.model.variables[variable].domain.value_type(), 0)
        })
    }

    fn store(&mut self, variable: VariableId, value: Value) {
        *self.is_open.get_mut() |= self.model.variables[variable].role != Role::Local;
        self.locals.insert(variable, value);
    }

    fn rounds(&mut self) -> &mut u64 {
        &mut self.rounds
    }

    fn external(&mut self, draw: &'model Expression) -> Result<Value, Fault> {
        self.is_open.set(true);
        Ok(Value::from_word(draw.value_type, 0))
    }

    /// Each call counts as a round: without any loop, there can be exponentially many.
    fn evaluate_all(&mut self, arguments: &'model [Expression]) -> Result<Vec<Value>, Fault> {
        let _ = self.round(&[], Span::NONE)?;
        arguments
            .iter()
            .map(|argument| self.evaluate(argument))
            .collect()
    }
}

impl Lowerer {
    /// The values that the expressions have once the statements have run.
    pub(super) fn computed_after(
        &mut self,
        statements: &[Statement],
        values: &[Expression],
        span: Span,
    ) -> Lowered<Vec<Value>> {
        let first_round = LOOP_LIMIT - limits::ROUNDS;
        let mut computation = Computation {
            model: &self.model,
            locals: HashMap::new(),
            rounds: first_round + self.rounds,
            is_open: Default::default(),
        };
        let result = computation.execute(statements).and_then(|_| {
            values
                .iter()
                .map(|value| computation.evaluate(value))
                .collect()
        });
        self.rounds = computation.rounds - first_round;
        match result {
            _ if computation.is_open.get() => fail(
                span,
                "expected a constant, but this is known only during a run",
            ),
            Ok(values) => Ok(values),
            Err(Fault {
                kind: FaultKind::EndlessLoop,
                ..
            }) => fail(span, "this constant takes too long to compute"),
            Err(fault) => fail(fault.span, fault.message(&self.model)),
        }
    }

    fn constant(&mut self, expression: &ast::Expression, wanted: Type) -> Lowered<Value> {
        let (statements, value) = self.apart(|this| this.typed(expression, wanted))?;
        Ok(self.computed_after(&statements, &[value], expression.span)?[0])
    }

    pub(super) fn constant_int(&mut self, expression: &ast::Expression) -> Lowered<i64> {
        self.constant(expression, Type::Int).map(Value::as_int)
    }

    pub(super) fn constant_real(&mut self, expression: &ast::Expression) -> Lowered<f64> {
        self.constant(expression, Type::Real).map(Value::as_real)
    }

    /// A call with constant arguments as its result, where that is the same in every state.
    pub(super) fn folded(&mut self, call: Expression) -> Expression {
        let is_closed = call
            .operands()
            .iter()
            .all(|argument| argument.as_constant().is_some());
        if !is_closed || self.purities.of(&self.model, &call) != Purity::default() {
            return call;
        }
        let values = self.computed_after(&[], std::slice::from_ref(&call), call.span);
        values
            .map(|values| Expression::constant(values[0]).at(call.span))
            .unwrap_or(call)
    }
}
