//! Numbers for people: no more digits than the interval supports, and bounds rounded outwards.

use crate::stats::{Interval, Side, Threshold};

/// The shortest text that reads back as the number.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// To so many significant digits.
pub fn rounded(value: f64, digits: i32) -> String {
    to_place(value, magnitude(value) + 1 - digits, f64::round)
}

/// Without the last digits, in which arithmetic leaves its traces.
pub fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

/// An estimate, to the digits that its interval is shown with.
pub fn estimate(value: f64, interval: Interval) -> String {
    if interval.low == interval.high && value == interval.low {
        return exact(value);
    }
    to_place(value, place(value, interval), f64::round)
}

pub fn bounds(interval: Interval) -> [String; 2] {
    let Interval { low, high } = interval;
    if low == high {
        return [estimate(low, interval), estimate(high, interval)];
    }
    [
        to_place(low, place(low, interval), f64::floor),
        to_place(high, place(high, interval), f64::ceil),
    ]
}

pub fn interval(interval: Interval) -> String {
    format!("[{}]", bounds(interval).join(", "))
}

pub fn percent(share: f64) -> String {
    rounded(100.0 * share, 15) + "%"
}

pub fn requirement(threshold: Threshold) -> String {
    let relation = match (threshold.side, threshold.is_strict) {
        (Side::Below, true) => "below",
        (Side::Below, false) => "at most",
        (Side::Above, true) => "above",
        (Side::Above, false) => "at least",
    };
    format!("{relation} {}", exact(threshold.value))
}

/// A count with its noun.
pub fn counted(amount: u64, noun: &str) -> String {
    let ending = match amount {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", count(amount))
}

/// With commas between the thousands.
pub fn count(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor().clamp(-400.0, 400.0) as i32
}

/// The power of ten of the last digit to show: two digits of the width, and two of the value.
fn place(value: f64, interval: Interval) -> i32 {
    let of_width = match interval.width() {
        f64::INFINITY => magnitude(value) - 3,
        width => magnitude(width) - 1,
    };
    of_width.clamp(magnitude(value) - 11, magnitude(value) - 1)
}

fn to_place(value: f64, place: i32, round: fn(f64) -> f64) -> String {
    // Moving the point in the text keeps 0.3 from becoming 2.9999999999999996 tenths.
    let shifted = |value: f64, by: i32| {
        let text = format!("{value:e}");
        let (digits, exponent) = text.split_once('e')?;
        format!("{digits}e{}", exponent.parse::<i32>().ok()? + by)
            .parse::<f64>()
            .ok()
    };
    let units = shifted(value, -place).map(round);
    exact(
        units
            .and_then(|units| shifted(units, place))
            .unwrap_or(value),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_rounded_outwards() {
        let shown = |low, high| interval(Interval::new(low, high));
        assert_eq!(shown(4.3567e-4, 5.2111e-4), "[4.35e-4, 5.22e-4]");
        assert_eq!(shown(0.3, 0.7), "[0.3, 0.7]");
        assert_eq!(shown(0.0, 3.689e-9), "[0, 3.7e-9]");
        assert_eq!(shown(2.55e-9, 5.57e-7), "[2.5e-9, 5.6e-7]");
        assert_eq!(shown(0.999999631, 1.0), "[0.99999963, 1]");
        assert_eq!(shown(-12.3456, f64::INFINITY), "[-12.35, inf]");
    }

    #[test]
    fn counts_and_percentages_are_tidy() {
        assert_eq!(count(1_002_030), "1,002,030");
        assert_eq!(percent(0.9999), "99.99%");
    }
}
