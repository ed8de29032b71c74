//! The language's distributions.

use rand::RngExt;

use crate::ir::{Distribution, Model, Value};
use crate::random::Stream;

/// `None` if the parameters are not what [`Distribution::signature`] asks.
pub fn draw(
    model: &Model,
    distribution: Distribution,
    parameters: &[Value],
    stream: &mut Stream,
) -> Option<Value> {
    let real = |index: usize| parameters[index].as_real();
    match distribution {
        Distribution::Bernoulli => (0.0..=1.0)
            .contains(&real(0))
            .then(|| Value::Bool(stream.uniform() < real(0))),
        Distribution::UniformInt => {
            let range = parameters[0].as_int()..=parameters[1].as_int();
            (!range.is_empty()).then(|| Value::Int(stream.random_range(range)))
        }
        Distribution::Poisson if real(0) == 0.0 => Some(Value::Int(0)),
        Distribution::Poisson if real(0) > 1e18 => None,
        Distribution::Poisson => Some(Value::Int(
            stream.sample(rand_distr::Poisson::new(real(0)).ok()?) as i64,
        )),
        Distribution::Pick => {
            let weights: Vec<f64> = parameters.iter().map(|weight| weight.as_real()).collect();
            let is_valid =
                weights.iter().all(|&weight| weight >= 0.0) && is_positive(weights.iter().sum());
            is_valid.then(|| Value::Int(stream.pick(&weights) as i64))
        }
        Distribution::Density(density) => Some(Value::Real(
            model.densities[density].quantile(stream.uniform()),
        )),
        // The draw is never zero, so that a rate of zero gives infinity.
        Distribution::Exponential => (real(0) >= 0.0)
            .then(|| Value::Real((stream.exponential() + f64::MIN_POSITIVE) / real(0).abs())),
        Distribution::Triangular => triangular(real(0), real(1), real(2), stream).map(Value::Real),
        _ => with_two_parameters(distribution, real(0), real(1), stream).map(Value::Real),
    }
}

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

fn with_two_parameters(
    distribution: Distribution,
    first: f64,
    second: f64,
    stream: &mut Stream,
) -> Option<f64> {
    let is_spread = first.is_finite() && second.is_finite() && second >= 0.0;
    let are_positive = is_positive(first) && is_positive(second);
    let value = match distribution {
        Distribution::Uniform if (0.0..f64::INFINITY).contains(&(second - first)) => {
            first + stream.uniform() * (second - first)
        }
        Distribution::Normal if is_spread => first + second * stream.normal(),
        Distribution::LogNormal if is_spread => libm::exp(first + second * stream.normal()),
        Distribution::Weibull if are_positive => {
            second * libm::pow(stream.exponential(), 1.0 / first)
        }
        Distribution::Gamma | Distribution::Erlang if are_positive => {
            stream.sample(rand_distr::Gamma::new(first, 1.0).ok()?) / second
        }
        Distribution::Beta if are_positive => {
            stream.sample(rand_distr::Beta::new(first, second).ok()?)
        }
        _ => return None,
    };
    (!value.is_nan()).then_some(value)
}

fn triangular(low: f64, mode: f64, high: f64, stream: &mut Stream) -> Option<f64> {
    let distribution = rand_distr::Triangular::new(low, high, mode).ok()?;
    (high - low)
        .is_finite()
        .then(|| stream.sample(distribution))
}
