//! Checks that a front end has kept the IR's invariants, on which every engine relies.
//!
//! Beyond what the types' comments say: every id is in range, every expression is well typed, no
//! array or table is empty, and an array holds either only locals or none. A failure is a bug in
//! the front end, not in the model.

mod code;
mod query;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use super::*;
use crate::diagnostic::{Diagnostic, Span};

pub fn verify(model: &Model) -> Result<(), Diagnostic> {
    Verifier::new(model).model().map_err(|(span, invariant)| {
        Diagnostic::error(
            span,
            format!("internal error: the compiled model breaks the rule that {invariant}"),
        )
        .with_note("this is a bug in smcc, not in the model")
    })
}

/// Fails with the place, and the invariant that does not hold there.
type Verified<Output = ()> = Result<Output, (Span, &'static str)>;

fn require(holds: bool, span: Span, invariant: &'static str) -> Verified {
    if holds {
        Ok(())
    } else {
        Err((span, invariant))
    }
}

fn get<Id: EntityRef, Item>(map: &PrimaryMap<Id, Item>, id: Id, span: Span) -> Verified<&Item> {
    map.get(id).ok_or((span, "every id is in range"))
}

struct Verifier<'model> {
    model: &'model Model,
    purities: Purities,
    functions: SecondaryMap<FunctionId, code::Progress>,
    /// The locals that belong to some code already.
    claimed: HashSet<VariableId>,
    body: code::Body,
}

impl<'model> Verifier<'model> {
    fn new(model: &'model Model) -> Self {
        Self {
            model,
            purities: Purities::default(),
            functions: SecondaryMap::new(),
            claimed: HashSet::new(),
            body: code::Body::default(),
        }
    }

    fn model(&mut self) -> Verified {
        let model = self.model;
        model
            .variables
            .iter()
            .try_for_each(|(id, variable)| self.variable(id, variable))?;
        model
            .arrays
            .values()
            .try_for_each(|array| self.array(array))?;
        model.tables.values().try_for_each(table)?;
        model
            .functions
            .keys()
            .try_for_each(|function| self.function(function, Span::NONE).map(drop))?;
        self.outermost(&model.initial, true)?;
        model
            .automata
            .iter()
            .try_for_each(|(id, automaton)| self.automaton(id, automaton))?;
        model.edges.values().try_for_each(|edge| self.edge(edge))?;
        model
            .synchronisations
            .values()
            .try_for_each(|one| self.synchronisation(one))?;
        self.discrete_time()?;
        let mut driven = HashSet::new();
        for flow in &model.flows {
            self.flow(flow)?;
            require(
                driven.insert((flow.variable, flow.automaton, flow.location)),
                flow.span,
                "a location gives a variable one flow",
            )?;
        }
        model.queries.iter().try_for_each(|query| self.query(query))
    }

    fn domain(&self, domain: Domain, span: Span) -> Verified {
        if let Domain::Enumeration(id) = domain {
            get(&self.model.enumerations, id, span)?;
        }
        require(
            self.model
                .int_bounds(domain)
                .is_none_or(|(low, high)| low <= high),
            span,
            "a domain holds a value",
        )
    }

    fn variable(&self, id: VariableId, variable: &Variable) -> Verified {
        let Variable { domain, span, .. } = *variable;
        self.domain(domain, span)?;
        let owner = variable
            .owner
            .map(|owner| get(&self.model.automata, owner, span))
            .transpose()?;
        match variable.role {
            Role::Clock => require(domain == Domain::Real, span, "a clock is a real"),
            Role::Place => require(
                matches!(domain, Domain::Int { low: 0, .. }),
                span,
                "a place counts from zero",
            ),
            Role::Location => require(
                owner.is_some_and(|owner| owner.location_variable == Some(id)),
                span,
                "a location variable is its owner's",
            ),
            Role::State | Role::Local => Ok(()),
        }
    }

