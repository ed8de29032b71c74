//! Which units must be refreshed after an event.

use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::plan::{Site, Task};

/// A broadcast with more possible moves goes through the work list. Where all hear all, looking
/// at each for every sender would take quadratic time.
const NAMED_MOVES: usize = 256;

/// The readers of some variables, and some other units.
#[derive(Clone, Debug, Default)]
pub struct Trigger {
    pub variables: BTreeSet<VariableId>,
    pub units: BTreeSet<UnitId>,
}

pub(super) struct Triggers {
    pub readers: SecondaryMap<VariableId, Vec<UnitId>>,
    at_site: HashMap<Site, Vec<UnitId>>,
    pub unit_of: SecondaryMap<EdgeId, Option<UnitId>>,
    /// Refreshed after every edge.
    after_edges: Trigger,
    /// Refreshed whenever a flow may have changed without an edge.
    pub after_switches: Trigger,
    /// For each channel, each automaton's edges that may hear it.
    pub listeners: SecondaryMap<ChannelId, BTreeMap<AutomatonId, Vec<EdgeId>>>,
    /// Which outcome each automaton has chosen for the broadcast under way.
    pub choices: SecondaryMap<AutomatonId, Slot>,
    of_channels: RefCell<HashMap<ChannelId, usize>>,
}

impl Triggers {
    pub fn new(plan: &Plan, code: &Builder) -> Self {
        let mut triggers = Self {
            readers: SecondaryMap::new(),
            at_site: HashMap::new(),
            unit_of: SecondaryMap::new(),
            after_edges: Trigger::default(),
            after_switches: Trigger::default(),
            listeners: SecondaryMap::new(),
            choices: SecondaryMap::new(),
            of_channels: RefCell::default(),
        };
        for (id, unit) in &plan.units {
            let needs = &unit.dependencies;
            needs
                .reads
                .iter()
                .for_each(|&read| triggers.readers[read].push(id));
            unit.site
                .into_iter()
                .for_each(|site| triggers.at_site.entry(site).or_default().push(id));
            unit.task
                .edges()
                .iter()
                .for_each(|&edge| triggers.unit_of[edge] = Some(id));
            triggers
                .after_edges
                .units
                .extend((needs.is_volatile || needs.reads_steps).then_some(id));
            triggers
                .after_switches
                .units
                .extend((needs.is_volatile || needs.follows_switch).then_some(id));
        }
        for (id, edge) in &plan.model.edges {
            let Timing::On(heard) = &edge.timing else {
                continue;
            };
            heard.candidates().for_each(|channel| {
                triggers.listeners[channel]
                    .entry(edge.automaton)
                    .or_default()
                    .push(id)
            });
            if triggers.choices[edge.automaton] == Slot::default() {
                triggers.choices[edge.automaton] = code.slot(0);
            }
        }
        triggers
    }
}

impl<'a> Generator<'a> {
    /// The `after` edges of the site, whose deadlines any edge from there drops.
    pub(super) fn deadlines_at(&self, site: Site) -> impl Iterator<Item = UnitId> {
        self.triggers
            .at_site
            .get(&site)
            .into_iter()
            .flatten()
            .copied()
            .filter(|&unit| self.has_deadline(unit))
    }

    /// The `after` transitions that the edge may disable by taking its tokens.
    pub(super) fn exposed_deadlines(&self, edge: &Edge) -> BTreeSet<UnitId> {
        let readers = edge
            .inputs
            .iter()
            .flat_map(|arc| &self.triggers.readers[arc.place])
            .copied();
        let is_in_net = |&unit: &UnitId| {
            self.model.automata[self.model.edges[self.plan.units[unit].task.edges()[0]].automaton]
                .is_net
        };
        readers
            .filter(|&unit| self.has_deadline(unit))
            .filter(is_in_net)
            .collect()
    }

    fn has_deadline(&self, unit: UnitId) -> bool {
        matches!(self.plan.units[unit].task, Task::Edge(edge) if matches!(self.model.edges[edge].timing, Timing::After(_)))
    }

    /// What one automaton's move disturbs.
    fn trigger(&self, id: EdgeId, outcome: &Outcome) -> Trigger {
        let edge = &self.model.edges[id];
        let mut access = Access::default();
        access.add_statements(self.model, &outcome.effect);
        let mut trigger = Trigger {
            variables: access.writes,
            units: self.exposed_deadlines(edge),
        };
        let tokens = |arcs: &[PlaceArc], place| {
            arcs.iter()
                .filter(|arc| arc.place == place)
                .map(|arc| arc.tokens)
                .sum::<i64>()
        };
        let places = edge
            .inputs
            .iter()
            .chain(&outcome.outputs)
            .map(|arc| arc.place);
        trigger.variables.extend(
            places.filter(|&place| tokens(&edge.inputs, place) != tokens(&outcome.outputs, place)),
        );
        trigger
            .units
            .extend(self.triggers.unit_of[id].filter(|_| !matches!(edge.timing, Timing::Rate(_))));
        if let (Some(source), Some(target)) = (edge.source, outcome.target) {
            trigger
                .units
                .extend(self.deadlines_at((edge.automaton, source)));
            for location in [source, target].into_iter().filter(|_| source != target) {
                trigger
                    .variables
                    .extend(self.model.automata[edge.automaton].location_variable);
                trigger.units.extend(
                    self.triggers
                        .at_site
                        .get(&(edge.automaton, location))
                        .into_iter()
                        .flatten(),
                );
            }
        }
        trigger
    }

