//! What all imported models share: the choice of a front end, `.sha` queries, and export.

use super::*;

const QUEUE: &str = r#"
ctmc
const double arrive = 2;
const int size;
formula room = size - jobs;
label "all full" = jobs = size;
module Queue
    jobs : [0..size];
    until : bool;
    [] room > 0 -> arrive : (jobs' = jobs + 1);
    [serve] jobs > 0 -> 1 : (jobs' = jobs - 1) & (until' = true);
endmodule
module Server
    last : [0..size];
    [serve] true -> 2 : (last' = jobs) + 1 : true;
endmodule
rewards "served" [serve] true : 1; endrewards
"#;

const QUEUE_PROPERTIES: &str = r#"
P=? [ F<=0.5 jobs = size ];
"served": R{"served"}=? [ C<=2 ];
P=? [ last < 2 U<=2 last = 2 ];
"#;

const DIE: &str = "
dtmc
module Die
    face : [0..3];
    [roll] face = 0 -> 0.5 : true + 0.25 : (face' = 1) + 0.25 : (face' = 2);
endmodule
module Counter
    rolls : [0..9];
    [roll] rolls < 9 -> (rolls' = rolls + 1);
endmodule
";

const DIE_PROPERTIES: &str = "P=? [ F<=2 face = 1 ]; P=? [ G rolls < 3 ]; P=? [ X face = 0 ];";

const SWITCH: &str = r#"{
  "jani-version": 1, "name": "switch", "type": "ctmc", "actions": [{"name": "flip"}],
  "variables": [{"name": "is-on", "type": "bool", "initial-value": false}],
  "automata": [{
    "name": "Switch", "locations": [{"name": "idle"}, {"name": "done"}], "initial-locations": ["idle"],
    "edges": [{"location": "idle", "action": "flip", "rate": {"exp": 2}, "destinations": [
      {"location": "done", "probability": {"exp": 0.25}, "assignments": [{"ref": "is-on", "value": true}]},
      {"location": "done", "probability": {"exp": 0.75}}]}]}],
  "system": {"elements": [{"automaton": "Switch"}], "syncs": [{"synchronise": ["flip"]}]},
  "properties": [{"name": "turns on", "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"},
    "values": {"op": "Pmin", "exp": {"op": "U", "left": true, "right": "is-on", "time-bounds": {"upper": 1}}}}}]
}"#;

const WORKERS: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<nta>
<declaration>
typedef struct { int[0, 3] count; bool seen; } tally_t;
tally_t tally[2]; broadcast chan done[2]; int time;
void note(tally_t &amp;one, int step) { step++; one.count += step; one.seen = true; }
</declaration>
<template><name>Worker</name><parameter>const int[0, 1] id</parameter><declaration>clock x;</declaration>
  <location id="a"><name>Busy</name><label kind="invariant">x &lt;= 2 + 2 * id</label></location>
  <location id="b"><name>Telling</name><committed/></location>
  <location id="c"><name>Idle</name></location>
  <init ref="a"/>
  <transition><source ref="a"/><target ref="b"/><label kind="assignment">time = id</label></transition>
  <transition><source ref="b"/><target ref="c"/><label kind="synchronisation">done[id]!</label></transition>
</template>
<template><name>Clerk</name>
  <location id="d"/><init ref="d"/>
  <transition><source ref="d"/><target ref="d"/><label kind="select">i : int[0, 1]</label>
    <label kind="synchronisation">done[i]?</label><label kind="assignment">note(tally[time], i)</label></transition>
</template>
<system>system Worker, Clerk;</system>
<queries>
  <query><formula>Pr[&lt;=1](&lt;&gt; Worker(1).Idle)</formula></query>
  <query><formula>E[&lt;=1; 1000](max: tally[0].count + tally[1].count)</formula></query>
