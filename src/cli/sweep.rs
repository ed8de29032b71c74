//! The values of `--sweep`, and the points that they span.

use super::arguments::split_list;
use crate::diagnostic::Diagnostic;
use crate::report::{Constants, number};

const MOST_POINTS: usize = 100_000;

/// One constant with its values, each as `-D` would give it.
#[derive(Clone, Debug, PartialEq)]
struct Axis {
    name: String,
    values: Vec<String>,
}

/// What one `--sweep` gives.
#[derive(Clone)]
pub struct Sweep {
    pub text: String,
    axes: Vec<Axis>,
}

/// `a=0.1:0.1:0.5,b=2,4,8`.
pub fn parse(text: &str) -> Result<Sweep, String> {
    let mut axes: Vec<Axis> = Vec::new();
    for item in split_list(text) {
        let item = match named(item) {
            Some((name, item)) => {
                let (name, values) = (name.into(), Vec::new());
                axes.push(Axis { name, values });
                item
            }
            None => item,
        };
        let axis = axes.last_mut().ok_or(
            "expected a constant's name, `=` and its values, such as `n=2,4,8` or `p=0.1:0.1:0.5`",
        )?;
        axis.values.extend(values(item.trim())?);
    }
    match axes.iter().find_map(|axis| repeated(&axis.values)) {
        // `p=0,1,0,2` is most likely meant as 0.1 and 0.2.
        Some(value) => Err(format!(
            "`{value}` is listed twice; decimals take a point, not a comma"
        )),
        None => Ok(Sweep {
            text: text.into(),
            axes,
        }),
    }
}

fn named(item: &str) -> Option<(&str, &str)> {
    let (name, rest) = item.split_once('=')?;
    let is_name = |name: &str| {
        !name.is_empty()
            && name
                .chars()
                .all(|letter| letter.is_alphanumeric() || "_.".contains(letter))
    };
    (is_name(name.trim()) && !rest.starts_with('=')).then_some((name.trim(), rest))
}

fn repeated<'a>(texts: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = std::collections::HashSet::new();
    texts.into_iter().find(|text| !seen.insert(*text))
}

fn values(item: &str) -> Result<Vec<String>, String> {
    let parts: Vec<&str> = item.split(':').map(str::trim).collect();
    let numbers = match parts[..] {
        [""] => return Err("a value is missing".into()),
        [_] if item.contains("..") => {
            return Err("a range is written `first:last` or `first:step:last`".into());
        }
        [_] => return Ok(vec![item.into()]),
        [first, last] => arithmetic([bound(first)?, 1.0, bound(last)?])?,
        [first, step, last] => match step.strip_prefix('*') {
            Some(factor) => geometric([bound(first)?, bound(factor)?, bound(last)?])?,
            None => arithmetic([bound(first)?, bound(step)?, bound(last)?])?,
        },
        _ => return Err("a range is written `first:last` or `first:step:last`".into()),
    };
    if numbers.len() < 2 && parts != [parts[0], parts[0]] {
        return Err(format!(
            "`{item}` has no second value; a range is written `first:step:last`"
        ));
    }
    Ok(numbers.into_iter().map(literal).collect())
}

fn bound(text: &str) -> Result<f64, String> {
    let number = text.trim().replace('_', "").parse().ok();
    (number.filter(|number: &f64| number.is_finite()))
        .ok_or_else(|| format!("expected a number in the range, found `{text}`"))
}

/// A whole number is written as an int, which suits a real constant too.
fn literal(value: f64) -> String {
    match value.fract() == 0.0 && value.abs() < 1e15 {
        true => (value as i64).to_string(),
        false => number::exact(value),
    }
}

/// Counts in decimal, so that `0.1:0.1:0.3` ends with the very number 0.3.
fn arithmetic(numbers: [f64; 3]) -> Result<Vec<f64>, String> {
    let decimals = numbers.map(decimal);
    let place = decimals.iter().map(|(_, place)| *place).min().unwrap_or(0);
    let units = decimals.map(|(digits, own)| {
        let units = 10i128
            .checked_pow((own - place).unsigned_abs())?
            .checked_mul(digits);
        units.filter(|units| units.abs() < i128::MAX / 4)
    });
    let [Some(first), Some(step), Some(last)] = units else {
        return Err("the range's numbers differ too much in size".into());
    };
    if step == 0 || (last - first).signum() == -step.signum() {
        return Err("the step does not lead from the first value to the last".into());
    }
    let value = |index: usize| {
        format!("{}e{place}", first + index as i128 * step)
            .parse()
            .ok()
    };
    Ok((0..=limited(((last - first) / step) as f64)?)
        .filter_map(value)
        .collect())
}

