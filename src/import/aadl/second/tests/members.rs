//! Arrays and groups of features, whose members carry their errors apart.

use super::*;

const GROUP: &str =
    "feature group Three features a: in feature; b: in feature; c: in feature; end Three;";

/// Three senders, and the part `v` with one outgoing condition on its inputs.
fn voting(feature: &str, ends: [&str; 3], condition: &str) -> String {
    let text = annex(&format!(
        "error propagations i: in propagation {{A}}; o: out propagation {{A}};
         flows sunk: error sink i; end propagations;
         component error behavior propagations all -[{condition}]-> o {{A}}; end component;"
    ));
    let [first, second, third] = ends;
    system(
        &format!("{GROUP} abstract Voter features i: {feature}; o: out feature; {text} end Voter;"),
        &format!(
            "subcomponents x: abstract SendsA; y: abstract SendsA; z: abstract SendsA; v: abstract Voter;
             connections feature x.o -> v.{first}; feature y.o -> v.{second}; feature z.o -> v.{third};"
        ),
    )
}

fn over_array(condition: &str) -> String {
    voting("in feature[3]", ["i[1]", "i[2]", "i[3]"], condition)
}

fn over_group(condition: &str) -> String {
    voting("feature group Three", ["i.a", "i.b", "i.c"], condition)
}

fn two_of_three() -> f64 {
    down().powi(2) * (3.0 - 2.0 * down())
}

#[test]
fn a_voter_counts_the_elements_of_an_array() {
    let (none, any) = (lasts(0.3), ends(0.3));
    for (condition, truth) in [
        ("2 ormore (i {A})", two_of_three()),
        ("all - 1 (i {A})", two_of_three()),
        ("i[1] {A} and i[2] {A}", down().powi(2)),
        ("all (i[2..3] {A})", down().powi(2)),
        ("i {A}", any),
        ("i {noerror}", none),
    ] {
        assert_holds(&over_array(condition), &[("v.o.A", truth), ("v.i.A", any)]);
    }
}

#[test]
fn a_voter_counts_the_members_of_a_group_that_it_names() {
    let named = over_group("2 ormore (i.a {A}, i.b {A}, i.c {A})");
    assert_holds(&named, &[("v.o.A", two_of_three())]);
    assert_holds(&over_group("i {A}"), &[("v.o.A", ends(0.3))]);
    assert_warns(&over_group("2 ormore (i {A})"), "this never holds");
}

#[test]
fn a_member_that_is_not_there_is_an_error() {
    for (text, name) in [
        (over_group("i.d {A}"), "`i.d`"),
        (over_array("i[4] {A}"), "`i[4]`"),
        (over_array("all (i[2..4] {A})"), "`i[2..4]`"),
    ] {
        let said = diagnostics(&text, "Top.impl");
        assert!(
            said.contains(&format!("has no event, propagation or part {name}")),
            "{said}"
        );
    }
}

#[test]
fn an_error_leaves_by_the_member_that_is_named() {
    let fan = |flows: &str, value: &str| {
        let text = annex(&format!(
            "error propagations o: out propagation {{A}}; {flows} end propagations; properties {}",
            rate(0.1, value)
        ));
        system(
            &format!("abstract Fan features o: out feature[2]; {text} end Fan;"),
            "subcomponents f: abstract Fan; r: abstract Receiver[2]; connections feature f.o -> r.a;",
        )
    };
    let one = fan("flows s: error source o[1] {A};", "s");
    assert_holds(&one, &[("r[1].a.A", down()), ("r[2].a.A", 0.0)]);
    assert_holds(&fan("", "o"), &[("r[1].a.A && r[2].a.A", down())]);
}

#[test]
fn a_container_keeps_the_members_of_its_group_apart() {
    let text = annex("error propagations i: in propagation {A}; end propagations;");
    let declarations = format!(
        "{GROUP} abstract Box features i: feature group Three; {text} end Box;
         abstract implementation Box.impl subcomponents r: abstract Receiver; s: abstract Receiver;
         connections feature i.a -> r.a; feature i.b -> s.a; end Box.impl;"
    );
    let body = "subcomponents x: abstract SendsA; box: abstract Box.impl; connections feature x.o -> box.i.a;";
    assert_holds(
        &system(&declarations, body),
        &[("box.r.a.A", down()), ("box.s.a.A", 0.0)],
    );
}

/// The root is `Down` by a condition on the array `x` and the part `y`.
fn composed(condition: &str) -> String {
    with_array(&format!(
        "use behavior Shared::Plain; composite error behavior states [{condition}]-> Down; end composite;"
    ))
}

