//! Sums of terms `c * x1^k1 * exp(r1 * x1) * x2^k2 * exp(r2 * x2) ...`, and their calculus.
//!
//! Variable `i` is the time from point 0 of a zone to its point `i`. So variable 0 is always zero.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::{Arithmetic, Ball, Point, Ticks};

pub const MOST_POINTS: usize = 8;

type Rates = [Ticks; MOST_POINTS];
type Powers = [u32; MOST_POINTS];
type Polynomial = BTreeMap<Powers, Ball>;

/// A term whose coefficient is not exactly zero is kept, since its error matters.
#[derive(Clone, Debug, Default)]
pub struct Expolynomial {
    groups: BTreeMap<Rates, Polynomial>,
}

impl Expolynomial {
    pub fn constant(value: Ball) -> Self {
        Self::term(value, 0, 0)
    }

    /// Of variable 1.
    pub fn term(coefficient: Ball, power: u32, rate: Ticks) -> Self {
        let (mut rates, mut powers) = (Rates::default(), Powers::default());
        (rates[1], powers[1]) = (rate, power);
        Self {
            groups: BTreeMap::from([(rates, BTreeMap::from([(powers, coefficient)]))]),
        }
    }

    pub fn terms(&self) -> usize {
        self.groups.values().map(BTreeMap::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Where every variable is zero.
    pub fn at_zero(&self) -> Ball {
        let constant = |polynomial: &Polynomial| polynomial.get(&Powers::default()).cloned();
        self.groups.values().filter_map(constant).sum()
    }

    /// For a function of variable 1: each rate, with the coefficients of its powers from 0 up.
    pub fn by_rate(&self) -> impl Iterator<Item = (Ticks, Vec<Ball>)> {
        self.groups.iter().flat_map(|(rates, polynomial)| {
            (lines(polynomial, 1).into_values()).map(|line| (rates[1], line))
        })
    }

    pub fn add_scaled(&mut self, other: &Self, factor: &Ball, arithmetic: &Arithmetic) {
        arithmetic.count(other.terms());
        for (rates, polynomial) in &other.groups {
            let sum = self.groups.entry(*rates).or_default();
            for (powers, coefficient) in polynomial {
                add_term(sum, *powers, coefficient * factor);
            }
        }
    }

    pub fn scaled(&self, factor: &Ball, arithmetic: &Arithmetic) -> Self {
        let mut product = Self::default();
        product.add_scaled(self, factor, arithmetic);
        product
    }

    pub fn negated(mut self) -> Self {
        let coefficients = self.groups.values_mut().flat_map(BTreeMap::values_mut);
        coefficients.for_each(|coefficient| *coefficient = -std::mem::take(coefficient));
        self
    }

    pub fn add(&mut self, other: Self) {
        for (rates, polynomial) in other.groups {
            self.add_group(rates, polynomial);
        }
    }

    fn add_group(&mut self, rates: Rates, polynomial: Polynomial) {
        match self.groups.entry(rates) {
            Entry::Vacant(place) => drop(place.insert(polynomial)),
            Entry::Occupied(mut sum) => (polynomial.into_iter())
                .for_each(|(powers, coefficient)| add_term(sum.get_mut(), powers, coefficient)),
        }
    }

    pub fn times(&self, other: &Self, arithmetic: &Arithmetic) -> Self {
        let (mut product, terms) = (Self::default(), self.terms() * other.terms());
        if !arithmetic.admits(terms) {
            return product;
        }
        arithmetic.count(terms);
        for (left_rates, left) in &self.groups {
            for (right_rates, right) in &other.groups {
                let rates = std::array::from_fn(|at| left_rates[at] + right_rates[at]);
                let sum = product.groups.entry(rates).or_default();
                for (right_powers, factor) in right {
                    for (left_powers, coefficient) in left {
                        let powers = std::array::from_fn(|at| left_powers[at] + right_powers[at]);
                        add_term(sum, powers, coefficient * factor);
                    }
                }
            }
        }
        product
    }

    /// This function of variable 1, at `later - earlier + gap` for two different points.
    pub fn of_difference(
        &self,
        later: Point,
        earlier: Point,
        gap: Ticks,
        arithmetic: &Arithmetic,
    ) -> Self {
        let shifted = self.shifted(1, gap, arithmetic);
        let mut origins = [0; MOST_POINTS];
        match (later, earlier) {
            (_, 0) => {
                origins[later] = 1;
                shifted.renumbered(&origins)
            }
            (0, _) => {
                origins[earlier] = 1;
                shifted.mirrored(1).renumbered(&origins)
            }
            _ => {
                (origins[later], origins[earlier]) = (1, 2);
                (shifted.sheared(1, 2, arithmetic).mirrored(2)).renumbered(&origins)
            }
        }
    }

    /// Variable `i` of the result is variable `origins[i]` of this, which depends on no other.
    pub fn renumbered(self, origins: &[Point]) -> Self {
        fn pick<Item: Copy + Default>(
            items: [Item; MOST_POINTS],
            origins: &[Point],
        ) -> [Item; MOST_POINTS] {
            std::array::from_fn(|at| origins.get(at).map_or_else(Item::default, |&at| items[at]))
        }
        if origins.iter().enumerate().all(|(at, &origin)| at == origin) {
            return self;
        }
        let term = |(powers, coefficient)| (pick(powers, origins), coefficient);
        let group = |(rates, polynomial): (_, Polynomial)| {
            let terms = polynomial.into_iter().map(term);
            (pick(rates, origins), terms.collect())
        };
        Self {
            groups: self.groups.into_iter().map(group).collect(),
        }
    }

    /// With `-x` in place of the variable.
    pub fn mirrored(self, variable: Point) -> Self {
        let group = |(mut rates, mut polynomial): (Rates, Polynomial)| {
            rates[variable] = -rates[variable];
            for (powers, coefficient) in &mut polynomial {
                if powers[variable] % 2 == 1 {
                    *coefficient = -std::mem::take(coefficient);
                }
            }
            (rates, polynomial)
        };
        Self {
            groups: self.groups.into_iter().map(group).collect(),
        }
    }

    /// With `x + other` in place of the variable, by the binomial theorem.
    pub fn sheared(&self, variable: Point, other: Point, arithmetic: &Arithmetic) -> Self {
        let mut sheared = Self::default();
        for (&(mut rates), polynomial) in &self.groups {
            rates[other] += rates[variable];
            let sum = sheared.groups.entry(rates).or_default();
            for (&(mut powers), coefficient) in polynomial {
                let mut term = coefficient.clone();
                arithmetic.count(2 * powers[variable] as usize + 1);
                for (moved, left) in (1..).zip((1..=powers[variable]).rev()) {
                    let ratio = &arithmetic.whole(left.into()) * &arithmetic.inverse(moved);
                    let next = &term * &ratio;
                    add_term(sum, powers, std::mem::replace(&mut term, next));
                    powers[variable] -= 1;
                    powers[other] += 1;
                }
                add_term(sum, powers, term);
            }
        }
        sheared
    }

    /// With `x + gap` in place of the variable.
    pub fn shifted(&self, variable: Point, gap: Ticks, arithmetic: &Arithmetic) -> Self {
        if gap == 0 {
            return self.clone();
        }
        let (time, mut shifted) = (arithmetic.time(gap), Self::default());
        for (rates, polynomial) in &self.groups {
            let growth = arithmetic.growth(rates[variable], gap);
            let sum = shifted.groups.entry(*rates).or_default();
            for (rest, mut line) in lines(polynomial, variable) {
                let length = line.len();
                shift_line(&mut line, &time, length, arithmetic);
                add_line(sum, rest, variable, line.iter().map(|term| term * &growth));
            }
        }
        shifted
    }

    /// With `other + gap` in place of the variable.
    pub fn at(&self, variable: Point, other: Point, gap: Ticks, arithmetic: &Arithmetic) -> Self {
        if other == 0 {
            return self.at_time(variable, gap, arithmetic);
        }
        arithmetic.count(self.terms());
        let mut moved = Self::default();
        for (mut rates, polynomial) in self.shifted(variable, gap, arithmetic).groups {
            rates[other] += std::mem::take(&mut rates[variable]);
            let sum = moved.groups.entry(rates).or_default();
            for (mut powers, coefficient) in polynomial {
                powers[other] += std::mem::take(&mut powers[variable]);
                add_term(sum, powers, coefficient);
            }
        }
        moved
    }

    fn at_time(&self, variable: Point, gap: Ticks, arithmetic: &Arithmetic) -> Self {
        let (time, mut value) = (arithmetic.time(gap), Self::default());
        for (&(mut rates), polynomial) in &self.groups {
            let rate = std::mem::take(&mut rates[variable]);
            let mut factors = vec![arithmetic.growth(rate, gap)];
            let sum = value.groups.entry(rates).or_default();
            for (&(mut powers), coefficient) in polynomial {
                match std::mem::take(&mut powers[variable]) as usize {
                    0 if gap == 0 => add_term(sum, powers, coefficient.clone()),
                    _ if gap == 0 => {}
                    power => {
                        while factors.len() <= power {
                            factors.push(&factors[factors.len() - 1] * &time);
                        }
                        add_term(sum, powers, coefficient * &factors[power]);
                        arithmetic.count(1);
                    }
                }
            }
            arithmetic.count(factors.len() + 1);
        }
        value
    }

    /// The antiderivative whose every term has the variable. It is zero at any infinite end of a
    /// convergent integral.
    pub fn antiderivative(&self, variable: Point, arithmetic: &Arithmetic) -> Self {
        let mut integral = Self::default();
        for (rates, polynomial) in &self.groups {
            let sum = integral.groups.entry(*rates).or_default();
            if rates[variable] == 0 {
                arithmetic.count(polynomial.len());
                for (&(mut powers), coefficient) in polynomial {
                    powers[variable] += 1;
                    let inverse = arithmetic.inverse(powers[variable].into());
                    add_term(sum, powers, coefficient * &inverse);
                }
                continue;
            }
            // (q(x) exp(r x))' = (q'(x) + r q(x)) exp(r x), which gives q from its highest power down.
            let inverse = arithmetic.mean_wait(rates[variable]);
            for (rest, mut line) in lines(polynomial, variable) {
                arithmetic.count(2 * line.len());
                let mut carried = Ball::default();
                for (power, term) in line.iter_mut().enumerate().rev() {
                    *term = &(&*term + &carried) * &inverse;
                    carried = &*term * &arithmetic.whole(-(power as i128));
                }
                add_line(sum, rest, variable, line);
            }
        }
        integral
    }

    /// For a function of variable 1.
    pub fn value(&self, time: Ticks, arithmetic: &Arithmetic) -> Ball {
        self.at_time(1, time, arithmetic).at_zero()
    }

    /// For a function of variable 1. Without an end the integral converges.
    pub fn integral(&self, low: Ticks, high: Option<Ticks>, arithmetic: &Arithmetic) -> Ball {
        let antiderivative = self.antiderivative(1, arithmetic);
        let value = |time| antiderivative.value(time, arithmetic);
        &high.map(value).unwrap_or_default() - &value(low)
    }
}

/// Makes the first `wanted` coefficients of `p(x)` those of `p(x + gap)`, by Horner's rule.
pub fn shift_line(line: &mut [Ball], gap: &Ball, wanted: usize, arithmetic: &Arithmetic) {
    for lowest in 0..wanted.min(line.len()) {
        arithmetic.count(line.len() - lowest);
        for power in (lowest + 1..line.len()).rev() {
            let carried = &line[power] * gap;
            line[power - 1] += &carried;
        }
    }
}

fn add_term(polynomial: &mut Polynomial, powers: Powers, coefficient: Ball) {
    match polynomial.entry(powers) {
        _ if coefficient.is_zero() => {}
        Entry::Vacant(place) => drop(place.insert(coefficient)),
        Entry::Occupied(mut sum) => *sum.get_mut() += &coefficient,
    }
}

/// As polynomials in one variable, one for each product of the others.
fn lines(polynomial: &Polynomial, variable: Point) -> BTreeMap<Powers, Vec<Ball>> {
    let mut lines = BTreeMap::<Powers, Vec<Ball>>::new();
    for (&(mut rest), coefficient) in polynomial {
        let power = std::mem::take(&mut rest[variable]) as usize;
        let line = lines.entry(rest).or_default();
        line.resize(line.len().max(power + 1), Ball::default());
        line[power] = coefficient.clone();
    }
    lines
}

fn add_line(
    polynomial: &mut Polynomial,
    mut powers: Powers,
    variable: Point,
    line: impl IntoIterator<Item = Ball>,
) {
    for coefficient in line {
        add_term(polynomial, powers, coefficient);
        powers[variable] += 1;
    }
}
