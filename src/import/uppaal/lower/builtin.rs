//! The functions, constants and types that every model has.

use std::f64::consts;

use super::declaration::Level;
use super::*;
use crate::import::uppaal::syntax::{self, lexer::lex};
use crate::import::uppaal::text::Text;

const INTEGERS: &str = "
    const int INT8_MIN = -128, INT8_MAX = 127, UINT8_MAX = 255;
    const int INT16_MIN = -32768, INT16_MAX = 32767, UINT16_MAX = 65535;
    const int INT32_MIN = -2147483648, INT32_MAX = 2147483647;
    typedef int[INT8_MIN, INT8_MAX] int8_t;
    typedef int[0, UINT8_MAX] uint8_t;
    typedef int[INT16_MIN, INT16_MAX] int16_t;
    typedef int[0, UINT16_MAX] uint16_t;
    typedef int[INT32_MIN, INT32_MAX] int32_t;";

const DOUBLES: [(&str, f64); 17] = [
    ("FLT_MIN", f32::MIN_POSITIVE as f64),
    ("FLT_MAX", f32::MAX as f64),
    ("DBL_MIN", f64::MIN_POSITIVE),
    ("DBL_MAX", f64::MAX),
    ("M_PI", consts::PI),
    ("M_PI_2", consts::FRAC_PI_2),
    ("M_PI_4", consts::FRAC_PI_4),
    ("M_E", consts::E),
    ("M_LOG2E", consts::LOG2_E),
    ("M_LOG10E", consts::LOG10_E),
    ("M_LN2", consts::LN_2),
    ("M_LN10", consts::LN_10),
    ("M_1_PI", consts::FRAC_1_PI),
    ("M_2_PI", consts::FRAC_2_PI),
    ("M_2_SQRTPI", consts::FRAC_2_SQRT_PI),
    ("M_SQRT2", consts::SQRT_2),
    ("M_SQRT1_2", consts::FRAC_1_SQRT_2),
];

const UNSUPPORTED: [&str; 7] = [
    "tgamma",
    "lgamma",
    "nextafter",
    "ilogb",
    "logb",
    "fpclassify",
    "isunordered",
];

#[derive(Clone, Copy)]
enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Draw(Distribution),
    Abs,
    Truncate,
    Modulo,
    /// An expression over the doubles `x`, `y` and `z`.
    Formula(&'static str),
}

/// With the number of arguments.
fn builtin(name: &str) -> Option<(Builtin, usize)> {
    use Builtin::{Draw, Formula};
    Some(match name {
        "abs" => (Builtin::Abs, 1),
        "fabs" => (Builtin::Unary(Unary::Abs), 1),
        "floor" => (Builtin::Unary(Unary::Floor), 1),
        "ceil" => (Builtin::Unary(Unary::Ceil), 1),
        "fint" => (Builtin::Truncate, 1),
        "fmod" => (Builtin::Modulo, 2),
        "fmin" => (Builtin::Binary(Binary::Min), 2),
        "fmax" => (Builtin::Binary(Binary::Max), 2),
        "pow" => (Builtin::Binary(Binary::Power), 2),
        "atan2" => (Builtin::Binary(Binary::Atan2), 2),
        "log" => (Builtin::Unary(Unary::Maths(Maths::Log10)), 1),
        "trunc" => (Formula("x < 0 ? ceil(x) : floor(x)"), 1),
        "round" => (Formula("x < 0 ? ceil(x - 0.5) : floor(x + 0.5)"), 1),
        "exp2" => (Formula("pow(2, x)"), 1),
        "expm1" => (
            Formula("fabs(x) < 1 ? 2 * exp(x / 2) * sinh(x / 2) : exp(x) - 1"),
            1,
        ),
        // The quotient makes up for the rounding of `1 + x`.
        "log1p" => (Formula("1 + x == 1 ? x : ln(1 + x) * (x / (1 + x - 1))"), 1),
        "asinh" => (
            Formula("copysign(log1p(fabs(x) + x * x / (1 + hypot(1, x))), x)"),
            1,
        ),
        "acosh" => (Formula("ln(x + sqrt(x - 1) * sqrt(x + 1))"), 1),
        "atanh" => (Formula("(log1p(x) - log1p(-x)) / 2"), 1),
        "erfc" => (Formula("1 - erf(x)"), 1),
        "signbit" => (Formula("x < 0"), 1),
        "isnan" => (Formula("x != x"), 1),
        "isinf" => (Formula("fabs(x) > DBL_MAX"), 1),
        "isfinite" => (Formula("fabs(x) <= DBL_MAX"), 1),
        "isnormal" => (Formula("isfinite(x) && fabs(x) >= DBL_MIN"), 1),
        "hypot" => (Formula("sqrt(x * x + y * y)"), 2),
        "fdim" => (Formula("fmax(x - y, 0)"), 2),
        "ldexp" => (Formula("x * pow(2, y)"), 2),
        "copysign" => (Formula("y < 0 ? -fabs(x) : fabs(x)"), 2),
        "fma" => (Formula("x * y + z"), 3),
        "random" => (Draw(Distribution::Uniform), 1),
        "random_normal" | "normal" => (Draw(Distribution::Normal), 2),
        "random_poisson" => (Draw(Distribution::Poisson), 1),
        "random_beta" => (Draw(Distribution::Beta), 2),
        "random_gamma" => (Draw(Distribution::Gamma), 2),
        "random_weibull" => (Draw(Distribution::Weibull), 2),
        "random_tri" => (Draw(Distribution::Triangular), 3),
        "random_arcsine" => (Formula("x + (y - x) * random_beta(0.5, 0.5)"), 2),
        _ => (
            Builtin::Unary(Unary::Maths(
                Maths::ALL.into_iter().find(|maths| maths.name() == name)?,
            )),
            1,
        ),
    })
}

