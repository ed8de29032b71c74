//! Finds the states of the chain, breadth first, and the transitions between them.

use super::witness::Witness;
use super::{Analysis, census, enclosure};
use crate::diagnostic::Diagnostic;
use crate::exact::chain::{Chain, Matrix, StateId};
use crate::exact::space::{Machine, Mover, Rules, Step, Stop, Store};
use crate::exact::{Meter, Obstacle};
use crate::ir::*;
use crate::stats::Interval;

/// What the states and transitions may take, for each state that is allowed.
const BYTES_A_STATE: usize = 200;
/// So that a small limit on states refuses no small chain for its transitions.
const LEAST_BYTES: usize = 1 << 26;
/// The states, or their bytes, from which the whole is estimated, and again at every fourfold.
const FIRST_CENSUS: usize = 500_000;
const FIRST_CENSUS_BYTES: usize = 1 << 27;
/// The work for a counter in each step, and again in each state.
const COUNTER_COST: u64 = 15;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    /// The same, while a variable without a narrow range keeps growing.
    pub growing_states: usize,
}

impl Limits {
    pub(super) fn bytes(self) -> usize {
        (self.states * BYTES_A_STATE).max(LEAST_BYTES)
    }
}

pub struct Space {
    pub chain: Chain,
    pub store: Store,
    pub start: Vec<(StateId, f64)>,
    pub counters: Vec<Counter>,
}

pub struct Counter {
    pub variable: VariableId,
    /// The mean of its initial value.
    pub initial: Interval,
    /// What each state's steps add and what they take away, each step by its weight.
    pub changes: [Vec<f64>; 2],
}

impl Space {
    fn bytes(&self) -> usize {
        let changes = self.counters.len() * self.chain.states() * size_of::<[f64; 2]>();
        let entries = self.chain.matrix.entries() * size_of::<(StateId, [u8; 8])>();
        self.store.bytes() + changes + entries
    }

    /// Charges for a state that a step has led to, when there were `known` before. One state's
    /// steps may be enough to fill the memory.
    #[inline]
    fn admit(&self, machine: &Machine, known: usize, limits: Limits) -> Result<(), Stop> {
        machine.add_work(self.store.lookup_cost() + COUNTER_COST * self.counters.len() as u64);
        if self.store.len() == known {
            return Ok(());
        }
        machine.add_work(self.store.growth_cost());
        self.require_room(limits)
    }

    fn require_room(&self, limits: Limits) -> Result<(), Stop> {
        match self.bytes() > limits.bytes()
            || self.chain.matrix.entries() > Matrix::MOST_ENTRIES / 2
        {
            true => Err(Stop::Full(self.bytes())),
            false => Ok(()),
        }
    }
}

pub(super) struct Explorer<'a> {
    pub analysis: &'a Analysis,
    pub machine: Machine<'a>,
    pub mover: Mover<'a>,
    pub space: Space,
    pub limits: Limits,
    /// Of looking at a state.
    pub cost: u64,
    row: Vec<(StateId, f64)>,
    next_census: (usize, usize),
}

pub fn explore<'a>(
    analysis: &'a Analysis,
    rules: &'a Rules<'a>,
    limits: Limits,
    meter: &'a Meter<'a>,
) -> Result<Space, Obstacle> {
    let mut explorer = Explorer::new(analysis, rules, limits, meter);
    let witness = |space: &Space, state, stop| {
        Witness {
            analysis,
            rules,
            space,
        }
        .explain(state, stop)
    };
    explorer
        .begin()
        .map_err(|stop| witness(&explorer.space, None, stop))?;
    let (mut state, mut depth, mut layer_end) = (0, 0.0, explorer.space.store.len());
    while state < explorer.space.store.len() {
        if state == layer_end {
            (depth, layer_end) = (depth + 1.0, explorer.space.store.len());
        }
        (explorer.add_row(state, depth))
            .map_err(|stop| witness(&explorer.space, Some(state), stop))?;
        explorer.check_size()?;
        state += 1;
    }
    explorer.space.store.close();
    match find_trap(&explorer.space.chain) {
        Some(state) => Err(Witness {
            analysis,
            rules,
            space: &explorer.space,
        }
        .explain_trap(state)),
        None => Ok(explorer.space),
    }
}

impl<'a> Explorer<'a> {
    fn new(
        analysis: &'a Analysis,
        rules: &'a Rules<'a>,
        limits: Limits,
        meter: &'a Meter<'a>,
    ) -> Self {
        let reduced = &analysis.reduced;
        let store = Store::new(&reduced.model, &reduced.variables);
        let chain = Chain {
            matrix: Matrix::default(),
            is_vanishing: Vec::new(),
        };
        Self {
            analysis,
            machine: Machine::new(&reduced.model, meter),
            mover: Mover::new(rules),
            cost: rules.cost()
                + store.loading_cost()
                + COUNTER_COST * reduced.counters.len() as u64,
            space: Space {
                chain,
                store,
                start: Vec::new(),
                counters: Vec::new(),
            },
            limits,
            row: Vec::new(),
            next_census: (FIRST_CENSUS, FIRST_CENSUS_BYTES),
        }
    }

