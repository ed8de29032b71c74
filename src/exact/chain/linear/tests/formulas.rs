//! Chains whose answers have a closed form.

use super::*;

/// A walk on `0..=last`, with the given rates up and down.
fn birth_death(last: usize, up: f64, down: f64) -> Chain {
    chain(last + 1, |state| {
        let rise = (state < last).then_some((state + 1, up));
        rise.into_iter()
            .chain(state.checked_sub(1).map(|below| (below, down)))
            .collect()
    })
}

/// Independent walks on `0..levels`, one for each pair of rates. A state's digits are their levels.
fn product(levels: usize, rates: &[(f64, f64)]) -> Chain {
    chain(levels.pow(rates.len() as u32), |state| {
        let mut row = Vec::new();
        for (digit, &(up, down)) in rates.iter().enumerate() {
            let unit = levels.pow(digit as u32);
            let level = state / unit % levels;
            row.extend((level + 1 < levels).then(|| (state + unit, up)));
            row.extend((level > 0).then(|| (state - unit, down)));
        }
        row
    })
}

/// The stationary chance that such a walk is at its top.
fn at_top(levels: usize, (up, down): (f64, f64)) -> f64 {
    1.0 / (0..levels)
        .map(|depth| libm::pow(down / up, depth as f64))
        .sum::<f64>()
}

fn haddad_monmege(n: usize) -> Chain {
    chain(2 * n + 1, |state| match state {
        _ if state == n => vec![(n - 1, 0.7), (n + 1, 1.0 - 0.7)],
        _ if state % (2 * n) == 0 => vec![(state, 1.0)],
        _ => vec![
            (if state < n { state - 1 } else { state + 1 }, 0.5),
            (n, 0.5),
        ],
    })
}

#[test]
fn haddad_monmege_is_right_at_any_size() {
    for (n, plans) in [
        (20, &PLANS[..]),
        (100, &PLANS),
        (300, &PLANS),
        (2000, &PLANS[..2]),
    ] {
        let chain = haddad_monmege(n);
        let is_end = |state: usize| state.is_multiple_of(2 * n);
        let question = Question::value(&chain, |state| {
            is_end(state).then_some(f64::from(state == 0))
        });
        question.check(&chain, plans, |state| {
            let direct = f64::from(state != n) * 0.5_f64.powi(state.min(2 * n - state) as i32);
            Some(0.7 * (1.0 - direct) + if state < n { direct } else { 0.0 })
        });
        if n <= 300 {
            let steps = 3.0 * 2.0_f64.powi(n as i32 - 1) - 2.0;
            Question::time_until(&chain, is_end)
                .check(&chain, plans, |state| (state == n).then_some(steps));
        }
    }
}

#[test]
fn the_gamblers_ruin_is_precise_at_1e_minus_200() {
    const GOAL: usize = 200;
    let chain = birth_death(GOAL, 1.0, 10.0);
    let question = Question::value(&chain, |state| {
        state.is_multiple_of(GOAL).then_some(f64::from(state > 0))
    });
    question.check(&chain, &PLANS, |state| {
        Some((libm::exp10(state as f64) - 1.0) / 1e200)
    });
}

#[test]
fn a_fair_game_lasts_the_product_of_the_fortunes() {
    const GOAL: usize = 5000;
    let chain = birth_death(GOAL, 0.5, 0.5);
    let question = Question::time_until(&chain, |state| state.is_multiple_of(GOAL));
    question.check(&chain, &PLANS, |state| {
        Some((state * (GOAL - state)) as f64)
    });
}

#[test]
fn a_value_below_every_float_keeps_a_positive_upper_bound() {
    const GOAL: usize = 1000;
    let chain = birth_death(GOAL, 1.0, 10.0);
    let question = Question::value(&chain, |state| {
        state.is_multiple_of(GOAL).then_some(f64::from(state > 0))
    });
    for plan in [USUAL_PLAN, ELIMINATION, ITERATION] {
        let found = question.answer(&chain, plan, USUAL);
        assert!(
            found[1].low == 0.0 && found[1].high > 0.0 && found[1].high < 2e-300,
            "{:?}",
            found[1]
        );
        assert!(holds(found[GOAL - 250], 1e-250) && is_within(found[GOAL - 250], USUAL));
    }
}

#[test]
fn a_queue_that_starts_far_from_its_mode_has_its_mean_length() {
    const ROOM: usize = 3000;
    let chain = birth_death(ROOM, 2.0, 1.0);
    let question = Question::LongRun(by_state(&chain, |state| state as f64));
    question.check(&chain, &PLANS, |_| Some(ROOM as f64 - 1.0));
}

#[test]
fn a_stiff_system_has_its_unavailability() {
    // Aggregation is not meant for values that span 200 decades within one group.
    for (failure, plans) in [(1e-1, &PLANS[..]), (1e-9, &PLANS), (1e-25, &PLANS[..3])] {
        let rates: Vec<_> = (1..=8)
            .map(|part| (failure * f64::from(part), 1e3 / f64::from(part * part)))
            .collect();
        let chain = product(2, &rates);
        let truth = rates.iter().map(|&rates| at_top(2, rates)).product();
        Question::share(&chain, |state| state == 255).check(&chain, plans, |_| Some(truth));
    }
}

