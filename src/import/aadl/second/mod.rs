//! The second Error Model Annex, EMV2.
//!
//! A [`Library`] holds what all files declare. For one instance, each component's subclauses merge
//! into a [`model`], whose [`rules`] become a [`machine`] and its [`flows`]. Propagations are the
//! nodes of a [`network`], which the [`feeds`] join between components.

mod assignments;
mod bindings;
mod composite;
mod condition;
mod connections;
mod events;
mod feeds;
mod flows;
mod library;
mod machine;
mod model;
mod names;
mod network;
mod operands;
mod ports;
mod rules;
mod sources;
mod syntax;
#[cfg(test)]
mod tests;
mod types;
mod values;

use std::collections::HashMap;

pub use library::Library;

use self::assignments::Values;
use self::bindings::Platforms;
use self::composite::Levels;
use self::feeds::Feeds;
use self::model::{Model, Models};
use self::network::{Network, NodeId};
use super::behaviour::{Behaviour, Signal};
use super::instance::{ComponentId, Instance};
use super::limits;
use super::modes::Modes;
use crate::diagnostic::{Diagnostic, Span};

const ANNEX: &str = "EMV2";

/// The name and the text of each file that needs no import.
pub const BUILT_IN: &[(&str, &str)] = &[
    (
        "std/ErrorLibrary.aadl",
        include_str!("../../../../stdlib/ErrorLibrary.aadl"),
    ),
    (
        "std/EMV2.aadl",
        include_str!("../../../../stdlib/EMV2.aadl"),
    ),
    (
        "std/ARP4761.aadl",
        include_str!("../../../../stdlib/ARP4761.aadl"),
    ),
    (
        "std/MILSTD882.aadl",
        include_str!("../../../../stdlib/MILSTD882.aadl"),
    ),
];

struct Lowering<'a> {
    library: &'a Library,
    types: &'a types::Hierarchy,
    instance: &'a Instance<'a>,
    modes: &'a mut Modes,
    behaviour: &'a mut Behaviour,
    diagnostics: &'a mut Vec<Diagnostic>,
    is_or_exclusive: bool,
    network: Network,
    values: Values<'a>,
    feeds: Feeds,
    platforms: Platforms<'a>,
    /// Of the components that are lowered already.
    levels: HashMap<ComponentId, Levels>,
}

impl Library {
    /// Lowers the components that have a subclause of this annex.
    pub fn lower(
        &self,
        instance: &Instance,
        modes: &mut Modes,
        behaviour: &mut Behaviour,
        is_or_exclusive: bool,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let mut lowering = Lowering {
            library: self,
            types: &self.hierarchy,
            instance,
            modes,
            behaviour,
            diagnostics,
            is_or_exclusive,
            network: Network::default(),
            values: Values::default(),
            feeds: Feeds::default(),
            platforms: Platforms::new(instance),
            levels: HashMap::new(),
        };
        let (known, models) = (lowering.diagnostics.len(), lowering.models());
        lowering.found(check_sizes(&models));
        // An unknown behaviour would make every one of its states an error too.
        if !models.is_empty()
            && !lowering.diagnostics[known..]
                .iter()
                .any(Diagnostic::is_error)
        {
            lowering.lower(&models);
        }
    }
}

fn check_sizes(models: &Models) -> Result<(), Diagnostic> {
    if let Some(large) = models.values().find(|it| it.states.len() > limits::STATES) {
        return Err(limits::too_many_states(large.title.span));
    }
    limits::check_behaviour(models.values().map(|model| {
        let transitions = model.layers.iter().map(|it| it.block.transitions.len());
        (
            model.states.len() + transitions.sum::<usize>(),
            model.title.span,
        )
    }))
}

impl<'a> Lowering<'a> {
    fn lower(&mut self, models: &Models<'a>) {
        self.collect_values(models);
        self.trace_feeds(models);
        models.values().for_each(|model| self.assume_inputs(model));
        self.doubt_bindings(models);
        // A container reads the states of its parts.
        let wavering = (models
            .values()
            .rev()
            .flat_map(|it| self.component(it, models)))
        .collect();
        self.link_feeds();
        let wavering = self.network.downstream(wavering);
        self.network.spread(self.types, self.behaviour);
        for model in models.values() {
            self.name_ports(model, &wavering);
        }
    }

    /// Gives the outputs that waver.
    fn component(&mut self, model: &Model<'a>, models: &Models<'a>) -> Vec<NodeId> {
        let mut rules = self.rules(model, models);
        let events = self.events(model, &mut rules);
        let composed = self.compose(model, &rules, &events);
        let own = self.machine(model, &rules, &events, &composed);
        let levels = self.combine(model, &own, composed);
        self.report_idle_events(model, &rules, &events, &own);
        for (state, rule) in rules.all().filter_map(|it| Some((it.source.as_ref()?, it))) {
            self.doubt_untyped(model, &levels, state, rule.span);
        }
        self.name_states(model, &rules, &events, &levels);
        self.flows(model, &rules, &events, &levels);
        self.sources(model, &rules, &events);
        self.detect(model, &rules, &events, &levels);
        self.levels.insert(model.component, levels);
        rules.wavering(self.is_or_exclusive)
    }

    fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::warning(span, message));
    }

    /// Reports the error, if it is one.
    fn found<Found>(&mut self, result: Result<Found, Diagnostic>) -> Option<Found> {
        result.map_err(|error| self.diagnostics.push(error)).ok()
    }

    fn unless(&mut self, signal: Signal, exception: Signal) -> Signal {
        let is_usual = self.behaviour.not(exception);
        self.behaviour.all([signal, is_usual])
    }

    fn disregard(&mut self, proviso: Option<Span>) {
        if let Some(span) = proviso {
            self.warn(
                span,
                "this condition cannot be evaluated, and is taken to hold",
            );
        }
    }
}
