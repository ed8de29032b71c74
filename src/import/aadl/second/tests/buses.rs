//! Where the errors of a bus join a connection, and which bus or processor a binding means.

use super::*;

const NET: &str = "net: bus Origin;";

fn bound(subject: &str) -> String {
    format!("properties Actual_Connection_Binding => (reference (net)) applies to {subject};")
}

/// `box` sends `x` to `r` and to `s`. It and the root each have a bus, and end with these texts.
fn outward(inner: &str, outer: &str) -> String {
    let own = annex("error propagations o: out propagation {A, B}; end propagations;");
    let declarations = format!(
        "{} abstract Box extends Ports {own} end Box;
         abstract implementation Box.impl subcomponents x: abstract SendsA; {NET}
         connections up: feature x.o -> o; {inner} end Box.impl;",
        origin("bus", "bindings")
    );
    let body = format!(
        "subcomponents box: abstract Box.impl; r: abstract Receiver; s: abstract Receiver; {NET}
         connections one: feature box.o -> r.a; two: feature box.o -> s.a; {outer}"
    );
    system(&declarations, &body)
}

/// `box` hands what the `sender` sends to `r` and to `s`.
fn inward(sender: &str, inner: &str, outer: &str) -> String {
    let declarations = format!(
        "{} abstract implementation Receiver.impl subcomponents r: abstract Receiver; s: abstract Receiver; {NET}
         connections one: feature a -> r.a; two: feature a -> s.a; {inner} end Receiver.impl;",
        origin("bus", "bindings")
    );
    let body = format!(
        "subcomponents x: abstract {sender}; box: abstract Receiver.impl; {NET}
         connections across: feature x.o -> box.a; {outer}"
    );
    system(&declarations, &body)
}

#[test]
fn errors_stay_on_their_branch_beyond_a_container() {
    let own = annex(&format!(
        "connection error noise: error source two {{B}}; end connection; properties {}",
        rate(0.2, "noise")
    ));
    for outer in [bound("two"), own] {
        let text = outward("", &outer);
        assert_holds(&text, &[("s.a.B", ends(0.2)), ("r.a.B", 0.0)]);
        let unheard = text.replace("s: abstract Receiver", "s: abstract Ports");
        assert_holds(&unheard, &[("r.a.A", down()), ("r.a.B", 0.0)]);
        assert_warns(&unheard, "no in propagation receives them");
    }
}

#[test]
fn errors_stay_on_their_branch_within_a_container() {
    for sender in ["Ports", "SendsA"] {
        assert_holds(
            &inward(sender, &bound("one"), ""),
            &[("box.r.a.B", ends(0.2)), ("box.s.a.B || box.a.B", 0.0)],
        );
        assert_holds(
            &inward(sender, "", &bound("across")),
            &[("box.r.a.B && box.s.a.B && box.a.B", ends(0.2))],
        );
    }
    let unheard =
        inward("Ports", &bound("one"), "").replace("r: abstract Receiver", "r: abstract Ports");
    assert_warns(&unheard, "no in propagation receives them");
}

#[test]
fn a_container_shows_the_errors_of_a_bus_within_it() {
    let text = outward(&bound("up"), "");
    assert_holds(&text, &[("box.o.B && r.a.B && s.a.B", ends(0.2))]);
    let idle = text.replace(".a;", ".a in modes (later);").replace(
        "end Top.impl",
        "modes now: initial mode; later: mode; end Top.impl",
    );
    assert_holds(&idle, &[("box.o.B", ends(0.2)), ("r.a.B", 0.0)]);
    assert_holds(
        &outward(&bound("up"), &bound("two")),
        &[("r.a.B", ends(0.2)), ("s.a.B", ends(0.4))],
    );
}

#[test]
fn an_inherited_binding_is_that_of_the_outermost_segment() {
    let all = "properties Actual_Connection_Binding => (reference (net));";
    assert_holds(&outward("", all), &[("r.a.B && !box.o.B", ends(0.2))]);
    assert_warns(&outward(all, ""), "does not inherit that one's binding");
}

