//! The parallel composition of modules, by `system ... endsystem` or by default.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::ast::{Parallel, Process, System};
use super::module::Module;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::chain::{Chain, Lowered, Move, Name, mistake};

/// The commands of all moves together. Interleaved modules multiply those that they join.
const SIZE_LIMIT: usize = 1_000_000;
const DEPTH_LIMIT: usize = 1_000;

type Parties = Vec<Vec<usize>>;

/// The moves of a part of the system, by action. An action without moves blocks those that wait
/// for it.
#[derive(Default)]
pub struct Behaviour(BTreeMap<Option<String>, Vec<Parties>>);

impl Behaviour {
    pub fn of_module(commands: Vec<(Option<String>, usize)>) -> Self {
        let mut moves = BTreeMap::new();
        for (action, command) in commands {
            moves
                .entry(action)
                .or_insert_with(|| vec![vec![Vec::new()]])[0][0]
                .push(command);
        }
        Self(moves)
    }

    fn beside(
        mut self,
        chain: &mut Chain,
        mut other: Self,
        operator: &Parallel,
        span: Span,
    ) -> Lowered<Self> {
        let joint: BTreeSet<_> = match operator {
            Parallel::Interleaved => BTreeSet::new(),
            Parallel::On(actions) => actions
                .iter()
                .map(|action| Some(action.text.clone()))
                .collect(),
            Parallel::Shared => (other.0.keys())
                .filter(|action| action.is_some() && self.0.contains_key(action))
                .cloned()
                .collect(),
        };
        for action in joint {
            let mut right = other.0.remove(&action).unwrap_or_default();
            let left = self.0.entry(action).or_default();
            if let ([left], [right]) = (&mut left[..], &mut right[..]) {
                left.append(right);
                continue;
            }
            let size = |moves: &[Parties]| moves.iter().flatten().map(Vec::len).sum::<usize>();
            let joined = size(left) * right.len() + size(&right) * left.len();
            if joined > SIZE_LIMIT {
                return mistake(
                    span,
                    format!("an action joins more than {SIZE_LIMIT} commands"),
                );
            }
            chain.count(joined, span)?;
            *left = (left.iter())
                .flat_map(|left| right.iter().map(move |right| [&left[..], right].concat()))
                .collect();
        }
        for (action, moves) in other.0 {
            self.0.entry(action).or_default().extend(moves);
        }
        Ok(self)
    }

    fn relabelled(self, pairs: &[(Name, Option<Name>)]) -> Self {
        let mut result = Self::default();
        let labels: HashMap<_, _> = (pairs.iter().rev())
            .map(|(old, new)| (&old.text, new))
            .collect();
        for (action, moves) in self.0 {
            let label = action.as_ref().and_then(|action| labels.get(action));
            let action = label.map_or(action, |new| new.as_ref().map(|new| new.text.clone()));
            result.0.entry(action).or_default().extend(moves);
        }
        result
    }
}

/// Gives the actions that rewards may name.
pub fn compose(
    chain: &mut Chain,
    system: Option<&(Span, System)>,
    modules: &[Module],
    behaviours: Vec<Behaviour>,
) -> Lowered<BTreeSet<String>> {
    let actions = behaviours
        .iter()
        .flat_map(|behaviour| behaviour.0.keys().flatten());
    let mut actions: BTreeSet<_> = actions.cloned().collect();
    let mut parts = modules.iter().map(|module| module.name).zip(behaviours);
    let whole = match system {
        None => parts.try_fold(Behaviour::default(), |whole, (name, part)| {
            whole.beside(chain, part, &Parallel::Shared, name.span)
        })?,
        Some((span, system)) => {
            let mut composer = Composer {
                chain,
                unused: parts
                    .map(|(name, part)| (name.text.as_str(), Some(part)))
                    .collect(),
                actions: &mut actions,
                span: *span,
            };
            let whole = composer.system(system, 0)?;
            let is_unused = |module: &&Module| composer.unused[module.name.text.as_str()].is_some();
            if let Some(module) = modules.iter().find(is_unused) {
                return mistake(
                    *span,
                    format!("the system lacks the module `{}`", module.name.text),
                );
            }
            whole
        }
    };
    let moves = whole.0.into_iter().flat_map(|(action, moves)| {
        moves.into_iter().map(move |parties| Move {
            action: action.clone(),
            parties,
        })
    });
    chain.compose(moves.collect()).map(|()| actions)
}

struct Composer<'a> {
    chain: &'a mut Chain,
    unused: HashMap<&'a str, Option<Behaviour>>,
    actions: &'a mut BTreeSet<String>,
    span: Span,
}

impl Composer<'_> {
    fn system(&mut self, system: &System, depth: usize) -> Lowered<Behaviour> {
        let mut whole = self.process(&system.first, depth)?;
        for (index, ((operator, span), process)) in system.rest.iter().enumerate() {
            let is_associative = matches!(
                (&system.rest[0].0.0, operator),
                (Parallel::Shared, Parallel::Shared)
                    | (Parallel::Interleaved, Parallel::Interleaved)
            );
            if index > 0 && !is_associative {
                let error = Diagnostic::error(*span, "these operators have no defined order");
                return Err(error.with_hint("add parentheses").into());
            }
            let part = self.process(process, depth)?;
            if let Parallel::On(actions) = operator {
                (actions.iter()).try_for_each(|action| require_action(self.actions, action))?;
            }
            whole = whole.beside(self.chain, part, operator, *span)?;
        }
        Ok(whole)
    }

    fn process(&mut self, process: &Process, depth: usize) -> Lowered<Behaviour> {
        match process {
            _ if depth > DEPTH_LIMIT => mistake(
                self.span,
                format!("the system is nested more than {DEPTH_LIMIT} deep"),
            ),
            Process::System(system) => self.system(system, depth + 1),
            Process::Relabelled(process, pairs) => {
                let behaviour = self.process(process, depth + 1)?;
                (pairs.iter()).try_for_each(|(old, _)| require_action(self.actions, old))?;
                (self.actions).extend(
                    pairs
                        .iter()
                        .flat_map(|(_, new)| new)
                        .map(|new| new.text.clone()),
                );
                Ok(behaviour.relabelled(pairs))
            }
            Process::Module(Name { text, span }) => {
                match self.unused.get_mut(text.as_str()).map(Option::take) {
                    Some(Some(behaviour)) => Ok(behaviour),
                    Some(None) => {
                        mistake(*span, format!("the system has the module `{text}` twice"))
                    }
                    None => Err(Diagnostic::error(*span, format!("unknown module `{text}`"))
                        .with_suggestion(text, self.unused.keys().copied())
                        .into()),
                }
            }
        }
    }
}

pub fn require_action(actions: &BTreeSet<String>, Name { text, span }: &Name) -> Lowered<()> {
    if actions.contains(text) {
        return Ok(());
    }
    let error = Diagnostic::error(*span, format!("no command has the action `{text}`"));
    Err(error
        .with_suggestion(text, actions.iter().map(String::as_str))
        .into())
}
