//! A model as a generalized stochastic Petri net in PNML.
//!
//! Each location, and each int, bool or enum, becomes a place. Arcs can keep a place within a
//! range and add a constant to it, so [`unfold`] cuts the states into regions in which a step does
//! just that, at one rate. Each becomes a transition. [`bounds`] keeps the regions few.

mod bounds;
mod net;
mod operator;
mod parallel;
mod region;
mod start;
mod step;
mod symbolic;
#[cfg(test)]
mod tests;
mod unfold;
mod warning;
mod xml;

use std::collections::BTreeSet;

use self::net::*;
use self::region::*;
use self::start::Start;
use self::step::{Step, Steps};
use self::unfold::{Case, Change, MODEL_FUEL, Obstacle, Unfolder};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::sha::Captions;

/// The most transitions of all steps together.
const MOST_TRANSITIONS: usize = 200_000;
/// Up to this many, transitions that can never fire stay, since they show how the model is made.
const SMALL_NET: usize = 200;

/// The document, and a warning for each way in which the net does not behave as the model does.
pub fn pnml(model: &Model, title: &str) -> Result<(String, Vec<Diagnostic>), Diagnostic> {
    let starts = start::starts(model).map_err(|obstacle| warning::no_start(model, obstacle))?;
    let steps = Steps::new(model);
    let mut builder = Builder {
        model,
        bounds: bounds::bounds(&steps, &starts),
        captions: Captions::new(model, &[]),
        places: SecondaryMap::new(),
        net: Net::default(),
        warnings: Vec::from_iter(model.is_discrete_time.then(warning::discrete_time)),
    };
    builder.add_places(&starts);
    builder.add_continuous_parts();
    let is_whole = builder.add_steps(&steps)?;
    if is_whole {
        builder.prune();
        builder.join_parallel();
    } else {
        // A net with outlines cannot be run, so its faults tell nothing.
        builder.net.transitions.retain(|one| one.fault.is_none());
    }
    let Builder { net, warnings, .. } = builder;
    Ok((xml::document(&net, title), warning::abridged(warnings)))
}

struct Builder<'a> {
    model: &'a Model,
    bounds: Bounds,
    captions: Captions<'a>,
    /// A variable's place, or those of its locations.
    places: SecondaryMap<VariableId, Vec<PlaceId>>,
    net: Net,
    warnings: Vec<Diagnostic>,
}

