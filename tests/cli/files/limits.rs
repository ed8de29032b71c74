//! What is too large or too deep for a parser is refused, and nothing overflows the stack.

use super::*;

#[test]
fn one_size_limit_holds_for_files_and_imports() {
    let saved = SHA.saved(str::to_owned);
    for name in ["rates.sha", "lamp.sha"] {
        let file = fs::File::create(saved.folder.path().join(name)).unwrap();
        file.set_len((64 << 20) + 1).unwrap();
        saved.is_refused().says("it is larger than 64 MiB");
    }
}

#[test]
fn deep_expressions_are_refused_in_every_language() {
    let nested =
        |open: &str, close: &str, count| format!("{}1{}", open.repeat(count), close.repeat(count));
    let cases = [
        (SHA, nested("(", ")", 20_000), "more than 1000 levels deep"),
        (PRISM, nested("(", ")", 130_000), "more than 250000 tokens"),
        (PRISM, nested("- ", "", 240_000), "deep"),
        (
            JANI,
            nested("[", "]", 20_000),
            "nested more than 10000 deep",
        ),
        (UPPAAL, nested("(", ")", 20_000), "nested"),
        (
            UPPAAL,
            nested("<a>", "</a>", 20_000),
            "nested more than 200 deep",
        ),
        (
            FIRST_ANNEX,
            nested("(", ")", 20_000),
            "nested more than 100 deep",
        ),
        (
            SECOND_ANNEX,
            nested("- ", "", 110_000),
            "more than 100000 tokens",
        ),
    ];
    for (sample, text, words) in cases {
        sample.with(sample.number, &text).is_refused().says(words);
    }
    let deep = SHA.with("0.25", &nested("(", ")", 20_000));
    deep.smcc("fmt", "").exits(2).says("levels deep");
}

#[test]
fn a_long_token_takes_no_room_on_the_stack() {
    let string = SECOND_ANNEX.with("\"NOTE\"", &format!("\"{}\"", "é\\\"".repeat(500_000)));
    string.run("").finds_the_chance();
    let name = PRISM.with("0.25", &format!("0.25 {}", "é中".repeat(300_000)));
    name.is_refused().says("found `é中é中");
}

#[test]
fn an_error_at_every_operator_is_reported_only_so_often() {
    for operand in ["1 < ", "99999999999999999999 + "] {
        let ran = SHA
            .with("0.25", &(operand.repeat(50_000) + "1"))
            .is_refused();
        assert!(ran.stderr.len() < 50_000);
    }
}
