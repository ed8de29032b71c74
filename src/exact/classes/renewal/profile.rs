//! A piecewise expolynomial of the age, and its Taylor polynomials on stretches of a grid.

use std::collections::BTreeSet;
use std::ops::Range;

use super::grid::Grid;
use crate::exact::classes::Setback;
use crate::exact::classes::algebra::{Arithmetic, Ball, Magnitude, Ticks, shift_line};
use crate::exact::classes::measure::Measure;

/// The error of one polynomial, as a share of the size of the whole function.
const TOLERANCE: f64 = 4e-15;
/// No short polynomial follows an exponential that changes by more than this power of `e`.
const MOST_DECAY: f64 = 6.0;
/// For a function on one cell. The solution may change twice as fast, and must fit in a series.
const CELL_TERMS: usize = 18;
/// Functions smaller than this are as good as zero in doubles.
const LEAST_SIZE: f64 = 1e-270;

pub struct Profile {
    /// Where each begins, the first at zero, and its terms by rate. The last goes on for ever.
    pieces: Vec<(Ticks, Vec<Group>)>,
    pub tolerance: f64,
}

type Group = (Ticks, Vec<Ball>);

/// On the unit interval.
#[derive(Default)]
pub struct Fit {
    pub coefficients: Vec<f64>,
    pub error: f64,
}

/// What to approximate: the function on these cells, times so many cells' time if it is a density.
pub struct Stretch {
    pub cells: Range<u64>,
    pub weight: Option<u64>,
    pub most_terms: usize,
}

impl Profile {
    /// `size` is the mass of a density, and otherwise about the function's greatest value.
    pub fn new(measure: &Measure, last: Ticks, size: Magnitude) -> Self {
        let piece = |start| (start, measure.density_after(start).by_rate().collect());
        Self {
            pieces: breakpoints(measure, last).into_iter().map(piece).collect(),
            tolerance: TOLERANCE * size.to_f64().max(LEAST_SIZE),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.iter().all(|(_, groups)| groups.is_empty())
    }

    pub fn starts(&self) -> impl Iterator<Item = Ticks> {
        self.pieces.iter().map(|&(start, _)| start)
    }

    /// `None` if the stretch has a breakpoint inside, or the function changes too fast on it.
    pub fn fit(
        &self,
        stretch: Stretch,
        grid: &Grid,
        arithmetic: &Arithmetic,
    ) -> Result<Option<Fit>, Setback> {
        let Range { start, end } = stretch.cells;
        let piece = |cell| {
            self.pieces
                .partition_point(|&(low, _)| grid.cell(low) <= cell)
                - 1
        };
        if piece(start) != piece(end - 1) {
            return Ok(None);
        }
        let groups = &self.pieces[piece(start)].1;
        let mut expansion = Expansion {
            from: grid.time(start, arithmetic),
            width: grid.time(end - start, arithmetic),
            weight: (stretch.weight)
                .map_or(arithmetic.whole(1), |cells| grid.time(cells, arithmetic)),
            tolerance: Magnitude::of(self.tolerance / groups.len().max(1) as f64),
            coefficients: Vec::new(),
            error: Magnitude::ZERO,
            arithmetic,
        };
        match groups.iter().all(|group| expansion.add(group)) {
            true => expansion.finish(Magnitude::of(self.tolerance), stretch.most_terms),
            false => Ok(None),
        }
    }
}

/// The ages up to `last` at which the density may change its form.
pub fn breakpoints(measure: &Measure, last: Ticks) -> BTreeSet<Ticks> {
    let ends = measure.pieces.keys().flat_map(|&(low, high)| [low, high]);
    ends.filter(|&age| age <= last).chain([0]).collect()
}

/// Adds up in balls, since the groups of nearly equal rates cancel.
struct Expansion<'a> {
    from: Ball,
    width: Ball,
    weight: Ball,
    /// For each group.
    tolerance: Magnitude,
    coefficients: Vec<Ball>,
    error: Magnitude,
    arithmetic: &'a Arithmetic,
}

impl Expansion<'_> {
    fn add(&mut self, (rate, line): &Group) -> bool {
        let (arithmetic, rate) = (self.arithmetic, self.arithmetic.rate(*rate));
        let (mut line, length) = (line.clone(), line.len());
        if !self.from.is_zero() {
            shift_line(&mut line, &self.from, length, arithmetic);
        }
        let mut factor = &self.weight * &arithmetic.exp(&(&rate * &self.from));
        for coefficient in &mut line {
            *coefficient = &*coefficient * &factor;
            factor = &factor * &self.width;
        }
        let (exponent, norm) = (
            &rate * &self.width,
            line.iter().map(Ball::size).sum::<Magnitude>(),
        );
        let growth = exponent.rounded().0;
        let most = match growth > 0.0 {
            true => norm * arithmetic.exp(&exponent).size(),
            false => norm,
        };
        if most <= self.tolerance {
            self.error += most;
            return true;
        } else if growth.abs() > MOST_DECAY {
            return false;
        }
        let mut term = arithmetic.whole(1);
        for order in 0.. {
            // From here on each term of the exponential is at most half the one before.
            let rest = norm * term.size() * Magnitude::of(2.0);
            if order as f64 >= 2.0 * growth.abs() && rest <= self.tolerance {
                self.error += rest;
                break;
            }
            let needed = self.coefficients.len().max(order + length);
            self.coefficients.resize(needed, Ball::default());
            for (sum, coefficient) in self.coefficients[order..].iter_mut().zip(&line) {
                *sum += &(coefficient * &term);
            }
            term = &(&term * &exponent) * &arithmetic.inverse(order as i128 + 1);
            arithmetic.count(length + 1);
        }
        true
    }

    fn finish(mut self, tolerance: Magnitude, most_terms: usize) -> Result<Option<Fit>, Setback> {
        let doubt: Magnitude = self.coefficients.iter().map(Ball::radius).sum();
        if doubt * Magnitude::of(2.0) > tolerance {
            return Err(Setback::Imprecise);
        }
        let mut dropped = Magnitude::ZERO;
        while let Some(last) = self
            .coefficients
            .pop_if(|last| dropped + last.size() <= tolerance)
        {
            dropped += last.size();
        }
        let (coefficients, errors): (Vec<f64>, Vec<f64>) =
            self.coefficients.iter().map(Ball::rounded).unzip();
        let error = (self.error + dropped).to_f64() + errors.iter().sum::<f64>();
        Ok(
            (coefficients.len() <= most_terms && error.is_finite()).then_some(Fit {
                coefficients,
                error,
            }),
        )
    }
}

impl Stretch {
    pub fn cell(cell: u64, is_density: bool) -> Self {
        Self {
            cells: cell..cell + 1,
            weight: is_density.then_some(1),
            most_terms: CELL_TERMS,
        }
    }
}
