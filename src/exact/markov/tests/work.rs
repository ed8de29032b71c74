//! The meter sees all that takes time, and sees it soon.

use super::solve;
use crate::exact::markov::{Analysis, Limits};
use crate::exact::{Meter, Obstacle};
use crate::halt::Halt;
use crate::sha::model_of;
use crate::solve::Method;
use crate::stats::Precision;

const STATES: usize = 100_000;

/// Gives what ended the analysis early, if anything.
fn analyse(model: &str, query: &str, meter: &Meter) -> Option<Obstacle> {
    let model = model_of(&format!("{model}\nquery {query};"));
    let analysis = Analysis::new(&model, &model.queries[0]).unwrap();
    let limits = Limits {
        states: STATES,
        growing_states: STATES,
    };
    analysis
        .solve(None, Precision::relative(1e-6), limits, meter)
        .err()
}

#[test]
fn an_interrupt_ends_a_long_loop_within_one_step() {
    let model = "var s: int; var a[50]: int = 1;
        automaton A { go: rate 1 { for i in 0..50000000 { s = (s + sum(k in 0..49: a[k])) % 7; } } }";
    let watch = |spent| (spent > 5_000_000).then_some(Halt::Interrupt);
    let meter = Meter::new(u64::MAX, u64::MAX, &watch);
    let obstacle = analyse(model, "Pr(eventually s == 1)", &meter);
    assert!(
        matches!(obstacle, Some(Obstacle::Halted(Halt::Interrupt))),
        "{obstacle:?}"
    );
    assert!(meter.spent() < 10_000_000, "{}", meter.spent());
}

/// Each model does something 200 times in each of 100 states, which reads no variable.
#[test]
fn work_that_reads_no_variable_is_charged() {
    let nested = (0..200).fold("x".to_owned(), |inner, _| format!("sin({inner})"));
    let step = "when x < 100 rate 1";
    for declarations in [
        format!("automaton A {{ go: {step} + {nested} {{ x += 1; }} }}"),
        format!(
            "const odds[i in 0..199] = i == 1 ? 1 : 0;
            automaton A {{ go: {step} {{ x += pick(odds); }} }}"
        ),
        format!(
            "chan c; automaton A {{ go: {step} emit c {{ x += 1; }} }}
            automaton Ear() {{ hear: when x == 100 on c {{ x = 0; }} }} instance ear[200] = Ear();"
        ),
    ] {
        let (model, meter) = (
            format!("var x: 0..100; {declarations}"),
            Meter::limited(u64::MAX),
        );
        assert!(analyse(&model, "Pr(eventually x == 100)", &meter).is_none());
        assert!(
            meter.spent() > 5 * 200 * 100,
            "{declarations}: {}",
            meter.spent()
        );
    }
}

#[test]
fn the_steps_of_one_state_cannot_pass_the_limit_on_memory() {
    let model = "var wide[4000]: 0..1000000; var x: 0..1000000;
        automaton A { go: rate 1 { x = uniform_int(0, 1000000); } }";
    let query = "Pr(eventually wide[x % 4000] > 0)";
    let Some(Obstacle::Refused(reason)) = analyse(model, query, &Meter::limited(u64::MAX)) else {
        panic!("it should be refused");
    };
    assert_eq!(reason.message, "the chain takes more than 67 MB");
}

/// Each level is sure to be solved, but not all of them together.
#[test]
fn many_solutions_do_not_each_reserve_their_work() {
    let model = "var x: 0..2000;
        automaton A { up: when x < 2000 rate 1 { x += 1; } down: when x > 0 rate 1 { x -= 1; } }";
    let meter = Meter::new(5_000_000, 100_000_000, &|_| None);
    analyse(model, "Mean(highest[0, 50](x))", &meter);
    assert_eq!(meter.halt(), Some(Halt::Budget));
    assert!(meter.spent() < 10_000_000, "{}", meter.spent());
}

/// Such a formula is solved as a nested one, but simulation can decide it too. The false-alarm
/// rate is 1e-6.
#[test]
fn auto_does_not_insist_on_eventually_always() {
    let model = "var x: int; var done: bool;
        automaton A { up: when !done rate 1 { x += 1; } stop: when !done rate 1 { done = true; } }";
    let answer = solve(
        model,
        "Pr(eventually always x == 0)",
        &[("precision", "0.05"), ("confidence", "0.999999")],
    )
    .unwrap();
    assert!(
        answer.method == Method::Mc && answer.overall.interval.contains(0.5),
        "{answer:?}"
    );
}
