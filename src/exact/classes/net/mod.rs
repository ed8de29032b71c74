//! The discrete part of a model: the states in which time passes, and where each event leads.
//!
//! States are found as they are needed, since timing may rule out most of those that the edges allow.

mod delay;
mod elimination;
mod instant;
mod law;

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

pub use delay::Delay;
pub use law::{Law, LawId, Segment};

use self::instant::{Moment, Pending};
use self::law::Laws;
use super::quest::Quest;
use super::{Analysis, Setback};
use crate::diagnostic::Diagnostic;
use crate::exact::Meter;
use crate::exact::chain::StateId;
use crate::exact::space::{Machine, Mover, Rule, Rules, Stop, Store};
use crate::ir::*;
use crate::stats::Interval;

/// With fewer states than this, every variable has lately taken a new value.
const LEAST_GROWN: usize = 500;

typed_id!(NodeId);

/// A set of a node's clocked timers, as bits.
pub type TimerSet = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Timer {
    /// `None` for the timer that opens the query's window.
    pub edge: Option<EdgeId>,
    pub law: LawId,
}

/// A state in which time passes.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    /// It absorbs, with the value of these bits.
    End(u64),
    Running {
        marking: StateId,
        is_open: bool,
        /// In the order of their edges.
        timers: Vec<Timer>,
    },
}

/// For each clocked timer after an event: which it was before, unless it has just begun.
pub type Kept = Vec<Option<u8>>;

/// The nodes to which an event and the immediate edges after it may lead, with their weights.
pub type Arrivals = BTreeMap<Kept, Vec<(NodeId, f64)>>;

/// What may happen in a node at an exponential time.
#[derive(Default)]
pub struct Race {
    pub rates: Vec<f64>,
    pub arrivals: Arrivals,
}

pub struct Net<'a> {
    pub analysis: &'a Analysis,
    pub quest: &'a Quest,
    meter: &'a Meter<'a>,
    machine: Machine<'a>,
    mover: Mover<'a>,
    /// The `after` edges, in order.
    delays: &'a [(&'a Rule<'a>, Delay<'a>)],
    /// Of looking at a marking.
    cost: u64,
    markings: Store,
    laws: Laws,
    nodes: PrimaryMap<NodeId, (Node, f64)>,
    numbers: HashMap<Node, NodeId>,
    races: HashMap<NodeId, Rc<Race>>,
    firings: HashMap<(NodeId, TimerSet, bool), Rc<Arrivals>>,
}

