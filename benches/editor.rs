//! The time from a keystroke to the language server's answer, in a model of 2,000 lines.
//!
//! Each request follows an edit, so nothing that the server keeps can answer it.

#[path = "../tests/cli/lsp/client.rs"]
mod client;

use std::error::Error;
use std::time::Instant;

use serde_json::{Value, json};

use self::client::{Client, end_of, uri};

const LINES: usize = 2000;
const ROUNDS: usize = 41;
const MOST_MILLISECONDS: f64 = 50.0;
const DIAGNOSTICS: &str = "publishDiagnostics";
const METHODS: [&str; 8] = [
    DIAGNOSTICS,
    "hover",
    "definition",
    "completion",
    "references",
    "rename",
    "documentSymbol",
    "formatting",
];

const PART: &str = "// The rate at which unit # fails.
const failure# = base * (1 + # / 100);

fn strain#(wear: real, load: int) -> real {
    let share = load / (load + 1);
    return failure# * (1 + wear * share);
}

automaton Unit#(load: int) {
    var wear: real = 0;
    initial location Running { flow wear' = 0.1; }
    location Broken;

    fail: Running -> Broken rate strain#(wear, load) { down += 1; }
    mend: Broken -> Running after uniform(1, 4) { wear = 0; down -= 1; }
}

instance unit#[i in 0..size - 1] = Unit#(i);
query lost# = Pr(eventually[0, 100] down > 3 && unit#[0].Broken);

";

struct Case {
    name: &'static str,
    /// The instances of each of the 100 templates.
    size: usize,
    is_whole: bool,
}

const CASES: [Case; 3] = [
    Case {
        name: "200 instances",
        size: 2,
        is_whole: true,
    },
    Case {
        name: "Half written",
        size: 2,
        is_whole: false,
    },
    Case {
        name: "10,000 instances",
        size: 100,
        is_whole: true,
    },
];

fn text(case: &Case) -> String {
    let count = LINES / PART.lines().count();
    let parts: String = (0..count)
        .map(|unit| PART.replace('#', &unit.to_string()))
        .collect();
    let text = format!(
        "const base = 0.01, size = {};\nvar down: int;\n{parts}",
        case.size
    );
    match case.is_whole {
        true => text,
        false => text.replace("strain50(wear, load) { down += 1; }", "strain50(wear, "),
    }
}

/// The median and the longest. `None` if the server refuses.
fn milliseconds(case: &Case, method: &str) -> Result<Option<[f64; 2]>, Box<dyn Error>> {
    let (folder, text) = (tempfile::tempdir()?, text(case));
    let (mut client, uri) = (
        Client::start(folder.path()),
        uri(&folder.path().join("model.sha")),
    );
    let version = client.open(&uri, &text);
    assert_eq!(
        client.diagnostics(&uri, Some(version)).is_empty(),
        case.is_whole
    );
    let cursor = text
        .find("base * (1 + 50 ")
        .ok_or("the cursor has no place")?;
    let params = json!({
        "textDocument": { "uri": uri },
        "position": end_of(&text[..cursor]),
        "context": { "includeDeclaration": true, "triggerKind": 1 },
        "newName": "nominal",
        "options": { "tabSize": 4, "insertSpaces": true },
    });
    let (end, mut times) = (end_of(&text), Vec::new());
    for _ in 0..ROUNDS {
        let start = Instant::now();
        let keystroke = json!({ "range": { "start": end, "end": end }, "text": " " });
        let version = client.change(&uri, keystroke);
        if method == DIAGNOSTICS {
            client.diagnostics(&uri, Some(version));
        } else if let Err(_) | Ok(Value::Null) =
            client.request(&format!("textDocument/{method}"), params.clone())
        {
            assert!(!case.is_whole, "`{method}` has no answer");
            return Ok(None);
        }
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }
    times.sort_by(f64::total_cmp);
    Ok(Some([times[ROUNDS / 2], times[ROUNDS - 1]]))
}

fn main() -> Result<(), Box<dyn Error>> {
    let names = CASES.map(|case| case.name).join(" | ");
    println!("| Median (longest), in ms | {names} |\n|---|---|---|---|");
    let mut slowest: f64 = 0.0;
    for method in METHODS {
        print!("| `{method}` |");
        for case in &CASES {
            let Some([median, longest]) = milliseconds(case, method)? else {
                print!(" refused |");
                continue;
            };
            print!(" {median:.1} ({longest:.1}) |");
            // Compiling takes as long as the expanded model is large.
            if method != DIAGNOSTICS || case.size == CASES[0].size {
                slowest = slowest.max(median);
            }
        }
        println!();
    }
    match slowest < MOST_MILLISECONDS {
        true => Ok(()),
        false => Err(format!("an answer took more than {MOST_MILLISECONDS} ms").into()),
    }
}
