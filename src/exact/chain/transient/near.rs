//! Solves a large chain on the part that the focus is likely to visit.
//!
//! A dependable system seldom strays far from its good states. The part consists of the states with
//! the likeliest paths to them. A path that leaves it is stopped, and is worth somewhere in the
//! range of the state that it came to. So the result is bracketed by that with the least worths,
//! and that plus the expected width of the range on leaving. The part grows until the bracket meets
//! the demand, for as long as this costs a fraction of solving the whole.

use std::cell::Cell;
use std::collections::BinaryHeap;

use super::super::{Chain, Matrix};
use super::{
    Bounds, Demand, FREE_WORK, Halt, Horizon, Meter, Problem, Solution, StateId, cheapest,
    greatest, is_within, loosen, mean,
};

const FIRST_SIZE: usize = 64;
const GROWTH: usize = 2;
/// The share of the work on the whole that may be risked, and of the states that may be taken.
const SHARE: usize = 16;
/// A part of this size is worth trying even if it is much of the whole, since it can be squared.
const SQUARABLE_SIZE: usize = 600;
/// What may be risked on parts, however long the whole would take, apart from a number of sweeps.
const MOST_RISK: f64 = 5e9;
const MOST_SWEEPS: f64 = 2000.0;
/// A part that leaves less doubt than this share of the result is of use if the whole fails.
const USEFUL_DOUBT: f64 = 1e-3;
const OUTSIDE: StateId = StateId::MAX;

/// Bounds for the `states`, in their order.
pub struct Near {
    states: Vec<StateId>,
    found: Solution,
    /// Whether they meet the demand.
    pub is_enough: bool,
}

impl Near {
    pub fn narrow(self, solution: &mut Solution) {
        for (index, &state) in self.states.iter().enumerate() {
            solution.narrow(state as usize, self.found.at(index));
        }
        solution.narrow_curve(self.found.curve);
    }
}

/// Gives nothing if no part that is cheap enough tells anything.
pub fn solve(problem: &Problem, range: &Bounds, meter: &Meter) -> Option<Near> {
    let focus = problem.demand.focus?;
    let unsettled = (0..range.low.len()).filter(|&state| range.low[state] < range.high[state]);
    let count = unsettled.clone().count();
    let most_states = (count / SHARE).max(SQUARABLE_SIZE.min(count / GROWTH));
    let budget = (whole_work(problem, unsettled.clone()) / SHARE as f64)
        .min(MOST_RISK + MOST_SWEEPS * problem.size() as f64)
        .min(meter.remaining() as f64 / 2.0);
    let is_bounded = unsettled.clone().all(|state| range.high[state].is_finite());
    if most_states < FIRST_SIZE || budget < 4.0 * FREE_WORK || !is_bounded {
        return None;
    }
    // The parts may give up without the whole doing so.
    let passed_on = Cell::new(0);
    let pass_on = |spent: u64| meter.spend(spent - passed_on.replace(spent)).err();
    let trial = Meter::new(budget as u64, budget as u64, &pass_on);
    let found = grow(problem, focus, range, most_states, &trial);
    pass_on(trial.spent());
    found
}

/// Roughly, and without an early end.
fn whole_work(problem: &Problem, unsettled: impl Iterator<Item = usize>) -> f64 {
    let matrix = &problem.chain.matrix;
    let steps = match problem.horizon {
        Horizon::Time(time) => {
            let lasting = unsettled.filter(|&state| !problem.skips(state));
            time * greatest(lasting.map(|state| leaving(matrix, state)))
        }
        Horizon::Steps(steps) => steps as f64,
    };
    (steps + 60.0) * problem.size() as f64 / 2.0
}

fn leaving(matrix: &Matrix, state: usize) -> f64 {
    let others = matrix.row(state).filter(|entry| entry.0 != state);
    others.map(|entry| entry.1).sum()
}

fn grow(
    problem: &Problem,
    focus: &[(StateId, f64)],
    range: &Bounds,
    most_states: usize,
    meter: &Meter,
) -> Option<Near> {
    let mut search = Search {
        problem,
        range,
        frontier: (focus
            .iter()
            .map(|&(state, chance)| (chance.to_bits(), state)))
        .collect(),
        indices: vec![OUTSIDE; range.low.len()],
        states: Vec::new(),
    };
    let mut most_worth = mean(focus, range).1;
    let (mut size, mut best) = (FIRST_SIZE, None);
    while size <= most_states && !search.frontier.is_empty() && search.extend(size, meter).is_ok() {
        let part = search.part(focus);
        if let Some(found) = part.solve(problem, most_worth, meter) {
            let Demand {
                relative, absolute, ..
            } = problem.demand;
            let worth = mean(&part.focus, &found.bounds);
            let is_enough = is_within(worth, 0.99 * relative, absolute);
            most_worth = most_worth.min(worth.1);
            if is_enough || best.is_none() || meter.halt().is_none() {
                let states = search.states.clone();
                best = Some(Near {
                    states,
                    found,
                    is_enough,
                });
            }
            if is_enough {
                break;
            }
        }
        size *= GROWTH;
    }
    best
}