</queries>
</nta>"#;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let files = [
            ("queue.SM", QUEUE),
            ("queue.csl", QUEUE_PROPERTIES),
            ("die.pm", DIE),
            ("die.pctl", DIE_PROPERTIES),
            ("switch.jani", SWITCH),
            ("workers.xml", WORKERS),
            ("workers.q", ""),
        ];
        files
            .into_iter()
            .fold(folder, |folder, (name, text)| folder.with(name, text))
    }

    fn with(self, name: &str, text: &str) -> Self {
        std::fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    fn smcc(&self, arguments: &str) -> Ran {
        command(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap()
            .into()
    }

    #[track_caller]
    fn results(&self, arguments: &str) -> Vec<Value> {
        let ran = self.smcc(&format!("run {arguments} --json --samples 40000 {SURE}"));
        ran.exits(0).document()["results"]
            .as_array()
            .unwrap()
            .clone()
    }

    #[track_caller]
    fn assert_answers(&self, arguments: &str, expected: &[(&str, f64)]) {
        let results = self.results(arguments);
        assert_eq!(results.len(), expected.len());
        for (result, (name, truth)) in results.iter().zip(expected) {
            assert_eq!(result["name"], *name);
            assert_covers(result, *truth, 0.05);
        }
    }
}

/// That something of rate 1 has happened by then.
fn by(time: f64) -> f64 {
    1.0 - (-time).exp()
}

#[test]
fn files_that_do_not_belong_together_are_refused() {
    let folder = Folder::new().with("own.sha", "");
    for (files, words) in [
        (
            "queue.SM switch.jani",
            "`queue.SM` and `switch.jani` are both models",
        ),
        ("queue.csl", "holds PRISM queries, but no model is given"),
        (
            "workers.q queue.SM",
            "holds UPPAAL queries, but `queue.SM` is no UPPAAL model",
        ),
        ("own.sha die.pctl", "`own.sha` is no PRISM model"),
    ] {
        folder.smcc(&format!("check {files}")).exits(2).says(words);
    }
}

#[test]
fn queries_of_both_syntaxes_keep_their_order() {
    Folder::new().assert_answers(
        "queue.csl queue.SM -D size=1 --query 'Pr(eventually[0, 1] all_full)' \
         --query 'P=? [ F<=0.5 room = 0 ]' --query 'wait = Mean(time_to(until_) * arrive)' \
         --query 'Mean(firings[0, 1 steps](Queue)) from { jobs = size; }'",
        &[
            ("#1", by(2.0)),
            ("#2", by(1.0)),
            ("wait", 2.0 * (0.5 + 1.0 / 3.0)),
            ("#3", 1.0),
        ],
    );
}

#[test]
fn a_sha_file_adds_queries_and_has_constants_of_its_own() {
    let text = "const most: int; formula over = face > 0; query Pr(eventually[0, most] over);";
    Folder::new().with("more.sha", text).assert_answers(
        "more.sha die.pctl die.pm -D most=3",
        &[("#1", 0.375), ("#2", 0.75), ("#3", 0.5), ("#4", 0.875)],
    );
}

#[test]
fn a_sha_file_can_neither_change_the_model_nor_hide_its_names() {
    let folder = Folder::new().with("bad.sha", "const face = 1; automaton Spy {}");
    (folder.smcc("check die.pm bad.sha").exits(2))
        .says("the model has a `face` already")
        .says("this would change the imported model");
    (folder
        .smcc("run die.pm --query 'Pr(eventually fac == 1)'")
        .exits(2))
    .says("did you mean `face`?");
}

#[test]
fn sha_queries_see_processes_and_structures() {
    let folder = Folder::new();
    folder.assert_answers(
        "workers.xml --query 'Pr(eventually[0, 1] Worker[0].Idle && Worker(1).Idle)' \
         --query 'Mean(at[1](sum(i in 0..1: tally[i].count)))' \
         --query 'Mean(at[1](Worker[time].Idle))' \
         --query 'Mean(firings[0, 9](Worker)) from { Worker[0] = Idle; }'",
        &[("#1", 0.125), ("#2", 1.0), ("#3", 0.625), ("#4", 2.0)],
    );
    (folder.smcc(
        "simulate workers.xml --until 9 --seed 1 --watch 'Worker[1]' --watch 'tally[1].count'",
    ))
    .exits(0)
    .says("Busy,0")
    .says("Idle,2");
    folder.assert_answers(
        "switch.jani --query 'Pr(eventually Switch.done && !is_on)'",
        &[("#1", 0.75)],
    );
}

#[test]
fn an_export_gives_the_same_answers() {
    for model in [
        "queue.SM queue.csl -D size=2",
        "die.pm die.pctl",
        "switch.jani",
        "workers.xml",
    ] {
        let folder = Folder::new();
        let export = folder
            .smcc(&format!("export {model} --to sha"))
            .exits(0)
            .stdout;
        let folder = folder.with("export.sha", &export);
        let [before, after] = [model, "export.sha"].map(|files| folder.results(files));
        assert_eq!(before.len(), after.len(), "{export}");
        for (before, after) in before.iter().zip(&after) {
            let ([low, high], [other_low, other_high]) = (bounds(before), bounds(after));
            assert!(
                high - low < 0.1 && low <= other_high && other_low <= high,
                "{before:#}{after:#}{export}"
            );
        }
    }
}

#[test]
fn an_export_names_its_origin_and_what_it_leaves_out() {
    let folder = Folder::new().with(
        "workers.q",
        "simulate [<=1] { time }\nPr[<=1](<> time == 1)\n",
    );
    (folder
        .smcc("export workers.xml workers.q --to sha")
        .exits(0))
    .says("the query `#1` cannot be written as `.sha`, and becomes a comment")
    .says("// query Simulation(time_); query query_2 = Pr(eventually[0, 1] time_ == 1);");
    (folder.smcc("export queue.SM -D size=2 --to sha").exits(0))
        .says("// Exported from queue.SM -D size=2")
        .says("when room > 0 rate 2 { jobs' = jobs + 1; }")
        .says("sync serve = Queue.serve, Server.serve;");
}

#[test]
fn a_jani_property_is_headed_by_its_name_alone() {
    let ran = smcc("run examples/imported/pumps.jani").exits(0);
    assert_eq!(ran.stdout.lines().next(), Some("unavailability"));
}
