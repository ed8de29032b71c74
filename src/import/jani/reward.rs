//! Rewards, which JANI writes as expressions over transient variables.

use std::collections::{HashMap, HashSet};

use super::automaton::Edge;
use super::destination::Effect;
use crate::diagnostic::Span;
use crate::import::chain::{
    Accumulation, Chain, Frame, Item, Kind, Lowered, Meaning, Reward, Rewards, SymbolId, Term,
    mistake, unsupported,
};
use crate::ir::{Expression, Type, Value};

pub struct Transients<'a>(pub &'a [Edge]);

/// A reward's expression, and what it gives on a step that assigns to none of its variables.
struct OnSteps<'a> {
    term: &'a Term,
    transients: HashSet<SymbolId>,
    usual: Expression,
}

impl<'a> OnSteps<'a> {
    fn new(chain: &mut Chain, term: &'a Term) -> Lowered<Self> {
        chain.mentioned.clear();
        let usual = value(chain, term, Some(&HashMap::new()))?;
        let mut transients = chain.mentioned.clone();
        transients.retain(|&symbol| matches!(chain.meaning(symbol), Meaning::Transient { .. }));
        Ok(Self {
            term,
            transients,
            usual,
        })
    }

    fn is_set_by(&self, edge: &Edge) -> bool {
        let sets = |effect: &Effect| {
            self.transients
                .iter()
                .any(|one| effect.assigned.contains_key(one))
        };
        edge.effects.iter().any(sets)
    }

    /// The mean over the destinations of a command.
    fn mean(&self, chain: &mut Chain, command: usize, edge: &Edge) -> Lowered<Expression> {
        let mut shares = Vec::new();
        for (index, effect) in edge.effects.iter().enumerate() {
            let amount = value(chain, self.term, Some(&effect.assigned))?;
            if edge.effects.len() == 1 {
                return Ok(amount);
            }
            let probability = chain.commands[command].outcomes()[index].weight.clone();
            shares.push(Chain::earning(probability, amount));
        }
        Ok(Expression::sum(shares))
    }
}

fn value(
    chain: &mut Chain,
    term: &Term,
    assigned: Option<&HashMap<SymbolId, Item>>,
) -> Lowered<Expression> {
    let frame = Frame {
        assigned,
        ..Frame::default()
    };
    chain.expression(term, frame).map(Expression::into_real)
}

/// `R{"name"}` means the transient variable of that name.
fn expression_of(reward: &Reward, span: Span) -> Lowered<(&Term, Option<Accumulation>)> {
    match reward {
        Reward::Value(term, accumulation) => Ok((term, *accumulation)),
        Reward::Structure(Some(term)) if matches!(term.kind, Kind::Label(_)) => Ok((term, None)),
        Reward::Structure(_) => mistake(
            span,
            "expected the name of a transient variable, as in `R{\"cost\"}`",
        ),
    }
}

impl Transients<'_> {
    /// For each move, its rate times its mean reward.
    fn earnings(&self, chain: &mut Chain, reward: &OnSteps) -> Lowered<Vec<Expression>> {
        let span = reward.term.span;
        let Some(usual) = reward.usual.as_constant() else {
            return unsupported(span, "rewards on steps that read variables of the state");
        };
        let mut earnings = Vec::new();
        for index in 0..chain.moves.len() {
            let mut parties = chain.moves[index].parties.clone();
            parties.retain(|party| {
                party
                    .iter()
                    .any(|&command| reward.is_set_by(&self.0[command]))
            });
            let mut means = HashMap::new();
            match &parties[..] {
                [] if usual.as_real() == 0.0 => continue,
                [] => {}
                [party] => {
                    for &command in party {
                        means.insert(command, reward.mean(chain, command, &self.0[command])?);
                    }
                }
                _ => return unsupported(span, "rewards that several automata assign in one step"),
            }
            let weigh = |command, rate: &Expression| match means.get(&command) {
                Some(mean) => Chain::earning(rate.clone(), mean.clone()),
                None => rate.clone(),
            };
            let rate = chain.rate_with(index, &weigh, span)?;
            earnings.push(match means.is_empty() {
                true => Chain::earning(rate, reward.usual.clone()),
                false => rate,
            });
        }
        Ok(earnings)
    }

    /// Without `accumulate`, a number counts on steps too if edges assign to its variables.
    fn implied(&self, chain: &mut Chain, reward: &OnSteps) -> Lowered<Accumulation> {
        let is_number = chain.expression(reward.term, Frame::default())?.value_type != Type::Bool;
        let on_steps = is_number && self.0.iter().any(|edge| reward.is_set_by(edge));
        if on_steps && reward.usual.as_constant() != Some(Value::Real(0.0)) {
            let what = "rewards on steps that lack `accumulate` and are not 0 by default";
            return unsupported(reward.term.span, what);
        }
        Ok(Accumulation {
            over_time: true,
            on_steps,
            on_exit: false,
        })
    }
}

impl Rewards for Transients<'_> {
    fn of_state(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression> {
        value(chain, expression_of(reward, span)?.0, None)
    }

    fn rate(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression> {
        let (term, accumulation) = expression_of(reward, span)?;
        let on_steps = OnSteps::new(chain, term)?;
        let accumulation = accumulation.map_or_else(|| self.implied(chain, &on_steps), Ok)?;
        let mut rates = Vec::new();
        if accumulation.over_time {
            rates.push(value(chain, term, None)?);
        }
        if accumulation.on_exit {
            let amount = value(chain, term, None)?;
            rates.push(match chain.model.is_discrete_time {
                true => amount,
                false => Chain::earning(chain.total_rate(span)?, amount),
            });
        }
        if accumulation.on_steps {
            let earnings = self.earnings(chain, &on_steps)?;
            rates.push(chain.per_time(earnings, span)?);
        }
        Ok(Expression::sum(rates))
    }
}