    fn array(&self, array: &Array) -> Verified {
        let kind = |variable: &Variable| {
            (
                variable.domain.value_type(),
                variable.role == Role::Local,
                variable.role == Role::Location,
            )
        };
        let kinds = array
            .elements
            .iter()
            .map(|element| get(&self.model.variables, *element, Span::NONE).map(kind));
        require(
            kinds.collect::<Verified<HashSet<_>>>()?.len() == 1,
            Span::NONE,
            "an array holds variables of one kind",
        )
    }

    fn automaton(&mut self, id: AutomatonId, automaton: &'model Automaton) -> Verified {
        let Automaton {
            locations, span, ..
        } = automaton;
        require(
            automaton.location_variable.is_some() != locations.is_empty(),
            *span,
            "locations come with a location variable",
        )?;
        if let Some(variable) = automaton.location_variable {
            let Variable {
                role,
                owner,
                domain,
                ..
            } = *get(&self.model.variables, variable, *span)?;
            let bounds = Some((0, locations.len() as i64 - 1));
            let is_its_own = role == Role::Location
                && owner == Some(id)
                && self.model.int_bounds(domain) == bounds;
            require(
                is_its_own,
                *span,
                "a location variable ranges over its owner's locations",
            )?;
        }
        for location in locations.values() {
            location
                .invariant
                .iter()
                .try_for_each(|invariant| self.pure(invariant, Type::Bool))?;
            location
                .lazy_rate
                .iter()
                .try_for_each(|rate| self.pure(rate, Type::Real))?;
        }
        Ok(())
    }

    fn location(
        &self,
        automaton: AutomatonId,
        location: Option<LocationId>,
        span: Span,
    ) -> Verified {
        let locations = &get(&self.model.automata, automaton, span)?.locations;
        location.map_or(Ok(()), |location| get(locations, location, span).map(drop))
    }

    fn edge(&mut self, edge: &'model Edge) -> Verified {
        let span = edge.span;
        self.location(edge.automaton, edge.source, span)?;
        self.arcs(&edge.inputs, span)?;
        self.pure(&edge.guard, Type::Bool)?;
        self.pure(&edge.weight, Type::Real)?;
        match &edge.timing {
            Timing::Immediate => {}
            Timing::Rate(rate) | Timing::Joint(rate) => self.pure(rate, Type::Real)?,
            Timing::On(channel) => self.channel(channel, span)?,
            Timing::Lazy => require(edge.source.is_some(), span, "a lazy edge has a source")?,
            Timing::After(delay) => {
                self.typed(delay, Type::Real)?;
                require(
                    self.purities.of(self.model, delay).assigns.is_none(),
                    span,
                    "a delay does not assign",
                )?;
            }
        }
        require(!edge.outcomes.is_empty(), span, "an edge has an outcome")?;
        edge.outcomes
            .iter()
            .try_for_each(|outcome| self.outcome(edge, outcome))
    }

    fn outcome(&mut self, edge: &Edge, outcome: &'model Outcome) -> Verified {
        let span = outcome.span;
        require(
            outcome.target.is_some() == edge.source.is_some(),
            span,
            "a target comes with a source",
        )?;
        self.location(edge.automaton, outcome.target, span)?;
        self.arcs(&outcome.outputs, span)?;
        self.pure(&outcome.weight, Type::Real)?;
        if let Some(channel) = &outcome.emit {
            require(
                !matches!(edge.timing, Timing::On(_) | Timing::Joint(_)),
                span,
                "a receiver or a joint edge does not emit",
            )?;
            self.channel(channel, span)?;
        }
        outcome
            .updates
            .iter()
            .try_for_each(|update| self.update(update))?;
        self.outermost(&outcome.effect, false)
    }

