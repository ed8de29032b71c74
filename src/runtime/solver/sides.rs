//! The sides that noise visits at once, from a state that lies on boundaries.
//!
//! A condition is evaluated once for each direction in which noise may leave the state, so that all
//! its comparisons see the same one. A direction is built as the evaluation meets boundaries, and
//! the choices are then gone through depth first. Vectors are in units of each variable's noise.

use std::cmp::Ordering;
use std::f64::consts::FRAC_PI_2;

use crate::runtime::instant;

/// Many boundaries through one state have exponentially many sides.
const MOST_DIRECTIONS: u32 = 256;

/// Unit vectors that differ by less than this are one.
const SAME: f64 = 1e-5;

/// Multiples of the golden ratio spread evenly, however many are taken.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The side that is tried first, the other one, and the boundary itself.
const TURNS: [f64; 3] = [1.0, -1.0, 0.0];

/// A boundary whose side does not follow from those before it.
#[derive(Clone, Debug)]
struct Choice {
    normal: Vec<f64>,
    /// The part of the normal at right angles to all earlier ones.
    axis: Vec<f64>,
    /// How far along the normal the direction goes by the earlier choices, and at the first turn.
    given: f64,
    first: f64,
    turn: usize,
}

impl Choice {
    /// How far this choice moves the direction along a vector.
    fn along(&self, vector: &[f64]) -> f64 {
        let missing = self.first * TURNS[self.turn] - self.given;
        missing * dot(vector, &self.axis) / dot(&self.axis, &self.axis)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sides {
    choices: Vec<Choice>,
    directions: u32,
    /// Whether a boundary has cut through the corner between others. The choices are then gone
    /// through again, in other proportions.
    is_oblique: bool,
    sweep: u32,
    /// The way in which noise last ran into a boundary, and when.
    arrival: Vec<f64>,
    arrived_at: Option<f64>,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

impl Sides {
    pub fn reset(&mut self) {
        self.turn(true);
        self.arrived_at = None;
    }

    pub fn move_origin(&mut self, now: f64) {
        self.arrived_at = self.arrived_at.map(|time| time - now);
    }

    pub fn arrive(&mut self, time: f64, direction: impl Iterator<Item = f64>) {
        self.arrival.clear();
        self.arrival.extend(direction);
        self.arrived_at = Some(time);
    }

    /// The side of a boundary in the present direction. Where that is still open, it is first the
    /// one that noise was heading for, or else `preferred`.
    pub fn side(&mut self, normal: &[f64], now: f64, preferred: Ordering) -> Ordering {
        let length = dot(normal, normal).sqrt();
        let normal: Vec<f64> = normal.iter().map(|part| part / length).collect();
        let (mut axis, mut given) = (normal.clone(), 0.0);
        for choice in &self.choices {
            given += choice.along(&normal);
            let overlap = dot(&normal, &choice.axis) / dot(&choice.axis, &choice.axis);
            (axis.iter_mut().zip(&choice.axis)).for_each(|(own, other)| *own -= overlap * other);
        }
        if dot(&axis, &axis) < SAME * SAME {
            let is_parallel = |choice: &Choice| dot(&normal, &choice.normal).abs() > 1.0 - SAME;
            self.is_oblique |= !self.choices.iter().any(is_parallel);
            return instant::sign(if given.abs() < SAME { 0.0 } else { given });
        }
        let heading = match self.arrived_at == Some(now) {
            true => instant::sign(dot(&normal, &self.arrival)),
            false => Ordering::Equal,
        };
        let side = heading.then(preferred);
        let share = (0.5 + f64::from(self.sweep) * self.choices.len() as f64 * GOLDEN).fract();
        self.choices.push(Choice {
            normal,
            axis,
            given,
            first: f64::from(side as i8) * libm::tan(FRAC_PI_2 * share),
            turn: 0,
        });
        side
    }

    /// Goes on to another direction, if one is wanted and there is any. Otherwise starts afresh.
    pub fn turn(&mut self, is_settled: bool) -> bool {
        self.directions += 1;
        let goes_on = !is_settled && self.directions < MOST_DIRECTIONS && self.advance();
        if !goes_on {
            self.choices.clear();
            (self.directions, self.sweep, self.is_oblique) = (0, 0, false);
        }
        goes_on
    }

    fn advance(&mut self) -> bool {
        while let Some(mut last) = self.choices.pop() {
            // Noise comes back to each boundary, but never to where two of them meet.
            let is_on_one = self.choices.iter().any(|other| TURNS[other.turn] == 0.0);
            last.turn += 1;
            if last.turn < TURNS.len() - usize::from(is_on_one) {
                self.choices.push(last);
                return true;
            }
        }
        self.sweep += 1;
        self.is_oblique
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn visited(normals: &[[f64; 2]]) -> BTreeSet<Vec<i8>> {
        let (mut sides, mut seen) = (Sides::default(), BTreeSet::new());
        loop {
            let side = |normal: &[f64; 2]| sides.side(normal, 0.0, Ordering::Greater) as i8;
            seen.insert(normals.iter().map(side).collect());
            if !sides.turn(false) {
                return seen;
            }
        }
    }

    #[test]
    fn one_boundary_has_one_side_at_a_time() {
        assert_eq!(
            visited(&[[1.0, -1.0], [-3.0, 3.0]]),
            BTreeSet::from([vec![1, -1], vec![-1, 1], vec![0, 0]])
        );
    }

    /// Lines through a point cut the plane into twice as many sectors, with a ray between each two.
    #[test]
    fn every_sector_is_visited_and_nothing_else() {
        assert_eq!(visited(&[[1.0, 0.0], [1.0, 1.0]]).len(), 8);
        let seen = visited(&[[1.0, 0.0], [0.0, 1.0], [1.0, -1.0], [1.0, -2.0]]);
        assert_eq!(seen.iter().filter(|sides| !sides.contains(&0)).count(), 8);
    }
}
