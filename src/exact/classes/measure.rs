//! Mass spread over ages.

use std::collections::BTreeMap;

use super::algebra::{Arithmetic, Ball, Expolynomial, Ticks};
use super::class::Class;

/// Classes without an age put all their mass at zero.
#[derive(Clone, Default)]
pub struct Measure {
    pub atoms: BTreeMap<Ticks, Ball>,
    /// Densities from one age to another, which may overlap.
    pub pieces: BTreeMap<(Ticks, Ticks), Expolynomial>,
}

impl Measure {
    /// Of the age of these classes' `now`.
    pub fn of(classes: Vec<Class>, arithmetic: &Arithmetic) -> Self {
        let mut measure = Self::default();
        for mut class in classes {
            if class.anchors.origin.is_none() {
                *measure.atoms.entry(0).or_default() += &class.mass(arithmetic);
                continue;
            }
            class.anchors.starts.clear();
            for part in class.tidied(arithmetic) {
                let earliest = part.earliest();
                if part.zone.points() == 1 {
                    *measure.atoms.entry(earliest).or_default() += &part.density.at_zero();
                } else {
                    let latest = part.zone.most(1, 0).expect("the horizon bounds every age");
                    (measure.pieces.entry((earliest, latest)).or_default()).add(part.density);
                }
            }
        }
        measure
    }

    pub fn add_scaled(&mut self, other: &Self, factor: &Ball, arithmetic: &Arithmetic) {
        for (&age, mass) in &other.atoms {
            *self.atoms.entry(age).or_default() += &(mass * factor);
        }
        for (&ends, density) in &other.pieces {
            (self.pieces.entry(ends).or_default()).add_scaled(density, factor, arithmetic);
        }
    }

    pub fn earliest(&self) -> Option<Ticks> {
        let piece = self.pieces.keys().next().map(|&(low, _)| low);
        piece
            .into_iter()
            .chain(self.atoms.keys().next().copied())
            .min()
    }

    pub fn mass(&self, arithmetic: &Arithmetic) -> Ball {
        &self.atoms.values().cloned().sum::<Ball>() + &self.area(Ticks::MAX, arithmetic)
    }

    /// The integral of the density up to an age.
    pub fn area(&self, end: Ticks, arithmetic: &Arithmetic) -> Ball {
        let begun = self.pieces.iter().filter(|((low, _), _)| *low < end);
        (begun
            .map(|(&(low, high), density)| density.integral(low, Some(high.min(end)), arithmetic)))
        .sum()
    }

    /// The integral of the age.
    pub fn moment(&self, arithmetic: &Arithmetic) -> Ball {
        let age = Expolynomial::term(arithmetic.whole(1), 1, 0);
        let atoms = self
            .atoms
            .iter()
            .map(|(&age, mass)| mass * &arithmetic.time(age));
        let pieces = self.pieces.iter().map(|(&(low, high), density)| {
            (density.times(&age, arithmetic)).integral(low, Some(high), arithmetic)
        });
        atoms.chain(pieces).sum()
    }

    /// The sum of the densities that hold just after this age.
    pub fn density_after(&self, age: Ticks) -> Expolynomial {
        let mut sum = Expolynomial::default();
        for ((_, high), density) in self.pieces.range(..(age + 1, 0)) {
            if age < *high {
                sum.add(density.clone());
            }
        }
        sum
    }
}
