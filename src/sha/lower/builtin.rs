//! The built-in values and functions. A declaration of the same name hides them.

use super::expression::{arithmetic, widening, zero_or_one};
use super::*;

pub const VALUES: [&str; 4] = ["time", "steps", "inf", "pi"];

pub fn value(name: &str) -> Option<Expression> {
    Some(match name {
        "time" => Expression::time(),
        "steps" => Expression::steps(),
        "inf" => Expression::real(f64::INFINITY),
        "pi" => Expression::real(std::f64::consts::PI),
        _ => return None,
    })
}

#[derive(Clone, Copy)]
pub enum Builtin {
    Maths(Maths),
    Rounding(Unary),
    Extreme(Binary),
    Abs,
    Sign,
    Clamp,
    Pow,
    Hypot,
    Atan2,
    Div,
    ToInt,
    ToReal,
    Pick,
    Draw(Distribution, &'static [Sort]),
}

const ONE_REAL: &[Sort] = &[Sort::Real];
const TWO_REALS: &[Sort] = &[Sort::Real; 2];

#[rustfmt::skip]
const FUNCTIONS: &[(&str, Builtin)] = &[
    ("floor", Builtin::Rounding(Unary::Floor)),
    ("ceil", Builtin::Rounding(Unary::Ceil)),
    ("round", Builtin::Rounding(Unary::Round)),
    ("min", Builtin::Extreme(Binary::Min)),
    ("max", Builtin::Extreme(Binary::Max)),
    ("abs", Builtin::Abs),
    ("sign", Builtin::Sign),
    ("clamp", Builtin::Clamp),
    ("pow", Builtin::Pow),
    ("hypot", Builtin::Hypot),
    ("atan2", Builtin::Atan2),
    ("div", Builtin::Div),
    ("int", Builtin::ToInt),
    ("real", Builtin::ToReal),
    ("pick", Builtin::Pick),
    ("uniform", Builtin::Draw(Distribution::Uniform, TWO_REALS)),
    ("exponential", Builtin::Draw(Distribution::Exponential, ONE_REAL)),
    ("normal", Builtin::Draw(Distribution::Normal, TWO_REALS)),
    ("lognormal", Builtin::Draw(Distribution::LogNormal, TWO_REALS)),
    ("weibull", Builtin::Draw(Distribution::Weibull, TWO_REALS)),
    ("gamma", Builtin::Draw(Distribution::Gamma, TWO_REALS)),
    ("erlang", Builtin::Draw(Distribution::Erlang, &[Sort::Int, Sort::Real])),
    ("beta", Builtin::Draw(Distribution::Beta, TWO_REALS)),
    ("triangular", Builtin::Draw(Distribution::Triangular, &[Sort::Real; 3])),
    ("poisson", Builtin::Draw(Distribution::Poisson, ONE_REAL)),
    ("bernoulli", Builtin::Draw(Distribution::Bernoulli, ONE_REAL)),
    ("uniform_int", Builtin::Draw(Distribution::UniformInt, &[Sort::Int; 2])),
];

pub fn functions() -> impl Iterator<Item = (&'static str, Builtin)> {
    let maths = Maths::ALL.map(|function| (function.name(), Builtin::Maths(function)));
    FUNCTIONS.iter().copied().chain(maths)
}

pub fn is_built_in_value(name: &str) -> bool {
    VALUES.contains(&name)
}

/// Whether a function or an enum of this name would hide something, or be mistaken for it.
pub fn is_built_in_function(name: &str) -> bool {
    let names = functions().map(|(name, _)| name);
    (names
        .chain(measure::NAMES)
        .chain(query::NAMES)
        .chain(["next", "bool", requirement::NAME]))
    .any(|known| known == name)
}

/// Advice on a name that people expect to be a function.
pub fn advice(name: &str) -> Option<String> {
    Some(match name {
        "log" => "the logarithms are `ln`, `log2` and `log10`".into(),
        "not" => "write `!`".into(),
        "mod" => "write `a % b`".into(),
        "random" | "rand" => "write `uniform(a, b)`".into(),
        "P" | "Prob" => "write `Pr`".into(),
        "density" => "write `density(x in lo..hi: e)`".into(),
        _ if quantifier::NAMES.contains(&name) => format!("write `{name}(i in 0..n - 1: e)`"),
        _ => return None,
    })
}

fn hypotenuse(sides: [Expression; 2]) -> Expression {
    let [first, second] = sides.map(|side| widening(Binary::Power, side, Expression::real(2.0)));
    Expression::unary(
        Unary::Maths(Maths::Sqrt),
        widening(Binary::Add, first, second),
    )
}

impl<'a> Lowerer<'a> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        name: &str,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Expression> {
        let call = match builtin {
            Builtin::Maths(function) => {
                let [operand] = self.numbers(name, arguments, span)?;
                Expression::unary(Unary::Maths(function), operand.into_real())
            }
            Builtin::Rounding(operator) => match self.numbers(name, arguments, span)? {
                [operand] if operand.value_type == Type::Int => operand,
                [operand] => Expression::unary(operator, operand),
            },
            Builtin::Extreme(operator) => {
                let operands = self.list(name, arguments, span)?;
                balanced(operands, |left, right| widening(operator, left, right)).ok_or(Reported)?
            }
            Builtin::Abs => self
                .numbers(name, arguments, span)
                .map(|[operand]| Expression::unary(Unary::Abs, operand))?,
            Builtin::Sign => {
                let [operand] = self.numbers(name, arguments, span)?;
                self.sign(operand, span)?
            }
            Builtin::Clamp => {
                let operands = self.numbers(name, arguments, span)?;
                self.clamped(operands, span)?
            }
            Builtin::Pow => self
                .numbers(name, arguments, span)
                .map(|[base, exponent]| arithmetic(base, ast::Operator::Power, exponent))?,
            Builtin::Hypot => hypotenuse(self.numbers(name, arguments, span)?),
            Builtin::Atan2 => self
                .numbers(name, arguments, span)
                .map(|[y, x]| widening(Binary::Atan2, y.into_real(), x))?,
            Builtin::Div => {
                let operands = self.arguments(name, &[Sort::Int; 2], arguments, span)?;
                balanced(operands, |left, right| {
                    widening(Binary::Divide, left, right)
                })
                .ok_or(Reported)?
            }
            Builtin::ToInt | Builtin::ToReal => {
                self.check_arity(name, 1, arguments.len(), span)?;
                self.converted(&arguments[0], builtin)?
            }
            Builtin::Pick => {
                let weights = self
                    .list(name, arguments, span)?
                    .into_iter()
                    .map(Expression::into_real);
                draw(Distribution::Pick, weights.collect(), span)
            }
            Builtin::Draw(distribution, sorts) => {
                let (signature, _) = distribution.signature();
                draw(
                    distribution,
                    self.arguments(signature, sorts, arguments, span)?,
                    span,
                )
            }
        };
        Ok(call.at(span))
    }

