//! Bounds on the variables that hold in every reachable state, found without visiting the states.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::region::*;
use super::start::Start;
use super::step::{Step, Steps};
use super::unfold::{Case, Change, MODEL_FUEL, Unfolder};
use crate::ir::*;

/// Narrower bounds may let more steps unfold, which may narrow the bounds again.
const MOST_ROUNDS: usize = 3;
/// The weightings tried for one place, and the arcs looked at for all places.
const MOST_TRIES: usize = 500;
const MOST_WORK: usize = 20_000_000;
const HEAVIEST: i64 = 1000;

pub fn bounds(steps: &Steps, starts: &[Start]) -> Bounds {
    let model = steps.model;
    let (mut bounds, mut fuel) = (declared(model, starts), MODEL_FUEL);
    for _ in 0..MOST_ROUNDS {
        let survey = Survey::new(steps, &bounds, &mut fuel);
        let mut narrower = bounds.clone();
        survey.narrow_by_guards(starts, &bounds, &mut narrower);
        survey.narrow_by_invariants(starts, &mut narrower);
        if std::mem::replace(&mut bounds, narrower) == bounds {
            break;
        }
    }
    // Tokens count up from the least value.
    for knowledge in bounds.values_mut() {
        if knowledge
            .range()
            .is_some_and(|range| range.low < i32::MIN.into())
        {
            *knowledge = Knowledge::Nothing;
        }
    }
    bounds
}

fn declared(model: &Model, starts: &[Start]) -> Bounds {
    let mut access = Access::default();
    model
        .edges
        .values()
        .for_each(|edge| access.add_edge(model, edge));
    access
        .writes
        .extend(model.flows.iter().map(|flow| flow.variable));
    let mut bounds = Bounds::new();
    for (id, variable) in &model.variables {
        let values: Option<Vec<_>> = starts.iter().map(|start| start.value(model, id)).collect();
        bounds[id] = match (variable.role, values) {
            (Role::Local | Role::Clock, _) | (_, None) => Knowledge::Nothing,
            _ if variable.domain != Domain::Real => Knowledge::Within(Range::of(model, id)),
            (_, Some(values)) => match values.iter().all(|value| *value == values[0]) {
                true if !access.writes.contains(&id) => Knowledge::Constant(values[0]),
                _ => Knowledge::Nothing,
            },
        };
    }
    bounds
}

/// All that the steps can do, whatever their rates.
#[derive(Default)]
struct Survey {
    cases: Vec<Case>,
    /// The variables that may change in other ways too.
    wild: BTreeSet<VariableId>,
}

impl Survey {
    fn new(steps: &Steps, bounds: &Bounds, fuel: &mut u64) -> Self {
        let mut unfolder = Unfolder {
            model: steps.model,
            bounds,
            fuel,
        };
        let mut survey = Self::default();
        for step in &steps.all {
            match unfolder.cases(steps, step.cause, false) {
                Ok(cases) => survey.cases.extend(cases),
                Err(_) => survey.add_roughly(steps, step),
            }
        }
        survey
    }

    /// Takes each edge of the step by its arcs alone.
    fn add_roughly(&mut self, steps: &Steps, step: &Step) {
        let model = steps.model;
        let audience = (step.edges.iter()).flat_map(|&edge| steps.audience(&model.edges[edge]));
        for id in step.edges.iter().copied().chain(audience) {
            let edge = &model.edges[id];
            let mut bare = Edge {
                inputs: Vec::new(),
                ..edge.clone()
            };
            for outcome in &mut bare.outcomes {
                let mut gains = BTreeMap::new();
                for (arcs, sign) in [
                    (&edge.inputs, -1),
                    (&std::mem::take(&mut outcome.outputs), 1),
                ] {
                    for arc in arcs {
                        *gains.entry(arc.place).or_default() += sign * arc.tokens;
                    }
                }
                let changes = gains
                    .into_iter()
                    .map(|(place, gain)| (place, Change::Shift(gain)));
                self.cases.push(Case {
                    region: Region::new(),
                    pace: None,
                    effect: Ok(changes.collect()),
                });
            }
            let mut access = Access::default();
            access.add_edge(model, &bare);
            self.wild.extend(access.writes);
        }
    }

