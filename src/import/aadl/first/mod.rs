//! The first Error Model Annex, `annex Error_Model {** ... **}`.
//!
//! [`settings`] finds what the subclauses say of each component. [`machine`] lowers its error model,
//! [`guards`] its guards, and [`routes`] the ways between components. The three meet in a [`network`].

pub mod ast;
mod condition;
mod guards;
mod machine;
mod model;
mod network;
mod occurrence;
mod routes;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use self::ast::Association;
use self::model::Catalogue;
use self::network::Network;
use self::settings::Settings;
use super::behaviour::Behaviour;
use super::instance::Instance;
use super::modes::Modes;
use super::project::Project;
use super::syntax::{self, Tokens};
use crate::diagnostic::{Diagnostic, Sources, Span};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/error_model.rs"
);

const ANNEX: &str = "Error_Model";
const KEYWORDS: &[&str] = &[
    "abstract",
    "activate",
    "and",
    "applies",
    "deactivate",
    "derived",
    "derived_state_mapping",
    "end",
    "error",
    "event",
    "features",
    "fixed",
    "guard_event",
    "guard_in",
    "guard_out",
    "guard_transition",
    "implementation",
    "in",
    "inactive",
    "initial",
    "mask",
    "model",
    "model_hierarchy",
    "none",
    "nonstandard",
    "not",
    "occurrence",
    "or",
    "orless",
    "ormore",
    "others",
    "out",
    "poisson",
    "propagation",
    "properties",
    "report",
    "self",
    "state",
    "to",
    "transitions",
    "when",
];

/// All libraries and subclauses of a project.
pub struct Library {
    catalogue: Catalogue,
    /// By the span of their text.
    subclauses: HashMap<Span, Vec<Association>>,
}

struct Lowering<'a> {
    instance: &'a Instance<'a>,
    settings: &'a Settings<'a>,
    network: Network<'a>,
    modes: &'a mut Modes,
    behaviour: &'a mut Behaviour,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Library {
    pub fn new(project: &Project, sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut catalogue = Catalogue::default();
        for (id, package) in &project.packages {
            let mut declarations = Vec::new();
            for annex in package.annexes.iter().filter(|it| it.name.is(ANNEX)) {
                let parser =
                    |tokens: Tokens| grammar::LibraryParser::new().parse(annex.text.source, tokens);
                match syntax::parse(annex.text, sources, KEYWORDS, parser) {
                    Ok(parsed) => declarations.extend(parsed),
                    Err(error) => diagnostics.push(error),
                }
            }
            catalogue.add(id, &declarations, diagnostics);
        }
        let mut subclauses = HashMap::new();
        let annexes = (project.classifiers.values()).flat_map(|it| &it.declared.members.annexes);
        for annex in annexes.filter(|it| it.name.is(ANNEX)) {
            let parser =
                |tokens: Tokens| grammar::SubclauseParser::new().parse(annex.text.source, tokens);
            let parsed = syntax::parse(annex.text, sources, KEYWORDS, parser);
            let associations = parsed.map_err(|error| diagnostics.push(error));
            subclauses.insert(annex.text, associations.unwrap_or_default());
        }
        Self {
            catalogue,
            subclauses,
        }
    }

    /// Lowers the components that have this annex and not EMV2.
    pub fn lower(
        &self,
        instance: &Instance,
        modes: &mut Modes,
        behaviour: &mut Behaviour,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        if self.subclauses.is_empty() {
            return;
        }
        let settings = Settings::new(self, instance, diagnostics);
        if settings.sites.is_empty() || diagnostics.iter().any(Diagnostic::is_error) {
            return;
        }
        let models = settings.sites.values().flat_map(|setting| &setting.model);
        let sizes = models.map(|given| {
            (
                given.value.states.len() + given.value.steps.len(),
                given.span,
            )
        });
        if let Err(error) = super::limits::check_behaviour(sizes) {
            return diagnostics.push(error);
        }
        let mut lowering = Lowering {
            instance,
            settings: &settings,
            network: Network::new(instance),
            modes,
            behaviour,
            diagnostics,
        };
        for (&site, setting) in &settings.sites {
            lowering.add_model(site, setting);
            lowering.add_guards(site.component, setting);
        }
        lowering.add_routes();
        (lowering.network).finish(lowering.behaviour, lowering.diagnostics);
    }
}
