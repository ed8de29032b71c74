//! As `runtime::solver::runge_kutta`.

use super::*;
use crate::jit::kernel::Unary::Reinterpret;
use crate::runtime::solver::runge_kutta::*;

/// A step that has been tried.
struct Attempt<'a> {
    length: Term<'a>,
    values: Vec<Term<'a>>,
    next: Vec<Term<'a>>,
    /// For each variable, its slope at each stage.
    slopes: Vec<Vec<Term<'a>>>,
}

impl<'a> Generator<'a> {
    pub(super) fn smooth_steps(&self, voyage: &Voyage<'a>) {
        let code = self.code;
        let drift: Vec<Cell> = (0..voyage.values.len())
            .map(|index| code.cell(voyage.load(index, word::DRIFT)))
            .collect();
        code.repeat(|| {
            let step = self.attempt(voyage, &drift);
            let error = self.error(voyage, &step);
            let is_refused = error.gt(1.0);
            code.when(is_refused | step.length.ge(voyage.suggestion.get()), || {
                voyage.suggest(step.length * growth(code, error))
            });
            code.rarely(is_refused, || code.next_round());
            self.hand_over_unless_penned(voyage, &step);
            for (index, slopes) in step.slopes.iter().enumerate() {
                let largest = voyage.load(index, word::LARGEST);
                voyage.store(index, word::LARGEST, largest.max(step.values[index].abs()));
                voyage.store(index, word::DRIFT, slopes[6]);
                drift[index].set(slopes[6]);
            }
            voyage.finish_step(&step.next, step.length);
        });
    }

    fn attempt(&self, voyage: &Voyage<'a>, drift: &[Cell<'a>]) -> Attempt<'a> {
        let (now, values) = (voyage.now.get(), get(&voyage.values));
        let longest = voyage
            .remaining()
            .min(self.plan.numeric.equations.longest_step());
        let length = voyage.suggestion.get().min(longest);
        voyage.leave_unless(length.gt((now * SHORTEST_SHARE).max(SHORTEST)));
        let mut slopes: Vec<Vec<Term>> = drift.iter().map(|drift| vec![drift.get()]).collect();
        let mut next = Vec::new();
        for (weights, node) in STAGES.into_iter().zip(NODES) {
            next = (values.iter().zip(&slopes))
                .map(|(&value, slopes)| value + rise(weights, slopes, length))
                .collect();
            let (drift, _) = self.coefficients(now + length * node, &next);
            (slopes.iter_mut().zip(drift)).for_each(|(slopes, drift)| slopes.push(drift));
        }
        Attempt {
            length,
            values,
            next,
            slopes,
        }
    }

    /// Leaves where a variable is not finite, or may be a decay that needs care.
    fn error(&self, voyage: &Voyage<'a>, step: &Attempt<'a>) -> Term<'a> {
        let code = self.code;
        let of_variable = |(index, slopes): (usize, &Vec<Term<'a>>)| {
            let value = step.values[index];
            let size = value.abs().max(step.next[index].abs());
            let allowed = allowed_error(size, voyage.load(index, word::LARGEST));
            let error = rise(&ERROR, slopes, step.length).abs() / allowed;
            voyage.leave_unless((error + size).le(f64::MAX));
            code.rarely(allowed.gt(size * (2.0 * ACCURACY)), || {
                let is_gentle = (-step.length * slopes[0] / value).le(1.0);
                voyage.leave_unless(size.eq(0.0) | value.abs().gt(VANISHED) & is_gentle);
            });
            error
        };
        let errors = step.slopes.iter().enumerate().map(of_variable).collect();
        balanced(errors, Term::max).unwrap_or_else(|| code.real(0.0))
    }

    fn hand_over_unless_penned(&self, voyage: &Voyage<'a>, step: &Attempt<'a>) {
        let (code, slots) = (self.code, voyage.slots);
        let mut is_plain = code.load_int(slots.allowance).gt(0);
        for index in self.penned() {
            let (start, end) = (step.values[index], step.next[index]);
            let [early, late, bulge] = bends(end - start, &step.slopes[index], step.length);
            let sag = (early.abs() + late.abs() + bulge.abs() * 0.25) * 0.25;
            is_plain = is_plain & voyage.is_penned(index, [start, end], sag);
        }
        code.rarely(!is_plain, || {
            code.store(slots.unsearched, step.length);
            for (index, slopes) in step.slopes.iter().enumerate() {
                voyage.store(index, word::NEXT, step.next[index]);
                for (stage, &slope) in slopes.iter().enumerate() {
                    voyage.store(index, word::SLOPES + stage, slope);
                }
            }
            code.leave();
        });
    }
}

fn growth<'a>(code: &'a Builder, error: Term<'a>) -> Term<'a> {
    let bits = code.int(GROWTH_BITS) - (error.unary(Reinterpret) >> 16) * FIFTH;
    bits.unary(Reinterpret).max(LEAST_GROWTH).min(MOST_GROWTH)
}
