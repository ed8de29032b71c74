//! Hands each file and each query to the front end that reads it.

use std::collections::HashMap;

use super::{Choices, FORMATS, Format, Request, aadl};
use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::ir;
use crate::parsing::{has_extension, is_aadl};
use crate::sha::{self, Compilation, Naming, Reader, Supplement};

/// Like [`sha::compile`], for a model of any format. The files may come in any order.
pub fn compile(
    request: &sha::Request,
    choices: &Choices,
    sources: &mut Sources,
    read: &mut Reader,
) -> Compilation {
    let (architecture, others): (Vec<_>, Vec<_>) =
        (request.files.iter()).partition(|&&file| is_aadl(sources.name(file)));
    let files = match Files::sort(&others, sources) {
        Ok(files) => files,
        Err(error) => return Compilation::failed(vec![error]),
    };
    let refuse = |error| Compilation::failed(vec![error]);
    match (files, architecture.first()) {
        (Some(files), Some(&first)) => refuse(two_models(first, files.model, sources)),
        (None, Some(_)) => {
            let rest = sha::Request {
                files: &others,
                ..*request
            };
            aadl::compile(&architecture, &rest, choices, sources, read)
        }
        (_, None) if let Some(error) = choices.misuse() => refuse(error),
        (Some(files), None) => import(&files, request, sources, read),
        (None, None) => {
            let architect = &mut aadl::Architectures::new(choices);
            sha::compile_with(request, sources, read, Some(architect))
        }
    }
}

fn two_models(first: SourceId, second: SourceId, sources: &Sources) -> Diagnostic {
    let (first, second) = (sources.name(first), sources.name(second));
    Diagnostic::usage(format!("`{first}` and `{second}` are both models"))
        .with_hint("give one model at a time")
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
        for &file in files {
            let name = sources.name(file);
            if has_extension(name, &["xta", "ta"]) {
                let message =
                    format!("`{name}` is in UPPAAL's text format, which is not supported");
                return Err(Diagnostic::usage(message).with_hint("have UPPAAL save it as `.xml`"));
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
            return Err(two_models(first, second, sources));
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

/// Whether a file of this name is taken for `.sha`.
pub fn is_sha(name: &str) -> bool {
    let mut others =
        (FORMATS.iter()).flat_map(|format| [format.model_extensions, format.property_extensions]);
    !is_aadl(name) && !others.any(|extensions| has_extension(name, extensions))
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
    read: &mut Reader,
) -> Compilation {
    let is_own = |text: &String| (files.format.is_own_query)(text);
    let (own, other): (Vec<_>, Vec<_>) = request.queries.iter().cloned().partition(is_own);
    let own: Vec<_> = (own.into_iter().map(|text| sources.add("--query", text))).collect();
    let rest = sha::Request {
        files: &files.sha,
        queries: &other,
        ..*request
    };
    let mut supplement = Supplement::parse(&rest, sources, read);
    if let Some(errors) = supplement.take_errors() {
        return Compilation::failed(errors);
    }
    let replaces_queries = !request.queries.is_empty();
    if replaces_queries {
        supplement.replace_queries();
    }
    let own_request = Request {
        model: files.model,
        properties: &files.properties,
        constants: &supplement.other_constants,
        queries: replaces_queries.then_some(&own),
    };
    let mut import = (files.format.import)(&own_request, sources);
    let verdict = import.model.as_ref().map(ir::verify);
    import.diagnostics.extend(verdict.and_then(Result::err));
    let has_errors = import.diagnostics.iter().any(Diagnostic::is_error);
    let Some(model) = import.model.filter(|_| !has_errors) else {
        return Compilation::failed(import.diagnostics);
    };
    let imported = model.queries.len();
    let mut compilation = supplement.compile(model, &import.definitions, Naming::Exact, sources);
    compilation.definitions = import.definitions;
    compilation.diagnostics.splice(0..0, import.diagnostics);
    if let Some(ir::Model { queries, .. }) = &mut compilation.model {
        if replaces_queries {
            interleave(queries, imported, request.queries.iter().map(is_own));
        }
        number(queries, if replaces_queries { 0 } else { imported });
        if let Err(error) = check_names(queries) {
            compilation.diagnostics.push(error);
            return Compilation::failed(compilation.diagnostics);
        }
    }
    compilation
}

/// Restores the order of the command line, given that the imported queries have come first.
fn interleave(queries: &mut Vec<ir::Query>, imported: usize, are_own: impl Iterator<Item = bool>) {
    let mut other = queries.split_off(imported).into_iter();
    let mut own = std::mem::take(queries).into_iter();
    queries.extend(are_own.filter_map(|is_own| if is_own { own.next() } else { other.next() }));
    queries.extend(own);
}

/// Numbers the unnamed queries, going on from the first so many.
fn number(queries: &mut [ir::Query], kept: usize) {
    let number = |query: &ir::Query| query.name.strip_prefix('#')?.parse::<usize>().ok();
    let (kept, rest) = queries.split_at_mut(kept);
    let last = kept.iter().filter_map(number).max().unwrap_or(0);
    let unnamed = rest.iter_mut().filter(|query| number(query).is_some());
    for (query, count) in unnamed.zip(1..) {
        query.name = format!("#{}", last.saturating_add(count));
    }
}

fn check_names(queries: &[ir::Query]) -> Result<(), Diagnostic> {
    let mut seen = HashMap::new();
    for ir::Query { name, span, .. } in queries {
        if let Some(first) = seen.insert(name, *span) {
            let error = Diagnostic::error(*span, format!("two queries are named `{name}`"));
            return Err(error.with_label(first, "the first one"));
        }
    }
    Ok(())
}
