//! One initial state, from which distances take their scale.

use crate::ir::*;
use crate::random::{Stream, StreamKey};
use crate::runtime::draw::draw;

pub struct Initial<'a> {
    model: &'a Model,
    words: Vec<u64>,
}

impl<'a> Initial<'a> {
    /// Draws come from a fixed stream. A fault is left for the paths to report.
    pub fn new(model: &'a Model, start: &[Statement]) -> Self {
        let mut initial = Self {
            model,
            words: vec![0; model.variables.len()],
        };
        let mut machine = initial.machine();
        _ = (machine.execute(&model.initial)).and_then(|_| machine.execute(start));
        initial
    }

    pub fn of(&self, variable: VariableId) -> Value {
        let value_type = self.model.variables[variable].domain.value_type();
        Value::from_word(value_type, self.words[variable.index()])
    }

    pub fn value(&mut self, expression: &Expression) -> Option<f64> {
        let value = self.machine().evaluate(expression).ok()?.as_real();
        value.is_finite().then_some(value)
    }

    /// Whether the condition would hold if the variable alone had another value.
    pub fn holds_with(&mut self, condition: &Expression, variable: VariableId, word: i64) -> bool {
        let own = std::mem::replace(&mut self.words[variable.index()], word as u64);
        let holds = self.value(condition) == Some(1.0);
        self.words[variable.index()] = own;
        holds
    }

    fn machine(&mut self) -> Machine<'_> {
        Machine {
            model: self.model,
            words: &mut self.words,
            stream: Stream::new(StreamKey::new(0, "", 0), 0),
            rounds: 0,
        }
    }
}

struct Machine<'a> {
    model: &'a Model,
    words: &'a mut [u64],
    stream: Stream,
    rounds: u64,
}

impl<'a> Evaluator<'a> for Machine<'a> {
    fn model(&self) -> &'a Model {
        self.model
    }

    fn load(&self, variable: VariableId) -> Value {
        let value_type = self.model.variables[variable].domain.value_type();
        Value::from_word(value_type, self.words[variable.index()])
    }

    fn store(&mut self, variable: VariableId, value: Value) {
        self.words[variable.index()] = value.to_word();
    }

    fn rounds(&mut self) -> &mut u64 {
        &mut self.rounds
    }

    fn external(&mut self, expression: &'a Expression) -> Result<Value, Fault> {
        let ExpressionKind::Draw(distribution, parameters) = &expression.kind else {
            return Ok(Value::from_word(expression.value_type, 0));
        };
        let parameters = self.evaluate_all(parameters)?;
        let fault = Fault::new(FaultKind::BadParameter(*distribution), expression.span);
        draw(self.model, *distribution, &parameters, &mut self.stream).ok_or(fault)
    }
}
