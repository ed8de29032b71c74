//! `simulate --witness`. Each path is checked against the rules of its model, written out here.

use super::*;

const TANDEM: &str = "examples/tandem_overflow.sha --witness overflow";

struct Listing {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Listing {
    fn of(ran: &Ran) -> Self {
        let mut rows = ran.stdout.lines().map(fields);
        Self {
            header: rows.next().unwrap(),
            rows: rows.collect(),
        }
    }

    #[track_caller]
    fn column(&self, name: &str) -> Vec<&str> {
        let index = self.header.iter().position(|own| own == name);
        let index = index.unwrap_or_else(|| panic!("no `{name}` in {:?}", self.header));
        self.rows.iter().map(|row| row[index].as_str()).collect()
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        let column = self.column(name).into_iter();
        column.map(|value| value.parse().unwrap()).collect()
    }

    /// Only the rows that have one.
    fn edges(mut self) -> Self {
        self.rows.retain(|row| !row[1].is_empty());
        self
    }
}

/// Quotes are dropped, those within a field too.
fn fields(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let separates = |letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    };
    let fields = line.split(separates);
    fields.map(|field| field.replace('"', "")).collect()
}

fn simulate(arguments: impl std::fmt::Display) -> Ran {
    smcc(&format!("simulate {arguments}"))
}

/// The edges of a witness of a model in a file of this name.
fn edges_in(name: &str, text: &str, arguments: &str, origin: &str) -> Listing {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    let mut command = command(&format!("simulate {name} --seed 1 {arguments}"));
    let ran = Ran::from(command.current_dir(&folder).output().unwrap());
    Listing::of(&ran.exits(0).says(origin)).edges()
}

#[test]
fn a_plain_witness_is_the_first_path_that_satisfies_the_query() {
    let dice = model(
        "automaton Die { var face: int = 0; initial location Held; location Cast;
            Held -> Cast after 1 { face = uniform_int(1, 12); } }
        query top = Pr(eventually[0, 2] Die.face == 12);",
    );
    let replay = |path: &u32| simulate(format!("{dice} --only top --seed 5 --path {path}"));
    let is_top = |path: &u32| {
        Listing::of(&replay(path))
            .numbers("Die.face")
            .contains(&12.0)
    };
    let first = (0..).find(is_top).unwrap();
    let ran = simulate(format!("{dice} --witness top --seed 5"))
        .exits(0)
        .says(&format!("path {first} of plain simulation"));
    let listing = Listing::of(&ran).edges();
    assert_eq!(listing.column("Die.face"), ["12"]);
    assert!(listing.column("source")[0].ends_with("model.SHA:2"));
    assert_eq!(
        listing.column("code"),
        ["Held -> Cast after 1 { face = uniform_int(1, 12); }"]
    );
}

/// The chance is 1e-11.
#[test]
fn both_methods_steer_a_queue_to_its_overflow_by_its_own_moves() {
    for (method, name) in [("ce", "cross-entropy"), ("split", "splitting")] {
        let arguments = format!("{TANDEM} -D capacity=37 --set method={method} --seed 1");
        let ran = simulate(format!("{arguments} --threads 1"))
            .exits(0)
            .says(&format!("steered towards the event by {name}"));
        let listing = Listing::of(&ran).edges();
        let shown = ["Queues.first", "Queues.second"].map(|name| listing.numbers(name));
        let mut state = [1.0, 0.0];
        for (index, source) in listing.column("source").into_iter().enumerate() {
            assert!(state[0] + state[1] > 0.0 && state[1] < 37.0);
            state = match source.strip_prefix("examples/tandem_overflow.sha:") {
                Some("8") => [state[0] + 1.0, state[1]],
                Some("9") if state[0] > 0.0 => [state[0] - 1.0, state[1] + 1.0],
                Some("10") if state[1] > 0.0 => [state[0], state[1] - 1.0],
                _ => panic!("{source} in {state:?}"),
            };
            assert_eq!(state, [shown[0][index], shown[1][index]]);
        }
        assert_eq!(state[1], 37.0);
        assert!(listing.numbers("time").is_sorted());
        // Neither threads nor watches change the path.
        let watched = simulate(format!(
            "{arguments} --threads 3 --watch 'Queues.first * 2'"
        ));
        assert_eq!(
            Listing::of(&watched).edges().column("time"),
            listing.column("time")
        );
    }
}

