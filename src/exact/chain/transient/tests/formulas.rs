//! Chains whose answers have closed forms.

use super::*;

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
fn a_doomed_state_does_not_delay_the_early_end() {
    // Half of the double failures lead to the target by way of a state with no way back.
    let (failure, time) = (1e-6, 1e9);
    let (case, truth) = duplex(failure, 1.0, time);
    let case = Case::new([
        case.rows[0].clone(),
        vec![(0, 1.0), (2, failure / 2.0), (3, failure / 2.0)],
        vec![],
        vec![(2, 0.1)],
    ])
    .reaching(|state| state == 2);

    let (low, high) = case
        .by(SHORT_TRIAL, Horizon::Time(time), &[], demand(None, 5e-7))
        .at(0);
    // The detour takes ten time units, which is a part in 1e8 of the mission.
    assert!(truth * (1.0 - 1e-6) < low && high < truth * (1.0 + 1e-6));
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
    let leak = 0.5_f64.powi(50);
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
