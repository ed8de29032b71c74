//! What a query found.

use serde::{Deserialize, Serialize};

use super::{Method, Task, Trace};
use crate::halt::Halt;
use crate::ir::Value;
use crate::rare::entropy::Round;
use crate::stats::{Finding, Guarantee, Interval, Moments, Threshold};

#[derive(Clone, Debug, Serialize, Deserialize)]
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
    pub size: Option<Size>,
    pub spread: Option<Spread>,
    /// The rounds in which `ce` learnt.
    pub learning: Vec<Round>,
    pub prediction: Option<Prediction>,
    pub seconds: f64,
    pub stopped: Option<Stopped>,
    /// What the reader must know besides, in the style of a diagnostic's notes.
    pub notes: Vec<String>,
}

/// Of the chain that an exact method built.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Size {
    pub states: u64,
    pub transitions: u64,
}

/// Of the independent values that a rare-event method averaged: weighted paths, or repetitions.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Spread {
    /// The standard error of their mean, as a share of it.
    pub relative_error: f64,
    pub skewness: f64,
    /// The square of their sum over the sum of their squares.
    pub effective_samples: f64,
}

impl Spread {
    /// The values differ, and their mean is positive.
    pub fn of(values: &Moments) -> Self {
        let count = values.count as f64;
        Self {
            relative_error: values.standard_error() / values.mean,
            skewness: values.skewness(),
            effective_samples: count / (1.0 + values.squares / count / (values.mean * values.mean)),
        }
    }
}

/// What `svm` made of its predictor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Prediction {
    /// The paths that ran to the end.
    pub full_samples: u64,
    /// The share of the hits that were predicted safe, as the audit estimates it.
    pub miss_rate: Option<f64>,
    /// Of the last predictor, if there was any.
    pub split_time: Option<f64>,
    pub audit: Option<f64>,
}

/// What the estimate and the interval are of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Group {
    pub key: Value,
    /// The key as the modeller would write it.
    pub label: String,
    pub finding: Finding,
}

/// Why a run ended before its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stopped {
    Budget,
    TimeLimit,
    Interrupt,
    /// Too many paths reached it.
    StepLimit,
    /// An exact method cannot narrow its bounds any further.
    Accuracy,
}

impl From<Halt> for Stopped {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Budget => Stopped::Budget,
            Halt::TimeLimit => Stopped::TimeLimit,
            Halt::Interrupt => Stopped::Interrupt,
        }
    }
}

impl Stopped {
    pub fn name(self) -> &'static str {
        match self {
            Stopped::Budget => "budget",
            Stopped::TimeLimit => "time-limit",
            Stopped::Interrupt => "interrupt",
            Stopped::StepLimit => "step-limit",
            Stopped::Accuracy => "accuracy",
        }
    }
}

impl Answer {
    /// With nothing besides the overall finding.
    pub(super) fn new(task: Task, subject: Subject, method: Method, overall: Finding) -> Self {
        Self {
            subject,
            threshold: task.threshold(),
            method,
            confidence: match overall.guarantee {
                Guarantee::Numerical => 1.0,
                _ => task.settings.confidence(),
            },
            samples: overall.paths,
            overall,
            groups: Vec::new(),
            watches: Vec::new(),
            traces: Vec::new(),
            steps: 0,
            size: None,
            spread: None,
            learning: Vec::new(),
            prediction: None,
            seconds: 0.0,
            stopped: None,
            notes: Vec::new(),
        }
    }

    fn findings(&self) -> impl Iterator<Item = &Finding> {
        let groups = self.groups.iter().map(|group| &group.finding);
        std::iter::once(&self.overall).chain(groups)
    }

    /// An interval without a guarantee decides nothing. The range of all possible values may, and
    /// so does the one value of a model in which nothing is random.
    pub(super) fn withhold_verdicts(&mut self, range: Interval, is_certain: impl FnOnce() -> bool) {
        let is_unfounded =
            |found: &Finding| found.guarantee == Guarantee::None && found.verdict.is_some();
        if !self.findings().any(is_unfounded) || is_certain() {
            return;
        }
        let groups = self.groups.iter_mut().map(|group| &mut group.finding);
        for found in groups
            .chain([&mut self.overall])
            .filter(|it| is_unfounded(it))
        {
            found.verdict = self.threshold.and_then(|threshold| threshold.judge(range));
        }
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
