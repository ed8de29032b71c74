//! Follows docs/tutorial.md as a reader would. With `SMCC_REWRITE=1`, the output that it shows and
//! the plots that it makes are written anew instead of compared.
//!
//! A `sha` block is added to the model, and a `diff` block is applied to it. In a `console` block,
//! what follows `$ ` is run by a shell, and the rest is its output.

use std::fs;
use std::path::Path;

use super::*;

const MODEL: &str = "cooling.sha";

#[test]
fn the_tutorial_shows_what_smcc_does() {
    let tutorial = fs::read_to_string("docs/tutorial.md").unwrap();
    let folder = TempDir::new().unwrap();
    let folder = folder.path();
    fs::write(folder.join(MODEL), "").unwrap();
    let parts = tutorial.split("```").enumerate();
    let parts = parts.map(|(index, part)| match index % 2 {
        0 => part.into(),
        _ => follow(part, folder),
    });
    keep_current("docs/tutorial.md", &parts.collect::<Vec<_>>().join("```"));
    let page = fs::read_to_string(folder.join("cooling.html")).unwrap();
    keep_current(
        "docs/sweep.svg",
        &(report::drawings(&page)[0].to_owned() + "\n"),
    );
    keep_current(
        "docs/path.svg",
        &fs::read_to_string(folder.join("path.svg")).unwrap(),
    );
}

/// Gives the block as it should read.
fn follow(block: &str, folder: &Path) -> String {
    let (language, text) = block.split_once('\n').unwrap();
    let model = fs::read_to_string(folder.join(MODEL)).unwrap();
    let model = match language {
        "sha" if model.is_empty() => text.into(),
        "sha" => format!("{model}\n{text}"),
        "diff" => text.split("@@\n").fold(model, patched),
        "console" => {
            let commands = text.lines().filter_map(|line| line.strip_prefix("$ "));
            let shown = commands.map(|command| format!("$ {command}\n{}", shell(command, folder)));
            return format!("console\n{}", shown.collect::<String>());
        }
        _ => panic!("a block in `{language}` would go untested"),
    };
    fs::write(folder.join(MODEL), model).unwrap();
    block.into()
}

fn patched(model: String, hunk: &str) -> String {
    let side = |dropped: char| -> String {
        let kept = hunk.lines().filter(|line| !line.starts_with(dropped));
        kept.map(|line| line.get(1..).unwrap_or("").to_owned() + "\n")
            .collect()
    };
    assert_eq!(
        model.matches(&side('+')).count(),
        1,
        "{hunk}\ndoes not fit\n{model}"
    );
    model.replace(&side('+'), &side('-'))
}

fn shell(command: &str, folder: &Path) -> String {
    let script = format!("exec 2>&1; smcc() {{ \"$0\" \"$@\"; }}; {command}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_smcc")])
        .current_dir(folder);
    let stdout = Ran::from(shell.output().unwrap()).stdout;
    stdout
        .lines()
        .map(|line| line.trim_end().to_owned() + "\n")
        .collect()
}

/// Word for word, apart from the seconds that a query took.
fn keep_current(path: &str, text: &str) {
    if std::env::var_os("SMCC_REWRITE").is_some() {
        return fs::write(path, text).unwrap();
    }
    let words = |text: &str| -> Vec<String> {
        let words: Vec<&str> = text.split_whitespace().chain([""]).collect();
        let pairs = words.windows(2).filter(|pair| pair[1] != "s");
        pairs.map(|pair| pair[0].into()).collect()
    };
    let is_current = words(&fs::read_to_string(path).unwrap()) == words(text);
    assert!(
        is_current,
        "{path} is out of date; run this test with SMCC_REWRITE=1"
    );
}
