//! The unsettled states that last, as a substochastic matrix `P` with a gain `g` for each step.
//!
//! From the values `v`, a path of `N` steps is worth `P^N v + (1 + P + ... + P^(N-1)) g`. In
//! continuous time `N` is Poisson (Jensen's uniformisation). Rows are worked out when asked for, so
//! that each solver holds the only copy, in its own form.

use super::super::double::{DOUBLE_ROUNDING, Double};
use super::super::rounding::power_of_two;
use super::vanishing::{self, Column, Entry, Exits, FIRST_STATE, GAIN, LOST, STOPPED};
use super::weights::Length;
use super::{Bounds, Halt, Horizon, Meter, Problem, Solution, StateId, give_up, greatest, loosen};

/// Steps come this much faster than any state is left. So every state has a fair chance to stay,
/// which keeps `P` aperiodic and its diagonal accurate.
const HEADROOM: f64 = 1.02;
/// So many consecutive states are sorted by the length of their rows, for the sake of the kernel.
const WINDOW: usize = 512;
/// Leaves room for the solvers to scale their numbers.
const GREATEST_NUMBER: f64 = 1e150;
pub const WORK_PER_ENTRY: u64 = 8;

/// A state's index in the system.
pub type Place = u32;

#[derive(Default)]
pub struct Row {
    /// To the other places.
    pub moves: Vec<(Place, Double)>,
    pub stay: Double,
    /// Out of the system, `lost` included.
    pub leak: Double,
    pub gain: Double,
    lost: f64,
}

pub struct System<'a> {
    pub problem: &'a Problem<'a>,
    /// By place.
    states: Vec<StateId>,
    /// By state.
    columns: Vec<Column>,
    /// By state: the exact worth of those whose column is [`STOPPED`].
    settled: &'a [f64],
    exits: Exits,
    /// The mean time between steps.
    interval: Double,
    pub length: Length,
    pub entries: usize,
    pub longest_row: usize,
    pub most_gain: f64,
    /// Bounds the relative error of each number in a row.
    pub error: f64,
    /// The focus as a step into the system, with what is sure already as its gain.
    pub focus: Option<Row>,
    /// Bounds the sum of all absolute errors. A solver may, in each step, be off by 2^-985 of one
    /// or of the greatest worth, whichever is more.
    pub slack: f64,
}

impl<'a> System<'a> {
    pub fn new(problem: &'a Problem<'a>, range: &'a Bounds, meter: &Meter) -> Result<Self, Halt> {
        let mut is_open = open_states(problem, range);
        let mut columns = vec![STOPPED; is_open.len()];
        let mut states = Vec::new();
        for (state, is_open) in is_open.iter_mut().enumerate() {
            if *is_open && !problem.skips(state) {
                columns[state] = FIRST_STATE + states.len() as Column;
                states.push(state as StateId);
                *is_open = false;
            }
        }
        meter.spend(3 * problem.size())?;
        let first = FIRST_STATE + states.len() as Column;
        let mut system = Self {
            exits: Exits::new(problem, &range.low, &is_open, &mut columns, first, meter)?,
            problem,
            states,
            columns,
            settled: &range.low,
            interval: Double::ONE,
            length: Length::Exactly(0),
            entries: 0,
            longest_row: 0,
            most_gain: 0.0,
            error: 0.0,
            focus: None,
            slack: 0.0,
        };
        system.survey(meter)?;
        system.focus = problem.demand.focus.map(|focus| {
            let mut row = Row::default();
            let entries = focus.iter().filter(|entry| entry.1 > 0.0);
            let entries = entries.map(|&(state, chance)| (state as usize, chance));
            system.gather(entries, None, &mut row);
            row
        });
        Ok(system)
    }

    pub fn size(&self) -> usize {
        self.states.len()
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        let states = self.states.iter();
        states.map(|&state| self.problem.values[state as usize])
    }

    /// The chances and the gain of one step.
    pub fn step(&self, place: usize, row: &mut Row) {
        let leaving = self.weigh(place, row);
        let scale = match self.problem.horizon {
            Horizon::Time(_) => {
                row.stay = Double::ONE - leaving * self.interval;
                self.interval
            }
            Horizon::Steps(_) => {
                let scale = Double::ONE / (leaving + row.stay);
                row.stay = scale * row.stay;
                scale
            }
        };
        for entry in &mut row.moves {
            entry.1 = scale * entry.1;
        }
        row.leak = scale * row.leak;
        row.gain = scale * row.gain;
    }

