//! Instances, written out as lines and held to those that follow from the rules of the language.

mod components;
mod connections;
mod errors;

use super::*;
use crate::diagnostic::{Sources, Style, render};
use crate::stack::on_deep_stack;

/// What `describe` finds in the instance of `Top.i`, sorted, and the diagnostics.
fn inspect(
    text: &str,
    describe: impl Fn(&Instance) -> Vec<String> + Sync,
) -> (Vec<String>, String) {
    on_deep_stack(|| {
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = Span::new(sources.add("model.aadl", text), 0..text.len());
        let project = Project::parse(&[file], &sources, &mut diagnostics);
        let root = project.find_root("Top.i").ok();
        let instance = root.map(|root| Instance::new(&project, root, &mut diagnostics));
        let mut lines = instance.as_ref().map(&describe).unwrap_or_default();
        lines.sort();
        let said = diagnostics
            .iter()
            .map(|it| render(it, &sources, Style::Short));
        (lines, said.collect())
    })
}

#[track_caller]
fn assert_lines(text: &str, describe: fn(&Instance) -> Vec<String>, expected: &[&str]) {
    let (lines, said) = inspect(text, describe);
    assert_eq!(said, "");
    let mut expected = expected.to_vec();
    expected.sort();
    assert_eq!(lines, expected);
}

fn feature(instance: &Instance, feature: FeatureId) -> String {
    let Feature { path, indices, .. } = &instance.features[feature];
    let indices = indices.iter().map(|index| format!("[{index}]"));
    path.clone() + &indices.collect::<String>()
}

fn end(instance: &Instance, end: &End) -> String {
    let mut parts = vec![instance.components[end.component].path.clone()];
    parts.extend(end.feature.map(|it| feature(instance, it)));
    parts.retain(|part| !part.is_empty());
    parts.join(".")
}

fn route(instance: &Instance, connection: &Connection) -> String {
    Vec::from_iter(connection.route.iter().map(|it| end(instance, it))).join(" > ")
}

fn modes(instance: &Instance, modes: &Option<InModes>) -> String {
    let Some(InModes { component, modes }) = modes else {
        return String::new();
    };
    let names = modes
        .iter()
        .map(|&it| instance.components[*component].modes[it].text.as_str());
    format!(" in {}", Vec::from_iter(names).join(" "))
}