    fn begin(&mut self) -> Result<(), Stop> {
        let (reduced, space) = (&self.analysis.reduced, &mut self.space);
        let mut initials = vec![Vec::new(); reduced.counters.len()];
        let run = |machine: &mut Machine<'a>| machine.execute(&reduced.model.initial).map(drop);
        let found = |machine: &Machine, probability: f64| {
            let (probability, known) = (probability.max(f64::MIN_POSITIVE), space.store.len());
            self.row
                .push((space.store.insert(&machine.words), probability));
            for (values, &counter) in initials.iter_mut().zip(&reduced.counters) {
                let value = machine.load(counter).as_real();
                values.push((probability, Interval::new(value, value)));
            }
            machine.add_work(space.store.loading_cost() + COUNTER_COST * initials.len() as u64);
            space.admit(machine, known, self.limits)
        };
        let span = self.analysis.span;
        (self.machine).visit(0, |machine| machine.branch(span, run, found))?;
        let mut merged = Matrix::default();
        merged.push_row(&mut self.row);
        space.start = merged
            .row(0)
            .map(|(state, weight)| (state as StateId, weight))
            .collect();
        let counter = |(&variable, values): (_, Vec<_>)| Counter {
            variable,
            initial: enclosure::mean(&values),
            changes: Default::default(),
        };
        space.counters = reduced.counters.iter().zip(initials).map(counter).collect();
        Ok(())
    }

    /// Whether the query needs the moves of the state that is loaded.
    pub fn is_open(analysis: &'a Analysis, machine: &mut Machine<'a>, depth: f64) -> bool {
        // If the condition fails here, that is reported when the query is checked.
        let mut frontiers = analysis.interest.frontiers.iter();
        frontiers.any(|(limit, is_open)| depth < *limit && machine.holds(is_open).unwrap_or(false))
    }

    fn add_row(&mut self, state: usize, depth: f64) -> Result<(), Stop> {
        let Self {
            analysis,
            machine,
            mover,
            space,
            row,
            limits,
            ..
        } = self;
        space.store.load(state, &mut machine.words);
        let changes = space
            .counters
            .iter_mut()
            .flat_map(|counter| &mut counter.changes);
        changes.for_each(|changes| changes.push(0.0));
        let mut found = |Step {
                             machine, weight, ..
                         }: Step| {
            let known = space.store.len();
            row.push((
                space
                    .store
                    .insert_successor(state, machine.written(), &machine.words),
                weight,
            ));
            for counter in &mut space.counters {
                let change = machine.load(counter.variable).as_real();
                counter.changes[usize::from(change < 0.0)][state] += weight * change.abs();
            }
            space.admit(machine, known, *limits)
        };
        let is_vanishing = machine.visit(self.cost, |machine| {
            Ok(Self::is_open(analysis, machine, depth) && mover.expand(machine, &mut found)?)
        })?;
        let total: f64 = row.iter().map(|entry| entry.1).sum();
        if total.is_infinite() {
            return Err(Fault::new(FaultKind::BadRate, analysis.span)
                .with_value(Value::Real(total))
                .into());
        } else if analysis.reduced.model.is_discrete_time {
            self.make_distribution(state, total);
        }
        self.space.chain.matrix.push_row(&mut self.row);
        self.space.chain.is_vanishing.push(is_vanishing);
        self.space.require_room(self.limits)
    }

    fn make_distribution(&mut self, state: usize, total: f64) {
        if self.row.is_empty() {
            return self.row.push((state as StateId, 1.0));
        }
        (self.row.iter_mut()).for_each(|entry| entry.1 = (entry.1 / total).max(f64::MIN_POSITIVE));
        let changes = self
            .space
            .counters
            .iter_mut()
            .flat_map(|counter| &mut counter.changes);
        changes.for_each(|changes| changes[state] /= total);
    }

    #[inline]
    fn check_size(&mut self) -> Result<(), Obstacle> {
        let (
            store,
            Limits {
                states,
                growing_states,
            },
        ) = (&self.space.store, self.limits);
        if store.len() > growing_states.min(states)
            && (self.space.chain.states().is_multiple_of(1024) || store.len() > states)
            && let Some(variable) = store.growing()
        {
            let variable = &self.analysis.reduced.model.variables[variable];
            let message = format!(
                "the chain seems to be infinite: `{}` keeps taking new values",
                variable.name
            );
            return Err(Diagnostic::error(variable.span, message).into());
        }
        let message = if store.len() > states {
            format!("the chain has more than {states} states")
        } else if (store.len() >= self.next_census.0 || store.bytes() >= self.next_census.1)
            && let Some(most) = self.take_census()
        {
            format!("the chain has more than {most} states, by a random sample of them")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(self.analysis.span, message).into())
    }

    /// Gives the most states that fit, if there are surely more.
    #[cold]
    fn take_census(&mut self) -> Option<usize> {
        let store = &self.space.store;
        self.next_census = (4 * store.len(), 4 * store.bytes());
        let most = (self.limits.states).min(self.limits.bytes() / store.bytes_a_state());
        (self.next_census.0 < most && census::has_more_than(self, most)).then_some(most)
    }
}

/// A state on a cycle of vanishing states that cannot be left.
fn find_trap(chain: &Chain) -> Option<usize> {
    if !chain.is_vanishing.contains(&true) {
        return None;
    }
    let lasts: Vec<bool> = chain
        .is_vanishing
        .iter()
        .map(|&is_vanishing| !is_vanishing)
        .collect();
    let mut state = chain
        .reaching(&chain.is_vanishing, &lasts)
        .iter()
        .position(|&escapes| !escapes)?;
    let mut is_seen = vec![false; chain.states()];
    while !std::mem::replace(&mut is_seen[state], true) {
        state = chain.matrix.targets(state)[0] as usize;
    }
    Some(state)
}
