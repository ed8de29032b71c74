//! As `runtime::solver::diffusion`, and `gauge` and `bridge` for steps that meet no boundary.

use super::*;
use crate::jit::kernel::Binary::RotateLeft;
use crate::jit::kernel::Unary::Sqrt;
use crate::random::UNIT;
use crate::runtime::solver::GRAIN;
use crate::runtime::solver::bridge::NEGLIGIBLE;
use crate::runtime::solver::diffusion::*;
use crate::runtime::solver::gauge::{FARTHEST, MOST_UPHILL, REACH, UPHILL};
use crate::runtime::solver::wiener::{MIDDLE, WIDTHS};

/// The start of a step.
struct Start<'a> {
    now: Term<'a>,
    values: Vec<Term<'a>>,
    drift: Vec<Term<'a>>,
    noise: Vec<Term<'a>>,
}

#[derive(Clone, Copy)]
struct Length<'a> {
    time: Term<'a>,
    root: Term<'a>,
}

impl<'a> Length<'a> {
    fn new(time: Term<'a>) -> Self {
        Self {
            time,
            root: time.unary(Sqrt),
        }
    }
}

impl<'a> Start<'a> {
    fn drifted(&self, time: Term<'a>) -> Vec<Term<'a>> {
        (self.values.iter().zip(&self.drift))
            .map(|(&value, &drift)| value + drift * time)
            .collect()
    }
}

impl<'a> Generator<'a> {
    /// Every branch on a length is there so that the processor can go on with the usual one,
    /// before it has divided.
    pub(super) fn noisy_steps(&self, voyage: &Voyage<'a>) {
        let (code, slots) = (self.code, voyage.slots);
        code.repeat(|| {
            voyage.leave_unless(code.load_int(slots.allowance).gt(0));
            // A draw may call a helper, and here there is least to keep across that.
            let normals: Vec<Term> = self.drivers().map(|_| self.normal()).collect();
            let (now, values) = (voyage.now.get(), get(&voyage.values));
            let (drift, noise) = self.coefficients(now, &values);
            self.drivers()
                .for_each(|driver| voyage.leave_unless(noise[driver].abs().gt(1e-150)));
            let start = Start {
                now,
                values,
                drift,
                noise,
            };
            let (grain, stride) = self.grain_and_stride(now);
            let steady = Length::new(voyage.suggestion.get().min(stride));
            voyage.leave_unless(steady.time.gt(grain * STIFF_FLOOR));
            let (change, noise_varies) = self.change_over(&start, steady, grain);
            let fitting = || code.real(AIM * CHANGE) / change;
            code.rarely(change.gt(CHANGE), || {
                voyage.suggest(steady.time * fitting().max(LEAST_GROWTH));
                self.copy(slots.stream, self.layout.stream);
                code.next_round();
            });
            let suggestion = code.cell(steady.time);
            code.when(change.lt(SLACK * CHANGE), || {
                code.when(steady.time.lt(stride), || {
                    suggestion.set(steady.time * fitting().min(MOST_GROWTH))
                })
            });
            let length = self.bridge_length(voyage, &start, steady, grain);
            let next = self.noisy_step(&start, length, &normals, noise_varies);
            self.leave_unless_penned(voyage, &start, &next, (length.time, noise_varies));
            voyage.suggest(suggestion.get());
            self.copy(self.layout.stream, slots.stream);
            for (index, &drift) in start.drift.iter().enumerate() {
                voyage.store(index, word::DRIFT, drift);
            }
            voyage.finish_step(&next, length.time);
        });
    }

    fn copy(&self, from: Region, to: Region) {
        for (from, to) in from.slots().zip(to.slots()) {
            self.code.store(to, self.code.load_int(from));
        }
    }

    fn is_noisy(&self, index: usize) -> bool {
        self.plan.numeric.equations.is_noisy[index]
    }

    /// The variables with noise. Where one of them has none, the step is not plain.
    fn drivers(&self) -> impl Iterator<Item = usize> {
        (0..self.layout.numeric.len()).filter(|&index| self.is_noisy(index))
    }

    fn grain_and_stride(&self, now: Term<'a>) -> (Term<'a>, Term<'a>) {
        let (code, equations) = (self.code, &self.plan.numeric.equations);
        if equations.horizon.is_some() {
            return (
                code.real(equations.grain(0.0)),
                code.real(equations.stride(0.0)),
            );
        }
        let grain = (now.max(GRAIN) * GRAIN).min(equations.longest_step.unwrap_or(f64::INFINITY));
        (grain, grain * equations.grains_in_stride())
    }