    /// A variable gets no higher than it starts or than a step that raises it leaves it, and
    /// likewise no lower.
    fn narrow_by_guards(&self, starts: &[Start], bounds: &Bounds, narrower: &mut Bounds) {
        let mut reached = SecondaryMap::<VariableId, Range>::new();
        for (variable, _) in bounds.iter() {
            let values = starts
                .iter()
                .map(|start| Range::point(start.count(variable)));
            reached[variable] = values.reduce(Range::hull).unwrap_or_default();
        }
        for case in &self.cases {
            for (&variable, &change) in case.effect.iter().flatten() {
                let (result, range) = (
                    case.result(bounds, variable, change),
                    &mut reached[variable],
                );
                match change {
                    Change::Shift(1..) => range.high = range.high.max(result.high),
                    Change::Shift(_) => range.low = range.low.min(result.low),
                    Change::Set(_) => *range = range.hull(result),
                }
            }
        }
        for (variable, knowledge) in narrower.iter_mut() {
            if let Knowledge::Within(range) = knowledge
                && !self.wild.contains(&variable)
            {
                *range = range.meet(reached[variable]);
            }
        }
    }

    /// A weighted sum of tokens that no step raises bounds each of its places.
    fn narrow_by_invariants(&self, starts: &[Start], bounds: &mut Bounds) {
        let mut incidence = Incidence::new(self, starts, bounds);
        for place in incidence.tokens.keys().copied().collect::<Vec<_>>() {
            if bounds[place]
                .range()
                .is_some_and(|range| range.high < i64::MAX)
            {
                continue;
            }
            let Some((total, weights)) = incidence.invariant(place) else {
                continue;
            };
            for (place, weight) in weights {
                if let Knowledge::Within(range) = &mut bounds[place] {
                    range.high = range.high.min(range.low.saturating_add(total / weight));
                }
            }
        }
    }
}

type Weights = BTreeMap<VariableId, i64>;

/// The variables that have a lower bound and are only ever shifted, as the places of a net.
struct Incidence {
    /// The most that each starts with, counted from its lower bound.
    tokens: BTreeMap<VariableId, i64>,
    /// For each place, the changes of the cases that raise it.
    raisers: BTreeMap<VariableId, BTreeSet<Weights>>,
    work: usize,
}

impl Incidence {
    fn new(survey: &Survey, starts: &[Start], bounds: &Bounds) -> Self {
        let tokens = bounds.iter().filter_map(|(variable, knowledge)| {
            let low = knowledge.range().filter(|range| range.low > i64::MIN)?.low;
            let most = starts.iter().map(|start| start.count(variable)).max()?;
            (!survey.wild.contains(&variable)).then_some((variable, most.saturating_sub(low)))
        });
        let mut tokens: BTreeMap<_, _> = tokens.collect();
        let mut raisers: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for changes in survey.cases.iter().flat_map(|case| &case.effect) {
            let mut gains = Weights::new();
            for (&variable, change) in changes {
                match *change {
                    Change::Shift(gain) => gains.insert(variable, gain),
                    Change::Set(_) => tokens.remove(&variable),
                };
            }
            for (&place, _) in gains.iter().filter(|(_, gain)| **gain > 0) {
                raisers.entry(place).or_default().insert(gains.clone());
            }
        }
        Self {
            tokens,
            raisers,
            work: 0,
        }
    }

    /// Starts with the place alone. While a case raises the sum, a place that the case drains gets
    /// the weight to make up for it. Gives the initial sum too, and tries small ones first.
    fn invariant(&mut self, place: VariableId) -> Option<(i64, Weights)> {
        let mut pending =
            BTreeSet::from([(self.tokens[&place], Reverse(1), Weights::from([(place, 1)]))]);
        for _ in 0..MOST_TRIES {
            let (total, _, weights) = pending.pop_first().filter(|_| self.work < MOST_WORK)?;
            let raisers = weights.keys().filter_map(|place| self.raisers.get(place));
            let excess = raisers.flatten().find_map(|gains| {
                self.work += gains.len();
                let weighed = |(place, &gain)| {
                    i128::from(gain) * i128::from(*weights.get(place).unwrap_or(&0))
                };
                Some((gains, gains.iter().map(weighed).sum::<i128>())).filter(|(_, sum)| *sum > 0)
            });
            let Some((gains, excess)) = excess else {
                return (total < i64::MAX).then_some((total, weights));
            };
            for (&drained, &gain) in gains.iter().filter(|(_, gain)| **gain < 0) {
                let more = excess.unsigned_abs().div_ceil(gain.unsigned_abs().into());
                let more = more.min(HEAVIEST as u128 + 1) as i64;
                let mut heavier = weights.clone();
                self.work += heavier.len();
                *heavier.entry(drained).or_default() += more;
                if let Some(tokens) = self
                    .tokens
                    .get(&drained)
                    .filter(|_| heavier[&drained] <= HEAVIEST)
                {
                    let total = total.saturating_add(tokens.saturating_mul(more));
                    pending.insert((total, Reverse(heavier.len()), heavier));
                }
            }
        }
        None
    }
}
