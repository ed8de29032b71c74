//! Picks a method for a query and runs it.

mod answer;
mod budget;
mod caveats;
pub mod checkpoint;
mod classes;
mod comparison;
mod contest;
mod drive;
mod entropy;
mod exact;
mod measure;
mod method;
mod numerical;
mod probability;
mod rare;
mod settings;
mod simulation;
mod split;
mod steady;
mod survey;
mod svm;
mod tester;
mod witness;

use std::time::Instant;

pub use answer::{Answer, Group, Prediction, Size, Spread, Stopped, Subject};
pub use method::Method;
pub use settings::Settings;
pub use simulation::Trace;
pub use witness::{Miss, Origin, Search, Witness};

use serde::{Deserialize, Serialize};

use self::numerical::Attempt;
use crate::diagnostic::Diagnostic;
use crate::ir::{Model, Quantity, Query, Question};
use crate::sample::batch::Control;
use crate::sample::{Experiment, Observed, Sampler, StreamKey};
use crate::stats::{Goal, Interval, Precision, Threshold};

/// What a run needs besides its settings. Only the seed has a bearing on the answer.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub seed: u64,
    pub control: Control<'a>,
    pub progress: &'a dyn Fn(Progress),
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// A guess at the share of the work that is done.
    pub share: f64,
    /// The paths so far and their interval, for a method that has any.
    pub sampled: Option<(u64, Interval)>,
}

impl Progress {
    /// It shows only that the work goes on.
    const UNKNOWN: Self = Self {
        share: 0.0,
        sampled: None,
    };
}

/// Which probability of a comparison. Every other query has only the left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operand {
    #[default]
    Left,
    Right,
}

#[derive(Debug)]
pub enum Problem {
    /// The query cannot be run as it was asked.
    Refused(Box<Diagnostic>),
    /// The model failed, on this path if it was simulated.
    Failed {
        diagnostic: Box<Diagnostic>,
        replay: Option<(u64, Operand)>,
    },
}

impl From<Diagnostic> for Problem {
    fn from(diagnostic: Diagnostic) -> Self {
        Problem::Refused(Box::new(diagnostic))
    }
}

/// A query with its settings.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub model: &'a Model,
    pub query: &'a Query,
    pub settings: &'a Settings,
}

impl<'a> Task<'a> {
    pub fn solve(self, context: Context) -> Result<Answer, Problem> {
        let start = Instant::now();
        let mut answer = match self.settings.method {
            Method::Auto => self.choose(context),
            Method::Exact => exact::solve(self, context),
            Method::Classes => classes::solve(self, context),
            Method::Ce => rare::solve(self, context, entropy::solve),
            Method::Split => rare::solve(self, context, split::solve),
            Method::Svm => svm::solve(self, context),
            _ => self.simulate(context),
        }?;
        answer
            .notes
            .extend(self.settings.remarks_on_unused(answer.method));
        answer.seconds = start.elapsed().as_secs_f64();
        Ok(answer)
    }

    fn choose(self, context: Context) -> Result<Answer, Problem> {
        let is_counted = matches!(self.settings.goal, Some(Goal::Paths(_)));
        if is_counted || matches!(self.query.question, Question::Simulation(_)) {
            return self.simulate(context);
        }
        if context.control.partners.is_follower() {
            // It would not have been called if an exact method had answered.
            return self.choose_simulation(context);
        }
        let attempt = match exact::attempt(self, context)? {
            unfit @ Attempt::Unfit(_) => classes::attempt(self, context).unwrap_or(unfit),
            attempt => attempt,
        };
        let reason = match attempt {
            Attempt::Answered(answer) => return Ok(*answer),
            Attempt::Unfit(reason) | Attempt::Abandoned(reason) => reason,
        };
        let mut answer = self.choose_simulation(context)?;
        (answer.notes).insert(0, format!("`auto` simulates because {reason}"));
        Ok(answer)
    }

    fn choose_simulation(self, context: Context) -> Result<Answer, Problem> {
        contest::attempt(self, context)?.map_or_else(|| self.simulate(context), Ok)
    }

    fn simulate(self, context: Context) -> Result<Answer, Problem> {
        match &self.query.question {
            Question::Comparison(..) => comparison::compare(self, context),
            Question::Distribution(measure) => measure::distribution(self, context, measure),
            Question::Simulation(paths) => simulation::simulate(self, context, paths),
            Question::Value(quantity) => self.quantity(context, quantity),
            Question::Requirement(requirement) => self.quantity(context, &requirement.quantity),
        }
    }