pub fn is_builtin(name: &str) -> bool {
    builtin(name).is_some() || UNSUPPORTED.contains(&name)
}

pub fn draw(distribution: Distribution, parameters: Vec<Expression>, span: Span) -> Expression {
    Expression::new(
        ExpressionKind::Draw(distribution, parameters),
        distribution.result_type(),
        span,
    )
}

fn made_up(text: &str, span: Span) -> ast::Name {
    ast::Name {
        text: text.into(),
        span,
    }
}

impl Lowerer {
    pub(super) fn declare_builtins(&mut self) -> Lowered<()> {
        self.view = self.scopes.open(None);
        for (name, value) in DOUBLES {
            self.declare(
                &made_up(name, Span::NONE),
                Meaning::Data(Operand::Value(Expression::real(value))),
            )?;
        }
        let declarations =
            syntax::declarations(&lex(&Text::made_up(INTEGERS, Span::NONE))).map_err(failure)?;
        self.declarations(&declarations, Level::BuiltIn);
        self.functions.built_in = self.view;
        Ok(())
    }

    pub(super) fn call_builtin(
        &mut self,
        name: &ast::Name,
        arguments: &[ast::Expression],
        span: Span,
    ) -> Lowered<Expression> {
        let Some((builtin, wanted)) = builtin(&name.text) else {
            return fail(name.span, format!("`{}` is not supported", name.text));
        };
        call::check_count(&name.text, wanted, arguments.len(), span)?;
        let mut values = Vec::new();
        for argument in arguments {
            let value = self.after(&mut values, |this| this.number(argument))?;
            values.push(if matches!(builtin, Builtin::Abs) {
                value
            } else {
                value.into_real()
            });
        }
        Ok(match builtin {
            Builtin::Abs => Expression::unary(Unary::Abs, values.remove(0)),
            Builtin::Unary(operator) => Expression::unary(operator, values.remove(0))
                .at(span)
                .into_real(),
            Builtin::Binary(operator) => {
                Expression::binary(operator, values.remove(0), values.remove(0))
            }
            Builtin::Modulo => {
                self.truncating(Binary::Remainder, values.remove(0), values.remove(0), span)
            }
            Builtin::Truncate => self.truncated(values.remove(0)),
            Builtin::Draw(distribution) => random(distribution, values, span),
            Builtin::Formula(formula) => self.formula_over(formula, values, span)?,
        }
        .at(span))
    }

    fn truncated(&mut self, value: Expression) -> Expression {
        if self.model.range(&value).low >= 0.0 {
            return Expression::unary(Unary::Floor, value);
        }
        let value = self.copyable(value);
        let is_negative =
            Expression::compare(Comparison::Less, value.clone(), Expression::real(0.0));
        Expression::conditional(
            is_negative,
            Expression::unary(Unary::Ceil, value.clone()),
            Expression::unary(Unary::Floor, value),
        )
    }

    fn formula_over(
        &mut self,
        formula: &str,
        values: Vec<Expression>,
        span: Span,
    ) -> Lowered<Expression> {
        let formula = syntax::expression(&lex(&Text::made_up(formula, span))).map_err(failure)?;
        let has_effects = values.iter().any(|value| self.effect_of(value).is_some());
        self.scoped(self.functions.built_in, |this| {
            for (name, value) in ["x", "y", "z"].into_iter().zip(values) {
                let value = if has_effects {
                    this.kept(value)
                } else {
                    this.copyable(value)
                };
                this.declare(&made_up(name, span), Meaning::Data(Operand::Value(value)))?;
            }
            this.value(&formula)
        })
    }
}

/// From UPPAAL's parameters to the IR's.
fn random(distribution: Distribution, mut values: Vec<Expression>, span: Span) -> Expression {
    let (zero, one) = (Expression::real(0.0), Expression::real(1.0));
    match distribution {
        Distribution::Uniform
            if values[0]
                .as_constant()
                .is_some_and(|end| end.as_real() >= 0.0) =>
        {
            values.insert(0, zero)
        }
        Distribution::Uniform => {
            return Expression::binary(
                Binary::Multiply,
                values.remove(0),
                draw(distribution, vec![zero, one], span),
            );
        }
        Distribution::Gamma => {
            let scale = values.remove(1);
            values.push(Expression::binary(Binary::Divide, one, scale));
        }
        _ => {}
    }
    draw(distribution, values, span).into_real()
}
