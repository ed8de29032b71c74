//! Generated chains, against plain methods and one route against another.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

impl Case {
    /// The reward of a state plus the weighted values of its successors, and the sum of the
    /// weights.
    fn flow(&self, state: usize, values: &[f64]) -> (f64, f64) {
        let row = self.rows[state].iter();
        row.fold((self.rewards[state], 0.0), |(flow, sum), &(to, weight)| {
            (flow + weight * values[to], sum + weight)
        })
    }

    /// Kolmogorov's equations by Runge and Kutta, with the vanishing states iterated to rest.
    fn integrate(&self, time: f64) -> Vec<f64> {
        const STEPS: usize = 150;
        let states = 0..self.rows.len();
        let resolve = |mut values: Vec<f64>| {
            let mut is_moving = true;
            while std::mem::take(&mut is_moving) {
                for state in states
                    .clone()
                    .filter(|&s| self.is_free[s] && self.is_vanishing[s])
                {
                    let (flow, sum) = self.flow(state, &values);
                    is_moving |= (flow / sum - values[state]).abs() > 1e-13;
                    values[state] = flow / sum;
                }
            }
            values
        };
        let mut values = resolve(self.values.clone());
        let step = time / STEPS as f64;
        for _ in 0..STEPS {
            let mut stage = values.clone();
            for divisor in [5.0, 4.0, 3.0, 2.0, 1.0] {
                let next = states.clone().map(|state| {
                    let (flow, sum) = self.flow(state, &stage);
                    match self.is_free[state] && !self.is_vanishing[state] {
                        true => values[state] + step / divisor * (flow - sum * stage[state]),
                        false => stage[state],
                    }
                });
                stage = resolve(next.collect());
            }
            values = stage;
        }
        values
    }

    fn iterate(&self, steps: u64) -> Vec<f64> {
        (0..steps).fold(self.values.clone(), |values, _| {
            let next = (0..values.len()).map(|state| match self.flow(state, &values) {
                _ if !self.is_free[state] => values[state],
                (0.0, 0.0) => values[state],
                (flow, sum) => flow / sum,
            });
            next.collect()
        })
    }

    /// A vanishing state always has an edge to the next state, and the last state lasts.
    fn generated(random: &mut Xoshiro256PlusPlus) -> Self {
        let size = random.random_range(2..9);
        let mut case = Self::new(vec![Vec::new(); size]);
        let (valued, earning) = (
            random.random_range(0.1..0.9),
            random.random_range(-0.5..0.5),
        );
        for state in 0..size {
            for _ in 0..random.random_range(0..4) {
                case.rows[state]
                    .push((random.random_range(0..size), random.random_range(0.1..1.0)));
            }
            if state + 1 < size && random.random_bool(0.45) {
                case.is_vanishing[state] = true;
                case.rows[state].push((state + 1, 1.0));
            }
            case.is_free[state] = random.random_bool(0.85);
            if random.random_bool(valued) {
                case.values[state] = f64::from(random.random_range(1..3));
            }
            if random.random::<f64>() < earning {
                case.rewards[state] = random.random();
            }
        }
        case
    }
}

#[test]
fn the_routes_agree_on_generated_stiff_chains() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);

    for round in 0..1500 {
        let mut case = Case::generated(&mut random);
        for (_, weight) in case.rows.iter_mut().flatten() {
            *weight *= [1.0, 1.0, 1.0, 1e-2, 1e-5, 1e-11, 1e-60][random.random_range(0..7)];
        }
        let length = 10_f64.powf(random.random_range(0.0..14.0));
        let horizon = [Horizon::Time(length), Horizon::Steps(length as u64)][round % 2];
        for (reward, row) in case.rewards.iter_mut().zip(&case.rows) {
            if row.is_empty() {
                *reward = 0.0;
            }
        }
        let demand = demand(
            [None, Some(START)][round / 2 % 2],
            [5e-7, 1e-12, 1e-2][round % 3],
        );
        let [one, other] =
            [SHORT_TRIAL, SQUARING].map(|route| case.by(route, horizon, &[], demand));
        for state in 0..case.rows.len() {
            let (one, other) = (one.at(state), other.at(state));
            assert!(
                one.0.max(other.0) <= one.1.min(other.1),
                "{round}: {one:?} {other:?}"
            );
        }
    }
}

