//! How much a simulation may do. It is counted in steps, so that a run repeats.

use serde::{Deserialize, Serialize};

use super::{Progress, Task};
use crate::stats::{Estimator, Goal, Study};

/// About half a minute on two cores.
pub const DEFAULT_BUDGET: u64 = 2_000_000_000;
/// What starting a path is charged, in steps.
pub const PATH_COST: u64 = 10;

/// Counts the work done against the budget.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Meter {
    pub paths: u64,
    pub steps: u64,
    budget: u64,
    /// The user has asked for a goal, and not for a budget. The default one then ends only a run
    /// that might never reach that goal.
    is_lifted: bool,
}

impl Meter {
    pub fn new(task: Task) -> Self {
        let settings = task.settings;
        Self {
            paths: 0,
            steps: 0,
            budget: settings.budget.unwrap_or(DEFAULT_BUDGET),
            is_lifted: settings.budget.is_none() && settings.goal.is_some(),
        }
    }

    /// The steps that a search may take. It may never end, so a goal lifts its budget only so far.
    pub fn allowance(&self) -> u64 {
        self.budget * if self.is_lifted { 4 } else { 1 }
    }

    fn spent(&self) -> u64 {
        self.steps + PATH_COST * self.paths
    }

    #[inline]
    pub fn charge(&mut self, steps: u64) {
        self.paths += 1;
        self.steps += steps;
    }

    #[inline]
    pub fn is_exhausted(&mut self, may_never_end: impl FnOnce() -> bool) -> bool {
        if self.spent() < self.budget {
            return false;
        }
        if !self.is_lifted || may_never_end() {
            return true;
        }
        self.budget = self.budget.saturating_mul(2);
        false
    }

    pub fn progress<E: Estimator>(&self, study: &Study<E>) -> Progress {
        let of_goal = study.progress();
        let of_budget = match self.is_lifted && of_goal.is_some() {
            true => 0.0,
            false => self.spent() as f64 / self.budget as f64,
        };
        Progress {
            share: of_budget.max(of_goal.unwrap_or(0.0)).min(1.0),
            sampled: Some((self.paths, study.glance())),
        }
    }
}

/// No thread need start a path beyond this.
pub fn path_limit(goal: Goal) -> u64 {
    match goal {
        Goal::Paths(paths) => paths,
        _ => u64::MAX,
    }
}
