//! The command that replays a path.

use super::arguments::Run;
use crate::solve::Operand;

/// For a POSIX shell, from the folder in which `run` was started.
pub fn command(run: &Run, query: &str, seed: u64, path: u64, operand: Operand) -> String {
    let mut words: Vec<String> = vec!["smcc".into(), "simulate".into()];
    words.extend(
        run.model
            .files
            .iter()
            .map(|file| match file.display().to_string() {
                name if name.starts_with('-') => format!("./{name}"),
                name => name,
            }),
    );
    let mut flag = |name: &str, value: String| words.extend([name.into(), value]);
    for (name, value) in run.model.constants() {
        flag("-D", format!("{name}={value}"));
    }
    if let Some(root) = &run.model.root {
        flag("--root", root.clone());
    }
    for text in &run.queries.texts {
        flag("--query", text.clone());
    }
    for (key, value) in run.model.settings() {
        flag("--set", format!("{key}={value}"));
    }
    flag("--only", query.into());
    flag("--seed", seed.to_string());
    flag("--path", path.to_string());
    if operand == Operand::Right {
        words.push("--right".into());
    }
    let words: Vec<String> = words.into_iter().map(quoted).collect();
    words.join(" ")
}

fn quoted(word: String) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-./=:+,%".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word;
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
