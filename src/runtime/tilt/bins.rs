//! Cuts any distribution into bins of known chance, narrower towards both tails, and draws from one.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::LazyLock;

use statrs::function::gamma::{gamma_lr, gamma_ur};

use crate::ir::{Distribution, Model, Value};
use crate::random::Stream;
use crate::stats::Beta;

const HALF: usize = 44;
pub const BINS: usize = 2 * HALF;

/// Beyond this shape or mean the incomplete gamma function is too slow, and the draw is not tilted.
const LARGEST_SHAPE: f64 = 1e4;

/// The chances of being beyond each border of one half, from the median outwards. They halve down
/// to 2^-24, and then quarter down to 2^-62.
static BORDERS: LazyLock<[f64; HALF + 1]> = LazyLock::new(|| {
    std::array::from_fn(|index| match index as i32 {
        0 => 0.5,
        1 => 0.375,
        _ if index == HALF => 0.0,
        index @ ..=24 => libm::ldexp(1.0, -index),
        index => libm::ldexp(1.0, 24 - 2 * index),
    })
});

/// A point of a distribution, by the chance beyond it on the nearer side.
#[derive(Clone, Copy)]
pub struct Tail {
    chance: f64,
    is_upper: bool,
}

/// The borders of a bin, the inner first. Bins are numbered from the lowest values up.
fn borders(bin: usize) -> (f64, f64) {
    let index = if bin < HALF {
        HALF - 1 - bin
    } else {
        bin - HALF
    };
    (BORDERS[index], BORDERS[index + 1])
}

pub fn chance(bin: usize) -> f64 {
    let (inner, outer) = borders(bin);
    inner - outer
}

/// What is learnt of a bin holds roughly for its neighbours too, which get these shares of it.
pub fn blurred(bin: usize) -> [(usize, f64); 3] {
    [
        (bin.saturating_sub(1), 0.25),
        (bin, 0.5),
        ((bin + 1).min(BINS - 1), 0.25),
    ]
}

pub fn point_in(bin: usize, stream: &mut Stream) -> Tail {
    let (inner, outer) = borders(bin);
    Tail {
        chance: inner - stream.uniform() * (inner - outer),
        is_upper: bin >= HALF,
    }
}

pub fn has_quantiles(distribution: Distribution, parameters: &[Value]) -> bool {
    use Distribution::*;
    let is_moderate = |parameter: &Value| (0.05..=LARGEST_SHAPE).contains(&parameter.as_real());
    match distribution {
        Gamma | Erlang => is_moderate(&parameters[0]),
        Beta => parameters.iter().all(is_moderate),
        Poisson => parameters[0].as_real() > 1e-15 && parameters[0].as_real() <= LARGEST_SHAPE,
        UniformInt => parameters[1].as_int().abs_diff(parameters[0].as_int()) < 1 << 32,
        _ => true,
    }
}

impl Tail {
    fn below(self) -> f64 {
        if self.is_upper {
            1.0 - self.chance
        } else {
            self.chance
        }
    }

    /// Of the exponential distribution with rate 1.
    fn exponential(self) -> f64 {
        if self.is_upper {
            -libm::log(self.chance)
        } else {
            -libm::log1p(-self.chance)
        }
    }

    /// Newton's method on the logarithm of the tail, which is concave, from beyond the root.
    fn normal(self) -> f64 {
        let wanted = libm::log(self.chance);
        let mut point = (-2.0 * wanted).sqrt();
        for _ in 0..6 {
            let tail = 0.5 * libm::erfc(point * FRAC_1_SQRT_2);
            let density = libm::exp(-0.5 * point * point) / std::f64::consts::TAU.sqrt();
            point += (libm::log(tail) - wanted) * tail / density;
        }
        if self.is_upper { point } else { -point }
    }

    /// The least value at which it is passed, between ends that lie on either side.
    fn search(
        self,
        mut low: f64,
        mut high: f64,
        below: impl Fn(f64) -> f64,
        above: impl Fn(f64) -> f64,
    ) -> f64 {
        while high - low > 1e-10 * high {
            let middle = low.sqrt() * high.sqrt();
            let is_passed = if self.is_upper {
                above(middle) <= self.chance
            } else {
                below(middle) >= self.chance
            };
            *(if is_passed { &mut high } else { &mut low }) = middle;
        }
        high
    }
}

