//! Answers without a time bound, from the Markov chain of the regenerations.
//!
//! A root whose period lasts `m` on average, and ends in another with probability `p`, becomes a state
//! with the rate `p / m` to it. That chain has the same limits, totals and long-run averages.

use super::algebra::{Ball, weighted_sum};
use super::explorer::Explorer;
use super::kernel::Kernel;
use super::quest::Reading;
use super::survey::Survey;
use super::{Outcome, Setback};
use crate::diagnostic::Diagnostic;
use crate::exact::chain::{Bounds, Chain, Demand, StateId, Worth};
use crate::stats::Interval;

/// The most by which a rate or a reward is off, as a share of it, once it is a double.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Smaller rates count as mass that is lost.
const LEAST_RATE: f64 = 1e-280;

/// Its chains have one more state than there are roots, in which lost mass may end.
pub struct Embedded<'e, 't, 'a> {
    explorer: &'e Explorer<'t, 'a>,
    kernel: Kernel,
    /// If any mass was lost.
    survey: Option<Survey>,
    states: Vec<State>,
    /// Is taken from every value, so that no reward is negative.
    floor: f64,
    demand: Demand<'static>,
}

#[derive(Default)]
struct State {
    rates: Vec<(StateId, f64)>,
    lost_rate: f64,
    /// The mean value during the period.
    reward: f64,
    is_final: bool,
}

pub fn solve(explorer: &mut Explorer, tolerance: f64, relative: f64) -> Result<Outcome, Setback> {
    let mut kernel = Kernel::new(explorer, tolerance)?;
    let mut survey = None;
    let (_, known) = states(&kernel, explorer)?;
    if known.iter().any(|state| state.lost_rate > 0.0) {
        let tally = explorer.tally;
        let outlooks = &survey.insert(Survey::new(explorer)?).outlooks;
        explorer.tally = tally;
        kernel.extend(explorer, outlooks.keys().cloned(), tolerance)?;
    }
    let (floor, states) = states(&kernel, explorer)?;
    let embedded = Embedded {
        explorer,
        kernel,
        survey,
        states,
        floor,
        demand: Demand {
            focus: None,
            relative,
            absolute: 1e-300,
        },
    };
    let interval = match explorer.timetable.net.quest.reading {
        Reading::Total => embedded.total()?,
        Reading::LongRun => embedded.long_run()?,
        _ => embedded.limit(),
    };
    Ok(Outcome {
        interval,
        doubt: embedded.survey.map_or(0.0, |_| interval.width()),
        curve: Vec::new(),
    })
}

fn states(kernel: &Kernel, explorer: &mut Explorer) -> Result<(f64, Vec<State>), Setback> {
    let floor = explorer.timetable.net.values().low.min(0.0);
    let state = |root| State::of(kernel, root, floor, explorer);
    let mut states: Vec<State> = (0..kernel.len()).map(state).collect::<Result<_, _>>()?;
    states.push(State::default());
    explorer.charge()?;
    Ok((floor, states))
}

impl State {
    fn of(kernel: &Kernel, root: usize, floor: f64, explorer: &Explorer) -> Result<Self, Setback> {
        let (arithmetic, (own, period)) = (explorer.arithmetic, &kernel.periods[root]);
        if period.stays.is_empty() {
            return Ok(Self {
                reward: explorer.timetable.net.value(own.node) - floor,
                is_final: true,
                ..Self::default()
            });
        }
        let (mut time, mut earned) = (Ball::default(), Ball::default());
        for (&value, stay) in &period.stays {
            let excess = &arithmetic.real(f64::from_bits(value)) - &arithmetic.real(floor);
            time += &stay.mass(arithmetic);
            earned += &(&stay.mass(arithmetic) * &excess);
        }
        let inverse = time.inverse().ok_or(Setback::Imprecise)?;
        let rate = |amount: &Ball| match (amount * &inverse).rounded() {
            (value, error) if value + error < LEAST_RATE => Ok(None),
            (value, error) if error <= ROUNDING * value => Ok(Some(value)),
            _ => Err(Setback::Imprecise),
        };
        let mut state = Self {
            lost_rate: (&arithmetic.real(period.lost) * &inverse).size().to_f64(),
            reward: match earned.is_zero() {
                true => 0.0,
                false => rate(&earned)?.unwrap_or(LEAST_RATE),
            },
            ..Self::default()
        };
        for (next, exit) in kernel.exits(root).filter(|&(next, _)| next != root) {
            match rate(&exit.mass(arithmetic))? {
                Some(rate) => state.rates.push((next as StateId, rate)),
                None => state.lost_rate += 2.0 * LEAST_RATE,
            }
        }
        Ok(state)
    }
}

