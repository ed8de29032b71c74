//! Reads the expression after `after` as one draw, scaled and shifted, that may depend on the state.

use crate::diagnostic::Diagnostic;
use crate::exact::discrete::require_finite;
use crate::exact::space::{Branches, Machine};
use crate::ir::*;

/// Each plain expression in it has finitely many values.
pub enum Delay<'a> {
    Fixed(&'a Expression),
    Drawn(Distribution, &'a [Expression]),
    Choice(&'a Expression, Box<[Delay<'a>; 2]>),
    /// The delay is the operator's left operand.
    Changed(Box<Delay<'a>>, Binary, &'a Expression),
}

/// A delay in one state: `shift + factor * draw`.
#[derive(Clone, Debug)]
pub struct Draw {
    /// Without one the draw is zero.
    pub distribution: Option<Distribution>,
    pub parameters: Vec<f64>,
    pub shift: f64,
    pub factor: f64,
}

impl<'a> Delay<'a> {
    pub fn of(model: &Model, edge: &Edge, delay: &'a Expression) -> Result<Self, Diagnostic> {
        let Err(obstacle) = require_finite(model, delay) else {
            return Ok(Delay::Fixed(delay));
        };
        let is_plain = |part| require_finite(model, part).is_ok();
        let inner = |part| Self::of(model, edge, part);
        let refuse = |reason: &str| {
            let message = format!("the delay of `{}` {reason}", edge.name);
            Err(Diagnostic::error(delay.span, message))
        };
        use Binary::*;
        match &delay.kind {
            ExpressionKind::Draw(distribution, parameters)
                if !Branches::is_finite(*distribution) =>
            {
                (parameters.iter()).try_for_each(|parameter| require_finite(model, parameter))?;
                match is_expolynomial(*distribution, parameters) {
                    true => Ok(Delay::Drawn(*distribution, parameters)),
                    false => refuse(&format!(
                        "is `{}`, whose density is not made of polynomials and exponentials",
                        distribution.signature().0
                    )),
                }
            }
            ExpressionKind::Conditional(condition, then, otherwise) if is_plain(condition) => {
                let branches = Box::new([inner(then)?, inner(otherwise)?]);
                Ok(Delay::Choice(condition, branches))
            }
            ExpressionKind::Binary(
                operator @ (Add | Subtract | Multiply | Divide),
                left,
                right,
            ) if is_plain(right) => Ok(Delay::Changed(Box::new(inner(left)?), *operator, right)),
            ExpressionKind::Binary(operator @ (Add | Multiply), left, right) if is_plain(left) => {
                Ok(Delay::Changed(Box::new(inner(right)?), *operator, left))
            }
            ExpressionKind::Time | ExpressionKind::Steps => Err(obstacle),
            _ => refuse("is not one draw, with a factor and a shift"),
        }
    }

    pub fn evaluate(&self, machine: &mut Machine<'a>) -> Result<Draw, Fault> {
        let mut number = |expression| machine.evaluate(expression).map(Value::as_real);
        let draw = |distribution, parameters, shift| Draw {
            distribution,
            parameters,
            shift,
            factor: 1.0,
        };
        match self {
            Delay::Fixed(length) => Ok(draw(None, Vec::new(), number(length)?)),
            Delay::Drawn(distribution, parameters) => {
                let parameters = parameters.iter().map(number).collect::<Result<_, _>>()?;
                Ok(draw(Some(*distribution), parameters, 0.0))
            }
            Delay::Choice(condition, branches) => {
                branches[usize::from(!machine.holds(condition)?)].evaluate(machine)
            }
            Delay::Changed(inner, operator, operand) => {
                let (amount, draw) = (number(operand)?, inner.evaluate(machine)?);
                let (shift, factor) = match operator {
                    Binary::Add => (draw.shift + amount, draw.factor),
                    Binary::Subtract => (draw.shift - amount, draw.factor),
                    Binary::Multiply => (draw.shift * amount, draw.factor * amount),
                    _ => (draw.shift / amount, draw.factor / amount),
                };
                Ok(Draw {
                    shift,
                    factor,
                    ..draw
                })
            }
        }
    }
}

fn is_expolynomial(distribution: Distribution, parameters: &[Expression]) -> bool {
    use Distribution::*;
    match distribution {
        Uniform | Exponential | Erlang | Triangular | Density(_) => true,
        Gamma => (parameters[0].as_constant()).is_some_and(|shape| shape.as_real().fract() == 0.0),
        _ => false,
    }
}