    /// The change that counts, and whether the noise varies. A NaN on the left of `max` is ignored.
    fn change_over(
        &self,
        start: &Start<'a>,
        length: Length<'a>,
        grain: Term<'a>,
    ) -> (Term<'a>, Term<'a>) {
        let code = self.code;
        let push = |index: usize| start.noise[index] * length.root * PUSHES[index % 2];
        let pulls = self.drivers().map(|index| push(index) * start.drift[index]);
        let along = pulls.reduce(|sum, pull| sum + pull);
        let sign = along.map_or(code.real(1.0), |along| along.lt(0.0).to_real() * -2.0 + 1.0);
        let mut support = start.drifted(length.time);
        self.drivers()
            .for_each(|index| support[index] = support[index] + sign * push(index));
        let (drift, noise) = self.coefficients(start.now + length.time, &support);
        let (mut of_drift, mut of_rest, mut varies) = (code.real(0.0), code.real(0.0), code.int(0));
        for (index, &value) in start.values.iter().enumerate() {
            let change = (drift[index] - start.drift[index]).abs() * length.time;
            let share = |spread| change / (start.drift[index].abs() * length.time + spread);
            if self.is_noisy(index) {
                let (before, after) = (start.noise[index], noise[index]);
                of_drift = share(before.abs() * length.root).max(of_drift);
                of_rest = noise_change(before, after).max(of_rest);
                varies = varies | after.ne(before);
            } else {
                let share = share(value.abs() * QUIET_SPREAD);
                let is_unstable = change.gt(value.abs()) & value.ne(0.0);
                of_drift = self.masked(share, is_unstable).max(of_drift);
                of_rest = share.max(of_rest);
            }
        }
        let counts_rest = length.time.gt(grain * REST_FLOOR);
        (counts_rest.select(of_rest.max(of_drift), of_drift), varies)
    }

