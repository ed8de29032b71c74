//! Input that is huge or deep gets a model or a message, and nothing worse.

use super::*;

#[track_caller]
fn refuses(text: &str, message: &str) {
    let compiled = Compiled::from(text);
    let first = compiled
        .result
        .diagnostics
        .first()
        .map(|first| &first.message);
    assert!(
        first.is_some_and(|first| first.contains(message)),
        "{first:?}"
    );
    assert!(compiled.result.model.is_none());
}

fn numbered(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (1..=count).map(|index| line(index, index - 1)).collect()
}

#[test]
fn deep_syntax_is_refused() {
    let many = |text: &str| text.repeat(100_000);
    refuses(
        &format!("const a = {}1{};", many("("), many(")")),
        "levels deep",
    );
    refuses(&format!("const a = {}1;", many("-")), "levels deep");
    refuses(&format!("const a = 1{};", many(" + 1")), "levels deep");
    refuses(&format!("query Pr({}true);", many("next ")), "levels deep");
    refuses(
        &format!("fn f() {{ {} {} }}", many("if true {"), many("}")),
        "nested",
    );
    refuses(
        &format!("var b: bool; fn f() {{ {} {{ }} }}", many("if b { } else ")),
        "levels deep",
    );
}

#[test]
fn constant_bounds_in_the_wrong_order_are_refused() {
    refuses("var x: int; query Mean(clamp(x, 0, -1));", "0 is above -1");
}

#[test]
fn deep_expansions_are_refused() {
    let formulas = numbered(2000, |this, last| format!("formula f{this} = f{last} + 1;"));
    refuses(&format!("var f0: int; {formulas}"), "levels deep");
    let calls = numbered(2000, |this, last| format!("fn f{this}() {{ f{last}(); }}"));
    refuses(&format!("fn f0() {{ }} {calls}"), "levels deep");
    let arrays = numbered(2000, |this, last| format!("const a{this} = [a{last}];"));
    refuses(&format!("const a0 = 1; {arrays}"), "levels deep");
    let forward = numbered(20_000, |this, last| format!("const c{last} = c{this};"));
    refuses(&forward, "depend on later ones");
}

#[test]
fn large_expansions_are_refused() {
    refuses("var a[1000000000000]: int;", "more than");
    refuses("automaton T() { } instance t[1000000] = T();", "instances");
    refuses(
        "const a = sum(i in 0..99999: sum(j in 0..99999: 1));",
        "too large",
    );
    let doubling = numbered(60, |this, last| {
        format!("formula f{this} = f{last} + f{last};")
    });
    refuses(&format!("var f0: int; {doubling}"), "too large");
    let calls = numbered(60, |this, last| {
        format!("fn f{this}(x: int) -> int {{ return f{last}(x) + f{last}(x); }}")
    });
    refuses(
        &format!("fn f0(x: int) -> int {{ return x; }} {calls} const a = f60(0);"),
        "loop rounds and calls",
    );
}

#[test]
fn what_lies_just_within_the_limits_compiles() {
    let nested = format!(
        "var x: real; query Steady({}x{});",
        "sin(".repeat(990),
        ")".repeat(990)
    );
    let chain = format!("var b: bool; query Pr(b{});", " && b".repeat(100_000));
    let forward = numbered(4000, |this, last| format!("const c{last} = c{this};"));
    for text in [
        nested,
        chain,
        format!("{forward} const c4000 = 1; query Steady(c0);"),
    ] {
        on_large_stack(|| assert!(model_of(&text).to_string().contains("query #1")));
    }
}

#[test]
fn instances_that_select_among_each_other_share_one_array() {
    let model = model_of(
        "const n = 4000; var i: int; chan c[n];
        automaton T() { var x: real; initial location A; A -> A when t[i].A rate t[i].x emit c[i]; }
        instance t[n] = T();",
    );
    assert_eq!((model.edges.len(), model.arrays.len()), (4000, 2));
}
