//! Fitted chains, held to rates derived by hand. Each tolerance is over four standard errors.

use super::*;
use crate::ir::Timing;
use crate::sha::model_of;
use crate::solve::solve_with;

fn fitted(source: &str, horizon: Option<f64>, paths: u64, threads: usize) -> String {
    let request = Request {
        seed: 1,
        horizon,
        paths: Some(paths),
        control: Control {
            threads,
            interrupt: &false.into(),
            deadline: None,
            partners: Default::default(),
        },
    };
    fitted_ctmc(&model_of(source), request).unwrap()
}

/// The chain has these rates and no others.
#[track_caller]
fn assert_rates(text: &str, expected: &[(&str, &str, f64)]) {
    let chain = model_of(text);
    let locations = &chain.automata[queries::chain_id()].locations;
    let rates = chain.edges.values().filter_map(|edge| {
        let Timing::Rate(rate) = &edge.timing else {
            return None;
        };
        let [source, target] =
            [edge.source?, edge.outcomes[0].target?].map(|id| &*locations[id].name);
        Some((source, target, rate.as_constant()?.as_real()))
    });
    let rates: Vec<_> = rates.collect();
    assert_eq!(rates.len(), expected.len(), "{text}");
    for (found, truth) in rates.into_iter().zip(expected) {
        assert_eq!((found.0, found.1), (truth.0, truth.1), "{text}");
        assert!(
            (found.2 / truth.2 - 1.0).abs() < 0.07,
            "{truth:?} in\n{text}"
        );
    }
}

fn exactly(text: &str) -> Vec<f64> {
    let chain = model_of(text);
    let answers = chain
        .queries
        .iter()
        .map(|query| solve_with(&chain, query, &[("method", "exact")]));
    answers
        .map(|answer| answer.unwrap().overall.estimate.unwrap())
        .collect()
}

/// Keeping lasts 2 * 3 on average, and ends at the nearer border three times in five. Chasing
/// closes 2 or 4 metres at 2 m/s, and braking opens 7 in the root of 7 seconds.
#[test]
fn a_following_car_has_the_rates_of_brownian_motion() {
    let text = fitted(
        include_str!("../../examples/car_following.sha"),
        None,
        400,
        2,
    );
    let expected = [
        ("Chasing", "Keeping", 1.0 / 1.4),
        ("Keeping", "Chasing", 0.1),
        ("Keeping", "Braking", 1.0 / 15.0),
        ("Braking", "Chasing", 7.0_f64.sqrt().recip()),
    ];
    assert_rates(&text, &expected);
    assert!(text.contains("AN APPROXIMATION") && text.contains("; standard error "));
    assert!(text.contains("// query brakes_first = "), "{text}");
    let [time_to_brake] = exactly(&text)[..] else {
        panic!("{text}")
    };
    assert!((time_to_brake / (2.5 * 7.4) - 1.0).abs() < 0.07);
}

/// Most stays outlast the horizon, and a check that passes leads straight back.
#[test]
fn censored_stays_and_instants_do_not_bend_the_rates() {
    let source = "automaton Unit {
            var checks: int;
            initial location New; location Up, Checking, Down;
            New -> choose { 3: Up; 1: Down; }
            Up -> Checking rate 2 { checks += 1; }
            Checking -> choose { 3: Up; 1: Down; }
        }
        query down = Pr(eventually[0, 1] Unit.Down);
        query checked = Pr(eventually[0, 1] Unit.Checking);
        query often = Pr(eventually[0, 1] Unit.checks > 2);";
    let text = fitted(source, None, 20_000, 1);
    assert_rates(&text, &[("Up", "Down", 0.5)]);
    let [down] = exactly(&text)[..] else {
        panic!("{text}")
    };
    assert!((down - (1.0 - 0.75 * (-0.5_f64).exp())).abs() < 0.015);
    assert!(text.contains("`checked`: no path spent any time in `Unit.Checking`"));
    assert!(text.contains("`often`: it reads `Unit.checks`"));
    assert_eq!(text, fitted(source, None, 20_000, 3));
}

#[test]
fn several_automata_become_one() {
    let source = "automaton Lamp(wear: real) {
            initial location On; location Off;
            On -> Off rate wear;
        }
        instance lamp[i in 1..2] = Lamp(i);
        query Pr(eventually[0, 1] lamp[1].Off);";
    let text = fitted(source, Some(5.0), 15_000, 2);
    let expected = [
        ("On_On", "On_Off", 2.0),
        ("On_On", "Off_On", 1.0),
        ("On_Off", "Off_Off", 1.0),
        ("Off_On", "Off_Off", 2.0),
    ];
    assert_rates(&text, &expected);
    assert!((exactly(&text)[0] - (1.0 - (-1.0_f64).exp())).abs() < 0.02);
}

#[test]
fn too_many_combinations_leave_the_automata_that_the_queries_name() {
    let source = "automaton Bit() {
            initial location Low; location High;
            Low -> High rate 1; High -> Low rate 2;
        }
        instance bit[14] = Bit();
        query Pr(eventually[0, 10] bit[3].High);";
    let text = fitted(source, None, 800, 2);
    assert_rates(&text, &[("Low", "High", 1.0), ("High", "Low", 2.0)]);
}
