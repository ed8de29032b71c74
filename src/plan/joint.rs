//! Reduces synchronisations and updates to what the engines already do.
//!
//! A synchronisation becomes a broadcast. A hidden sender fires at the product of the parties'
//! total rates, and each party receives with its rates as weights. Only in a small model are the
//! combinations of edges multiplied out, which saves the parties their draws.

use std::borrow::Cow;

use super::*;
use crate::diagnostic::Span;

/// With more edges in the race, refreshing their rates would cost more than the parties' draws.
const MOST_RACING: usize = 24;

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
    let racing = source
        .edges
        .values()
        .filter(|edge| matches!(edge.timing, Timing::Rate(_)));
    let senders = source
        .synchronisations
        .values()
        .map(|whole| combinations(source, whole).unwrap_or(1));
    let is_small = senders.fold(racing.count(), usize::saturating_add) <= MOST_RACING;
    for whole in source.synchronisations.values() {
        match combinations(source, whole).filter(|_| is_small) {
            Some(count) => multiplied_out(whole, count)
                .iter()
                .for_each(|part| broadcasting.add(source, part)),
            None => broadcasting.add(source, whole),
        }
    }
    broadcasting
}

/// How many there are, if there are any and all of their edges are plain.
fn combinations(model: &Model, whole: &Synchronisation) -> Option<usize> {
    let mut edges = whole.parties.iter().flatten();
    let count = whole
        .parties
        .iter()
        .map(Vec::len)
        .fold(1, usize::saturating_mul);
    (count > 0 && edges.all(|&id| plain_rate(model, id).is_some())).then_some(count)
}

/// The rate, if it is a positive constant and the guard cannot fail. Such a guard may be skipped
/// while another party is not ready.
fn plain_rate(model: &Model, id: EdgeId) -> Option<f64> {
    use ExpressionKind as Kind;
    let may_fail = |part: &Expression| match part.kind {
        Kind::Constant(_) | Kind::Variable(_) | Kind::Compare(..) | Kind::All(_) | Kind::Any(_) => {
            false
        }
        Kind::Unary(Unary::Not | Unary::ToReal, _) => false,
        Kind::Binary(Binary::Add | Binary::Subtract, ..) => !model
            .range(part)
            .lies_within(Interval::between(-1e15, 1e15)),
        _ => true,
    };
    let Edge {
        guard,
        timing: Timing::Joint(rate),
        ..
    } = &model.edges[id]
    else {
        return None;
    };
    let rate = rate.as_constant()?.as_real();
    (rate > 0.0 && !guard.contains(&may_fail)).then_some(rate)
}

/// One synchronisation for each combination of edges.
fn multiplied_out(whole: &Synchronisation, combinations: usize) -> Vec<Synchronisation> {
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

/// The rates of one plain combination multiply to a constant, and its guards join in one.
fn guard_and_rate(model: &Model, synchronisation: &Synchronisation) -> (Expression, Expression) {
    if synchronisation.parties.is_empty() || combinations(model, synchronisation) != Some(1) {
        let rate = model.joint_rate(synchronisation, &|rate| checked(model, rate));
        return (Expression::bool(true), rate);
    }
    let members = synchronisation.parties.concat();
    let guards = members.iter().map(|&id| &model.edges[id]).flat_map(|edge| {
        let at_source = edge
            .source
            .map(|source| model.is_at(edge.automaton, source));
        at_source.into_iter().chain([model.enabling(edge)])
    });
    let rate = members
        .iter()
        .filter_map(|&id| plain_rate(model, id))
        .product();
    (Expression::all(guards), Expression::real(rate))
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
