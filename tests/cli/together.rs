//! Updates, synchronisations and discrete time, against closed forms.

use super::*;

/// Each query of the model, in order, covers its truth.
#[track_caller]
fn assert_answers(text: &str, truths: &[f64]) {
    let model = model(text);
    let ran = smcc(&format!("run {model} --json --samples 100000 {SURE}")).exits(0);
    assert_eq!(ran.stderr, "");
    let document = ran.document();
    let results = document["results"].as_array().unwrap();
    assert_eq!(results.len(), truths.len());
    for (result, &truth) in results.iter().zip(truths) {
        assert_covers(result, truth, 0.03 * truth.max(1.0));
    }
}

#[test]
fn updates_read_the_state_from_before_the_step() {
    let text = "
        var x: int = 1; var y: int = 2; var z: int; var i: 0..1; var a[2]: int = [5, 6]; chan go;
        automaton A {
            initial location Before; location After;
            Before -> After rate 1 emit go { x' = y; y' = x; i' = 1; a[i]' = a[1 - i] + 1; z = 10 * x; }
        }
        automaton B { var seen: int; var late: int; hear: on go { seen' = x; late = x; } }
        query Pr(eventually[0, 1] x == 2 && y == 1 && z == 20 && a[0] == 7 && a[1] == 6);
        query Pr(eventually[0, 1] B.seen == 1 && B.late == 2);";
    assert_answers(text, &[1.0 - (-1f64).exp(); 2]);
}

#[test]
fn a_synchronisation_fires_at_the_product_of_its_rates() {
    let text = "
        automaton A {
            initial location Idle; location Left, Right;
            left: Idle -> Left sync rate 1;
            right: Idle -> Right sync rate 3;
        }
        automaton B(factor: real) {
            var count: 0..2;
            go: choose sync rate factor { 1: { count' = 1; } 4: { count' = 2; } }
        }
        automaton Gate { var open: bool = true; pass: when open sync; }
        instance b[i in 1..2] = B(i / 2);
        sync all = A.left || A.right, b.go, Gate.pass;
        query Pr(eventually[0, 0.5] !A.Idle);
        query Pr(eventually A.Right && b[1].count == 2 && b[2].count == 1);
        query Mean(firings[0, 0.5](b.go));
        query Pr(eventually !A.Idle) from { Gate.open = false; };";
    let soon = 1.0 - (-1f64).exp();
    assert_answers(text, &[soon, 0.75 * 0.8 * 0.2, 2.0 * soon, 0.0]);
}

#[test]
fn an_edge_may_be_part_of_several_synchronisations() {
    let text = "
        automaton Server { var busy: bool; serve: when !busy sync rate 2 { busy' = true; } }
        automaton Client(eagerness: real) { var served: bool; ask: sync rate eagerness { served' = !Server.busy; } }
        instance client[i in 1..3] = Client(i);
        sync pair[i in 1..3] = Server.serve, client[i].ask;
        query Pr(eventually client[3].served);
        query Mean(time_to(Server.busy));";
    assert_answers(text, &[0.5, 1.0 / 12.0]);
}

#[test]
fn a_synchronisation_runs_beside_clocks_and_tokens() {
    let text = "
        clock c;
        net Store { place full = 1, empty; give: full -> empty when c >= 1 sync rate c; }
        automaton Taker { take: sync; }
        sync hand_over = Store.give, Taker.take;
        query Pr(eventually[0, 2] Store.empty == 1);";
    assert_answers(text, &[1.0 - (-1.5f64).exp()]);
}

#[test]
fn a_step_in_discrete_time_takes_one_unit() {
    let text = "
        discrete time;
        automaton Coin {
            initial location Tails; location Heads;
            toss: Tails -> choose { 0.25: Heads; 0.75: Tails; }
        }
        query Pr(eventually[0, 3] Coin.Heads);
        query Pr(eventually[0, 3 steps] Coin.Heads);
        query Mean(time_to(Coin.Heads));
        query Mean(integral[0, 2](Coin.Tails));
        query Mean(at[1](Coin.Heads));
        query Mean(firings[0, 2](Coin.toss));
        query Pr(next Coin.Heads);";
    let soon = 1.0 - 0.75f64.powi(3);
    assert_answers(text, &[soon, soon, 4.0, 1.75, 0.25, 1.75, 0.25]);
}

#[test]
fn the_steps_of_discrete_time_are_shared_by_weight() {
    let text = "
        discrete time;
        var winner: 0..3;
        automaton A { alone: when winner == 0 { winner' = 1; } go: when winner == 0 sync weight 2; }
        automaton B { go: sync { winner' = 2; } go: sync weight 0.5 { winner' = 3; } }
        sync go = A.go, B.go;
        query Pr(next winner == 1);
        query Pr(next winner == 2);
        query Mean(time_to(winner > 0));";
    assert_answers(text, &[0.25, 0.5, 1.0]);
}

#[test]
fn probabilities_in_discrete_time_must_add_up_to_one() {
    let model = model(
        "discrete time; var n: int;
        automaton A { go: choose { 0.5: { n = 1; } 0.6: { n = 2; } } } query Pr(next n == 1);",
    );
    smcc(&format!("run {model}"))
        .exits(3)
        .says("do not add up to 1");
}

#[test]
fn an_extreme_is_taken_until_a_condition_holds() {
    // The walk reaches k before 0 with probability 1/k. The flow ends at an exponential time.
    let text = "
        automaton Walk {
            var n: 0..4 = 1;
            step: choose when n > 0 && n < 4 rate 1 { 1: { n += 1; } 1: { n -= 1; } }
        }
        automaton Fall { var x: real; var done: bool; flow x' = -1; end: rate 2 { done = true; } }
        query Mean(highest(Walk.n until Walk.n == 0 || Walk.n == 4));
        query Mean(lowest(Fall.x until Fall.done) < -0.5);
        query Mean(highest(-Fall.x until Fall.x <= -0.25 || Fall.done));";
    let walk = 1.0 + 1.0 / 2.0 + 1.0 / 3.0 + 1.0 / 4.0;
    assert_answers(text, &[walk, (-1f64).exp(), (1.0 - (-0.5f64).exp()) / 2.0]);
}

#[test]
fn an_initial_block_runs_after_the_initial_values() {
    let text = "
        initial { if bernoulli(p) { A = Down; ([A.x, y])[uniform_int(0, 1)] = 1; } }
        var p: real = 0.4; var y: int;
        automaton A { var x: int; initial location Up; location Down; }
        query Pr(A.Down);
        query Pr(A.x == 1 && y == 0);";
    assert_answers(text, &[0.4, 0.2]);
}

#[test]
fn a_loop_in_place_ends_a_formula_without_a_last_step() {
    let text = "
        var x: 0..2;
        automaton A {
            toss: choose when x == 0 rate 1 { 1: { x' = 1; } 3: { x' = 2; } }
            stay: when x > 0 rate 1;
        }
        query Pr(eventually[2, inf steps] x == 1);";
    let model = model(text);
    let ran = smcc(&format!("run {model} --json --samples 3000 {SURE}"));
    assert_covers(&ran.exits(0).result(), 0.25, 0.05);
}