/// Dijkstra's search for the likeliest paths.
struct Search<'a> {
    problem: &'a Problem<'a>,
    range: &'a Bounds,
    /// The bits of a chance order as it does.
    frontier: BinaryHeap<(u64, StateId)>,
    /// By state: where it is in `states`.
    indices: Vec<StateId>,
    states: Vec<StateId>,
}

impl Search<'_> {
    fn is_new(&self, state: usize) -> bool {
        self.indices[state] == OUTSIDE && self.range.low[state] < self.range.high[state]
    }

    fn extend(&mut self, size: usize, meter: &Meter) -> Result<(), Halt> {
        let matrix = &self.problem.chain.matrix;
        while self.states.len() < size
            && let Some((chance, state)) = self.frontier.pop()
        {
            let state = state as usize;
            if !self.is_new(state) {
                continue;
            }
            meter.spend(80 * (matrix.targets(state).len() as u64 + 1))?;
            self.indices[state] = self.states.len() as StateId;
            self.states.push(state as StateId);
            // A slow state may well not be left in time.
            let total = match self.problem.horizon {
                Horizon::Time(time) if !self.problem.skips(state) => {
                    leaving(matrix, state).max(1.0 / time)
                }
                _ => leaving(matrix, state),
            };
            for (target, weight) in matrix.row(state) {
                if self.is_new(target) {
                    let chance = f64::from_bits(chance) * (weight / total);
                    self.frontier.push((chance.to_bits(), target as StateId));
                }
            }
        }
        Ok(())
    }

    /// The states found so far, and after them those outside that they or the focus lead to.
    fn part(&mut self, focus: &[(StateId, f64)]) -> Part {
        let (problem, inside) = (self.problem, self.states.len());
        let mut states = self.states.clone();
        let mut index = |state: usize| {
            if self.indices[state] == OUTSIDE {
                self.indices[state] = states.len() as StateId;
                states.push(state as StateId);
            }
            self.indices[state]
        };
        let focus = (focus
            .iter()
            .map(|&(state, chance)| (index(state as usize), chance)))
        .collect();
        let (mut matrix, mut row) = (Matrix::default(), Vec::new());
        for &state in &self.states {
            let entries = problem.chain.matrix.row(state as usize);
            row.extend(entries.map(|(target, weight)| (index(target), weight)));
            matrix.push_row(&mut row);
        }
        for &state in &states[inside..] {
            self.indices[state as usize] = OUTSIDE;
            matrix.push_row(&mut row);
        }
        let each =
            || (states.iter().enumerate()).map(|(index, &state)| (index < inside, state as usize));
        let Bounds { low, high } = self.range;
        Part {
            chain: Chain {
                matrix,
                is_vanishing: each()
                    .map(|(is_inside, state)| is_inside && problem.skips(state))
                    .collect(),
            },
            is_free: each().map(|(is_inside, _)| is_inside).collect(),
            least_values: each()
                .map(|(is_inside, state)| {
                    if is_inside {
                        problem.values[state]
                    } else {
                        low[state]
                    }
                })
                .collect(),
            widths: each()
                .map(
                    |(is_inside, state)| match !is_inside && low[state] < high[state] {
                        true => (high[state] - low[state]).next_up(),
                        false => 0.0,
                    },
                )
                .collect(),
            rewards: (problem.rewards)
                .map(|rewards| each().map(|(_, state)| rewards[state]).collect()),
            focus,
        }
    }
}

struct Part {
    chain: Chain,
    is_free: Vec<bool>,
    least_values: Vec<f64>,
    widths: Vec<f64>,
    rewards: Option<Vec<f64>>,
    focus: Vec<(StateId, f64)>,
}

impl Part {
    /// Gives nothing if too many paths leave, beside `most_worth`, a bound on the result.
    fn solve(&self, whole: &Problem, most_worth: f64, meter: &Meter) -> Option<Solution> {
        let Demand {
            relative, absolute, ..
        } = whole.demand;
        let solve = |values, rewards, relative, absolute| {
            let problem = Problem {
                chain: &self.chain,
                is_free: &self.is_free,
                values,
                rewards,
                demand: Demand {
                    focus: Some(&self.focus),
                    relative,
                    absolute,
                },
                ..*whole
            };
            let mut solution = problem.settle(meter);
            problem.refine(&mut solution, meter, cheapest);
            solution
        };
        let doubt = solve(&self.widths, None, 0.1, absolute / 8.0);
        let most_doubt = mean(&self.focus, &doubt.bounds).1;
        if most_doubt > absolute.max(relative.max(USEFUL_DOUBT) * most_worth) {
            return None;
        }
        let rewards = self.rewards.as_deref();
        let mut found = solve(&self.least_values, rewards, relative / 2.0, absolute / 2.0);
        let add = |high: &mut f64, doubt: f64| *high = loosen((0.0, *high + doubt), 0.0).1;
        for (high, &doubt) in found.bounds.high.iter_mut().zip(&doubt.bounds.high) {
            add(high, doubt);
        }
        for (point, doubt) in found.curve.iter_mut().zip(doubt.curve) {
            add(&mut point.1, doubt.1);
        }
        Some(found)
    }
}
