//! Runs that end before their goal.

use super::*;

/// Three paths in ten hit, and two in ten never end.
const ENDLESS: &str = "
    automaton A {
        initial location Start;
        location Hit, Miss, Ping, Pong;
        Start -> choose rate 1 { 3: Hit; 5: Miss; 2: Ping; }
        Ping -> Pong rate 1;
        Pong -> Ping rate 1;
    }
    query hit = Pr(eventually A.Hit) with method = mc, max_steps = 1000;
    query test = Pr(eventually A.Hit) <= 0.4 with method = mc, max_steps = 1000;
    query wait = Mean(time_to(A.Hit || A.Miss)) with method = mc, max_steps = 1000;";

#[test]
fn the_budget_ends_a_run_with_a_valid_interval() {
    let found = result(
        4,
        "examples/coin.sha --only chance --method mc --precision 1e-6 --set budget=1e6",
    );
    assert_eq!(found["stopped"], "budget");
    assert_covers(&found, 0.3, 0.02);
}

#[test]
fn a_relative_precision_on_zero_ends_at_the_default_budget() {
    let found = result(
        4,
        "examples/coin.sha --only chance -D p=0 --method mc --precision 10%",
    );
    assert_eq!(found["stopped"], "budget");
    assert_covers(&found, 0.0, 1e-6);
}

#[test]
fn a_time_limit_leaves_every_query_a_valid_interval() {
    let ran = smcc(&format!(
        "run examples/coin.sha --only chance --only above --samples 1e15 --time-limit 1s --json {SURE}"
    ));
    for found in ran.exits(4).document()["results"].as_array().unwrap() {
        assert_eq!(found["stopped"], "time-limit");
        assert_covers(found, 0.3, 0.5);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_what_is_known() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::Stdio;

    let queries = "--query 'Pr(heads) with samples = 1' --query 'Pr(heads) with samples = 1e15'";
    let mut smcc = command(&format!("run examples/coin.sha {queries}"));
    let mut child = smcc
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The first answer shows that the handler is in place.
    let mut stdout = BufReader::new(child.stdout.take().unwrap());
    let mut text = String::new();
    stdout.read_line(&mut text).unwrap();
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    stdout.read_to_string(&mut text).unwrap();
    let mut ran = Ran::from(child.wait_with_output().unwrap());
    ran.stdout = text;
    ran.exits(4).says("interrupted").says("seed");
}

#[test]
fn undecided_paths_count_both_ways() {
    let endless = model(ENDLESS);
    let found = result(0, &format!("{endless} --only hit --precision 0.2"));
    assert_covers(&found, 0.3, 0.2);
    assert_covers(&found, 0.5, 0.2);
    assert!(number(&found["undecided"]) > 0.0);
    smcc(&format!("run {endless} --only hit --precision 0.2"))
        .says("had not ended after 1000 steps");
}

#[test]
fn undecided_paths_that_put_the_goal_out_of_reach_end_the_run() {
    let endless = model(ENDLESS);
    for arguments in [
        "hit --precision 0.001",
        "test",
        "test --method sprt",
        "wait --precision 1%",
    ] {
        let found = result(4, &format!("{endless} --only {arguments}"));
        assert_eq!(found["stopped"], "step-limit", "{arguments}");
        assert!(found["verdict"].is_null() && number(&found["samples"]) < 20_000.0);
    }
    assert_eq!(
        result(4, &format!("{endless} --only wait --samples 100"))["interval"][1],
        "inf"
    );
}

#[test]
fn a_requirement_inside_the_interval_is_undecided() {
    let found = result(
        4,
        "examples/coin.sha --query 'Pr(heads) <= 0.3' --samples 1000",
    );
    assert!(found["verdict"].is_null());
}