fn with_array(text: &str) -> String {
    let parts = "subcomponents x: abstract SendsA[2]; y: abstract SendsA; r: abstract Receiver[2];";
    system("", &format!("{parts} {}", annex(text)))
}

#[test]
fn an_array_of_parts_is_any_of_them_unless_it_is_counted() {
    assert_holds(
        &composed("x.Down and y.Down"),
        &[("Down", ends(0.2) * down())],
    );
    for condition in ["x.Down and y.Down", "x.o {A} and y.Down"] {
        assert_warns(&composed(condition), "holds if it does for any element");
    }
    assert_holds(
        &composed("all (x.Down) and y.Down"),
        &[("Down", down().powi(3))],
    );
}

#[test]
fn an_index_that_is_not_there_is_an_error() {
    for part in ["y[1]", "x[3]", "x[0..1]", "x[1..3]", "x[1][1]"] {
        for text in [
            composed(&format!("all ({part}.Down)")),
            with_array(&format!(
                "properties {}",
                rate(0.2, &format!("^{part}@Fault"))
            )),
            with_array(&format!("propagation paths {part}.o -> r[1].a; end paths;")),
        ] {
            assert_refuses(&text, &format!("`{part}` names an element that"));
        }
    }
    assert_refuses(&composed("y.Down[1]"), "no error state `Down[1]`");
    assert_refuses(&alone("Ok -[e[1]]-> Down;", &[]), "or part `e[1]`");
    assert_holds(&composed("all (x[1..2].Down)"), &[("Down", down().powi(2))]);
}

#[test]
fn a_type_asked_of_a_state_or_event_without_one_is_reported() {
    let rule = plain("transitions Ok {A} -[a]-> Down;");
    for text in [composed("y.Down {B}"), fed("", &rule)] {
        assert_warns(&text, "can hold without a type");
    }
    assert_warns(&alone("Ok -[e {A}]-> Down;", &[]), "`e` has no type");
}

/// Three senders, and three receivers behind a part with this path.
fn switched(path: &str) -> String {
    let text = annex(&format!(
        "error propagations i: in propagation {{A}}; o: out propagation {{A}};
         flows through: error path {path}; end propagations;"
    ));
    system(
        &format!(
            "abstract Switch features i: in feature[3]; o: out feature[3]; {text} end Switch;"
        ),
        "subcomponents x: abstract SendsA[3]; w: abstract Switch; r: abstract Receiver[3];
         connections feature x.o -> w.i; feature w.o -> r.a;",
    )
}

#[test]
fn a_path_pairs_arrays_of_one_size() {
    let both = "r[2].a.A && r[3].a.A";
    assert_holds(&switched("i -> o"), &[(both, down().powi(2))]);
    assert_eq!(diagnostics(&switched("i -> o"), "Top.impl"), "");
    assert_holds(
        &switched("i[1..2] -> o[2..3]"),
        &[("x[1].Down && r[2].a.A", down())],
    );
    assert_holds(&switched("i[1] -> o"), &[(both, down())]);
    assert_holds(&switched("i[1..2] -> o"), &[(both, ends(0.2))]);
    assert_warns(&switched("i[1..2] -> o"), "each of 2 members to each of 3");
    let declared = with_array("propagation paths x.o -> r.a; end paths;");
    assert_warns(&declared, "each of 2 members to each of 2");
}

#[test]
fn channels_that_merge_in_a_container_are_reported() {
    let text = |size: usize| {
        let declarations = format!(
            "abstract implementation Ports.row subcomponents x: abstract SendsA[3];
             connections feature x.o -> o; {} end Ports.row;",
            annex("error propagations o: out propagation {A}; end propagations;")
        );
        let body = format!(
            "subcomponents row: abstract Ports.row; r: abstract Receiver[{size}]; connections feature row.o -> r.a;"
        );
        system(&declarations, &body)
    };
    assert_warns(&text(3), "separate channels pass through");
    assert_eq!(diagnostics(&text(2), "Top.impl"), "");
}

#[test]
fn too_many_pairs_of_members_are_refused() {
    let text = annex(
        "error propagations i: in propagation {A}; o: out propagation {A}; end propagations;",
    );
    let wide = format!(
        "abstract Wide features i: in feature[1000]; o: out feature[1001]; {text} end Wide;"
    );
    assert_refuses(
        &system(&wide, "subcomponents w: abstract Wide;"),
        "more than 1000000 pairs",
    );
}
