//! Approximates a model by a continuous-time Markov chain over its locations, after Fang, Huang
//! and Xie (Journal of Software, 2022).
//!
//! A state of the chain is a combination of locations in which time was seen to pass. The
//! likelihood of some paths is the product of `rate^moves * exp(-rate * time)` over all pairs of
//! states, so the most likely rate is the moves seen, over the time spent in their source. A stay
//! that the horizon cuts short adds its time and no move.

mod chain;
mod observe;
mod queries;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use self::observe::{Census, Observer};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::{Access, AutomatonId, Model};
use crate::sample::batch::Control;

const MOST_STATES: usize = 2000;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub seed: u64,
    pub horizon: Option<f64>,
    pub paths: Option<u64>,
    pub control: Control<'a>,
}

#[derive(Debug)]
pub enum Obstacle {
    Refused(Box<Diagnostic>),
    /// The model failed on this path.
    Failed(Box<Diagnostic>, u64),
}

impl From<Diagnostic> for Obstacle {
    fn from(diagnostic: Diagnostic) -> Self {
        Obstacle::Refused(Box::new(diagnostic))
    }
}

/// The chain, as `.sha` text.
pub fn fitted_ctmc(model: &Model, request: Request) -> Result<String, Obstacle> {
    let census = take_census(model, request)?;
    Ok(chain::text(model, &census, request.seed)?)
}

/// Of all automata or, if they have too many states together, of those that the queries name.
fn take_census(model: &Model, request: Request) -> Result<Census, Obstacle> {
    let automata = model.automata.iter();
    let moving = automata.filter(|(_, automaton)| automaton.locations.len() > 1);
    let all: Vec<AutomatonId> = moving.map(|(id, _)| id).collect();
    if all.is_empty() {
        let message = "a chain is fitted between locations, and no automaton has more than one";
        let hint = "a net or a model of variables may be a Markov chain as it is: try \
                    `smcc run --method exact`";
        return Err(Diagnostic::usage(message).with_hint(hint).into());
    }
    let named = named_automata(model, &all);
    let fewer = (!named.is_empty() && named.len() < all.len()).then_some(named);
    let observer = Observer::new(model, request)?;
    for automata in std::iter::once(all).chain(fewer) {
        let census = observer.census(automata)?;
        if census.states.len() <= MOST_STATES {
            return Ok(census);
        }
    }
    let message = format!("the paths visit more than {MOST_STATES} combinations of locations");
    let hint = "shorten the paths with `--until`, or keep only queries that name the locations of a \
                few automata: the chain is then fitted to those";
    Err(Diagnostic::error(Span::NONE, message)
        .with_hint(hint)
        .into())
}

fn named_automata(model: &Model, among: &[AutomatonId]) -> Vec<AutomatonId> {
    let expressions = model.queries.iter().flat_map(queries::expressions);
    let reads: BTreeSet<_> = expressions
        .flat_map(|part| Access::of(model, part).reads)
        .collect();
    let is_named = |id: &AutomatonId| {
        (model.automata[*id].location_variable).is_some_and(|variable| reads.contains(&variable))
    };
    among.iter().copied().filter(is_named).collect()
}
