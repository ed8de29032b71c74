//! Values that the graph decides, which must be exact whatever the meter says.

use super::*;

fn without_work(question: &Question, chain: &Chain) -> Vec<Range> {
    question.ask(chain, USUAL_PLAN, demand(USUAL), &Meter::limited(0))
}

/// A cycle that leaves for 2 and 3, a closed cycle, an empty row, and a state before each.
fn branches() -> Chain {
    let rows = [
        vec![(1, 0.1), (2, 1e-9)],
        vec![(0, 0.7), (1, 5.0), (3, 0.3)],
        vec![],
        vec![(3, 1.0)],
        vec![(5, 0.3)],
        vec![(4, 0.7)],
        vec![],
        vec![(0, 0.1), (2, 0.2)],
        vec![(2, 1.0), (4, 3.0)],
        vec![(2, 1.0), (6, 1.0)],
    ];
    chain(rows.len(), |state| rows[state].clone())
}

#[test]
fn certain_and_impossible_targets_are_exact() {
    let chain = branches();
    let question = Question::value(&chain, |state| matches!(state, 2 | 3).then_some(1.0));
    let expected = [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0].map(Range::exact);
    let found = without_work(&question, &chain);
    assert_eq!(found[..8], expected);
    assert!(holds(found[8], 0.25) && holds(found[9], 0.5));
}

#[test]
fn a_reward_that_is_earned_for_ever_is_infinite() {
    let chain = branches();
    let found = without_work(
        &Question::time_until(&chain, |state| matches!(state, 2 | 3)),
        &chain,
    );
    for (state, found) in found.iter().enumerate() {
        assert_eq!(
            found.low.is_infinite(),
            matches!(state, 4..=6 | 8 | 9),
            "{state}"
        );
    }
}

#[test]
fn an_infinite_value_spreads_to_the_bound_that_has_it() {
    let chain = branches();
    for low in [2.0, f64::INFINITY] {
        let values = by_state(&chain, |state| match state {
            2 => Some(Range::new(low, f64::INFINITY)),
            3 => Some(Range::exact(1.0)),
            _ => None,
        });
        let question = Question::Until {
            values,
            rewards: None,
        };
        let leaves_first = 1e-9 / (1e-9 + 0.1 * 0.3);
        for plan in PLANS {
            let found = question.answer(&chain, plan, FINE)[0];
            let truth = 1.0 + (low - 1.0) * leaves_first;
            assert!(
                holds(found, truth)
                    && found.low >= truth * (1.0 - FINE)
                    && found.high.is_infinite()
            );
        }
    }
}

#[test]
fn a_constant_average_is_exact_and_ignores_vanishing_states() {
    let mut chain = branches();
    chain.is_vanishing[5] = true;
    let question = Question::share(&chain, |state| !matches!(state, 0 | 5));
    assert_eq!(without_work(&question, &chain), vec![Range::exact(1.0); 10]);
}

#[test]
fn bottom_components_are_weighted_by_their_chances() {
    let chain = branches();
    let question = Question::LongRun(vec![9.0, 9.0, 4.0, 4.0, 10.0, 0.0, 0.0, 9.0, 9.0, 9.0]);
    let truths = [4.0, 4.0, 4.0, 4.0, 7.0, 7.0, 0.0, 4.0, 6.25, 2.0];
    question.check(&chain, &PLANS, |state| Some(truths[state]));
}

#[test]
fn blocks_that_the_focus_cannot_reach_are_only_bounded() {
    let chain = branches();
    let question = Question::share(&chain, |state| matches!(state, 2 | 4));
    let focused = Demand {
        focus: Some(&[(8, 1.0)]),
        ..demand(USUAL)
    };
    let found = question.ask(&chain, USUAL_PLAN, focused, &Meter::limited(u64::MAX));
    assert!(holds(found[8], 0.775) && is_within(found[8], USUAL));
    assert_eq!(found[0], Range::new(0.0, 1.0));
}
