//! The one place that reads users' files.

mod disk;
mod encoding;
mod shelf;
mod stored;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::import::Choices;
use crate::ir::{Labelled, Model, Query};
use crate::parsing::{self, composed};
use crate::{import, sha};

pub use disk::{bytes_at, bytes_of, files_of, name_of, read_regular};
pub use shelf::Shelf;
pub use stored::{Stored, line_ending, with_line_feeds};

pub struct Input<'a> {
    pub files: &'a [PathBuf],
    pub constants: Vec<(String, String)>,
    pub queries: &'a [String],
    pub watches: &'a [String],
    /// What messages call the source of the watches, if not `--watch`.
    pub watch_option: Option<&'a str>,
    pub choices: Choices,
}

pub struct Loaded {
    pub model: Model,
    pub watches: Vec<Labelled>,
    pub definitions: Vec<Labelled>,
    pub sources: Sources,
}

impl Loaded {
    pub fn query(&self, name: &str) -> Result<&Query, Diagnostic> {
        let queries = &self.model.queries;
        queries
            .iter()
            .find(|query| query.name == composed(name))
            .ok_or_else(|| {
                let names: Vec<&str> = queries.iter().map(|query| query.name.as_str()).collect();
                let note = match names[..] {
                    [] => "the model has no queries".into(),
                    _ => format!("the queries are {}", names.join(", ")),
                };
                Diagnostic::usage(format!("there is no query `{name}`"))
                    .with_note(note)
                    .with_suggestion(name, names)
            })
    }
}

/// There is a model unless one of the diagnostics is an error. They point into `sources`.
pub fn load(input: Input, sources: &mut Sources) -> (Option<Loaded>, Vec<Diagnostic>) {
    load_from(&mut Shelf::default(), input, sources)
}

/// As [`load`], but a file that is on the shelf is not read again.
pub fn load_from(
    shelf: &mut Shelf,
    input: Input,
    sources: &mut Sources,
) -> (Option<Loaded>, Vec<Diagnostic>) {
    let files = match add_files(shelf, input.files, sources) {
        Ok(files) => files,
        Err(errors) => return (None, errors),
    };
    let constants = input.constants.into_iter();
    let request = sha::Request {
        files: &files,
        constants: &Vec::from_iter(constants.map(|(name, value)| (composed(&name), value))),
        queries: input.queries,
        watches: input.watches,
        watch_option: input.watch_option,
    };
    let read = &mut |importer: &str, path: &str| shelf.import(importer, path);
    let mut compilation = import::compile(&request, &input.choices, sources, read);
    parsing::review(&mut compilation.diagnostics, sources);
    for diagnostic in &mut compilation.diagnostics {
        let note = encoding_note(diagnostic, shelf, sources);
        diagnostic.notes.extend(note);
    }
    let loaded = compilation.model.map(|model| Loaded {
        model,
        watches: compilation.watches,
        definitions: compilation.definitions,
        sources: sources.clone(),
    });
    (loaded, compilation.diagnostics)
}

/// Each file once, however often it is named.
fn add_files(
    shelf: &mut Shelf,
    given: &[PathBuf],
    sources: &mut Sources,
) -> Result<Vec<SourceId>, Vec<Diagnostic>> {
    let (mut files, mut errors, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    for given in given {
        let paths = files_of(given, parsing::AADL);
        let paths = paths.map_err(|reason| errors.push(unreadable(given, reason)));
        for path in paths.unwrap_or_default() {
            match shelf.given(&path) {
                Ok((name, text)) if names.insert(name.clone()) => {
                    files.push(sources.add(name, text))
                }
                Ok(_) => {}
                Err(reason) => errors.push(unreadable(&path, reason)),
            }
        }
    }
    errors.is_empty().then_some(files).ok_or(errors)
}

/// For an error that a wrongly guessed code page could have caused.
fn encoding_note(error: &Diagnostic, shelf: &Shelf, sources: &Sources) -> Option<String> {
    let span = error.labels.first().filter(|_| error.is_error())?.span;
    let code_page = shelf.code_page(sources.name(span.source))?;
    let note = format!("this file was read as {code_page}; if that is wrong, save it as UTF-8");
    (!sources.excerpt(sources.lines_around(span)).is_ascii()).then_some(note)
}

pub fn unreadable(path: &Path, reason: String) -> Diagnostic {
    Diagnostic::usage(format!("cannot read `{}`: {reason}", name_of(path)))
}
