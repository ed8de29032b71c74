//! One instance of an automaton: its locations and edges.

use std::collections::HashMap;
use std::rc::Rc;

use super::destination::Effect;
use super::json::{Content, Json};
use super::term::{member, wrapped};
use super::{declaration, each};
use crate::diagnostic::Diagnostic;
use crate::import::chain::{
    Chain, Command, Definition, Frame, Lowered, Meaning, Name, mistake, unsupported,
};
use crate::ir::{
    Automaton, AutomatonId, Domain, EntityRef, Expression, Location, LocationId, Outcome,
    PROBABILITY_SLACK, PrimaryMap, Role, Type, Value, Variable,
};

pub struct Instance<'a> {
    pub id: AutomatonId,
    pub json: &'a Json,
    /// An automaton's only location is no part of the state.
    locations: HashMap<String, Option<LocationId>>,
}

/// What composition and rewards need to know of the command with the same index.
pub struct Edge {
    pub automaton: AutomatonId,
    pub action: Option<Name>,
    /// One for each outcome.
    pub effects: Vec<Effect>,
}

impl<'a> Instance<'a> {
    pub fn new(chain: &mut Chain, json: &'a Json, name: Name) -> Lowered<Self> {
        json.with_keys(&[
            "name",
            "variables",
            "functions",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
        ])?;
        let id = chain.model.automata.push(Automaton {
            name: name.text.clone(),
            is_net: false,
            location_variable: None,
            locations: PrimaryMap::new(),
            span: name.span,
        });
        declaration::declare(chain, json, Some(id));
        let names = json
            .list("locations")?
            .iter()
            .map(|one| one.get("name")?.name());
        let names = names.collect::<Lowered<Vec<_>>>()?;
        (names.iter().chain([&name]))
            .try_for_each(|one| chain.count_named(&one.text, name.span))?;
        chain.require_distinct("the location ", &names);
        let has_several = names.len() > 1;
        let add = |Name { text, span }| {
            let location = Location {
                name: String::clone(&text),
                invariant: None,
                lazy_rate: None,
                span,
            };
            (
                text,
                has_several.then(|| chain.model.automata[id].locations.push(location)),
            )
        };
        let locations = names.into_iter().map(add).collect();
        let instance = Self {
            id,
            json,
            locations,
        };
        instance.add_location_variable(chain, name)?;
        each(chain, json, "locations", |chain, json| {
            instance.define_transients(chain, json)
        });
        Ok(instance)
    }

    fn add_location_variable(&self, chain: &mut Chain, Name { text, span }: Name) -> Lowered<()> {
        let initial = match self.json.list("initial-locations")? {
            [] => return mistake(span, "this automaton has no initial location"),
            [only] => self.location(only)?,
            [_, second, ..] => return unsupported(second.place(), "several initial states"),
        };
        if let Some(initial) = initial {
            let automaton = &mut chain.model.automata[self.id];
            automaton.location_variable = Some(chain.model.variables.next_key());
            let high = automaton.locations.len() as i64 - 1;
            let variable = Variable {
                name: text,
                domain: Domain::Int { low: 0, high },
                role: Role::Location,
                owner: Some(self.id),
                span,
            };
            chain.add_variable(variable, Some((Value::Int(initial.index() as i64), span)))?;
        }
        Ok(())
    }

    fn location(&self, name: &Json) -> Lowered<Option<LocationId>> {
        let text = name.text()?;
        self.locations.get(text).copied().ok_or_else(|| {
            Diagnostic::error(name.span, format!("unknown location `{text}`"))
                .with_suggestion(text, self.locations.keys().map(String::as_str))
                .into()
        })
    }

