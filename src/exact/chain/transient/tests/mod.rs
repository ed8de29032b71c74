mod formulas;
mod generated;

use super::super::Matrix;
use super::*;

const START: &[(StateId, f64)] = &[(0, 1.0)];
const SERIES: Route = |system, meter| Ok(Series::new(system).sum(Patience::Full, meter)?.0);
const SHORT_TRIAL: Route =
    |system, meter| Ok(Series::new(system).sum(Patience::Within(1e5), meter)?.0);
const SQUARING: Route = |system, meter| Squaring::new(system).unwrap().solve(meter);

#[derive(Clone)]
struct Case {
    rows: Vec<Vec<(usize, f64)>>,
    is_vanishing: Vec<bool>,
    is_free: Vec<bool>,
    values: Vec<f64>,
    rewards: Vec<f64>,
}

fn demand(focus: Option<&[(StateId, f64)]>, relative: f64) -> Demand<'_> {
    Demand {
        focus,
        relative,
        absolute: 1e-300,
    }
}

fn unlimited() -> Meter<'static> {
    Meter::limited(u64::MAX)
}

impl Case {
    fn new(rows: impl IntoIterator<Item = Vec<(usize, f64)>>) -> Self {
        let rows: Vec<_> = rows.into_iter().collect();
        Self {
            is_vanishing: vec![false; rows.len()],
            is_free: vec![true; rows.len()],
            values: vec![0.0; rows.len()],
            rewards: vec![0.0; rows.len()],
            rows,
        }
    }

    fn reaching(mut self, is_target: impl Fn(usize) -> bool) -> Self {
        for state in (0..self.rows.len()).filter(|&state| is_target(state)) {
            (self.is_free[state], self.values[state]) = (false, 1.0);
        }
        self
    }

    /// Each bit of a state tells whether a component is down. They fail and are repaired at
    /// `rates`.
    fn components(rates: &[(f64, f64)]) -> Self {
        Self::new((0..1 << rates.len()).map(|state: usize| {
            let flips = rates.iter().enumerate().map(|(bit, &(failure, repair))| {
                (
                    state ^ 1 << bit,
                    if state >> bit & 1 == 0 {
                        failure
                    } else {
                        repair
                    },
                )
            });
            flips.filter(|flip| flip.1 > 0.0).collect()
        }))
    }

    fn chain(&self) -> Chain {
        let mut matrix = Matrix::default();
        for row in &self.rows {
            matrix.push_row(
                &mut row
                    .iter()
                    .map(|&(to, weight)| (to as StateId, weight))
                    .collect(),
            );
        }
        Chain {
            matrix,
            is_vanishing: self.is_vanishing.clone(),
        }
    }

    fn worth(&self) -> Worth<'_> {
        Worth {
            is_free: &self.is_free,
            values: Bounds::exact(self.values.clone()),
            rewards: Some(&self.rewards),
        }
    }

    fn by(&self, route: Route, horizon: Horizon, checkpoints: &[f64], demand: Demand) -> Solution {
        let (chain, worth, meter) = (self.chain(), self.worth(), unlimited());
        let mut problem = Problem::new(&chain, &worth, horizon, demand);
        problem.checkpoints = checkpoints;
        let mut solution = problem.settle(&meter);
        problem.refine(&mut solution, &meter, route);
        assert_eq!(meter.halt(), None);
        solution
    }

    fn after_time(&self, time: f64, demand: Demand, meter: &Meter) -> Solution {
        let (bounds, curve) = self
            .chain()
            .after_time(self.worth(), time, &[], demand, meter);
        Solution { bounds, curve }
    }

    fn after_steps(&self, steps: u64, meter: &Meter) -> Solution {
        let bounds = (self.chain()).after_steps(self.worth(), steps, demand(None, 5e-7), meter);
        let curve = Vec::new();
        Solution { bounds, curve }
    }

    fn check_routes(&self, horizon: Horizon, truth: f64) {
        for route in [SERIES, SQUARING, cheapest] {
            for (focus, relative) in [(None, 5e-7), (Some(START), 5e-7), (Some(START), 1e-12)] {
                let solution = self.by(route, horizon, &[], demand(focus, relative));
                check(solution.at(0), truth, relative);
            }
        }
    }
}

/// A `truth` from a formula is itself good to some tens of roundings.
#[track_caller]
fn check(bounds: (f64, f64), truth: f64, relative: f64) {
    let holds = bounds.0 <= truth * (1.0 + 2e-14) && truth * (1.0 - 2e-14) <= bounds.1;
    assert!(holds, "{bounds:?} misses {truth:e}");
    let is_narrow = relative == f64::MAX || is_within(bounds, relative, 0.0);
    assert!(is_narrow, "{bounds:?} is too wide");
}
