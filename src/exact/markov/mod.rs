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

use super::ask::{Ask, Translation};
use super::discrete::require_discrete;
use super::interest::Interest;
use super::reduce::{Reduced, reduce};
use super::space::Rules;
use super::{Meter, Obstacle, Report};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{self, *};
use crate::stats::{Precision, Threshold};

/// A query whose part of the model is a Markov chain, of a size not yet known.
pub struct Analysis {
    ask: Ask,
    interest: Interest,
    reduced: Reduced,
    is_nested: bool,
    span: Span,
}

impl Analysis {
    pub fn new(source: &Model, query: &Query) -> Result<Self, Diagnostic> {
        let Translation {
            model,
            ask,
            is_nested,
        } = Translation::of(source, query)?;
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
            span: query.span,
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