    /// Adds the trigger's units, unless that makes too many. `settled` is where an automaton is
    /// known to be: its units elsewhere are off already, or are named by the trigger.
    fn name_units(
        &self,
        named: &mut BTreeSet<UnitId>,
        trigger: &Trigger,
        settled: Option<Site>,
    ) -> Option<()> {
        let is_elsewhere =
            |site: Site| settled.is_some_and(|settled| settled.0 == site.0 && settled != site);
        let readers = trigger
            .variables
            .iter()
            .flat_map(|&variable| &self.triggers.readers[variable]);
        for &unit in readers
            .filter(|&&unit| !self.plan.units[unit].site.is_some_and(is_elsewhere))
            .chain(&trigger.units)
        {
            named.insert(unit);
            (named.len() <= self.thresholds.named_units).then_some(())?;
        }
        Some(())
    }

    /// Adds what a step with these moves disturbs, unless that makes too many.
    fn name_disturbed(
        &self,
        named: &mut BTreeSet<UnitId>,
        moves: impl Iterator<Item = (EdgeId, &'a Outcome)>,
    ) -> Option<()> {
        for (count, (edge, outcome)) in moves.enumerate() {
            (count < NAMED_MOVES).then_some(())?;
            let settled = (outcome.target).map(|target| (self.model.edges[edge].automaton, target));
            self.name_units(named, &self.trigger(edge, outcome), settled)?;
        }
        self.name_units(named, &self.triggers.after_edges, None)
    }

    fn receptions(&self, channel: ChannelId) -> impl Iterator<Item = (EdgeId, &'a Outcome)> {
        let model = self.model;
        let edges = self.triggers.listeners[channel].values().flatten();
        edges.flat_map(move |&edge| {
            model.edges[edge]
                .outcomes
                .iter()
                .map(move |outcome| (edge, outcome))
        })
    }

    /// `offset` is that of the channel which the outcome has emitted.
    pub(super) fn refresh_after(
        &self,
        edge: EdgeId,
        outcome: &'a Outcome,
        offset: Option<Term<'a>>,
    ) {
        let channels = || outcome.emit.iter().flat_map(ChannelChoice::candidates);
        let mut named = BTreeSet::new();
        let moves = std::iter::once((edge, outcome))
            .chain(channels().flat_map(|channel| self.receptions(channel)));
        if self.name_disturbed(&mut named, moves).is_some() {
            return self.refresh_named(named);
        }
        self.mark(self.trigger(edge, outcome));
        self.run(Shared::MarkAfterEdges, || {
            self.mark(self.triggers.after_edges.clone())
        });
        if let Some(offset) = offset {
            let table = self.code.word_table(
                channels()
                    .map(|channel| self.channel_trigger(channel) as u64)
                    .collect::<Vec<_>>(),
            );
            self.code.help(
                Helper::MarkStale,
                Kind::Int,
                &[self.code.look(table, offset, Kind::Int)],
            );
        }
        self.refresh_stale();
    }

    fn channel_trigger(&self, channel: ChannelId) -> usize {
        *self
            .triggers
            .of_channels
            .borrow_mut()
            .entry(channel)
            .or_insert_with(|| {
                let mut all = Trigger::default();
                for one in self
                    .receptions(channel)
                    .map(|(edge, outcome)| self.trigger(edge, outcome))
                {
                    all.variables.extend(one.variables);
                    all.units.extend(one.units);
                }
                push(&mut self.sites.borrow_mut().triggers, all)
            })
    }

    /// Refreshes what a flow's change reaches, and one more unit.
    pub(super) fn refresh_switched(&self, unit: Option<UnitId>) {
        let mut named = BTreeSet::from_iter(unit);
        if self
            .name_units(&mut named, &self.triggers.after_switches, None)
            .is_some()
        {
            return self.refresh_named(named);
        }
        self.mark(Trigger {
            units: BTreeSet::from_iter(unit),
            ..Trigger::default()
        });
        self.run(Shared::MarkAfterSwitches, || {
            self.mark(self.triggers.after_switches.clone())
        });
        self.refresh_stale();
    }

    /// Refreshes what counts steps.
    pub(super) fn refresh_after_idling(&self) {
        let mut named = BTreeSet::new();
        if self
            .name_disturbed(&mut named, std::iter::empty())
            .is_some()
        {
            return self.refresh_named(named);
        }
        self.mark(self.triggers.after_edges.clone());
        self.refresh_stale();
    }

    pub(super) fn refresh_everything(&self) {
        if self.plan.units.len() <= 2 * self.thresholds.named_units {
            return self.refresh_named(self.plan.units.keys());
        }
        self.mark(Trigger {
            units: self.plan.units.keys().collect(),
            ..Trigger::default()
        });
        self.refresh_stale();
    }

    fn forget_watches(&self) {
        self.plan
            .is_numeric()
            .then(|| self.code.help(Helper::ForgetWatches, Kind::Int, &[]));
    }

    fn refresh_named(&self, units: impl IntoIterator<Item = UnitId>) {
        self.forget_watches();
        units
            .into_iter()
            .for_each(|unit| _ = self.code.call(self.refreshing(unit), &[]));
    }

    fn mark(&self, trigger: Trigger) {
        if !trigger.variables.is_empty() || !trigger.units.is_empty() {
            let site = push(&mut self.sites.borrow_mut().triggers, trigger);
            self.code
                .help(Helper::MarkStale, Kind::Int, &[self.number(site)]);
        }
    }

    fn refresh_stale(&self) {
        let code = self.code;
        self.run(Shared::RefreshStale, || {
            let routines = self
                .plan
                .units
                .keys()
                .map(|unit| self.refreshing(unit))
                .collect();
            self.forget_watches();
            code.repeat(|| {
                let unit = code.help(Helper::NextStale, Kind::Int, &[]);
                code.break_if(unit.lt(0));
                self.dispatch(unit, routines, Kind::Int);
            });
        });
    }
}
