//! Each route is held to formulas, and to sums over spanning forests. Nothing here is statistical.

mod formulas;
mod generated;
mod graph_cases;

use super::super::{Matrix, StateId};
use super::*;

type Plan = &'static [Attempt];

const ELIMINATION: Plan = &[Attempt::FullElimination];
const ITERATION: Plan = &[Attempt::LeanIteration];
const AGGREGATION: Plan = &[Attempt::Aggregation];
const PATIENT_ITERATION: Plan = &[Attempt::PatientIteration];
const PLANS: [Plan; 5] = [
    USUAL_PLAN,
    ELIMINATION,
    ITERATION,
    AGGREGATION,
    PATIENT_ITERATION,
];

const USUAL: f64 = 5e-7;
const FINE: f64 = 1e-12;

/// What a reference that is computed with `f64` may be off by.
const REFERENCE_ERROR: f64 = 1e-13;

fn chain(states: usize, mut row: impl FnMut(usize) -> Vec<(usize, f64)>) -> Chain {
    let mut matrix = Matrix::default();
    for state in 0..states {
        let entries = row(state)
            .into_iter()
            .map(|(target, weight)| (target as StateId, weight));
        matrix.push_row(&mut entries.collect());
    }
    Chain {
        matrix,
        is_vanishing: vec![false; states],
    }
}

fn by_state<T>(chain: &Chain, of: impl FnMut(usize) -> T) -> Vec<T> {
    (0..chain.states()).map(of).collect()
}

fn demand(relative: f64) -> Demand<'static> {
    Demand {
        focus: None,
        relative,
        absolute: 1e-300,
    }
}

enum Question {
    /// `None` marks a free state.
    Until {
        values: Vec<Option<Range>>,
        rewards: Option<Vec<f64>>,
    },
    LongRun(Vec<f64>),
}

impl Question {
    fn value(chain: &Chain, value: impl Fn(usize) -> Option<f64>) -> Self {
        Self::Until {
            values: by_state(chain, |state| value(state).map(Range::exact)),
            rewards: None,
        }
    }

    fn time_until(chain: &Chain, stops: impl Fn(usize) -> bool) -> Self {
        Self::Until {
            values: by_state(chain, |state| stops(state).then_some(Range::ZERO)),
            rewards: Some(vec![1.0; chain.states()]),
        }
    }

    fn share(chain: &Chain, holds: impl Fn(usize) -> bool) -> Self {
        Self::LongRun(by_state(chain, |state| f64::from(holds(state))))
    }

    fn ask(&self, chain: &Chain, plan: Plan, demand: Demand, meter: &Meter) -> Vec<Range> {
        let bounds = match self {
            Self::LongRun(rewards) => Sweep::long_run(chain, rewards, plan, demand, meter),
            Self::Until { values, rewards } => {
                let given = |state: usize| values[state].unwrap_or(Range::exact(77.0));
                let worth = Worth {
                    is_free: &by_state(chain, |state| values[state].is_none()),
                    values: Bounds {
                        low: by_state(chain, |state| given(state).low),
                        high: by_state(chain, |state| given(state).high),
                    },
                    rewards: rewards.as_deref(),
                };
                Sweep::until_stopped(chain, worth, plan, demand, meter)
            }
        };
        by_state(chain, |state| {
            Range::new(bounds.low[state], bounds.high[state])
        })
    }

    fn answer(&self, chain: &Chain, plan: Plan, relative: f64) -> Vec<Range> {
        self.ask(chain, plan, demand(relative), &Meter::limited(u64::MAX))
    }

    /// Holds each plan to the truth, where there is one, at both the usual and a fine precision.
    #[track_caller]
    fn check(&self, chain: &Chain, plans: &[Plan], truth: impl Fn(usize) -> Option<f64>) {
        for (plan, relative) in plans.iter().flat_map(|&plan| [(plan, USUAL), (plan, FINE)]) {
            for (state, &found) in self.answer(chain, plan, relative).iter().enumerate() {
                let truth = truth(state);
                assert!(
                    truth.is_none_or(|truth| holds(found, truth)) && is_within(found, relative),
                    "{plan:?} at {relative:e} gives {found:?} in state {state}, for {truth:?}"
                );
            }
        }
    }
}

fn holds(found: Range, truth: f64) -> bool {
    found.low <= truth * (1.0 + REFERENCE_ERROR)
        && truth * (1.0 - REFERENCE_ERROR) <= found.high
        && (truth == 0.0) == (found.high == 0.0)
}

fn is_within(found: Range, relative: f64) -> bool {
    found.low == found.high || (found.high - found.low) / 2.0 <= (relative * found.low).max(1e-300)
}
