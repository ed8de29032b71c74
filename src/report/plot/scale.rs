//! An axis: where a value lies on it, and its labelled ticks.
//!
//! plotters' own ticks take any range below 1e-16 for a point, and probabilities here go lower.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::report::number;
use crate::report::text::cut;
use crate::stats::{Interval, round_step};

/// Positive values that differ by this factor are easier to read in logarithms.
const WIDE: f64 = 100.0;
const LONGEST_LABEL: usize = 24;

#[derive(Clone, Debug)]
pub struct Scale {
    pub title: String,
    is_logarithmic: bool,
    /// Finite, and more than a point.
    ends: Interval,
    ticks: Vec<(f64, String)>,
}

/// Of the finite values.
fn extent(values: impl IntoIterator<Item = f64>) -> Option<Interval> {
    let mut finite = values.into_iter().filter(|value| value.is_finite());
    let first = finite.next()?;
    Some(finite.fold(Interval::new(first, first), Interval::including))
}

/// Whether the positive values are too far apart for a linear scale to show the small ones.
pub fn is_wide(values: impl IntoIterator<Item = f64>) -> bool {
    extent(values).is_some_and(|ends| ends.low > 0.0 && ends.high / ends.low >= WIDE)
}

impl Scale {
    /// From the least to the greatest of the values, with up to `ticks` intervals between ticks.
    pub fn linear(title: &str, values: impl IntoIterator<Item = f64>, ticks: u8) -> Self {
        let ends = roomy(extent(values).unwrap_or(Interval::UNIT));
        Self::stepped(title, ends, round_step(share_of(ends, ticks)))
    }

    /// With ticks only at whole numbers.
    pub fn whole(title: &str, values: impl IntoIterator<Item = f64>, ticks: u8) -> Self {
        let ends = extent(values).unwrap_or(Interval::UNIT);
        let ends = roomy(ends.including(ends.low + 1.0));
        Self::stepped(title, ends, round_step(share_of(ends, ticks)).max(1.0))
    }

    fn stepped(title: &str, ends: Interval, step: f64) -> Self {
        let [first, last] = [ends.low / step - 1e-9, ends.high / step + 1e-9];
        let values: Vec<f64> = (first.ceil() as i64..=last.floor() as i64)
            .map(|index| index as f64 * step)
            .collect();
        let is_small = ends.low.abs().max(ends.high.abs()) < 0.005;
        let label = |value: f64| match number::tidy(value) {
            0.0 => "0".into(),
            tidy if is_small || tidy.abs() >= 1e7 => format!("{tidy:e}"),
            tidy => tidy.to_string(),
        };
        Self {
            title: title.into(),
            is_logarithmic: false,
            ends,
            ticks: values.iter().map(|&value| (value, label(value))).collect(),
        }
    }

    /// Over whole decades. A value that is not positive lies at the lower end.
    pub fn logarithmic(title: &str, values: impl IntoIterator<Item = f64>, ticks: u8) -> Self {
        let exponents = extent(values.into_iter().map(f64::log10)).unwrap_or(Interval::UNIT);
        let low = (exponents.low + 1e-9).floor() as i32;
        let high = ((exponents.high - 1e-9).ceil() as i32).max(low + 1);
        let stride = (high - low).unsigned_abs().div_ceil(ticks.into());
        let tick = |exponent: i32| {
            let label = match low >= -3 && high <= 5 {
                true => number::tidy(10f64.powi(exponent)).to_string(),
                false if exponent == 0 => "1".into(),
                false => format!("1e{exponent}"),
            };
            (10f64.powf(exponent.into()), label)
        };
        Self {
            title: title.into(),
            is_logarithmic: true,
            ends: Interval::new(low.into(), high.into()),
            ticks: ((low..=high).rev().step_by(stride as usize).map(tick)).collect(),
        }
    }

