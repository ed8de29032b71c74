//! The `smcc` command, run as a user runs it.
//!
//! Intervals are asked for at 99.999% confidence, so with a seed picked at random a correct smcc
//! would fail one of these tests less than once in a thousand runs.

mod aadl;
mod answers;
#[cfg(unix)]
mod checkpoints;
mod classes;
mod entropy;
mod exact;
mod examples;
mod extremes;
mod files;
mod format;
mod imported;
mod interface;
mod library;
#[cfg(target_os = "linux")]
mod limits;
mod lsp;
#[cfg(unix)]
mod manual;
mod methods;
#[cfg(target_os = "linux")]
mod output;
#[cfg(unix)]
mod ranks;
mod report;
mod split;
mod stopping;
mod sweeps;
mod together;
#[cfg(unix)]
mod tutorial;
mod uppaal;
mod usage;
mod verdicts;
mod witness;

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

const SURE: &str = "--confidence 0.99999 --seed 1";

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().expect("smcc was killed"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Line breaks and indentation do not count.
    #[track_caller]
    fn says(self, words: &str) -> Self {
        let all = format!("{} {}", self.stdout, self.stderr);
        let flat = all.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(flat.contains(words), "no `{words}` in:\n{all}");
        self
    }

    /// All of standard error.
    #[track_caller]
    fn one_line(&self) -> &str {
        assert_eq!(self.stderr.lines().count(), 1, "{}", self.stderr);
        self.stderr.trim_end()
    }

    fn document(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    fn result(&self) -> Value {
        self.document()["results"][0].take()
    }
}

/// The arguments are split as a shell would split them.
fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_smcc"));
    command.args(shlex::split(arguments).unwrap());
    command
}

fn smcc(arguments: &str) -> Ran {
    command(arguments).output().unwrap().into()
}

/// The first result of a run that must end with this code.
#[track_caller]
fn result(code: i32, arguments: &str) -> Value {
    smcc(&format!("run {arguments} --json {SURE}"))
        .exits(code)
        .result()
}

/// A model in a file of its own. It displays as that file's quoted path.
struct Model(TempDir);

fn model(text: &str) -> Model {
    let folder = TempDir::with_prefix("a user's ").unwrap();
    std::fs::write(folder.path().join("model.SHA"), text).unwrap();
    Model(folder)
}

impl std::fmt::Display for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let path = self.0.path().join("model.SHA");
        formatter.write_str(&shlex::try_quote(path.to_str().unwrap()).unwrap())
    }
}

fn files_under(folder: &str) -> Vec<std::path::PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name();
    (entries.into_iter().map(|entry| entry.unwrap().into_path()))
        .filter(|path| path.is_file())
        .collect()
}

fn number(value: &Value) -> f64 {
    (value.as_f64()).unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

fn bounds(result: &Value) -> [f64; 2] {
    [0, 1].map(|end| number(&result["interval"][end]))
}

#[track_caller]
fn assert_covers(result: &Value, truth: f64, half_width: f64) {
    let [low, high] = bounds(result);
    assert!(
        low <= truth && truth <= high,
        "{truth} is missed by {result:#}"
    );
    assert!(high - low <= 2.0 * half_width, "too wide: {result:#}");
}

/// The value that `exact` gives.
fn exactly(arguments: impl std::fmt::Display) -> f64 {
    number(&result(0, &format!("{arguments} --method exact"))["estimate"])
}

/// With right intervals, fewer than 80 of 100 would hold the value once in 1,200 sets of seeds.
#[track_caller]
fn assert_coverage(arguments: &str, truth: f64) {
    let covers = |seed: &u32| {
        let ran = smcc(&format!(
            "run {arguments} --confidence 0.9 --threads 1 --json --seed {seed}"
        ));
        let [low, high] = bounds(&ran.exits(0).result());
        low <= truth && truth <= high
    };
    let covered = (1..=100).filter(covers).count();
    println!("{covered} of 100 intervals hold the value");
    assert!(covered >= 80);
}
