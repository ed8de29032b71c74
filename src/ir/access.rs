//! What expressions and statements read and write, through every function that they call.

use std::collections::BTreeSet;

use super::*;

/// An element chosen at run time counts as its whole array.
#[derive(Clone, Debug, Default)]
pub struct Access {
    /// Of the state, like `writes`.
    pub reads: BTreeSet<VariableId>,
    pub writes: BTreeSet<VariableId>,
    /// Those read or written outside the functions called.
    pub locals: BTreeSet<VariableId>,
    pub reads_time: bool,
    pub reads_steps: bool,
    /// The crossings met. What they read is the plan's to add.
    pub crossings: Vec<CrossingId>,
    entered: BTreeSet<FunctionId>,
    /// Those of the state that have been added, each with whether it is written.
    arrays: BTreeSet<(ArrayId, bool)>,
}

impl Access {
    pub fn of(model: &Model, expression: &Expression) -> Self {
        let mut access = Self::default();
        access.add_expression(model, expression);
        access
    }

    pub fn add_expression(&mut self, model: &Model, expression: &Expression) {
        match expression.kind {
            ExpressionKind::Variable(variable) => self.add_variables(model, &[variable], false),
            ExpressionKind::Element(array, _) => self.add_array(model, array, false),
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
            match &statement.kind {
                StatementKind::Assign(target, _) => self.add_target(model, target),
                StatementKind::Call(function, _) => self.add_function(model, *function),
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

    fn add_target(&mut self, model: &Model, target: &Target) {
        match target {
            Target::Variable(variable) => self.add_variables(model, &[*variable], true),
            Target::Element(array, _) => self.add_array(model, *array, true),
        }
    }

    fn add_array(&mut self, model: &Model, array: ArrayId, is_written: bool) {
        let elements = &model.arrays[array].elements;
        // The locals are forgotten after each call, so they must be added every time.
        if are_local(model, elements) || self.arrays.insert((array, is_written)) {
            self.add_variables(model, elements, is_written);
        }
    }

    fn add_variables(&mut self, model: &Model, variables: &[VariableId], are_written: bool) {
        match (are_local(model, variables), are_written) {
            (true, _) => self.locals.extend(variables),
            (false, true) => self.writes.extend(variables),
            (false, false) => self.reads.extend(variables),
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
            for update in &outcome.updates {
                self.add_target(model, &update.target);
                self.add_expression(model, &update.value);
                if let Target::Element(_, index) = &update.target {
                    self.add_expression(model, index);
                }
            }
            self.add_statements(model, &outcome.effect);
        }
    }

    fn add_function(&mut self, model: &Model, function: FunctionId) {
        if self.entered.insert(function) {
            let locals = std::mem::take(&mut self.locals);
            self.add_statements(model, &model.functions[function].body);
            self.locals = locals;
        }
    }
}

fn are_local(model: &Model, variables: &[VariableId]) -> bool {
    (variables.first()).is_some_and(|&first| model.variables[first].role == Role::Local)
}

impl Edge {
    /// Every expression outside the updates and effects.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let timing = match &self.timing {
            Timing::Rate(value) | Timing::After(value) | Timing::Joint(value) => Some(value),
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
