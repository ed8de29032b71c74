//! Lists the outcomes of finite draws, by running the same statements once for each.

use crate::ir::{Distribution, Value};

/// The most draws in one step. A loop that draws until it succeeds has no last outcome.
const DEPTH_LIMIT: usize = 1024;

/// A depth-first walk over the tree of draws.
#[derive(Default)]
pub struct Branches {
    /// For each draw of the current run: the outcome taken, and the next that is possible.
    path: Vec<(u64, Option<u64>)>,
    position: usize,
    /// Of the draws so far in this run.
    pub probability: f64,
}

impl Branches {
    pub fn is_finite(distribution: Distribution) -> bool {
        use Distribution::*;
        matches!(distribution, Bernoulli | UniformInt | Pick)
    }

    pub fn begin(&mut self) {
        self.path.clear();
        (self.position, self.probability) = (0, 1.0);
    }

    /// Prepares the next run, if there is one.
    pub fn advance(&mut self) -> bool {
        while let Some((_, next)) = self.path.pop() {
            if let Some(next) = next {
                self.path.push((next, None));
                (self.position, self.probability) = (0, 1.0);
                return true;
            }
        }
        false
    }

    pub fn is_too_deep(&self) -> bool {
        self.position >= DEPTH_LIMIT
    }

    /// `None` if the parameters are not what [`Distribution::signature`] asks.
    pub fn draw(&mut self, distribution: Distribution, parameters: &[Value]) -> Option<Value> {
        match (distribution, parameters) {
            (Distribution::UniformInt, &[Value::Int(low), Value::Int(high)]) if low <= high => {
                let last = high.abs_diff(low);
                let index = self.take(|index| (index <= last).then_some(index))?;
                self.probability /= last as f64 + 1.0;
                Some(Value::Int(low.wrapping_add_unsigned(index)))
            }
            (Distribution::Bernoulli, &[Value::Real(chance)]) => self
                .pick(&[1.0 - chance, chance])
                .map(|index| Value::Bool(index == 1)),
            (Distribution::Pick, _) => {
                let weights: Vec<f64> = parameters.iter().map(|weight| weight.as_real()).collect();
                self.pick(&weights).map(|index| Value::Int(index as i64))
            }
            _ => None,
        }
    }

    fn pick(&mut self, weights: &[f64]) -> Option<u64> {
        let total: f64 = weights.iter().sum();
        if !total.is_finite() || weights.iter().any(|&weight| weight < 0.0) {
            return None;
        }
        let possible = |from| (from..weights.len() as u64).find(|&at| weights[at as usize] > 0.0);
        let index = self.take(possible)?;
        self.probability *= weights[index as usize] / total;
        Some(index)
    }

    /// `first_from` gives the first possible outcome from a number on.
    fn take(&mut self, first_from: impl Fn(u64) -> Option<u64>) -> Option<u64> {
        if self.position == self.path.len() {
            self.path.push((first_from(0)?, None));
        }
        let (taken, next) = &mut self.path[self.position];
        *next = taken.checked_add(1).and_then(first_from);
        self.position += 1;
        Some(*taken)
    }
}
