//! Reduces synchronisations and updates to what the engines already do.
//!
//! A synchronisation becomes a broadcast. A hidden sender fires at the product of the parties'
//! total rates, and each party receives with its rates as weights. Only a few combinations of edges
//! are multiplied out, which saves the parties their draws.

use std::borrow::Cow;

use super::*;
use crate::diagnostic::Span;

const MOST_COMBINATIONS: usize = 4;

/// A model without synchronisations, and for each of its edges the one that it stands for.
pub(super) struct Broadcasting<'a> {
    pub model: Cow<'a, Model>,
    pub origins: Vec<Option<EdgeId>>,
}

pub(super) fn broadcasting(source: &Model) -> Broadcasting<'_> {
    let mut broadcasting = Broadcasting {
        model: Cow::Borrowed(source),
        origins: source.edges.keys().map(Some).collect(),
    };
    for part in source.synchronisations.values().flat_map(multiplied_out) {
        broadcasting.add(source, &part);
    }
    broadcasting
}

/// One synchronisation for each combination of edges, if there are few.
fn multiplied_out(whole: &Synchronisation) -> Vec<Synchronisation> {
    let sizes = whole.parties.iter().map(Vec::len);
    let combinations = sizes.fold(1, usize::saturating_mul);
    if !(1..=MOST_COMBINATIONS).contains(&combinations) {
        return vec![whole.clone()];
    }
    let part = |mut number: usize| {
        let one_edge = |party: &Vec<EdgeId>| {
            let edge = party[number % party.len()];
            number /= party.len();
            vec![edge]
        };
        Synchronisation {
            name: whole.name.clone(),
            parties: whole.parties.iter().map(one_edge).collect(),
            span: whole.span,
        }
    };
    (0..combinations).map(part).collect()
}

impl Broadcasting<'_> {
    fn add(&mut self, source: &Model, synchronisation: &Synchronisation) {
        let (name, span) = (synchronisation.name.clone(), synchronisation.span);
        let model = self.model.to_mut();
        let channel = ChannelChoice::fixed(model.channels.push(Channel {
            name: name.clone(),
            span,
        }));
        for party in &synchronisation.parties {
            for &id in party {
                (model.edges).push(receiver(&source.edges[id], &channel, party.len() == 1));
                self.origins.push(Some(id));
            }
        }
        let automaton = Automaton {
            name: name.clone(),
            is_net: false,
            location_variable: None,
            locations: PrimaryMap::new(),
            span,
        };
        let outcome = Outcome {
            emit: Some(channel),
            ..Outcome::idle(span)
        };
        let (guard, rate) = guard_and_rate(source, synchronisation);
        model.edges.push(Edge {
            name,
            automaton: model.automata.push(automaton),
            source: None,
            inputs: Vec::new(),
            guard,
            timing: Timing::Rate(rate.at(span)),
            weight: Expression::real(1.0),
            priority: 0,
            outcomes: vec![outcome],
            span,
        });
        self.origins.push(None);
    }
}

/// Constant rates of lone edges multiply to a constant, and their guards join in one.
fn guard_and_rate(model: &Model, synchronisation: &Synchronisation) -> (Expression, Expression) {
    let (mut guards, mut product) = (Vec::new(), Some(1.0));
    for party in &synchronisation.parties {
        let edge = party
            .first()
            .filter(|_| party.len() == 1)
            .map(|&id| &model.edges[id]);
        let rate = edge.and_then(|edge| match &edge.timing {
            Timing::Joint(rate) => rate.as_constant().map(Value::as_real),
            _ => None,
        });
        product = product
            .zip(rate.filter(|&rate| rate > 0.0))
            .map(|(product, rate)| product * rate);
        guards.extend(edge.into_iter().flat_map(|edge| {
            let at_source = edge
                .source
                .map(|source| model.is_at(edge.automaton, source));
            at_source.into_iter().chain([model.enabling(edge)])
        }));
    }
    match product.filter(|_| !guards.is_empty()) {
        Some(product) => (Expression::all(guards), Expression::real(product)),
        None => {
            let rate = model.joint_rate(synchronisation, &|rate| checked(model, rate));
            (Expression::bool(true), rate)
        }
    }
}

/// A party's only edge must be enabled if the sender fires.
fn receiver(edge: &Edge, channel: &ChannelChoice, is_alone: bool) -> Edge {
    let (guard, weight) = match &edge.timing {
        Timing::Joint(rate) if !is_alone => (edge.guard.clone(), rate.clone()),
        _ => (Expression::bool(true), Expression::real(1.0)),
    };
    Edge {
        guard,
        weight,
        priority: 0,
        timing: Timing::On(channel.clone()),
        ..edge.clone()
    }
}

/// A negative rate could hide in a sum or a product.
fn checked(model: &Model, rate: &Expression) -> Expression {
    if model.range(rate).low >= 0.0 {
        return rate.clone();
    }
    let is_negative = Expression::compare(Comparison::Less, rate.clone(), Expression::real(0.0));
    Expression::conditional(
        is_negative,
        failure(FaultKind::BadRate, rate.span),
        rate.clone(),
    )
}

fn failure(kind: FaultKind, span: Span) -> Expression {
    Expression::new(ExpressionKind::Fail(kind), Type::Real, span)
}

pub(super) fn require_distribution(edge: &mut Edge) {
    let total = Expression::sum(
        edge.outcomes
            .iter()
            .map(|outcome| outcome.weight.clone())
            .collect(),
    );
    let excess = Expression::unary(
        Unary::Abs,
        Expression::binary(Binary::Subtract, total, Expression::real(1.0)),
    );
    let is_off = Expression::compare(
        Comparison::Greater,
        excess,
        Expression::real(PROBABILITY_SLACK),
    );
    let first = &mut edge.outcomes[0].weight;
    *first = Expression::conditional(
        is_off,
        failure(FaultKind::NotADistribution, edge.span),
        first.clone(),
    );
}

impl Plan {
    /// Turns the outcome's updates into the first statements of its effect. Gives the statements
    /// that compute their values, which must run before any automaton has moved.
    pub(super) fn stage_updates(
        &mut self,
        outcome: &mut Outcome,
        staging: &mut Staging,
    ) -> Vec<Statement> {
        let (mut captures, mut commits, mut used) = (Vec::new(), Vec::new(), [0; 3]);
        for Update {
            target,
            value,
            span,
        } in std::mem::take(&mut outcome.updates)
        {
            let mut stage = |value: Expression| {
                if value.as_constant().is_some() {
                    return value;
                }
                let (cells, count) = (
                    &mut staging[value.value_type as usize],
                    &mut used[value.value_type as usize],
                );
                if cells.len() == *count {
                    cells.push(self.add_variable("update", Domain::of(value.value_type)));
                }
                *count += 1;
                captures.push(Statement::assign(
                    cells[*count - 1],
                    self.tolerant(&value),
                    span,
                ));
                self.model.read(cells[*count - 1], value.span)
            };
            let target = match target {
                Target::Element(array, index) => Target::Element(array, stage(index)),
                variable => variable,
            };
            commits.push(Statement {
                kind: StatementKind::Assign(target, stage(value)),
                span,
            });
        }
        outcome.effect.splice(0..0, commits);
        captures
    }
}

/// One automaton's hidden variables for updates, by type.
pub(super) type Staging = [Vec<VariableId>; 3];
