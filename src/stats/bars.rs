//! The bars of a histogram, to look at. They carry no guarantee.

use serde::{Deserialize, Serialize};

use super::Interval;
use super::histogram::Histogram;

const MOST_BARS: f64 = 60.0;
/// The share of the values at each end that may lie beyond the bars.
const TAIL: f64 = 0.001;
/// The bars reach at most this many times the width of the middle 80% beyond it.
const REACH: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    /// Without its lower end.
    pub values: Interval,
    pub share: f64,
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let power = libm::exp10(libm::floor(libm::log10(least)));
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    (steps.find(|step| *step >= least * (1.0 - 1e-9))).unwrap_or(10.0 * power)
}

/// Of equal width, and none if there are no finite values.
pub(super) fn bars(histogram: &Histogram) -> Vec<Bar> {
    let Some(range) = bulk(histogram) else {
        return Vec::new();
    };
    let count = (2.0 * libm::cbrt(histogram.count() as f64)).clamp(8.0, MOST_BARS);
    let size = range.low.abs().max(range.high.abs());
    let mut width = round_step((range.width() / count).max(size * 1e-9).max(1e-290));
    // Whole numbers are kept off the bars' edges. The nudge puts any other round value, whichever
    // way it was rounded, into the bar that ends with it.
    let mut offset = width * 1e-6;
    if histogram.is_whole() {
        (width, offset) = (width.max(1.0), -0.5);
        // Each bar must have room for as many of the values as the next.
        let step = histogram.common_step();
        if width > step {
            width = (width / step).ceil() * step;
        }
    }
    let index = |value: f64| ((value - offset) / width).ceil() as i64;
    let edge = |index: i64| index as f64 * width + offset;
    let below = |index| histogram.share_up_to(edge(index)).low;
    let bar = |index: i64| Bar {
        values: Interval::new(edge(index - 1), edge(index)),
        share: below(index) - below(index - 1),
    };
    (index(range.low)..=index(range.high)).map(bar).collect()
}

/// Where the finite values lie, apart from long tails.
fn bulk(histogram: &Histogram) -> Option<Interval> {
    let share_up_to = |at| histogram.share_up_to(at).low;
    let (first, last) = (share_up_to(-1e300), share_up_to(1e300));
    let ranks = [first, last].map(|share| (share * histogram.count() as f64).round() as u64);
    let finite = Some(ranks[1] - ranks[0]).filter(|&finite| finite > 0)?;
    let value = |level: f64| {
        let rank = ranks[0] + ((level * finite as f64).ceil() as u64).max(1);
        Some(histogram.value_of(rank)?.high.clamp(-1e300, 1e300))
    };
    let all = Interval::new(value(TAIL)?, value(1.0 - TAIL)?);
    let middle = Interval::new(value(0.1)?, value(0.9)?);
    Some(match REACH * middle.width() {
        0.0 => all,
        reach => all.intersect(Interval::new(middle.low - reach, middle.high + reach)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evenly_spaced_whole_values_make_no_comb() {
        let bars = bars_of((0..10_000).map(|index| f64::from(index % 50 * 3)));
        let inner = &bars[1..bars.len() - 1];
        assert!(
            inner
                .iter()
                .all(|bar| (bar.share - inner[0].share).abs() < 1e-12)
        );
    }

    fn bars_of(values: impl IntoIterator<Item = f64>) -> Vec<Bar> {
        let mut histogram = Histogram::default();
        values.into_iter().for_each(|value| histogram.add(value));
        histogram.settle();
        bars(&histogram)
    }

    #[test]
    fn the_bars_of_an_exponential_sample_follow_its_law() {
        let bars = bars_of((0..10_000).map(|index| -(1.0 - (f64::from(index) + 0.5) / 1e4).ln()));
        assert!((20..=60).contains(&bars.len()));
        for Bar { values, share } in bars {
            let truth = (-values.low.max(0.0)).exp() - (-values.high).exp();
            assert!((share - truth).abs() <= 1.1e-4, "{values:?}: {share}");
        }
    }

    #[test]
    fn each_whole_number_has_a_bar_and_infinity_has_none() {
        let bars = bars_of([0.0, 2.0, 2.0, f64::INFINITY]);
        let shown: Vec<_> = bars.iter().map(|bar| (bar.values.low, bar.share)).collect();
        assert_eq!(shown, [(-0.5, 0.25), (0.5, 0.0), (1.5, 0.5)]);
        assert_eq!(bars_of([f64::INFINITY]), []);
    }

    #[test]
    fn extreme_values_give_few_bars() {
        for values in [[0.3, 0.3], [1e-320, 2e-320], [-1e299, 1e299], [9e18, 9e18]] {
            let bars = bars_of(values);
            assert!((1..=62).contains(&bars.len()), "{values:?}");
        }
    }
}
