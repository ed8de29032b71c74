//! Builds the Markov chain behind a query, and checks the query on it.

mod census;
mod check;
mod enclosure;
mod explore;
mod path;
mod reward;
#[cfg(test)]
mod tests;
mod witness;

pub use explore::Limits;

use super::ask::{Ask, Translator};
use super::discrete::require_discrete;
use super::interest::Interest;
use super::reduce::{Reduced, reduce};
use super::space::Rules;
use super::{Meter, Obstacle};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{self, *};
use crate::stats::{Interval, Point, Precision, Threshold};

/// A query whose part of the model is a Markov chain, of a size not yet known.
pub struct Analysis {
    ask: Ask,
    interest: Interest,
    reduced: Reduced,
    is_nested: bool,
    span: Span,
}

pub struct Report {
    pub interval: Interval,
    pub verdict: Option<bool>,
    pub curve: Vec<Point>,
    pub states: u64,
    pub transitions: u64,
    /// Whether a nested requirement was too close to call in some state.
    pub has_doubt: bool,
}

impl Analysis {
    pub fn new(source: &Model, query: &Query) -> Result<Self, Diagnostic> {
        if let Some(group) = &query.group {
            return Err(Diagnostic::error(
                group.value.span,
                "groups have no exact method",
            ));
        }
        let mut model = source.clone();
        model.initial.extend_from_slice(&query.start);
        let span = query.span;
        let mut translator = Translator {
            model: &mut model,
            span,
            is_nested: false,
        };
        let ask = translate(&mut translator, &query.question)?;
        let is_nested = translator.is_nested;
        let interest = Interest::of(&ask);
        let mut reduced = reduce(&model, &interest);
        for &id in &reduced.edges {
            make_memoryless(&mut reduced.model.edges[id])?;
        }
        require_discrete(&reduced, &interest)?;
        Ok(Self {
            ask,
            interest,
            reduced,
            is_nested,
            span,
        })
    }

    /// Whether a requirement stands inside the formula, which simulation cannot decide.
    pub fn is_nested(&self) -> bool {
        self.is_nested
    }

    pub fn solve(
        &self,
        threshold: Option<Threshold>,
        precision: Precision,
        limits: Limits,
        meter: &Meter,
    ) -> Result<Report, Obstacle> {
        let rules = Rules::new(&self.reduced);
        let space = explore::explore(self, &rules, limits, meter)?;
        check::Checker::new(self, &rules, &space, meter).conclude(threshold, precision)
    }
}

fn translate(translator: &mut Translator, question: &Question) -> Result<Ask, Diagnostic> {
    let span = translator.span;
    let refuse = |message| Err(Diagnostic::error(span, message));
    match question {
        Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
            translator.quantity(quantity)
        }
        Question::Comparison(left, _, right) => {
            let left = (1.0, Ask::Chance(translator.event(left)?));
            let right = (-1.0, Ask::Chance(translator.event(right)?));
            Ok(Ask::Sum(0.0, vec![left, right]))
        }
        Question::Distribution(_) => refuse("distributions have no exact method"),
        Question::Simulation(_) => refuse("the query asks for paths"),
    }
}

/// Rewrites a delay that is a rate, or no delay, in disguise.
fn make_memoryless(edge: &mut Edge) -> Result<(), Diagnostic> {
    let Timing::After(delay) = &edge.timing else {
        return Ok(());
    };
    let refuse =
        |reason| Diagnostic::error(delay.span, format!("the delay of `{}` {reason}", edge.name));
    let rate = match &delay.kind {
        ExpressionKind::Draw(ir::Distribution::Exponential, parameters) => &parameters[0],
        ExpressionKind::Constant(Value::Real(f64::INFINITY)) => &Expression::real(0.0),
        ExpressionKind::Constant(Value::Real(0.0)) => &Expression::real(f64::INFINITY),
        _ => return Err(refuse("is not exponential")),
    };
    edge.timing = match rate.as_constant() {
        Some(Value::Real(f64::INFINITY)) => Timing::Immediate,
        Some(_) => Timing::Rate(rate.clone()),
        None => {
            return Err(refuse("keeps the rate that it had when it was drawn")
                .with_hint("write `rate r` for a rate that follows the state"));
        }
    };
    Ok(())
}
