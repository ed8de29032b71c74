//! Queries and watches over a model that another front end has made.

use super::load::{self, Program};
use super::syntax::ast::{Declaration, DeclarationKind, NamedKind};
use super::{Compilation, Naming, Reader, Request, lower};
use crate::diagnostic::{Diagnostic, Sources};
use crate::ir::{Labelled, Model};

/// It is parsed before the model is imported, since it may claim some of the `-D`s.
pub struct Supplement {
    program: Option<Program>,
    diagnostics: Vec<Diagnostic>,
    /// The `-D`s for which its own files declare no constant.
    pub other_constants: Vec<(String, String)>,
}

impl Supplement {
    pub fn parse(request: &Request, sources: &mut Sources, read: &mut Reader) -> Self {
        let mut diagnostics = Vec::new();
        let texts = Request {
            constants: &[],
            ..*request
        };
        let program = load::load(&texts, sources, read, &mut diagnostics);
        let is_own = |(name, _): &(String, String)| {
            (program.as_ref()).is_some_and(|program| declares_constant(program, name))
        };
        let (own, other_constants): (Vec<_>, _) =
            request.constants.iter().cloned().partition(is_own);
        let values = Request {
            constants: &own,
            ..Request::default()
        };
        let values = load::load(&values, sources, read, &mut diagnostics);
        Self {
            program: program.zip(values).map(|(program, values)| Program {
                overrides: values.overrides,
                ..program
            }),
            diagnostics,
            other_constants,
        }
    }

    /// Leaves out the queries of the files.
    pub fn replace_queries(&mut self) {
        if let Some(Program { declarations, .. }) = &mut self.program {
            declarations
                .retain(|declaration| !matches!(declaration.kind, DeclarationKind::Query(_)));
        }
    }

    pub fn has_queries(&self) -> bool {
        let is_query =
            |declaration: &Declaration| matches!(declaration.kind, DeclarationKind::Query(_));
        (self.program.iter())
            .any(|program| !program.queries.is_empty() || program.declarations.iter().any(is_query))
    }

    /// The syntax errors, if there are any.
    pub fn take_errors(&mut self) -> Option<Vec<Diagnostic>> {
        (self.program.is_none()).then(|| std::mem::take(&mut self.diagnostics))
    }

    /// The queries come after those that the model has, which must be verified.
    pub fn compile(
        mut self,
        model: Model,
        definitions: &[Labelled],
        naming: Naming,
        sources: &Sources,
    ) -> Compilation {
        let lowered = self.program.as_ref().map(|program| {
            lower::lower_over(
                model,
                definitions,
                naming,
                program,
                sources,
                &mut self.diagnostics,
            )
        });
        Compilation::verified(lowered, self.diagnostics)
    }
}

fn declares_constant(program: &Program, name: &str) -> bool {
    program
        .declarations
        .iter()
        .any(|declaration| match &declaration.kind {
            DeclarationKind::Named(NamedKind::Constant, declarators) => declarators
                .iter()
                .any(|declarator| declarator.name.text == name),
            _ => false,
        })
}
