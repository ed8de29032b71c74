//! What the tests of both importers share.
//!
//! Intervals are asked for at a confidence of 1 - 1e-6. There are fewer than a hundred, so with
//! another seed a correct importer would fail about once in ten thousand runs.

use crate::diagnostic::{Sources, Style, render};
use crate::ir::Model;
use crate::sha;
use crate::solve::solve_with;
use crate::stack::on_deep_stack;

pub struct Imported {
    pub model: Option<Model>,
    /// One line for each diagnostic.
    pub messages: String,
}

/// Files and constants are pairs of a name and a text.
pub fn import(files: &[(&str, &str)], constants: &[(&str, &str)], queries: &[&str]) -> Imported {
    let mut sources = Sources::default();
    let files = Vec::from_iter(files.iter().map(|&(name, text)| sources.add(name, text)));
    let request = sha::Request {
        files: &files,
        constants: &Vec::from_iter(
            constants
                .iter()
                .map(|&(name, value)| (name.into(), value.into())),
        ),
        queries: &Vec::from_iter(queries.iter().map(|&text| text.into())),
        watches: &[],
        watch_option: None,
    };
    on_deep_stack(|| {
        let mut sources = sources.clone();
        let mut read = |_: &str, _: &str| Err(String::new());
        let compiled =
            crate::import::compile(&request, &Default::default(), &mut sources, &mut read);
        let messages = compiled
            .diagnostics
            .iter()
            .map(|one| render(one, &sources, Style::Short));
        Imported {
            messages: messages.collect(),
            model: compiled.model,
        }
    })
}

impl Imported {
    #[track_caller]
    pub fn says(&self, words: &str) {
        assert!(
            self.messages.contains(words),
            "no `{words}` in:\n{}",
            self.messages
        );
    }

    #[track_caller]
    pub fn is_refused(&self, words: &str) {
        self.says(words);
        assert!(self.model.is_none(), "{words}");
    }
}

/// The interval of each query must hold its value, and be narrow enough to mean something.
#[track_caller]
pub fn assert_values(file: (&str, &str), expected: &[(&str, f64)]) {
    let queries: Vec<_> = expected.iter().map(|&(text, _)| text).collect();
    let Imported { model, messages } = import(&[file], &[], &queries);
    let model = model.unwrap_or_else(|| panic!("{messages}"));
    assert_eq!(model.queries.len(), expected.len());
    let cases = model.queries.iter().zip(expected);
    for ((query, &(text, value)), method) in cases.flat_map(|case| [(case, "mc"), (case, "auto")]) {
        let settings = [
            ("method", method),
            ("precision", "0.02"),
            ("confidence", "0.999999"),
        ];
        let answer = solve_with(&model, query, &settings);
        let found = answer
            .unwrap_or_else(|problem| panic!("{text}: {problem:?}"))
            .overall;
        let (low, high) = (found.interval.low, found.interval.high);
        let is_right = match found.verdict {
            Some(verdict) => f64::from(verdict) == value,
            None if value.is_infinite() => found.estimate == Some(value),
            None => (low - 1e-9..=high + 1e-9).contains(&value) && high - low < 0.041,
        };
        assert!(
            is_right,
            "{text} by {method}: expected {value}, found [{low}, {high}]"
        );
    }
}
