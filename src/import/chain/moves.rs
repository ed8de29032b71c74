//! Commands, the ways in which they move together, and the rates at which those earn rewards.

use std::collections::HashMap;

use super::*;
use crate::ir::{
    AutomatonId, Binary, Comparison, Edge, LocationId, Outcome, Synchronisation, Target, Timing,
};

/// An edge with its timing still open: it is joint until a move has it as its only party.
pub struct Command(Edge);

/// The operations that an edge and each of its outcomes count as, for the memory that they take.
const EDGE_COST: usize = 3;

/// One enabled command of every party fires, at the product of their rates.
#[derive(Clone)]
pub struct Move {
    pub action: Option<String>,
    /// Indices into [`Chain::commands`].
    pub parties: Vec<Vec<usize>>,
}

impl Command {
    pub fn new(
        name: String,
        (automaton, source): (AutomatonId, Option<LocationId>),
        guard: Expression,
        rate: Expression,
        outcomes: Vec<Outcome>,
        span: Span,
    ) -> Self {
        Self(Edge {
            name,
            automaton,
            source,
            inputs: Vec::new(),
            guard,
            timing: Timing::Joint(rate),
            weight: Expression::real(1.0),
            priority: 0,
            outcomes,
            span,
        })
    }

    /// The operations of a copy.
    fn size(&self) -> usize {
        let updates = self.outcomes().iter().flat_map(|outcome| &outcome.updates);
        let expressions = (self.0.expressions()).chain(updates.map(|update| &update.value));
        EDGE_COST * self.outcomes().len() + expressions.map(Expression::size).sum::<usize>()
    }

    pub fn outcomes(&self) -> &[Outcome] {
        &self.0.outcomes
    }
}

impl Chain {
    /// Gives its index.
    pub fn add_command(&mut self, command: Command) -> Lowered<usize> {
        let edge = &command.0;
        self.count_named(&edge.name, edge.span)?;
        self.count(EDGE_COST * edge.outcomes.len(), edge.span)?;
        self.commands.push(command);
        Ok(self.commands.len() - 1)
    }

    /// Gives the model its edges. A move with a party that has no command can never happen.
    pub fn compose(&mut self, mut moves: Vec<Move>) -> Lowered<()> {
        moves.retain(|one| one.parties.iter().all(|party| !party.is_empty()));
        let (mut joint, mut used) = (HashMap::new(), HashSet::new());
        for Move { action, parties } in &moves {
            let span = self.commands[parties[0][0]].0.span;
            for &command in parties.iter().flatten() {
                let is_copy = !used.insert(command);
                let more = if is_copy {
                    self.commands[command].size()
                } else {
                    0
                };
                self.count(EDGE_COST + more, span)?;
            }
            let (commands, edges) = (&self.commands, &mut self.model.edges);
            if let [alone] = &parties[..] {
                for &command in alone {
                    let mut edge = commands[command].0.clone();
                    if let Timing::Joint(rate) = edge.timing {
                        edge.timing = Timing::Rate(rate);
                    }
                    edges.push(edge);
                }
                continue;
            }
            let mut edge = |&command: &usize| {
                *(joint.entry(command)).or_insert_with(|| edges.push(commands[command].0.clone()))
            };
            let synchronisation = Synchronisation {
                name: action.clone().unwrap_or_else(|| "hidden".into()),
                parties: (parties.iter())
                    .map(|party| party.iter().map(&mut edge).collect())
                    .collect(),
                span,
            };
            self.model.synchronisations.push(synchronisation);
            self.require_one_writer(parties)?;
        }
        self.moves = moves;
        Ok(())
    }

    fn require_one_writer(&self, parties: &[Vec<usize>]) -> Lowered<()> {
        let mut writers = HashMap::new();
        for (party, commands) in parties.iter().enumerate() {
            let outcomes = commands
                .iter()
                .flat_map(|&one| self.commands[one].outcomes());
            for update in outcomes.flat_map(|outcome| &outcome.updates) {
                let Target::Variable(variable) = update.target else {
                    continue;
                };
                let (first, span) = *writers.entry(variable).or_insert((party, update.span));
                if first != party {
                    let name = &self.model.variables[variable].name;
                    let message = format!("two parties of one synchronisation assign to `{name}`");
                    let error = Diagnostic::error(update.span, message);
                    return Err(error.with_label(span, "and here").into());
                }
            }
        }
        Ok(())
    }

    /// The rate of a move in the current state. `weigh` may change that of a command, and is given
    /// its index.
    pub fn rate_with(
        &mut self,
        index: usize,
        weigh: &dyn Fn(usize, &Expression) -> Expression,
        span: Span,
    ) -> Lowered<Expression> {
        let rate = |&command: &usize| {
            let edge = &self.commands[command].0;
            self.model.current_rate(edge, &|rate| weigh(command, rate))
        };
        let parties = self.moves[index].parties.iter();
        let totals = parties.map(|party| Expression::sum(party.iter().map(rate).collect()));
        self.counted(Expression::product(totals.collect()), span)
    }

    /// The total rate of the moves with these indices.
    pub fn rate_of(
        &mut self,
        moves: impl IntoIterator<Item = usize>,
        span: Span,
    ) -> Lowered<Expression> {
        let rates =
            (moves.into_iter()).map(|index| self.rate_with(index, &|_, rate| rate.clone(), span));
        rates.collect::<Lowered<_>>().map(Expression::sum)
    }

    pub fn total_rate(&mut self, span: Span) -> Lowered<Expression> {
        self.rate_of(0..self.moves.len(), span)
    }

    /// From rewards of moves, each times its move's rate, to the mean reward in a unit of time.
    /// As a state reward it has the same expected total, and needs no counter in the state.
    pub fn per_time(&mut self, earnings: Vec<Expression>, span: Span) -> Lowered<Expression> {
        if earnings.is_empty() || !self.model.is_discrete_time {
            return Ok(Expression::sum(earnings));
        }
        // In discrete time the rates count the choices, and without a choice nothing is earned.
        let choices = self.total_rate(span)?;
        let choices = Expression::binary(Binary::Max, choices, Expression::real(1.0));
        Ok(Expression::binary(
            Binary::Divide,
            Expression::sum(earnings),
            choices,
        ))
    }

    pub(super) fn is_deadlocked(&mut self, span: Span) -> Lowered<Expression> {
        let total = self.total_rate(span)?;
        Ok(Expression::compare(
            Comparison::Equal,
            total,
            Expression::real(0.0),
        ))
    }

    /// `rate * reward`. The reward need not be defined where the rate is zero.
    pub fn earning(rate: Expression, reward: Expression) -> Expression {
        if reward.as_constant().is_some() {
            return Expression::binary(Binary::Multiply, rate, reward);
        }
        let zero = Expression::real(0.0);
        let is_possible = Expression::compare(Comparison::Greater, rate.clone(), zero.clone());
        let product = Expression::binary(Binary::Multiply, rate, reward);
        Expression::conditional(is_possible, product, zero)
    }
}
