use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::super::Matrix;
use super::*;

const START: &[(StateId, f64)] = &[(0, 1.0)];
const SERIES: Route = |system, meter| Ok(Series::new(system).sum(Patience::Full, meter)?.0);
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

    /// Each bit of a state tells whether a component is down. They fail and are repaired at `rates`.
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

    /// The reward of a state plus the weighted values of its successors, and the sum of the weights.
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

/// A `truth` from a formula is itself good to some tens of roundings.
#[track_caller]
fn check(bounds: (f64, f64), truth: f64, relative: f64) {
    let holds = bounds.0 <= truth * (1.0 + 2e-14) && truth * (1.0 - 2e-14) <= bounds.1;
    assert!(holds, "{bounds:?} misses {truth:e}");
    let is_narrow = relative == f64::MAX || is_within(bounds, relative, 0.0);
    assert!(is_narrow, "{bounds:?} is too wide");
}

fn chance_down((failure, repair): (f64, f64), time: f64) -> f64 {
    failure / (failure + repair) * -(-(failure + repair) * time).exp_m1()
}

/// That two components with one repairer are both down at some point. The time to that is the sum
/// of two exponential ones, whose rates are the eigenvalues.
fn duplex(failure: f64, repair: f64, time: f64) -> (Case, f64) {
    let rows = [
        vec![(1, 2.0 * failure)],
        vec![(0, repair), (2, failure)],
        vec![],
    ];
    let (sum, product) = (3.0 * failure + repair, 2.0 * failure * failure);
    let fast = (sum + (sum * sum - 4.0 * product).sqrt()) / 2.0;
    let slow = product / fast;
    let truth = (slow * (-fast * time).exp_m1() - fast * (-slow * time).exp_m1()) / (fast - slow);
    (Case::new(rows).reaching(|state| state == 2), truth)
}

#[test]
fn two_states_have_their_closed_forms() {
    for (rates, time) in [
        ((0.3, 2.0), 1.5),
        ((1e-9, 1e3), 1e5),
        ((1.0, 1.0), 1e-30),
        ((2.0, 5.0), 300.0),
    ] {
        let mut case = Case::components(&[rates]);
        case.values[1] = 1.0;
        let down = chance_down(rates, time);
        case.check_routes(Horizon::Time(time), down);
        if time > 1.0 {
            case.rewards[1] = 3.0;
            let downtime = (rates.0 * time - down) / (rates.0 + rates.1);
            case.check_routes(Horizon::Time(time), down + 3.0 * downtime);
        }
    }
}

#[test]
fn erlang_tails_keep_their_relative_precision() {
    for (stages, time, about) in [(20, 0.875, 1e-20), (50, 0.002, 1e-200)] {
        let case = Case::new((0..=stages).map(|stage| vec![((stage + 1).min(stages), 1.0)]));
        let (mut term, mut truth) = (f64::exp(-time), 0.0);
        for count in 1..200 {
            term *= time / count as f64;
            truth += if count >= stages { term } else { 0.0 };
        }
        assert!(about < truth && truth < 10.0 * about, "{truth:e}");
        let case = case.reaching(|stage| stage == stages);
        case.check_routes(Horizon::Time(time), truth);
    }
}

#[test]
fn survival_keeps_its_relative_precision() {
    let mut case = Case::components(&[(1.0, 0.0)]);
    case.values[0] = 1.0;
    case.check_routes(Horizon::Time(460.0), f64::exp(-460.0));
}

#[test]
fn stiff_repair_ends_early_or_is_squared() {
    for (failure, repair, time) in [
        (1e-9, 1e3, 1e5),
        (1e-3, 1e6, 1e9),
        (1e-100, 1e6, 1e8),
        (1e-2, 1.0, 1e5),
    ] {
        let (case, truth) = duplex(failure, repair, time);
        for route in [SERIES, SQUARING] {
            let solution = case.by(route, Horizon::Time(time), &[], demand(None, 1e-11));
            check(solution.at(0), truth, 1e-11);
        }
    }
}

#[test]
fn slow_modes_beside_fast_ones_are_squared() {
    let rates = [(1e-9, 1e6), (1e-5, 0.0), (1e-6, 1e-4), (1e-3, 1e3)];
    let mut case = Case::components(&rates);
    case.values[15] = 1.0;
    for time in [1e5, 1e9] {
        let meter = Meter::limited(20_000_000);
        let truth = rates
            .iter()
            .map(|&rates| chance_down(rates, time))
            .product();
        check(
            case.after_time(time, demand(None, 5e-7), &meter).at(0),
            truth,
            1e-10,
        );
        assert_eq!(meter.halt(), None);
    }
}

