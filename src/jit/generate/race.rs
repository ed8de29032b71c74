//! The race among the rate edges: their total rate, and the draw of the winner.

use super::*;

use crate::plan::Task;

/// Running sums restart at each group this long, so that they do not all wait for one another.
const GROUP: usize = 4;

pub(super) struct Race {
    pub edges: Vec<EdgeId>,
    position: SecondaryMap<EdgeId, usize>,
    /// The rates alone, or a binary tree of sums with its root at 1 and the rates in its second half.
    rates: Region,
    is_tree: bool,
}

impl Race {
    pub fn new(plan: &Plan, code: &Builder, thresholds: Thresholds) -> Self {
        let tasks = plan
            .units
            .values()
            .filter(|unit| matches!(unit.task, Task::Edge(_)))
            .map(|unit| unit.task.edges()[0]);
        let edges: Vec<EdgeId> = tasks
            .filter(|&edge| matches!(plan.model.edges[edge].timing, Timing::Rate(_)))
            .collect();
        let mut position = SecondaryMap::new();
        edges
            .iter()
            .enumerate()
            .for_each(|(index, &edge)| position[edge] = index);
        let is_tree = edges.len() > thresholds.summed_rates;
        let rates = code.region(
            if is_tree {
                2 * edges.len().next_power_of_two()
            } else {
                edges.len()
            },
            0,
        );
        Self {
            edges,
            position,
            rates,
            is_tree,
        }
    }

    pub fn leaves(&self) -> Region {
        Region {
            first: self.rates.first
                + if self.is_tree {
                    self.rates.length / 2
                } else {
                    0
                },
            length: self.edges.len() as u32,
        }
    }

    fn first_leaf(&self) -> i64 {
        i64::from(self.rates.length / 2)
    }
}

impl<'a> Generator<'a> {
    pub(super) fn set_rate(&self, edge: EdgeId, rate: Term<'a>) {
        let (
            code,
            Race {
                position,
                rates,
                is_tree,
                ..
            },
        ) = (self.code, &self.race);
        if !is_tree {
            return code.store(rates.slot(position[edge]), rate);
        }
        // Each sum is made anew from its two parts, so rounding never builds up.
        let body = |given: &[Term<'a>]| {
            let (node, sum) = (code.cell(given[0]), code.cell(given[1]));
            code.when(
                code.load_at(*rates, given[0], Kind::Real).eq(given[1]),
                || code.leave(),
            );
            code.repeat(|| {
                code.store_at(*rates, node.get(), sum.get());
                code.break_if(node.get().le(1));
                sum.set(sum.get() + code.load_at(*rates, node.get() ^ 1, Kind::Real));
                node.set(node.get() >> 1);
            });
        };
        let routine = self.shared(Shared::SetRate, || {
            self.routine(&[Kind::Int, Kind::Real], Kind::Int, body)
        });
        code.call(
            routine,
            &[
                code.int(self.race.first_leaf() + position[edge] as i64),
                rate,
            ],
        );
    }

    /// The last is the total. A rate of zero repeats the sum before it exactly, so it never wins.
    pub(super) fn rate_sums(&self) -> Vec<Term<'a>> {
        if self.race.is_tree {
            return vec![self.code.load_real(self.race.rates.slot(1))];
        }
        let mut sums: Vec<Term> = Vec::new();
        for group in self.race.rates.slots().collect::<Vec<_>>().chunks(GROUP) {
            let before = sums.last().copied();
            let within = self.running_sums(group.iter().map(|&slot| self.code.load_real(slot)));
            sums.extend(
                within
                    .into_iter()
                    .map(|sum| before.map_or(sum, |before| before + sum)),
            );
        }
        sums
    }

    pub(super) fn renew_budget(&self) {
        let budget = if self.model.is_discrete_time {
            self.code.real(1.0)
        } else {
            self.exponential()
        };
        self.code.store(self.layout.budget, budget);
    }

    /// Draws the winner and the next race, and fires the winner.
    pub(super) fn finish_race(&self, sums: &[Term<'a>]) {
        let winner = if self.is_tilted() {
            self.tilted_winner()
        } else if self.race.is_tree {
            self.descend(sums[0])
        } else {
            self.pick(sums)
        };
        self.renew_budget();
        self.dispatch(
            winner,
            self.race
                .edges
                .iter()
                .map(|&edge| self.firing(edge))
                .collect(),
            Kind::Int,
        );
    }

    fn descend(&self, total: Term<'a>) -> Term<'a> {
        let (code, rates) = (self.code, self.race.rates);
        let (mut node, mut point) = (code.int(1), self.uniform() * total);
        for _ in 0..self.race.first_leaf().ilog2() {
            let [left, right] =
                [0, 1].map(|side| code.load_at(rates, (node << 1) | side, Kind::Real));
            let goes_right = left.le(point) & right.gt(0.0);
            (node, point) = (
                (node << 1) | goes_right,
                point - self.masked(left, goes_right),
            );
        }
        node - self.race.first_leaf()
    }
}
