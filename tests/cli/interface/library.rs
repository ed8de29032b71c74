//! The public Rust items.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use smcc::{Answer, Error, Loader, Model, Options};

use super::{DOUBTFUL, assert_pinned, files_under, model, smcc};

/// With `Type::` before the signature of a method.
fn public_lines(file: PathBuf) -> Vec<String> {
    let (text, mut owner) = (std::fs::read_to_string(file).unwrap(), "");
    let mut found = Vec::new();
    for line in text.lines() {
        let item = line.trim().trim_end_matches([' ', '{', ';']);
        if let Some(name) = item.strip_prefix("impl ") {
            owner = name;
        } else if let Some(signature) = item.strip_prefix("pub fn ") {
            found.push(format!(
                "{owner}::{}",
                signature.replace("mut self", "self")
            ));
        } else if item.starts_with("pub ") && !item.starts_with("pub struct") {
            found.push(item.into());
        }
    }
    found
}

#[test]
fn the_public_items_are_pinned() {
    let mut files = files_under("src/facade");
    files.retain(|file| !file.ends_with("mod.rs"));
    files.push("src/lib.rs".into());
    let lines = files.into_iter().flat_map(public_lines).flat_map(|line| {
        // A line for each name, so that another can be added.
        match line.strip_prefix("pub use facade::{") {
            Some(names) => names
                .trim_end_matches('}')
                .split(", ")
                .map(String::from)
                .collect(),
            None => vec![line],
        }
    });
    let unlisted = ["pub use cli::main", "pub mod fuzz"];
    let is_hidden =
        |line: &String| unlisted.contains(&line.as_str()) || line.contains("::total_steps(");
    assert_pinned("library", lines.filter(|line| !is_hidden(line)));
}

/// Private fields decide some of these traits, so one could be lost unnoticed.
const _: fn() = || {
    fn shared<Item: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + 'static>() {}
    fn copied<Item: Clone>() {}
    fn shown<Item: Display>() {}
    fn failure<Item: std::error::Error>() {}
    shared::<(Model, Loader, Options, Answer, Error)>();
    copied::<(Loader, Options, Answer, Error)>();
    shown::<Answer>();
    failure::<Error>();
};

#[test]
fn an_answer_is_that_of_the_command_line() {
    let model = Model::load(Path::new("examples/coin.sha"), &[("p", "0.4")]).unwrap();
    assert!(model.queries().eq(["chance", "above", "below"]));
    let options = Options::new(7).set("method", "exact").set("method", "mc");
    let answer = model.run("below", &options.threads(0)).unwrap();
    let command = "run examples/coin.sha -D p=0.4 --only below --method mc --seed 7 --json";
    let mut printed = smcc(command).exits(1).result();
    let mut json: serde_json::Value = serde_json::from_str(answer.json()).unwrap();
    assert!(printed["seconds"].take().is_number() && json["seconds"].take().is_number());
    assert_eq!(json, printed);
    assert!(answer.interval().0 > 0.25 && answer.estimate().is_some() && answer.is_complete());
    assert_eq!(answer.verdict(), Some(false));
    assert_eq!(json["guarantee"], answer.guarantee());
    assert_eq!(json["samples"], answer.samples());
    assert!(answer.to_string().contains("VIOLATED"));
}

#[test]
fn a_loader_takes_what_the_command_line_does() {
    let folder = tempfile::TempDir::new().unwrap();
    let [chain, properties] = ["a.sm", "a.csl"].map(|name| folder.path().join(name));
    let text = "ctmc const double r; module m x: bool; [] !x -> r: (x'=true); endmodule";
    std::fs::write(&chain, text).unwrap();
    std::fs::write(&properties, "\"soon\": P=? [F<=1 x]").unwrap();
    let loader = Loader::new(chain)
        .file(properties)
        .define("r", "9")
        .define("r", "2");
    let estimate = |loader: Loader, query| {
        let answer = loader.load().unwrap().run(query, &Options::new(1)).unwrap();
        answer.estimate().unwrap()
    };
    assert!((estimate(loader.clone(), "soon") - (1.0 - f64::exp(-2.0))).abs() < 1e-6);
    assert!((estimate(loader.query("Mean(time_to(x))"), "#1") - 0.5).abs() < 1e-6);

    let plant = Loader::new("examples/aadl/cooling");
    let count = |loader: Loader| loader.load().unwrap().queries().count();
    assert!(count(plant.clone().set("mission", "1000")) > count(plant.clone()));
    let error = |loader: Loader| loader.load().unwrap_err().to_string();
    assert!(error(plant.clone().root("Nothing.impl")).contains("Nothing.impl"));
    assert!(error(plant.set("samples", "1")).contains("`Options::set`"));
}

#[test]
fn a_requirement_that_one_group_violates_does_not_hold() {
    let loader = Loader::new("examples/coin.sha").query("Pr(heads) < 0.9 by heads");
    let answer = loader.load().unwrap().run("#1", &Options::new(1)).unwrap();
    assert_eq!(answer.verdict(), Some(false));
}

#[test]
fn warnings_and_errors_come_with_their_source_lines() {
    let doubtful = model(DOUBTFUL);
    let doubtful = Model::load(doubtful.0.path().join("model.SHA"), &[]).unwrap();
    assert!(
        doubtful
            .warnings()
            .any(|text| text.contains("location Never"))
    );
    let error = Model::load("examples/errors/misspelt.sha", &[]).unwrap_err();
    assert!(error.to_string().contains("misspelt.sha:6:28"));
    let failing = Model::load("examples/errors/overflow.sha", &[]).unwrap();
    let query = failing.queries().next().unwrap();
    let error = |query, options| failing.run(query, &options).unwrap_err().to_string();
    assert!(error(query, Options::new(1)).contains("overflow.sha:"));
    assert!(error("other", Options::new(1)).contains("no query `other`"));
    assert!(error(query, Options::new(1).set("samples", "few")).contains("`few`"));
}
