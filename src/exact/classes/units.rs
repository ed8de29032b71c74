//! The units in which an analysis counts times and rates.

use super::Setback;
use super::algebra::{Arithmetic, Scale, Ticks};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::Value;

/// Every time of the model is a multiple of this many ticks. So the twenty points of a curve fall on
/// even ticks, and nothing ever happens on an odd one.
const SPARE_TICKS: i128 = 40;
/// Times that differ by less than one part in so many are one instant.
const RESOLUTION: Ticks = 1_000_000_000_000;

pub struct Units {
    times: Scale,
    rates: Scale,
    span: Span,
}

impl Units {
    pub fn new(span: Span) -> Self {
        Self {
            times: Scale::new(SPARE_TICKS),
            rates: Scale::new(1),
            span,
        }
    }

    /// It is void after any [`Setback::Rescaled`].
    pub fn arithmetic(&self, precision: u32) -> Arithmetic {
        Arithmetic::new(precision, &self.times, &self.rates)
    }

    pub fn time(&mut self, time: f64) -> Result<Ticks, Setback> {
        ticks(&mut self.times, time, "times", self.span)
    }

    pub fn rate(&mut self, rate: f64) -> Result<Ticks, Setback> {
        ticks(&mut self.rates, rate, "rates", self.span)
    }
}

fn ticks(scale: &mut Scale, value: f64, what: &str, span: Span) -> Result<Ticks, Setback> {
    let unit = scale.unit();
    match scale.ticks(value) {
        Some(ticks) if scale.unit() == unit => Ok(ticks),
        Some(_) => Err(Setback::Rescaled),
        None => {
            let message = format!(
                "the {what} have no common unit: with {} they span about 30 digits or more",
                Value::Real(value)
            );
            let hint = "round the model's numbers, or use `--method mc`; for a very far horizon, \
                leave the bound out or ask for `Steady`";
            Err(Diagnostic::error(span, message).with_hint(hint).into())
        }
    }
}

/// How far from a time of this size another may be, and still be the same instant.
pub fn slack(time: Ticks) -> Ticks {
    time / RESOLUTION
}
