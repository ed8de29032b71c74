//! Hands each file and each query to the front end that reads it.

use std::path::Path;

use super::{FORMATS, Format, Request};
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::ir;
use crate::sha::{self, Compilation, Reader};

/// Like [`sha::compile`], for a model of any format. The files may come in any order.
pub fn compile(request: &sha::Request, sources: &mut Sources, read: &mut Reader) -> Compilation {
    match Files::sort(request.files, sources) {
        Ok(None) => sha::compile(request, sources, read),
        Ok(Some(files)) => import(&files, request, sources, read),
        Err(error) => Compilation::failed(vec![error]),
    }
}

/// The files of an imported model.
struct Files {
    format: &'static Format,
    model: SourceId,
    properties: Vec<SourceId>,
    /// They hold further queries.
    sha: Vec<SourceId>,
}

impl Files {
    /// `None` if every file is taken for `.sha`, as is any with an unknown extension.
    fn sort(files: &[SourceId], sources: &Sources) -> Result<Option<Files>, Diagnostic> {
        let (mut models, mut properties, mut sha) = (Vec::new(), Vec::new(), Vec::new());
        for (position, &file) in files.iter().enumerate() {
            let name = sources.name(file);
            if (files[..position].iter()).any(|&earlier| sources.name(earlier) == name) {
                continue;
            }
            let format_with = |extensions: fn(&Format) -> &[&str]| {
                (FORMATS.iter()).find(|format| has_extension(name, extensions(format)))
            };
            if let Some(format) = format_with(|format| format.model_extensions) {
                models.push((file, format));
            } else if let Some(format) = format_with(|format| format.property_extensions) {
                properties.push((file, format));
            } else {
                sha.push(file);
            }
        }
        if let [(first, _), (second, _), ..] = models[..] {
            let (first, second) = (sources.name(first), sources.name(second));
            let message = format!("`{first}` and `{second}` are both models");
            return Err(Diagnostic::usage(message).with_hint("give one model at a time"));
        }
        let tool = models.first().map(|(_, format)| format.name);
        if let Some(&(file, format)) = (properties.iter()).find(|(_, of)| Some(of.name) != tool) {
            let model = models.first().map(|&(model, _)| model);
            return Err(stray(file, format, model.or(sha.first().copied()), sources));
        }
        Ok(models.first().map(|&(model, format)| Files {
            format,
            model,
            properties: properties.iter().map(|&(file, _)| file).collect(),
            sha,
        }))
    }
}

fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let is_listed = |found: &std::ffi::OsStr| {
        (extensions.iter()).any(|extension| found.eq_ignore_ascii_case(extension))
    };
    Path::new(name).extension().is_some_and(is_listed)
}

/// A file of properties without a model of its tool.
fn stray(
    file: SourceId,
    format: &Format,
    model: Option<SourceId>,
    sources: &Sources,
) -> Diagnostic {
    let (name, tool) = (sources.name(file), format.name);
    let problem = match model {
        Some(model) => format!("`{}` is no {tool} model", sources.name(model)),
        None => "no model is given".into(),
    };
    let extensions = format.model_extensions.join("`, `.");
    Diagnostic::usage(format!("`{name}` holds {tool} queries, but {problem}"))
        .with_hint(format!("name the {tool} model too (`.{extensions}`)"))
}

fn import(
    files: &Files,
    request: &sha::Request,
    sources: &mut Sources,
    _read: &mut Reader,
) -> Compilation {
    let queries: Vec<_> = (request.queries.iter())
        .map(|text| sources.add("--query", text))
        .collect();
    let own = Request {
        model: files.model,
        properties: &files.properties,
        constants: request.constants,
        queries: (!queries.is_empty()).then_some(&queries),
    };
    let mut import = (files.format.import)(&own, sources);
    let is_own = |text: &String| (files.format.is_own_query)(text);
    if !(files.sha.is_empty() && request.watches.is_empty() && request.queries.iter().all(is_own)) {
        let message = "`.sha` queries and watches over an imported model are not supported";
        import.diagnostics.push(Diagnostic::usage(message));
        import.model = None;
    }
    let verdict = import.model.as_ref().map(ir::verify);
    import.diagnostics.extend(verdict.and_then(Result::err));
    if import.diagnostics.iter().any(Diagnostic::is_error) {
        return Compilation::failed(import.diagnostics);
    }
    Compilation {
        model: import.model,
        watches: Vec::new(),
        diagnostics: import.diagnostics,
    }
}
