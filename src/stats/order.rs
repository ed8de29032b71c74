//! Quantiles and distribution functions, from order statistics. Neither assumes anything about
//! the distribution: it may have atoms, gaps or an infinite mean.

use serde::{Deserialize, Serialize};

use super::binomial::hoeffding_half_width;
use super::histogram::Histogram;
use super::{Bar, Estimator, Goal, Interval, Looks, Point, Tally, least_count};

/// What both estimators keep.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Ordered {
    histogram: Histogram,
    range: Interval,
    looks: Looks,
}

impl Ordered {
    fn new(range: Interval) -> Self {
        Self {
            histogram: Histogram::default(),
            range,
            looks: Looks::default(),
        }
    }

    #[inline]
    fn add(&mut self, value: f64) -> bool {
        self.histogram.add(value);
        let is_due = self.looks.is_due(self.histogram.count_with_pending());
        if is_due {
            self.histogram.settle();
        }
        is_due
    }

    fn rank(&self, level: f64) -> u64 {
        (level * self.histogram.count() as f64).ceil() as u64
    }

    fn quantile(&self, level: f64) -> Option<f64> {
        let values = self.histogram.value_of(self.rank(level))?;
        Some(values.high)
    }

    /// A rank before the first value or after the last stands for the end of the range.
    fn between(&self, [low, high]: [u64; 2]) -> Interval {
        let values = |rank| self.histogram.value_of(rank).unwrap_or(self.range);
        Interval::new(values(low).low, values(high).high)
    }
}

/// The least value that is not exceeded with a chance of at least `level`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantile {
    values: Ordered,
    level: f64,
    alpha: f64,
    goal: Goal,
}

impl Quantile {
    pub fn new(level: f64, range: Interval, alpha: f64, goal: Goal) -> Self {
        Self {
            values: Ordered::new(range),
            level,
            alpha,
            goal,
        }
    }

    /// The number of values below the quantile is binomial, or ties make it safer than that. The
    /// ranks enclose every number that the two tests leave possible.
    fn ranks(&self, too_few: impl Fn(Tally) -> bool, too_many: impl Fn(Tally) -> bool) -> [u64; 2] {
        let paths = self.values.histogram.count();
        let middle = self.values.rank(self.level);
        [
            least_count(0, middle, |hits| !too_few(Tally { hits, paths })),
            least_count(middle, paths + 1, |hits| too_many(Tally { hits, paths })),
        ]
    }

    fn anytime_ranks(&self) -> [u64; 2] {
        let alpha = self.goal.anytime_alpha(self.alpha);
        let is_ruled_out = |tally: Tally| tally.rules_out(self.level, alpha);
        self.ranks(is_ruled_out, is_ruled_out)
    }
}

impl Estimator for Quantile {
    fn add(&mut self, value: f64) -> bool {
        self.values.add(value)
    }

    fn estimate(&self) -> Option<f64> {
        self.values.quantile(self.level)
    }

    fn interval(&self) -> Interval {
        self.values.between(self.anytime_ranks())
    }

    fn fixed_count_interval(&self) -> Interval {
        let ln_tail = libm::log(self.alpha / 2.0);
        self.values.between(self.ranks(
            |tally| tally.ln_at_most(self.level) <= ln_tail,
            |tally| tally.ln_at_least(self.level) <= ln_tail,
        ))
    }

    /// The level may fall exactly in a gap between values, or the bins may be too coarse.
    fn is_stalled(&self) -> bool {
        let histogram = &self.values.histogram;
        let [low, high] = self.anytime_ranks();
        let middle = self.values.rank(self.level);
        let inner = self
            .values
            .between([low.midpoint(middle), high.midpoint(middle)]);
        histogram.bin_of(high) - histogram.bin_of(low) <= 2
            || inner.width() >= 0.9 * self.interval().width()
    }

    fn settle(&mut self) {
        self.values.histogram.settle();
    }
}

/// A distribution function within the Dvoretzky-Kiefer-Wolfowitz band, with Massart's constant.
/// Its single estimate is the median.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Distribution {
    values: Ordered,
    alpha: f64,
}

impl Distribution {
    pub fn new(range: Interval, alpha: f64) -> Self {
        Self {
            values: Ordered::new(range),
            alpha,
        }
    }

    fn half_width(&self, fixed_count: bool) -> f64 {
        let count = self.values.histogram.count();
        // These shares add up to `INTERRUPTED_SHARE` over all counts.
        let share = Goal::INTERRUPTED_SHARE / (count as f64 * (count as f64 + 1.0));
        hoeffding_half_width(count, self.alpha * if fixed_count { 1.0 } else { share })
    }

    fn median(&self, fixed_count: bool) -> Interval {
        let half_width = self.half_width(fixed_count);
        let levels = [0.5 - half_width, 0.5 + half_width];
        (self.values).between(levels.map(|level| self.values.rank(level)))
    }
}

impl Estimator for Distribution {
    fn add(&mut self, value: f64) -> bool {
        self.values.add(value)
    }

    fn estimate(&self) -> Option<f64> {
        self.values.quantile(0.5)
    }

    fn interval(&self) -> Interval {
        self.median(false)
    }

    fn fixed_count_interval(&self) -> Interval {
        self.median(true)
    }

    fn settle(&mut self) {
        self.values.histogram.settle();
    }

    fn landmarks(&self) -> Vec<f64> {
        let levels = (1..=100).map(|percent| f64::from(percent) / 100.0);
        let mut values: Vec<f64> = levels.filter_map(|at| self.values.quantile(at)).collect();
        values.dedup();
        values
    }

    fn bars(&self) -> Vec<Bar> {
        super::bars::bars(&self.values.histogram)
    }

    fn cumulative(&self, at: f64, fixed_count: bool) -> Option<Point> {
        let share = self.values.histogram.share_up_to(at);
        let half_width = self.half_width(fixed_count);
        let band = Interval::new(share.low - half_width, share.high + half_width);
        Some(Point {
            at,
            estimate: share.low,
            interval: band.intersect(Interval::UNIT),
        })
    }
}
