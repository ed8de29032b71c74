//! Input that is huge, deep or mangled gets a model or a message, and nothing worse.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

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

/// Words, runs of digits, and single other characters.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut pieces = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|letter| !is_word(letter)).unwrap_or(rest.len());
        let (piece, later) = rest.split_at(word.max(first.len_utf8()));
        pieces.push(piece);
        rest = later;
    }
    pieces
}

/// Most edits swap a word for one of the same model, which tends to get past the parser.
fn mutated(text: &str, random: &mut Xoshiro256PlusPlus) -> String {
    const ODD: &[&str] = &[
        "0",
        "-1",
        "inf",
        "0.5",
        "true",
        "time",
        "9223372036854775807",
        "[]",
        "é",
        "\u{2212}",
        "\"",
        "/*",
        "\0",
    ];
    let mut pieces = pieces(text);
    let words: Vec<_> = pieces
        .iter()
        .copied()
        .filter(|piece| piece.starts_with(char::is_alphanumeric))
        .collect();
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(0..pieces.len());
        let word = (at..pieces.len())
            .find(|index| words.contains(&pieces[*index]))
            .unwrap_or(at);
        match random.random_range(0..10) {
            0 => pieces[at] = "",
            1 => pieces.insert(at, pieces.choose(random).unwrap()),
            2 => pieces.truncate(at + 1),
            3..6 => pieces[word] = ODD.choose(random).unwrap(),
            _ => pieces[word] = words.choose(random).unwrap(),
        }
    }
    pieces.concat()
}

#[test]
fn mutated_models_never_panic_or_fail_to_verify() {
    use cases::*;
    let examples = files_in("examples");
    let small = [SYNTAX, DECLARATIONS, CODE, WARNINGS]
        .into_iter()
        .flat_map(split)
        .filter(|case| !case.contains("while true"));
    let valid = examples
        .iter()
        .map(|(_, text)| &**text)
        .chain(split(LOWERING))
        .chain([FACTS; 8]);
    let seeds: Vec<&str> = small.chain(valid).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..5000 {
        let text = mutated(seeds.choose(&mut random).unwrap(), &mut random);
        let compiled = std::panic::catch_unwind(|| Compiled::from(&*text))
            .unwrap_or_else(|_| panic!("{text}"));
        let messages = compiled.messages(Style::Human { colour: false });
        assert!(!messages.contains("internal error"), "{text}\n{messages}");
        let has_errors = compiled.result.diagnostics.iter().any(Diagnostic::is_error);
        assert_eq!(compiled.result.model.is_none(), has_errors, "{text}");
        accepted += usize::from(
            compiled
                .result
                .model
                .is_some_and(|model| !model.to_string().is_empty()),
        );
    }
    assert!(
        accepted > 200,
        "only {accepted} mutants got as far as the verifier"
    );
}