    /// The row in the chain's own weights. Gives the sum of those that leave the state.
    fn weigh(&self, place: usize, row: &mut Row) -> Double {
        let (matrix, state) = (&self.problem.chain.matrix, self.states[place] as usize);
        let unit = match self.problem.horizon {
            Horizon::Time(_) => 1.0,
            Horizon::Steps(_) => vanishing::unit(matrix.weights(state)),
        };
        let entries = matrix.row(state);
        let entries = entries.map(|(target, weight)| (target, weight * unit));
        self.gather(entries, Some(self.columns[state]), row);
        row.gain += (self.problem.reward(state) * unit).into();
        row.leak + row.moves.iter().map(|entry| entry.1).sum()
    }

    /// Follows weighted edges to states on through the vanishing ones.
    #[inline]
    fn gather(
        &self,
        edges: impl Iterator<Item = (usize, f64)>,
        own: Option<Column>,
        row: &mut Row,
    ) {
        row.moves.clear();
        (row.stay, row.leak, row.gain, row.lost) = Default::default();
        let mut may_repeat = false;
        for (target, weight) in edges {
            let (column, weight) = (self.columns[target], Double::from(weight));
            if let Some(exits) = self.exits.of(column) {
                may_repeat = true;
                for &(exit, chance) in exits {
                    row.add((exit, weight * chance), own);
                }
            } else {
                row.add((column, weight), own);
                if column == STOPPED {
                    row.gain += weight * self.settled[target].into();
                }
            }
        }
        if may_repeat {
            row.moves.sort_by_key(|entry| entry.0);
            row.moves.dedup_by(|later, kept| {
                let is_same = later.0 == kept.0;
                if is_same {
                    kept.1 += later.1;
                }
                is_same
            });
        }
    }

    /// The number of terms that go into a row.
    fn terms(&self, state: usize) -> usize {
        let targets = self.problem.chain.matrix.targets(state).iter();
        let exits = targets.map(|&target| self.exits.of(self.columns[target as usize]));
        exits.map(|exits| exits.map_or(1, <[_]>::len)).sum()
    }

    /// Goes over all rows, to choose the rate of steps and the order of places, and to bound
    /// errors.
    fn survey(&mut self, meter: &Meter) -> Result<(), Halt> {
        let mut row = Row::default();
        let mut lengths = Vec::with_capacity(self.size());
        let (mut fastest, mut most_lost, mut most_terms) = (0.0_f64, 0.0_f64, 0);
        for place in 0..self.size() {
            let terms = self.terms(self.states[place] as usize);
            meter.spend(WORK_PER_ENTRY * (terms as u64 + 2))?;
            let leaving = self.weigh(place, &mut row).head;
            let gain = match self.problem.horizon {
                Horizon::Time(_) => row.gain.head,
                Horizon::Steps(_) => row.gain.head / (leaving + row.stay.head),
            };
            self.entries += row.moves.len();
            let is_too_full = self.entries > vanishing::most_entries(self.problem);
            if is_too_full || !(leaving + gain).is_finite() {
                return Err(give_up(meter));
            }
            lengths.push(row.moves.len() as u32);
            self.longest_row = self.longest_row.max(row.moves.len());
            self.most_gain = self.most_gain.max(gain);
            (fastest, most_lost) = (fastest.max(leaving), most_lost.max(row.lost));
            most_terms = most_terms.max(terms);
        }
        let time = match self.problem.horizon {
            Horizon::Time(time) => {
                let mean = (HEADROOM * fastest * time).max(1e-3);
                self.interval = Double::from(time) / mean.into();
                self.most_gain *= self.interval.head;
                self.length = Length::Poisson(mean);
                time
            }
            Horizon::Steps(steps) => {
                self.length = Length::Exactly(steps);
                0.0
            }
        };
        // The chance to stay is a difference, whose error the headroom amplifies at most 51 times.
        self.error = 64.0 * (self.exits.error + (most_terms as f64 + 4.0) * DOUBLE_ROUNDING);
        let is_in_range = self.length.most() < GREATEST_NUMBER
            && self.interval.head < 1e290
            && self.most_gain * self.length.most() < 1e300;
        if !is_in_range {
            meter.note_futility();
            return Err(give_up(meter));
        }
        self.slack = self.bound_slack(time + fastest * self.length.most(), most_lost * time);
        self.sort(&lengths);
        Ok(())
    }

