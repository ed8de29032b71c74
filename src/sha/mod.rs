//! The front end of the `.sha` language: from text to the IR, with every error it can find.
//!
//! [`syntax`] makes a tree of each text, [`load`] follows the imports, and [`lower`] resolves
//! names, checks types and expands templates. None of them reads a file or panics on any input,
//! given a stack of [`crate::stack::STACK_BYTES`]. [`mod@print`] goes the other way.

mod architect;
mod format;
pub mod index;
mod library;
mod limits;
mod load;
mod lower;
mod names;
mod print;
mod supplement;
mod syntax;
#[cfg(test)]
mod tests;

use crate::diagnostic::{Diagnostic, SourceId, Sources};
use crate::ir;

pub use architect::{Architect, Construction};
pub use format::format;
pub use lower::Naming;
pub use names::legal;
pub use print::{Captions, Remarks, export, export_with};
pub use supplement::Supplement;
#[cfg(test)]
pub use tests::model_of;

#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    /// The model first. Further files share its scope.
    pub files: &'a [SourceId],
    /// The name and the value of each `-D`.
    pub constants: &'a [(String, String)],
    /// If there are any, they replace the queries of the files.
    pub queries: &'a [String],
    /// Expressions over the state. An array gives one watch for each element.
    pub watches: &'a [String],
    /// What messages call the source of the watches, if not `--watch`.
    pub watch_option: Option<&'a str>,
}

pub struct Compilation {
    /// `None` exactly if one of the diagnostics is an error.
    pub model: Option<ir::Model>,
    pub watches: Vec<ir::Labelled>,
    /// The formulas and labels of an imported model.
    pub definitions: Vec<ir::Labelled>,
    /// In the order of the sources.
    pub diagnostics: Vec<Diagnostic>,
}

impl Compilation {
    fn verified(
        lowered: Option<(ir::Model, Vec<ir::Labelled>)>,
        mut diagnostics: Vec<Diagnostic>,
    ) -> Self {
        let has_errors = diagnostics.iter().any(Diagnostic::is_error);
        let verified = lowered.filter(|(model, _)| {
            let verdict = || ir::verify(model).and_then(|()| ir::check_reach(model));
            !has_errors && verdict().map_err(|error| diagnostics.push(error)).is_ok()
        });
        diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.span));
        let (model, watches) = verified.unzip();
        Self {
            model,
            watches: watches.unwrap_or_default(),
            definitions: Vec::new(),
            diagnostics,
        }
    }

    /// One of the diagnostics is an error.
    pub fn failed(diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            model: None,
            watches: Vec::new(),
            definitions: Vec::new(),
            diagnostics,
        }
    }
}

/// From the importing file's name and an import's path to the canonical name and the text of the
/// file meant, or else a message.
pub type Reader<'a> = dyn FnMut(&str, &str) -> Result<(String, String), String> + 'a;

/// For a model that calls no `architecture`.
pub fn compile(request: &Request, sources: &mut Sources, read: &mut Reader) -> Compilation {
    compile_with(request, sources, read, None)
}

pub fn compile_with(
    request: &Request,
    sources: &mut Sources,
    read: &mut Reader,
    architect: Option<&mut dyn Architect>,
) -> Compilation {
    let mut diagnostics = Vec::new();
    let Some(program) = load::load(request, sources, read, &mut diagnostics) else {
        return Compilation::verified(None, diagnostics);
    };
    let mut architect = architect.filter(|_| !program.aadl_texts.is_empty());
    if let Some(architect) = &mut architect {
        architect.read(&program.aadl_texts, sources, &mut diagnostics);
    }
    let lowered = lower::lower(&program, sources, architect.as_deref(), &mut diagnostics);
    Compilation::verified(Some(lowered), diagnostics)
}
