//! Queries: path formulas, path measures, and what is asked about them.
//!
//! No expression in a formula or a measure assigns to the state or draws.

use super::*;
use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Query {
    /// `#1`, `#2` and so on where the source gives none.
    pub name: String,
    pub question: Question,
    /// `by`: evaluated when the path ends.
    pub group: Option<Labelled>,
    /// `from`: runs after the model's initial statements.
    pub start: Vec<Statement>,
    pub settings: Vec<Setting>,
    pub span: Span,
}

impl Query {
    /// Asks for the complement of a probability, with the same verdict. Any other query stays.
    pub fn negated(&self) -> Self {
        let mut query = self.clone();
        let formula = match &mut query.question {
            Question::Value(Quantity::Probability(formula)) => formula,
            Question::Requirement(Requirement {
                quantity: Quantity::Probability(formula),
                comparison,
                threshold,
                ..
            }) => {
                (*comparison, *threshold) = (comparison.mirrored(), 1.0 - *threshold);
                formula
            }
            _ => return query,
        };
        *formula = match formula.clone() {
            Formula::Not(operand) => *operand,
            Formula::State(condition) => Formula::State(condition.negated()),
            whole => Formula::Not(Box::new(whole)),
        };
        query
    }

    /// Whether its formula is what ought to happen: it has a lower bound, or else is an `always`.
    pub fn is_hoped_for(&self) -> bool {
        match &self.question {
            Question::Value(Quantity::Probability(formula)) => matches!(formula, Formula::Not(_)),
            Question::Requirement(requirement) => {
                matches!(
                    requirement.comparison,
                    Comparison::Greater | Comparison::GreaterEqual
                )
            }
            _ => false,
        }
    }
}

/// An expression whose values are shown to the user.
#[derive(Clone, Debug)]
pub struct Labelled {
    /// Its source text.
    pub name: String,
    pub value: Expression,
    /// For [`Model::show`].
    pub domain: Domain,
}

/// One `key = value` of `with`. The front end does not know which keys exist.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    pub value: SettingValue,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SettingValue {
    /// As `--set` would give it: a number, a percentage, a word, or the contents of a string.
    Text(String),
    /// An expression over the state.
    Expression(Expression),
}

#[derive(Clone, Debug)]
pub enum Question {
    Value(Quantity),
    Requirement(Requirement),
    /// `Pr(f) >= Pr(g)`, with one of the four inequalities.
    Comparison(Formula, Comparison, Formula),
    Distribution(Measure),
    Simulation(Simulation),
}

/// Paths to look at.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// 1 for a path that passes the filter, and otherwise 0. A path ends when this is known, so its
    /// first part lasts as long as the path should. Its parts read all that the watches read.
    pub passes: Measure,
    pub is_filtered: bool,
    /// Reals, at least one.
    pub watches: Vec<Labelled>,
    /// The paths to run, and how many of those that pass to show. Both are positive.
    pub runs: u64,
    pub shown: u64,
}

impl Simulation {
    /// The time at which every path ends, if there is one.
    pub fn end(&self) -> Option<f64> {
        let window = self.passes.parts.first()?.1.window();
        (window.axis == Axis::Time && window.high.is_finite()).then_some(window.high)
    }
}

#[derive(Clone, Debug)]
pub enum Quantity {
    Probability(Formula),
    Mean(Measure),
    /// The level lies strictly between 0 and 1.
    Quantile(f64, Measure),
    /// Of a real.
    Steady(Expression),
}

#[derive(Clone, Debug)]
pub struct Requirement {
    pub quantity: Quantity,
    /// One of the four inequalities.
    pub comparison: Comparison,
    pub threshold: f64,
    pub span: Span,
}

/// `eventually f` is `true until f`, and `always f` is `!eventually !f`.
#[derive(Clone, Debug)]
pub enum Formula {
    /// As large as it can be: no boolean operator below has only `State` operands.
    State(Expression),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Next(Box<Formula>),
    Until {
        hold: Box<Formula>,
        window: Window,
        target: Box<Formula>,
    },
    /// As in CSL; only for Markov chains.
    Requirement(Box<Requirement>),
}

/// A closed range with `0 <= low <= high` and a finite `low`. Steps are whole numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub low: f64,
    pub high: f64,
    pub axis: Axis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Time,
    Steps,
}

impl Window {
    pub const UNBOUNDED: Window = Window {
        low: 0.0,
        high: f64::INFINITY,
        axis: Axis::Time,
    };

    pub fn point(at: f64, axis: Axis) -> Self {
        Self {
            low: at,
            high: at,
            axis,
        }
    }
}

/// Arithmetic over the values of one path.
#[derive(Clone, Debug)]
pub struct Measure {
    /// Each part's value is held by a real local.
    pub parts: Vec<(VariableId, PathValue)>,
    /// A real that reads those locals and nothing of the state.
    pub value: Expression,
}

/// The values measured are reals, the conditions bools. `average` is an integral, divided.
#[derive(Clone, Debug)]
pub enum PathValue {
    /// The window is a point. At a time: after the last edge of that instant. At a step: on
    /// entering the state.
    At(Window, Expression),
    Highest(Window, Expression),
    Lowest(Window, Expression),
    /// Over time, whatever the window's axis.
    Integral(Window, Expression),
    IntegralUntil {
        value: Expression,
        stop: Expression,
    },
    /// Up to and including the first instant from which `stop` holds.
    PeakUntil {
        is_highest: bool,
        value: Expression,
        stop: Expression,
    },
    Firings(Window, Vec<EdgeId>),
    /// The first time in the window from which the condition holds, or else the window's end.
    /// The axis is time.
    TimeTo(Window, Expression),
}

impl Formula {
    /// The state expressions, from left to right. Nested requirements are not entered.
    pub fn leaves(&self) -> Vec<&Expression> {
        match self {
            Formula::State(leaf) => vec![leaf],
            _ => self
                .operands()
                .into_iter()
                .flat_map(Formula::leaves)
                .collect(),
        }
    }

    pub fn operands(&self) -> Vec<&Formula> {
        match self {
            Formula::State(_) | Formula::Requirement(_) => vec![],
            Formula::Not(one) | Formula::Next(one) => vec![one],
            Formula::And(left, right) | Formula::Or(left, right) => vec![left, right],
            Formula::Until { hold, target, .. } => vec![hold, target],
        }
    }
}

impl PathValue {
    pub fn window(&self) -> Window {
        match *self {
            PathValue::At(window, _)
            | PathValue::Highest(window, _)
            | PathValue::Lowest(window, _)
            | PathValue::Integral(window, _)
            | PathValue::Firings(window, _)
            | PathValue::TimeTo(window, _) => window,
            PathValue::IntegralUntil { .. } | PathValue::PeakUntil { .. } => Window::UNBOUNDED,
        }
    }

    pub fn expressions(&self) -> Vec<&Expression> {
        match self {
            PathValue::At(_, one)
            | PathValue::Highest(_, one)
            | PathValue::Lowest(_, one)
            | PathValue::Integral(_, one)
            | PathValue::TimeTo(_, one) => vec![one],
            PathValue::IntegralUntil { value, stop } | PathValue::PeakUntil { value, stop, .. } => {
                vec![value, stop]
            }
            PathValue::Firings(..) => vec![],
        }
    }
}
