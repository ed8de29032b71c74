//! What a query found.

use super::{Method, Trace};
use crate::ir::Value;
use crate::stats::{Finding, Threshold};

#[derive(Clone, Debug)]
pub struct Answer {
    pub subject: Subject,
    pub threshold: Option<Threshold>,
    /// Never `Auto`.
    pub method: Method,
    pub confidence: f64,
    pub overall: Finding,
    /// In the order of their keys.
    pub groups: Vec<Group>,
    /// Of a simulation: the names of the values in each row of its traces.
    pub watches: Vec<String>,
    pub traces: Vec<Trace>,
    pub samples: u64,
    pub steps: u64,
    pub seconds: f64,
    pub stopped: Option<Stopped>,
    /// What the reader must know besides, in the style of a diagnostic's notes.
    pub notes: Vec<String>,
}

/// What the estimate and the interval are of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Probability,
    /// The left probability of a comparison, less the right.
    Difference,
    Mean,
    Quantile(f64),
    /// The median, with the distribution function as the curve.
    Distribution,
    Steady,
    /// Of nothing: the traces are the whole answer.
    Paths,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub key: Value,
    /// The key as the modeller would write it.
    pub label: String,
    pub finding: Finding,
}

/// Why a run ended before its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    Budget,
    TimeLimit,
    Interrupt,
    /// Too many paths reached it.
    StepLimit,
}

impl Answer {
    fn findings(&self) -> impl Iterator<Item = &Finding> {
        let groups = self.groups.iter().map(|group| &group.finding);
        std::iter::once(&self.overall).chain(groups)
    }

    /// Overall, or in any group.
    pub fn is_violated(&self) -> bool {
        self.findings().any(|found| found.verdict == Some(false))
    }

    pub fn is_complete(&self) -> bool {
        let is_answered = |found: &Finding| match self.threshold {
            Some(_) => found.verdict.is_some(),
            None => found.estimate.is_some() || self.subject == Subject::Paths,
        };
        self.stopped.is_none() && self.findings().all(is_answered)
    }
}
