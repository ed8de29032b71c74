//! How CPU time and peak memory grow from 1,000 components to 10,000, in each front end.
//!
//! An argument names another `smcc` to measure than the one that is built with this benchmark.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

type Outcome<Value> = Result<Value, Box<dyn Error>>;

/// The largest example, `ring.sha`, is meant to be run with up to this many instances.
const COMPONENTS: usize = 1000;
const FACTOR: usize = 10;
/// Linear growth gives up to 10, and quadratic growth up to 100.
const MOST_GROWTH: f64 = 25.0;
const TURNS: usize = 3;
/// A process is told only the greatest peak among all of its children, so each run gets a parent.
const AS_PARENT: &str = "--as-parent";

const COMMANDS: [(&str, &str); 3] = [
    ("check", "check"),
    ("run", "run --method mc --samples 2 --threads 1 --seed 1"),
    ("export", "export --to sha"),
];

/// The names and the texts of the files, for a number of components.
type Generator = fn(usize) -> Vec<(&'static str, String)>;

/// Each is a row of units, written out one by one. A unit fails only while the one before is down.
const FORMATS: [(&str, Generator); 5] = [
    ("`.sha`", sha),
    ("PRISM", prism),
    ("JANI", jani),
    ("UPPAAL", uppaal),
    ("AADL", aadl),
];

/// Each copy has its number, from 1, in place of `#`, and the number before in place of `@`.
fn copies(count: usize, text: &str, separator: &str) -> String {
    let copy = |number: usize| {
        (text.replace('#', &number.to_string())).replace('@', &(number - 1).to_string())
    };
    Vec::from_iter((1..=count).map(copy)).join(separator)
}

fn sha(count: usize) -> Vec<(&'static str, String)> {
    let unit = "automaton U# { initial location Up; location Down;
        Up -> Down when U@.Down rate 1; Down -> Up rate 2; }";
    let text = format!(
        "automaton U0 {{ initial location Down; }}\n{}\nquery Pr(eventually[0, 1] U{count}.Down);",
        copies(count, unit, "\n")
    );
    vec![("row.sha", text)]
}

fn prism(count: usize) -> Vec<(&'static str, String)> {
    let unit = "module U# d#: bool;
        [] !d# & d@ -> 1: (d#' = true); [] d# -> 2: (d#' = false); endmodule";
    let text = format!("ctmc const bool d0 = true;\n{}", copies(count, unit, "\n"));
    vec![
        ("row.prism", text),
        ("row.props", format!("P=? [F<=1 d{count}]")),
    ]
}

fn jani(count: usize) -> Vec<(&'static str, String)> {
    let edge = |guard: &str, rate: u8, value: bool| {
        format!(
            r#"{{"location": "l", "guard": {{"exp": {guard}}}, "rate": {{"exp": {rate}}},
            "destinations": [{{"location": "l", "assignments": [{{"ref": "d#", "value": {value}}}]}}]}}"#
        )
    };
    let can_fail = r#"{"op": "∧", "left": {"op": "¬", "exp": "d#"}, "right": "d@"}"#;
    let unit = format!(
        r#"{{"name": "U#", "locations": [{{"name": "l"}}], "initial-locations": ["l"], "edges": [{}, {}]}}"#,
        edge(can_fail, 1, true),
        edge(r#""d#""#, 2, false)
    );
    let variable = r#"{"name": "d#", "type": "bool", "initial-value": false}"#;
    let [variables, units, elements] =
        [variable, &unit, r#"{"automaton": "U#"}"#].map(|text| copies(count, text, ",\n"));
    let text = format!(
        r#"{{"jani-version": 1, "name": "row", "type": "ctmc",
        "constants": [{{"name": "d0", "type": "bool", "value": true}}],
        "variables": [{variables}], "automata": [{units}], "system": {{"elements": [{elements}]}},
        "properties": [{{"name": "last", "expression": {{"op": "Pmin",
            "exp": {{"op": "F", "exp": "d{count}", "time-bounds": {{"upper": 1}}}}}}}}]}}"#
    );
    vec![("row.jani", text)]
}

fn uppaal(count: usize) -> Vec<(&'static str, String)> {
    let unit = r#"<template><name>U#</name>
        <location id="up"><label kind="exponentialrate">1</label></location>
        <location id="down"><label kind="exponentialrate">2</label></location><init ref="up"/>
        <transition><source ref="up"/><target ref="down"/>
        <label kind="guard">d@</label><label kind="assignment">d# = true</label></transition>
        <transition><source ref="down"/><target ref="up"/>
        <label kind="assignment">d# = false</label></transition></template>"#;
    let text = format!(
        "<nta><declaration>bool d0 = true; {}</declaration>{}<system>system {};</system>
        <queries><query><formula>Pr[&lt;=1](&lt;&gt; d{count})</formula></query></queries></nta>",
        copies(count, "bool d#;", "\n"),
        copies(count, unit, "\n"),
        copies(count, "U#", ", ")
    );
    vec![("row.xml", text)]
}

