//! The document is read back as a stranger would read it, and its markings are held to graphs
//! derived by hand.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::{Document, Node};

use super::pnml;
use crate::sha::model_of;

/// Tokens by the place's id, without the empty places.
type Marking = BTreeMap<String, i64>;

#[derive(Default)]
struct Transition {
    amount: f64,
    /// Zero for a timed one.
    priority: i64,
    inputs: Marking,
    outputs: Marking,
    inhibitors: Marking,
}

struct Net {
    initial: Marking,
    capacities: Marking,
    transitions: BTreeMap<String, Transition>,
}

fn label<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let label = node.children().find(|child| child.has_tag_name(name))?;
    let text = label.last_element_child()?.text()?;
    Some(text.trim_start_matches("Default,"))
}

impl Net {
    fn read(text: &str) -> Self {
        let document = Document::parse(text).unwrap();
        let all = |tag| {
            document
                .descendants()
                .filter(move |node| node.has_tag_name(tag))
        };
        let id = |node: Node| node.attribute("id").unwrap().to_owned();
        let number = |node, name| label(node, name).map(|text| text.parse::<i64>().unwrap());
        let of_places =
            |name| all("place").filter_map(move |node| Some((id(node), number(node, name)?)));
        let transition = |node| Transition {
            amount: label(node, "rate").unwrap().parse().unwrap(),
            priority: match label(node, "timed").unwrap() {
                "true" => 0,
                _ => number(node, "priority").unwrap(),
            },
            ..Transition::default()
        };
        let mut transitions: BTreeMap<_, _> = all("transition")
            .map(|node| (id(node), transition(node)))
            .collect();
        for arc in all("arc") {
            let [source, target] = ["source", "target"].map(|end| arc.attribute(end).unwrap());
            let is_inhibitor =
                arc.last_element_child().unwrap().attribute("value") == Some("inhibition");
            let (arcs, place) = match transitions.get_mut(target) {
                Some(transition) if is_inhibitor => (&mut transition.inhibitors, source),
                Some(transition) => (&mut transition.inputs, source),
                None => (&mut transitions.get_mut(source).unwrap().outputs, target),
            };
            assert_eq!(
                arcs.insert(place.into(), number(arc, "inscription").unwrap()),
                None
            );
        }
        Self {
            initial: of_places("initialMarking")
                .filter(|(_, tokens)| *tokens > 0)
                .collect(),
            capacities: of_places("capacity").collect(),
            transitions,
        }
    }

    /// Each successor with its rate, or with its chance if the marking vanishes, and whether it does.
    fn successors(&self, marking: &Marking) -> (BTreeMap<Marking, f64>, bool) {
        let has = |(place, tokens): (&String, &i64)| marking.get(place).unwrap_or(&0) >= tokens;
        let mut enabled: Vec<_> = self.transitions.values().collect();
        enabled.retain(|one| one.inputs.iter().all(has) && !one.inhibitors.iter().any(has));
        let highest = enabled.iter().map(|one| one.priority).max().unwrap_or(0);
        enabled.retain(|one| one.priority == highest);
        let total = if highest > 0 {
            enabled.iter().map(|one| one.amount).sum()
        } else {
            1.0
        };
        let mut successors = BTreeMap::new();
        for transition in enabled {
            let mut next = marking.clone();
            for (arcs, sign) in [(&transition.inputs, -1), (&transition.outputs, 1)] {
                for (place, tokens) in arcs {
                    *next.entry(place.clone()).or_default() += sign * tokens;
                }
            }
            next.retain(|_, tokens| *tokens > 0);
            for (place, tokens) in &next {
                assert!(
                    self.capacities.get(place).is_none_or(|most| tokens <= most),
                    "{next:?}"
                );
            }
            *successors.entry(next).or_default() += transition.amount / total;
        }
        (successors, highest > 0)
    }