#[test]
fn generated_chains_agree_with_integration() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..150 {
        let case = Case::generated(&mut random);
        let by = |route| case.by(route, Horizon::Time(1.0), &[], demand(None, 5e-7));
        let at_once = case.after_time(0.0, demand(None, 5e-7), &unlimited());
        let (truths, at_first) = (case.integrate(1.0), case.integrate(0.0));
        for (solution, truths) in [
            (by(SERIES), &truths),
            (by(SQUARING), &truths),
            (at_once, &at_first),
        ] {
            for (state, truth) in truths.iter().enumerate() {
                let (low, high) = solution.at(state);
                assert!(
                    low - 1e-10 <= *truth && *truth <= high + 1e-10,
                    "{low} {truth} {high}"
                );
                assert!(is_within((low, high), 1e-10, 0.0), "{low} {high}");
            }
        }
    }
}

#[test]
fn generated_chains_agree_with_stepping() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for round in 0..600 {
        let mut case = Case::generated(&mut random);
        if round % 5 == 0 {
            case.values[1] = f64::INFINITY;
        }
        let steps = [0, 1, 2, 3, 17, 60][round % 6];
        let solution = case.after_steps(steps, &unlimited());
        for (state, truth) in case.iterate(steps).into_iter().enumerate() {
            check(solution.at(state), truth, 1e-10);
        }
    }
}

#[test]
fn parts_of_generated_chains_agree_with_the_whole() {
    const STATES: usize = 1500;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(4);
    let focus = [(0, 0.25), (3, 0.75)];
    for round in 0..8 {
        // A walk that drifts towards the start.
        let mut case = Case::new(vec![Vec::new(); STATES]);
        for state in 0..STATES {
            let mut nearby = |least: usize| random.random_range(least..least + 8).min(STATES - 1);
            case.rows[state] = vec![
                (nearby(state + 1), 0.4),
                (nearby(state.saturating_sub(8)), 1.0),
            ];
            case.is_vanishing[state] = state % 4 == 3 && state + 1 < STATES;
            case.is_free[state] = state < 8 || random.random_bool(0.99);
            case.values[state] = random.random();
            if round % 4 < 2 && !case.is_vanishing[state] {
                case.rewards[state] = random.random();
            }
        }
        let horizon = [Horizon::Time(1e6), Horizon::Steps(1_000_000)][round % 2];
        let (chain, worth) = (case.chain(), case.worth());
        let problem = Problem::new(&chain, &worth, horizon, demand(Some(&focus), 5e-7));
        let mut solution = problem.settle(&unlimited());
        let near = near::solve(&problem, &solution.bounds, &unlimited()).unwrap();
        assert!(near.is_enough);
        near.narrow(&mut solution);
        assert!(is_within(mean(&focus, &solution.bounds), 5e-7, 0.0));
        let whole = case.by(SERIES, horizon, &[], problem.demand);
        for state in 0..STATES {
            let (one, other) = (solution.at(state), whole.at(state));
            assert!(
                one.0.max(other.0) <= one.1.min(other.1),
                "{one:?} {other:?}"
            );
        }
    }
}

#[test]
fn extreme_numbers_give_bounds_that_agree_when_rescaled() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for round in 0..1500 {
        let mut case = Case::generated(&mut random);
        let mut size = || {
            [1.0, 1.0, 1.0, 1e-305, 1e-160, 1e-20, 1e20, 1e160, 1e305][random.random_range(0..9)]
        };
        let weights = case.rows.iter_mut().flatten().map(|entry| &mut entry.1);
        for number in weights.chain(&mut case.values).chain(&mut case.rewards) {
            *number *= size();
        }
        let time = size();
        let solve = |case: &Case, time| {
            let meter = Meter::limited(300_000);
            match round % 3 {
                0 => case.after_steps([1, 5, u64::MAX][round / 3 % 3], &meter),
                _ => case.after_time(time, demand([None, Some(START)][round % 2], 5e-7), &meter),
            }
        };
        let one = solve(&case, time);
        // The same chain in another unit of time, exactly.
        let weights = case.rows.iter_mut().flatten().map(|entry| &mut entry.1);
        weights
            .chain(&mut case.rewards)
            .for_each(|number| *number *= 32.0);
        let other = solve(&case, time / 32.0);
        for state in 0..case.rows.len() {
            let (one, other) = (one.at(state), other.at(state));
            let agree = 0.0 <= one.0 && one.0 <= one.1 && one.0 <= other.1 && other.0 <= one.1;
            assert!(agree, "{round}: {one:?} {other:?}");
        }
    }
}