#[test]
fn a_large_stiff_chain_is_solved_near_its_focus_or_given_up() {
    let mut rates = vec![(1e-9, 1e6), (1e-5, 0.0)];
    rates.extend((1..10).map(|index| (1e-9, f64::from(index))));
    let mut case = Case::components(&rates);
    for state in 0..case.rows.len() {
        case.values[state] = f64::from(state & 6 == 2);
    }
    let truth = chance_down(rates[1], 1e5) * (1.0 - chance_down(rates[2], 1e5));
    let meter = Meter::limited(400_000_000);
    check(
        case.after_time(1e5, demand(Some(START), 5e-7), &meter)
            .at(0),
        truth,
        5e-7,
    );
    assert_eq!(meter.halt(), None);

    let meter = Meter::limited(5_000_000);
    let (low, high) = case.after_time(1e5, demand(None, 5e-7), &meter).at(0);
    assert!(low <= truth && truth <= high && high <= 1.0);
    assert_eq!(meter.halt(), Some(Halt::Budget));
}

#[test]
fn the_part_near_the_focus_grows_until_it_suffices() {
    // Arrivals, each through a vanishing state. The mean count is earned, and is the value too.
    const STATES: usize = 20_000;
    let mut case = Case::new((0..STATES).map(|state| vec![((state + 1).min(STATES - 1), 1.0)]));
    for state in 0..STATES - 1 {
        case.is_vanishing[state] = state % 2 == 1;
        case.values[state] = (state / 2) as f64;
        case.rewards[state] = if state % 2 == 0 {
            case.values[state]
        } else {
            0.0
        };
    }
    // This would set the pace of the whole.
    case.rows[STATES - 2] = vec![(0, 1e4)];
    let (chain, meter) = (case.chain(), unlimited());
    let (bounds, curve) = chain.after_time(
        case.worth(),
        100.0,
        &[10.0],
        demand(Some(START), 5e-7),
        &meter,
    );
    check((bounds.low[0], bounds.high[0]), 100.0 + 5000.0, 5e-7);
    check(curve[0], 10.0 + 50.0, 5e-7);
    assert!(meter.spent() < 30_000_000, "{}", meter.spent());
}

#[test]
fn more_distinct_weights_than_codes_are_listed() {
    const PAIRS: usize = 35_000;
    let rates = |pair: usize| (1.0 + pair as f64 * 1e-5, 0.1 + pair as f64 * 1e-5);
    let rows = (0..PAIRS).flat_map(|pair| {
        [
            vec![(2 * pair + 1, rates(pair).0)],
            vec![(2 * pair, rates(pair).1)],
        ]
    });
    let mut case = Case::new(rows);
    (0..PAIRS).for_each(|pair| case.values[2 * pair + 1] = 1.0);
    for relative in [5e-7, 2e-14] {
        let solution = case.after_time(0.1, demand(None, relative), &unlimited());
        for pair in 0..PAIRS {
            check(
                solution.at(2 * pair),
                chance_down(rates(pair), 0.1),
                relative,
            );
        }
    }
}