/// The shortest digits that give the number, and the power of ten of the last.
fn decimal(value: f64) -> (i128, i32) {
    let text = format!("{value:e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let decimals = digits
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len());
    let digits = digits.replace('.', "").parse().unwrap_or(0);
    (digits, exponent.parse().unwrap_or(0) - decimals as i32)
}

fn geometric([first, factor, last]: [f64; 3]) -> Result<Vec<f64>, String> {
    let steps = libm::log(last / first) / libm::log(factor);
    if !(steps.is_finite() && steps >= 0.0 && factor > 0.0) {
        return Err("the factor does not lead from the first value to the last".into());
    }
    let value = |index| number::tidy(first * libm::pow(factor, index as f64));
    Ok((0..=limited(steps + 1e-9)?).map(value).collect())
}

fn limited(steps: f64) -> Result<usize, String> {
    (Some(steps as usize).filter(|&steps| steps < MOST_POINTS)).ok_or_else(too_many)
}

fn too_many() -> String {
    format!(
        "a sweep may have at most {}",
        number::counted(MOST_POINTS as u64, "point")
    )
}

/// Every combination of the values, the last constant changing fastest. Without any constants,
/// that is one empty point.
pub fn points(
    sweeps: &[Sweep],
    fixed: &Constants,
) -> Result<Vec<Vec<(String, String)>>, Diagnostic> {
    let axes: Vec<&Axis> = sweeps.iter().flat_map(|sweep| &sweep.axes).collect();
    if let Some(name) = repeated(axes.iter().map(|axis| &axis.name)) {
        return Err(Diagnostic::usage(format!("`{name}` is swept twice")));
    }
    let mut points = vec![Vec::new()];
    for Axis { name, values } in axes {
        if fixed.iter().any(|(given, _)| given == name) {
            return Err(Diagnostic::usage(format!(
                "`{name}` is given both by `-D` and by `--sweep`"
            )));
        } else if points.len().saturating_mul(values.len()) > MOST_POINTS {
            return Err(Diagnostic::usage(too_many()));
        }
        let extended = |point: Vec<(String, String)>| {
            values
                .iter()
                .map(move |value| [&point[..], &[(name.clone(), value.clone())]].concat())
        };
        points = points.into_iter().flat_map(extended).collect();
    }
    Ok(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(text: &str) -> Result<String, String> {
        let axes = parse(text)?.axes.into_iter();
        let axes = axes.map(|axis| format!("{}: {}", axis.name, axis.values.join(" ")));
        Ok(axes.collect::<Vec<_>>().join("; "))
    }

    #[test]
    fn ranges_give_the_decimals_that_were_meant() {
        for (text, values) in [
            ("p=0.1:0.1:0.5", "p: 0.1 0.2 0.3 0.4 0.5"),
            ("p=-0.3:0.1:0.15", "p: -0.3 -0.2 -0.1 0 0.1"),
            ("p=1e-9:1e-9:3e-9", "p: 1e-9 2e-9 3e-9"),
            ("p=1e-6:*10:1e-3", "p: 1e-6 1e-5 1e-4 0.001"),
            ("n=8:*0.5:1", "n: 8 4 2 1"),
            ("n=3:-1:1", "n: 3 2 1"),
            ("n=1e9:1e9:2e9", "n: 1000000000 2000000000"),
            ("n = 1:3, 10, m=4:4", "n: 1 2 3 10; m: 4"),
            (
                "a=[1, 2],[3, 4],on=true,1==2",
                "a: [1, 2] [3, 4]; on: true 1==2",
            ),
        ] {
            assert_eq!(listed(text).as_deref(), Ok(values));
        }
    }

    #[test]
    fn a_range_that_cannot_be_meant_is_refused() {
        for (text, reason) in [
            ("1,2", "a constant's name"),
            ("p=", "missing"),
            ("p=1..5", "first:last"),
            ("p=1:0:2", "does not lead"),
            ("p=5:1", "does not lead"),
            ("p=0:*2:1", "does not lead"),
            ("p=1:*1:2", "does not lead"),
            ("p=0.1:0.5", "no second value"),
            ("p=0.1:0.5:0.1", "no second value"),
            ("p=0:1e-9:1", "at most 100,000"),
            ("p=1e-300:1:1e300", "differ too much"),
            ("p=1:inf", "expected a number"),
            ("p=0,1,0,2", "decimals take a point"),
        ] {
            assert!(listed(text).unwrap_err().contains(reason), "{text}");
        }
    }
}
