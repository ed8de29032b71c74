use super::*;

const LEAVES: &str = "
    device Source features o: out data port; end Source;
    device Sink features i: in data port; end Sink;
    system Top end Top;";

/// Of access connections, only those from the provider.
fn routes(instance: &Instance) -> Vec<String> {
    let connections = instance
        .connections
        .values()
        .filter(|it| it.is_from_provider);
    connections.map(|it| route(instance, it)).collect()
}

fn ultimate_ends(instance: &Instance) -> Vec<String> {
    let path = |end: &End| &instance.components[end.component].path;
    let ends = |it: &Connection| {
        format!(
            "{} {}",
            path(&it.route[0]),
            path(&it.route[it.route.len() - 1])
        )
    };
    instance.connections.values().map(ends).collect()
}

#[test]
fn routes_run_up_across_and_down_as_far_as_they_can() {
    let text = format!(
        "{LEAVES}
        system Left features o: out data port; spare: out data port; end Left;
        system implementation Left.i subcomponents s: device Source;
          connections c1: port s.o -> o; c2: port s.o -> spare; end Left.i;
        system Right features i: in data port; o: out data port; end Right;
        system implementation Right.i subcomponents a: device Sink; b: device Sink;
          connections data port i -> a.i; data port i ->> b.i; through: port i -> o; end Right.i;
        system implementation Top.i subcomponents l: system Left.i; r: system Right.i; z: device Sink;
          connections c: port L.O -> R.I; d: port r.o -> z.i; end Top.i;"
    );
    assert_lines(
        &text,
        routes,
        &[
            "l.s.o > l.o > r.i > r.a.i",
            "l.s.o > l.o > r.i > r.b.i",
            "l.s.o > l.o > r.i > r.o > z.i",
            "l.s.o > l.spare",
        ],
    );
}

#[test]
fn a_loop_through_containers_ends() {
    let text = format!(
        "{LEAVES}
        system Pipe features i: in data port; o: out data port; end Pipe;
        system implementation Pipe.i connections port i -> o; end Pipe.i;
        system implementation Top.i subcomponents s: device Source; p: system Pipe.i;
          connections port s.o -> p.i; port p.o -> p.i; end Top.i;"
    );
    assert_lines(&text, routes, &["s.o > p.i > p.o"]);
}

#[test]
fn only_two_heads_lead_both_ways() {
    let text = "device D features p: in out event port; q: in out event port; end D;
        system Top end Top;
        system implementation Top.i subcomponents a: device D; b: device D;
          connections port a.p <-> b.p; port a.q -> b.q; end Top.i;";
    assert_lines(text, routes, &["a.p > b.p", "b.p > a.p", "a.q > b.q"]);
}

#[test]
fn access_leads_from_the_shared_component_however_it_is_written() {
    let text = "bus B end B;
        device D features b: requires bus access B; end D;
        system Rack features b: provides bus access B; end Rack;
        system implementation Rack.i subcomponents wire: bus B; connections bus access wire -> b; end Rack.i;
        system Box features b: requires bus access B; end Box;
        system implementation Box.i subcomponents d: device D; e: device D;
          connections bus access d.b -> b; bus access b <-> e.b; end Box.i;
        system Top end Top;
        system implementation Top.i subcomponents rack: system Rack.i; box: system Box.i;
          connections bus access rack.b <-> box.b; end Top.i;";
    let describe = |instance: &Instance| {
        let line = |it: &Connection| {
            format!(
                "{:?} {} {}",
                it.kind,
                route(instance, it),
                it.is_from_provider
            )
        };
        instance.connections.values().map(line).collect()
    };
    assert_lines(
        text,
        describe,
        &[
            "Access rack.wire > rack.b > box.b > box.d.b true",
            "Access rack.wire > rack.b > box.b > box.e.b true",
            "Access box.d.b > box.b > rack.b > rack.wire false",
            "Access box.e.b > box.b > rack.b > rack.wire false",
        ],
    );
}

const PLUGS: &str = "
    feature group Plug features tx: out data port; rx: in data port; end Plug;
    feature group Mirror inverse of Plug end Mirror;
    feature group Crossed features rx: in data port; tx: out data port; inverse of Plug end Crossed;
    device A features g: feature group Plug; end A;
    system Top end Top;";

#[test]
fn groups_are_joined_member_by_member() {
    let with = |group: &str, connection: &str| {
        format!(
            "{PLUGS} device B features g: {group}; end B;
            system implementation Top.i subcomponents a: device A; b: device B;
              connections {connection}; end Top.i;"
        )
    };
    let straight = ["a.g.tx > b.g.tx", "b.g.rx > a.g.rx"];
    let both_ways = "feature group a.g <-> b.g";
    assert_lines(
        &with("feature group inverse of Plug", both_ways),
        routes,
        &straight,
    );
    assert_lines(
        &with("port group Mirror", "port group a.g -> b.g"),
        routes,
        &straight,
    );
    assert_lines(
        &with("feature group Mirror", "feature group a.g -> b.g"),
        routes,
        &straight[..1],
    );
    assert_lines(
        &with("feature group Mirror", "port b.g.rx -> a.g.rx"),
        routes,
        &straight[1..],
    );
    let crossed = ["a.g.tx > b.g.rx", "b.g.tx > a.g.rx"];
    assert_lines(&with("feature group Crossed", both_ways), routes, &crossed);
}

