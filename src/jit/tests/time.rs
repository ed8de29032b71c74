//! Paths whose origin of time moves, and chains that idle.

use super::compare;

/// Of any three seeds, one compiles a query as for a large model.
fn compare_in_every_shape(text: &str, least: usize) {
    for seed in 0..3 {
        let decided = compare(text, seed);
        assert!(decided >= least, "only {decided} paths ended with a value");
    }
}

#[test]
fn short_delays_late_in_a_path() {
    compare_in_every_shape(include_str!("../../../tests/semantics/late.sha"), 150);
}

#[test]
fn idle_steps() {
    compare_in_every_shape(include_str!("../../../tests/semantics/idle.sha"), 120);
}

#[test]
fn ties_of_periodic_timers() {
    let model = "
        automaton Fast { clock c; var n: int; tick: when c >= 0.1 { c = 0; n += 1; } }
        automaton Slow { var sum: int; tick: after 0.7 { sum += Fast.n % 7; } }
        automaton Blip { var k: 0..1; flip: after k == 0 ? exponential(0.02) : 1e-9 { k = 1 - k; } }
        query Mean(at[126](Slow.sum));
        query Mean(at[126](Slow.sum + Blip.k));";
    compare_in_every_shape(model, 8);
}
