//! UPPAAL SMC: models in XML, and the queries in them or in `.q` files.
//!
//! [`document`] reads the XML and has [`syntax`] parse each text in it. [`lower`] resolves names,
//! checks types and makes one automaton of each process. [`queries`] chooses what is asked.

mod document;
mod limits;
mod lower;
mod queries;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
mod xml;

use super::{Import, Request};
use crate::diagnostic::{Diagnostic, Sources, Span};

pub fn import(request: &Request, sources: &Sources) -> Import {
    let failed = |diagnostics| Import {
        model: None,
        definitions: Vec::new(),
        diagnostics,
    };
    let (document, embedded) = match document::read(request.model, sources.text(request.model)) {
        Ok(read) => read,
        Err(errors) => return failed(errors),
    };
    let mut lowerer = lower::lower(&document, request.constants);
    if !lowerer.diagnostics.iter().any(Diagnostic::is_error) {
        queries::add(&mut lowerer, request, &embedded, sources);
    }
    if lowerer.diagnostics.iter().any(Diagnostic::is_error) {
        return failed(lowerer.diagnostics);
    }
    Import {
        model: Some(lowerer.model),
        definitions: lowerer.definitions,
        diagnostics: lowerer.diagnostics,
    }
}

pub fn is_own_query(query: &str) -> bool {
    syntax::query::is_distinctive(&syntax::lexer::lex(&text::Text::made_up(query, Span::NONE)))
}

/// The text of a span as its author typed it: in an XML file, without the escapes.
pub fn as_written(span: Span, sources: &Sources) -> String {
    let (file, excerpt) = (sources.text(span.source), sources.excerpt(span));
    let decoded = file
        .trim_start()
        .starts_with('<')
        .then(|| text::Text::markup(span.source, excerpt, 0..excerpt.len(), &Default::default()));
    match decoded {
        Some(Ok(text)) => text.content().to_owned(),
        // Inside a CDATA section nothing is escaped.
        _ => excerpt.to_owned(),
    }
}
