//! What the machine sees of a path: which variables (the paper's Algorithm 1), and when
//! (its Algorithm 2).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;

use crate::ir::*;
use crate::plan::Plan;
use crate::sample::{Stop, Walk};

const MOST_VARIABLES: usize = 32;
/// How many events a reading may wait for a random one.
const MOST_PATIENCE: u64 = 8;

#[derive(Clone, Debug)]
pub struct Features {
    /// Those of the formula, then those that act on them, and so on. Each with whether its values
    /// are mere names.
    variables: Vec<(VariableId, bool)>,
    /// Of the plan's edges.
    random_edges: BTreeSet<EdgeId>,
}

impl Features {
    pub fn new(model: &Model, formula: &Formula, plan: &Plan) -> Self {
        let is_name = |id: VariableId| {
            let variable = &model.variables[id];
            variable.role == Role::Location || matches!(variable.domain, Domain::Enumeration(_))
        };
        let variables = nearest_variables(model, formula, &plan.simulated);
        let edges = plan.model.edges.iter();
        Self {
            variables: variables.into_iter().map(|id| (id, is_name(id))).collect(),
            random_edges: (edges.filter(|(_, edge)| is_random(edge)).map(|(id, _)| id)).collect(),
        }
    }

    /// The length of one reading: the time, and the variables.
    pub(super) fn width(&self) -> usize {
        1 + self.variables.len()
    }

    /// For a column of any number of readings, one after the other.
    pub(super) fn is_name(&self, column: usize) -> bool {
        let variable = (column % self.width()).checked_sub(1);
        variable.is_some_and(|index| self.variables[index].1)
    }
}

/// Breadth first from the formula, against the direction of influence.
fn nearest_variables(
    model: &Model,
    formula: &Formula,
    simulated: &BTreeSet<VariableId>,
) -> Vec<VariableId> {
    let influences = influences(model);
    let leaves = formula.leaves().into_iter();
    let mut level: BTreeSet<_> = leaves
        .flat_map(|leaf| Access::of(model, leaf).reads)
        .collect();
    let mut found = Vec::new();
    while !level.is_empty() && found.len() < MOST_VARIABLES {
        found.extend(&level);
        let acting = (influences.iter()).filter(|access| !access.writes.is_disjoint(&level));
        let reads = acting.flat_map(|access| &access.reads).copied();
        let known: BTreeSet<_> = found.iter().copied().collect();
        level = reads.filter(|read| !known.contains(read)).collect();
    }
    found.retain(|variable| simulated.contains(variable));
    found.truncate(MOST_VARIABLES);
    found
}

/// What each flow and each step writes, and what it depends on.
fn influences(model: &Model) -> Vec<Access> {
    let of_edges = |edges: &mut dyn Iterator<Item = &Edge>| {
        let mut access = Access::default();
        edges.for_each(|edge| access.add_edge(model, edge));
        access
    };
    let of_flow = |flow: &Flow| {
        let mut access = Access::of(model, &flow.drift);
        (flow.noise.iter()).for_each(|noise| access.add_expression(model, noise));
        let location = model.automata[flow.automaton].location_variable;
        access.reads.extend(flow.location.and(location));
        access.writes.insert(flow.variable);
        access
    };
    let mut channels = BTreeMap::<ChannelId, Vec<&Edge>>::new();
    for edge in model.edges.values() {
        let heard = match &edge.timing {
            Timing::On(channel) => Some(channel),
            _ => None,
        };
        let emitted = edge.outcomes.iter().flat_map(|outcome| &outcome.emit);
        (emitted.chain(heard).flat_map(ChannelChoice::candidates))
            .for_each(|channel| channels.entry(channel).or_default().push(edge));
    }
    let joint = model.synchronisations.values().map(|joint| {
        of_edges(
            &mut joint
                .parties
                .iter()
                .flatten()
                .map(|&edge| &model.edges[edge]),
        )
    });
    (model.flows.iter().map(of_flow))
        .chain((model.edges.values()).map(|edge| of_edges(&mut std::iter::once(edge))))
        .chain((channels.into_values()).map(|edges| of_edges(&mut edges.into_iter())))
        .chain(joint)
        .collect()
}

/// Whether chance decides its delay or its branch.
fn is_random(edge: &Edge) -> bool {
    let is_drawn = match &edge.timing {
        Timing::Rate(_) | Timing::Joint(_) | Timing::Lazy => true,
        Timing::After(delay) => {
            delay.contains(&|part| matches!(part.kind, ExpressionKind::Draw(..)))
        }
        Timing::Immediate | Timing::On(_) => false,
    };
    is_drawn || edge.outcomes.len() > 1
}

/// Reads a path at the first random event after each of some times.
#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub features: Features,
    /// Rising.
    pub times: Vec<f64>,
    /// Of a typical path.
    pub steps: f64,
    pub duration: f64,
}

impl Probe {
    /// Adds a reading to the row for each time, unless the path is over by then.
    pub fn read(
        &self,
        walk: &mut Walk,
        row: &mut Vec<f64>,
        cancel: &AtomicBool,
        mut after_each: impl FnMut(&Walk),
    ) -> Result<(), Stop> {
        for &time in &self.times {
            self.reach(walk, time, cancel)?;
            if walk.is_over() {
                break;
            }
            let values = (self.features.variables.iter()).map(|&(id, _)| walk.value(id).as_real());
            row.extend(std::iter::once(walk.time()).chain(values).map(tame));
            after_each(walk);
        }
        Ok(())
    }

    /// The compiled loop counts events and does not watch the clock for us, so each stride covers
    /// half of the events that seem to remain.
    fn reach(&self, walk: &mut Walk, time: f64, cancel: &AtomicBool) -> Result<(), Stop> {
        let shortest = (self.steps / 64.0) as u64;
        while walk.time() < time && !walk.is_over() {
            let remaining = (time - walk.time()) / self.duration * self.steps;
            walk.take(((remaining / 2.0) as u64).max(shortest).max(1), cancel)?;
        }
        let random_edges = &self.features.random_edges;
        for _ in 0..shortest.min(MOST_PATIENCE) {
            let is_random = |edge| random_edges.contains(&edge);
            if random_edges.is_empty() || walk.last_edge().is_some_and(is_random) {
                break;
            }
            walk.take(1, cancel)?;
        }
        Ok(())
    }
}

/// Keeps sums of squares finite.
fn tame(value: f64) -> f64 {
    value.clamp(-1e100, 1e100)
}