/// The parameters are valid.
pub fn quantile(
    model: &Model,
    distribution: Distribution,
    parameters: &[Value],
    tail: Tail,
) -> Value {
    let real = |index: usize| parameters[index].as_real();
    let between = |low: f64, high: f64, offset: f64| {
        if tail.is_upper {
            high - offset
        } else {
            low + offset
        }
    };
    Value::Real(match distribution {
        Distribution::Uniform => between(real(0), real(1), tail.chance * (real(1) - real(0))),
        Distribution::Exponential => tail.exponential().max(f64::MIN_POSITIVE) / real(0).abs(),
        Distribution::Normal => real(0) + real(1) * tail.normal(),
        Distribution::LogNormal => libm::exp(real(0) + real(1) * tail.normal()),
        Distribution::Weibull => real(1) * libm::pow(tail.exponential(), 1.0 / real(0)),
        Distribution::Gamma | Distribution::Erlang => gamma(real(0), tail) / real(1),
        Distribution::Beta => {
            let beta = Beta {
                a: real(0),
                b: real(1),
            };
            if tail.is_upper {
                beta.upper_quantile(tail.chance)
            } else {
                beta.lower_quantile(tail.chance)
            }
        }
        Distribution::Triangular => triangular(real(0), real(1), real(2), tail),
        Distribution::Density(density) => {
            model.densities[density].quantile(tail.below().min(1.0_f64.next_down()))
        }
        Distribution::Poisson => return Value::Int(poisson(real(0), tail)),
        Distribution::UniformInt | Distribution::Bernoulli | Distribution::Pick => {
            let (low, high) = (parameters[0].as_int(), parameters[1].as_int());
            let offset = (tail.chance * (high - low + 1) as f64) as i64;
            return Value::Int(if tail.is_upper {
                high - offset
            } else {
                low + offset
            });
        }
    })
}

/// Near zero the distribution function is x^shape / shape!.
fn gamma(shape: f64, tail: Tail) -> f64 {
    let tiny = libm::exp((libm::log(tail.below()) + libm::lgamma(shape + 1.0)) / shape);
    if tiny < 1e-12 {
        return tiny;
    }
    tail.search(
        tiny,
        2.0 * shape + 200.0,
        |x| gamma_lr(shape, x),
        |x| gamma_ur(shape, x),
    )
}

fn poisson(mean: f64, tail: Tail) -> i64 {
    let (mut low, mut high) = (0, 2 * mean as i64 + 200);
    while low < high {
        let middle = low.midpoint(high);
        let is_passed = match tail.is_upper {
            true => gamma_lr(middle as f64 + 1.0, mean) <= tail.chance,
            false => gamma_ur(middle as f64 + 1.0, mean) >= tail.chance,
        };
        (low, high) = if is_passed {
            (low, middle)
        } else {
            (middle + 1, high)
        };
    }
    high
}

fn triangular(low: f64, mode: f64, high: f64, tail: Tail) -> f64 {
    let above = if tail.is_upper {
        tail.chance
    } else {
        1.0 - tail.chance
    };
    let width = high - low;
    match tail.below() * width < mode - low {
        true => low + (tail.below() * width * (mode - low)).sqrt(),
        false => high - (above * width * (high - mode)).sqrt(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::StreamKey;
    use crate::runtime::draw::draw;

    #[test]
    fn the_bins_hold_everything() {
        assert!(((0..BINS).map(chance).sum::<f64>() - 1.0).abs() < 1e-15);
    }

    /// Each of the 44 shares is held to five standard deviations: a false alarm in 1 of 40,000 seeds.
    #[test]
    fn quantiles_agree_with_the_plain_draws() {
        use Distribution::*;
        let (model, mut stream) = (
            Model::default(),
            Stream::new(StreamKey::new(1, "bins", 0), 0),
        );
        let reals = |values: &[f64]| {
            values
                .iter()
                .map(|&value| Value::Real(value))
                .collect::<Vec<_>>()
        };
        for (distribution, parameters) in [
            (Uniform, reals(&[-1.0, 3.0])),
            (Exponential, reals(&[2.0])),
            (Normal, reals(&[1.0, 2.0])),
            (LogNormal, reals(&[1.0, 0.5])),
            (Weibull, reals(&[2.0, 10.0])),
            (Gamma, reals(&[0.3, 2.0])),
            (Erlang, vec![Value::Int(40), Value::Real(2.0)]),
            (Beta, reals(&[0.5, 3.0])),
            (Triangular, reals(&[0.0, 1.0, 4.0])),
            (Poisson, reals(&[900.0])),
            (UniformInt, vec![Value::Int(-500), Value::Int(499)]),
        ] {
            let mut plain = || {
                draw(&model, distribution, &parameters, &mut stream)
                    .unwrap()
                    .as_real()
            };
            let draws: Vec<f64> = (0..20_000).map(|_| plain()).collect();
            for (chance, is_upper) in [(0.01, false), (0.4, false), (0.3, true), (0.02, true)] {
                let tail = Tail { chance, is_upper };
                let point = quantile(&model, distribution, &parameters, tail).as_real();
                let share = |test: fn(&f64, &f64) -> bool| {
                    draws.iter().filter(|draw| test(draw, &point)).count() as f64 / 2e4
                };
                let slack = 5.0 * (chance * (1.0 - chance) / 2e4).sqrt();
                assert!(
                    share(f64::lt) - slack <= tail.below()
                        && tail.below() <= share(f64::le) + slack,
                    "{distribution:?} at {chance}: {point}"
                );
            }
        }
    }

    #[test]
    fn far_tails_are_exact() {
        let tail = |is_upper| Tail {
            chance: 1e-18,
            is_upper,
        };
        assert!((tail(true).normal() - 8.757_290_348_782_3).abs() < 1e-9);
        let (low, high) = (gamma(2.0, tail(false)), gamma(2.0, tail(true)));
        assert!((low * low / 2e-18 - 1.0).abs() < 1e-8);
        assert!(((1.0 + high) * (-high).exp() / 1e-18 - 1.0).abs() < 1e-7);
    }
}
