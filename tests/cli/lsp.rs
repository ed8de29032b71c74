//! `smcc lsp`, driven as an editor drives it.

mod client;
mod editor;

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use self::editor::{Editor, bytes};
use super::{Ran, command};

const MODEL: &str = "model.sha";
const NOTHING: [&str; 0] = [];

const PLANT: &str = r#"import "std/resilience";

// Failures in an hour.
// Measured in 2020.
const lambda = 1 / 4;
const sizes[i in 1..3] = i * i; // Of the tanks.
enum Mode { Low, High }
var mode: Mode = Low;

// A pump that wears.
automaton Pump(id: int) {
    var wear: real = 0;
    initial location Running { flow wear' = 0.1; }
    location Broken;
    fail: Running -> Broken rate lambda * sizes[id] { let lost = wear > 1; mode = lost ? Low : High; }
    mend: Broken -> Running after uniform(1, 4) { wear = 0; }
}

instance pump[k in 1..3] = Pump(k);
formula down = count(j in 1..3: pump[j].Broken);
query score = Mean(zobel(at[5](down) / 3, firings[0, 5](pump.mend), 9)) by mode with precision = 5%;
"#;

#[test]
fn mistakes_show_as_they_are_typed_and_go_when_they_are_mended() {
    let mut editor = Editor::with(PLANT);
    assert_eq!(editor.problems(MODEL), NOTHING);
    editor.replace(MODEL, "rate lambda", "rate lamda");
    let found = editor.diagnostics(MODEL);
    let message = "unknown name `lamda`\nhint: did you mean `lambda`?";
    assert_eq!((found.len(), &found[0]["message"]), (1, &json!(message)));
    editor.replace(MODEL, "rate lamda", "rate 1");
    let unused = "warning at lambda: the constant `lambda` is never used";
    assert_eq!(editor.problems(MODEL), [unused]);
    editor.replace(MODEL, "rate 1", "rate lambda");
    editor.replace(MODEL, "precision", "precison");
    assert!(editor.problems(MODEL)[0].contains("precison"));
    editor.close(MODEL);
    assert_eq!(editor.problems(MODEL), NOTHING);
}

#[test]
fn positions_count_utf_16_units_with_any_line_ending() {
    let text = "// 😀\r\n\r\n/* 😀é */ const 𝛌 = 1, 温度 = 𝛌 + x;\r\nquery Mean(温度);\r\n";
    let mut editor = Editor::with(text);
    assert_eq!(editor.problems(MODEL), ["error at x: unknown name `x`"]);
    editor.replace(MODEL, "+ x", "+ 2");
    assert_eq!(editor.problems(MODEL), NOTHING);
    assert!(editor.hover("(温‸度").ends_with("Value: `3`"));
    editor.rename(MODEL, "= ‸𝛌", "é").unwrap();
    assert_eq!(editor.text(MODEL), text.replace('𝛌', "é").replace('x', "2"));
}

#[test]
fn an_unsaved_import_overrides_the_disk_until_it_is_closed() {
    let model = "import \"parts/../parts/rates.sha\";\nquery Mean(speed);";
    let mut editor = Editor::on_disk(&[(MODEL, model), ("parts/rates.sha", "const speed = 1;")]);
    assert_eq!(editor.open(MODEL).problems(MODEL), NOTHING);
    editor.write("parts/rates.sha", "const pace = 1;");
    let unknown = "error at speed: unknown name `speed`";
    assert_eq!(editor.problems(MODEL), [unknown]);
    editor.write("parts/rates.sha", "\nconst speed = 1 + true;");
    let [inside, outside] = ["parts/rates.sha", MODEL].map(|name| editor.problems(name));
    assert!(inside[0].starts_with("error at true: "), "{inside:?}");
    assert!(outside[0].starts_with("error at \"parts/../parts/rates.sha\": rates.sha:2: "));
    editor.close("parts/rates.sha");
    assert_eq!(editor.problems(MODEL), NOTHING);
    editor.save("parts/rates.sha", "");
    (editor.client).notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(editor.problems(MODEL), [unknown]);
}

#[test]
fn a_file_on_the_disk_is_read_as_the_command_line_reads_it() {
    let text = "// 组件的失效率\r\n/* 故障 */ const speed = 1;\r\n";
    let wide = Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    for bytes in [wide, encoding_rs::GBK.encode(text).0.into()] {
        let mut editor = Editor::with("");
        editor.save("RATES.SHA", bytes);
        editor.write(MODEL, "import \"RATES.SHA\"; query Mean(speed);");
        assert_eq!(editor.problems(MODEL), NOTHING);
        let start = editor.ask("definition", "‸speed")["range"]["start"].take();
        assert_eq!(start, json!({ "line": 1, "character": 15 }));
        editor.write(MODEL, "/* 😀 */ query Mean(−1);");
        let named = "error at −: unexpected character `−` (U+2212), a Unicode minus";
        assert_eq!(editor.problems(MODEL), [named]);
    }
}

#[test]
fn a_part_is_checked_within_the_model_that_imports_it() {
    let mut editor = Editor::on_disk(&[
        (MODEL, "import \"parts/a.sha\"; const n = 2; query Mean(m);"),
        ("parts/a.sha", "const m = n + 1;"),
        ("alone.sha", "const unused = 1; const given: int;"),
    ]);
    assert_eq!(editor.open("parts/a.sha").problems("parts/a.sha"), NOTHING);
    let found = editor.try_ask("definition", "parts/a.sha", "‸n + 1", json!({}));
    assert_eq!(editor.place(&found.unwrap()), "model.sha:1 n");
    let waiting = "note at given: the constant `given` has no value";
    assert_eq!(editor.open("alone.sha").problems("alone.sha"), [waiting]);
    editor.replace("alone.sha", ": int", " = 2");
    assert_eq!(editor.problems("alone.sha"), NOTHING);
}

#[test]
fn imports_that_lead_nowhere_are_errors() {
    let mut editor = Editor::on_disk(&[("parts/a.sha", "import \"../model.sha\";")]);
    for (path, reason) in [
        ("gone.sha", "there is no such file"),
        ("parts", "it is not a regular file"),
        ("parts/a.sha", "these imports form a cycle"),
    ] {
        editor.write(MODEL, &format!("import \"{path}\"; query Mean(1);"));
        let problems = editor.problems(MODEL);
        assert!(problems[0].starts_with(&format!("error at \"{path}\"")));
        assert!(problems[0].ends_with(reason), "{problems:?}");
    }
    let new = "untitled:Untitled-1";
    editor.write(
        new,
        "import \"std/resilience\"; query Mean(zobel(1, 2, x));",
    );
    assert_eq!(editor.problems(new), ["error at x: unknown name `x`"]);
}

fn cooling() -> Editor {
    let errors = include_str!("../../examples/aadl/cooling/errors.aadl");
    let plant = include_str!("../../examples/aadl/cooling/plant.aadl");
    Editor::on_disk(&[
        ("old/errors.aadl", "package Cooling_Errors public broken"),
        ("new/shared/errors.aadl", errors),
        ("new/unrelated.aadl", "system"),
        ("new/plant.aadl", plant),
    ])
}

#[test]
fn aadl_is_checked_with_the_nearest_files_of_the_packages_that_it_names() {
    let (mut editor, plant, errors) = (cooling(), "new/plant.aadl", "new/shared/errors.aadl");
    assert_eq!(editor.open(plant).problems(plant), NOTHING);
    editor.replace(plant, "::Repairable", "::Reparable");
    let problems = editor.problems(plant);
    assert!(problems[0].contains("Reparable"), "{problems:?}");
    editor.replace(plant, "::Reparable", "::Repairable");
    assert_eq!(editor.problems(plant), NOTHING);
    let broken = editor.text(errors).replace("public", "public ?");
    editor.write(errors, &broken);
    assert!(editor.problems(errors)[0].starts_with("error at ?: expected"));
    assert!(editor.problems(plant)[0].starts_with("error at : errors.aadl:"));
}

#[test]
fn the_parts_and_states_of_an_architecture_are_completed() {
    let mut editor = Editor::on_disk(&[
        (
            "errors.aadl",
            include_str!("../../examples/aadl/errormodels.aadl"),
        ),
        (
            "bus.aadl",
            include_str!("../../examples/aadl/bus_access.aadl"),
        ),
    ]);
    let head =
        r#"import "errors.aadl"; import "bus.aadl"; instance car = architecture("Cruise.single");"#;
    assert_eq!(editor.write(MODEL, head).problems(MODEL), NOTHING);
    let offers = editor.offers(&format!("{head} query Steady(car.‸"));
    assert!(offers.contains("throttle"), "{offers}");
    let offers = editor.offers(&format!("{head} query Steady(car.Throttle.‸"));
    assert!(offers.contains("Failed") && !offers.contains("throttle"));
}

#[test]
fn hover_gives_types_values_and_comments() {
    let mut editor = Editor::with(PLANT);
    for (snippet, expected) in [
        (
            "rate ‸lambda",
            "const lambda: real = 1 / 4 | Value: `0.25` | Failures in an hour.\nMeasured in 2020.",
        ),
        (
            "* si‸zes",
            "const sizes[i in 1..3]: int = i * i | Value: `[1, 4, 9]` | Indices: `[1..3]` | Of the tanks.",
        ),
        ("by mode‸", "var mode: Mode = Low"),
        ("= ‸Pump(k)", "automaton Pump(id: int) | A pump that wears."),
        ("= ‸lost ?", "let lost: bool = wear > 1"),
        (
            "(‸down)",
            "formula down: int = count(j in 1..3: pump[j].Broken)",
        ),
        ("pump[‸j]", "j in 1..3 | Type: `int`"),
        ("].‸Broken", "location Broken"),
        ("pump.‸mend", "mend: Broken -> Running after uniform(1, 4)"),
        (": ‸High", "Mode.High"),
        (
            "‸uniform",
            "uniform(a: real, b: real) -> real | Draws evenly between `a` and `b`.",
        ),
        ("// Fail‸ures", ""),
    ] {
        assert_eq!(editor.hover(snippet), expected);
    }
    assert!(
        editor
            .hover("‸zobel")
            .contains("-> real | Zobel's resilience triangle")
    );
    assert!(editor.hover("‸precision").contains("half-width"));
    assert!(editor.hover("‸after").starts_with("after d | "));
}

#[test]
fn a_call_shows_the_parameter_that_is_being_written() {
    let mut editor = Editor::with("fn f(é: int, b: real) { }\ninitial { f(max(1, 2), \n");
    let help = editor.ask("signatureHelp", "2), ‸");
    assert_eq!(help["signatures"][0]["label"], "fn f(é: int, b: real)");
    assert_eq!(
        help["signatures"][0]["parameters"][1]["label"],
        json!([13, 20])
    );
    assert_eq!(help["activeParameter"], 1);
}

#[test]
fn definitions_are_found_through_instances_and_in_the_library() {
    let mut editor = Editor::with(PLANT);
    for (snippet, expected) in [
        ("].‸Broken", "model.sha:14 Broken"),
        ("pump.‸mend", "model.sha:16 mend"),
        ("sizes[‸id]", "model.sha:11 id"),
        ("= ‸Low", "model.sha:7 Low"),
    ] {
        let found = editor.ask("definition", snippet);
        assert_eq!(editor.place(&found), expected);
    }
    let found = editor.ask("definition", "‸zobel");
    let uri = found["uri"].as_str().unwrap();
    let path = percent_encoding::percent_decode_str(&uri["file://".len()..]).decode_utf8_lossy();
    let text = std::fs::read_to_string(&*path).unwrap();
    assert_eq!(text, include_str!("../../stdlib/resilience.sha"));
    assert_eq!(&text[bytes(&text, &found["range"])], "zobel");
    assert_eq!(editor.ask("definition", "\"std/‸")["uri"], uri);
    assert_eq!(editor.write(uri, &text).problems(uri), NOTHING);
    let refusal = editor.rename(uri, "fn ‸zobel", "mine").unwrap_err();
    assert_eq!(refusal, "`zobel` belongs to `std/resilience.sha`");
    drop(editor);
    assert!(!std::path::Path::new(&*path).exists());
}

fn shared_part() -> Editor {
    Editor::on_disk(&[
        (
            "part.sha",
            "const n = 2;\nfn twice(n: int) -> int { return 2 * n; }\n",
        ),
        (MODEL, "import \"part.sha\";\nquery Mean(twice(n)); // n\n"),
        (
            "more/other.sha",
            "import \"../part.sha\";\nconst m = n;\nquery Mean(m);\n",
        ),
        ("unrelated.sha", "const n = 3; query Mean(n);"),
    ])
}

#[test]
fn references_span_all_models_that_share_the_declaration() {
    let mut editor = shared_part();
    editor.open(MODEL);
    let all = ["model.sha:2 n", "more/other.sha:2 n", "part.sha:1 n"];
    for (with_declaration, expected) in [(true, &all[..]), (false, &all[..2])] {
        let params = json!({ "context": { "includeDeclaration": with_declaration } });
        let found = editor.try_ask("references", MODEL, "(‸n)", params).unwrap();
        let mut places =
            Vec::from_iter(found.as_array().unwrap().iter().map(|it| editor.place(it)));
        places.sort();
        assert_eq!(places, expected);
    }
    let marked = editor.ask("documentHighlight", "(‸n)");
    assert_eq!(marked.as_array().unwrap().len(), 1);
}

#[test]
fn a_rename_changes_every_model_that_shares_the_name_and_nothing_else() {
    let mut editor = shared_part();
    editor.open(MODEL).rename(MODEL, "(‸n)", "size").unwrap();
    assert_eq!(
        ["part.sha", MODEL, "more/other.sha", "unrelated.sha"].map(|name| editor.text(name)),
        [
            "const size = 2;\nfn twice(n: int) -> int { return 2 * n; }\n",
            "import \"part.sha\";\nquery Mean(twice(size)); // n\n",
            "import \"../part.sha\";\nconst m = size;\nquery Mean(m);\n",
            "const n = 3; query Mean(n);",
        ]
    );
}

#[test]
fn a_rename_that_could_change_a_meaning_is_refused() {
    let mut editor = Editor::with(PLANT);
    for (snippet, name, reason) in [
        ("‸lambda", "sizes", "`sizes` is declared there already"),
        ("‸lambda", "zobel", "`zobel` is declared there already"),
        (
            "‸lambda",
            "wear",
            "would change what `lambda` means in line 15",
        ),
        ("‸lost", "mode", "would change what `mode` means in line 15"),
        ("‸lambda", "High", "would change what `High` means"),
        ("‸lambda", "when", "`when` is a keyword"),
        ("‸lambda", "rate", "`rate` is a keyword"),
        ("‸lambda", "sqrt", "`sqrt` is built in"),
        ("‸lambda", "a b", "`a b` is not a name"),
        ("‸lambda", "", "`` is not a name"),
        ("‸zobel", "mine", "`zobel` belongs to `std/resilience.sha`"),
        ("‸uniform", "mine", "`uniform` is built in"),
        ("// ‸Failures", "mine", "there is no name here"),
    ] {
        let refusal = editor.rename(MODEL, snippet, name).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
    let mut editor = shared_part();
    let refusal = editor.open(MODEL).rename(MODEL, "(‸n)", "m").unwrap_err();
    assert!(refusal.contains("declared there already"), "{refusal}");
    editor.save("more/other.sha", "import \"../part.sha\"; ? n");
    let refusal = editor.rename(MODEL, "(‸n)", "size").unwrap_err();
    assert!(
        refusal.contains("other.sha` has syntax errors"),
        "{refusal}"
    );
}

#[test]
fn completion_knows_the_scope_in_a_half_written_file() {
    let mut editor = Editor::on_disk(&[("part.sha", ""), ("more/b.aadl", ""), ("notes.txt", "")]);
    let head = "enum E { X, Y }\nautomaton A(p: int) { var v: int; initial location L; location M; go: L -> M; }\ninstance a[2] = A(1);\n";
    for (tail, expected) in [
        ("query Pr(eventually a[0].‸", "p v L M"),
        ("formula f = a[1].‸\nconst later = 1;", "p v L M"),
        ("query Mean(firings(a.‸", "go"),
        ("const c = E.‸", "X Y"),
        ("initial { a[0] = ‸", "L M"),
        ("instance b = ‸", "A architecture"),
        ("automaton B { location P, Q;\n P -> ‸\n}", "P Q choose"),
        ("query Mean(1) with asymptotic = ‸", "true false"),
        ("// a.‸", ""),
        ("const ‸", ""),
    ] {
        assert_eq!(editor.offers(&format!("{head}{tail}")), expected, "{tail}");
    }
    for (tail, start) in [
        (
            "fn f(q: int) { if true { let gone = 1; } let near = 2; return ne‸\n let after_it = 3; }",
            "near q E A a f X Y time",
        ),
        (
            "automaton B { var own: int;\n e: when ‸\n}\nconst later = 1;",
            "own E A a B later X Y time",
        ),
        ("formula f = exists(i in 0..1: ‸", "i E A a f"),
        ("query Mean(1) with ‸", "method precision"),
        ("‸", "const var automaton"),
    ] {
        let offers = editor.offers(&format!("{head}{tail}"));
        assert!(offers.starts_with(start), "{tail}: {offers}");
    }
    let offers = editor.offers("import \"‸");
    assert!(
        offers.contains("std/resilience") && offers.ends_with(" more/ part.sha"),
        "{offers}"
    );
    assert!(
        editor
            .offers("import \"more/‸\";")
            .ends_with(" more/b.aadl")
    );
}

fn outline(entries: &Value) -> String {
    let shown = |entry: &Value| match entry.get("children") {
        Some(children) => format!("{}({})", entry["name"].as_str().unwrap(), outline(children)),
        None => entry["name"].as_str().unwrap().into(),
    };
    Vec::from_iter(entries.as_array().unwrap().iter().map(shown)).join(" ")
}

#[test]
fn the_outline_and_hover_outlast_syntax_errors() {
    let mut editor = Editor::with(PLANT);
    let expected =
        "lambda sizes Mode(Low High) mode Pump(wear Running Broken fail mend) pump down score";
    for (old, new) in [
        ("", ""),
        ("1 / 4;", "(1 /"),
        ("wear = 0; }", "wear = "),
        ("= Pump(k);", "= Pump(k) ? @;"),
    ] {
        editor.replace(MODEL, old, new);
        assert_eq!(outline(&editor.ask("documentSymbol", "‸")), expected);
        assert_eq!(editor.hover("= ‸lost"), "let lost: bool = wear > 1");
        assert_eq!(editor.problems(MODEL).is_empty(), old.is_empty());
    }
}

fn formatting(editor: &mut Editor) -> Value {
    let params = json!({ "options": { "tabSize": 8, "insertSpaces": false } });
    editor.try_ask("formatting", MODEL, "‸", params).unwrap()
}

#[test]
fn formatting_changes_only_the_untidy_lines_and_keeps_their_endings() {
    let tidy = "// 😀\nconst a = 1;\nconst 𝛌 = a + 2; // é\nquery Mean(𝛌);\n";
    for ending in ["\n", "\r\n"] {
        let tidy = tidy.replace('\n', ending);
        let mut editor = Editor::with(&tidy.replace(" = a + 2", "=a+2"));
        let edits = formatting(&mut editor);
        assert_eq!(
            edits[0]["newText"],
            format!("const 𝛌 = a + 2; // é{ending}")
        );
        editor.apply(MODEL, &edits);
        assert_eq!(editor.text(MODEL), tidy);
        assert_eq!(formatting(&mut editor), json!([]));
        editor.write(MODEL, tidy.trim_end());
        let edits = formatting(&mut editor);
        editor.apply(MODEL, &edits);
        assert_eq!(editor.text(MODEL), tidy);
        assert_eq!(formatting(editor.write(MODEL, "const  a = (")), Value::Null);
    }
}

#[test]
fn a_model_with_ten_thousand_instances_is_served() {
    let ring = include_str!("../../examples/ring.sha").replace("n = 10;", "n = 10000;");
    let mut editor = Editor::with(&ring);
    assert!(
        editor
            .hover("instance ‸station")
            .contains("Indices: `[0..9999]`")
    );
    assert_eq!(editor.problems(MODEL), NOTHING);
    editor.replace(MODEL, "10000", "1000000000");
    assert!(
        editor
            .hover("instance ‸station")
            .starts_with("instance station")
    );
    assert!(editor.problems(MODEL)[0].starts_with("error"));
}

#[test]
fn texts_beyond_the_limits_get_an_error_and_an_answer() {
    let mut editor = Editor::on_disk(&[]);
    for text in [
        format!("const a = {}", "(".repeat(20_000)),
        format!("const a = {}1;", "1 + ".repeat(20_000)),
        format!("fn a() {}", "{ if true ".repeat(5_000)),
        format!("const a {}", "} ; \0 \"\n".repeat(2_000)),
        "fn f() -> int { while true { } return 1; } const a = f();".into(),
    ] {
        editor.write(MODEL, &text);
        editor.hover(" ‸a");
        editor.ask("completion", &format!("{text}‸"));
        assert_eq!(editor.diagnostics(MODEL)[0]["severity"], 1);
    }
}

fn fed(input: &str) -> Ran {
    let mut server = (command("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()))
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    (server.stdin.take().unwrap().write_all(input.as_bytes())).unwrap();
    server.wait_with_output().unwrap().into()
}

fn framed(bodies: &[&str]) -> String {
    let frame = |body: &&str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    bodies.iter().map(frame).collect()
}

#[test]
fn a_bad_message_is_refused_and_the_next_is_served() {
    fed(&framed(&[
        r#"{"id":1,"method":"textDocument/hover"}"#,
        r#"{"id":2,"method":"initialize","params":{}}"#,
        "{not json",
        r#"{"id":3,"method":"no/such"}"#,
        r#"{"id":4,"method":"textDocument/hover","params":7}"#,
        r#"{"method":"textDocument/didOpen","params":{}}"#,
        r#"{"id":5,"method":"textDocument/documentSymbol","params":{"textDocument":{"uri":"a:b"}}}"#,
        r#"{"id":6,"method":"shutdown"}"#,
        r#"{"method":"exit"}"#,
    ]))
    .exits(0)
    .says(r#""id":1,"error":{"code":-32002"#)
    .says("a message is ignored")
    .says(r#""id":3,"error":{"code":-32601"#)
    .says(r#""id":4,"error":{"code":-32602"#)
    .says("`textDocument/didOpen` is ignored")
    .says(r#""id":5,"result":null"#);
}

#[test]
fn input_that_is_not_the_protocol_ends_the_server() {
    fed("hello\n").exits(1).says("expected a `Content-Length`");
    (fed("Content-Length: 99999999999999\r\n\r\n{}").exits(1)).says("ends within a message");
    (fed(&framed(&[r#"{"method":"exit"}"#])).exits(1)).says("without a `shutdown`");
}
