//! The ways in which a model can fail while it runs.

use super::*;
use crate::diagnostic::Span;

/// The most rounds that loops may take between two steps of a path.
pub const LOOP_LIMIT: u64 = 100_000_000;

/// How far from 1 the probabilities of an edge may add up. Files round them.
pub const PROBABILITY_SLACK: f64 = 1e-5;

/// The largest rate or weight. No model has enough of them for their sum to overflow.
pub const AMOUNT_LIMIT: f64 = 1e300;

/// The most variables that a message lists.
const SHOWN_VARIABLES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub span: Span,
    /// The value at fault, for the kinds that have one.
    pub value: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultKind {
    OutOfRange(VariableId),
    BadIndex {
        low: i64,
        high: i64,
    },
    Overflow,
    DivisionByZero,
    NotANumber,
    NegativeExponent,
    BadParameter(Distribution),
    /// Negative or above [`AMOUNT_LIMIT`], like `BadWeight`.
    BadRate,
    BadWeight,
    NegativeDelay,
    ZeroWeights,
    /// In discrete time.
    NotADistribution,
    EndlessLoop,
    TimeLock(AutomatonId, LocationId),
    /// A lazy edge is enabled where neither an invariant nor a rate says how long to wait.
    UnboundedLazy(AutomatonId, LocationId),
    Zeno,
    TwoDrivers(VariableId),
    /// The solver cannot follow a flow, or it has left the finite numbers.
    Diverges,
    /// A nested formula needs a short window and a long past at once.
    WindowsFarApart,
}

impl Fault {
    pub fn new(kind: FaultKind, span: Span) -> Self {
        Self {
            kind,
            span,
            value: None,
        }
    }

    pub fn with_value(self, value: Value) -> Self {
        Self {
            value: Some(value),
            ..self
        }
    }

    pub fn message(&self, model: &Model) -> String {
        let value = self
            .value
            .map_or(String::new(), |value| format!(" {value}"));
        let place = |automaton: AutomatonId, location: LocationId| {
            let automaton = &model.automata[automaton];
            format!(
                "`{}.{}`",
                automaton.name, automaton.locations[location].name
            )
        };
        match self.kind {
            FaultKind::OutOfRange(variable) => {
                let variable = &model.variables[variable];
                if let Some((function, condition)) = variable.as_check() {
                    return format!("bad argument: `{function}` needs `{condition}`");
                } else if let Some(complaint) = variable.as_complaint() {
                    return complaint.into();
                }
                let range = match model.int_bounds(variable.domain) {
                    Some((low, high)) if high < i64::MAX => format!("{low}..{high}"),
                    Some((low, _)) => format!("from {low} up"),
                    None => String::new(),
                };
                format!(
                    "the value{value} is outside the range of `{}`, {range}",
                    variable.name
                )
            }
            FaultKind::BadIndex { low, high } => {
                format!("the index{value} is outside the range {low}..{high}")
            }
            FaultKind::Overflow => "overflow: the result does not fit a 64-bit int".into(),
            FaultKind::DivisionByZero => "division by zero".into(),
            FaultKind::NotANumber => "the result is not a number (NaN)".into(),
            FaultKind::NegativeExponent => "an int is raised to a negative power".into(),
            FaultKind::BadParameter(distribution) => {
                let (call, needs) = distribution.signature();
                format!("bad parameter: `{call}` needs {needs}")
            }
            FaultKind::BadRate => format!("the rate{value} is {}", self.defect()),
            FaultKind::BadWeight => format!("the weight{value} is {}", self.defect()),
            FaultKind::NegativeDelay => format!("the delay{value} is negative"),
            FaultKind::ZeroWeights => "every weight in this choice is zero".into(),
            FaultKind::NotADistribution => "these probabilities do not add up to 1".into(),
            FaultKind::EndlessLoop => format!(
                "this loop does not end: loops and calls ran {LOOP_LIMIT} rounds in one step"
            ),
            FaultKind::TimeLock(automaton, location) => format!(
                "time-lock: the invariant of {} runs out and no edge can fire",
                place(automaton, location)
            ),
            FaultKind::UnboundedLazy(automaton, location) => format!(
                "a lazy edge is enabled in {}, which has no rate and whose invariant sets no bound",
                place(automaton, location)
            ),
            FaultKind::Zeno => {
                "Zeno behaviour: steps follow each other but time does not pass".into()
            }
            FaultKind::TwoDrivers(variable) => {
                format!(
                    "two automata drive `{}` at once",
                    model.variables[variable].name
                )
            }
            FaultKind::Diverges => "this flow diverges: the solver cannot follow it".into(),
            FaultKind::WindowsFarApart => "the resolution of time runs out: this formula must \
                look back over 100,000,000 times its shortest window"
                .into(),
        }
    }

    /// The variables of the automaton at fault, or else of the last to move, come first, so that a
    /// long list does not cut them off.
    pub fn describe_state(
        &self,
        model: &Model,
        mut variables: Vec<VariableId>,
        mover: Option<AutomatonId>,
        value_of: impl Fn(VariableId) -> Value,
    ) -> String {
        let culprit = match self.kind {
            FaultKind::TimeLock(automaton, _) | FaultKind::UnboundedLazy(automaton, _) => {
                Some(automaton)
            }
            _ => mover,
        };
        if variables.len() > SHOWN_VARIABLES {
            let owner = |variable: VariableId| model.variables[variable].owner;
            variables
                .sort_by_key(|&variable| (owner(variable) != culprit, owner(variable).is_some()));
        }
        let show = |&variable: &VariableId| {
            let value = model.show_variable(variable, value_of(variable));
            format!("{} = {value}", model.variables[variable].name)
        };
        let mut parts: Vec<String> = variables.iter().take(SHOWN_VARIABLES).map(show).collect();
        if variables.len() > parts.len() {
            parts.push(format!("and {} more", variables.len() - parts.len()));
        }
        format!("in the state {}", parts.join(", "))
    }

    fn defect(&self) -> String {
        match self.value.map(Value::as_real) {
            Some(f64::INFINITY) => "infinite".into(),
            Some(value) if value > 0.0 => format!("above the limit of {AMOUNT_LIMIT:e}"),
            _ => "negative".into(),
        }
    }
}