#[test]
fn a_nearly_decomposable_chain_has_its_product_form() {
    let rates = [(1e3, 2e3), (1e-9, 3e-9), (5e2, 4e2), (2e-9, 1e-9)];
    let chain = product(4, &rates);
    let truth = rates.iter().map(|&rates| at_top(4, rates)).product();
    Question::share(&chain, |state| state == 255).check(
        &chain,
        &[USUAL_PLAN, ELIMINATION, AGGREGATION],
        |_| Some(truth),
    );
}

#[test]
fn aggregation_solves_a_large_chain_with_many_time_scales() {
    let rates = [1e3, 7e2, 1e-1, 1e-5, 1e-9].map(|rate| (rate, 2.0 * rate));
    let chain = product(5, &rates);
    let truth = rates.iter().map(|&rates| at_top(5, rates)).product();
    let question = Question::share(&chain, |state| state + 1 == chain.states());
    question.check(&chain, &[AGGREGATION], |_| Some(truth));
}

#[test]
fn a_large_product_is_iterated() {
    let rates = [(1.0, 4.0), (2.0, 3.0), (0.5, 0.25), (1.0, 64.0)];
    let chain = product(9, &rates);
    let truth = rates.iter().map(|&rates| at_top(9, rates)).product();
    let question = Question::share(&chain, |state| state + 1 == chain.states());
    question.check(&chain, &[ITERATION], |_| Some(truth));
}

/// The number of failed parts is a birth-death chain, whose passage times have a recurrence.
#[test]
fn a_mean_time_to_failure_of_1e60_is_found() {
    const PARTS: usize = 8;
    let (failure, repair) = (1e-6, 1e2);
    let chain = product(2, &[(failure, repair); PARTS]);
    let mut passages = vec![0.0];
    for down in 0..PARTS {
        passages.push(
            (1.0 + down as f64 * repair * passages[down]) / ((PARTS - down) as f64 * failure),
        );
    }
    let question = Question::time_until(&chain, |state| state == 255);
    question.check(&chain, &PLANS, |state| {
        Some(passages[state.count_ones() as usize + 1..].iter().sum())
    });
}

#[test]
fn a_periodic_chain_with_vanishing_states_has_its_average() {
    let mut chain = chain(600, |state| {
        vec![((state + 1) % 600, [2.0, 1.0, 0.5][state % 3])]
    });
    chain.is_vanishing = by_state(&chain, |state| state % 3 == 1);
    Question::share(&chain, |state| state % 3 < 2).check(&chain, &PLANS, |_| Some(0.2));
}

#[test]
fn errors_do_not_pile_up_along_many_blocks() {
    const BLOCKS: usize = 1000;
    let chain = chain(2 * BLOCKS + 1, |state| match state % 2 {
        0 => vec![((state + 1).min(2 * BLOCKS), 1.0)],
        _ => vec![(state - 1, 3.0), (state + 1, 1.0)],
    });
    let question = Question::time_until(&chain, |state| state == 2 * BLOCKS);
    for plan in &PLANS[..3] {
        let found = question.answer(&chain, plan, USUAL)[0];
        assert!(
            holds(found, 5.0 * BLOCKS as f64) && is_within(found, USUAL),
            "{found:?}"
        );
    }
}

#[test]
fn a_halt_at_any_point_leaves_true_bounds_and_comes_promptly() {
    let rates = [(1.0, 4.0), (2.0, 3.0), (0.5, 0.25)];
    let chain = product(7, &rates);
    let last = chain.states() - 1;
    let share = rates.iter().map(|&rates| at_top(7, rates)).product();
    let time = Question::time_until(&chain, |state| state == last);
    let time_truth = time.answer(&chain, ELIMINATION, FINE)[0].low;
    for (question, truth) in [
        (Question::share(&chain, |state| state == last), share),
        (time, time_truth),
    ] {
        for plan in PLANS {
            let mut allowed = 1000;
            loop {
                let meter = Meter::limited(allowed);
                let found = question.ask(&chain, plan, demand(USUAL), &meter)[0];
                assert!(holds(found, truth), "{plan:?} gives {found:?} for {truth}");
                assert!(meter.spent() <= allowed + 100_000);
                if is_within(found, USUAL) {
                    break;
                }
                allowed += allowed / 2;
            }
        }
    }
}

#[test]
fn an_impossible_demand_ends_with_tight_bounds() {
    let chain = product(5, &[(1.0, 4.0), (2.0, 3.0)]);
    let truth = at_top(5, (1.0, 4.0)) * at_top(5, (2.0, 3.0));
    for plan in PLANS {
        let found = Question::share(&chain, |state| state == 24).answer(&chain, plan, 0.0)[0];
        assert!(holds(found, truth) && is_within(found, 1e-13), "{found:?}");
    }
}