impl<'a> Net<'a> {
    pub fn new(
        analysis: &'a Analysis,
        quest: &'a Quest,
        rules: &'a Rules<'a>,
        delays: &'a [(&'a Rule<'a>, Delay<'a>)],
        meter: &'a Meter<'a>,
    ) -> Self {
        let reduced = &analysis.reduced;
        let markings = Store::new(&reduced.model, &reduced.variables);
        Self {
            analysis,
            quest,
            meter,
            machine: Machine::new(&reduced.model, meter),
            mover: Mover::new(rules),
            delays,
            cost: 2 * rules.cost() + markings.loading_cost() + 1000,
            markings,
            laws: Laws::default(),
            nodes: PrimaryMap::new(),
            numbers: HashMap::new(),
            races: HashMap::new(),
            firings: HashMap::new(),
        }
    }

    pub fn model(&self) -> &'a Model {
        &self.analysis.reduced.model
    }

    pub fn law(&self, law: LawId) -> &Law {
        &self.laws.laws[law]
    }

    pub fn value(&self, node: NodeId) -> f64 {
        self.nodes[node].1
    }

    /// Of the nodes found so far.
    pub fn values(&self) -> Interval {
        let nothing = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
        (self.nodes.values()).fold(nothing, |range, &(_, value)| range.including(value))
    }

    /// The timers of a node for which it matters when they began.
    pub fn clocked(&self, node: NodeId) -> impl Iterator<Item = Timer> {
        let timers = match &self.nodes[node].0 {
            Node::End(_) => &[][..],
            Node::Running { timers, .. } => timers,
        };
        (timers.iter().copied()).filter(|timer| self.law(timer.law).is_clocked())
    }

    /// A variable that seems to take ever new values.
    pub fn growing(&self) -> Option<Diagnostic> {
        let growing = self.markings.growing();
        let variable =
            &self.model().variables[growing.filter(|_| self.markings.len() > LEAST_GROWN)?];
        let message = format!(
            "the states seem to be infinite: `{}` keeps taking new values",
            variable.name
        );
        Some(Diagnostic::error(variable.span, message))
    }

    /// Every timer has just begun.
    pub fn start(&mut self) -> Result<Arrivals, Setback> {
        let (initial, span) = (&self.model().initial, self.analysis.span);
        let mut markings = Vec::new();
        let run = |machine: &mut Machine<'a>| machine.execute(initial).map(drop);
        let found = |machine: &Machine, probability: f64| {
            machine.add_work(self.markings.loading_cost() + self.markings.growth_cost());
            markings.push((self.markings.insert(&machine.words), probability));
            Ok(())
        };
        self.machine.words.fill(0);
        (self
            .machine
            .visit(0, |machine| machine.branch(span, run, found)))
        .map_err(|stop| stop.explain(&self.analysis.reduced, span, None))?;
        self.begin(markings)
    }

    pub fn race(&mut self, node: NodeId) -> Result<Rc<Race>, Setback> {
        if let Some(known) = self.races.get(&node) {
            return Ok(known.clone());
        }
        let Some(moment) = self.moment(node, 0) else {
            return Ok(Rc::default());
        };
        let (mut rates, mut seeds) = (BTreeMap::<_, f64>::new(), Vec::new());
        for (edge, next, rate) in self.steps(&moment)? {
            if next != moment {
                *rates.entry(Some(edge)).or_default() += rate;
                seeds.push((next, rate));
            }
        }
        for (index, pending) in moment.timers.iter().enumerate() {
            if let Law::Stage(rate, later) = *self.law(pending.timer.law) {
                let mut next = moment.clone();
                match later {
                    Some(law) => next.timers[index].timer.law = law,
                    None => next.timers[index].is_due = true,
                }
                rates.insert(pending.timer.edge, rate);
                seeds.push((next, rate));
            }
        }
        let race = Rc::new(Race {
            rates: rates.into_values().collect(),
            arrivals: self.settle(seeds, Vec::new())?,
        });
        self.races.insert(node, race.clone());
        Ok(race)
    }

    /// When these timers run out together. The query's window may be made to open with them.
    pub fn firing(
        &mut self,
        node: NodeId,
        due: TimerSet,
        opens: bool,
    ) -> Result<Rc<Arrivals>, Setback> {
        if let Some(known) = self.firings.get(&(node, due, opens)) {
            return Ok(known.clone());
        }
        let mut moment = self.moment(node, due).expect("a node with timers runs");
        // The state that is left at an instant belongs to it, so the window opens first.
        let is_opening = |pending: &Pending| pending.is_due && pending.timer.edge.is_none();
        moment.is_open |= opens || moment.timers.iter().any(is_opening);
        moment.timers.retain(|pending| !is_opening(pending));
        for pending in moment.timers.iter_mut().filter(|pending| pending.is_due) {
            if let Law::Lead(_, law) = *self.law(pending.timer.law) {
                *pending = Pending::fresh(Timer {
                    law,
                    ..pending.timer
                });
            }
        }
        let arrivals = Rc::new(self.settle(vec![(moment, 1.0)], Vec::new())?);
        self.firings.insert((node, due, opens), arrivals.clone());
        Ok(arrivals)
    }

    fn moment(&self, node: NodeId, due: TimerSet) -> Option<Moment> {
        let Node::Running {
            marking,
            is_open,
            ref timers,
        } = self.nodes[node].0
        else {
            return None;
        };
        let mut numbers = 0..;
        let pending = |&timer: &Timer| {
            let origin = (self.law(timer.law).is_clocked())
                .then(|| numbers.next())
                .flatten();
            Pending {
                timer,
                origin,
                is_due: origin.is_some_and(|number| due >> number & 1 == 1),
            }
        };
        Some(Moment {
            marking,
            is_open,
            timers: timers.iter().map(pending).collect(),
        })
    }

    fn number(&mut self, node: Node, value: f64) -> NodeId {
        let nodes = &mut self.nodes;
        *(self.numbers.entry(node)).or_insert_with_key(|node| nodes.push((node.clone(), value)))
    }

    fn explain(&self, marking: StateId, stop: Stop) -> Setback {
        let mut words = vec![0; self.model().variables.len()];
        self.markings.load(marking as usize, &mut words);
        (stop.explain(&self.analysis.reduced, self.analysis.span, Some(&words))).into()
    }
}
