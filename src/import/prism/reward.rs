//! Reward structures.

use std::collections::{BTreeMap, BTreeSet};

use super::ast::{RewardItem, Structure};
use super::system::require_action;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::chain::{Chain, Frame, Kind, Lowered, Reward, Rewards, mistake};
use crate::ir::{Expression, Type};

pub struct Structures<'a>(&'a [Structure]);

impl<'a> Structures<'a> {
    /// Reports the mistakes in them, whether a property uses them or not.
    pub fn checked(chain: &mut Chain, all: &'a [Structure], actions: &BTreeSet<String>) -> Self {
        chain.require_distinct(
            "the reward structure ",
            all.iter().flat_map(|one| &one.name),
        );
        for item in all.iter().flat_map(|structure| &structure.items) {
            chain.examine(|chain| {
                (item.action.iter().flatten())
                    .try_for_each(|action| require_action(actions, action))?;
                amount(chain, item)
            });
        }
        Self(all)
    }

    fn items(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<&'a [RewardItem]> {
        let number = match reward {
            Reward::Structure(Some(term)) if let Kind::Label(name) = &term.kind => {
                let name_of = |one: &'a Structure| one.name.as_ref().map(|name| name.text.as_str());
                let found = self.0.iter().find(|one| name_of(one) == Some(name));
                return found.map(|one| &one.items[..]).ok_or_else(|| {
                    Diagnostic::error(term.span, format!("unknown reward structure `{name}`"))
                        .with_suggestion(name, self.0.iter().filter_map(name_of))
                        .into()
                });
            }
            Reward::Structure(Some(term)) => {
                chain.constant(term, Type::Int, Frame::default())?.as_int()
            }
            _ => 1,
        };
        match (1..).zip(self.0).find(|(position, _)| *position == number) {
            Some((_, structure)) => Ok(&structure.items),
            None if self.0.is_empty() => mistake(span, "the model has no rewards"),
            None => mistake(
                span,
                format!("the model has no reward structure number {number}"),
            ),
        }
    }
}

fn amount(chain: &mut Chain, item: &RewardItem) -> Lowered<Expression> {
    let guard = chain.typed(&item.guard, Type::Bool, Frame::default())?;
    let value = chain.typed(&item.value, Type::Real, Frame::default())?;
    Ok(Expression::conditional(guard, value, Expression::real(0.0)))
}

impl Rewards for Structures<'_> {
    fn of_state(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression> {
        let items = self.items(chain, reward, span)?.iter();
        let amounts = items
            .filter(|item| item.action.is_none())
            .map(|item| amount(chain, item));
        amounts.collect::<Lowered<_>>().map(Expression::sum)
    }

    fn rate(&self, chain: &mut Chain, reward: &Reward, span: Span) -> Lowered<Expression> {
        let mut by_action: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut rates = Vec::new();
        for item in self.items(chain, reward, span)? {
            match &item.action {
                Some(action) => by_action
                    .entry(action.as_ref().map(|name| &name.text))
                    .or_default(),
                None => &mut rates,
            }
            .push(amount(chain, item)?);
        }
        let mut moves: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, one) in chain
            .moves
            .iter()
            .enumerate()
            .filter(|_| !by_action.is_empty())
        {
            moves.entry(one.action.clone()).or_default().push(index);
        }
        let mut earnings = Vec::new();
        for (action, amounts) in by_action {
            let rate = chain.rate_of(moves.remove(&action.cloned()).unwrap_or_default(), span)?;
            earnings.push(Chain::earning(rate, Expression::sum(amounts)));
        }
        if !earnings.is_empty() {
            rates.push(chain.per_time(earnings, span)?);
        }
        Ok(Expression::sum(rates))
    }
}