#[test]
fn the_curve_follows_the_closed_form() {
    for (failure, repair, time) in [(0.1, 1.0, 20.0), (1e-3, 1e3, 1e8)] {
        let checkpoints = [0.0, time / 7.0, time / 2.0, time];
        for route in [SERIES, SQUARING] {
            let case = duplex(failure, repair, time).0;
            let solution = case.by(
                route,
                Horizon::Time(time),
                &checkpoints,
                demand(Some(START), 5e-7),
            );
            assert!(solution.curve[0].0 == 0.0 && solution.curve[0].1 < 1e-250);
            for (&point, time) in solution.curve.iter().zip(checkpoints).skip(1) {
                check(point, duplex(failure, repair, time).1, 1e-6);
            }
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
fn a_large_vanishing_loop_that_is_seldom_left_is_eliminated() {
    // A ring, left for the two lasting states from two opposite points.
    const RING: usize = 20_000;
    let ring = (0..RING).map(|state| vec![((state + 1) % RING, 1.0)]);
    let mut case = Case::new(ring.chain([vec![(0, 4.0)], vec![]])).reaching(|state| state > RING);
    case.is_vanishing[..RING].fill(true);
    case.rows[0].push((RING, 3e-12));
    case.rows[RING / 2].push((RING + 1, 1e-12));
    let chance = 1e-12 / (3e-12 * (1.0 + 1e-12) + 1e-12);
    let solution = case.after_time(2.0, demand(None, 1e-12), &unlimited());
    check(solution.at(RING), -f64::exp_m1(-8.0 * chance), 1e-12);
    check(
        case.after_time(0.0, demand(None, 1e-12), &unlimited())
            .at(0),
        chance,
        1e-13,
    );
}

#[test]
fn underflow_in_a_vanishing_loop_keeps_the_bounds_valid() {
    // Both ways out take two moves of 1e-200 in a row, so each has an even chance.
    let out = |next| vec![(0, 1.0), (next, 1e-200)];
    let rows = [
        vec![(1, 1e-200), (2, 1e-200), (3, 1.0)],
        out(4),
        out(5),
        vec![(0, 1.0)],
        vec![],
        vec![],
    ];
    let mut case = Case::new(rows).reaching(|state| state == 5);
    case.is_vanishing[..4].fill(true);
    let (low, high) = case.after_time(1.0, demand(None, 5e-7), &unlimited()).at(0);
    assert!((0.0..=0.5).contains(&low) && (0.5..=1.0).contains(&high));
}

#[test]
fn the_graph_gives_exact_values() {
    let rows = [
        vec![(1, 1.0), (3, 1.0)],
        vec![(2, 1.0)],
        vec![(1, 3.0)],
        vec![],
        vec![(5, 1e-300)],
        vec![],
    ];
    let mut case = Case::new(rows);
    case.values = vec![0.1, 0.3, 0.3, 0.0, 0.0, f64::INFINITY];
    let solution = case.after_time(1e-3, demand(None, 5e-7), &unlimited());
    assert_eq!(solution.at(1), (0.3, 0.3));
    assert_eq!(solution.at(3), (0.0, 0.0));
    assert_eq!(solution.at(4), (f64::INFINITY, f64::INFINITY));
}

#[test]
fn a_huge_number_of_steps_is_taken() {
    const STEPS: u64 = 1_000_000_000_000_000;
    let leak = double::two_to(-50);
    let case = Case::new([vec![(0, 1.0 - leak), (1, leak)], vec![]]).reaching(|state| state == 1);
    let truth = -(STEPS as f64 * (-leak).ln_1p()).exp_m1();
    for route in [SERIES, SQUARING] {
        let solution = case.by(route, Horizon::Steps(STEPS), &[], demand(None, 5e-7));
        check(solution.at(0), truth, 1e-10);
    }

    let mut ring = Case::new((0..7).map(|state| vec![((state + 1) % 7, 2.0)]));
    ring.values[(STEPS % 7) as usize] = 1.0;
    let solution = ring.after_steps(STEPS, &unlimited());
    assert_eq!((solution.at(0), solution.at(1)), ((1.0, 1.0), (0.0, 0.0)));
    ring.rewards.fill(1.0);
    check(
        ring.after_steps(STEPS, &unlimited()).at(0),
        5e14 + 1.0,
        1e-10,
    );
}

#[test]
fn uncertain_values_give_both_bounds() {
    let case = Case::components(&[(0.3, 2.0)]);
    let down = chance_down((0.3, 2.0), 1.0);
    for least in [1.0 - 1e-8, 0.5, 0.0] {
        let mut worth = case.worth();
        (worth.values.low[1], worth.values.high[1]) = (least, 1.0);
        let (bounds, _) =
            (case.chain()).after_time(worth, 1.0, &[], demand(None, 5e-7), &unlimited());
        assert!((0.0..1e-10).contains(&(least * down - bounds.low[0])));
        assert!((0.0..1e-10).contains(&(bounds.high[0] - down)));
    }
}

#[test]
fn a_halt_at_any_point_leaves_valid_bounds() {
    let rates = [(0.1, 1.0), (0.01, 0.02), (1.0, 30.0), (0.2, 0.1)];
    let mut case = Case::components(&rates);
    case.values[15] = 1.0;
    for time in [3.0, 300.0] {
        let truth: f64 = rates
            .iter()
            .map(|&rates| chance_down(rates, time))
            .product();
        let mut halts = 0;
        for allowed in (0..40).map(|power| 1.5_f64.powi(power) as u64) {
            let meter = Meter::limited(allowed);
            let bounds = case.after_time(time, demand(None, 5e-7), &meter).at(0);
            check(
                bounds,
                truth,
                if meter.halt().is_some() {
                    f64::MAX
                } else {
                    5e-7
                },
            );
            assert!(meter.spent() < allowed + 50_000);
            halts += usize::from(meter.halt().is_some());
        }
        assert!((10..40).contains(&halts));
    }
}
