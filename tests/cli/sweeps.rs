//! `--sweep` and `--csv`.

use super::*;

const UNITS: &str = "
    const lambda = 0.1;
    const n = 1;
    const unused: 1..9 = n;
    automaton Unit() { initial location Up; location Down; Up -> Down rate lambda; }
    instance unit[n] = Unit();
    query all_fail = Pr(eventually[0, 2] forall(i in 0..n - 1: unit[i].Down));
    query first = Mean(time_to(exists(i in 0..n - 1: unit[i].Down)));";

fn all_fail(lambda: f64, units: f64) -> f64 {
    (1.0 - (-2.0 * lambda).exp()).powf(units)
}

fn results(code: i32, arguments: &str) -> Vec<Value> {
    let ran = smcc(&format!("run {arguments} --json {SURE}")).exits(code);
    ran.document()["results"].as_array().unwrap().clone()
}

#[test]
fn every_point_has_the_answer_of_its_constants() {
    let model = model(UNITS);
    for (method, half_width) in [("exact", 1e-6), ("mc --precision 0.02", 0.02)] {
        let found = results(
            0,
            &format!(
                "{model} --only all_fail --sweep lambda=0.1:0.1:0.5 --sweep n=1,3 --method {method}"
            ),
        );
        let points = found
            .iter()
            .map(|result| ["lambda", "n"].map(|name| number(&result["constants"][name])));
        let expected = [0.1, 0.2, 0.3, 0.4, 0.5]
            .into_iter()
            .flat_map(|lambda| [[lambda, 1.0], [lambda, 3.0]]);
        assert!(points.eq(expected.clone()));
        for (result, [lambda, units]) in found.iter().zip(expected) {
            assert_covers(result, all_fail(lambda, units), half_width);
        }
    }
}

#[test]
fn a_point_can_be_repeated_by_itself() {
    let model = model(UNITS);
    let common = format!("{model} --only first --method mc --samples 500");
    let mut swept = results(0, &format!("{common} -D n=2 --sweep lambda=1,2")).remove(1);
    let mut single = result(0, &format!("{common} -D n=2,lambda=2"));
    (swept["seconds"], single["seconds"]) = (Value::Null, Value::Null);
    assert_eq!(swept, single);
}

#[test]
fn the_table_has_a_row_for_each_point_and_says_each_thing_once() {
    let model = model(&format!(
        "{UNITS} query safe = Pr(eventually[0, 2] unit[0].Down) <= 0.3;"
    ));
    let ran = smcc(&format!(
        "run {model} --sweep lambda=0.1,0.2 --sweep n=1:2 --seed 1"
    ))
    .exits(1);
    insta::assert_snapshot!(ran.stdout);
}

#[test]
fn csv_has_a_row_for_each_answer_and_group() {
    let model = model(
        "const seed = 1; var face: int = uniform_int(1, 2);
         query value = Mean(at[1](face * seed)) by face;",
    );
    let ran = smcc(&format!(
        "run {model} --sweep seed=2,3 --samples 100 --csv --seed 5"
    ))
    .exits(0);
    let rows: Vec<Vec<&str>> = ran
        .stdout
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(
        rows[0].join(","),
        "const.seed,name,group,estimate,low,high,confidence,guarantee,verdict,samples,method,steps,seconds,stopped,error,seed"
    );
    assert!(rows.iter().all(|row| row.len() == 16) && rows.len() == 7);
    let last = &rows[6];
    assert_eq!(
        (&last[..3], last[3].parse(), last[15]),
        (&["3", "value", "2"][..], Ok(6.0), "5")
    );
}

#[test]
fn a_bad_point_keeps_its_place_and_spoils_no_other() {
    let model = model(UNITS);
    let arguments = format!("{model} --only all_fail --sweep n=2,10,3");
    let found = results(2, &arguments);
    assert!(found[1]["error"].is_string() && found[1]["constants"]["n"] == 10);
    assert_covers(&found[2], all_fail(0.1, 3.0), 1e-6);
    smcc(&format!("run {arguments}"))
        .says("the sweep is at n=10")
        .says("(for n=10)");
}

#[test]
fn a_failing_path_is_replayed_at_its_point() {
    let model = model(
        "const top = 1; var x: 0..2 = 0;
         automaton A { step: when x < top rate 1 { x += 1; } }
         query full = Pr(eventually[0, 50] x == 5) with method = mc;",
    );
    let ran = smcc(&format!("run {model} --sweep top=2,3 --samples 10")).exits(3);
    let replay = ran
        .stderr
        .split("replay this path with: smcc ")
        .nth(1)
        .unwrap();
    smcc(replay.lines().next().unwrap()).exits(3);
}

#[test]
fn the_time_limit_is_shared_by_the_points() {
    let model = model(UNITS);
    let found = results(
        4,
        &format!(
            "{model} --only all_fail --sweep n=1:3 --method mc --precision 1e-7 --time-limit 3s"
        ),
    );
    assert_eq!(found.len(), 3);
    assert!(found.iter().all(|result| result["stopped"] == "time-limit"));
}

#[test]
fn a_sweep_that_cannot_be_meant_is_refused_before_it_runs() {
    let model = model(UNITS);
    for (flags, reason) in [
        ("--sweep lamda=1,2", "lambda"),
        ("--sweep n=1,2 --sweep n=3", "swept twice"),
        ("--sweep n=1,2 -D n=3", "both by `-D` and by `--sweep`"),
        ("--sweep n=1:1000,lambda=1:1000", "at most 100,000"),
        ("--sweep n=3:1", "does not lead"),
        ("--csv --json", "contradict each other"),
    ] {
        let ran = smcc(&format!("run {model} {flags}")).exits(2).says(reason);
        assert_eq!(ran.stdout, "");
    }
}
