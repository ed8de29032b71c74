//! Delays, channels, branch points and the system line.

use super::*;

#[test]
fn a_delay_is_uniform_under_a_bound_and_otherwise_exponential() {
    let model = "clock x;
        template U()
        at A @ invariant x < 5 @ exponentialrate 100
        at B
        A -> B @ guard x >= 1
        template E()
        at A @ exponentialrate 1:2
        at B
        at C
        A -> B
        A -> C
        template G()
        at A @ exponentialrate 2
        at B
        A -> B @ guard x >= 1
        A -> A @ guard x >= 9
        system U, E, G;";
    assert_answer(model, "Pr[<=2](<> U.B)", 0.25);
    assert_answer(model, "Pr[<=2](<> E.B)", (1.0 - (-1.0_f64).exp()) / 2.0);
    assert_answer(model, "Pr[<=1.5](<> G.B)", 1.0 - (-1.0_f64).exp());
}

#[test]
fn a_rate_may_follow_a_clock() {
    let model = "clock x;\ntemplate P()\nat A @ exponentialrate x\nat B\nA -> B\nsystem P;";
    assert_answer(model, "Pr[<=1](<> P.B)", 1.0 - (-0.5_f64).exp());
}

#[test]
fn clocks_follow_their_rates() {
    let model = "clock h = 5, v, decay = 1, c[2], stopped; urgent broadcast chan go; int which = 1;
        template Ball()
        at Air @ invariant h' == v && v' == -10 && -decay == decay' && c[which]' == 3
        at Down @ invariant forall (i : int[0, 1]) c[i]' == 0
        Air -> Down @ guard h <= 0 @ synchronisation go!
        template Stop(int[0, 1] id)
        at A @ invariant stopped' == 0
        system Ball, Stop;";
    let landed = "Ball.Down && fabs(decay - exp(-1)) < 1e-5 && fabs(c[0] - 1) + fabs(c[1] - 3) < 1e-6 && stopped == 0";
    assert_answer(model, &format!("Pr[<=2](<> {landed})"), 1.0);
    assert_answer(model, "Pr[<=0.99](<> Ball.Down)", 0.0);
}

#[test]
fn a_broadcast_runs_the_sender_and_then_the_receivers_in_order() {
    let model = "broadcast chan c[2][3]; int log, one = 1;
        template S()
        at A @ urgent
        at B
        A -> B @ synchronisation c[one][2]! @ assignment log = 9
        template R(const int digit, broadcast chan &heard)
        at A
        at B
        A -> B @ guard log == 0 @ synchronisation heard? @ assignment log = 10 * log + digit
        system: First = R(1, c[1][2]); Deaf = R(3, c[0][2]); Second = R(2, c[1][2]); system Second, S, Deaf, First;";
    assert_answer(model, "Pr[<=1](<> log == 921)", 1.0);
}

#[test]
fn a_binary_channel_waits_for_one_receiver() {
    let model = "urgent chan c; clock x; int got;
        template S()
        at A
        at B
        A -> B @ synchronisation c!
        template R(const int[0, 3] id)
        at A @ invariant x <= 1
        at B
        at C
        A -> B @ guard x >= 1
        B -> C @ guard id > 0 @ synchronisation c? @ assignment got++
        system S, R;";
    assert_answer(model, "Pr[<=0.9](<> S.B)", 0.0);
    assert_answer(model, "Pr[<=2](<> got > 1)", 0.0);
    assert_answer(model, "Pr[<=2](<> R(2).C)", 1.0 / 3.0);
}

#[test]
fn a_tie_is_drawn_among_processes_and_then_among_edges() {
    let model = "urgent broadcast chan go; int winner;
        template Many()
        at A
        A -> A @ select i : int[1, 4] @ guard winner == 0 @ synchronisation go! @ assignment winner = i
        template Huge()
        at A @ urgent
        at B
        A -> B @ select i : int[100, 198] @ assignment winner = winner ? winner : i
        A -> B @ assignment winner = winner ? winner : 50
        system Many, Huge;";
    assert_answer(model, "Pr[<=1](<> winner == 3)", 0.125);
    assert_answer(model, "Pr[<=1](<> winner >= 149)", 0.25);
}

