//! Every expected value is derived by hand.

use crate::import::chain::testing::{Imported, assert_values, import};

/// Two units fail at rate 1 and are mended at rate 2 * 1.5. One mend in four costs 1.
const UNITS: &str = r#"{"jani-version": 1, "name": "units", "type": "ctmc",
"actions": [{"name": "mend"}],
"constants": [{"name": "n", "type": {"kind": "bounded", "base": "int", "lower-bound": 1}, "value": 2}],
"variables": [
  {"name": "down", "type": {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": "n"}, "initial-value": 0},
  {"name": "cost", "type": "real", "transient": true, "initial-value": 0},
  {"name": "dead", "type": "bool", "transient": true, "initial-value": false}],
"automata": [
  {"name": "unit", "locations": [{"name": "off"}, {"name": "on"}], "initial-locations": ["on"], "edges": [
    {"location": "on", "rate": {"exp": 1}, "destinations": [{"location": "off",
      "assignments": [{"ref": "down", "value": {"op": "+", "left": "down", "right": 1}}]}]},
    {"location": "off", "action": "mend", "rate": {"exp": 2}, "destinations": [{"location": "on",
      "assignments": [{"ref": "down", "value": {"op": "-", "left": "down", "right": 1}}]}]}]},
  {"name": "crew", "initial-locations": ["l"],
   "locations": [{"name": "l", "transient-values": [{"ref": "dead", "value": {"op": "=", "left": "down", "right": "n"}}]}],
   "edges": [{"location": "l", "action": "mend", "rate": {"exp": 1.5}, "destinations": [
      {"location": "l", "probability": {"exp": 0.25}, "assignments": [{"ref": "cost", "value": 1}]},
      {"location": "l", "probability": {"exp": 0.75}}]}]}],
"system": {"elements": [{"automaton": "unit"}, {"automaton": "unit"}, {"automaton": "crew"}],
  "syncs": [{"synchronise": ["mend", null, "mend"]}, {"synchronise": [null, "mend", "mend"]}]},
"properties": [
  {"name": "soon", "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"},
    "values": {"op": "Pmin", "exp": {"op": "F", "exp": "dead", "time-bounds": {"upper": 1}}}}},
  {"name": "cheap", "expression": {"op": "Pmin", "exp": {"op": "F", "exp": "dead",
    "reward-bounds": [{"exp": "cost", "accumulate": ["steps"], "bounds": {"upper": 1}}]}}}]}"#;

/// One step: it sets `i` to 0 or 1, then `grid[i][1]` to 3! and then `sum` to a row's total.
const GRID: &str = r#"{"jani-version": 1, "name": "grid", "type": "dtmc",
"functions": [{"name": "factorial", "type": "int", "parameters": [{"name": "k", "type": "int"}], "body":
  {"op": "ite", "if": {"op": "≤", "left": "k", "right": 1}, "then": 1, "else": {"op": "*", "left": "k",
    "right": {"op": "call", "function": "factorial", "args": [{"op": "-", "left": "k", "right": 1}]}}}}],
"variables": [
  {"name": "i", "type": {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2}},
  {"name": "sum", "type": "int", "initial-value": 0},
  {"name": "grid", "type": {"kind": "array", "base": {"kind": "array", "base": "int"}}, "initial-value":
    {"op": "ac", "var": "row", "length": 2, "exp": {"op": "av", "elements": ["row", 2]}}}],
"restrict-initial": {"exp": {"op": ">", "left": "i", "right": 1}},
"automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [
  {"location": "l", "guard": {"exp": {"op": "=", "left": "i", "right": 2}}, "destinations": [
    {"location": "l", "probability": {"exp": {"op": "pow", "left": 2, "right": -1}}, "assignments": [
      {"ref": "i", "value": 0}, {"ref": "sum", "value": "i"}]},
    {"location": "l", "probability": {"exp": 0.5}, "assignments": [
      {"ref": "sum", "index": 2, "value": {"op": "+",
        "left": {"op": "aa", "exp": {"op": "aa", "exp": "grid", "index": "i"}, "index": 0},
        "right": {"op": "aa", "exp": {"op": "aa", "exp": "grid", "index": "i"}, "index": 1}}},
      {"ref": "i", "value": {"op": "-", "left": "i", "right": 1}},
      {"ref": {"op": "aa", "exp": {"op": "aa", "exp": "grid", "index": "i"}, "index": 1}, "index": 1,
        "value": {"op": "call", "function": "factorial", "args": [3]}}]}]}]}],
"system": {"elements": [{"automaton": "a"}]}}"#;

fn model(text: &str) -> Imported {
    import(&[("m.jani", text)], &[], &[])
}