    /// The first name lies at 0, the second at 1, and so on. At most `ticks` of them are shown.
    pub fn named(title: &str, names: &[&str], ticks: u8) -> Self {
        let stride = names.len().div_ceil(ticks.into()).max(1);
        let shown = names.iter().enumerate().step_by(stride);
        Self {
            title: title.into(),
            is_logarithmic: false,
            ends: Interval::new(-0.5, names.len().max(1) as f64 - 0.5),
            ticks: (shown.map(|(at, name)| (at as f64, cut(name, LONGEST_LABEL)))).collect(),
        }
    }

    /// Leaves room at both ends for marks that lie there.
    pub fn padded(mut self) -> Self {
        let room = share_of(self.ends, 25);
        let [low, high] = [self.ends.low - room, self.ends.high + room];
        self.ends = Interval::new(low.max(f64::MIN), high.min(f64::MAX));
        self
    }

    /// Leaves room at the upper end only, so that a scale can stand on 0.
    pub fn with_headroom(self) -> Self {
        let low = self.ends.low;
        let mut scale = self.padded();
        scale.ends.low = low;
        scale
    }

    pub fn longest_label(&self) -> usize {
        let lengths = self.ticks.iter().map(|(_, label)| label.chars().count());
        lengths.max().unwrap_or(0)
    }

    /// From 0 to 1. What lies beyond an end is put there.
    pub fn place(&self, value: f64) -> f64 {
        let value = match self.is_logarithmic {
            true => value.max(0.0).log10(),
            false => value,
        };
        ((value / 2.0 - self.ends.low / 2.0) / share_of(self.ends, 2)).clamp(0.0, 1.0)
    }
}

/// Does not overflow for the widest of ranges.
fn share_of(ends: Interval, parts: u8) -> f64 {
    ends.high / f64::from(parts) - ends.low / f64::from(parts)
}

/// Wide enough for its ticks to differ within the digits that are shown.
fn roomy(ends: Interval) -> Interval {
    let size = ends.low.abs().max(ends.high.abs());
    if size < 1e-300 {
        Interval::UNIT
    } else if ends.low == ends.high {
        ends.including(0.0)
    } else if ends.width() < 1e-10 * size {
        ends.including(ends.high - 1e-10 * size)
    } else {
        ends
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (f64::from(end - start) * self.place(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let wanted = !hint.weight().allow_light_points();
        let values = self.ticks.iter().map(|(value, _)| *value);
        values.filter(|_| wanted).collect()
    }

    fn range(&self) -> Range<f64> {
        f64::NEG_INFINITY..f64::INFINITY
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(at, _)| at == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> String {
        let labels: Vec<String> = scale.ticks.into_iter().map(|(_, label)| label).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_size() {
        let linear = |low, high| labels(Scale::linear("", [low, high], 5));
        assert_eq!(linear(0.0, 0.5), "0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(linear(0.0, 7e-20), "0 2e-20 4e-20 6e-20");
        assert_eq!(linear(0.99991, 1.0), "0.99992 0.99994 0.99996 0.99998 1");
        assert_eq!(labels(Scale::whole("", [0.0, 2.0], 5)), "0 1 2");
        let decades = Scale::logarithmic("", [0.0, 3e-11, 1e-4], 4);
        assert_eq!(labels(decades), "1e-4 1e-6 1e-8 1e-10");
    }

    #[test]
    fn any_values_give_a_scale_that_can_be_drawn() {
        let odd = [
            0.0,
            1.0,
            1.0 + 1e-15,
            -1.0,
            5e-324,
            1e-299,
            9e18,
            f64::MAX,
            f64::MIN,
            f64::INFINITY,
        ];
        for values in odd.iter().flat_map(|&one| odd.map(|other| [one, other])) {
            for make in [Scale::linear, Scale::whole, Scale::logarithmic] {
                let scale = make("", values, 5).padded();
                assert!(
                    (1..=7).contains(&scale.ticks.len()),
                    "{values:?}: {scale:?}"
                );
                assert!(values.iter().all(|&value| !scale.place(value).is_nan()));
            }
        }
    }
}