    fn quantity(self, context: Context, quantity: &Quantity) -> Result<Answer, Problem> {
        match quantity {
            Quantity::Probability(formula) => probability::estimate(self, context, formula),
            Quantity::Mean(measure) => measure::mean(self, context, measure),
            Quantity::Quantile(level, measure) => measure::quantile(self, context, *level, measure),
            Quantity::Steady(value) => steady::estimate(self, context, value),
        }
    }

    /// What the paths of this query watch. `simulate` replays them from it.
    pub fn experiment(self, operand: Operand) -> Experiment<'a> {
        let of_quantity = |quantity: &'a Quantity| match quantity {
            Quantity::Probability(formula) => Observed::Formula(formula),
            Quantity::Mean(measure) | Quantity::Quantile(_, measure) => Observed::Measure(measure),
            Quantity::Steady(value) => Observed::Integral(value),
        };
        let observed = match (&self.query.question, operand) {
            (Question::Value(quantity), _) => of_quantity(quantity),
            (Question::Requirement(requirement), _) => of_quantity(&requirement.quantity),
            (Question::Comparison(formula, ..), Operand::Left)
            | (Question::Comparison(.., formula), Operand::Right) => Observed::Formula(formula),
            (Question::Distribution(measure), _) => Observed::Measure(measure),
            (Question::Simulation(simulation), _) => Observed::Measure(&simulation.passes),
        };
        Experiment {
            model: self.model,
            observed,
            start: &self.query.start,
            group: self.query.group.as_ref().map(|group| &group.value),
            limits: self.settings.limits,
        }
    }

    pub fn key(self, seed: u64, operand: Operand) -> StreamKey {
        StreamKey::new(seed, &self.query.name, operand as u64)
    }

    pub fn sampler(self, operand: Operand) -> Result<Sampler, Diagnostic> {
        Sampler::new(&self.experiment(operand))
    }

    /// A comparison is a requirement on the difference of its sides.
    fn threshold(self) -> Option<Threshold> {
        let (comparison, value) = match &self.query.question {
            Question::Requirement(requirement) => (requirement.comparison, requirement.threshold),
            Question::Comparison(_, comparison, _) => (*comparison, 0.0),
            Question::Value(_) | Question::Distribution(_) | Question::Simulation(_) => {
                return None;
            }
        };
        Some(crate::exact::threshold(comparison, value))
    }

    /// What the user has asked for, or else a verdict, or else the method's usual precision.
    fn goal(self, usual: Precision) -> Goal {
        let unless_asked = (self.threshold()).map_or(Goal::Precision(usual), |_| Goal::Verdict);
        self.settings.goal.unwrap_or(unless_asked)
    }

    /// Says why the chosen method cannot answer, and names one that can.
    fn refuse_method(self, reason: &str, instead: Method) -> Diagnostic {
        let method = self.settings.method.name();
        Diagnostic::error(self.query.span, format!("`{method}` {reason}"))
            .with_hint(format!("use `--method {}`", instead.name()))
    }

    fn require_monte_carlo(self) -> Result<(), Diagnostic> {
        match self.settings.method {
            Method::Auto | Method::Mc => Ok(()),
            _ => Err(self.refuse_method("is only for probabilities", Method::Mc)),
        }
    }

    fn refuse_groups(self, reason: &str) -> Result<(), Diagnostic> {
        match &self.query.group {
            Some(group) => {
                Err(Diagnostic::error(group.value.span, reason).with_hint("remove `by`"))
            }
            None => Ok(()),
        }
    }
}

/// With the seed 1, on one thread.
#[cfg(test)]
pub fn solve_with(
    model: &Model,
    query: &Query,
    overrides: &[(&str, &str)],
) -> Result<Answer, Problem> {
    let overrides = Vec::from_iter(
        overrides
            .iter()
            .map(|&(key, value)| (key.into(), value.into())),
    );
    let settings = &Settings::new(Some(query), &overrides)?;
    Task {
        model,
        query,
        settings,
    }
    .solve(Context {
        seed: 1,
        control: Control {
            threads: 1,
            interrupt: &false.into(),
            deadline: None,
            partners: Default::default(),
        },
        progress: &|_| {},
    })
}
