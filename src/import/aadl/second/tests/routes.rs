//! The ways between components.

use super::*;

#[test]
fn errors_follow_bindings_both_ways() {
    for (host, guest, point, property) in [
        ("processor", "process", "processor", "Processor"),
        ("memory", "process", "memory", "Memory"),
        ("bus", "virtual bus", "connection", "Connection"),
        ("system", "abstract", "binding", "Function"),
    ] {
        let body = |hosting, hosted| {
            format!(
                "subcomponents host: {host} {hosting}; guest: {guest} {hosted};
                 properties Actual_{property}_Binding => (reference (host)) applies to guest;"
            )
        };
        let down = system(
            &(origin(host, "bindings") + &dependant(guest, "", point)),
            &body("Origin", "Dependant"),
        );
        assert_holds(&down, &[("guest.Down", ends(0.2))]);
        let up = system(
            &(origin(guest, point) + &dependant(host, "", "bindings")),
            &body("Dependant", "Origin"),
        );
        assert_holds(&up, &[("host.Down", ends(0.2))]);
    }
}

#[test]
fn errors_follow_access() {
    for point in ["link", "access"] {
        let declarations = origin("bus", "access")
            + &dependant("device", "features link: requires bus access;", point);
        let body = "subcomponents net: bus Origin; user: device Dependant; connections bus access user.link -> net;";
        assert_holds(&system(&declarations, body), &[("user.Down", ends(0.2))]);
    }
}

#[test]
fn the_members_of_a_group_stay_apart() {
    let sender = annex(&format!(
        "error propagations g.one: out propagation {{B}}; g.two: out propagation {{B}}; end propagations; properties {} {}",
        rate(0.1, "g.one"),
        rate(0.3, "g.two.B")
    ));
    let text = |point| {
        let declarations = format!(
            "feature group Pair features one: out data port; two: out data port; end Pair;
             system Sender features g: feature group Pair; {sender} end Sender; {}",
            dependant(
                "system",
                "features g: feature group inverse of Pair;",
                point
            )
        );
        system(
            &declarations,
            "subcomponents s: system Sender; r: system Dependant; connections feature group s.g -> r.g;",
        )
    };
    assert_holds(
        &text("g.two"),
        &[("r.Down", ends(0.3)), ("s.g.one.B", down())],
    );
    assert_holds(&text("g"), &[("r.Down", ends(0.4))]);
}

#[test]
fn declared_paths_join_propagation_points() {
    let with_point = |text: String| {
        text.replace(
            "**}",
            "propagation paths heat: propagation point; end paths; **}",
        )
    };
    let declarations = with_point(origin("device", "heat") + &dependant("device", "", "heat"));
    let body = format!(
        "subcomponents s: device Origin; r: device Dependant; {}",
        annex("propagation paths s.heat -> r.heat; end paths;")
    );
    assert_holds(&system(&declarations, &body), &[("r.Down", ends(0.2))]);
}

/// `x` sends to `r` over a bus that may send `B`.
fn carried(text: &str) -> String {
    let body = format!(
        "subcomponents x: abstract SendsA; r: abstract Receiver; net: bus Origin; connections line: feature x.o -> r.a;
         properties Actual_Connection_Binding => (reference (net)) applies to line; {}",
        annex(text)
    );
    system(&origin("bus", "bindings"), &body)
}

#[test]
fn a_connection_adds_its_own_errors_and_those_of_its_bus() {
    let own = format!(
        "connection error noise: error source line {{C}}; end connection; properties {}",
        rate(0.3, "noise")
    );
    assert_holds(
        &carried(&own),
        &[
            ("r.a.A", down()),
            ("r.a.B", ends(0.2)),
            ("r.a.C", ends(0.3)),
        ],
    );
    let mixed = carried("connection error use transformations Shared::Mix; end connection;");
    assert_holds(
        &mixed,
        &[
            ("r.a.C", down() * ends(0.2)),
            ("r.a.A", down() * lasts(0.2)),
        ],
    );
}