#[test]
fn committed_locations_go_first_even_if_they_only_wait() {
    let model = "broadcast chan c; int log;
        template Step(const int digit)
        at A @ urgent
        at B
        A -> B @ assignment log = 10 * log + digit
        template First()
        at A @ committed
        at Waiting @ committed
        at B
        A -> Waiting @ assignment log = 10 * log + 1
        Waiting -> B @ synchronisation c?
        template Sender()
        at A @ urgent
        at B
        A -> B @ synchronisation c! @ assignment log = 10 * log + 2
        system: Last = Step(3); system Last, Sender, First;";
    assert_answer(model, "Pr[<=1](<> log == 123)", 1.0);
}

#[test]
fn priorities_break_ties_by_channel_and_then_by_process() {
    let model = "broadcast chan low, high; chan priority low < default < high; int log;
        template P(const int digit, broadcast chan &c)
        at A @ urgent
        at B
        A -> B @ synchronisation c! @ assignment log = 10 * log + digit
        system: A = P(1, high); B = P(3, low); C = P(2, low); system A, B < C;";
    assert_answer(model, "Pr[<=1](<> log == 123)", 1.0);
}

#[test]
fn a_branch_is_weighed_after_the_edge_that_leads_to_it() {
    let model = "int w = 1, fixed, late;
        template P()
        at A @ urgent
        at B @ urgent
        at C
        branch X
        branch Y
        A -> X
        X -> B @ probability 0.5 @ assignment fixed = 1
        X -> B
        B -> Y @ assignment w = 9
        Y -> C @ probability w @ assignment late = 1
        Y -> C
        system P;";
    assert_answer(model, "Pr[#<=1](<> fixed)", 1.0 / 3.0);
    assert_answer(model, "Pr[<=1](<> late)", 0.9);
}

#[test]
fn parameters_are_bound_in_part_and_may_be_assigned() {
    let model = "int totals[2]; void add(int &to, int amount) { to += amount; }
        template P(int &total, int step, const int[0, 1] id)
        at A @ urgent
        at B
        A -> B @ assignment add(step, id), total += step
        system: Q(const int[0, 1] i) = P(totals[i], 10, i); system Q; progress { totals[0]; }";
    assert_answer(
        model,
        "Pr[<=1](<> totals[0] == 10 && totals[1] == 11 && Q(1).step == 11)",
        1.0,
    );
    let (import, _) = Input {
        xml: &xml(model),
        ..Input::default()
    }
    .import();
    let variables = import.model.unwrap().variables;
    let state = variables
        .values()
        .filter(|variable| variable.role != ir::Role::Local);
    let names: Vec<&str> = state.map(|variable| variable.name.as_str()).collect();
    assert_eq!(
        names,
        [
            "totals[0]",
            "totals[1]",
            "Q(0)",
            "Q(0).step",
            "Q(1)",
            "Q(1).step"
        ]
    );
}

#[test]
fn an_empty_range_gives_no_processes() {
    let model = "typedef int[5, 4] faulty_t; int n = sum (i : faulty_t) i;
        template Faulty(const faulty_t id)
        at A
        system Faulty;";
    assert_answer(
        model,
        "Pr[<=1](<> n == 0 && forall (i : faulty_t) !Faulty(i).A)",
        1.0,
    );
    assert_stops(
        &format!("typedef int[1, 0] no_t; no_t x;\n{model}"),
        "Pr[<=1](<> n)",
        "its range is empty",
    );
}

#[test]
fn a_state_that_cannot_go_on_or_cannot_exist_stops_the_run() {
    let model = |second: &str| {
        format!(
            "template P()\nclock x;\nat A @ invariant x <= 2\n{second}\nat C\nA -> B @ guard x >= 2\nsystem P;"
        )
    };
    let query = "Pr[<=5](<> P.C)";
    assert_answer(&model("at B"), query, 0.0);
    assert_stops(&model("at B @ invariant x <= 3"), query, "time-lock");
    assert_stops(
        &model("at B @ invariant x <= 1\nB -> C"),
        query,
        "time-lock",
    );
    assert_stops(&model("at B\nB -> C"), query, "no rate");
}
