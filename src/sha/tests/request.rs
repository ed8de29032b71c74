//! Imports, and what the command line adds to a model.

use super::*;

const MODEL: &str = "
    const n = 2;
    const p = 0.5;
    var a[n]: real = p;
    automaton Unit { initial location Up; }
    query own = Pr(a[0] > 0);";

fn compiled(request: Request) -> Compiled {
    Compiled::new(&[("model.sha", MODEL)], request)
}

fn with_constants(constants: &[(&str, &str)]) -> Compiled {
    let constants: Vec<_> = constants
        .iter()
        .map(|(name, value)| (name.to_string(), value.to_string()))
        .collect();
    compiled(Request {
        constants: &constants,
        ..Request::default()
    })
}

fn with_queries(queries: &[&str]) -> Compiled {
    let queries: Vec<_> = queries.iter().map(|query| query.to_string()).collect();
    compiled(Request {
        queries: &queries,
        ..Request::default()
    })
}

#[test]
fn a_constant_is_overridden_and_keeps_its_type() {
    let text = with_constants(&[("n", "1 + 2"), ("p", "1")])
        .result
        .model
        .unwrap()
        .to_string();
    assert!(text.contains("a[2] = 1.0"), "{text}");
}

#[test]
fn bad_overrides_are_named() {
    let messages = |constants| with_constants(constants).messages(Style::Short);
    assert!(messages(&[("N", "3")]).contains("did you mean `n`?"));
    assert!(messages(&[("a", "3")]).contains("no constant `a`"));
    assert_eq!(
        messages(&[("p", "true")]),
        "-D p:1:1: error: expected a real, found a bool; convert it with `int(true)`\n"
    );
    assert_eq!(
        messages(&[("p", "")]),
        "-D p:1:1: error: expected an expression, but the text ends here\n"
    );
    assert!(messages(&[("p", "1; const q = 2")]).contains("expected nothing after"));
    assert!(messages(&[("p", "q = 2")]).contains("a single expression"));
}

#[test]
fn given_queries_replace_those_of_the_file() {
    let compiled = with_queries(&[
        "Pr(Unit.Up)",
        "named = Mean(a[1]) with samples = 5;",
        "Steady(p)",
    ]);
    assert_eq!(compiled.messages(Style::Short), "");
    let names: Vec<_> = compiled
        .result
        .model
        .unwrap()
        .queries
        .into_iter()
        .map(|query| query.name)
        .collect();
    assert_eq!(names, ["#1", "named", "#2"]);
    assert!(
        with_queries(&["Pr(Unit.Up"])
            .messages(Style::Short)
            .starts_with("--query:1:3: error: this `(` is never closed")
    );
}

#[test]
fn watches_expand_arrays_and_name_locations() {
    let watches = ["a", "Unit", "time > 1"].map(String::from);
    let Compilation { model, watches, .. } = compiled(Request {
        watches: &watches,
        ..Request::default()
    })
    .result;
    let names: Vec<_> = watches.iter().map(|watch| &*watch.name).collect();
    assert_eq!(names, ["a[0]", "a[1]", "Unit", "time > 1"]);
    assert_eq!(
        model.unwrap().show(watches[2].domain, ir::Value::Int(0)),
        "Up"
    );
}

#[test]
fn a_diamond_of_imports_loads_once_and_without_warnings() {
    let files = [
        (
            "top",
            r#"import "left"; import "right"; query Pr(shared > 0);"#,
        ),
        ("left", r#"import "base"; const spare = 1;"#),
        ("right", r#"import "base";"#),
        ("base", "var shared: int = 1;"),
    ];
    let compiled = Compiled::new(&files, Request::default());
    assert_eq!(compiled.messages(Style::Short), "");
    assert_eq!(compiled.result.model.unwrap().variables.len(), 1);
}

#[test]
fn a_cycle_of_imports_is_one_error() {
    let files = [("a", r#"import "b";"#), ("b", r#"import "a";"#)];
    let compiled = Compiled::new(&files, Request::default());
    assert_eq!(
        compiled.messages(Style::Short),
        "b:1:8: error: these imports form a cycle\n"
    );
    assert_eq!(
        compiled.result.diagnostics[0].notes,
        ["`a` imports `b` imports `a`"]
    );
}

#[test]
fn the_standard_library_compiles() {
    let imports: String = library::paths()
        .map(|path| format!("import \"{path}\";"))
        .collect();
    assert_eq!(Compiled::from(&*imports).messages(Style::Short), "");
}