#[test]
fn an_equivalence_translates_what_the_receiver_does_not_declare() {
    let text = |root: &str| {
        let body = format!(
            "subcomponents x: abstract SendsA; r: system Dependant; connections feature x.o -> r.a; {}",
            annex(root)
        );
        system(&dependant("system", "features a: in feature;", "a"), &body)
    };
    assert_holds(
        &text("use type equivalence Shared::Swap;"),
        &[("r.Down", down())],
    );
    assert_warns(
        &text(""),
        "`A` can arrive at `a`, which does not declare it",
    );
}

/// Two senders within a container, both connected to its output, which leads to `r`.
fn contained(text: &str) -> String {
    let own = annex(&format!(
        "error propagations o: out propagation {{A}}; end propagations; {text}"
    ));
    let declarations = format!(
        "abstract implementation Ports.pair subcomponents x: abstract SendsA; y: abstract SendsA;
         connections feature x.o -> o; feature y.o -> o; {own} end Ports.pair;"
    );
    system(
        &declarations,
        "subcomponents pair: abstract Ports.pair; r: abstract Receiver; connections feature pair.o -> r.a;",
    )
}

#[test]
fn a_container_shows_its_parts_unless_it_has_a_condition_on_them() {
    assert_holds(
        &contained(""),
        &[("r.a.A", ends(0.2)), ("pair.o.A", ends(0.2))],
    );
    let both = "component error behavior propagations all -[x.o and y.o]-> o {A}; end component;";
    assert_holds(&contained(both), &[("r.a.A", down() * down())]);
    let summary = format!(
        "error propagations flows s: error source o; end propagations; properties {}",
        rate(5.0, "s, o")
    );
    assert_holds(&contained(&summary), &[("r.a.A", ends(0.2))]);
}

#[test]
fn a_value_on_an_input_counts_only_without_a_sender() {
    let assumes = |value| {
        format!(
            "error propagations a: in propagation {{A}}; end propagations; properties {}",
            rate(value, "a")
        )
    };
    let declarations = format!(
        "{} abstract implementation Ports.outer subcomponents r: abstract Assumes; connections feature a -> r.a; {} end Ports.outer;",
        part("Assumes", &assumes(0.5)),
        annex(&assumes(0.3))
    );
    let body = "subcomponents x: abstract SendsA; lone: abstract Assumes; open: abstract Ports.outer; joined: abstract Ports.outer;
        connections feature x.o -> joined.a;";
    assert_holds(
        &system(&declarations, body),
        &[
            ("lone.a.A", ends(0.5)),
            ("open.r.a.A", ends(0.3)),
            ("joined.r.a.A", down()),
        ],
    );
}

#[test]
fn voters_may_watch_each_other_differently_in_each_mode() {
    let voter = "use behavior Shared::Breaks;
        error propagations a: in propagation {A}; b: in propagation {A}; o: out propagation {A}; end propagations;
        component error behavior propagations Down -[]-> o {A}; Ok -[a and b]-> o {A}; end component;";
    let mut connections = String::new();
    for (spare, receiver) in (0..16)
        .map(|pair| (pair / 4, pair % 4))
        .filter(|(one, other)| one != other)
    {
        let senders = (0..4).filter(|sender| ![spare, receiver].contains(sender));
        connections.extend(senders.zip(["a", "b"]).map(|(sender, input)| {
            format!("feature v{sender}.o -> v{receiver}.{input} in modes (m{spare});")
        }));
    }
    let body = format!(
        "subcomponents v0: abstract Voter; v1: abstract Voter; v2: abstract Voter; v3: abstract Voter;
         connections {connections} modes m0: initial mode; m1: mode; m2: mode; m3: mode;"
    );
    let truth = 1.0 - lasts(0.1) * (1.0 - down() * down());
    assert_holds(&system(&part("Voter", voter), &body), &[("v1.o.A", truth)]);
}
