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
