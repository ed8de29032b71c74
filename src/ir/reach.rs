//! The limit on how much of a model its edges reach.
//!
//! An element chosen at run time stands for its whole array, and a call for all the code behind it.
//! Every engine follows these from each edge anew, so its work grows with their product, which the
//! limits of the front ends do not bound.

use std::collections::BTreeSet;

use super::*;
use crate::diagnostic::{Diagnostic, Span};

const MOST_REACHED: usize = 50_000_000;

/// What some code names directly.
#[derive(Default)]
struct Mentions {
    operations: usize,
    arrays: BTreeSet<ArrayId>,
    functions: BTreeSet<FunctionId>,
}

struct Tally<'a> {
    model: &'a Model,
    bodies: PrimaryMap<FunctionId, Mentions>,
    reached: usize,
}

/// The model has been verified.
pub fn check_reach(model: &Model) -> Result<(), Diagnostic> {
    let bodies = (model.functions.values()).map(|function| Mentions::of(&function.body));
    let mut tally = Tally {
        model,
        bodies: bodies.collect(),
        reached: 0,
    };
    for statement in model.initial.chunks(1) {
        tally.add(&Mentions::of(statement), statement[0].span)?;
    }
    for edge in model.edges.values() {
        tally.reached += channels(edge);
        tally.add(&Mentions::of_edge(edge), edge.span)?;
    }
    for flow in &model.flows {
        let parts = flow.noise.iter().chain([&flow.drift]);
        tally.add(&Mentions::among(parts), flow.span)?;
    }
    for location in (model.automata.values()).flat_map(|automaton| automaton.locations.values()) {
        let parts = location.invariant.iter().chain(&location.lazy_rate);
        tally.add(&Mentions::among(parts), location.span)?;
    }
    Ok(())
}

fn channels(edge: &Edge) -> usize {
    let heard = match &edge.timing {
        Timing::On(choice) => Some(choice),
        _ => None,
    };
    let emitted = edge.outcomes.iter().flat_map(|outcome| &outcome.emit);
    (emitted.chain(heard).map(|choice| choice.count as usize)).sum()
}

impl Tally<'_> {
    fn add(&mut self, start: &Mentions, span: Span) -> Result<(), Diagnostic> {
        let (mut arrays, mut called) = (start.arrays.clone(), start.functions.clone());
        let mut pending = Vec::from_iter(called.iter().copied());
        while let Some(function) = pending.pop() {
            let body = &self.bodies[function];
            self.reached += body.operations;
            arrays.extend(&body.arrays);
            pending.extend(body.functions.iter().filter(|&&next| called.insert(next)));
        }
        let length = |array: ArrayId| self.model.arrays[array].elements.len();
        self.reached += arrays.into_iter().map(length).sum::<usize>();
        if self.reached <= MOST_REACHED {
            return Ok(());
        }
        let message = format!(
            "the model is too large: its edges reach more than {MOST_REACHED} elements and operations"
        );
        Err(Diagnostic::error(span, message)
            .with_note("each edge counts all of an array that it indexes at run time")
            .with_note("and all of the functions that it calls"))
    }
}

impl Mentions {
    fn of(statements: &[Statement]) -> Self {
        let mut mentions = Self::default();
        mentions.add_statements(statements);
        mentions
    }

    fn among<'a>(expressions: impl Iterator<Item = &'a Expression>) -> Self {
        let mut mentions = Self::default();
        expressions.for_each(|expression| mentions.add(expression));
        mentions
    }

    fn of_edge(edge: &Edge) -> Self {
        let mut mentions = Self::among(edge.expressions());
        for outcome in &edge.outcomes {
            mentions.add_statements(&outcome.effect);
            for update in &outcome.updates {
                mentions.add(&update.value);
                if let Target::Element(array, index) = &update.target {
                    mentions.arrays.insert(*array);
                    mentions.add(index);
                }
            }
        }
        mentions
    }

    fn add_statements(&mut self, statements: &[Statement]) {
        for statement in every_statement(statements) {
            self.operations += 1;
            match statement.kind {
                StatementKind::Assign(Target::Element(array, _), _) => self.arrays.extend([array]),
                StatementKind::Call(function, _) => self.functions.extend([function]),
                _ => {}
            }
            (statement.parts().0.into_iter()).for_each(|part| self.add(part));
        }
    }

    fn add(&mut self, expression: &Expression) {
        self.operations += 1;
        match expression.kind {
            ExpressionKind::Element(array, _) => self.arrays.extend([array]),
            ExpressionKind::Call(function, _) => self.functions.extend([function]),
            _ => {}
        }
        (expression.operands().into_iter()).for_each(|operand| self.add(operand));
    }
}
