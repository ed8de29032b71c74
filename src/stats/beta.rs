//! The Beta distribution, accurate in both tails for parameters up to 1e12 and beyond.
//!
//! The usual routines subtract log-gammas of the size of the counts and form `1 - x`, which leaves
//! no correct digit at such counts. Here `x` and `1 - x` travel together and nothing large cancels.

use std::f64::consts::TAU;

use libm::{exp, lgamma, log, log1p};

/// Both parameters are positive.
#[derive(Clone, Copy, Debug)]
pub struct Beta {
    pub a: f64,
    pub b: f64,
}

impl Beta {
    /// The logarithm of the chance of a value below `x`.
    pub fn ln_below(self, x: f64) -> f64 {
        self.ln_tail(x, 1.0 - x)
    }

    pub fn ln_above(self, x: f64) -> f64 {
        self.mirrored().ln_tail(1.0 - x, x)
    }

    /// The value below which lies the chance `tail`.
    pub fn lower_quantile(self, tail: f64) -> f64 {
        logistic(self.logit_quantile(tail))
    }

    pub fn upper_quantile(self, tail: f64) -> f64 {
        logistic(-self.mirrored().logit_quantile(tail))
    }

    fn mirrored(self) -> Self {
        Self {
            a: self.b,
            b: self.a,
        }
    }

    /// The logit has a log-concave distribution function, so Newton's method converges from
    /// any start.
    fn logit_quantile(self, tail: f64) -> f64 {
        let spread = (1.0 / self.a + 1.0 / self.b).sqrt();
        let target = log(tail);
        let start = log(self.a / self.b) - spread * (-2.0 * target).sqrt();
        let mut logit = start.max(-LOGIT_LIMIT);
        for _ in 0..100 {
            let (x, y) = (logistic(logit), logistic(-logit));
            let ln_tail = self.ln_tail(x, y);
            let step = (target - ln_tail) * exp(ln_tail - self.ln_kernel(x, y));
            logit = (logit + step).clamp(-LOGIT_LIMIT, LOGIT_LIMIT);
            if step.abs() <= 1e-9 * spread {
                break;
            }
        }
        logit
    }

    /// `y` is `1 - x`.
    fn ln_tail(self, x: f64, y: f64) -> f64 {
        if x <= 0.0 {
            f64::NEG_INFINITY
        } else if y <= 0.0 {
            0.0
        } else if x * (self.b + 1.0) <= y * (self.a + 1.0) {
            self.ln_kernel(x, y) - log(self.fraction(x, y))
        } else {
            log1p(-exp(self.ln_kernel(x, y)) / self.mirrored().fraction(y, x))
        }
    }

    /// The logarithm of `x^a y^b / B(a, b)`, in Loader's saddle-point form.
    fn ln_kernel(self, x: f64, y: f64) -> f64 {
        let Self { a, b } = self;
        let sum = a + b;
        0.5 * log(a * b / (TAU * sum)) + stirling_error(sum)
            - stirling_error(a)
            - stirling_error(b)
            - deviance(a, sum * x)
            - deviance(b, sum * y)
    }

    /// DiDonato and Morris's continued fraction for the kernel over the tail, by Lentz's method.
    fn fraction(self, x: f64, y: f64) -> f64 {
        let Self { a, b } = self;
        let distance = a * y - b * x + 1.0;
        let mut value = a * distance / (a + 1.0);
        let (mut upper, mut lower) = (value, 0.0);
        for m in (1..10_000_000).map(f64::from) {
            let width = a + 2.0 * m - 1.0;
            let shared = m * (b - m) * x / width;
            let numerator = (a + m - 1.0) * (a + b + m - 1.0) * shared * x / width;
            let denominator = m + shared + (a + m) * (distance + m * (1.0 + y)) / (width + 2.0);
            lower = 1.0 / (denominator + numerator * lower);
            upper = denominator + numerator / upper;
            value *= upper * lower;
            if (upper * lower - 1.0).abs() < 1e-14 {
                break;
            }
        }
        value
    }
}

/// Beyond it the logistic function leaves the normal floats.
const LOGIT_LIMIT: f64 = 700.0;

fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + exp(-logit))
}

/// `ln Γ(x)` less Stirling's formula.
fn stirling_error(x: f64) -> f64 {
    if x < 20.0 {
        return lgamma(x) - (x - 0.5) * log(x) + x - 0.5 * log(TAU);
    }
    let inverse = 1.0 / (x * x);
    (1.0 / 12.0 - inverse * (1.0 / 360.0 - inverse * (1.0 / 1260.0 - inverse / 1680.0))) / x
}

/// `seen ln(seen / expected) + expected - seen`.
pub fn deviance(seen: f64, expected: f64) -> f64 {
    let excess = expected - seen;
    if seen == 0.0 {
        expected
    } else if excess.abs() < 0.5 * seen {
        excess - seen * log1p(excess / seen)
    } else {
        excess + seen * (log(seen) - log(expected))
    }
}

/// The size that Student's t exceeds with chance `alpha`, on either side.
pub fn student_quantile(freedom: f64, alpha: f64) -> f64 {
    let beta = Beta {
        a: freedom / 2.0,
        b: 0.5,
    };
    (freedom * exp(-beta.logit_quantile(alpha))).sqrt()
}