    fn define_transients(&self, chain: &mut Chain, json: &Json) -> Lowered<()> {
        json.with_keys(&["name", "transient-values"])?;
        let location = self.location(json.get("name")?)?;
        let is_there = location.map_or(Expression::bool(true), |at| chain.model.is_at(self.id, at));
        let mut names = Vec::new();
        for value in json.list("transient-values")? {
            let target = value.with_keys(&["ref", "value"])?.get("ref")?;
            if let Content::Object(_) = target.content {
                return unsupported(target.place(), "transient values for single elements");
            }
            let name = target.name()?;
            let symbol = chain.resolve(Some(self.id), &name.text, name.span)?;
            match chain.meaning(symbol) {
                Meaning::Transient { definitions, .. } => {
                    Rc::make_mut(definitions).push(Definition {
                        automaton: self.id,
                        is_there: is_there.clone(),
                        value: member(value, "value")?.into(),
                    })
                }
                Meaning::Broken(problem) => return Err(problem.clone()),
                _ => return target.expected("a transient variable"),
            }
            names.push(name);
        }
        chain.require_distinct("the value of ", &names);
        Ok(())
    }

    pub fn add_commands(&self, chain: &mut Chain) -> Vec<Edge> {
        let mut number = 0;
        each(chain, self.json, "edges", |chain, json| {
            number += 1;
            self.add_command(chain, json, number)
        })
    }

    fn add_command(&self, chain: &mut Chain, json: &Json, number: usize) -> Lowered<Edge> {
        json.with_keys(&["location", "action", "rate", "guard", "destinations"])?;
        let (span, frame) = (json.place(), Frame::within(Some(self.id)));
        let source = self.location(json.get("location")?)?;
        let action = json.optional("action").map(Json::name).transpose()?;
        let guard = match wrapped(json, "guard")? {
            Some(guard) => chain.typed(&guard, Type::Bool, frame)?,
            None => Expression::bool(true),
        };
        let rate = match (wrapped(json, "rate")?, chain.model.is_discrete_time) {
            (Some(rate), false) => chain.typed(&rate, Type::Real, frame)?,
            (None, true) => Expression::real(1.0),
            (Some(rate), true) => return mistake(rate.span, "an edge of a DTMC has no rate"),
            (None, false) => return mistake(span, "an edge of a CTMC needs a rate"),
        };
        let destinations = json
            .list("destinations")?
            .iter()
            .map(|one| self.destination(chain, one));
        let (outcomes, effects): (Vec<_>, _) = destinations.collect::<Lowered<_>>()?;
        if outcomes.is_empty() {
            return mistake(span, "an edge needs a destination");
        }
        // Only in discrete time does a run check this.
        let total = Expression::sum(outcomes.iter().map(|one| one.weight.clone()).collect());
        if let Some(total) = total
            .as_constant()
            .filter(|_| !chain.model.is_discrete_time)
            && (total.as_real() - 1.0).abs() > PROBABILITY_SLACK
        {
            return mistake(
                span,
                format!("the probabilities of this edge add up to {total}, not 1"),
            );
        }
        let name = (action.as_ref()).map_or(format!("edge_{number}"), |action| action.text.clone());
        let name = format!("{}.{name}", chain.model.automata[self.id].name);
        chain.add_command(Command::new(
            name,
            (self.id, source),
            guard,
            rate,
            outcomes,
            span,
        ))?;
        Ok(Edge {
            automaton: self.id,
            action,
            effects,
        })
    }

    fn destination(&self, chain: &mut Chain, json: &Json) -> Lowered<(Outcome, Effect)> {
        json.with_keys(&["location", "probability", "assignments"])?;
        let mut outcome = Outcome::idle(json.place());
        outcome.target = self.location(json.get("location")?)?;
        if let Some(probability) = wrapped(json, "probability")? {
            outcome.weight = chain.typed(&probability, Type::Real, Frame::within(Some(self.id)))?;
        }
        let effect = Effect::of(
            chain,
            self.id,
            json.list("assignments")?,
            &mut outcome.updates,
        )?;
        Ok((outcome, effect))
    }
}
