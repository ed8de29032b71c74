//! Expressions and properties as they are written: untyped, and with their names unresolved.

use std::rc::Rc;

use crate::diagnostic::Span;
use crate::ir::{Axis, Binary, Comparison, Maths, Unary, Value};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Term {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    Literal(Value),
    Name(String),
    /// A label or a named property.
    Label(String),
    Apply(Operator, Vec<Term>),
    Call(Name, Vec<Term>),
    /// An array whose elements are computed from their index.
    Comprehension {
        index: String,
        length: Box<Term>,
        element: Box<Term>,
    },
    /// With two operands for the kinds of until and for release, and otherwise one.
    Temporal(Temporal, Bounds, Vec<Term>),
    /// A number. A threshold is a comparison around it.
    Ask(Box<Ask>),
    Filter {
        operation: Name,
        property: Box<Term>,
        states: Box<Term>,
    },
    /// Named by a plural.
    Unsupported(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Not,
    And,
    Or,
    Implies,
    Iff,
    Conditional,
    Compare(Comparison),
    /// Of ints if all operands are.
    Arithmetic(Binary),
    /// Of reals, whatever the operands are.
    RealArithmetic(Binary),
    /// Negation or the absolute value.
    Signed(Unary),
    Rounding(Unary),
    Truncate,
    Sign,
    /// The second operand is the base.
    Logarithm,
    Maths(Maths),
    Array,
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporal {
    Next,
    Eventually,
    Always,
    Until,
    /// PRISM's `W`. It fails if the first state without `a & !b` has `!a & !b` within the bounds.
    WeakUntil,
    /// JANI's `W`: `a U b` or `G a`, each with the bounds. A lower bound tells the two apart.
    UntilOrAlways,
    Release,
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub value: Rc<Term>,
    pub is_strict: bool,
}

#[derive(Debug, Default)]
pub struct Bounds {
    pub low: Option<Bound>,
    pub high: Option<Bound>,
    /// In discrete time they do so anyway.
    pub count_steps: bool,
}

#[derive(Debug)]
pub enum Ask {
    Probability(Term),
    /// The long-run probability of a condition.
    Steady(Term),
    /// The expected time until a condition holds.
    Time(Term),
    Reward(Reward, Horizon),
}

#[derive(Debug)]
pub enum Reward {
    /// By a label for its name or by its number. `None` is the first.
    Structure(Option<Term>),
    /// `None` accumulates whatever the model assigns to the value's variables.
    Value(Term, Option<Accumulation>),
}

/// When a value is added to a reward.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Accumulation {
    pub over_time: bool,
    pub on_steps: bool,
    pub on_exit: bool,
}

#[derive(Debug)]
pub enum Horizon {
    Instant(Term, Axis),
    UpTo(Term, Axis),
    Total,
    Reach(Term),
    LongRun,
}

impl Term {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind, span }
    }

    pub fn literal(value: Value, span: Span) -> Self {
        Self::new(Kind::Literal(value), span)
    }

    /// A chain of `And` or of `Or` becomes one term, so that its length is not its depth.
    pub fn infix(operator: Operator, left: Term, right: Term, span: Span) -> Self {
        let mut operands = match left.kind {
            Kind::Apply(inner @ (Operator::And | Operator::Or), operands) if inner == operator => {
                operands
            }
            _ => vec![left],
        };
        operands.push(right);
        Self::new(Kind::Apply(operator, operands), span)
    }
}