    /// Lines such as `a b=2 -> c: 0.5` for a rate, and with `=>` for a chance.
    fn graph(&self) -> BTreeSet<String> {
        let (mut seen, mut pending) = (
            BTreeSet::from([self.initial.clone()]),
            vec![self.initial.clone()],
        );
        let mut lines = BTreeSet::new();
        while let Some(marking) = pending.pop() {
            assert!(seen.len() < 1000);
            let (successors, vanishes) = self.successors(&marking);
            for (next, amount) in successors {
                let arrow = if vanishes { "=>" } else { "->" };
                let amount = (amount * 1e9).round() / 1e9;
                lines.insert(format!(
                    "{} {arrow} {}: {amount}",
                    shown(&marking),
                    shown(&next)
                ));
                pending.extend(seen.insert(next.clone()).then_some(next));
            }
        }
        lines
    }
}

/// Without the name of the instance `M`. The empty marking is `0`.
fn shown(marking: &Marking) -> String {
    let place = |(place, &tokens): (&String, &i64)| match tokens {
        1 => place.trim_start_matches("M_").to_owned(),
        _ => format!("{}={tokens}", place.trim_start_matches("M_")),
    };
    let places: Vec<_> = marking.iter().map(place).collect();
    if places.is_empty() {
        "0".into()
    } else {
        places.join(" ")
    }
}

/// The document, and each warning with its labels and notes.
fn exported(source: &str) -> (String, Vec<String>) {
    let (text, warnings) = pnml(&model_of(source), "a <test> & \u{1}").unwrap();
    let words = warnings.into_iter().map(|warning| {
        let labels = warning.labels.into_iter().map(|label| label.text);
        Vec::from_iter(
            [warning.message]
                .into_iter()
                .chain(labels)
                .chain(warning.notes),
        )
        .join("; ")
    });
    (text, words.collect())
}

#[track_caller]
fn assert_lines(text: &str, truth: &[&str]) {
    let truth: BTreeSet<_> = truth.iter().map(|line| line.to_string()).collect();
    assert_eq!(Net::read(text).graph(), truth);
}

#[track_caller]
fn assert_graph(source: &str, truth: &[&str]) {
    let (text, warnings) = exported(source);
    assert_eq!(warnings, [""; 0]);
    assert_lines(&text, truth);
}

#[track_caller]
fn assert_warns(source: &str, words: &[&str]) -> String {
    let (text, warnings) = exported(source);
    assert_eq!(warnings.len(), words.len(), "{warnings:#?}");
    for (warning, words) in warnings.iter().zip(words) {
        assert!(warning.contains(words), "{warning}");
    }
    text
}

#[test]
fn a_rate_that_reads_a_place_is_unfolded_up_to_an_invariant() {
    assert_graph(
        "net M { place up = 4, pairs; join: 2 * up -> pairs rate 0.5 * up; part: pairs -> 2 * up rate pairs ^ 2; }",
        &[
            "up=4 -> pairs up=2: 2",
            "pairs up=2 -> pairs=2: 1",
            "pairs up=2 -> up=4: 1",
            "pairs=2 -> pairs up=2: 4",
        ],
    );
}

#[test]
fn a_guard_bounds_the_place_that_it_fills() {
    assert_graph(
        "net M { place jobs; arrive: 0 -> jobs when jobs < 2 rate 1; serve: jobs -> 0 rate 3 * jobs; }",
        &[
            "0 -> jobs: 1",
            "jobs -> jobs=2: 1",
            "jobs -> 0: 3",
            "jobs=2 -> jobs: 6",
        ],
    );
}

#[test]
fn an_unbounded_place_may_be_read_up_to_a_point() {
    let (text, warnings) = exported(
        "net M { place a, b; in_a: 0 -> a rate 1; in_b: 0 -> b rate 1; out: a -> 0 when a + b >= 2 rate min(a, 3); }",
    );
    assert_eq!(warnings, [""; 0]);
    let net = Net::read(&text);
    let marking = |a, b| {
        Marking::from_iter(
            [("M_a".into(), a), ("M_b".into(), b)]
                .into_iter()
                .filter(|place| place.1 > 0),
        )
    };
    for (a, b, rate) in [
        (1, 0, None),
        (1, 1, Some(1.0)),
        (2, 0, Some(2.0)),
        (3, 70, Some(3.0)),
        (900, 0, Some(3.0)),
    ] {
        assert_eq!(
            net.successors(&marking(a, b))
                .0
                .get(&marking(a - 1, b))
                .copied(),
            rate
        );
    }
}