/// The chance is 1e-10. Each repair takes one second, and the stall is the last second.
#[test]
fn a_steered_path_keeps_its_delays_and_satisfies_a_nested_formula() {
    let ran = simulate("examples/fuel_control.sha --witness stall --seed 1");
    let listing = Listing::of(&ran.exits(0).says("steered"));
    let times = listing.numbers("time");
    let end = times[times.len() - 1];
    let mut faulty = vec![0; times.len()];
    for sensor in 0..3 {
        let mut since = None;
        for (row, state) in listing
            .column(&format!("sensor[{sensor}]"))
            .into_iter()
            .enumerate()
        {
            let age = since.map(|since| times[row] - since);
            assert!(age.is_none_or(|age| age < 1.0 + 1e-9));
            assert!(state == "Faulty" || age.is_none_or(|age| age > 1.0 - 1e-9));
            since = (state == "Faulty").then(|| since.unwrap_or(times[row]));
            faulty[row] += usize::from(state == "Faulty");
        }
    }
    let before = times.partition_point(|&time| time <= end - 1.0 + 1e-9) - 1;
    let last = times.partition_point(|&time| time < end - 1e-9);
    assert!(end <= 101.0 && faulty[before..last].iter().all(|&count| count >= 2));
}

/// Cross-entropy runs a Weibull life as hidden stages.
#[test]
fn only_the_models_own_edges_and_variables_are_shown() {
    let text = "automaton Part() { initial location Good; location Worn;
            Good -> Worn after weibull(2, 1000); }
        instance part[0..4] = Part();
        query lost = Pr(eventually[0, 50] count(i in 0..4: part[i].Worn) >= 4);";
    let listing = edges_in("parts.sha", text, "--witness lost", "cross-entropy");
    assert_eq!(listing.header.len(), 2 + 5 + 2);
    assert_eq!(listing.column("source"), ["parts.sha:2"; 4]);
    for (index, row) in listing.rows.iter().enumerate() {
        assert_eq!(
            row.iter().filter(|&field| field == "Worn").count(),
            index + 1
        );
    }
    assert!(listing.numbers("time")[3] <= 50.0);
}

/// The chance is 2.6e-12.
#[test]
fn noise_is_followed_to_a_far_level() {
    let ran = simulate("examples/brownian.sha -D level=7 --witness passage --seed 1");
    let listing = Listing::of(&ran.exits(0).says("splitting"));
    let (times, places) = (listing.numbers("time"), listing.numbers("Particle.x"));
    let (last, earlier) = places.split_last().unwrap();
    assert!((last - 7.0).abs() < 1e-9 && earlier.iter().all(|&place| place <= 7.0));
    assert!(times.is_sorted() && times[times.len() - 1] <= 1.0);
}

/// Both ways are steered to equally often, but a strike has under a millionth of the chance.
#[test]
fn the_likely_way_is_shown_rather_than_the_one_that_is_first_or_short() {
    let text = "net Plant { place struck, worn;
            strike: 0 -> struck rate 1e-16;
            wear: 0 -> worn rate 1e-3; }
        query lost = Pr(eventually[0, 1] (Plant.struck >= 1 || Plant.worn >= 3));";
    let edges = edges_in("plant.sha", text, "--witness lost", "steered");
    assert_eq!(edges.column("edge"), ["Plant.wear"; 3]);
}

#[test]
fn an_importance_function_may_be_given_beside_watches() {
    let ran = simulate(format!(
        "{TANDEM} --seed 1 --watch Queues.second --set 'method=split,importance=Queues.first + 2 * Queues.second'"
    ));
    let listing = Listing::of(&ran.exits(0).says("splitting"));
    assert_eq!(
        listing.header,
        ["time", "edge", "Queues.second", "source", "code"]
    );
    assert_eq!(listing.numbers("Queues.second").last(), Some(&25.0));
}

#[test]
fn every_party_of_a_prism_action_is_listed() {
    let text = "ctmc
        module Pump
            faults : [0..2];
            [fail] faults < 2 -> 1e-6 : (faults' = faults + 1);
        endmodule
        module Log
            entries : [0..2];
            [fail] entries = 0 -> (entries' = 1);
            [fail] entries = 1 -> (entries' = 2);
        endmodule";
    let edges = edges_in(
        "pump.sm",
        text,
        "--witness 'P=? [ F<=1 entries = 2 ]'",
        "steered",
    );
    assert_eq!(
        edges.column("source"),
        ["pump.sm:4", "pump.sm:8", "pump.sm:4", "pump.sm:9"]
    );
    assert_eq!(edges.column("entries"), ["1", "1", "2", "2"]);
    assert!(edges.column("code")[3].starts_with("[fail] entries = 1 -> (entries' = 2)"));
}

#[test]
fn a_jani_edge_is_listed() {
    let text = r#"{"jani-version": 1, "name": "fuse", "type": "ctmc",
      "variables": [{"name": "blown", "type": "bool", "initial-value": false}],
      "automata": [{"name": "Fuse", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [
        {"location": "l", "rate": {"exp": 1e-11},
         "destinations": [{"location": "l", "assignments": [{"ref": "blown", "value": true}]}]}]}],
      "system": {"elements": [{"automaton": "Fuse"}]},
      "properties": [{"name": "blows (soon)", "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"},
        "values": {"op": "Pmin", "exp": {"op": "U", "left": true, "right": "blown", "time-bounds": {"upper": 1}}}}}]}"#;
    let edges = edges_in("fuse.jani", text, "--witness 'blows (soon)'", "steered");
    assert_eq!(edges.column("source"), ["fuse.jani:4"]);
    assert!(edges.column("code")[0].starts_with("{location:l,rate:{exp:1e-11},destinations:"));
    assert_eq!(edges.column("blown"), ["true"]);
    assert!(edges.numbers("time")[0] <= 1.0);
}