    /// Leaves if two boundaries are within reach.
    fn bridge_length(
        &self,
        voyage: &Voyage<'a>,
        start: &Start<'a>,
        steady: Length<'a>,
        grain: Term<'a>,
    ) -> Length<'a> {
        let code = self.code;
        let (time, root) = (code.cell(steady.time), code.cell(steady.root));
        let shorten = |limit: Term<'a>| {
            code.rarely(limit.lt(time.get()), || {
                time.set(limit);
                root.set(limit.unary(Sqrt));
            })
        };
        let is_first = code.cell(code.int(1));
        for index in self.penned().filter(|&index| self.is_noisy(index)) {
            let (value, spread) = (start.values[index], start.noise[index].abs());
            let reach = (spread * steady.root).max(start.drift[index].abs() * steady.time);
            for (distance, drift) in [
                (value - voyage.load(index, word::LOW), start.drift[index]),
                (voyage.load(index, word::HIGH) - value, -start.drift[index]),
            ] {
                code.when(distance.lt(reach * (1.001 * REACH)), || {
                    voyage.leave_unless(is_first.get());
                    is_first.set(0);
                    let by_noise = distance / (spread * REACH);
                    let safe = (by_noise * by_noise).min(distance / (drift.min(0.0).abs() * REACH));
                    shorten((safe * FARTHEST).max(grain));
                    let steepness = drift * steady.root / spread * UPHILL;
                    code.when(safe.le(steady.time) & steepness.gt(1.0), || {
                        shorten(steady.time / steepness.min(MOST_UPHILL))
                    });
                });
            }
        }
        shorten((voyage.remaining()).min(self.plan.numeric.equations.longest_step()));
        voyage.leave_unless(time.get().gt(start.now * (4.0 * f64::EPSILON)));
        Length {
            time: time.get(),
            root: root.get(),
        }
    }

    fn normal(&self) -> Term<'a> {
        let code = self.code;
        let layers = || {
            WIDTHS
                .windows(2)
                .flat_map(|widths| [widths[0] * UNIT, widths[1]])
                .map(f64::to_bits)
        };
        let (table, word) = (self.table(Shared::Wiener, layers), self.random_word());
        let layer = (word & 0xff) << 1;
        let across = ((word >> 10) - MIDDLE).to_real();
        let point = code.cell(across * code.look(table, layer, Kind::Real));
        let narrow = code.look(table, layer | 1, Kind::Real);
        code.rarely(point.get().abs().ge(narrow), || {
            point.set(code.help(Helper::FinishNormal, Kind::Real, &[word]))
        });
        point.get()
    }

    fn noisy_step(
        &self,
        start: &Start<'a>,
        length: Length<'a>,
        normals: &[Term<'a>],
        noise_varies: Term<'a>,
    ) -> Vec<Term<'a>> {
        let code = self.code;
        let mut increments = vec![code.real(0.0); start.values.len()];
        let mut euler = start.drifted(length.time);
        for (index, &normal) in self.drivers().zip(normals) {
            increments[index] = length.root * normal;
            euler[index] = euler[index] + start.noise[index] * increments[index];
        }
        let (drift, _) = self.coefficients(start.now + length.time, &euler);
        let corrections: Vec<Cell> = (drift.iter().zip(&start.drift))
            .map(|(&after, &before)| code.cell((after - before) * (length.time * 0.5)))
            .collect();
        code.when(noise_varies, || {
            self.correct_noises(start, length, &increments, &corrections)
        });
        (euler.iter().zip(corrections))
            .map(|(&euler, correction)| euler + correction.get())
            .collect()
    }

    fn correct_noises(
        &self,
        start: &Start<'a>,
        length: Length<'a>,
        increments: &[Term<'a>],
        corrections: &[Cell<'a>],
    ) {
        let scale = self.code.real(0.25) / length.root;
        let straddle = |driver: usize, time, support: &[Term<'a>]| {
            let push = start.noise[driver] * length.root;
            [push, -push].map(|push| {
                let mut support = support.to_vec();
                support[driver] = support[driver] + push;
                self.coefficients(time, &support).1
            })
        };
        let correct = |driven: usize, [above, below]: &[Vec<Term<'a>>; 2], double_integral| {
            let noises = [above[driven], start.noise[driven], below[driven]];
            let more = noise_correction(noises, increments[driven], double_integral * scale);
            corrections[driven].set(corrections[driven].get() + more);
        };
        let signs = (self.drivers().count() > 1).then(|| self.random_word());
        let drifted = start.drifted(length.time);
        for driver in self.drivers() {
            let own = increments[driver];
            let noises = straddle(driver, start.now + length.time, &drifted);
            correct(driver, &noises, own * own - length.time);
            let Some(signs) = signs else { continue };
            let noises = straddle(driver, start.now, &start.values);
            for driven in self.drivers().filter(|&driven| driven != driver) {
                let bit = signs.binary(RotateLeft, -i64::from(sign_bit(driver, driven)) & 63) & 1;
                let sign = bit.eq(i64::from(driver < driven)).to_real() * 2.0 - 1.0;
                let double_integral = increments[driven] * own + sign * length.time;
                correct(driven, &noises, double_integral);
            }
        }
    }

    /// Leaves if the step may have met a boundary, or could have met two.
    fn leave_unless_penned(
        &self,
        voyage: &Voyage<'a>,
        start: &Start<'a>,
        next: &[Term<'a>],
        (length, noise_varies): (Term<'a>, Term<'a>),
    ) {
        let code = self.code;
        next.iter()
            .for_each(|next| voyage.leave_unless(next.abs().le(f64::MAX)));
        let is_first = code.cell(code.int(1));
        for index in self.penned() {
            let (before, after) = (start.values[index], next[index]);
            if !self.is_noisy(index) {
                let sag = (after - before - start.drift[index] * length).abs() * 0.25;
                voyage.leave_unless(voyage.is_penned(index, [before, after], sag));
                continue;
            }
            let bounds = [word::LOW, word::HIGH].map(|word| voyage.load(index, word));
            let [low, high] = bounds.map(|bound| (before - bound) * (after - bound));
            let frozen = start.noise[index] * start.noise[index] * length;
            let (product, near) = (low.min(high), frozen * (0.5 * NEGLIGIBLE));
            code.when(product.lt(near), || {
                voyage.leave_unless(product.gt(0.0));
                voyage.leave_unless(is_first.get() & low.max(high).ge(near));
                is_first.set(0);
                let bound = low.lt(high).select(bounds[0], bounds[1]);
                let halfway = |time, values: &[Term<'a>]| {
                    let mut support = values.to_vec();
                    support[index] = (support[index] + bound) * 0.5;
                    self.coefficients(time, &support).1[index]
                };
                let stretched = || {
                    let early = halfway(start.now, &start.values);
                    (early * halfway(start.now + length, next)).abs() * length
                };
                self.leave_unless_missed(
                    voyage,
                    product,
                    code.choose(noise_varies, stretched, || frozen),
                );
            });
        }
    }

    /// The bridge's chance of meeting a boundary is `exp(-x)`, which is under `(1 + x / 8)^-8`.
    fn leave_unless_missed(&self, voyage: &Voyage<'a>, product: Term<'a>, variance: Term<'a>) {
        voyage.leave_unless(variance.gt(0.0));
        let base = product / (variance * 4.0) + 1.0;
        let power = (0..3).fold(base, |power, _| power * power);
        voyage.leave_unless((self.uniform() * power).gt(1.0 + 1e-9));
    }
}