#[test]
fn a_disjunction_counts_its_rate_once() {
    assert_graph(
        "net M { place a = 1, b = 1, todo = 1; lose: a -> 0 rate 1; act: todo -> 0 when a > 0 || b > 0 rate 5; }",
        &[
            "a b todo -> a b: 5",
            "a b todo -> b todo: 1",
            "b todo -> b: 5",
            "a b -> b: 1",
        ],
    );
}

#[test]
fn priorities_weights_and_branches_settle_a_conflict() {
    assert_graph(
        "net M {
            place p = 1, a, b, c, d;
            one: p -> a weight 2 * p priority -1;
            two: p -> choose weight 6 priority -1 { 1: b; 2: c; }
            idle: p -> d weight 0 priority -1;
            low: p -> d weight 9 priority -2;
            slow: p -> d rate 1;
        }",
        &["p => a: 0.25", "p => b: 0.25", "p => c: 0.5"],
    );
}

#[test]
fn locations_are_places_that_other_guards_can_read() {
    assert_graph(
        "automaton M { initial location A; location B, C; A -> B rate 1; B -> C after exponential(2); }
        automaton W { var seen: bool; look: when !M.A && !seen rate 3 { seen = true; } }",
        &["A -> B: 1", "B -> C: 2", "B -> B W_seen: 3", "C -> C W_seen: 3", "B W_seen -> C W_seen: 2"],
    );
}

#[test]
fn a_broadcast_takes_those_that_listen_and_never_waits() {
    assert_graph(
        "chan go; var x: 0..9;
        automaton M { var n: 0..2; send: when n < 2 rate 4 emit go { n += 1; x += 1; } }
        automaton R {
            a: when x == 0 on go weight 1 { x *= 2; }
            b: when x == 0 on go weight 3 { x = 5; }
            c: when x == 0 on go priority -1 { x = 7; }
        }",
        &[
            "0 -> n x=2: 1",
            "0 -> n x=5: 3",
            "n x=2 -> n=2 x=3: 4",
            "n x=5 -> n=2 x=6: 4",
        ],
    );
}