impl Builder<'_> {
    fn is_location(&self, variable: VariableId) -> bool {
        self.model.variables[variable].role == Role::Location
    }

    fn add_place(&mut self, name: String, range: Range) -> PlaceId {
        let offset = range.low.min(0);
        let capacity = (range.high < i64::MAX).then(|| range.high.saturating_sub(offset).max(1));
        self.net.places.push(Place {
            name,
            tokens: 0,
            capacity,
            offset,
        })
    }

    fn add_flag(&mut self, name: String) -> PlaceId {
        self.add_place(name, Range { low: 0, high: 1 })
    }

    fn add_places(&mut self, starts: &[Start]) {
        let model = self.model;
        for (id, variable) in &model.variables {
            match (self.bounds[id], variable.role, variable.owner) {
                (_, Role::Local, _) | (Knowledge::Constant(_), ..) => {}
                (Knowledge::Nothing, ..) => {
                    self.warnings.push(warning::no_place(variable));
                    self.net
                        .unsaid
                        .push(format!("the variable {}", variable.name));
                }
                (_, Role::Location, Some(owner)) => {
                    let locations = model.automata[owner].locations.values();
                    let place = |location: &Location| {
                        self.add_flag(format!("{}.{}", variable.name, location.name))
                    };
                    self.places[id] = locations.map(place).collect();
                }
                (Knowledge::Within(range), ..) => {
                    self.places[id] = vec![self.add_place(variable.name.clone(), range)];
                }
            }
        }
        self.add_starts(starts);
    }

    /// Of several initial states, immediate transitions pick one before anything else happens.
    fn add_starts(&mut self, starts: &[Start]) {
        if let [only] = starts {
            for (place, tokens) in self.marking(only) {
                self.net.places[place].tokens = tokens;
            }
            return;
        }
        let unborn = self.add_flag("start".into());
        self.net.places[unborn].tokens = 1;
        for start in starts {
            let kind = Kind::Immediate {
                rank: Rank::Start,
                weight: start.chance,
            };
            self.net.transitions.push(Transition {
                inputs: Arcs::from([(unborn, 1)]),
                outputs: self.marking(start),
                ..Transition::new("begin", kind)
            });
        }
    }

    fn marking(&self, start: &Start) -> Arcs {
        let marked = self.places.iter().filter_map(|(variable, places)| {
            let (&first, value) = (places.first()?, start.count(variable));
            Some(match self.is_location(variable) {
                true => (places[value as usize], 1),
                false => (first, value.saturating_sub(self.net.places[first].offset)),
            })
        });
        marked.filter(|(_, tokens)| *tokens > 0).collect()
    }

    /// Flows and invariants, as text.
    fn add_continuous_parts(&mut self) {
        for (id, automaton) in &self.model.automata {
            let flows = self.captions.properties(id, None).into_iter();
            self.net
                .unsaid
                .extend(flows.map(|flow| format!("{}: {flow}", automaton.name)));
            for (location_id, location) in &automaton.locations {
                self.warnings
                    .extend(step::invariant(location).map(warning::invariant));
                let mut properties = self.captions.properties(id, Some(location_id));
                properties.retain(|text| !text.starts_with("rate") || location.invariant.is_some());
                let placed = |text| format!("{}.{}: {text}", automaton.name, location.name);
                self.net.unsaid.extend(properties.into_iter().map(placed));
            }
        }
    }

    /// Whether every step could be unfolded.
    fn add_steps(&mut self, steps: &Steps) -> Result<bool, Diagnostic> {
        let (model, mut fuel) = (self.model, MODEL_FUEL);
        let (mut is_whole, mut audience) = (true, BTreeSet::new());
        for step in &steps.all {
            let mut unfolder = Unfolder {
                model,
                bounds: &self.bounds,
                fuel: &mut fuel,
            };
            match unfolder.cases(steps, step.cause, true) {
                Ok(cases) => {
                    for case in unfold::tidy(model, &self.bounds, cases) {
                        self.net.transitions.push(self.transition(step.name, &case));
                    }
                }
                Err(obstacle) => {
                    is_whole = false;
                    self.add_outline(step, obstacle);
                    audience.extend(
                        step.edges
                            .iter()
                            .flat_map(|&edge| steps.audience(&model.edges[edge])),
                    );
                }
            }
            if self.net.transitions.len() > MOST_TRANSITIONS || fuel == 0 {
                return Err(warning::too_large(step, MOST_TRANSITIONS));
            }
        }
        audience.into_iter().for_each(|edge| self.outline(edge));
        Ok(is_whole)
    }

    fn transition(&self, name: &str, case: &Case) -> Transition {
        let immediate = |rank, weight| Kind::Immediate { rank, weight };
        let kind = match case.pace.map(|pace| (pace.priority, pace.amount)) {
            None => immediate(Rank::Fault, 1.0),
            Some((None, rate)) => Kind::Timed { rate },
            Some((Some(priority), weight)) => {
                let has_weight = weight > 0.0;
                immediate(
                    Rank::Edge {
                        priority,
                        has_weight,
                    },
                    if has_weight { weight } else { 1.0 },
                )
            }
        };
        let mut transition = Transition::new(name, kind);
        transition.fault = case.effect.as_ref().err().copied();
        let changed = case.effect.iter().flat_map(|changes| changes.keys());
        for &variable in BTreeSet::from_iter(case.region.keys().chain(changed)) {
            let range = range_in(&case.region, &self.bounds, variable);
            let gain = match case.effect.as_ref().map(|changes| changes.get(&variable)) {
                Ok(Some(Change::Shift(gain))) => *gain,
                _ => 0,
            };
            match self.is_location(variable) {
                true => self.add_location_arcs(&mut transition, variable, range, gain),
                false => self.add_count_arcs(&mut transition, variable, range, gain),
            }
        }
        transition
    }

    fn add_location_arcs(
        &self,
        transition: &mut Transition,
        variable: VariableId,
        range: Range,
        gain: i64,
    ) {
        let places = &self.places[variable];
        if range.width() == 0 {
            transition.inputs.insert(places[range.low as usize], 1);
            transition
                .outputs
                .insert(places[(range.low + gain) as usize], 1);
        } else {
            let outside = places[..range.low as usize]
                .iter()
                .chain(&places[range.high as usize + 1..]);
            transition
                .inhibitors
                .extend(outside.map(|&place| (place, 1)));
        }
    }

    fn add_count_arcs(
        &self,
        transition: &mut Transition,
        variable: VariableId,
        range: Range,
        gain: i64,
    ) {
        let place = self.places[variable][0];
        let whole = range_in(&Region::new(), &self.bounds, variable);
        let tokens = |value: i64| value.saturating_sub(self.net.places[place].offset);
        let needed = if range.low > whole.low {
            tokens(range.low)
        } else {
            0
        };
        let limit = if range.high < whole.high {
            tokens(range.high + 1)
        } else {
            0
        };
        transition.join(place, needed, gain, limit);
    }

    fn add_outline(&mut self, step: &Step, obstacle: Obstacle) {
        self.warnings
            .push(warning::outline(self.model, &self.bounds, step, obstacle));
        step.edges.iter().for_each(|&edge| self.outline(edge));
    }

    /// A transition for each branch, with the arcs that the edge itself has.
    fn outline(&mut self, id: EdgeId) {
        let (edge, text) = (&self.model.edges[id], self.captions.edge(id));
        let variable = self.model.automata[edge.automaton].location_variable;
        let arcs = |location: Option<LocationId>, arcs: &[PlaceArc]| {
            let location = (variable.zip(location)).and_then(|(variable, location)| {
                Some((*self.places[variable].get(location.index())?, 1))
            });
            let arcs = (arcs.iter())
                .filter_map(|arc| Some((*self.places[arc.place].first()?, arc.tokens)));
            arcs.chain(location).collect()
        };
        self.net
            .transitions
            .extend(edge.outcomes.iter().map(|outcome| Transition {
                inputs: arcs(edge.source, &edge.inputs),
                outputs: arcs(outcome.target, &outcome.outputs),
                ..Transition::new(&edge.name, Kind::Unsaid(text.clone()))
            }));
    }

    /// Most regions with a fault are never reached, and in a large net most others are not either.
    fn prune(&mut self) {
        let (suspect, is_small) = (self.net.suspect(), self.net.transitions.len() <= SMALL_NET);
        if is_small && suspect.is_none() {
            return;
        }
        match (self.net.search(), suspect) {
            (Search::Complete(_), _) if is_small => {
                self.net.transitions.retain(|one| one.fault.is_none())
            }
            (Search::Complete(fires), _) => self.net.keep(fires),
            (Search::Fails(fault), _) => self.keep_faults(warning::fault(self.model, fault, true)),
            (Search::GaveUp, Some(fault)) => {
                self.keep_faults(warning::fault(self.model, fault, false))
            }
            (Search::GaveUp, None) => {}
        }
    }

    fn join_parallel(&mut self) {
        let before = self.net.transitions.len();
        let left_apart = parallel::join(&mut self.net);
        self.warnings
            .extend(left_apart.as_deref().map(warning::parallel));
        if self.net.transitions.len() > before.max(SMALL_NET)
            && let Search::Complete(fires) = self.net.search()
        {
            self.net.keep(fires);
        }
    }

    /// Where the model would fail, the net marks a place that stops it.
    fn keep_faults(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
        let failed = self.add_flag(warning::FAULT_PLACE.into());
        for transition in &mut self.net.transitions {
            transition.inhibitors.insert(failed, 1);
            transition
                .outputs
                .extend(transition.fault.map(|_| (failed, 1)));
        }
    }
}
