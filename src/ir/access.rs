//! What expressions and statements read and write, through every function that they call.

use std::collections::BTreeSet;

use super::*;

/// Locals are left out. An element chosen at run time counts as its whole array.
#[derive(Clone, Debug, Default)]
pub struct Access {
    pub reads: BTreeSet<VariableId>,
    pub writes: BTreeSet<VariableId>,
    pub reads_time: bool,
    pub reads_steps: bool,
    /// The crossings met. What they read is the plan's to add.
    pub crossings: Vec<CrossingId>,
    entered: BTreeSet<FunctionId>,
}

impl Access {
    pub fn of(model: &Model, expression: &Expression) -> Self {
        let mut access = Self::default();
        access.add_expression(model, expression);
        access
    }

    pub fn add_expression(&mut self, model: &Model, expression: &Expression) {
        match expression.kind {
            ExpressionKind::Variable(variable) => self.reads.extend(state(model, &[variable])),
            ExpressionKind::Element(array, _) => self
                .reads
                .extend(state(model, &model.arrays[array].elements)),
            ExpressionKind::Time => self.reads_time = true,
            ExpressionKind::Steps => self.reads_steps = true,
            ExpressionKind::Call(function, _) => self.add_function(model, function),
            ExpressionKind::Crossing(crossing) => self.crossings.push(crossing),
            _ => {}
        }
        for operand in expression.operands() {
            self.add_expression(model, operand);
        }
    }

    pub fn add_statements(&mut self, model: &Model, statements: &[Statement]) {
        for statement in statements {
            match statement.kind {
                StatementKind::Assign(Target::Variable(variable), _) => {
                    self.writes.extend(state(model, &[variable]))
                }
                StatementKind::Assign(Target::Element(array, _), _) => self
                    .writes
                    .extend(state(model, &model.arrays[array].elements)),
                StatementKind::Call(function, _) => self.add_function(model, function),
                _ => {}
            }
            let (expressions, blocks) = statement.parts();
            expressions
                .into_iter()
                .for_each(|part| self.add_expression(model, part));
            blocks
                .into_iter()
                .for_each(|block| self.add_statements(model, block));
        }
    }

    pub fn add_edge(&mut self, model: &Model, edge: &Edge) {
        let outputs = edge.outcomes.iter().flat_map(|outcome| &outcome.outputs);
        let places = edge.inputs.iter().chain(outputs).map(|arc| arc.place);
        let location = edge
            .source
            .and(model.automata[edge.automaton].location_variable);
        for variable in places.chain(location) {
            self.reads.insert(variable);
            self.writes.insert(variable);
        }
        edge.expressions()
            .for_each(|expression| self.add_expression(model, expression));
        for outcome in &edge.outcomes {
            self.add_statements(model, &outcome.effect);
        }
    }

    fn add_function(&mut self, model: &Model, function: FunctionId) {
        if self.entered.insert(function) {
            self.add_statements(model, &model.functions[function].body);
        }
    }
}

fn state<'a>(model: &'a Model, variables: &'a [VariableId]) -> impl Iterator<Item = VariableId> {
    variables
        .iter()
        .copied()
        .filter(|&variable| model.variables[variable].role != Role::Local)
}

impl Edge {
    /// Every expression outside the effects.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let timing = match &self.timing {
            Timing::Rate(value) | Timing::After(value) => Some(value),
            Timing::On(channel) => Some(&channel.offset),
            Timing::Immediate | Timing::Lazy => None,
        };
        let of_outcomes = self.outcomes.iter().flat_map(|outcome| {
            outcome
                .emit
                .iter()
                .map(|channel| &channel.offset)
                .chain([&outcome.weight])
        });
        [&self.guard, &self.weight]
            .into_iter()
            .chain(timing)
            .chain(of_outcomes)
    }
}