    /// An underflow in a rate or in the interval is multiplied by at most `leverage`. `losses`
    /// bounds the mean number of moves from lasting states to [`LOST`].
    fn bound_slack(&self, leverage: f64, losses: f64) -> f64 {
        let lost_at_once = self.exits.greatest_in(LOST);
        if lost_at_once > 0.5 {
            return f64::INFINITY;
        }
        // What the lost paths from a vanishing state gain is itself at most this, so it is at most
        // half.
        let gained_at_once = 2.0 * (self.exits.greatest_in(GAIN) + 1.0);
        let values = self.problem.values.iter().copied();
        let most_worth = greatest(values.filter(|value| value.is_finite()))
            + self.most_gain * self.length.most()
            + gained_at_once * (1.0 + losses);
        let underflow =
            power_of_two(-980) * (self.length.most() + 1.0) + power_of_two(-1022) * leverage;
        (underflow + 2.0 * (lost_at_once + losses)) * most_worth
    }

    fn sort(&mut self, lengths: &[u32]) {
        let mut order: Vec<Place> = (0..self.size() as Place).collect();
        for window in order.chunks_mut(WINDOW) {
            window.sort_by_key(|&place| lengths[place as usize]);
        }
        let mut new: Vec<Column> = (0..FIRST_STATE + self.size() as Column).collect();
        for (column, entry) in (FIRST_STATE..).zip(&mut order) {
            new[(FIRST_STATE + *entry) as usize] = column;
            *entry = self.states[*entry as usize];
            self.columns[*entry as usize] = column;
        }
        self.states = order;
        self.exits.renumber(&new);
    }

    /// Narrows the solution for the chain by what a solver has `found` for the places.
    pub fn report(&self, found: &Solution, solution: &mut Solution) {
        let pad = |(low, high): (f64, f64)| {
            (
                (low - self.slack).next_down(),
                (high + self.slack).next_up(),
            )
        };
        let enter = |row: &Row, (low, high): (f64, f64), terms: usize| {
            let error = self.error + (terms + 2) as f64 * f64::EPSILON;
            pad(loosen((row.gain.head + low, row.gain.head + high), error))
        };
        for (place, &state) in self.states.iter().enumerate() {
            solution.narrow(state as usize, pad(found.at(place)));
        }
        let mut row = Row::default();
        for (state, &column) in self.columns.iter().enumerate() {
            if self.exits.of(column).is_some() {
                self.gather(std::iter::once((state, 1.0)), None, &mut row);
                let inside = row.average(|place| found.at(place));
                solution.narrow(state, enter(&row, inside, row.moves.len()));
            }
        }
        if let Some(focus) = self.focus.as_ref().filter(|row| row.gain.head.is_finite()) {
            let curve = found.curve.iter();
            solution.narrow_curve(curve.map(|&point| enter(focus, point, focus.moves.len())));
        }
    }
}

impl Row {
    #[inline(always)]
    fn add(&mut self, (column, weight): Entry, own: Option<Column>) {
        match column {
            _ if Some(column) == own => self.stay += weight,
            FIRST_STATE.. => self.moves.push((column - FIRST_STATE, weight)),
            GAIN => self.gain += weight,
            _ => {
                self.leak += weight;
                if column == LOST {
                    self.lost += weight.head;
                }
            }
        }
    }

    /// Weighs a pair of numbers for each place by the moves.
    pub fn average(&self, of: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
        let moves = self.moves.iter();
        moves.fold((0.0, 0.0), |(low, high), &(place, chance)| {
            let pair = of(place as usize);
            (low + chance.head * pair.0, high + chance.head * pair.1)
        })
    }
}

/// Those whose worth is not settled, and which the focus can reach through such states.
fn open_states(problem: &Problem, range: &Bounds) -> Vec<bool> {
    let states = range.low.iter().zip(&range.high);
    let is_unsettled: Vec<bool> = states.map(|(low, high)| low < high).collect();
    let Some(focus) = problem.demand.focus else {
        return is_unsettled;
    };
    let mut is_open = vec![false; is_unsettled.len()];
    let mut queue = std::collections::VecDeque::new();
    let starts: Vec<StateId> = focus.iter().map(|entry| entry.0).collect();
    let mut targets = starts.as_slice();
    loop {
        for &target in targets {
            let target = target as usize;
            if is_unsettled[target] && !std::mem::replace(&mut is_open[target], true) {
                queue.push_back(target);
            }
        }
        let Some(state) = queue.pop_front() else {
            return is_open;
        };
        targets = problem.chain.matrix.targets(state);
    }
}