#[test]
fn a_transformation_acts_once_and_where_it_is_declared() {
    let mixed = |subject| {
        bound(subject) + &annex("connection error use transformations Shared::Mix; end connection;")
    };
    let both = down() * ends(0.2);
    assert_holds(&outward(&mixed("up"), ""), &[("box.o.C && r.a.C", both)]);
    assert_holds(
        &outward("", &mixed("two")),
        &[("s.a.C", both), ("r.a.C", 0.0)],
    );
    assert_holds(
        &inward("SendsA", &mixed("one"), ""),
        &[("box.r.a.C", both), ("box.s.a.C || box.a.C", 0.0)],
    );
}

#[test]
fn a_condition_of_a_container_masks_what_no_transformation_takes() {
    let own = annex(
        "component error behavior propagations all -[x.o]-> o {noerror}; end component;
         connection error use transformations Shared::Mix; end connection;",
    );
    assert_holds(&outward(&own, ""), &[("r.a.A", 0.0)]);
    assert_warns(&outward(&own, ""), "whatever its outgoing conditions say");
}

/// A connection is bound to the `target`, in or around the part `net`.
fn layered(declarations: &str, part: &str, target: &str) -> String {
    let body = format!(
        "subcomponents x: abstract SendsA; r: abstract Receiver; net: {part}; connections line: feature x.o -> r.a;
         properties Actual_Connection_Binding => (reference ({target})) applies to line;"
    );
    system(declarations, &body)
}

#[test]
fn a_virtual_bus_runs_on_what_contains_it() {
    for host in ["bus", "processor"] {
        let declarations = format!(
            "{} virtual bus Link end Link;
             virtual bus implementation Link.impl subcomponents inner: virtual bus; end Link.impl;
             {host} implementation Origin.impl subcomponents link: virtual bus Link.impl; end Origin.impl;",
            origin(host, "bindings")
        );
        for target in ["net.link", "net.link.inner"] {
            let text = layered(&declarations, &format!("{host} Origin.impl"), target);
            assert_holds(&text, &[("r.a.B", ends(0.2))]);
        }
    }
}

#[test]
fn a_binding_that_misses_the_sender_is_reported() {
    for (sender, parts, target, expected) in [
        (
            "bus",
            "wire: bus Origin",
            "net",
            "`wire` do not follow this binding to `net`",
        ),
        (
            "system",
            "wire: bus",
            "net.wire",
            "`net` do not follow this binding to `wire`",
        ),
    ] {
        let parent = if sender == "system" {
            "extends Origin"
        } else {
            ""
        };
        let declarations = format!(
            "{} system Lan {parent} end Lan;
             system implementation Lan.impl subcomponents {parts}; end Lan.impl;",
            origin(sender, "bindings")
        );
        assert_warns(&layered(&declarations, "system Lan.impl", target), expected);
    }
}

#[test]
fn a_binding_stays_in_its_lane() {
    let declarations = format!(
        "{} {} system Lane end Lane; system implementation Lane.impl
         subcomponents cpu: processor Origin; job: process Dependant; end Lane.impl;",
        origin("processor", "bindings"),
        dependant("process", "", "processor")
    );
    let text = |host: &str| {
        let body = format!(
            "subcomponents lane: system Lane.impl[3]; pool: processor Origin[3];
             properties Actual_Processor_Binding => (reference ({host})) applies to lane.job;"
        );
        system(&declarations, &body)
    };
    for (host, both, is_doubtful) in [
        ("lane.cpu", ends(0.2).powi(2), false),
        ("lane[3].cpu", ends(0.2), false),
        ("lane[1 .. 2].cpu", ends(0.4), false),
        ("pool", ends(0.6), true),
    ] {
        assert_holds(
            &text(host),
            &[("lane[1].job.Down && lane[2].job.Down", both)],
        );
        let said = diagnostics(&text(host), "Top.impl");
        assert_eq!(
            said.contains("stands for all 3 elements"),
            is_doubtful,
            "{said}"
        );
    }
}

#[test]
fn the_buses_of_lanes_that_merge_in_a_container_are_reported() {
    let declarations = format!(
        "{} abstract implementation Ports.lane subcomponents x: abstract Ports; {NET}
         connections up: feature x.o -> o; {} end Ports.lane;
         abstract implementation Receiver.row subcomponents r: abstract Receiver[2];
         connections feature a -> r.a; end Receiver.row;",
        origin("bus", "bindings"),
        bound("up")
    );
    let body = "subcomponents lane: abstract Ports.lane[2]; row: abstract Receiver.row;
        connections feature lane.o -> row.a;";
    assert_warns(
        &system(&declarations, body),
        "separate channels pass through",
    );
}
