//! The edges of a reduced model, sorted by how they come to fire, with quick tests for their guards.

use std::collections::{BTreeMap, BTreeSet};

use super::Machine;
use crate::exact::reduce::Reduced;
use crate::ir::*;

pub struct Rule<'a> {
    pub id: EdgeId,
    pub edge: &'a Edge,
    /// Each holds if the variable's word, less the first number, is at most the second.
    ranges: Vec<(VariableId, u64, u64)>,
    /// The rest of the guard.
    conditions: Vec<&'a Expression>,
    /// What the enabling of a net's `after` transition reads.
    pub(super) watched: BTreeSet<VariableId>,
}

/// A location with an invariant or with lazy edges.
pub struct Site<'a> {
    pub automaton: AutomatonId,
    pub id: LocationId,
    pub location: &'a Location,
    pub variable: VariableId,
    pub lazy: Vec<Rule<'a>>,
}

#[derive(Default)]
pub struct Rules<'a> {
    /// From the highest priority down.
    pub immediate: Vec<Rule<'a>>,
    pub timed: Vec<Rule<'a>>,
    pub sites: Vec<Site<'a>>,
    /// The parties of each, like the listeners of each channel, in the order in which they run.
    pub synchronisations: Vec<Vec<Vec<Rule<'a>>>>,
    pub listeners: BTreeMap<ChannelId, BTreeMap<AutomatonId, Vec<Rule<'a>>>>,
}

impl<'a> Rules<'a> {
    pub fn new(reduced: &'a Reduced) -> Self {
        let (model, mut rules) = (&reduced.model, Self::default());
        let mut lazy = BTreeMap::<_, Vec<Rule>>::new();
        for &id in &reduced.edges {
            let (edge, rule) = (&model.edges[id], || Rule::new(model, id));
            match &edge.timing {
                Timing::Immediate => rules.immediate.push(rule()),
                Timing::Rate(_) | Timing::After(_) => rules.timed.push(rule()),
                Timing::Lazy => lazy
                    .entry((edge.automaton, edge.source))
                    .or_default()
                    .push(rule()),
                Timing::On(heard) => heard.candidates().for_each(|channel| {
                    let listeners = rules.listeners.entry(channel).or_default();
                    listeners.entry(edge.automaton).or_default().push(rule());
                }),
                Timing::Joint(_) => {}
            }
        }
        rules
            .immediate
            .sort_by_key(|rule| std::cmp::Reverse(rule.edge.priority));
        for Synchronisation { parties, .. } in model.synchronisations.values() {
            if reduced.edges.contains(&parties[0][0]) {
                let party =
                    |edges: &Vec<EdgeId>| edges.iter().map(|&id| Rule::new(model, id)).collect();
                let mut parties: Vec<Vec<Rule>> = parties.iter().map(party).collect();
                parties.sort_by_key(|party| party[0].edge.automaton);
                rules.synchronisations.push(parties);
            }
        }
        for (automaton, variable) in reduced.located_automata() {
            for (id, location) in &model.automata[automaton].locations {
                let lazy = lazy.remove(&(automaton, Some(id))).unwrap_or_default();
                if location.invariant.is_some() || !lazy.is_empty() {
                    rules.sites.push(Site {
                        automaton,
                        id,
                        location,
                        variable,
                        lazy,
                    });
                }
            }
        }
        rules
    }

    /// What testing them all costs, in the meter's units, apart from the conditions.
    pub fn cost(&self) -> u64 {
        let joint: usize = self.synchronisations.iter().flatten().map(Vec::len).sum();
        3 * (self.immediate.len() + self.timed.len() + self.sites.len() + joint) as u64
    }
}

impl Site<'_> {
    pub fn is_current(&self, machine: &Machine) -> bool {
        machine.words[self.variable.index()] == self.id.index() as u64
    }
}

impl<'a> Rule<'a> {
    fn new(model: &'a Model, id: EdgeId) -> Self {
        let edge = &model.edges[id];
        let location = model.automata[edge.automaton]
            .location_variable
            .zip(edge.source);
        let mut ranges: Vec<(VariableId, i64, i64)> = (location.into_iter())
            .map(|(variable, source)| (variable, source.index() as i64, source.index() as i64))
            .chain(
                edge.inputs
                    .iter()
                    .map(|arc| (arc.place, arc.tokens, i64::MAX)),
            )
            .collect();
        let mut conditions = Vec::new();
        let conjuncts = match &edge.guard.kind {
            ExpressionKind::All(conjuncts) => &conjuncts[..],
            ExpressionKind::Constant(Value::Bool(true)) => &[],
            _ => std::slice::from_ref(&edge.guard),
        };
        for conjunct in conjuncts {
            match as_range(conjunct) {
                Some(range) => ranges.push(range),
                None => conditions.push(conjunct),
            }
        }
        let unsigned =
            |(variable, low, high): (_, i64, i64)| (variable, low as u64, high.abs_diff(low));
        Self {
            id,
            edge,
            ranges: ranges.into_iter().map(unsigned).collect(),
            conditions,
            watched: match edge.timing {
                Timing::After(_) if model.automata[edge.automaton].is_net => {
                    Access::of(model, &model.enabling(edge)).reads
                }
                _ => BTreeSet::new(),
            },
        }
    }

    #[inline]
    pub fn is_enabled(&self, machine: &mut Machine<'a>) -> Result<bool, Fault> {
        for &(variable, low, width) in &self.ranges {
            if machine.words[variable.index()].wrapping_sub(low) > width {
                return Ok(false);
            }
        }
        for condition in &self.conditions {
            if !machine.holds(condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// A range that is not empty, for a condition on one int or bool.
fn as_range(condition: &Expression) -> Option<(VariableId, i64, i64)> {
    let variable = |operand: &Expression| match operand.kind {
        ExpressionKind::Variable(variable) if operand.value_type != Type::Real => Some(variable),
        _ => None,
    };
    let (left, comparison, bound) = match &condition.kind {
        ExpressionKind::Variable(flag) => return Some((*flag, 1, 1)),
        ExpressionKind::Unary(Unary::Not, flag) => return Some((variable(flag)?, 0, 0)),
        ExpressionKind::Compare(comparison, left, right) => {
            (variable(left)?, comparison, right.as_constant()?.as_int())
        }
        _ => return None,
    };
    Some(match comparison {
        Comparison::Less => (left, i64::MIN, bound.checked_sub(1)?),
        Comparison::LessEqual => (left, i64::MIN, bound),
        Comparison::Equal => (left, bound, bound),
        Comparison::GreaterEqual => (left, bound, i64::MAX),
        Comparison::Greater => (left, bound.checked_add(1)?, i64::MAX),
        Comparison::NotEqual => return None,
    })
}
