//! From the tree to the IR: names, types, constants and templates, in one walk.
//!
//! The three cannot be separated, since a type may depend on a constant and a constant on a
//! template's parameter. So a template is walked once for each instance, and a declaration is
//! resolved when its name is first needed, whatever the order of the text.
//!
//! Code that constant folding removes is *dead*. It is still checked, but errors that depend on a
//! value, such as an index out of range, are not reported in it. A template without instances is
//! checked as dead code, with made-up parameters.

mod architecture;
mod array;
mod automaton;
mod builtin;
mod constant;
mod context;
mod declaration;
mod density;
mod describe;
mod edge;
mod expression;
mod formula;
mod function;
mod imported;
mod initial;
mod instance;
mod lint;
mod meaning;
mod measure;
mod quantifier;
mod query;
mod requirement;
mod scope;
mod selection;
mod statement;
mod synchronisation;
mod timing;
mod update;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub use self::builtin::{is_built_in_function, is_built_in_value};
use self::context::{Budget, Frame, Lowered, Reported, Site};
pub use self::describe::{Description, describe};
pub use self::imported::Naming;
use self::meaning::{Elements, Extent, Meaning, Scalar, Sort};
use self::scope::{GLOBAL, Item, Namespace, NamespaceId, Scope, ScopeId};
use super::load::Program;
use super::syntax::ast::{self, ExpressionKind as Syntax};
use super::{Architect, Construction, library, limits};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::ir::*;

/// The model and the watches. They mean nothing if an error was added to the diagnostics.
pub fn lower<'a>(
    program: &'a Program,
    sources: &'a Sources,
    architect: Option<&'a (dyn Architect + 'a)>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Model, Vec<Labelled>) {
    let mut lowerer = Lowerer::new(sources, diagnostics);
    lowerer.architect = architect;
    lowerer.choose_time(program);
    lowerer.declare_program(program);
    lowerer.accept_overrides(program);
    let instances = lowerer.lay_out();
    lowerer.initial_state(&instances);
    for &instance in &instances {
        lowerer.behaviour(instance);
    }
    lowerer.check_drivers();
    lowerer.synchronisations(program);
    lowerer.initial_blocks(program);
    lowerer.queries(program);
    let watches = lowerer.watches(&program.watches);
    let model = lowerer.finish(&instances);
    if lowerer.errors == 0 {
        lowerer.lint(program, &model);
    }
    diagnostics.append(&mut lowerer.diagnostics);
    (model, watches)
}

/// Like [`lower`], for queries and watches over a model that is complete.
pub fn lower_over(
    model: Model,
    definitions: &[Labelled],
    naming: Naming,
    program: &Program,
    sources: &Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Model, Vec<Labelled>) {
    let mut lowerer = Lowerer::new(sources, diagnostics);
    lowerer.adopt(model, definitions, naming);
    lowerer.check_supplement(program);
    let mut watches = Vec::new();
    if lowerer.errors == 0 {
        lowerer.declare_program(program);
        lowerer.accept_overrides(program);
        lowerer.lay_out();
        lowerer.queries(program);
        watches = lowerer.watches(&program.watches);
    }
    diagnostics.append(&mut lowerer.diagnostics);
    (lowerer.model, watches)
}

/// The names of all values and of all that can be called, which the language has built in.
#[cfg(test)]
pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    (builtin::functions().map(|(name, _)| name))
        .chain(builtin::VALUES)
        .chain(measure::NAMES)
        .chain(query::NAMES)
        .chain(quantifier::NAMES)
}

#[derive(Default)]
struct Lowerer<'a> {
    sources: Option<&'a Sources>,
    architect: Option<&'a dyn Architect>,
    model: Model,
    /// The names of the model, if another front end has made it.
    imported: imported::Record,
    namespaces: PrimaryMap<NamespaceId, Namespace<'a>>,
    scopes: PrimaryMap<ScopeId, Scope<'a>>,
    /// For each name of an enum's value, the positions of the enums that have it, and its own.
    enumerators: HashMap<&'a str, Vec<(usize, i64)>>,
    overrides: HashMap<&'a str, &'a ast::Expression>,
    /// The declarations being resolved, each needed by the one before.
    resolving: Vec<(ScopeId, usize)>,
    /// The scope that declares each variable of the state.
    owners: SecondaryMap<VariableId, ScopeId>,
    signatures: HashMap<FunctionId, Rc<function::Signature>>,
    purities: Purities,
    usage: lint::Usage,
    frame: Frame<'a>,
    budget: Budget,
    probe: describe::Probe,
    diagnostics: Vec<Diagnostic>,
    /// Where something has been reported, so that each instance does not report it again.
    reported: HashSet<(Span, bool)>,
    errors: usize,
    /// Counts the errors that were not reported because they lie in dead code.
    forgiven: usize,
}

impl<'a> Lowerer<'a> {
    fn new(sources: &'a Sources, earlier: &[Diagnostic]) -> Self {
        Self {
            sources: Some(sources),
            errors: earlier.iter().filter(|earlier| earlier.is_error()).count(),
            ..Self::default()
        }
    }

    /// Takes the model, then checks what is no part of it.
    fn finish(&mut self, instances: &[ScopeId]) -> Model {
        for (id, variable) in self.model.variables.iter_mut() {
            variable.owner = variable.owner.or(self.scopes[self.owners[id]].automaton);
        }
        let unneeded = self.unneeded_members(instances);
        let templates = self.templates_without_instances();
        if unneeded.is_empty() && templates.is_empty() {
            return std::mem::take(&mut self.model);
        }
        let model = self.model.clone();
        for (scope, position) in unneeded {
            let _ = self.dead(|this| this.resolve(scope, position));
        }
        for template in templates {
            self.check_template(template);
        }
        model
    }

    fn is_in_library(&self, span: Span) -> bool {
        let is_built_in = |sources: &Sources| library::has_file(sources.name(span.source));
        span != Span::NONE && self.sources.is_some_and(is_built_in)
    }

    fn excerpt(&self, span: Span) -> &'a str {
        self.sources.map_or("", |sources| sources.excerpt(span))
    }

    /// An expression's text for a name in the IR, which must not depend on layout or comments.
    fn spelling(&self, span: Span) -> String {
        crate::sha::format::on_one_line(span.source, self.excerpt(span))
    }
}
