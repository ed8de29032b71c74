use std::fmt::Write;
use std::path::Path;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use walkdir::WalkDir;

use super::*;
use crate::diagnostic::{Style, render};
use crate::import::{self, Choices};
use crate::sha::Request;
use crate::sha::tests::{cases, on_large_stack};

const LAYOUTS: &str = include_str!("layouts.txt");

fn attempt(text: &str) -> Result<String, String> {
    let mut sources = Sources::default();
    let source = sources.add("model.sha", text);
    on_large_stack(|| format(source, &sources))
        .map_err(|errors| render(&errors[0], &sources, Style::Short))
}

/// Also checks that a second pass changes nothing.
#[track_caller]
fn formatted(text: &str) -> String {
    let once = attempt(text).unwrap_or_else(|error| panic!("{error}in:\n{text}"));
    let twice = attempt(&once).unwrap();
    assert!(
        once == twice,
        "from:\n{text}\nonce:\n{once}\ntwice:\n{twice}"
    );
    once
}

/// Every `.sha` file of the project, and the small models of the tests, with their paths.
fn models() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = ["benches", "examples", "src", "stdlib", "tests"];
    let paths = (folders.into_iter())
        .flat_map(|folder| WalkDir::new(root.join(folder)).sort_by_file_name())
        .map(|entry| entry.unwrap().path().display().to_string());
    let files = paths.filter(|path| path.ends_with(".sha")).map(|path| {
        let text = std::fs::read_to_string(&path).unwrap();
        (path, text)
    });
    let small = [cases::LOWERING, cases::WARNINGS, LAYOUTS].map(cases::split);
    let small = (small.into_iter().flatten()).map(|text| ("model.sha".into(), text.into()));
    files.chain(small).collect()
}

/// The IR as text, or else the messages of the errors.
fn meaning(path: &str, text: &str) -> Result<String, Vec<String>> {
    let mut sources = Sources::default();
    let request = Request {
        files: &[sources.add(path, text)],
        ..Request::default()
    };
    let mut read = |importer: &str, name: &str| {
        let path = Path::new(importer).with_file_name(name);
        let text = std::fs::read_to_string(&path).map_err(|error| error.to_string())?;
        Ok((path.display().to_string(), text))
    };
    let compiled =
        on_large_stack(|| import::compile(&request, &Choices::default(), &mut sources, &mut read));
    let messages = compiled.diagnostics.into_iter().map(|error| error.message);
    (compiled.model.map(|model| model.to_string())).ok_or_else(|| messages.collect())
}

/// The same tokens, with white space and numbered comments put in after this share of them.
fn littered(text: &str, share: f64, random: &mut Xoshiro256PlusPlus) -> (String, usize) {
    const LITTER: &[&str] = &[
        "\n",
        "\n",
        "\n\n\n",
        "\r\n\t",
        "   ",
        " /*#*/",
        " /*# a comment long enough to push the rest of the line out */ ",
        "\n/*#*/ ",
        " /*#\n   more */ ",
        "\n  /*#\n   * more\n\n   */\n",
        " //#\n",
        "      //# \n",
        "\n\n//#\n\n",
    ];
    let source = Sources::default().add("", "");
    let (mut result, mut end, mut count) = (String::new(), 0, 0);
    for lexeme in lexer::tokenise(source, text) {
        result += &text[end..lexeme.span.range().end];
        end = lexeme.span.range().end;
        while random.random_bool(share) {
            let litter = LITTER.choose(random).unwrap();
            result += &litter.replace('#', &format!("<{count}>"));
            count += usize::from(litter.contains('#'));
        }
    }
    (result + &text[end..], count)
}

/// The tokens alone, on one line.
fn flattened(text: &str) -> String {
    let lexemes = lexer::tokenise(Sources::default().add("", ""), text);
    let words: Vec<_> = lexemes.iter().map(|one| &text[one.span.range()]).collect();
    words.join(" ")
}