#[test]
fn an_uppaal_broadcast_lists_its_sender_and_those_that_heard_it() {
    let text = r#"<nta><declaration>broadcast chan ring; int rings;</declaration>
        <template><name>Bell</name><location id="a"><label kind="exponentialrate">1</label></location><init ref="a"/>
        <transition><source ref="a"/><target ref="a"/><label kind="synchronisation">ring!</label><label kind="assignment">rings++</label></transition>
        </template><template><name>Cat</name><location id="b"/><location id="c"><name>Awake</name></location><init ref="b"/>
        <transition><source ref="b"/><target ref="c"/><label kind="guard">rings == 1</label><label kind="synchronisation">ring?</label></transition>
        </template><system>system Bell, Cat;</system></nta>"#;
    let query = "--witness 'Pr[<=9](<> Cat.Awake && rings == 3)'";
    let edges = edges_in("bell.xml", text, query, "plain");
    assert_eq!(
        edges.column("source"),
        ["bell.xml:3", "bell.xml:3", "bell.xml:5", "bell.xml:3"]
    );
    assert_eq!(
        edges.column("code")[2],
        "guard: rings == 1; synchronisation: ring?"
    );
}

#[test]
fn an_aadl_path_points_into_the_error_model() {
    let ran = simulate(
        "examples/aadl --root Chain.impl --set mission=1e-10 --witness reach_valve_Failed --seed 1",
    );
    let edges = Listing::of(&ran.exits(0).says("steered")).edges();
    assert!(edges.rows.len() >= 2 && edges.numbers("time").iter().all(|&time| time <= 1e-10));
    for (source, code) in edges.column("source").into_iter().zip(edges.column("code")) {
        let (file, line) = source.split_once(':').unwrap();
        let text = std::fs::read_to_string(file).unwrap();
        let line = text
            .lines()
            .nth(line.parse::<usize>().unwrap() - 1)
            .unwrap();
        assert!(
            line.contains(code.split(' ').next().unwrap()),
            "{source}: {code}"
        );
    }
}

#[test]
fn a_search_that_finds_nothing_says_so_and_prints_no_path() {
    let never = "examples/tandem_overflow.sha --witness 'Pr(eventually[0, 1] Queues.first > 60)'";
    let ran = simulate(format!("{never} --set budget=1e4"))
        .exits(4)
        .says("found no path that satisfies `#1` within the budget")
        .says("none was steered");
    assert_eq!(ran.stdout, "");
    simulate(format!("{never} --set budget=7e6"))
        .exits(4)
        .says("steering did not lead to one");
    simulate(format!("{never} --set budget=inf --time-limit 0.2"))
        .exits(4)
        .says("within the time limit");
}

#[test]
fn a_query_without_one_event_and_other_misuse_are_refused() {
    let cases = [
        ("'Mean(time_to(Queues.second > 0))'", "has no event"),
        (
            "'Pr(Queues.first > 0) >= Pr(Queues.second > 0)'",
            "compares two events",
        ),
        ("overflw", "there is no query `overflw`"),
        ("overflow --until 1", "contradict each other"),
        ("overflow --path 1", "contradict each other"),
    ];
    for (arguments, words) in cases {
        simulate(format!(
            "examples/tandem_overflow.sha --witness {arguments}"
        ))
        .exits(2)
        .says(words);
    }
}

#[test]
fn a_model_that_fails_during_the_search_names_the_path() {
    let broken = model("net Count { var n: 0..1 = 0; up: 0 -> 0 rate 1 { n += 1; } }");
    simulate(format!(
        "{broken} --witness 'Pr(eventually Count.n < 0)' --seed 3"
    ))
    .exits(3)
    .says("--seed 3 --path 0");
}

#[cfg(unix)]
#[test]
fn a_model_from_a_pipe_takes_a_query_as_text() {
    let script =
        "cat examples/switch.sha | \"$0\" simulate /dev/stdin --witness 'Pr(eventually Unit.Down)'";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_smcc")]);
    Ran::from(shell.output().unwrap())
        .exits(0)
        .says("Unit.fail");
}
