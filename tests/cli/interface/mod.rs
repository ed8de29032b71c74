//! What programs are written against: the library, the flags, the formats and the exit codes.
//!
//! A release may add lines to the files in `pinned/`. It must never change or remove one.

mod flags;
mod formats;
mod library;

use std::collections::BTreeSet;

use super::*;

/// It compiles with a warning.
const DOUBTFUL: &str = "automaton A { initial location Here; location Never; } query Pr(A.Here);";

#[track_caller]
fn assert_pinned(name: &str, found: impl IntoIterator<Item = String>) {
    let path = format!("tests/cli/interface/pinned/{name}.txt");
    let text = std::fs::read_to_string(&path).unwrap();
    let pinned: BTreeSet<String> = text.lines().map(String::from).collect();
    let found: BTreeSet<String> = found.into_iter().collect();
    let listed =
        |lines: Vec<&String>| String::from_iter(lines.iter().map(|line| format!("\n{line}")));
    let lost = listed(pinned.difference(&found).collect());
    assert!(lost.is_empty(), "users rely on what is gone:{lost}");
    let new = listed(found.difference(&pinned).collect());
    assert!(
        new.is_empty(),
        "if this is to be kept for good, add it to {path}:{new}"
    );
}

fn manual() -> String {
    std::fs::read_to_string("docs/command-line.md").unwrap()
}

#[test]
fn the_exit_codes_and_their_order() {
    let holds = "--query 'Pr(level == 0) > 0.5'";
    let undecided = "--query 'Pr(eventually[0, 0.1] level > 0) with method = mc, budget = 100'";
    let violated = "--query 'Pr(level == 0) < 0.5'";
    let fails = "--query 'Pr(eventually[0, 100] level > 10) with method = mc'";
    let refused = "--query 'Pr(level == 0) with method = sprt'";
    let mut queries = String::new();
    for (query, code) in [
        (holds, 0),
        (undecided, 4),
        (violated, 1),
        (fails, 3),
        (refused, 2),
    ] {
        queries += &format!(" {query}");
        for queries in [query, &queries] {
            smcc(&format!(
                "run examples/errors/overflow.sha --seed 1 {queries}"
            ))
            .exits(code);
        }
    }
    smcc("check examples/coin.sha").exits(0);
    smcc("check examples/errors/mistyped.sha").exits(2);
    smcc("simulate examples/errors/overflow.sha --until inf --seed 1").exits(3);
    let untidy = model("const a=1;");
    smcc(&format!("fmt --check {untidy}")).exits(1);
    smcc("--help").exits(0);
    smcc("--version").exits(0);
    smcc("").exits(2);
    smcc("run --no-such-flag").exits(2);
}
