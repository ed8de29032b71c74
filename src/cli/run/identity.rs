//! What two processes must share if one is to go on with the other's work.

use super::prepare::Preparer;
use crate::cli::arguments::Run;
use crate::sample::digest::digest;
use crate::solve::checkpoint::{Build, Request};

const FILES: &str = "files";

/// Files count by their text alone, so a model may be moved.
pub fn request(arguments: &Run, preparer: &Preparer) -> Request {
    let model = &arguments.model;
    let assignments = |mut pairs: Vec<(String, String)>| {
        pairs.sort_by(|one, other| one.0.cmp(&other.0));
        Vec::from_iter(pairs.iter().map(|(key, value)| format!("{key}={value}")))
    };
    let sweeps = arguments.sweeps.iter().map(|sweep| sweep.text.clone());
    let settings = arguments.shorthands().chain(model.settings());
    let mut only = arguments.only.clone();
    only.sort();
    let parts = [
        (FILES, preparer.texts().map(digest).collect()),
        ("-D", assignments(model.constants())),
        ("--root", Vec::from_iter(model.root.clone())),
        ("--sweep", sweeps.collect()),
        ("--query", arguments.queries.texts.clone()),
        ("--only", only),
        ("--set", assignments(settings.collect())),
    ];
    let given = parts.into_iter().filter(|(_, values)| !values.is_empty());
    given.map(|(kind, values)| (kind.into(), values)).collect()
}

/// What the other request has in place of this one's, in words that can follow "it has".
pub fn difference(own: &Request, other: &Request) -> Option<String> {
    let kind = (own.keys().chain(other.keys())).find(|&kind| own.get(kind) != other.get(kind))?;
    let flags = |request: &Request| match request.get(kind) {
        Some(values) => format!("`{kind} {}`", values.join(&format!(" {kind} "))),
        None => format!("no `{kind}`"),
    };
    Some(match kind.as_str() {
        FILES => "another text in the model's files".into(),
        _ => format!("{} in place of {}", flags(other), flags(own)),
    })
}

/// Builds of one version may draw different paths too, so the executable itself counts.
pub fn build() -> Build {
    let executable = std::env::current_exe().and_then(std::fs::read);
    Build {
        version: env!("CARGO_PKG_VERSION").into(),
        digest: executable.map(digest).unwrap_or_default(),
    }
}
