use super::*;

#[track_caller]
fn assert_says(text: &str, expected: &str) {
    let (_, said) = inspect(text, |_| Vec::new());
    assert!(said.contains(expected), "{said}");
}

fn top(body: &str) -> String {
    format!(
        "device Pump features o: out data port; i: in data port; end Pump; system Top end Top;
system implementation Top.i {body} end Top.i;"
    )
}

#[test]
fn syntax_errors_say_what_was_expected() {
    assert_says(
        "system A\nend A\nsystem B end B;",
        "2:5: error: expected `;` after this",
    );
    assert_says("system A featurs end A;", "did you mean `features`?");
    assert_says(
        "// note\n",
        "expected a declaration, found `/`; a comment starts with `--`",
    );
    assert_says(
        "system A properties B => ; end A;",
        "expected a value, found `;`",
    );
    assert_says(
        "system A annex EMV2 {** use",
        "1:21: error: this annex is never closed",
    );
    assert_says(
        "system A properties B => \"c; end A;",
        "this string is never closed",
    );
    assert_says(
        "system A properties B => 1e999; end A;",
        "malformed or too large",
    );
    assert_says("package A public", "but the text ends here");
    assert_says(
        &format!("system A properties B => {}", "(".repeat(5000)),
        "nested more than",
    );
    assert_says(
        &format!("system A properties B => {}", "not ".repeat(200_000)),
        "tokens",
    );
}

#[test]
fn a_word_of_the_other_version_may_be_a_name() {
    let text = top(
        "subcomponents virtual: device Pump; source: device Pump; connections data port source.o -> virtual.i;",
    );
    let routes = |instance: &Instance| {
        Vec::from_iter(instance.connections.values().map(|it| route(instance, it)))
    };
    assert_lines(&text, routes, &["source.o > virtual.i"]);
}

#[test]
fn a_missing_name_is_an_error_where_it_can_matter() {
    assert_says(
        &top("subcomponents p: device Pumb;"),
        "error: unknown classifier `Pumb`; did you mean `Pump`?",
    );
    assert_says(
        &top("subcomponents d: data Types::Speed;"),
        "warning: unknown classifier `Types::Speed`",
    );
    assert_says(
        &top("subcomponents p: device Pump in modes (m);"),
        "error: `Top.i` has no mode `m`",
    );
    assert_says(
        "package A public with B; end A;",
        "warning: no file declares the package or property set `B`",
    );
    let dangling = "subcomponents p: device Pump; connections port p.o -> p.x;";
    assert_says(
        &top(dangling),
        "warning: `Pump` has no feature or subcomponent `x`",
    );
    assert_says(
        &top(&format!("{dangling} annex EMV2 {{** **}};")),
        "error: `Pump` has no feature",
    );
    for index in ["0", "1 .. 3"] {
        let outside =
            format!("subcomponents p: device Pump[2]; connections port p[{index}].o -> p[1].i;");
        assert_says(&top(&outside), "`p.o` has no element with this index");
    }
}

#[test]
fn doubtful_declarations_are_pointed_out() {
    assert_says(
        &top("subcomponents p: device Pump; connections port p.i -> p.o;"),
        "joins nothing",
    );
    assert_says(&top("subcomponents p: device Pump[];"), "has no size");
    assert_says(
        &top("subcomponents p: device Pump[Sizes::N];"),
        "nor a known property constant",
    );
    assert_says(
        &top("subcomponents p: device; p: device;"),
        "already a subcomponent `p`",
    );
    assert_says(
        &top("modes a: mode; b: mode;"),
        "no initial mode, and `a` is taken",
    );
    let arrays = "subcomponents p: device Pump[2]; q: device Pump[3]; connections port p.o -> q.i";
    assert_says(&top(&format!("{arrays};")), "differ in size");
    assert_says(
        &top(&format!(
            "{arrays} {{Connection_Pattern => ((Next, Next));}};"
        )),
        "does not fit",
    );
    assert_says(
        &top(&format!("{arrays} {{Connection_Pattern => ((Zigzag));}};")),
        "no valid",
    );
}

#[test]
fn cycles_and_huge_systems_are_refused() {
    assert_says(
        "system A extends B end A; system B extends A end B;",
        "`A` extends itself",
    );
    assert_says(
        &top("subcomponents a: system Top.i; b: system Top.i;"),
        "`Top.i` contains itself",
    );
    assert_says(
        &top("subcomponents a: system Top.i (p => system); b: system Top.i (p => system);"),
        "nested more than",
    );
    assert_says(
        &top("subcomponents p: device Pump[1e300][99999999999];"),
        "the system has more than",
    );
    let group = |members: &str| {
        format!(
            "feature group G {members} end G; system Top features g: feature group G; end Top;
            system implementation Top.i end Top.i;"
        )
    };
    assert_says(
        &group("features a: feature group G; b: feature group G;"),
        "contains or inverts itself",
    );
    assert_says(&group("inverse of G"), "contains or inverts itself");
}

#[test]
fn a_cycle_of_aliases_is_named() {
    for (aliases, used) in [
        ("A renames system B; B renames system A;", "A"),
        (
            "A renames system B; B renames system A; C renames system P::B;",
            "C.i",
        ),
        ("A renames package B; B renames package A;", "A::S"),
    ] {
        let root = top(&format!("subcomponents s: system {used};"));
        assert_says(
            &format!("package P public {aliases} {root} end P;"),
            "error: `B` is defined in terms of itself, through `A`",
        );
    }
}

#[test]
fn a_connection_has_at_most_a_thousand_segments() {
    let row = |relays: usize| {
        let parts = String::from_iter((0..relays).map(|it| format!("r{it}: device Pump.relay;")));
        let joints =
            String::from_iter((1..relays).map(|it| format!("port r{}.o -> r{it}.i;", it - 1)));
        let relay = "device implementation Pump.relay connections port i -> o; end Pump.relay;";
        top(&format!(
            "subcomponents first: device Pump; {parts} connections port first.o -> r0.i; {joints}"
        )) + relay
    };
    let longer = row(500).replace(
        "connections port first",
        "last: device Pump; connections port r499.o -> last.i; port first",
    );
    let lengths = |instance: &Instance| {
        Vec::from_iter(
            instance
                .connections
                .values()
                .map(|it| it.segments.len().to_string()),
        )
    };
    assert_lines(&row(500), lengths, &["1000"]);
    assert_says(&longer, "too many or too long to follow");
}
