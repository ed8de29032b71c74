//! Chooses the queries to ask, and says which are skipped.

use std::collections::BTreeMap;

use super::lower::Lowerer;
use super::syntax::extent;
use super::syntax::lexer::{Lexeme, lex};
use super::syntax::query::{QueryKind, kind, query};
use super::text::Text;
use crate::diagnostic::{Diagnostic, Severity, SourceId, Sources, Span};
use crate::import::Request;

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// UPPAAL saves whatever was typed, so stale and unfinished queries are common there.
    Model,
    File,
    CommandLine,
}

/// As in UPPAAL, files of queries replace those in the model.
pub fn add(lowerer: &mut Lowerer, request: &Request, embedded: &[Text], sources: &Sources) {
    let (origin, given) = match request.queries {
        Some(queries) => (Origin::CommandLine, queries),
        None if request.properties.is_empty() => (Origin::Model, [].as_slice()),
        None => (Origin::File, request.properties),
    };
    let read = |&source: &SourceId| Text::file(source, sources.text(source));
    let given: Vec<Text> = given.iter().map(read).collect();
    let texts = if origin == Origin::Model {
        embedded
    } else {
        &given
    };
    let texts: Vec<Vec<Lexeme>> = texts.iter().map(lex).collect();
    let queries = texts
        .iter()
        .flat_map(|text| text.chunk_by(|_, next| origin != Origin::File || !next.starts_line));
    let mut skipped: BTreeMap<QueryKind, Vec<(String, Span)>> = BTreeMap::new();
    for (index, lexemes) in queries.enumerate() {
        let (name, span) = (format!("#{}", index + 1), extent(lexemes));
        match (kind(lexemes), origin) {
            (QueryKind::Statistical, _) => add_one(lowerer, name, lexemes, origin, sources),
            (kind, Origin::CommandLine) | (kind @ QueryKind::Unknown, Origin::File) => {
                let (one, _, note) = explanation(kind);
                lowerer.report(Diagnostic::error(span, format!("this {one}")).with_note(note));
            }
            (kind, _) => skipped.entry(kind).or_default().push((name, span)),
        }
    }
    for (kind, queries) in skipped {
        let (one, several, note) = explanation(kind);
        let names: Vec<&str> = queries.iter().map(|(name, _)| name.as_str()).collect();
        let message = format!(
            "skipped {}, which {}",
            names.join(", "),
            if names.len() == 1 { one } else { several }
        );
        lowerer.report(Diagnostic::warning(queries[0].1, message).with_note(note));
    }
}

fn add_one(
    lowerer: &mut Lowerer,
    name: String,
    lexemes: &[Lexeme],
    origin: Origin,
    sources: &Sources,
) {
    let span = extent(lexemes);
    let added =
        query(lexemes).and_then(|query| lowerer.add_query(name.clone(), &query, span, sources));
    let Err(mut error) = added else { return };
    if origin == Origin::Model {
        error.severity = Severity::Warning;
        error.message = format!("skipped {name}: {}", error.message);
    }
    lowerer.report(error);
}

/// What one such query is, what several are, and what to know about them.
fn explanation(kind: QueryKind) -> (&'static str, &'static str, &'static str) {
    let note = "smcc answers `Pr`, `E[...]` and `simulate`";
    match kind {
        QueryKind::Symbolic => ("is a symbolic query", "are symbolic queries", note),
        QueryKind::Strategic => (
            "needs a strategy",
            "need a strategy",
            "smcc neither learns nor follows strategies",
        ),
        QueryKind::Statistical | QueryKind::Unknown => ("is not a query", "are not queries", note),
    }
}
