//! The race among the rate edges: their total rate, and the draw of the winner.

use super::*;
use crate::jit::kernel;
use crate::plan::Task;

pub(super) struct Race {
    pub edges: Vec<EdgeId>,
    position: SecondaryMap<EdgeId, usize>,
    rates: Region,
    form: Form,
}

/// What the region of the rates holds.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    List,
    /// A binary tree of sums, with its root at 1 and the rates in its second half.
    Tree,
    /// One word, with a bit for each enabled edge. This is for equal weights in discrete time,
    /// where mostly one edge alone is enabled.
    Bits,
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
        let is_one = |&edge: &EdgeId| matches!(&plan.model.edges[edge].timing, Timing::Rate(rate) if rate.as_constant() == Some(Value::Real(1.0)));
        let is_level =
            plan.model.is_discrete_time && plan.tilt_features.is_none() && edges.iter().all(is_one);
        let (form, words) = match edges.len() {
            1..=64 if is_level => (Form::Bits, 1),
            count if count > thresholds.summed_rates => (Form::Tree, 2 * count.next_power_of_two()),
            count => (Form::List, count),
        };
        let rates = code.region(words, 0);
        Self {
            edges,
            position,
            rates,
            form,
        }
    }

    pub fn leaves(&self) -> Region {
        match self.form {
            Form::List => self.rates,
            Form::Tree => Region {
                first: self.rates.first + self.rates.length / 2,
                length: self.edges.len() as u32,
            },
            Form::Bits => Region::default(),
        }
    }

    fn first_leaf(&self) -> i64 {
        i64::from(self.rates.length / 2)
    }
}

impl<'a> Generator<'a> {
    pub(super) fn set_rate(
        &self,
        scope: Scope<'a>,
        edge: EdgeId,
        is_enabled: Term<'a>,
        rate: &Expression,
    ) {
        let (code, rates, position) = (self.code, self.race.rates, self.race.position[edge]);
        let is_constant = rate.as_constant().is_some();
        let rate = || self.amount_if(scope, is_enabled, rate, FaultKind::BadRate);
        match self.race.form {
            // Masking a constant takes an int, which need not visit the registers of reals.
            Form::List if is_constant => code.store(
                rates.slot(position),
                rate().unary(kernel::Unary::Reinterpret),
            ),
            Form::List => code.store(rates.slot(position), rate()),
            Form::Tree => self.set_leaf(position, rate()),
            Form::Bits => self.set_bit(rates.slot(0), position, is_enabled),
        }
    }

    fn set_leaf(&self, position: usize, rate: Term<'a>) {
        let (code, rates) = (self.code, &self.race.rates);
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
            &[code.int(self.race.first_leaf() + position as i64), rate],
        );
    }

    /// The last is the total. A rate of zero repeats the sum before it exactly, so it never wins.
    pub(super) fn rate_sums(&self) -> Vec<Term<'a>> {
        let (code, rates) = (self.code, self.race.rates);
        match self.race.form {
            Form::List => sums_by_halves(rates.slots().map(|slot| code.load_real(slot)).collect()),
            Form::Tree => vec![code.load_real(rates.slot(1))],
            Form::Bits => vec![
                self.enabled_bits()
                    .unary(kernel::Unary::CountOnes)
                    .to_real(),
            ],
        }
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
    pub(super) fn fire_race(&self, sums: &[Term<'a>]) {
        let total = sums[sums.len() - 1];
        let winner = match self.race.form {
            _ if self.is_tilted() => self.tilted_winner(),
            Form::Tree => self.descend(total),
            Form::Bits => self.pick_bit(total),
            Form::List => {
                let point = self.uniform() * total;
                self.renew_budget();
                return self.fire_by_halving(&self.race.edges, sums, point);
            }
        };
        self.renew_budget();
        let firings = self.race.edges.iter().map(|&edge| self.firing(edge));
        self.dispatch(winner, firings.collect(), Kind::Int);
    }

    /// Takes fewer comparisons than `pick`, and a wrong guess shows sooner than at a computed jump.
    fn fire_by_halving(&self, edges: &[EdgeId], sums: &[Term<'a>], point: Term<'a>) {
        if let [edge] = edges {
            self.code.call(self.firing(*edge), &[]);
            return;
        }
        let half = edges.len() / 2;
        self.code.either(
            sums[half - 1].le(point),
            || self.fire_by_halving(&edges[half..], &sums[half..], point),
            || self.fire_by_halving(&edges[..half], &sums[..half], point),
        );
    }

    fn enabled_bits(&self) -> Term<'a> {
        self.code.load_int(self.race.rates.slot(0))
    }

    fn pick_bit(&self, count: Term<'a>) -> Term<'a> {
        let (bits, uniform) = (self.enabled_bits(), self.uniform());
        self.code.choose(
            (bits & (bits - 1)).ne(0),
            || self.nth_bit(bits, (uniform * count).unary(kernel::Unary::ToInt)),
            || bits.unary(kernel::Unary::TrailingZeros),
        )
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

/// By halves (Sklansky, 1960), so that the total waits for only a logarithm of additions.
fn sums_by_halves(mut weights: Vec<Term>) -> Vec<Term> {
    if weights.len() <= 1 {
        return weights;
    }
    let later = sums_by_halves(weights.split_off(weights.len() / 2));
    let mut sums = sums_by_halves(weights);
    let before = sums[sums.len() - 1];
    sums.extend(later.into_iter().map(|sum| before + sum));
    sums
}