#[test]
fn vectors_join_instances_and_transients_earn_rewards() {
    // Each unit is down a quarter of the time, so mends happen at rate 1.5.
    assert_values(
        ("m.jani", UNITS),
        &[
            ("S=? [ \"dead\" ]", 1.0 / 16.0),
            (r#"{"op": "Smin", "exp": "cost"}"#, 1.5 / 4.0),
            (r#"{"op": "Smax", "exp": "down"}"#, 0.5),
            (
                r#"{"op": "Emin", "exp": "down", "time-instant": 0.25}"#,
                (1.0 - (-1.0_f64).exp()) / 2.0,
            ),
            (r#"{"op": "Emin", "exp": "down", "step-instant": 2}"#, 0.5),
            (
                r#"{"op": "Emin", "exp": 0.1, "accumulate": ["time"], "reach": "dead"}"#,
                0.3,
            ),
            (
                r#"{"op": "Emin", "exp": 0.1, "accumulate": ["exit"], "reach": "dead"}"#,
                0.8,
            ),
            (
                r#"{"op": "Emin", "exp": "cost", "accumulate": ["steps"], "reach": "dead"}"#,
                0.75,
            ),
            (
                r#"{"op": "Pmin", "exp": {"op": "G", "exp": {"op": "¬", "exp": "dead"},
            "step-bounds": {"upper": 3, "upper-exclusive": true}}}"#,
                0.75,
            ),
        ],
    );
}

#[test]
fn a_level_of_assignments_sees_the_earlier_levels() {
    assert_values(
        ("m.jani", GRID),
        &[
            ("P=? [ X sum=7 ]", 0.5),
            ("P=? [ X sum=2 ]", 0.5),
            (
                r#"{"op": "Emin", "step-instant": 1, "exp":
            {"op": "aa", "exp": {"op": "aa", "exp": "grid", "index": "i"}, "index": 1}}"#,
                4.0,
            ),
            (
                r#"{"op": "Emin", "exp": 3, "accumulate": ["steps"], "reach": {"op": "deadlock"}}"#,
                3.0,
            ),
            (
                r#"{"op": "+", "left": {"op": "trc", "exp": -2.5}, "right": {"op": "sgn", "exp": -7}}"#,
                -3.0,
            ),
        ],
    );
}

#[test]
fn a_property_that_cannot_be_answered_is_skipped() {
    let imported = model(UNITS);
    imported.says("m.jani:24:57: warning: property `cheap` is skipped: reward bounds");
    assert_eq!(imported.model.unwrap().queries.len(), 1);
    let ambiguous = r#"{"op": "Emin", "exp": "down", "accumulate": ["steps"], "reach": "dead"}"#;
    import(&[("m.jani", UNITS)], &[], &[ambiguous]).is_refused("read variables of the state");
    model(&UNITS.replace(r#"null, "mend", "mend""#, r#"null, null, "mend""#))
        .says("`unit_2` never takes `mend`");
}

#[test]
fn mistakes_are_refused_where_they_stand() {
    let passing = r#""cost", "index": 1, "value": "down""#;
    for (text, old, new, words) in [
        (UNITS, "\"ctmc\"", "\"ma\"", "1:46: error: Markov automata"),
        (UNITS, "\"units\",", "\"units\"", "1:37: error: expected"),
        (UNITS, "\"rate\"", "\"rte\"", "unknown key `rte`"),
        (
            UNITS,
            "[\"on\"]",
            "[\"on\", \"off\"]",
            "several initial states",
        ),
        (UNITS, "0.75", "0.5", "add up to 0.75"),
        (UNITS, "\"value\": 2", "\"value\": 0", "beyond this bound"),
        (
            UNITS,
            r#""cost", "value": 1"#,
            r#""down", "value": 1"#,
            "assign to `down`",
        ),
        (
            UNITS,
            r#""cost", "value": 1"#,
            passing,
            "values passed between automata",
        ),
        (UNITS, "\"real\"", "\"clock\"", "the type `clock`"),
        (GRID, r#""right": 1}},"#, r#""right": 1}},,"#, "expected"),
        (
            GRID,
            r#"">", "left": "i""#,
            r#""≥", "left": "i""#,
            "several initial states",
        ),
        (GRID, "[3]", "[\"sum\"]", "calls itself more than"),
        (
            GRID,
            r#""value": "i""#,
            r#""value": "j""#,
            "14:57: error: unknown name `j`",
        ),
    ] {
        model(&text.replacen(old, new, 1)).is_refused(words);
    }
}

#[test]
fn the_version_is_a_number_however_it_is_written() {
    let version = |number: &str| model(&UNITS.replacen('1', number, 1));
    assert!(version("1.0").model.is_some());
    version("1.5").is_refused("versions of JANI other than 1");
}

#[test]
fn hostile_input_is_refused() {
    model(&"[".repeat(100_000)).is_refused("nested more than");
}
