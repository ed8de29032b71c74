//! The part of a model on which some variables depend.
//!
//! An automaton is kept whole or not at all, so a fault anywhere in one that matters still shows.

use std::collections::{BTreeSet, HashMap};

use super::*;

#[derive(Clone, Debug, Default)]
pub struct Slice {
    pub automata: BTreeSet<AutomatonId>,
    pub variables: BTreeSet<VariableId>,
    /// Indices into the initial statements that were given.
    pub initial: BTreeSet<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Automaton(AutomatonId),
    Variable(VariableId),
    Channel(ChannelId),
    Initial(usize),
}

impl Slice {
    /// Everything on which the variables and automata depend, themselves included.
    pub fn new(
        model: &Model,
        initial: &[Statement],
        variables: impl IntoIterator<Item = VariableId>,
        automata: impl IntoIterator<Item = AutomatonId>,
    ) -> Self {
        let mut needs = Needs::of(model, initial).0;
        let mut slice = Slice::default();
        let mut pending: Vec<Part> = variables.into_iter().map(Part::Variable).collect();
        pending.extend(automata.into_iter().map(Part::Automaton));
        while let Some(part) = pending.pop() {
            match part {
                Part::Automaton(automaton) => slice.automata.insert(automaton),
                Part::Variable(variable) => slice.variables.insert(variable),
                Part::Initial(index) => slice.initial.insert(index),
                Part::Channel(_) => true,
            };
            pending.extend(needs.remove(&part).unwrap_or_default());
        }
        slice
    }
}

/// For each part, those that it cannot do without.
#[derive(Default)]
struct Needs(HashMap<Part, Vec<Part>>);

impl Needs {
    fn of(model: &Model, initial: &[Statement]) -> Self {
        let mut needs = Self::default();
        let mut accesses = SecondaryMap::<AutomatonId, Access>::new();
        for edge in model.edges.values() {
            accesses[edge.automaton].add_edge(model, edge);
            needs.add_channels(edge);
        }
        for flow in &model.flows {
            let access = &mut accesses[flow.automaton];
            access.writes.insert(flow.variable);
            access.reads.insert(flow.variable);
            flow.noise
                .iter()
                .chain([&flow.drift])
                .for_each(|part| access.add_expression(model, part));
        }
        for (id, automaton) in &model.automata {
            let access = &mut accesses[id];
            access.reads.extend(automaton.location_variable);
            for location in automaton.locations.values() {
                let parts = location.invariant.iter().chain(&location.lazy_rate);
                parts.for_each(|part| access.add_expression(model, part));
            }
            needs.add_access(Part::Automaton(id), access);
        }
        for (index, statement) in initial.iter().enumerate() {
            let mut access = Access::default();
            access.add_statements(model, std::slice::from_ref(statement));
            needs.add_access(Part::Initial(index), &access);
        }
        needs
    }

    fn add(&mut self, part: Part, needed: Part) {
        self.0.entry(part).or_default().push(needed);
    }

    fn add_access(&mut self, part: Part, access: &Access) {
        access
            .reads
            .iter()
            .for_each(|&read| self.add(part, Part::Variable(read)));
        access
            .writes
            .iter()
            .for_each(|&written| self.add(Part::Variable(written), part));
    }

    fn add_channels(&mut self, edge: &Edge) {
        let automaton = Part::Automaton(edge.automaton);
        if let Timing::On(heard) = &edge.timing {
            heard
                .candidates()
                .for_each(|channel| self.add(automaton, Part::Channel(channel)));
        }
        for emitted in edge.outcomes.iter().flat_map(|outcome| &outcome.emit) {
            emitted
                .candidates()
                .for_each(|channel| self.add(Part::Channel(channel), automaton));
        }
    }
}
