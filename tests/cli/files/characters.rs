//! A character that passes for another is named, in every language.

use super::*;

const DECIMALS: &str = "decimals take a point, not a comma";

#[test]
fn a_look_alike_is_named() {
    let slips = [
        ("−1", "`−` (U+2212), a Unicode minus; write `-`"),
        ("–1", "`–` (U+2013), a dash; write `-`"),
        ("“a”", "`“` (U+201C), a curly quote; write `\"`"),
        ("（1）", "`（` (U+FF08), a full-width character; write `(`"),
        ("1；", "`；` (U+FF1B), a full-width character; write `;`"),
        ("0。5", "`。` (U+3002), a full-width stop; write `.`"),
        ("５", "`５` (U+FF15), a full-width character; write `5`"),
        ("1\u{200b}0", "U+200B, a zero-width space; delete it"),
        (
            "\u{202e}1",
            "U+202E, a control of writing direction; delete it",
        ),
        ("1€", "`€` (U+20AC)"),
    ];
    for sample in SAMPLES {
        for (slip, words) in slips {
            let ran = sample.with(sample.number, slip).is_refused();
            ran.says(&format!("unexpected character {words}"));
        }
    }
}

#[test]
fn a_look_alike_is_named_where_the_parser_stops_elsewhere() {
    let slips = [
        (SHA, "rates.sha\"", "rates.sha”", "U+201D"),
        (SHA, "wear * 0.25", "wear·wear", "U+00B7"),
        (SHA, "rate wear", "rate we\u{200d}ar", "U+200D"),
        (PRISM, "off'", "off’", "U+2019"),
        (PRISM, "label \"NOTE\"", "label \"NOTE”", "U+201D"),
        (PRISM, "P=?", "P＝?", "U+FF1D"),
        (JANI, "\"Lamp\", ", "\"Lamp”, ", "U+201D"),
        (JANI, "\"ctmc\"", "\"ｃtmc\"", "U+FF43"),
        (UPPAAL, "id=\"on\"", "id=“on”", "U+201C"),
        (UPPAAL, ">On<", ">O\u{ad}n<", "U+00AD"),
        (UPPAAL, "Pr[<=1]", "Pr[≤1]", "U+2264"),
        (FIRST_ANNEX, "\"NOTE\"", "\"NOTE”", "U+201D"),
        (SECOND_ANNEX, "Lit -[", "Lit –[", "U+2013"),
    ];
    for (sample, old, new, code) in slips {
        sample.with(old, new).is_refused().says(code);
    }
}

#[test]
fn a_look_alike_on_the_command_line_is_named() {
    for sample in [SHA, PRISM, JANI, UPPAAL] {
        let saved = sample.saved(str::to_owned);
        for option in ["-D wear=−2", "--query 'Mean(−1)'"] {
            saved.run(option).exits(2).says("U+2212");
        }
        let watching = saved.smcc("simulate", "--until 1 --watch '（1）'");
        watching.exits(2).says("U+FF08");
    }
}

#[test]
fn a_decimal_comma_is_explained() {
    for sample in SAMPLES {
        let ran = sample.with(sample.number, "0,75").is_refused();
        ran.says(&format!("{DECIMALS}: `0.75`"));
    }
    let update = "<target ref=\"off\"/><label kind=\"assignment\">x = 0,5</label>";
    let slips = [
        (SHA, "0.25", "sqrt(0,25)"),
        (SHA, "[0, 1]", "[0, 1,5]"),
        (SHA, "[0, 1]", "[0,1,5]"),
        (SHA, "wear = 2", "wear = 2; const shares[2] = [0,5, 0,5]"),
        (PRISM, "0.25", "pow(0,5, 2)"),
        (PRISM, "F<=1", "F<=1,5"),
        (UPPAAL, "0.25", "sqrt(0,25)"),
        (UPPAAL, "[<=1]", "[<=1,5]"),
        (UPPAAL, "<target ref=\"off\"/>", update),
        (
            UPPAAL,
            "wear = 2;",
            "wear = 2; double x; void f() { x = 0,5 * wear; }",
        ),
        (FIRST_ANNEX, "Source_Name => \"NOTE\"", "Period => 1,5 ms"),
    ];
    for (sample, old, new) in slips {
        sample.with(old, new).is_refused().says(DECIMALS);
    }
}

#[test]
fn a_list_of_whole_numbers_is_doubted_only_if_its_spacing_is_uneven() {
    let even = SHA.with("[0, 1]", "[0,1]").run("");
    assert_eq!(even.finds_the_chance().stderr, "");
    let uneven = SHA.with("0.25", "min(0.25, 1,5)").run("");
    uneven
        .finds_the_chance()
        .says("`1,5` is read as two numbers");
    let unrelated = SHA.with("[0, 1] Lamp.Off", "[0,1] Lamp.Of").is_refused();
    assert!(!unrelated.stderr.contains(DECIMALS));
}

#[test]
fn what_could_make_a_comment_look_like_code_gets_a_warning() {
    let notes = [
        ("a\u{2028}b", "U+2028, a Unicode line break, ends neither"),
        ("a\u{85}b", "U+0085, a Unicode line break, ends neither"),
        (
            "a\u{2067}b",
            "U+2067, a control of writing direction, may show",
        ),
    ];
    for sample in SAMPLES {
        for (note, words) in notes {
            let ran = sample.with("NOTE", note).run("");
            ran.finds_the_chance().says(words);
        }
    }
}
