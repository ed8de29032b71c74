//! How a model gets its AADL parts from a front end that this one does not know.

use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::ir::{Labelled, Model};

pub trait Architect {
    /// The imported `.aadl` files, and the insides of the `aadl` blocks. Is called once, if there are any.
    fn read(&mut self, texts: &[Span], sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>);

    /// Adds a system's nets to the model. Gives what may be read of it, by paths from its root.
    fn build(
        &self,
        site: Construction,
        model: &mut Model,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<Labelled>>;
}

/// One call of `architecture`.
#[derive(Clone, Copy)]
pub struct Construction<'a> {
    pub root: &'a str,
    /// Of the root's name.
    pub span: Span,
    /// Of the instance, with which those of its nets begin.
    pub name: &'a str,
}