#[test]
fn layouts() {
    let mut shown = String::new();
    for case in cases::split(LAYOUTS) {
        writeln!(shown, "{}---", formatted(case)).unwrap();
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn the_ir_and_the_comments_survive_any_layout() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut compiled = 0;
    for (path, text) in models() {
        let expected = meaning(&path, &text);
        compiled += usize::from(expected.is_ok());
        let flat = flattened(&text);
        for (start, share) in [(&text, 0.0), (&flat, 0.0), (&text, 0.3), (&flat, 0.03)] {
            let (input, comments) = littered(start, share, &mut random);
            let output = formatted(&input);
            assert_eq!(meaning(&path, &output), expected, "{path}:\n{output}");
            let mut rest = &*output;
            for number in 0..comments {
                let found = rest.split_once(&format!("<{number}>"));
                rest = found.expect("a comment is lost or out of order").1;
            }
        }
    }
    assert!(compiled > 50);
}

#[test]
fn any_layout_settles_in_one_pass() {
    let rounds = crate::fuzz::case_count(3);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for (_, text) in models() {
        let flat = flattened(&text);
        for share in [0.01, 0.1, 0.5].repeat(rounds as usize) {
            let output = formatted(&littered(&flat, share, &mut random).0);
            assert!(
                !output.contains(" \n") && !output.contains("\n\n\n"),
                "{output}"
            );
        }
    }
}

#[test]
fn code_is_wrapped_to_the_width() {
    for (path, text) in models() {
        for line in formatted(&flattened(&text)).lines() {
            assert!(words::width(line) <= measure::WIDTH, "{path}: {line}");
        }
    }
}

#[test]
fn names_in_the_ir_do_not_depend_on_the_layout() {
    let text = "const k = 1; var x: int;
        net N { place p[2] = 1; p [k /* one */ -1] -> p[- -k] rate 1; }
        fn f(a: int) -> int { require(a>-1&&(a<2?sum(i in 0 .. 1:i):0)>0); return a; }
        query Mean(at[1](f(x))) by N.p[0] // first
            +1;";
    let ir = meaning("model.sha", text).unwrap();
    for name in [
        "p[k - 1]->p[- -k]",
        "a > -1 && (a < 2 ? sum(i in 0..1: i) : 0) > 0",
    ] {
        assert!(ir.contains(name), "no `{name}` in:\n{ir}");
    }
    let group = crate::sha::model_of(text).queries.remove(0).group;
    assert_eq!(group.unwrap().name, "N.p[0] + 1");
}

#[test]
fn a_text_without_code_keeps_its_comments() {
    assert_eq!(formatted(""), "");
    assert_eq!(formatted("\u{feff} \n\n"), "");
    assert_eq!(formatted("\r\n  // a \r\r\r/* b */"), "// a\n\n/* b */\n");
}

#[test]
fn a_syntax_error_is_reported_even_if_the_parser_can_repair_it() {
    for text in ["const a = 1", "const a = 1 < 2 < 3;", "/* open", "{"] {
        assert!(attempt(text).unwrap_err().starts_with("model.sha:1:"));
    }
}

#[test]
fn the_guard_sees_tokens_that_merge_and_comments_that_change() {
    let same = |before, after| says_the_same(Sources::default().add("", ""), before, after);
    assert!(same("a/*x\r\n  y*/-1", "a /*x\ny*/ - 1"));
    assert!(!same("a - > b", "a -> b"));
    assert!(!same("a // x\nb", "a // x b"));
    assert!(!same("a /* x */", "a"));
    assert!(!same("\"a b\"", "\"a  b\""));
}

#[test]
fn deep_and_long_texts_stay_in_proportion() {
    let deep = |open: &str, close: &str| format!("{}a{}", open.repeat(990), close.repeat(990));
    for text in [
        format!("const a = {};", deep("(", ")")),
        format!("const a = {};", deep("[", "]")),
        format!("const a = {};", deep("a ? a : ", "")),
        format!("fn f() {{ {} }}", deep("if a {", "}").replace("a}", "}")),
        format!("const a = [{}];", "1,".repeat(20_000)),
    ] {
        assert!(formatted(&text).len() < 110 * text.len());
    }
}
