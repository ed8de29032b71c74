//! Makes the hypothesis tests that the settings ask for, and says what their verdicts rest on.

use super::settings::Amount;
use super::{Method, Task};
use crate::diagnostic::Diagnostic;
use crate::ir::Value;
use crate::stats::{Decider, ErrorRates, Goal, Interval, Prior, Side, Test};

/// Of the distance from the threshold to 0 or to 1, whichever is nearer.
const DEFAULT_INDIFFERENCE: Amount = Amount::Share(0.1);
/// A single sampling plan for a smaller share of that distance takes over 1e14 paths, and seconds
/// merely to find.
const LEAST_PLANNED_INDIFFERENCE: f64 = 1e-7;

pub struct Tester {
    /// `Ssp`, `Sprt` or `Bht`.
    method: Method,
    threshold: f64,
    /// The half-width of the indifference region.
    indifference: f64,
    rates: ErrorRates,
    /// Where the requirement holds.
    side: Side,
    prior: Prior,
    bayes_factor: f64,
}

impl Tester {
    pub fn new(task: Task) -> Result<Self, Diagnostic> {
        let instead = match task.settings.method {
            Method::Adaptive => Method::Biet,
            _ => Method::Mc,
        };
        let reason = "tests a requirement such as `Pr(f) <= 0.01`, and this query has no threshold";
        let threshold = task
            .threshold()
            .ok_or_else(|| task.refuse_method(reason, instead))?;
        Self::at(task, threshold.value)
    }

    pub fn at(task: Task, threshold: f64) -> Result<Self, Diagnostic> {
        let settings = task.settings;
        if matches!(settings.goal, Some(Goal::Paths(_))) {
            return Err(task.refuse_method("chooses its own number of paths", Method::Mc));
        }
        let indifference = indifference(task, threshold)?;
        let side = task
            .threshold()
            .map_or(Side::Above, |threshold| threshold.side);
        let [alpha, beta] =
            [settings.alpha, settings.beta].map(|rate| rate.unwrap_or(settings.risk()));
        let (wrongly_above, wrongly_below) = match side {
            Side::Above => (beta, alpha),
            Side::Below => (alpha, beta),
        };
        Ok(Self {
            method: match (settings.method, settings.prior()) {
                (Method::Adaptive, Some(_)) => Method::Bht,
                (Method::Adaptive, None) => Method::Sprt,
                (method, _) => method,
            },
            threshold,
            indifference,
            rates: ErrorRates {
                wrongly_above,
                wrongly_below,
            },
            side,
            prior: settings.prior().unwrap_or(Prior::UNIFORM),
            bayes_factor: settings.bayes_factor.unwrap_or(1.0 / settings.risk()),
        })
    }

    fn halved(&self, halvings: i32) -> f64 {
        libm::ldexp(self.threshold, -halvings)
    }

    /// For the threshold halved so many times.
    pub fn test(&self, halvings: i32) -> Test {
        let threshold = self.halved(halvings);
        let region = Interval::around(threshold, libm::ldexp(self.indifference, -halvings));
        match self.method {
            Method::Ssp => Test::ssp(region, self.rates),
            Method::Bht => Test::bht(self.prior, threshold, self.bayes_factor),
            _ => Test::sprt(region, self.rates),
        }
    }

    pub fn decider(&self) -> Decider {
        Decider::new(self.test(0))
    }

    /// What the verdict rests on.
    pub fn note(&self, tested: &str) -> String {
        if self.method == Method::Bht {
            let Prior { hits, misses } = self.prior;
            return format!(
                "a verdict needs a Bayes factor and posterior odds of at least {}, from the prior \
                 Beta({hits}, {misses}) on {tested}",
                tidy(self.bayes_factor)
            );
        }
        let (alpha, beta) = match self.side {
            Side::Above => (self.rates.wrongly_below, self.rates.wrongly_above),
            Side::Below => (self.rates.wrongly_above, self.rates.wrongly_below),
        };
        format!(
            "either verdict may come out if {tested} is between {} and {}; otherwise \"holds\" is \
             wrong with a chance of at most {}, and \"violated\" of at most {}",
            tidy(self.threshold - self.indifference),
            tidy(self.threshold + self.indifference),
            tidy(beta),
            tidy(alpha),
        )
    }

    pub fn location_note(&self, sides: &[Side]) -> Option<String> {
        let below = sides
            .iter()
            .take_while(|&&side| side == Side::Below)
            .count() as i32;
        let upper = tidy(self.halved(below - 1));
        let place = match sides.last()? {
            _ if sides.len() == 1 => return None,
            Side::Below => format!("below about {upper}"),
            Side::Above => format!("between about {} and {upper}", tidy(self.halved(below))),
        };
        Some(format!(
            "halving the threshold placed the probability {place}"
        ))
    }
}

/// The half-width of the region around the threshold in which either verdict will do.
fn indifference(task: Task, threshold: f64) -> Result<f64, Diagnostic> {
    let room = threshold.min(1.0 - threshold);
    if room <= 0.0 {
        return Err(task.refuse_method("needs a threshold strictly between 0 and 1", Method::Mc));
    }
    let half_width = match task.settings.indifference.unwrap_or(DEFAULT_INDIFFERENCE) {
        Amount::Absolute(half_width) => half_width,
        Amount::Share(share) => share * room,
    };
    if half_width >= room {
        let message = format!("the indifference region around {threshold} reaches 0 or 1");
        let hint = "give it as a share of the threshold, as in `indifference = 10%`";
        return Err(Diagnostic::error(task.query.span, message).with_hint(hint));
    }
    if task.settings.method == Method::Ssp && half_width < LEAST_PLANNED_INDIFFERENCE * room {
        let reason = "would never end with so narrow an indifference region";
        return Err(task.refuse_method(reason, Method::Mc));
    }
    Ok(half_width)
}

/// Without the rounding error of the arithmetic that led to it.
fn tidy(number: f64) -> Value {
    Value::Real(format!("{number:.9e}").parse().unwrap_or(number))
}
