//! `density(x in lo..hi: e)`: from an expression to pieces that are sums of terms.

use std::cmp::Ordering;

use super::*;

const MOST_PIECES: usize = 1000;

type Terms = Vec<DensityTerm>;
/// What cannot be expanded, and why.
type Refusal = (Span, &'static str);

const NOT_A_TERM: &str =
    "this is not a sum of terms `c * x^k * exp(-l * x)` with constant c, k and l";

impl<'a> Lowerer<'a> {
    pub(super) fn density(
        &mut self,
        binder: &'a ast::Binder,
        body: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Expression> {
        let ast::Binder { name, range } = binder;
        let Some(last) = &range.last else {
            return Err(self.error(range.span(), "expected a range such as `0..inf`"));
        };
        let (low, high) = (
            self.constant_real(&range.first, "a bound"),
            self.constant_real(last, "a bound"),
        );
        let variable = self.new_local(&name.text, Domain::Real, name.span)?;
        let shape = self.binding(name, self.model.read(variable, name.span).into(), |this| {
            this.typed(body, Sort::Real)
        });
        let (low, high, shape) = (low?, high?, shape?);
        if !(low.is_finite() && low < high) {
            return Err(self.bad_value(Diagnostic::error(
                range.span(),
                "a density's range needs a finite start that lies before its end",
            )));
        }
        let pieces = self.pieces(&shape, variable, low, high)?;
        let density = Density::normalised(pieces)
            .map_err(|reason| self.bad_value(Diagnostic::error(span, reason)))?;
        Ok(builtin::draw(
            Distribution::Density(self.model.densities.push(density)),
            Vec::new(),
            span,
        ))
    }

    fn pieces(
        &mut self,
        shape: &Expression,
        variable: VariableId,
        mut low: f64,
        high: f64,
    ) -> Lowered<Vec<DensityPiece>> {
        let mut pieces = Vec::new();
        while low < high {
            if pieces.len() == MOST_PIECES {
                return Err(self.error(
                    shape.span,
                    format!("a density has at most {MOST_PIECES} pieces"),
                ));
            }
            self.spend(self.dimensions(shape).0, shape.span)?;
            let mut sweep = Sweep {
                variable,
                low,
                high,
            };
            let terms = sweep
                .terms(shape)
                .map_err(|(span, reason)| self.bad_value(Diagnostic::error(span, reason)))?;
            pieces.push(DensityPiece {
                low,
                high: sweep.high,
                terms,
            });
            low = sweep.high;
        }
        Ok(pieces)
    }
}

/// Expands an expression as it is just after `low`, and lowers `high` to where that may change.
struct Sweep {
    variable: VariableId,
    low: f64,
    high: f64,
}

impl Sweep {
    fn terms(&mut self, expression: &Expression) -> Result<Terms, Refusal> {
        let refusal = (expression.span, NOT_A_TERM);
        let terms = match &expression.kind {
            ExpressionKind::Constant(value) => Some(single(value.as_real(), 0, 0.0)),
            ExpressionKind::Variable(variable) if *variable == self.variable => {
                Some(single(1.0, 1, 0.0))
            }
            ExpressionKind::Conditional(condition, then, otherwise) => {
                let chosen = if self.holds(condition)? {
                    then
                } else {
                    otherwise
                };
                Some(self.terms(chosen)?)
            }
            ExpressionKind::Unary(operator, operand) => {
                let operand = self.terms(operand)?;
                self.unary(*operator, operand)
            }
            ExpressionKind::Binary(operator, left, right)
                if expression.value_type == Type::Real =>
            {
                let (left, right) = (self.terms(left)?, self.terms(right)?);
                self.binary(*operator, left, right)
            }
            _ => None,
        };
        let terms = terms.ok_or(refusal)?;
        if DensityTerm::order(&terms) > Density::HIGHEST_ORDER {
            return Err((
                expression.span,
                "this has too many terms, or too high a power, for a density",
            ));
        }
        Ok(terms)
    }

    fn unary(&mut self, operator: Unary, operand: Terms) -> Option<Terms> {
        match operator {
            Unary::ToReal => Some(operand),
            Unary::Negate => Some(negated(&operand)),
            Unary::Abs if self.sign(&operand)?.is_lt() => Some(negated(&operand)),
            Unary::Abs => Some(operand),
            Unary::Maths(Maths::Exp) => exponential(1.0, &operand),
            _ => None,
        }
    }

    fn binary(&mut self, operator: Binary, left: Terms, right: Terms) -> Option<Terms> {
        match (operator, right.as_slice()) {
            (Binary::Add, _) => Some(sum(left, right)),
            (Binary::Subtract, _) => Some(sum(left, negated(&right))),
            (Binary::Multiply, _) => Some(product(&left, &right)),
            (
                Binary::Divide,
                &[
                    DensityTerm {
                        coefficient,
                        power: 0,
                        decay,
                    },
                ],
            ) => Some(product(&left, &single(1.0 / coefficient, 0, -decay))),
            (Binary::Power, _) => power(&left, &right),
            (Binary::Min | Binary::Max, _) => {
                let is_less = self.sign(&sum(left.clone(), negated(&right)))?.is_lt();
                Some(if is_less == (operator == Binary::Min) {
                    left
                } else {
                    right
                })
            }
            _ => None,
        }
    }

    fn holds(&mut self, condition: &Expression) -> Result<bool, Refusal> {
        let refusal = (
            condition.span,
            "a density's condition must compare `a * x + b` with a constant",
        );
        let mut truths = |operands: &[Expression]| {
            operands
                .iter()
                .map(|operand| self.holds(operand))
                .collect::<Result<Vec<_>, _>>()
        };
        match &condition.kind {
            ExpressionKind::Constant(value) => Ok(value.as_bool()),
            ExpressionKind::All(operands) => Ok(!truths(operands)?.contains(&false)),
            ExpressionKind::Any(operands) => Ok(truths(operands)?.contains(&true)),
            ExpressionKind::Unary(Unary::Not, operand) => Ok(!self.holds(operand)?),
            ExpressionKind::Compare(comparison, left, right) if left.value_type == Type::Real => {
                let difference = sum(self.terms(left)?, negated(&self.terms(right)?));
                Ok(comparison.accepts(self.sign(&difference).ok_or(refusal)?))
            }
            _ => Err(refusal),
        }
    }

    /// Of a linear function.
    fn sign(&mut self, terms: &[DensityTerm]) -> Option<Ordering> {
        let (slope, offset) = linear(terms)?;
        let root = -offset / slope;
        if slope == 0.0 {
            offset.partial_cmp(&0.0)
        } else if root > self.low {
            self.high = self.high.min(root);
            0.0.partial_cmp(&slope)
        } else {
            slope.partial_cmp(&0.0)
        }
    }
}

fn single(coefficient: f64, power: u32, decay: f64) -> Terms {
    DensityTerm::collect([DensityTerm {
        coefficient,
        power,
        decay,
    }])
}

fn negated(terms: &[DensityTerm]) -> Terms {
    product(terms, &single(-1.0, 0, 0.0))
}

fn sum(left: Terms, right: Terms) -> Terms {
    DensityTerm::collect(left.into_iter().chain(right))
}

fn product(left: &[DensityTerm], right: &[DensityTerm]) -> Terms {
    DensityTerm::collect(left.iter().flat_map(|first| {
        right.iter().map(|second| DensityTerm {
            coefficient: first.coefficient * second.coefficient,
            power: first.power + second.power,
            decay: first.decay + second.decay,
        })
    }))
}

/// Either the exponent is a natural number, or the base is a positive constant.
fn power(base: &[DensityTerm], exponent: &[DensityTerm]) -> Option<Terms> {
    match (linear(base), linear(exponent)?) {
        (_, (0.0, count))
            if count.fract() == 0.0 && (0.0..=Density::HIGHEST_ORDER as f64).contains(&count) =>
        {
            let multiply = |power: Terms, _| {
                Some(product(&power, base))
                    .filter(|power| DensityTerm::order(power) <= Density::HIGHEST_ORDER)
            };
            (0..count as u32).try_fold(single(1.0, 0, 0.0), multiply)
        }
        (Some((0.0, base)), _) if base > 0.0 => exponential(libm::log(base), exponent),
        _ => None,
    }
}

/// `exp(factor * exponent)`
fn exponential(factor: f64, exponent: &[DensityTerm]) -> Option<Terms> {
    let (slope, offset) = linear(exponent)?;
    let coefficient = libm::exp(factor * offset);
    // A term that underflowed here would vanish, though it need not be small on its piece.
    coefficient
        .is_normal()
        .then(|| single(coefficient, 0, -factor * slope))
}

/// The slope and the offset.
fn linear(terms: &[DensityTerm]) -> Option<(f64, f64)> {
    terms.iter().try_fold((0.0, 0.0), |(slope, offset), term| {
        match (term.power, term.decay) {
            (0, 0.0) => Some((slope, term.coefficient)),
            (1, 0.0) => Some((term.coefficient, offset)),
            _ => None,
        }
    })
}
