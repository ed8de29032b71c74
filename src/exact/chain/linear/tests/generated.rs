//! Generated chains, against the matrix-tree theorem where they are small and each other where not.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::*;

/// A ring through all states, and a few more edges, with weights that span so many decades.
fn generated(random: &mut Generator, states: usize, decades: f64) -> Chain {
    chain(states, |state| {
        let mut targets = vec![(state + 1) % states];
        for _ in 0..random.random_range(0..3) {
            targets.push(random.random_range(0..states));
        }
        let weight = |target| (target, libm::exp10(3.0 - decades * random.random::<f64>()));
        targets.into_iter().map(weight).collect()
    })
}

fn sparse_rewards(random: &mut Generator, chain: &Chain) -> Vec<f64> {
    by_state(chain, |_| {
        f64::from(random.random_bool(0.4)) * random.random::<f64>()
    })
}

/// For each root, the weight of the spanning forests in which `start` leads to it.
fn forests(chain: &Chain, is_root: &[bool], start: usize) -> Vec<f64> {
    let degree = |state: usize| {
        if is_root[state] {
            1
        } else {
            chain.matrix.targets(state).len()
        }
    };
    let mut weights = vec![0.0; chain.states()];
    for mut code in 0..(0..chain.states()).map(degree).product() {
        let edges = by_state(chain, |state| {
            let choice = code % degree(state);
            code /= degree(state);
            if is_root[state] {
                (state, 1.0)
            } else {
                chain.matrix.row(state).nth(choice).unwrap()
            }
        });
        let end = |state| (0..chain.states()).fold(state, |state: usize, _| edges[state].0);
        if (0..chain.states()).all(|state| is_root[end(state)]) {
            weights[end(start)] += edges.iter().map(|edge| edge.1).product::<f64>();
        }
    }
    weights
}

fn worth_by_forests(chain: &Chain, values: &[Option<f64>], rewards: &[f64], start: usize) -> f64 {
    let stops = by_state(chain, |state| values[state].is_some());
    let ends = forests(chain, &stops, start);
    let term = |state: usize| match values[state] {
        Some(value) => value * ends[state],
        None => {
            rewards[state]
                * forests(
                    chain,
                    &by_state(chain, |root| stops[root] || root == state),
                    start,
                )[state]
        }
    };
    (0..chain.states()).map(term).sum::<f64>() / ends.iter().sum::<f64>()
}

/// Iteration alone is not expected to resolve several rare events in a row.
const SPANS: [(f64, &[Plan]); 3] = [(3.0, &PLANS), (12.0, &[USUAL_PLAN]), (40.0, &[USUAL_PLAN])];

#[test]
fn small_averages_agree_with_spanning_trees() {
    let mut random = Generator::seed_from_u64(1);
    for (decades, plans) in SPANS.repeat(30) {
        let mut chain = generated(&mut random, 7, decades);
        chain.is_vanishing = by_state(&chain, |state| state > 0 && random.random_bool(0.3));
        let rewards = sparse_rewards(&mut random, &chain);
        let trees = |root| forests(&chain, &by_state(&chain, |state| state == root), root)[root];
        let times = by_state(&chain, |state| {
            if chain.is_vanishing[state] {
                0.0
            } else {
                trees(state)
            }
        });
        let earned: f64 = times
            .iter()
            .zip(&rewards)
            .map(|(time, reward)| time * reward)
            .sum();
        let truth = earned / times.iter().sum::<f64>();
        Question::LongRun(rewards).check(&chain, plans, |_| Some(truth));
    }
}

#[test]
fn small_worths_agree_with_spanning_forests_at_each_given_bound() {
    let mut random = Generator::seed_from_u64(2);
    for (decades, plans) in SPANS.repeat(40) {
        let chain = generated(&mut random, 7, decades);
        let doubt = [0.0, 1e-9, 0.5][random.random_range(0..3)];
        let rewards = random
            .random_bool(0.5)
            .then(|| sparse_rewards(&mut random, &chain));
        let values = by_state(&chain, |state| {
            let value = f64::from(random.random_bool(0.7)) * random.random::<f64>();
            (state == 6 || random.random_bool(0.2))
                .then_some(Range::new(value * (1.0 - doubt), value))
        });
        let truths = |bound: fn(Range) -> f64| {
            let values = by_state(&chain, |state| values[state].map(bound));
            by_state(&chain, |start| {
                worth_by_forests(
                    &chain,
                    &values,
                    rewards.as_deref().unwrap_or(&[0.0; 7]),
                    start,
                )
            })
        };
        let (lows, highs) = (truths(|range| range.low), truths(|range| range.high));
        let question = Question::Until { values, rewards };
        for (plan, relative) in plans.iter().flat_map(|&plan| [(plan, USUAL), (plan, FINE)]) {
            for (state, found) in question
                .answer(&chain, plan, relative)
                .into_iter()
                .enumerate()
            {
                let (low, high) = (lows[state], highs[state]);
                let added = (found.high - found.low) - (high - low);
                assert!(
                    holds(found, low) && holds(found, high) && added <= 2.0 * relative * high,
                    "{plan:?} gives {found:?} for {low} to {high}"
                );
            }
        }
    }
}

/// An iteration may fail on the stiffest of these, but what it says must be true.
#[test]
fn elimination_and_iteration_agree_on_larger_chains() {
    let mut random = Generator::seed_from_u64(3);
    for decades in [1.0, 3.0, 6.0, 12.0, 40.0].repeat(4) {
        let chain = generated(&mut random, 300, decades);
        let questions = [
            Question::LongRun(sparse_rewards(&mut random, &chain)),
            Question::time_until(&chain, |state| state == 299),
            Question::value(&chain, |state| {
                (state % 100 == 0).then_some(f64::from(state == 0))
            }),
        ];
        for question in questions {
            let exact = question.answer(&chain, ELIMINATION, FINE);
            assert!(exact.iter().all(|&exact| is_within(exact, FINE)));
            for (plan, relative) in [(ELIMINATION, USUAL), (ITERATION, USUAL), (ITERATION, FINE)] {
                for (found, &exact) in question
                    .answer(&chain, plan, relative)
                    .into_iter()
                    .zip(&exact)
                {
                    let common = found.meet(exact);
                    assert!(
                        common.low <= common.high,
                        "{plan:?} gives {found:?} for {exact:?}"
                    );
                    assert!(
                        decades > 3.0 || is_within(found, relative),
                        "{plan:?} gives {found:?}"
                    );
                }
            }
        }
    }
}