    fn update(
        &mut self,
        Update {
            target,
            value,
            span,
        }: &'model Update,
    ) -> Verified {
        let variable = match target {
            Target::Variable(variable) => *variable,
            Target::Element(array, index) => {
                self.pure(index, Type::Int)?;
                get(&self.model.arrays, *array, *span)?.elements[0]
            }
        };
        let Variable { role, domain, .. } = *get(&self.model.variables, variable, *span)?;
        require(
            !matches!(role, Role::Local | Role::Location),
            *span,
            "an update assigns to the state",
        )?;
        self.pure(value, domain.value_type())
    }

    fn synchronisation(&self, Synchronisation { parties, span, .. }: &Synchronisation) -> Verified {
        let mut automata = HashSet::new();
        for party in parties {
            let edges = party
                .iter()
                .map(|&edge| get(&self.model.edges, edge, *span))
                .collect::<Verified<Vec<_>>>()?;
            let belongs = |edge: &&Edge| {
                matches!(edge.timing, Timing::Joint(_)) && edge.automaton == edges[0].automaton
            };
            let is_sound = !edges.is_empty()
                && edges.iter().all(belongs)
                && automata.insert(edges[0].automaton);
            require(
                is_sound,
                *span,
                "each party holds joint edges of an automaton of its own",
            )?;
        }
        require(!parties.is_empty(), *span, "a synchronisation has a party")
    }

    fn discrete_time(&self) -> Verified {
        let model = self.model;
        let races = |edge: &Edge| {
            matches!(
                edge.timing,
                Timing::Rate(_) | Timing::Joint(_) | Timing::On(_)
            )
        };
        let mut locations = model
            .automata
            .values()
            .flat_map(|automaton| automaton.locations.values());
        let is_sound = model.edges.values().all(races)
            && model.flows.is_empty()
            && model
                .variables
                .values()
                .all(|variable| variable.role != Role::Clock)
            && locations.all(|location| location.invariant.is_none());
        require(
            is_sound || !model.is_discrete_time,
            Span::NONE,
            "discrete time has only rates",
        )
    }

    fn arcs(&self, arcs: &[PlaceArc], span: Span) -> Verified {
        let mut places = HashSet::new();
        arcs.iter().try_for_each(|arc| {
            let is_place = get(&self.model.variables, arc.place, span)?.role == Role::Place;
            require(
                is_place && arc.tokens > 0 && places.insert(arc.place),
                span,
                "arcs move tokens of distinct places",
            )
        })
    }

    fn channel(&mut self, choice: &'model ChannelChoice, span: Span) -> Verified {
        let end = choice.first.index() + choice.count as usize;
        let is_inside = choice
            .offset
            .as_constant()
            .is_none_or(|offset| (0..choice.count.into()).contains(&offset.as_int()));
        require(
            choice.count > 0 && end <= self.model.channels.len() && is_inside,
            span,
            "a choice lies within the channels",
        )?;
        self.pure(&choice.offset, Type::Int)
    }

    fn flow(&mut self, flow: &'model Flow) -> Verified {
        self.location(flow.automaton, flow.location, flow.span)?;
        let variable = get(&self.model.variables, flow.variable, flow.span)?;
        require(
            variable.domain == Domain::Real && variable.role != Role::Local,
            flow.span,
            "a flow drives a real of the state",
        )?;
        flow.noise
            .iter()
            .chain([&flow.drift])
            .try_for_each(|part| self.pure(part, Type::Real))
    }

    fn pure(&mut self, expression: &'model Expression, value_type: Type) -> Verified {
        self.typed(expression, value_type)?;
        let effect = self.purities.of(self.model, expression).effect();
        effect.map_or(Ok(()), |span| {
            Err((
                span,
                "guards, rates, weights, flows and queries have no effects",
            ))
        })
    }
}

fn table(table: &Table) -> Verified {
    let types: HashSet<_> = table
        .values
        .iter()
        .map(|value| value.value_type())
        .collect();
    let has_nan = table.values.iter().any(|value| value.as_real().is_nan());
    require(
        types.len() == 1 && !has_nan,
        Span::NONE,
        "a table holds numbers or bools of one type",
    )
}
