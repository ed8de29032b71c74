//! Estimates that neither drop nor guess an undecided path.

use serde::{Deserialize, Serialize};

use super::{Estimator, Guarantee, Interval, Point};

/// What one path says: a single value, or the range of those that it could still have had.
pub type Observation = Interval;

/// One estimator is given the least that each path could be, and another the most. The truth lies
/// between their quantities, so one end of the interval is taken from each.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bracket<E> {
    pub least: E,
    /// Split off at the first undecided path.
    most: Option<Box<E>>,
    pub paths: u64,
    pub undecided: u64,
}

impl<E: Estimator> Bracket<E> {
    pub fn new(estimator: E) -> Self {
        Self {
            least: estimator,
            most: None,
            paths: 0,
            undecided: 0,
        }
    }

    pub fn most(&self) -> &E {
        self.most.as_deref().unwrap_or(&self.least)
    }

    /// Returns true when it is worth a look.
    #[inline]
    pub fn add(&mut self, observation: Observation) -> bool {
        self.paths += 1;
        let is_undecided = observation.low != observation.high;
        if is_undecided {
            self.undecided += 1;
            self.most
                .get_or_insert_with(|| Box::new(self.least.clone()));
        }
        let is_due = (self.most.as_mut()).is_some_and(|most| most.add(observation.high));
        self.least.add(observation.low) | is_due | is_undecided
    }

    pub fn adjust(&mut self, change: impl Fn(&mut E)) {
        change(&mut self.least);
        if let Some(most) = &mut self.most {
            change(most);
        }
    }

    /// The two estimates.
    pub fn estimates(&self) -> Option<Interval> {
        Some(Interval::new(
            self.least.estimate()?,
            self.most().estimate()?,
        ))
    }

    /// Holds both estimates.
    pub fn interval(&self, fixed_count: bool) -> Interval {
        let read = |estimator: &E| {
            let interval = match fixed_count {
                true => estimator.fixed_count_interval(),
                false => estimator.interval(),
            };
            (estimator.estimate()).map_or(interval, |estimate| interval.including(estimate))
        };
        let least = read(&self.least);
        Interval::new(least.low, self.most.as_deref().map_or(least, read).high)
    }

    pub fn guarantee(&self) -> Guarantee {
        self.least.guarantee().min(self.most().guarantee())
    }

    pub fn is_ready(&self) -> bool {
        self.least.is_ready() && self.most.as_ref().is_none_or(|most| most.is_ready())
    }

    /// Large values make a distribution function small, so the two estimators trade ends.
    pub fn distribution(&self, fixed_count: bool) -> Vec<Point> {
        let point = |at| {
            let lower = self.most().cumulative(at, fixed_count)?;
            let upper = self.least.cumulative(at, fixed_count)?;
            Some(Point {
                interval: Interval::new(lower.interval.low, upper.interval.high),
                ..lower
            })
        };
        self.most()
            .landmarks()
            .into_iter()
            .filter_map(point)
            .collect()
    }
}