fn aadl(count: usize) -> Vec<(&'static str, String)> {
    let text = format!(
        "aadl {{ package Row public
        annex EMV2 {{** error types Lost: type; end types;
          error behavior Life events Fault: error event; Mend: repair event;
          states Up: initial state; Down: state; end behavior; **}};
        device Unit features input: in data port; output: out data port;
        annex EMV2 {{** use types Row; use behavior Row::Life;
          error propagations input: in propagation {{Lost}}; output: out propagation {{Lost}};
          end propagations;
          component error behavior
          transitions Up -[Fault]-> Down; Up -[input {{Lost}}]-> Down; Down -[Mend]-> Up;
          propagations Down -[]-> output {{Lost}}; end component;
          properties
          EMV2::OccurrenceDistribution => [ProbabilityValue => 1.0e-6;] applies to Fault, Mend;
        **}}; end Unit;
        system Top end Top;
        system implementation Top.impl subcomponents u0: device Unit; {} connections {} end Top.impl;
        end Row; }}
        instance row = architecture(\"Top.impl\");
        query Pr(eventually[0, 1] row.u{count}.Down);",
        copies(count, "u#: device Unit;", "\n"),
        copies(count, "c#: port u@.output -> u#.input;", "\n")
    );
    vec![("row.sha", text)]
}

/// Runs the command, and prints its CPU seconds and its peak of resident megabytes.
fn be_parent(words: &[String]) -> Outcome<()> {
    let mut command = Command::new(&words[0]);
    let output = command.args(&words[1..]).stdout(Stdio::null()).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let seconds = (usage.user_time() + usage.system_time()).num_microseconds() as f64 * 1e-6;
    let unit = if cfg!(target_os = "macos") {
        1.0
    } else {
        1024.0
    };
    println!("{seconds} {}", usage.max_rss() as f64 * unit * 1e-6);
    Ok(())
}

/// The least seconds and megabytes among the turns.
fn cost(smcc: &Path, arguments: &str, files: &[PathBuf]) -> Outcome<[f64; 2]> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(AS_PARENT).arg(smcc);
    command.args(arguments.split(' ')).args(files);
    let mut least = [f64::INFINITY; 2];
    for _ in 0..TURNS {
        let output = command.output()?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        let figures = String::from_utf8(output.stdout)?;
        for (least, figure) in least.iter_mut().zip(figures.split_whitespace()) {
            *least = least.min(figure.parse()?);
        }
    }
    Ok(least)
}

/// That of each command.
fn costs(smcc: &Path, generator: Generator, count: usize) -> Outcome<Vec<[f64; 2]>> {
    let (folder, mut files) = (tempfile::tempdir()?, Vec::new());
    for (name, text) in generator(count) {
        let path = folder.path().join(name);
        std::fs::write(&path, text)?;
        files.push(path);
    }
    let costs = COMMANDS.iter();
    (costs.map(|(_, arguments)| cost(smcc, arguments, &files))).collect()
}

fn main() -> Outcome<()> {
    let words = Vec::from_iter(std::env::args().skip(1));
    if words.first().is_some_and(|first| first == AS_PARENT) {
        return be_parent(&words[1..]);
    }
    let given = words.iter().find(|word| !word.starts_with("--"));
    let smcc = Path::new(given.map_or(env!("CARGO_BIN_EXE_smcc"), String::as_str));
    println!("| Format | Command | CPU time | Growth | Peak memory | Growth |");
    println!("|---|---|---|---|---|---|");
    let mut steepest: f64 = 0.0;
    for (format, generator) in FORMATS {
        let small = costs(smcc, generator, COMPONENTS)?;
        let large = costs(smcc, generator, COMPONENTS * FACTOR)?;
        for (((command, _), small), [seconds, megabytes]) in COMMANDS.iter().zip(small).zip(large) {
            let (time, memory) = (seconds / small[0], megabytes / small[1]);
            println!(
                "| {format} | `{command}` | {seconds:.2} s | {time:.1} | {megabytes:.0} MB | {memory:.1} |"
            );
            steepest = steepest.max(time).max(memory);
        }
    }
    match steepest <= MOST_GROWTH {
        true => Ok(()),
        false => Err(format!("a cost grew more than {MOST_GROWTH} times").into()),
    }
}