#[test]
fn a_synchronisation_multiplies_rates_and_reads_before_it_writes() {
    assert_graph(
        "var x: 0..2 = 1; var y: 0..2 = 2;
        automaton A { go: when x == 1 sync rate 2 { x' = y; } go: when x == 1 sync rate 3 { x' = 0; } }
        automaton B { go: sync rate 5 * y { y' = x; } }
        sync both = A.go, B.go;",
        &["x y=2 -> x=2 y: 20", "x y=2 -> y: 30"],
    );
}

#[test]
fn draws_calls_and_arrays_are_worked_out() {
    assert_graph(
        "var cell[2]: int; var at: -1..1 = bernoulli(0.25) ? 0 : 1;
        fn triangle(n: int) -> int { var sum = 0; for i in 1..n { sum += i; } return sum; }
        automaton M { put: when at >= 0 rate 2 { cell[at] = triangle(uniform_int(1, 2)); at = -1; } }",
        // The place of `at` counts from -1.
        &["start => at: 0.25", "start => at=2: 0.75", "at -> cell_0: 1", "at -> cell_0=3: 1", "at=2 -> cell_1: 1", "at=2 -> cell_1=3: 1"],
    );
}

#[test]
fn lazy_edges_share_their_location_s_rate() {
    assert_graph(
        "automaton M { initial location A { rate 8; } location B, C; A -> B lazy; A -> C lazy weight 3; }",
        &["A -> B: 2", "A -> C: 6"],
    );
}

#[test]
fn discrete_steps_become_immediate() {
    let text = assert_warns(
        "discrete time;
        automaton M { initial location A; location B, C; A -> choose { 0.5: B; 0.5: C; } A -> C weight 3; }",
        &["no discrete time"],
    );
    assert_lines(&text, &["A => B: 0.125", "A => C: 0.875"]);
}

#[test]
fn a_fault_marks_a_place_only_if_it_can_happen() {
    let counter = |guard| {
        format!(
            "automaton M {{ var n: 0..1; var done: bool; up: when {guard} rate 1 {{ n += 1; done = true; }} }}"
        )
    };
    assert_graph(&counter("!done"), &["0 -> done n: 1"]);
    let text = assert_warns(&counter("n < 5"), &["outside the range of `M.n`"]);
    assert_lines(
        &text,
        &["0 -> done n: 1", "done n -> done n model_failed: 1"],
    );
    let text = assert_warns(
        "net M { place p = 1; a: p -> 0 weight 1 - p; b: p -> 0 priority -1; }",
        &["every weight"],
    );
    assert_lines(&text, &["p => p model_failed: 1"]);
}

#[test]
fn what_a_net_cannot_say_is_kept_as_text_and_gets_no_rate() {
    let text = assert_warns(
        "net M { place a = 1, b; wait: a -> b when b < 1 after uniform(1, 2); }",
        &["a delay must be exponential"],
    );
    assert!(text.contains("<source>wait: a -&gt; b when b &lt; 1 after uniform(1, 2);</source>"));
    assert!(text.contains(r#"source="M_wait" target="M_b""#) && !text.contains("<rate>"));
    let text = assert_warns(
        "automaton M { var x: real; initial location A { flow x' = 2; invariant x <= 3; } A -> A when x > 1 rate 1; }",
        &[
            "no place for `M.x`",
            "an invariant",
            "no marking tells this",
        ],
    );
    assert!(text.contains("M.A: flow x' = 2;") && text.contains("M.A: invariant x &lt;= 3;"));
    assert_warns(
        "net M { place jobs; arrive: 0 -> jobs rate 1; serve: jobs -> 0 rate jobs; }",
        &["each value of `M.jobs`"],
    );
}

#[test]
fn a_loop_that_never_ends_does_not_hold_up_the_export() {
    let source = "automaton M { var lit: bool; spin: rate 1 { while !lit { } } }";
    assert_warns(source, &["too much work"]);
}

#[test]
fn a_large_net_loses_the_transitions_that_never_fire() {
    let (text, _) =
        exported("automaton M { var n: 0..1000; hop: when n <= 500 rate 1 + n { n += 500; } }");
    assert_eq!(Net::read(&text).transitions.len(), 2);
    assert_lines(&text, &["0 -> n=500: 1", "n=500 -> n=1000: 501"]);
}

#[test]
fn beside_immediate_transitions_one_timed_one_leads_to_each_marking() {
    let source = "net M {
        place p = 3, q, r;
        a: p -> q when p > 1 rate 1; b: p -> q when r > 0 rate 2; c: p -> q when p < 3 rate 4;
        settle: q -> r;
    }";
    assert_graph(
        source,
        &[
            "p=3 -> p=2 q: 1",
            "p=2 q => p=2 r: 1",
            "p=2 r -> p q r: 7",
            "p q r => p r=2: 1",
            "p r=2 -> q r=2: 6",
            "q r=2 => r=3: 1",
        ],
    );
    let net = Net::read(&exported(source).0);
    for rate in [1.0, 7.0, 6.0] {
        assert!(
            net.transitions
                .values()
                .any(|one| one.priority == 0 && one.amount == rate)
        );
    }
}

#[test]
fn ids_are_unique_identifiers() {
    let (text, _) = exported(
        "var größe: bool; var gr_e: bool; var loc: bool; var arc: bool; automaton M { set: rate 1 { arc = größe || gr_e || loc; } }",
    );
    let document = Document::parse(&text).unwrap();
    let ids: Vec<_> = document
        .descendants()
        .filter_map(|node| node.attribute("id"))
        .collect();
    assert_eq!(ids[2..6], ["gr_e", "gr_e_2", "loc_2", "arc"]);
    assert_eq!(BTreeSet::from_iter(&ids).len(), ids.len());
}
