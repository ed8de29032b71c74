//! Analysis by stochastic state classes, for models in which any number of timers run at once.
//!
//! [`quest`] makes the query a value on states, and [`net`] finds the discrete states. [`period`]
//! follows the [`class`]es from one regeneration to the next, which gives the [`kernel`]. With a time
//! bound [`transient`] solves it, and without one [`embedded`]. [`effort`] repeats all that, with
//! more classes or more bits, until the bound is narrow enough, and [`assembly`] puts the answer together.

mod algebra;
mod assembly;
mod class;
mod effort;
mod embedded;
mod event;
mod explorer;
mod kernel;
mod measure;
mod net;
mod patience;
mod period;
mod quest;
mod renewal;
mod survey;
#[cfg(test)]
mod tests;
mod timetable;
mod transient;
mod units;

pub use effort::Limits;
pub use explorer::Allowance;

use self::assembly::Assembly;
use self::effort::Solver;
use self::net::{Delay, Net};
use self::quest::{Quest, Quests};
use super::ask::Translation;
use super::discrete::require_discrete;
use super::interest::Interest;
use super::reduce::{Reduced, reduce};
use super::space::Rules;
use super::{Meter, Obstacle, Report};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::*;
use crate::stats::{Interval, Point, Precision, Threshold};

/// A query whose part of the model has discrete states and expolynomial delays.
pub struct Analysis {
    quests: Quests,
    reduced: Reduced,
    span: Span,
}

/// Why a pass has no result.
enum Setback {
    Obstacle(Obstacle),
    /// A new time or rate has made the unit finer, so the pass must begin again.
    Rescaled,
    /// Rounding has taken too many of the bits.
    Imprecise,
    /// There are more classes than the pass may follow.
    TooLarge(Box<Diagnostic>),
    /// The renewal equations need more steps than it may take.
    TooLong(Box<Diagnostic>),
}

impl<Cause: Into<Obstacle>> From<Cause> for Setback {
    fn from(cause: Cause) -> Self {
        Setback::Obstacle(cause.into())
    }
}

/// What a pass has found.
struct Outcome {
    interval: Interval,
    /// How much of its width may be due to mass that was not explored.
    doubt: f64,
    curve: Vec<Point>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    roots: u64,
    classes: u64,
    successors: u64,
}

impl Analysis {
    pub fn new(source: &Model, query: &Query) -> Result<Self, Diagnostic> {
        let refuse = |reason| Diagnostic::error(query.span, reason);
        let Translation { model, ask, .. } = Translation::of(source, query)?;
        if model.is_discrete_time {
            return Err(refuse("state classes are for continuous time"));
        }
        let quests = Quests::of(&ask).map_err(refuse)?;
        let mut interest = Interest::of(&ask);
        let summed = interest.summed.drain(..);
        (interest.reads).extend(summed.map(|variable| model.read(variable, query.span)));
        let reduced = reduce(&model, &interest);
        require_discrete(&reduced, &interest)?;
        for edge in reduced.edges.iter().map(|&edge| &reduced.model.edges[edge]) {
            if let Timing::After(delay) = &edge.timing {
                Delay::of(&reduced.model, edge, delay)?;
            }
        }
        Ok(Self {
            quests,
            reduced,
            span: query.span,
        })
    }

    pub fn solve(
        &self,
        threshold: Option<Threshold>,
        precision: Precision,
        limits: Limits,
        meter: &Meter,
    ) -> Result<Report, Obstacle> {
        let (rules, mut delays) = (Rules::new(&self.reduced), Vec::new());
        for rule in &rules.timed {
            if let Timing::After(delay) = &rule.edge.timing {
                delays.push((rule, Delay::of(&self.reduced.model, rule.edge, delay)?));
            }
        }
        let solve = |quest: &Quest, aim| {
            let net = Net::new(self, quest, &rules, &delays, meter);
            Solver::new(net, limits, meter).solve(aim)
        };
        let assembly = Assembly {
            quests: &self.quests,
            span: self.span,
            precision,
            threshold,
            meter,
            solve: &solve,
        };
        assembly.report()
    }
}
