//! One quantity, followed from the first path to its goal.

use serde::{Deserialize, Serialize};

use super::bracket::Bracket;
use super::*;

/// So many undecided paths show that they are no accident.
const TELLING_UNDECIDED: u64 = 8;
/// An unbounded gap that is still there after so many paths is there to stay.
const TELLING_PATHS: u64 = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Study<E> {
    values: Bracket<E>,
    goal: Goal,
    threshold: Option<Threshold>,
    /// Without one, the verdict is read off the interval.
    decider: Option<Decider>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Standing {
    Open,
    Reached,
    /// Undecided paths put the goal out of reach.
    Hopeless,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// None before the first path, and where undecided paths leave it open.
    pub estimate: Option<f64>,
    pub interval: Interval,
    pub guarantee: Guarantee,
    pub verdict: Option<bool>,
    pub paths: u64,
    pub undecided: u64,
    pub curve: Vec<Point>,
    /// Of a distribution without undecided paths.
    pub bars: Vec<Bar>,
    /// What a [`Decider`]'s tests said, in order.
    pub sides: Vec<Side>,
}

impl<E: Estimator> Study<E> {
    pub fn new(estimator: E, goal: Goal, threshold: Option<Threshold>) -> Self {
        Self {
            values: Bracket::new(estimator),
            goal,
            threshold,
            decider: None,
        }
    }

    pub fn decided_by(self, decider: Option<Decider>) -> Self {
        Self { decider, ..self }
    }

    pub fn goal(&self) -> Goal {
        self.goal
    }

    pub fn adjust(&mut self, change: impl Fn(&mut E)) {
        self.values.adjust(change);
    }

    /// Returns true when [`Study::standing`], which is costly, is worth asking for.
    #[inline]
    pub fn add(&mut self, observation: Observation) -> bool {
        let is_due = self.values.add(observation);
        let has_answered = (self.decider.as_mut()).is_some_and(|decider| decider.add(observation));
        match self.goal {
            Goal::Paths(paths) => self.values.paths == paths,
            Goal::PathsEach(paths) => self.values.paths == paths || self.values.undecided > 0,
            Goal::Precision(_) | Goal::Verdict => is_due || has_answered,
        }
    }

    pub fn standing(&self) -> Standing {
        if self.is_reached() {
            Standing::Reached
        } else if self.values.undecided > 0 && self.is_hopeless() {
            Standing::Hopeless
        } else {
            Standing::Open
        }
    }

    fn is_reached(&self) -> bool {
        let has_answered = self
            .decider
            .as_ref()
            .map(|decider| !decider.sides.is_empty());
        match self.goal {
            Goal::Paths(paths) | Goal::PathsEach(paths) => self.values.paths >= paths,
            _ if self.values.undecided == 0 && self.values.least.is_undefined() => true,
            Goal::Precision(precision) => {
                let is_met = |estimates: Interval| {
                    let estimate = estimates.low.midpoint(estimates.high);
                    precision.is_met(self.values.interval(false), estimate)
                };
                has_answered != Some(false)
                    && self.values.is_ready()
                    && self.values.estimates().is_some_and(is_met)
            }
            Goal::Verdict => has_answered.unwrap_or_else(|| {
                self.values.is_ready() && self.verdict(self.values.interval(false)).is_some()
            }),
        }
    }

    fn is_hopeless(&self) -> bool {
        let Bracket {
            paths, undecided, ..
        } = self.values;
        let gap = self.values.estimates().unwrap_or(Interval::ALL);
        if self.decider.as_ref().is_some_and(|decider| decider.is_torn) {
            return true;
        }
        match (self.goal, self.threshold) {
            // Closing the last quarter of the width would take 16 times the paths.
            (Goal::Precision(precision), _) => {
                let half_width = precision.half_width(gap.low.midpoint(gap.high));
                let is_lasting = gap.width().is_infinite() && paths >= TELLING_PATHS;
                is_lasting || (undecided >= TELLING_UNDECIDED && gap.width() >= 1.5 * half_width)
            }
            // Such a count comes from a half-width of at least `1 / sqrt(count)`.
            (Goal::PathsEach(count), _) => {
                undecided >= TELLING_UNDECIDED
                    && undecided as f64 / paths as f64 >= 2.0 / (count as f64).sqrt()
            }
            (Goal::Verdict, Some(threshold)) => {
                let (least, most) = (self.values.least.interval(), self.values.most().interval());
                undecided >= TELLING_UNDECIDED
                    && least.high <= most.low
                    && threshold
                        .judge(Interval::new(least.high, most.low))
                        .is_none()
            }
            (Goal::Paths(_) | Goal::Verdict, _) => false,
        }
    }

    /// Whether the goal might be out of reach of any number of paths.
    pub fn may_never_end(&self) -> bool {
        let is_stalled = self.values.least.is_stalled();
        match self.goal {
            Goal::Paths(_) | Goal::PathsEach(_) => false,
            Goal::Verdict => true,
            Goal::Precision(precision) => {
                let may_be_zero = self.values.interval(false).contains(0.0);
                let is_testing = (self.decider.as_ref()).is_some_and(|test| test.sides.is_empty());
                is_stalled || is_testing || (precision.is_relative() && may_be_zero)
            }
        }
    }

    /// Within its indifference region a test may say anything. If the interval shows that it has
    /// said the wrong thing, there is no verdict.
    fn verdict(&self, interval: Interval) -> Option<bool> {
        let threshold = self.threshold?;
        let shown = threshold.judge(interval);
        let Some(decider) = &self.decider else {
            return shown;
        };
        let tested = *decider.sides.first()? == threshold.side;
        (shown != Some(!tested)).then_some(tested)
    }

    /// A rough share of the way to the goal.
    pub fn progress(&self) -> Option<f64> {
        match self.goal {
            Goal::Paths(paths) | Goal::PathsEach(paths) => {
                Some(self.values.paths as f64 / paths as f64)
            }
            Goal::Precision(precision) => {
                // A fixed-count interval shrinks steadily; the goal takes about 1.25 times its paths.
                let allowed = 2.0 * precision.half_width(self.values.estimates()?.high);
                Some((allowed / self.values.interval(true).width()).powi(2) / 1.25)
            }
            Goal::Verdict => None,
        }
    }

    pub fn glance(&self) -> Interval {
        self.values.interval(false)
    }

    /// `is_complete` says that the run ended by reaching its goal.
    pub fn finish(mut self, is_complete: bool) -> Finding {
        self.adjust(E::settle);
        let fixed_count = is_complete && self.goal.is_fixed_count();
        let interval = self.values.interval(fixed_count);
        let is_sharp = |gap: &Interval| {
            gap.width() == 0.0
                || (gap.width().is_finite() && gap.width() <= 0.75 * interval.width())
        };
        let estimates = self.values.estimates().filter(is_sharp);
        let tested = self.decider.as_ref().map(Decider::guarantee);
        let guarantee = (self.values.guarantee()).min(tested.unwrap_or(Guarantee::FiniteSample));
        // An estimator that is not ready has an interval to show, but none to rest a verdict on.
        let can_judge = is_complete || self.decider.is_some() || self.values.is_ready();
        Finding {
            estimate: estimates.map(|gap| gap.low.midpoint(gap.high)),
            interval,
            guarantee,
            verdict: self.verdict(interval).filter(|_| can_judge),
            paths: self.values.paths,
            undecided: self.values.undecided,
            curve: self.values.distribution(fixed_count),
            bars: match self.values.undecided {
                0 => self.values.least.bars(),
                _ => Vec::new(),
            },
            sides: self.decider.map_or(Vec::new(), |decider| decider.sides),
        }
    }
}
