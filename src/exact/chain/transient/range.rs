//! Bounds from the least and the greatest value that each state can reach.

use super::{Bounds, Horizon, Problem, greatest, loosen};

/// Holds at the horizon and at every earlier one, except that in continuous time an infinite value
/// counts as soon as it can be reached. Equal bounds are exact.
pub fn of(problem: &Problem) -> Bounds {
    let chain = problem.chain;
    let mut range = Bounds::exact(problem.values.to_vec());
    let mut can_earn = vec![false; chain.states()];
    for state in (0..chain.states()).filter(|&state| problem.skips(state)) {
        (range.low[state], range.high[state]) = (f64::INFINITY, 0.0);
    }
    for component in chain.components(problem.is_free).iter() {
        let (mut low, mut high, mut earns) = (f64::INFINITY, 0.0, false);
        for member in component {
            earns |= problem.reward(*member as usize) > 0.0;
            let targets = chain.matrix.targets(*member as usize);
            for &state in std::iter::once(member).chain(targets) {
                let state = state as usize;
                if range.low[state] < low {
                    low = range.low[state];
                }
                if range.high[state] > high {
                    high = range.high[state];
                }
                earns |= can_earn[state];
            }
        }
        if high == f64::INFINITY && matches!(problem.horizon, Horizon::Time(_)) {
            low = high;
        }
        for &state in component {
            let state = state as usize;
            (range.low[state], range.high[state], can_earn[state]) = (low, high, earns);
        }
    }
    if problem.rewards.is_some() {
        let most = most_earned(problem);
        for (high, _) in range.high.iter_mut().zip(can_earn).filter(|pair| pair.1) {
            *high = (*high + most).next_up();
        }
    }
    range
}

fn most_earned(problem: &Problem) -> f64 {
    let earning = (0..problem.chain.states())
        .filter(|&state| problem.is_free[state] && problem.reward(state) > 0.0);
    greatest(earning.map(|state| match problem.horizon {
        Horizon::Time(_) if problem.skips(state) => f64::INFINITY,
        Horizon::Time(time) => (problem.reward(state) * time).next_up(),
        Horizon::Steps(steps) => {
            let weights = problem.chain.matrix.weights(state);
            let sum = weights.iter().fold(0.0, |sum, weight| sum + weight);
            let most = (problem.reward(state) / sum.min(f64::MAX)).next_up() * steps as f64;
            loosen((most, most), weights.len() as f64 * f64::EPSILON).1
        }
    }))
}
