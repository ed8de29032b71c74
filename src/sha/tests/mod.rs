//! Tests of the front end as a whole.

pub mod cases;
mod editors;
mod hostile;
mod request;

use std::path::{Path, PathBuf};

use super::*;
use crate::diagnostic::{Style, render};

/// The model of a text. Panics with the messages if it has an error.
pub fn model_of(text: &str) -> ir::Model {
    let compiled = Compiled::from(text);
    let messages = compiled.messages(Style::Human { colour: false });
    compiled
        .result
        .model
        .unwrap_or_else(|| panic!("the model does not compile:\n{messages}"))
}

struct Compiled {
    result: Compilation,
    sources: Sources,
}

impl Compiled {
    /// The first file is the model, and the others can be imported by their names.
    fn new(files: &[(&str, &str)], request: Request) -> Self {
        let mut sources = Sources::default();
        let model = [sources.add(files[0].0, files[0].1)];
        let mut read = |_: &str, path: &str| {
            let (name, text) = files
                .iter()
                .find(|(name, _)| *name == path)
                .ok_or(format!("cannot read `{path}`"))?;
            Ok((name.to_string(), text.to_string()))
        };
        let result = on_large_stack(|| {
            compile(
                &Request {
                    files: &model,
                    ..request
                },
                &mut sources,
                &mut read,
            )
        });
        Self { result, sources }
    }

    fn messages(&self, style: Style) -> String {
        self.result
            .diagnostics
            .iter()
            .map(|diagnostic| render(diagnostic, &self.sources, style))
            .collect()
    }
}

impl From<&str> for Compiled {
    fn from(text: &str) -> Self {
        Self::new(&[("model.sha", text)], Request::default())
    }
}

pub fn on_large_stack<Output: Send>(work: impl FnOnce() -> Output + Send) -> Output {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(crate::stack::STACK_BYTES)
            .spawn_scoped(scope, work);
        thread
            .unwrap()
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The `.sha` files in a folder of the repository, with their texts.
pub fn files_in(folder: &str) -> Vec<(PathBuf, String)> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(folder)
        .read_dir()
        .unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "sha"));
    paths.sort();
    assert!(!paths.is_empty());
    paths
        .into_iter()
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

#[test]
fn the_examples_compile_without_a_message() {
    for (path, text) in files_in("examples") {
        let compiled = Compiled::from(&*text);
        assert_eq!(compiled.messages(Style::Short), "", "in {}", path.display());
        assert!(!compiled.result.model.unwrap().queries.is_empty());
    }
}

#[test]
fn the_reference_opens_with_a_sound_model_and_lists_the_reserved_words() {
    let reference = include_str!("../../../docs/language.md");
    let blocks: Vec<_> = reference.split("```").skip(1).step_by(2).collect();
    assert_eq!(Compiled::from(blocks[0]).messages(Style::Short), "");
    assert_eq!(
        blocks[1].split_whitespace().collect::<Vec<_>>(),
        syntax::RESERVED
    );
}

#[test]
fn a_ring_lowers_to_a_model_in_step_with_its_size() {
    let constants = [("n".to_owned(), "10000".to_owned())];
    let compiled = Compiled::new(
        &[("ring.sha", include_str!("../../../examples/ring.sha"))],
        Request {
            constants: &constants,
            ..Request::default()
        },
    );
    let model = compiled.result.model.unwrap();
    assert_eq!(
        (
            model.automata.len(),
            model.edges.len(),
            model.variables.len()
        ),
        (10_000, 20_000, 10_002)
    );
}
