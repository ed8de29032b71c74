//! Shows the importance function how far a timeout has run.
//!
//! A watchdog trips once its timer has not been restarted for long enough. The timer's age is in
//! no variable, so four lost messages in a row would look like none, to the levels and to the tilt.

use super::hazard::{add_hidden, on_entry};
use crate::ir::*;
use crate::rare::importance;

/// The ways to a formula's target, and the model on which they can be scored.
pub struct Timed {
    /// It has the same paths as its source, and notes when each timeout began.
    pub model: Model,
    pub ways: Vec<Expression>,
}

/// `None` if no timeout is on a way to the target.
pub fn with_timeouts(source: &Model, start: &[Statement], formula: &Formula) -> Option<Timed> {
    let (mut model, mut guards) = (source.clone(), Vec::new());
    for (id, edge) in &source.edges {
        if let Some((location, delay)) = timeout(source, edge) {
            guards.push((id, add_age(&mut model, id, location), delay));
        }
    }
    if guards.is_empty() {
        return None;
    }
    // Only the importance function reads these guards, so rounding cannot move an event.
    let mut guarded = model.clone();
    for (id, age, delay) in guards {
        guarded.edges[id].guard =
            Expression::compare(Comparison::GreaterEqual, age, Expression::real(delay));
    }
    let ways = importance::derive(&guarded, start, formula).ways;
    let is_added = |read: &VariableId| read.index() >= source.variables.len();
    let reads_age = |way| Access::of(&model, way).reads.iter().any(is_added);
    let is_of_use = ways.iter().any(reads_age);
    is_of_use.then_some(Timed { model, ways })
}

/// The location that the edge leaves after a fixed delay, if a loop can restart that delay.
fn timeout(model: &Model, edge: &Edge) -> Option<(LocationId, f64)> {
    let (Timing::After(delay), Some(location), Some(Value::Bool(true))) =
        (&edge.timing, edge.source, edge.guard.as_constant())
    else {
        return None;
    };
    let delay = delay.as_constant()?.as_real();
    let restarts = |other: &Edge| {
        other.automaton == edge.automaton
            && other.source.is_none_or(|source| source == location)
            && (other.outcomes.iter()).any(|outcome| outcome.target == Some(location))
    };
    let is_timeout = delay.is_normal() && !restarts(edge) && model.edges.values().any(restarts);
    is_timeout.then_some((location, delay))
}

/// For how long the edge's automaton has been in the location, or 0 if it is elsewhere.
fn add_age(model: &mut Model, id: EdgeId, location: LocationId) -> Expression {
    let (automaton, span) = (model.edges[id].automaton, model.edges[id].span);
    let entered = add_hidden(model, id, "start", Domain::Real);
    let restart = [Statement::assign(entered, Expression::time(), span)];
    on_entry(model, automaton, location, &restart);
    let age = Expression::binary(
        Binary::Subtract,
        Expression::time(),
        model.read(entered, span),
    );
    Expression::conditional(model.is_at(automaton, location), age, Expression::real(0.0))
}
