//! What the tests of every part of this importer use.

mod net;

use super::{Choices, Purpose};
use crate::diagnostic::{Sources, Style, render};
use crate::ir::Model;
use crate::sha;
use crate::solve::{Answer, solve_with};
use crate::stack::on_deep_stack;

/// The model unless there are errors, and the diagnostics, one to a line.
pub fn compiled(
    name: &str,
    text: &str,
    choices: &Choices,
    queries: &[String],
) -> (Option<Model>, String) {
    on_deep_stack(|| {
        let mut sources = Sources::default();
        let request = sha::Request {
            files: &[sources.add(name, text)],
            queries,
            ..Default::default()
        };
        let read = &mut |_: &str, _: &str| Err("there is no such file".into());
        let compilation = crate::import::compile(&request, choices, &mut sources, read);
        let lines =
            (compilation.diagnostics.iter()).map(|found| render(found, &sources, Style::Short));
        (compilation.model, lines.collect())
    })
}

/// An empty root is left to be found.
pub fn choices(root: &str, settings: &[(&str, &str)]) -> Choices {
    Choices {
        root: Some(root.into()).filter(|_| !root.is_empty()),
        settings: Vec::from_iter(
            settings
                .iter()
                .map(|&(key, value)| (key.into(), value.into())),
        ),
        purpose: Purpose::Show,
    }
}

pub fn diagnostics(text: &str, root: &str) -> String {
    let choices = Choices {
        purpose: Purpose::Check,
        ..choices(root, &[])
    };
    compiled("model.aadl", text, &choices, &[]).1
}

#[track_caller]
pub fn answer(text: &str, choices: &Choices, query: &str) -> Answer {
    let (model, said) = compiled("model.aadl", text, choices, &[query.into()]);
    let model = model.unwrap_or_else(|| panic!("{query}: {said}"));
    solve_with(&model, &model.queries[0], &[("method", "exact")])
        .unwrap_or_else(|problem| panic!("{query}: {problem:?}"))
}

/// By the exact method, to a millionth of the value.
#[track_caller]
pub fn assert_values(text: &str, root: &str, expected: &[(&str, f64)]) {
    assert_values_with(text, &choices(root, &[]), expected);
}

#[track_caller]
pub fn assert_values_with(text: &str, choices: &Choices, expected: &[(&str, f64)]) {
    for &(query, truth) in expected {
        let found = answer(text, choices, query).overall.interval;
        let is_near = |end: f64| end == truth || (end / truth - 1.0).abs() <= 2e-6;
        assert!(
            is_near(found.low) && is_near(found.high),
            "{query}: {found:?} is not {truth}"
        );
    }
}
