//! Typed expressions, and constructors that fold constants.

use std::convert::Infallible;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::*;
use crate::diagnostic::Span;

/// The most cases that [`Expression::last_case`] asks one after the other.
const CHAINED_CASES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Real(f64),
}

impl Value {
    pub fn value_type(self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
        }
    }

    pub fn as_bool(self) -> bool {
        self.as_real() != 0.0
    }

    pub fn as_int(self) -> i64 {
        match self {
            Value::Bool(value) => value.into(),
            Value::Int(value) => value,
            Value::Real(value) => value as i64,
        }
    }

    pub fn as_real(self) -> f64 {
        match self {
            Value::Real(value) => value,
            other => other.as_int() as f64,
        }
    }

    /// The word that holds this value in a path's state. Zero is false, 0 and 0.0 alike.
    pub fn to_word(self) -> u64 {
        match self {
            Value::Real(value) => value.to_bits(),
            other => other.as_int() as u64,
        }
    }

    pub fn from_word(value_type: Type, word: u64) -> Self {
        match value_type {
            Type::Bool => Value::Bool(word != 0),
            Type::Int => Value::Int(word as i64),
            Type::Real => Value::Real(f64::from_bits(word)),
        }
    }
}

impl fmt::Display for Value {
    /// The shortest text that reads back as the same number.
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Value::Bool(value) => write!(formatter, "{value}"),
            Value::Int(value) => write!(formatter, "{value}"),
            Value::Real(0.0) => write!(formatter, "0"),
            Value::Real(value) if (1e-4..1e15).contains(&value.abs()) => {
                write!(formatter, "{value}")
            }
            Value::Real(value) => write!(formatter, "{value:e}"),
        }
    }
}

/// Operands are evaluated from left to right. Nothing converts implicitly.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub value_type: Type,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExpressionKind {
    /// Never NaN.
    Constant(Value),
    Variable(VariableId),
    /// The index counts from zero. One outside the array is a fault.
    Element(ArrayId, Box<Expression>),
    Lookup(TableId, Box<Expression>),
    Time,
    /// The number of edges fired so far.
    Steps,
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
    /// Of two values of one type. A NaN is a fault.
    Compare(Comparison, Box<Expression>, Box<Expression>),
    /// Evaluated until one is false.
    All(Vec<Expression>),
    /// Evaluated until one is true.
    Any(Vec<Expression>),
    /// Only the chosen branch is evaluated.
    Conditional(Box<Expression>, Box<Expression>, Box<Expression>),
    /// An int, which is a bad index unless it lies between the bounds, both included.
    Within {
        value: Box<Expression>,
        low: i64,
        high: i64,
    },
    Call(FunctionId, Vec<Expression>),
    Draw(Distribution, Vec<Expression>),
    /// Only in a simulation plan.
    Crossing(CrossingId),
    /// Stops the path. Only in a simulation plan.
    Fail(FaultKind),
}

/// Parameters are reals in the order of the language's draws, except where noted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {
    Uniform,
    Exponential,
    Normal,
    LogNormal,
    Weibull,
    Gamma,
    /// The first parameter is an int.
    Erlang,
    Beta,
    Triangular,
    /// Gives an int.
    Poisson,
    /// Gives a bool.
    Bernoulli,
    /// Takes two ints, gives an int.
    UniformInt,
    /// Takes one weight for each index, at least one, and gives an int.
    Pick,
    /// Takes nothing.
    Density(DensityId),
}

impl Distribution {
    pub fn result_type(self) -> Type {
        match self {
            Distribution::Bernoulli => Type::Bool,
            Distribution::Poisson | Distribution::UniformInt | Distribution::Pick => Type::Int,
            _ => Type::Real,
        }
    }

    /// The draw as it is called, and what its parameters must satisfy.
    pub fn signature(self) -> (&'static str, &'static str) {
        match self {
            Distribution::Uniform => ("uniform(a, b)", "finite a <= b"),
            Distribution::Exponential => ("exponential(rate)", "rate >= 0"),
            Distribution::Normal => ("normal(mean, sd)", "a finite mean and sd >= 0"),
            Distribution::LogNormal => ("lognormal(mu, sigma)", "a finite mu and sigma >= 0"),
            Distribution::Weibull => ("weibull(shape, scale)", "finite shape > 0 and scale > 0"),
            Distribution::Gamma => ("gamma(shape, rate)", "finite shape > 0 and rate > 0"),
            Distribution::Erlang => ("erlang(k, rate)", "k >= 1 and a finite rate > 0"),
            Distribution::Beta => ("beta(a, b)", "finite a > 0 and b > 0"),
            Distribution::Triangular => ("triangular(lo, mode, hi)", "finite lo <= mode <= hi"),
            Distribution::Poisson => ("poisson(mean)", "0 <= mean <= 1e18"),
            Distribution::Bernoulli => ("bernoulli(p)", "0 <= p <= 1"),
            Distribution::UniformInt => ("uniform_int(a, b)", "a <= b"),
            Distribution::Pick => ("pick(weights)", "finite weights >= 0, not all of them zero"),
            Distribution::Density(_) => ("density(x in lo..hi: e)", "nothing"),
        }
    }
}