#[test]
fn members_stay_apart_in_a_group_without_a_type() {
    let text = "feature group Pair features x: out data port; y: out data port; end Pair;
        device A features g: feature group Pair; end A;
        device B features g: feature group inverse of Pair; end B;
        system Box features g: feature group; end Box;
        system implementation Box.i subcomponents a: device A; connections feature group a.g <-> g; end Box.i;
        system Top end Top;
        system implementation Top.i subcomponents box: system Box.i; b: device B;
          connections feature group box.g <-> b.g; end Top.i;";
    assert_lines(
        text,
        routes,
        &["box.a.g.x > box.g > b.g.x", "box.a.g.y > box.g > b.g.y"],
    );
}

#[test]
fn patterns_pair_the_elements_of_arrays() {
    let pairs = |properties: &str, expected: &str| {
        let text = format!(
            "{LEAVES} property set Sizes is N: constant aadlinteger => M; M: constant aadlinteger => 2#11#; end Sizes;
            system implementation Top.i subcomponents a: device Source[Sizes::N]; b: device Sink[3];
              connections c: port a.o -> b.i; properties Period => 1 ms; {properties} end Top.i;"
        );
        let expected = Vec::from_iter(
            expected
                .split(' ')
                .map(|it| format!("a[{}] b[{}]", &it[..1], &it[1..])),
        );
        assert_lines(
            &text,
            ultimate_ends,
            &Vec::from_iter(expected.iter().map(String::as_str)),
        );
    };
    pairs("", "11 22 33");
    for (pattern, expected) in [
        ("(All_To_All)", "11 12 13 21 22 23 31 32 33"),
        ("(Next)", "12 23"),
        ("(Previous_Previous)", "31"),
        ("(Cyclic_Previous)", "13 21 32"),
        ("(Odd_To_Odd), (Next)", "11 33 12 23"),
    ] {
        pairs(
            &format!("Connection_Pattern => ({pattern}) applies to c;"),
            expected,
        );
    }
    pairs(
        "Connection_Set => ([src => (1); dst => (3);], [src => (2); dst => (3);]) applies to c;",
        "13 23",
    );
}

#[test]
fn patterns_are_about_the_ultimate_ends() {
    let with = |parts: &str, pattern: &str| {
        format!(
            "{LEAVES}
            system Outlet features o: out data port; end Outlet;
            system implementation Outlet.i subcomponents s: device Source[2]; connections port s.o -> o; end Outlet.i;
            system Intake features i: in data port; end Intake;
            system implementation Intake.i subcomponents s: device Sink[2]; connections port i -> s.i; end Intake.i;
            system implementation Top.i subcomponents {parts} connections port a.o -> b.i {pattern}; end Top.i;"
        )
    };
    let boxes = "a: system Outlet.i; b: system Intake.i;";
    assert_lines(
        &with(boxes, ""),
        ultimate_ends,
        &["a.s[1] b.s[1]", "a.s[2] b.s[2]"],
    );
    assert_lines(
        &with(boxes, "{Connection_Pattern => ((Next));}"),
        ultimate_ends,
        &["a.s[1] b.s[2]"],
    );
    let lanes = with(
        "a: device Source[2]; b: system Intake.i[2];",
        "{Connection_Pattern => ((Next, One_To_All));}",
    );
    assert_lines(&lanes, ultimate_ends, &["a[1] b[2].s[1]", "a[1] b[2].s[2]"]);
}

#[test]
fn the_elements_of_a_feature_array_stay_apart() {
    let text = format!(
        "{LEAVES}
        system Box features i: in data port[2]; end Box;
        system implementation Box.i subcomponents x: device Sink; y: device Sink;
          connections port i[1] -> x.i; port i[2] -> y.i; end Box.i;
        system implementation Top.i subcomponents a: device Source[2]; b: system Box.i;
          connections port a.o -> b.i; end Top.i;"
    );
    assert_lines(
        &text,
        routes,
        &["a[1].o > b.i[1] > b.x.i", "a[2].o > b.i[2] > b.y.i"],
    );
}

#[test]
fn connections_are_inherited_and_refined() {
    let text = format!(
        "{LEAVES}
        system implementation Top.base subcomponents a: device Source; b: device Sink;
          connections c: port a.o -> b.i; modes up: initial mode; down: mode; end Top.base;
        system implementation Top.i extends Top.base connections c: refined to port in modes (down); end Top.i;"
    );
    let describe = |instance: &Instance| {
        let line = |it: &Connection| route(instance, it) + &modes(instance, &it.segments[0].modes);
        instance.connections.values().map(line).collect()
    };
    assert_lines(&text, describe, &["a.o > b.i in down"]);
}

#[test]
fn a_chain_of_many_components_has_a_connection_for_each() {
    let parts = String::from_iter((0..2000).map(|it| format!("s{it}: system Stage.i;\n")));
    let links = String::from_iter((1..2000).map(|it| format!("port s{}.o -> s{it}.i;\n", it - 1)));
    let text = format!(
        "{LEAVES} system Stage features i: in data port; o: out data port; end Stage;
        system implementation Stage.i subcomponents a: device Sink; b: device Source;
          connections port i -> a.i; port b.o -> o; end Stage.i;
        system implementation Top.i subcomponents {parts} connections {links} end Top.i;"
    );
    let (lines, _) = inspect(&text, routes);
    // The first input and the last output lead nowhere.
    assert_eq!(lines.len(), 1999 + 2);
    assert!(lines.contains(&"s1998.b.o > s1998.o > s1999.i > s1999.a.i".into()));
}