impl Embedded<'_, '_, '_> {
    fn lost(&self) -> usize {
        self.kernel.len()
    }

    fn each<Item>(&self, item: impl Fn(usize, &State) -> Item) -> Vec<Item> {
        let states = self.states.iter().enumerate();
        states.map(|(number, state)| item(number, state)).collect()
    }

    /// Lost mass either goes to the last state, or starts its period again.
    fn chain(&self, loses: bool) -> Chain {
        Chain::of_rows(self.each(|_, state| {
            let lost = (loses && state.lost_rate > 0.0)
                .then_some((self.lost() as StateId, state.lost_rate));
            state.rates.iter().copied().chain(lost).collect()
        }))
    }

    /// Which root can truly follow which.
    fn graph(&self) -> Chain {
        let Some(survey) = &self.survey else {
            return self.chain(false);
        };
        let row = |(root, _): &(_, _)| {
            let exits = survey.outlooks[root].exits.iter();
            exits
                .map(|next| (self.kernel.numbers[next] as StateId, 1.0))
                .collect()
        };
        Chain::of_rows(
            self.kernel
                .periods
                .iter()
                .map(row)
                .chain([Vec::new()])
                .collect(),
        )
    }

    /// The components of roots that cannot be left.
    fn closed_components(&self) -> Vec<Vec<usize>> {
        let graph = self.graph();
        let components = graph.components(&self.each(|number, _| number != self.lost()));
        let is_closed = |members: &&[StateId]| {
            let mut targets = members
                .iter()
                .flat_map(|&root| graph.matrix.targets(root as usize));
            targets.all(|target| members.binary_search(target).is_ok())
        };
        let members = |members: &[StateId]| members.iter().map(|&root| root as usize).collect();
        components.iter().filter(is_closed).map(members).collect()
    }

    /// `ends` gives the value of each state in which a path stops.
    fn until(&self, chain: &Chain, ends: &[Option<Interval>], rewards: Option<&[f64]>) -> Bounds {
        let end =
            |side: fn(Interval) -> f64| ends.iter().map(|end| end.map_or(0.0, side)).collect();
        let worth = Worth {
            is_free: &Vec::from_iter(ends.iter().map(Option::is_none)),
            values: Bounds {
                low: end(|end| end.low),
                high: end(|end| end.high),
            },
            rewards,
        };
        self.widened(chain.until_stopped(worth, self.demand, self.explorer.meter))
    }

    /// For the rounding of the rates. By the Markov chain tree theorem, every solution is a ratio of
    /// sums of products, each of at most one rate or reward for each state (O'Cinneide, 1993).
    fn widened(&self, mut bounds: Bounds) -> Bounds {
        let margin = 3.0 * (self.states.len() + 1) as f64 * ROUNDING;
        let least = match self.states.iter().any(|state| state.reward == LEAST_RATE) {
            true => LEAST_RATE.sqrt(),
            false => 0.0,
        };
        (bounds.low.iter_mut()).for_each(|low| *low = (*low * (1.0 - margin) - least).max(0.0));
        (bounds.high.iter_mut()).for_each(|high| *high *= 1.0 + margin);
        bounds
    }

    fn at_start(&self, bounds: &Bounds, offset: f64) -> Interval {
        let term = |(root, probability): &(usize, Ball)| {
            (
                probability.clone(),
                Interval::new(bounds.low[*root], bounds.high[*root]),
            )
        };
        weighted_sum(offset, self.kernel.start.iter().map(term))
    }

    /// The values are probabilities.
    fn limit(&self) -> Interval {
        let running = self.explorer.timetable.net.quest.on_break;
        let is_other = self.each(|_, state| state.is_final && state.reward != running);
        let may_change = self.graph().reaching(&self.each(|_, _| true), &is_other);
        let ends = self.each(|number, state| match number == self.lost() {
            true => Some(Interval::UNIT),
            false if state.is_final => Some(Interval::around(state.reward, 0.0)),
            false => (!may_change[number]).then_some(Interval::around(running, 0.0)),
        });
        self.at_start(&self.until(&self.chain(true), &ends, None), 0.0)
    }

    fn total(&self) -> Result<Interval, Setback> {
        if self.floor < 0.0 {
            let message =
                "state classes give an endless integral only of a value that is never negative";
            return Err(
                Diagnostic::error(self.explorer.timetable.net.analysis.span, message).into(),
            );
        }
        let nothing = Interval::new(0.0, 0.0);
        let mut ends = self.each(|number, _| (number == self.lost()).then_some(nothing));
        for root in self.closed_components().concat() {
            let outlook = self
                .survey
                .as_ref()
                .map(|survey| &survey.outlooks[&self.kernel.periods[root].0]);
            if self.states[root].reward > 0.0
                || outlook.is_some_and(|outlook| outlook.values.high > 0.0)
            {
                return Ok(Interval::new(f64::INFINITY, f64::INFINITY));
            }
            ends[root] = Some(nothing);
        }
        let chain = self.chain(true);
        let mut totals = self.until(&chain, &ends, Some(&self.each(|_, state| state.reward)));
        if let Some(survey) = &self.survey {
            ends[self.lost()] = Some(Interval::new(1.0, 1.0));
            let losses = self.until(&chain, &ends, None).high;
            // Lost mass earns until its next regeneration, and then at most the greatest total.
            let (first, loss) = (
                self.patience(survey)? * survey.values().high,
                largest(&losses[..self.lost()]),
            );
            let later = 2.0 * (first + largest(&totals.high)) / (1.0 - loss).max(0.0);
            for (total, loss) in totals
                .high
                .iter_mut()
                .zip(losses)
                .filter(|(_, loss)| *loss > 0.0)
            {
                *total += loss * later;
            }
        }
        Ok(self.at_start(&totals, 0.0))
    }

    fn long_run(&self) -> Result<Interval, Setback> {
        let (chain, rewards) = (self.chain(false), self.each(|_, state| state.reward));
        let gains = self.widened(chain.long_run(&rewards, self.demand, self.explorer.meter));
        let Some(survey) = &self.survey else {
            return Ok(self.at_start(&gains, self.floor));
        };
        let (patience, range) = (self.patience(survey)?, survey.values());
        let mut ends = self.each(|_, _| None);
        let mut hull = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
        let components = self.closed_components();
        let (references, waits) = self.waits(&chain, &components);
        for (members, reference) in components.iter().zip(references) {
            // By the Poisson equation of the chain in which lost mass starts again, the true gain
            // differs from its gain by at most the rate of loss, times what a loss can change.
            let lost_rate = members
                .iter()
                .map(|&root| self.states[root].lost_rate)
                .fold(0.0, f64::max);
            let wait = members.iter().map(|&root| waits[root]).fold(0.0, f64::max);
            let error = match lost_rate * range.width() {
                0.0 => 0.0,
                loss => 2.0 * loss * (patience + 2.0 * wait),
            };
            let most = (range.high - self.floor) * (1.0 + ROUNDING);
            let gain = Interval::new(
                (gains.low[reference] - error).max(0.0),
                (gains.high[reference] + error).min(most),
            );
            members.iter().for_each(|&root| ends[root] = Some(gain));
            hull = hull.including(gain.low).including(gain.high);
        }
        ends[self.lost()] = Some(hull);
        Ok(self.at_start(&self.until(&self.chain(true), &ends, None), self.floor))
    }

    /// A recurrent root of each component, and at least the mean time to it from each of the others.
    fn waits(&self, chain: &Chain, components: &[Vec<usize>]) -> (Vec<usize>, Vec<f64>) {
        let mut ends = self.each(|_, _| Some(Interval::new(0.0, 0.0)));
        components
            .iter()
            .flatten()
            .for_each(|&root| ends[root] = None);
        let mut ranks = self.each(|_, _| 0);
        let is_member = Vec::from_iter(ends.iter().map(Option::is_none));
        for (rank, members) in chain.components(&is_member).iter().enumerate() {
            members.iter().for_each(|&root| ranks[root as usize] = rank);
        }
        let first = |members: &Vec<usize>| members.iter().copied().min_by_key(|&root| ranks[root]);
        let references: Vec<usize> = components.iter().filter_map(first).collect();
        (references.iter()).for_each(|&root| ends[root] = Some(Interval::new(0.0, 0.0)));
        let waits = self.until(chain, &ends, Some(&self.each(|_, _| 1.0)));
        (references, waits.high)
    }

    /// Not needed for mass whose only fault is that it is too small for a double.
    fn patience(&self, survey: &Survey) -> Result<f64, Diagnostic> {
        match self.explorer.most_lost {
            0.0 => Ok(0.0),
            _ => (survey.moves).patience(self.explorer.timetable.net, self.explorer.arithmetic),
        }
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
