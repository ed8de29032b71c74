use super::initial::Initial;
use super::*;
use crate::sha::model_of;

/// The ways of the first query, in the state from which each query starts.
fn ways_at_starts(source: &str) -> Vec<Vec<f64>> {
    let model = model_of(source);
    let Question::Value(Quantity::Probability(formula)) = &model.queries[0].question else {
        panic!("not a probability");
    };
    let Importance { ways } = derive(&model, &[], formula);
    let at_start = |query: &Query| {
        let mut state = Initial::new(&model, &query.start);
        Vec::from_iter(ways.iter().map(|way| state.value(way).unwrap()))
    };
    model.queries.iter().map(at_start).collect()
}

/// The score is 0 at first, rises strictly along the states, and is 1 in the last.
#[track_caller]
fn assert_rises(model: &str, formula: &str, states: &[&str]) {
    let queries = states
        .iter()
        .map(|state| format!("query Pr({formula}) from {{ {state} }};"));
    let source = format!(
        "{model} query Pr({formula}); {}",
        String::from_iter(queries)
    );
    let highest = |ways: Vec<f64>| ways.into_iter().fold(f64::MIN, f64::max);
    let scores = Vec::from_iter(ways_at_starts(&source).into_iter().map(highest));
    assert!(scores.is_sorted_by(|low, high| low < high), "{scores:?}");
    assert_eq!((scores[0], scores[states.len()]), (0.0, 1.0), "{scores:?}");
}

#[test]
fn comparisons_add_up_in_a_conjunction() {
    let model = "var n: int = 2; var x: real = 1;
        automaton A { flow x' = 0 noise 1; up: rate 1 { n += 1; } }";
    let states = [
        "n = 3;",
        "n = 3; x = 0;",
        "n = 99; x = -3;",
        "n = 6; x = -4;",
    ];
    assert_rises(model, "eventually[0, 1] n > 5 && x < -3", &states);
    assert_rises(model, "!(always[0, 1] n <= 5 || x >= -3)", &states);
    assert_rises(
        model,
        "next eventually always[0, 1] n > 5 && x < -3",
        &states,
    );
}

#[test]
fn a_location_leads_to_the_guards_on_its_route() {
    let model = "var tries: int; var heat: real;
        automaton A {
            initial location Cool; location Hot, Alarm, Lost;
            flow heat' = 0 noise 1;
            retry: rate 1 { tries += 1; }
            Cool -> Hot when heat > 10;
            Hot -> Alarm when tries >= 4;
            Alarm -> Lost rate 1;
        }";
    let states = [
        "heat = 5;",
        "A = Hot;",
        "A = Hot; tries = 3;",
        "A = Alarm;",
        "A = Lost;",
    ];
    assert_rises(model, "eventually A.Lost", &states);
}

#[test]
fn a_flag_has_a_way_for_each_cause() {
    let ways = ways_at_starts(
        "var a: int; var b: int; var failed: bool; chan trip;
        fn check(limit: int) { if a >= limit { failed = true; } }
        automaton A { one: rate 1 { a += 1; check(9); } two: on trip { failed = true; } }
        automaton B { up: rate 1 { b += 1; } out: when b == 4 emit trip; }
        query Pr(eventually failed);
        query Pr(true) from { a = 5; b = 1; };",
    );
    assert_eq!(ways[0], [0.0, 0.0]);
    assert!(
        (ways[1][0] - 0.5).abs() + (ways[1][1] - 0.2).abs() < 1e-12,
        "{ways:?}"
    );
}

#[test]
fn a_count_sees_the_progress_of_its_next_member() {
    let model = "automaton Part() { var wear: int; age: rate 1 { wear += 1; } }
        instance part[3] = Part();";
    let states = [
        "part[1].wear = 2;",
        "part[1].wear = 3;",
        "part[1].wear = 7; part[0].wear = 2; part[2].wear = 2;",
        "part[1].wear = 3; part[2].wear = 3;",
    ];
    assert_rises(
        model,
        "eventually count(i in 0..2: part[i].wear >= 3) >= 2",
        &states,
    );
}

#[test]
fn a_place_leads_to_the_places_that_feed_it() {
    let model = "net N { place faults, down; 0 -> faults rate 1; 5 * faults -> down; }";
    let states = ["N.faults = 1;", "N.faults = 4;", "N.down = 1;"];
    assert_rises(model, "eventually N.down > 0", &states);
}

#[test]
fn what_cannot_come_back_outweighs_any_progress() {
    let ways = ways_at_starts(
        "var n: int; var alarms: int; var seen: bool;
        automaton A { up: rate 1 { n += 1; } look: rate 1 { seen = true; alarms += 1; } }
        query Pr(eventually n >= 9 && !seen && alarms < 2);
        query Pr(true) from { n = 8; alarms = 1; };
        query Pr(true) from { n = 8; seen = true; };
        query Pr(true) from { n = 8; alarms = 2; };",
    );
    let are_ahead = Vec::from_iter(ways.iter().map(|ways| ways[0] > 0.0));
    assert_eq!(are_ahead, [false, true, false, false]);
}

#[test]
fn a_part_is_safe_without_what_guarded_it() {
    let model = "var i: int = 5; var a[2]: int;
        automaton A { go: rate 1 { i -= 1; a[0] += 1; a[1] += 1; } back: rate 1 { i += 1; } }";
    let formula = "eventually i < 2 && i > 0 && a[i] / i >= 3";
    assert_rises(model, formula, &["i = 0;", "i = 1; a[1] = 3;"]);
}

#[test]
fn a_tangled_model_gets_a_score_of_bounded_size() {
    let model = model_of(
        "const n = 60;
        automaton Node(id: int) {
            var down: bool;
            fail: when count(j in 0..n - 1: node[j].down) >= 2 + id % 3 rate 1 { down = true; }
        }
        instance node[i in 0..n - 1] = Node(i);
        query Pr(eventually forall(i in 0..n - 1: node[i].down));",
    );
    let Question::Value(Quantity::Probability(formula)) = &model.queries[0].question else {
        panic!("not a probability");
    };
    let ways = derive(&model, &[], formula).ways;
    assert!((60..3000).contains(&ways.iter().map(Expression::size).sum::<usize>()));
}

/// Each spare fails in one step, so the nearest member says nothing of the wear.
#[test]
fn a_long_member_is_not_hidden_by_short_ones() {
    let model = "automaton Spare() { initial location Up; location Down; Up -> Down rate 1; }
        instance spare[11] = Spare();
        var wear: int; automaton A { age: rate 1 { wear += 1; } }";
    let down = "count(i in 0..10: spare[i].Down)";
    for (target, last) in [
        ("exists(i in 0..10: spare[i].Down) || wear >= 5".into(), ""),
        (format!("{down} + int(wear >= 5) >= 1"), ""),
        (format!("{down} + (wear < 5 ? 0 : 1) != 0"), ""),
        (
            "count(i in 0..10: spare[i].Up) + int(wear < 5) < 12".into(),
            "",
        ),
        (format!("{down} + int(wear >= 5) >= 2"), "spare[3] = Down;"),
        (format!("{down} + 2 * int(wear >= 5) >= 2"), ""),
        (format!("{down} - int(wear < 5) >= 0"), ""),
    ] {
        let states = ["wear = 1;", "wear = 4;", &format!("wear = 5; {last}")];
        assert_rises(model, &format!("eventually {target}"), &states);
    }
}
