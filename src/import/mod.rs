//! Models written for other tools, and the choice of a front end by the names of the files.
//!
//! Each importer goes from text to the IR. None reads a file or panics on any input, given a stack
//! of [`crate::stack::STACK_BYTES`].

mod aadl;
mod chain;
mod dispatch;
mod jani;
mod prism;
mod quote;
mod uppaal;

pub use aadl::{Architectures, Choices, Packages, Purpose};
pub use dispatch::{compile, is_sha};
pub use quote::edge_text;
pub use uppaal::as_written;

use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::ir;
#[cfg(doc)]
use crate::sha;

const FORMATS: &[Format] = &[
    Format {
        name: "PRISM",
        model_extensions: &["prism", "pm", "sm", "nm"],
        property_extensions: &["props", "pctl", "csl", "prctl", "prop"],
        import: prism::import,
        is_own_query: prism::is_own_query,
    },
    Format {
        name: "JANI",
        model_extensions: &["jani"],
        property_extensions: &[],
        import: jani::import,
        is_own_query: jani::is_own_query,
    },
    Format {
        name: "UPPAAL",
        model_extensions: &["xml"],
        property_extensions: &["q"],
        import: uppaal::import,
        is_own_query: uppaal::is_own_query,
    },
];

struct Format {
    /// The tool or the standard, for messages.
    name: &'static str,
    /// In lower case and without the dot, like `property_extensions`.
    model_extensions: &'static [&'static str],
    property_extensions: &'static [&'static str],
    import: fn(&Request, &Sources) -> Import,
    /// Whether a `--query` is in the tool's own syntax. Any other is read as `.sha`.
    is_own_query: fn(&str) -> bool,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub model: SourceId,
    pub properties: &'a [SourceId],
    /// The name and the value of each `-D`. An unknown name is an error.
    pub constants: &'a [(String, String)],
    /// `Some` if `--query` was given. These texts in the tool's own syntax, of which there may be
    /// none, replace the queries of the files. Each gives exactly one query.
    pub queries: Option<&'a [SourceId]>,
}

pub struct Import {
    /// `None` exactly if one of the diagnostics is an error. It need not be verified yet.
    pub model: Option<ir::Model>,
    /// Constants, formulas and labels, under the names by which `.sha` queries and watches may use
    /// them.
    pub definitions: Vec<ir::Labelled>,
    pub diagnostics: Vec<Diagnostic>,
}
