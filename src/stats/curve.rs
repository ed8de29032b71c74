//! The probability of a hit by each of a row of times.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Interval, Tally};

/// One point of a cumulative curve. The intervals of a curve hold all at once.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub at: f64,
    pub estimate: f64,
    pub interval: Interval,
}

impl Point {
    pub fn complement(self) -> Self {
        let Interval { low, high } = self.interval;
        Self {
            at: self.at,
            estimate: 1.0 - self.estimate,
            interval: Interval::new(
                (1.0 - high).next_down().max(0.0),
                (1.0 - low).next_up().min(1.0),
            ),
        }
    }
}

const POINTS: usize = 20;
/// Without a horizon the times are the floats with this many low bits clear: two in each octave.
const DROPPED_BITS: u32 = 51;

/// Counts hits by their time. The times are fixed in advance, so each has an exact interval.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Curve {
    Even {
        window: Interval,
        hits: [u64; POINTS],
    },
    Logarithmic(BTreeMap<u64, u64>),
    /// The chance of no hit up to each time.
    Falling(Box<Curve>),
}

impl Curve {
    /// Every hit falls within the window, which is more than a point.
    pub fn new(window: Interval) -> Self {
        if window.high.is_infinite() {
            return Curve::Logarithmic(BTreeMap::new());
        }
        Curve::Even {
            window,
            hits: [0; POINTS],
        }
    }

    /// The times of the points over a finite window.
    pub fn even_times(window: Interval) -> [f64; POINTS] {
        let time = |index| window.low + window.width() * (index + 1) as f64 / POINTS as f64;
        std::array::from_fn(|index| time(index).min(window.high))
    }

    /// The value of a path that ends at a hit.
    pub fn value_of_hit(&self) -> f64 {
        f64::from(!matches!(self, Curve::Falling(_)))
    }

    pub fn add_hit(&mut self, time: f64) {
        match self {
            Curve::Falling(rising) => rising.add_hit(time),
            Curve::Even { window, hits } => {
                // A hit within rounding of a point counts for that point.
                let place = (time * (1.0 - 1e-12) - window.low) / window.width() * POINTS as f64;
                hits[(place as usize).min(POINTS - 1)] += 1;
            }
            Curve::Logarithmic(hits) => {
                let place = time.to_bits().div_ceil(1 << DROPPED_BITS);
                *hits.entry(place).or_default() += 1;
            }
        }
    }

    /// An undecided path may have hit at any time, for all that is known here.
    pub fn points(&self, paths: u64, undecided: u64, alpha: f64) -> Vec<Point> {
        let (steps, possible): (Vec<(f64, u64)>, _) = match self {
            Curve::Falling(rising) => {
                let points = rising.points(paths, undecided, alpha);
                return points.into_iter().map(Point::complement).collect();
            }
            Curve::Even { window, hits } => (
                Self::even_times(*window).into_iter().zip(*hits).collect(),
                POINTS,
            ),
            Curve::Logarithmic(hits) => {
                let step =
                    |(place, hits): (&u64, &u64)| (f64::from_bits(place << DROPPED_BITS), *hits);
                (hits.iter().map(step).collect(), 1 << (63 - DROPPED_BITS))
            }
        };
        let sequence = |hits| Tally { hits, paths }.sequence(alpha / possible as f64);
        let mut hits = 0;
        let points = steps.iter().map(|&(at, more)| {
            hits += more;
            Point {
                at,
                estimate: hits as f64 / paths as f64,
                interval: Interval::new(sequence(hits).low, sequence(hits + undecided).high),
            }
        });
        let mut points: Vec<Point> = points.collect();
        points.split_off(points.len().saturating_sub(POINTS))
    }
}
