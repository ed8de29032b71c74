//! The queries that are answered when the user gives none.

use std::collections::HashSet;
use std::fmt::Write;

use super::behaviour::{ErrorStates, joined};
use crate::ir::Value;
use crate::sha;

/// As `.sha` text: three for each error state of the outermost components that have any.
pub fn usual(components: &[ErrorStates], mission: Option<f64>) -> String {
    let paths: HashSet<&str> = components.iter().map(|found| &*found.component).collect();
    let is_outermost = |path: &str| {
        let mut containers = (path.match_indices('.').map(|(end, _)| &path[..end])).chain([""]);
        path.is_empty() || !containers.any(|container| paths.contains(container))
    };
    let (mut text, mut taken) = (String::new(), HashSet::new());
    for found in components
        .iter()
        .filter(|found| is_outermost(&found.component))
    {
        for state in &found.states {
            let path = joined(&found.component, &state.name);
            let (condition, mut name) = (spelt(&path), sha::legal(&path));
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            if let Some(mission) = mission.map(Value::Real) {
                let _ = writeln!(
                    text,
                    "query reach_{name} = Pr(eventually[0, {mission}] {condition});"
                );
            }
            let _ = writeln!(text, "query time_to_{name} = Mean(time_to({condition}));");
            let _ = writeln!(text, "query share_{name} = Steady({condition});");
        }
    }
    text
}

/// A name that `.sha` reserves is written with `_` after it.
fn spelt(path: &str) -> String {
    let step = |step: &str| {
        let (name, indices) = step.split_at(step.find('[').unwrap_or(step.len()));
        sha::legal(name) + indices
    };
    Vec::from_iter(path.split('.').map(step)).join(".")
}
