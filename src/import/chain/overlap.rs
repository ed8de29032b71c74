//! The warning that a DTMC has a choice between commands.
//!
//! The first reachable states are visited. If there are too many, the commands of each automaton
//! are compared over all values of their variables, reachable or not. Either search may give up:
//! the choice is uniform whether it is reported or not.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;

use super::state::{Partial, Search, State};
use super::*;
use crate::ir::{Edge, EdgeId, EntityRef, Evaluator, Fault, Outcome, Target, Timing};

/// The guards and variables that the visit may look at.
const VISIT_EFFORT: usize = 300_000;
/// The operations that the comparison may evaluate.
const SEARCH_EFFORT: usize = 200_000;
const VALUES_SHOWN: usize = 12;

pub fn find(model: &Model, initial: &[Value]) -> Option<Diagnostic> {
    let mut visit = Visit {
        model,
        effort: VISIT_EFFORT,
    };
    match visit.run(initial) {
        Ok(()) => None,
        Err(End::Overlap(edges, state)) => {
            let state = model.variables.keys().zip(state).collect();
            Some(warning(model, edges, &state, "in the reachable state"))
        }
        Err(End::GaveUp) => compare(model).map(|(edges, state)| {
            warning(
                model,
                edges,
                &state,
                "in a state, which may be unreachable, with",
            )
        }),
    }
}

fn warning(model: &Model, edges: [EdgeId; 2], state: &Partial, place: &str) -> Diagnostic {
    let shown = |&(variable, value): &(VariableId, Value)| {
        let name = &model.variables[variable].name;
        format!("{name}={}", model.show_variable(variable, value))
    };
    let mut values: Vec<_> = state.iter().take(VALUES_SHOWN).map(shown).collect();
    values.extend((state.len() > VALUES_SHOWN).then(|| "...".into()));
    let [first, second] = edges.map(|edge| model.edges[edge].span);
    Diagnostic::warning(
        first,
        "guards overlap in a DTMC, so the choice is made uniformly",
    )
    .with_label(second, "this can be enabled at the same time")
    .with_note(format!("both are enabled {place} ({})", values.join(", ")))
}

fn is_enabled(model: &Model, edge: &Edge) -> Expression {
    let is_there = edge
        .source
        .map(|source| model.is_at(edge.automaton, source));
    Expression::all(is_there.into_iter().chain([edge.guard.clone()]))
}

fn compare(model: &Model) -> Option<([EdgeId; 2], Partial)> {
    let mut groups = vec![Vec::new(); model.automata.len()];
    for (id, edge) in &model.edges {
        if let Timing::Rate(_) = edge.timing {
            groups[edge.automaton.index()].push(id);
        }
    }
    groups.extend((model.synchronisations.values()).flat_map(|one| one.parties.clone()));
    groups.retain(|group| group.len() > 1);
    let effort = SEARCH_EFFORT / groups.len().max(1);
    groups.iter().find_map(|group| {
        let guard = |&edge: &EdgeId| (edge, is_enabled(model, &model.edges[edge]));
        let guards: Vec<_> = group.iter().map(guard).collect();
        let mut found = None;
        let _ = Search { model, effort }.run(&guards, 2, &mut Vec::new(), &mut |edges, state| {
            found = Some(([edges[0], edges[1]], state.clone()));
            ControlFlow::Break(())
        });
        found
    })
}

enum End {
    Overlap([EdgeId; 2], Vec<Value>),
    GaveUp,
}

/// A run will report the fault.
impl From<Fault> for End {
    fn from(_: Fault) -> Self {
        End::GaveUp
    }
}

struct Visit<'a> {
    model: &'a Model,
    effort: usize,
}

impl Visit<'_> {
    fn run(&mut self, initial: &[Value]) -> Result<(), End> {
        let mut seen = HashSet::new();
        let mut pending = VecDeque::from([initial.to_vec()]);
        while let Some(state) = pending.pop_front() {
            if seen.insert(
                state
                    .iter()
                    .map(|value| value.to_word())
                    .collect::<Vec<_>>(),
            ) {
                let edges = self.only_move(&state)?;
                pending.extend(self.successors(&state, &edges)?);
            }
        }
        Ok(())
    }

    fn spend(&mut self, effort: usize) -> Result<(), End> {
        self.effort = self.effort.checked_sub(effort).ok_or(End::GaveUp)?;
        Ok(())
    }

    /// The edges that fire together, or none.
    fn only_move(&mut self, state: &[Value]) -> Result<Vec<EdgeId>, End> {
        let model = self.model;
        let mut enabled = |edges: &[EdgeId]| {
            self.spend(edges.len())?;
            let mut found = Vec::new();
            for &id in edges {
                let edge = &model.edges[id];
                let location = model.automata[edge.automaton].location_variable;
                let is_there = location.zip(edge.source).is_none_or(|(variable, source)| {
                    state[variable.index()].as_int() == source.index() as i64
                });
                if is_there && State::new(model, state).holds(&edge.guard)? {
                    found.push(id);
                }
            }
            Ok::<_, End>(found)
        };
        let is_alone = |&edge: &EdgeId| matches!(model.edges[edge].timing, Timing::Rate(_));
        let alone = enabled(&model.edges.keys().filter(is_alone).collect::<Vec<_>>())?;
        let mut moves: Vec<_> = alone.into_iter().map(|edge| vec![edge]).collect();
        for synchronisation in model.synchronisations.values() {
            let parties = synchronisation.parties.iter().map(|party| enabled(party));
            let parties = parties.collect::<Result<Vec<_>, _>>()?;
            if parties.iter().any(Vec::is_empty) {
                continue;
            } else if let Some(party) = parties.iter().find(|party| party.len() > 1) {
                return Err(End::Overlap([party[0], party[1]], state.into()));
            }
            moves.push(parties.concat());
        }
        match &moves[..] {
            [first, second, ..] => Err(End::Overlap([first[0], second[0]], state.into())),
            _ => Ok(moves.pop().unwrap_or_default()),
        }
    }

    fn successors(&mut self, state: &[Value], edges: &[EdgeId]) -> Result<Vec<Vec<Value>>, End> {
        let model = self.model;
        let mut successors = vec![state.to_vec()];
        for edge in edges.iter().map(|&edge| &model.edges[edge]) {
            let earlier = std::mem::take(&mut successors);
            for outcome in &edge.outcomes {
                self.spend(earlier.len() * (state.len() + 1))?;
                if State::new(model, state)
                    .evaluate(&outcome.weight)?
                    .as_real()
                    > 0.0
                {
                    let changes = changes(model, edge, outcome, state)?;
                    successors.extend(earlier.iter().cloned().map(|mut next| {
                        for &(variable, value) in &changes {
                            next[variable.index()] = value;
                        }
                        next
                    }));
                }
            }
        }
        Ok(successors)
    }
}

fn changes(
    model: &Model,
    edge: &Edge,
    outcome: &Outcome,
    state: &[Value],
) -> Result<Partial, Fault> {
    let mut before = State::new(model, state);
    let target = outcome
        .target
        .map(|target| Value::Int(target.index() as i64));
    let mut changes = Vec::from_iter(model.automata[edge.automaton].location_variable.zip(target));
    for update in &outcome.updates {
        let variable = match &update.target {
            Target::Variable(variable) => *variable,
            Target::Element(array, index) => {
                before.choose(&model.arrays[*array].elements, index)?
            }
        };
        let value = before.evaluate(&update.value)?;
        model.check_domain(variable, value, update.span)?;
        changes.push((variable, value));
    }
    Ok(changes)
}
