//! The names and types in JSON, and the columns of CSV.

use super::*;

/// Fields whose strings come from a fixed list.
const WORDS: [&str; 4] = ["method", "guarantee", "stopped", "severity"];

const MODEL: &str = "
    const p = 0.5;
    enum Colour { Red, Green }
    var colour: Colour = bernoulli(p) ? Red : Green;
    var level: 0..40 = 0;
    automaton Tank {
        fill: when level < 40 rate 1 { level += 1; }
        drain: when level > 0 rate 2 { level -= 1; }
    }
    automaton Job { var done: bool = false; end: when !done after uniform(0, 2) { done = true; } }
    automaton Pump {
        var flawed: bool = bernoulli(0.05);
        var wear: real = 0;
        stroke: rate 1 { wear += uniform(0, flawed ? 2 : 1); }
    }
    formula wet = level >= 2;

    query exact = Pr(eventually[0, 1] wet) with method = exact;
    query classes = Pr(eventually[0, 1] Job.done) with method = classes;
    query by_name = Pr(eventually[0, 1] wet) < 0.9 by colour with method = mc;
    query by_truth = Pr(eventually[0, 1] wet) by colour == Red with method = mc, samples = 2000;
    query by_number = Mean(at[1](level)) by colour == Red ? 1 : 2 with method = mc, samples = 500;
    query apmc = Pr(wet) with method = apmc, precision = 0.1;
    query biet = Pr(wet) with method = biet, precision = 0.1;
    query ssp = Pr(wet) < 0.5 with method = ssp;
    query sprt = Pr(wet) < 0.5 with method = sprt;
    query bht = Pr(wet) < 0.5 with method = bht;
    query adaptive = Pr(wet) < 0.5 with method = adaptive, precision = 0.1;
    query ce = Pr(eventually[0, 2] level >= 9) with method = ce, precision = 30%;
    query split = Pr(eventually[0, 2] level >= 7) with method = split, precision = 50%;
    query svm = Pr(eventually[0, 50] Pump.wear >= 40) with method = svm, samples = 20000;
    query distribution = Distribution(time_to(wet)) with samples = 500;
    query never = Mean(time_to(level < 0)) with method = exact;
    query budget = Pr(eventually[0, 1] wet) with method = mc, budget = 100;
    query endless = Pr(eventually level == 40) with method = mc, max_steps = 10;
    query refused = Pr(wet) with method = sprt;";

const UPPAAL: &str = r#"<nta><declaration>int n; bool b;</declaration>
<template><name>T</name><location id="a"/><init ref="a"/></template><system>system T;</system>
<queries><query><formula>simulate [&lt;=5; 1] { n, b }</formula></query></queries></nta>"#;

/// A line for each place in the document and each type that stands there.
fn shape(place: &str, value: &Value, lines: &mut BTreeSet<String>) {
    let name = place.rsplit('.').next().unwrap();
    let kind = match value {
        Value::Object(fields) => {
            let fields = fields.iter();
            fields.for_each(|(name, field)| shape(&format!("{place}.{name}"), field, lines));
            "object".into()
        }
        Value::Array(items) => {
            (items.iter()).for_each(|item| shape(&format!("{place}[]"), item, lines));
            "array".into()
        }
        Value::String(word) if WORDS.contains(&name) || word == "inf" => value.to_string(),
        Value::String(_) => "string".into(),
        Value::Number(_) if name == "schema" => value.to_string(),
        Value::Number(_) => "number".into(),
        Value::Bool(_) => "boolean".into(),
        Value::Null => "null".into(),
    };
    lines.insert(format!("{place}: {kind}"));
}

#[test]
fn the_json_of_answers_is_pinned_and_in_the_manual() {
    let own = model(MODEL);
    let imported = own.0.path().join("model.xml");
    std::fs::write(&imported, UPPAAL).unwrap();
    let imported = command("run --json").arg(imported).output().unwrap();
    let late = "--only distribution --samples 1e12 --time-limit 0.2";
    let mut lines = BTreeSet::new();
    for ran in [
        smcc(&format!("run {own} -D p=0.4 --json --seed 1")).exits(2),
        Ran::from(imported).exits(0),
    ] {
        shape("", &ran.document(), &mut lines);
    }
    let late = smcc(&format!("run {own} {late} --json")).exits(4).result();
    shape(".results[].stopped", &late["stopped"], &mut lines);
    let manual = manual();
    for line in &lines {
        let name = line.split(':').next().unwrap().rsplit('.').next().unwrap();
        let name = name.trim_end_matches("[]");
        let is_named = |quote| manual.contains(&format!("{quote}{name}{quote}"));
        assert!(
            is_named('`') || is_named('"') || ["", "p"].contains(&name),
            "{line}"
        );
    }
    assert_pinned("answers", lines);
}

#[test]
fn the_json_of_diagnostics_is_pinned() {
    let (mut lines, doubtful) = (BTreeSet::new(), model(DOUBTFUL));
    for arguments in [
        "examples/errors/misspelt.sha",
        "examples/coin.sha --set unknown=1",
        &doubtful.to_string(),
    ] {
        let ran = smcc(&format!("check {arguments} --message-format json"));
        for line in ran.stdout.lines() {
            shape("", &serde_json::from_str(line).unwrap(), &mut lines);
        }
    }
    assert_pinned("diagnostics", lines);
}

#[test]
fn the_columns_of_csv_are_pinned() {
    let heading = |arguments| {
        let ran = smcc(arguments).exits(0);
        format!("{arguments}: {}", ran.stdout.lines().next().unwrap())
    };
    let commands = [
        "run examples/coin.sha --only chance -D p=0.5 --csv",
        "simulate examples/switch.sha --until 1",
        "simulate examples/switch.sha --witness soon",
    ];
    assert_pinned("columns", commands.map(heading));
}