    fn numbers<const COUNT: usize>(
        &mut self,
        name: &str,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<[Expression; COUNT]> {
        self.check_arity(name, COUNT, arguments.len(), span)?;
        self.each(arguments, Self::number)?
            .try_into()
            .map_err(|_| Reported)
    }

    fn arguments(
        &mut self,
        name: &str,
        sorts: &[Sort],
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Vec<Expression>> {
        self.check_arity(name, sorts.len(), arguments.len(), span)?;
        self.each(arguments.iter().zip(sorts), |this, (argument, sort)| {
            this.typed(argument, *sort)
        })
    }

    /// At least one number, given one by one or as an array.
    fn list(
        &mut self,
        name: &str,
        arguments: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Vec<Expression>> {
        let numbers = match arguments {
            [only] => match self.meaning(only)? {
                array if array.extent().is_some() => {
                    let items = self.items_of(&array, only.span)?;
                    self.each(items, |this, item| this.read_number(item, only.span))?
                }
                other => {
                    return Err(self.expected("an array or several numbers", &other, only.span));
                }
            },
            _ => self.each(arguments, Self::number)?,
        };
        if numbers.is_empty() {
            return Err(self.bad_value(Diagnostic::error(
                span,
                format!("`{name}` needs at least one number"),
            )));
        }
        Ok(numbers)
    }

    fn clamped(&mut self, [value, low, high]: [Expression; 3], span: Span) -> Lowered<Expression> {
        if let Some((low, high)) = low.as_constant().zip(high.as_constant())
            && low.as_real() > high.as_real()
        {
            let message = format!("`clamp(x, lo, hi)` needs lo <= hi, but {low} is above {high}");
            return Err(self.bad_value(Diagnostic::error(span, message)));
        }
        Ok(widening(
            Binary::Min,
            widening(Binary::Max, value, low),
            high,
        ))
    }

    fn sign(&mut self, operand: Expression, span: Span) -> Lowered<Expression> {
        if operand.value_type == Type::Int {
            return Ok(widening(
                Binary::Min,
                widening(Binary::Max, operand, Expression::int(-1)),
                Expression::int(1),
            ));
        }
        self.require_repeatable(&operand)?;
        let test = |comparison, operand| {
            zero_or_one(Expression::compare(
                comparison,
                operand,
                Expression::real(0.0),
            ))
        };
        let is_positive = test(Comparison::Greater, self.copy(&operand, span)?);
        Ok(widening(
            Binary::Subtract,
            is_positive,
            test(Comparison::Less, operand),
        ))
    }

    fn converted(
        &mut self,
        argument: &'a ast::Expression,
        conversion: Builtin,
    ) -> Lowered<Expression> {
        let Scalar { expression, sort } = self.scalar(argument)?;
        match (conversion, sort) {
            (Builtin::ToReal, _) => Ok(expression.into_real()),
            (_, Sort::Bool) => Ok(zero_or_one(expression)),
            _ => Ok(self
                .read_as(expression.into(), Some(Sort::Int), argument.span)?
                .expression),
        }
    }
}

pub fn draw(distribution: Distribution, parameters: Vec<Expression>, span: Span) -> Expression {
    Expression::new(
        ExpressionKind::Draw(distribution, parameters),
        distribution.result_type(),
        span,
    )
}
