//! The standard library, built into the binary.

pub const PREFIX: &str = "std/";

/// Each file's import path without its `.sha`, and its text, included from `stdlib/`.
const FILES: &[(&str, &str)] = &[(
    "std/resilience",
    include_str!("../../stdlib/resilience.sha"),
)];

/// The canonical name and the text of `std/name` or `std/name.sha`.
pub fn find(path: &str) -> Option<(String, &'static str)> {
    let wanted = path.strip_suffix(".sha").unwrap_or(path);
    let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    Some((format!("{name}.sha"), text))
}

pub fn paths() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(name, _)| *name)
}
