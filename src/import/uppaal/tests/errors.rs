//! Bad input: each error points at its cause, and nothing panics.

use super::*;

fn messages(xml: &str) -> Vec<String> {
    Input {
        xml,
        ..Input::default()
    }
    .messages()
}

fn with_edge(declarations: &str, labels: &str) -> String {
    xml(&format!(
        "{declarations}\ntemplate P(const int[0, 1] id)\nat A @ urgent\nA -> A @ {labels}\nsystem P;"
    ))
}

#[test]
fn errors_point_at_their_cause_once() {
    let cases = [
        (
            "int a",
            "",
            "expected `(`, `[`, `,`, `;` or `=`, but the text ends here [a]",
        ),
        (
            "int n;",
            "guard n < < 1",
            "expected an expression, found `<` [&lt;]",
        ),
        ("int n;", "guard 1 < n && m > 2", "`m` is not declared [m]"),
        (
            "int n;",
            "guard n++ > 1",
            "a guard cannot assign to a variable [n++ &gt; 1]",
        ),
        (
            "",
            "guard random(1) < 0.5",
            "a guard cannot draw a random number [random(1)]",
        ),
        (
            "int n;",
            "assignment n = 0.5",
            "expected an int, found a double [0.5]",
        ),
        (
            "",
            "assignment id = 1",
            "a constant cannot be assigned to [id = 1]",
        ),
        (
            "int n;",
            "synchronisation n!",
            "expected a channel, found an int [n]",
        ),
        (
            "int n;",
            "gaurd n > 1",
            "a `<transition>` has no label of the kind `gaurd` [<label kind=\"gaurd\">]",
        ),
        (
            "int n = 40000;",
            "guard n > 1",
            "the value 40000 is outside the range -32768..32767 [n]",
        ),
        (
            "int n, a[n];",
            "",
            "expected a constant, but this is known only during a run [n]",
        ),
        (
            "int a[2] = {1};",
            "",
            "expected an array of 2, each an int, found a list of 1 [{1}]",
        ),
        (
            "int f() { return f(); }",
            "guard f()",
            "`f` calls itself, which UPPAAL does not allow [f()]",
        ),
        (
            "clock x;",
            "guard x' == 1",
            "a rate stands only in an invariant, as a conjunct `x' == e` [x']",
        ),
        (
            "import \"m.so\" { int f(); };",
            "",
            "external functions are not supported [import]",
        ),
        (
            "",
            "assignment spawn Q()",
            "`spawn` is not supported: the processes must be fixed before a run, not spawned [spawn]",
        ),
        (
            "int f() { while (true) {} return 1; } const int n = f();",
            "",
            "this constant takes too long to compute [n]",
        ),
    ];
    for (declarations, labels, expected) in cases {
        assert_eq!(messages(&with_edge(declarations, labels)), [expected]);
    }
}

#[test]
fn likely_slips_are_warned_of() {
    let instant =
        xml("clock x;\ntemplate P()\nat A @ exponentialrate 1\nA -> A @ guard x == 2\nsystem P;");
    assert_eq!(
        messages(&instant),
        ["this holds only for an instant, which a random delay will miss [x == 2]"]
    );
    assert_eq!(
        messages(&with_edge("int n;", "assignment n == 1")),
        ["this comparison has no effect [n == 1]"]
    );
    assert_eq!(
        messages(&with_edge("int[2, 3] n;", "")),
        ["`n` has no initial value and cannot be 0, so it starts at 2 [n]"]
    );
}

#[test]
fn one_run_reports_several_errors() {
    assert_eq!(
        messages(&with_edge("int 1;", "guard ) @ assignment (")).len(),
        3
    );
    assert_eq!(
        messages(&with_edge("int a = b; nothing c;", "guard d + a + c")).len(),
        3
    );
}

#[test]
fn spans_go_through_entities_cdata_and_comments() {
    let text =
        "bool é = 1 &#60; 2 &#x26;&amp; <!-- <x> --> <![CDATA[3 < first; int b =]]> 1 &gt; second;";
    let xml = with_edge("HERE", "").replace("HERE", text);
    assert_eq!(
        messages(&xml),
        [
            "`first` is not declared [first]",
            "`second` is not declared [second]"
        ]
    );
}

#[test]
fn broken_documents_are_refused() {
    let sound = with_edge("", "");
    let first = |xml: String| messages(&xml).remove(0);
    assert!(first(sound.replace("</nta>", "")).starts_with("this is not well-formed XML"));
    assert!(first(String::new()).starts_with("this is not well-formed XML"));
    assert!(first(sound.replace("nta>", "pnml>")).starts_with("expected an UPPAAL model"));
    assert!(
        first(sound.replace("<init ref=\"A\"/>", "")).starts_with("this template has no `<init>`")
    );
    assert!(
        first(sound.replace("<target ref=\"A", "<target ref=\"Z"))
            .ends_with("the id `Z` [<target ref=\"Z\"/>]")
    );
    assert!(first(sound.replace("system P;", "")).starts_with("the model has no system line"));
    assert!(
        first(sound.replace("int[0, 1] id", "int id"))
            .starts_with("`P` needs an argument for `id`")
    );
}

#[test]
fn constants_can_be_set_from_outside() {
    let xml = &with_edge("const int[1, 9] N = 2; const double half = N / 2.0;", "");
    let set = |name: &str, value: &str| {
        Input {
            xml,
            constants: &[(name.into(), value.into())],
            ..Input::default()
        }
        .import()
        .0
    };
    assert_eq!(
        set("N", "5").definitions[1].value.as_constant(),
        Some(ir::Value::Real(2.5))
    );
    assert_eq!(
        set("N", "10").diagnostics[0].notes,
        ["its value comes from `-D N=10`"]
    );
    assert_eq!(
        set("haf", "1").diagnostics[0].hints,
        ["did you mean `half`?"]
    );
}

#[test]
fn deep_and_large_input_meets_a_limit() {
    let many = |text: &str| text.repeat(5_000);
    let deep = [
        format!("int n = {}1{};", many("("), many(")")),
        format!("int n = {}1;", many("- ")),
        format!("int n = {}1;", many("1 + ")),
        format!("int n{};", many("[1]")),
        format!("{}int n;", many("struct { ")),
        format!("void f() {{ {}; }}", many("if (true) ")),
        format!(
            "int f() {{ while (true) {{ {} }} return 1; }} int n = f();",
            many("if (true) break; ")
        ),
    ];
    for declarations in deep {
        assert!(
            messages(&with_edge(&declarations, ""))[0].starts_with("this is nested too deeply")
        );
    }
    assert!(messages(&many("<nta>"))[0].starts_with("elements are nested more than"));
    assert!(
        messages(&with_edge("int a[100000][100000];", ""))[0].starts_with("this type holds more")
    );
    for labels in [
        "select i : int32_t @ guard i > 0",
        "guard forall (i : int32_t) i > 0",
    ] {
        assert!(messages(&with_edge("", labels))[0].starts_with("the model is too large"));
    }
    assert!(messages(&with_edge("bool b;", &format!("guard {}b", many("b && ")))).is_empty());
}