/// The constructors fold constant operands, unless that would be a fault: a fault is left to
/// happen when, and if, the expression is evaluated.
impl Expression {
    pub fn new(kind: ExpressionKind, value_type: Type, span: Span) -> Self {
        Self {
            kind,
            value_type,
            span,
        }
    }

    pub fn constant(value: Value) -> Self {
        Self::new(
            ExpressionKind::Constant(value),
            value.value_type(),
            Span::NONE,
        )
    }

    pub fn bool(value: bool) -> Self {
        Self::constant(Value::Bool(value))
    }

    pub fn int(value: i64) -> Self {
        Self::constant(Value::Int(value))
    }

    pub fn real(value: f64) -> Self {
        Self::constant(Value::Real(value))
    }

    pub fn time() -> Self {
        Self::new(ExpressionKind::Time, Type::Real, Span::NONE)
    }

    pub fn steps() -> Self {
        Self::new(ExpressionKind::Steps, Type::Int, Span::NONE)
    }

    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    pub fn as_constant(&self) -> Option<Value> {
        match self.kind {
            ExpressionKind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn unary(operator: Unary, operand: Self) -> Self {
        let span = operand.span;
        if let Some(Ok(value)) = operand.as_constant().map(|value| operator.apply(value)) {
            return Self::constant(value).at(span);
        }
        let value_type = operator.result_type(operand.value_type);
        Self::new(
            ExpressionKind::Unary(operator, Box::new(operand)),
            value_type,
            span,
        )
    }

    pub fn negated(self) -> Self {
        match self.kind {
            ExpressionKind::Unary(Unary::Not, operand) => *operand,
            _ => Self::unary(Unary::Not, self),
        }
    }

    /// A real as it is, an int widened, a bool as 0 or 1.
    pub fn into_real(self) -> Self {
        match self.value_type {
            Type::Real => self,
            Type::Int => Self::unary(Unary::ToReal, self),
            Type::Bool => Self::conditional(self, Self::real(1.0), Self::real(0.0)),
        }
    }

    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        let span = joined(left.span, right.span);
        let constants = left.as_constant().zip(right.as_constant());
        if let Some(Ok(value)) = constants.map(|(left, right)| operator.apply(left, right)) {
            return Self::constant(value).at(span);
        }
        let value_type = left.value_type;
        Self::new(
            ExpressionKind::Binary(operator, Box::new(left), Box::new(right)),
            value_type,
            span,
        )
    }

    pub fn compare(comparison: Comparison, left: Self, right: Self) -> Self {
        let span = joined(left.span, right.span);
        let constants = left.as_constant().zip(right.as_constant());
        if let Some(Ok(holds)) = constants.map(|(left, right)| comparison.apply(left, right)) {
            return Self::bool(holds).at(span);
        }
        let kind = ExpressionKind::Compare(comparison, Box::new(left), Box::new(right));
        Self::new(kind, Type::Bool, span)
    }

    pub fn conditional(condition: Self, then: Self, otherwise: Self) -> Self {
        if let Some(value) = condition.as_constant() {
            return if value.as_bool() { then } else { otherwise };
        }
        let (value_type, span) = (then.value_type, joined(condition.span, otherwise.span));
        let kind = ExpressionKind::Conditional(condition.into(), then.into(), otherwise.into());
        Self::new(kind, value_type, span)
    }

    /// Of reals, as a balanced tree.
    pub fn sum(terms: Vec<Self>) -> Self {
        let plus = |left, right| Self::binary(Binary::Add, left, right);
        balanced(terms, plus).unwrap_or(Self::real(0.0))
    }

    /// Of reals, as a balanced tree.
    pub fn product(factors: Vec<Self>) -> Self {
        let times = |left, right| Self::binary(Binary::Multiply, left, right);
        balanced(factors, times).unwrap_or(Self::real(1.0))
    }

    /// The value of the last case whose condition holds. The conditions have no effects. Many
    /// cases are halved, so that the depth is logarithmic.
    pub fn last_case(mut cases: Vec<(Self, Self)>, otherwise: Self) -> Self {
        if cases.len() <= CHAINED_CASES {
            let add = |earlier, (condition, value)| Self::either(condition, value, earlier);
            return cases.into_iter().fold(otherwise, add);
        }
        let mut later = cases.split_off(cases.len() / 2);
        let is_later = Self::any(later.iter().map(|(condition, _)| condition.clone()));
        let (_, first) = later.remove(0);
        Self::either(
            is_later,
            Self::last_case(later, first),
            Self::last_case(cases, otherwise),
        )
    }

    /// A conditional, unless both branches are one constant. The condition has no effects.
    pub fn either(condition: Self, then: Self, otherwise: Self) -> Self {
        if then.as_constant().is_some() && then.as_constant() == otherwise.as_constant() {
            return then;
        }
        Self::conditional(condition, then, otherwise)
    }

    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(operands, false)
    }

    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(operands, true)
    }

    /// Operands before a constant that decides the whole stay, since they may draw or fail.
    fn junction(operands: impl IntoIterator<Item = Self>, deciding: bool) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for operand in operands {
            match (operand.kind, deciding) {
                (ExpressionKind::Constant(value), _) if value.as_bool() != deciding => {}
                (ExpressionKind::All(inner), false) | (ExpressionKind::Any(inner), true) => {
                    kept.extend(inner)
                }
                (kind, _) => kept.push(Self { kind, ..operand }),
            }
            if kept.last().is_some_and(|last| last.as_constant().is_some()) {
                break;
            }
        }
        let span = kept
            .iter()
            .fold(Span::NONE, |span, operand| joined(span, operand.span));
        match (kept.len(), deciding) {
            (0, _) => Self::bool(!deciding),
            (1, _) => kept.remove(0),
            (_, false) => Self::new(ExpressionKind::All(kept), Type::Bool, span),
            (_, true) => Self::new(ExpressionKind::Any(kept), Type::Bool, span),
        }
    }

    pub fn within(value: Self, low: i64, high: i64) -> Self {
        if value
            .as_constant()
            .is_some_and(|value| (low..=high).contains(&value.as_int()))
        {
            return value;
        }
        let span = value.span;
        Self::new(
            ExpressionKind::Within {
                value: Box::new(value),
                low,
                high,
            },
            Type::Int,
            span,
        )
    }

    /// The direct operands, in the order of evaluation.
    pub fn operands(&self) -> Vec<&Expression> {
        use ExpressionKind::*;
        match &self.kind {
            Constant(_) | Variable(_) | Time | Steps | Crossing(_) | Fail(_) => vec![],
            Element(_, one) | Lookup(_, one) | Unary(_, one) | Within { value: one, .. } => {
                vec![one]
            }
            Binary(_, left, right) | Compare(_, left, right) => vec![left, right],
            Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
            All(many) | Any(many) | Call(_, many) | Draw(_, many) => many.iter().collect(),
        }
    }

    /// This expression over other operands, folded again.
    pub fn try_map_operands<Error>(
        &self,
        mut map: impl FnMut(&Expression) -> Result<Expression, Error>,
    ) -> Result<Expression, Error> {
        use ExpressionKind::*;
        let same = |kind| Self::new(kind, self.value_type, self.span);
        let mut map_all = |many: &[Self]| many.iter().map(&mut map).collect::<Result<Vec<_>, _>>();
        let mapped = match &self.kind {
            Constant(_) | Variable(_) | Time | Steps | Crossing(_) | Fail(_) => self.clone(),
            All(many) => Self::all(map_all(many)?),
            Any(many) => Self::any(map_all(many)?),
            Call(function, many) => same(Call(*function, map_all(many)?)),
            Draw(distribution, many) => same(Draw(*distribution, map_all(many)?)),
            Element(array, index) => same(Element(*array, Box::new(map(index)?))),
            Lookup(table, index) => same(Lookup(*table, Box::new(map(index)?))),
            Unary(operator, operand) => Self::unary(*operator, map(operand)?),
            Within { value, low, high } => Self::within(map(value)?, *low, *high),
            Binary(operator, left, right) => Self::binary(*operator, map(left)?, map(right)?),
            Compare(comparison, left, right) => Self::compare(*comparison, map(left)?, map(right)?),
            Conditional(condition, then, otherwise) => {
                let condition = map(condition)?;
                match condition.as_constant() {
                    Some(value) => return map(if value.as_bool() { then } else { otherwise }),
                    None => Self::conditional(condition, map(then)?, map(otherwise)?),
                }
            }
        };
        Ok(mapped.at(self.span))
    }

    pub fn map_operands(&self, mut map: impl FnMut(&Expression) -> Expression) -> Expression {
        let Ok(mapped) = self.try_map_operands(|operand| Ok::<_, Infallible>(map(operand)));
        mapped
    }

    /// The number of its nodes. Calls are not followed.
    pub fn size(&self) -> usize {
        1 + self.operands().into_iter().map(Self::size).sum::<usize>()
    }

    /// Whether this expression or one inside it passes the test. Calls are not followed.
    pub fn contains(&self, test: &impl Fn(&Expression) -> bool) -> bool {
        test(self)
            || self
                .operands()
                .into_iter()
                .any(|operand| operand.contains(test))
    }
}

fn joined(first: Span, last: Span) -> Span {
    if first == Span::NONE {
        last
    } else {
        first.to(last)
    }
}

/// Joins neighbours until one is left, so that the tree's depth is logarithmic.
pub fn balanced<Node>(
    mut nodes: Vec<Node>,
    mut join: impl FnMut(Node, Node) -> Node,
) -> Option<Node> {
    while nodes.len() > 1 {
        let mut rest = std::mem::take(&mut nodes).into_iter();
        while let Some(left) = rest.next() {
            nodes.push(match rest.next() {
                Some(right) => join(left, right),
                None => left,
            });
        }
    }
    nodes.pop()
}
