//! The standard library, built into the binary.

pub const PREFIX: &str = "std/";

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$((concat!("std/", $name), include_str!(concat!("../../stdlib/", $name, ".sha")))),*]
    };
}

/// Each file's import path without its `.sha`, and its text, included from `stdlib/`.
const FILES: &[(&str, &str)] = files![
    "channels",
    "components",
    "distributions",
    "kinematics",
    "queues",
    "redundancy",
    "resilience",
    "sources",
];

/// The canonical name and the text of `std/name` or `std/name.sha`.
pub fn find(path: &str) -> Option<(String, &'static str)> {
    let wanted = path.strip_suffix(".sha").unwrap_or(path);
    let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    Some((format!("{name}.sha"), text))
}

/// Whether this is the canonical name of one of the files.
pub fn has_file(name: &str) -> bool {
    (name.strip_suffix(".sha")).is_some_and(|path| paths().any(|known| known == path))
}

/// How to get a template or a function of the library, for a model that lacks its import.
pub fn advice(name: &str) -> Option<String> {
    let declares = |line: &str| {
        let rest = (line.strip_prefix("automaton ")).or(line.strip_prefix("fn "));
        (rest.and_then(|rest| rest.split_once('('))).is_some_and(|(known, _)| known == name)
    };
    let (path, _) = FILES.iter().find(|(_, text)| text.lines().any(declares))?;
    Some(format!(
        "it is in the standard library: add `import \"{path}\";`"
    ))
}

pub fn paths() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(name, _)| *name)
}
