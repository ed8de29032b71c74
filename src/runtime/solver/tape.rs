//! Functions of the continuous state that have no closed form in time.
//!
//! A tape is evaluated on numbers, and on intervals together with its derivative. The second lets
//! a search rule out a whole stretch, so that no crossing is stepped over however brief it is.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use crate::diagnostic::Span;
use crate::ir::{Binary, Comparison, Interval, Maths, typed_id};

typed_id!(TapeId);

/// Operands are indices of earlier operations.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// A polynomial in time, which the engine supplies.
    Input(usize),
    /// One of the solver's variables.
    Variable(usize),
    Negate(usize),
    Abs(usize),
    Maths(Maths, usize),
    Binary(Binary, usize, usize),
    /// The condition is an input that is constant, and zero for false.
    Select {
        condition: usize,
        then: usize,
        otherwise: usize,
    },
}

/// Its value is that of the last operation.
#[derive(Clone, Debug)]
pub struct Tape {
    pub operations: Vec<Operation>,
    pub inputs: usize,
    /// The operations that are added up to the value. Their size sets what counts as zero.
    pub terms: Vec<usize>,
    /// How the value is compared with zero; `None` if its highest value is wanted.
    pub comparison: Option<Comparison>,
    /// A variable and the constant input from which the value is its difference.
    pub snap: Option<(usize, usize)>,
    /// In time and the variables.
    pub is_affine: bool,
    /// Whether an input depends on the side of another comparison.
    pub is_piecewise: bool,
    /// Set if it only steers the steps.
    pub mark: Option<Mark>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// Its sign changes where a pulse in a flow may begin or end. For steps without noise.
    Onset,
    /// A part of a flow that depends on time alone. For steps with noise.
    Forcing,
}

/// Bounds on a value and on its derivative. A jump makes the derivative unbounded.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    pub value: Interval,
    pub slope: Interval,
}

/// What a tape reads.
#[derive(Clone, Copy)]
pub enum Leaf {
    Input(usize),
    Variable(usize),
}

/// Room for intermediate results, so that evaluation does not allocate.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    numbers: Vec<f64>,
    enclosures: Vec<Enclosure>,
}

impl Tape {
    /// The solver's variables that it reads.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.operations
            .iter()
            .filter_map(|operation| match operation {
                Operation::Variable(index) => Some(*index),
                _ => None,
            })
    }

    /// The value, and the size of its terms.
    pub fn value(&self, workspace: &mut Workspace, leaf: impl Fn(Leaf) -> f64) -> (f64, f64) {
        let results = &mut workspace.numbers;
        results.clear();
        for operation in &self.operations {
            results.push(match *operation {
                Operation::Input(index) => leaf(Leaf::Input(index)),
                Operation::Variable(index) => leaf(Leaf::Variable(index)),
                Operation::Negate(operand) => -results[operand],
                Operation::Abs(operand) => results[operand].abs(),
                Operation::Maths(function, operand) => function.apply(results[operand]),
                Operation::Binary(_, left, right)
                    if results[left].is_nan() || results[right].is_nan() =>
                {
                    f64::NAN
                }
                Operation::Binary(operator, left, right) => {
                    operator.on_reals(results[left], results[right])
                }
                Operation::Select {
                    condition,
                    then,
                    otherwise,
                } => {
                    results[if results[condition] == 0.0 {
                        otherwise
                    } else {
                        then
                    }]
                }
            });
        }
        let size = self.terms.iter().map(|&term| results[term].abs()).sum();
        (results[results.len() - 1], size)
    }

    pub fn enclose(
        &self,
        workspace: &mut Workspace,
        leaf: impl Fn(Leaf) -> Enclosure,
    ) -> Enclosure {
        let results = &mut workspace.enclosures;
        results.clear();
        for operation in &self.operations {
            results.push(match *operation {
                Operation::Input(index) => leaf(Leaf::Input(index)),
                Operation::Variable(index) => leaf(Leaf::Variable(index)),
                Operation::Negate(operand) => results[operand].negated(),
                Operation::Abs(operand) => results[operand]
                    .binary(Binary::Max, results[operand].negated())
                    .abs(),
                Operation::Maths(function, operand) => results[operand].maths(function),
                Operation::Binary(operator, left, right) => {
                    results[left].binary(operator, results[right])
                }
                Operation::Select {
                    condition,
                    then,
                    otherwise,
                } => {
                    results[if results[condition].value.low == 0.0 {
                        otherwise
                    } else {
                        then
                    }]
                }
            });
        }
        results[results.len() - 1]
    }

    /// The least size of the terms in the last enclosure, or zero if that is infinite.
    pub fn least_size(&self, workspace: &Workspace) -> f64 {
        let least = |&term: &usize| workspace.enclosures[term].value.abs().low;
        let size: f64 = self.terms.iter().map(least).sum();
        if size.is_finite() { size } else { 0.0 }
    }

    /// `None` if the last enclosure holds no pole or jump. Otherwise whether that comes of a
    /// divisor, or the like, that falls through zero.
    pub fn jump(&self, workspace: &Workspace) -> Option<bool> {
        let results = &workspace.enclosures;
        let whole = results.last()?;
        if whole.value.is_finite() && whole.slope.is_finite() {
            return None;
        }
        let cause = |(operation, result): (&Operation, &Enclosure)| {
            let cause = match *operation {
                Operation::Binary(Binary::Divide, _, divisor) => divisor,
                Operation::Binary(Binary::Power, base, _) if !result.value.is_finite() => base,
                Operation::Binary(Binary::Atan2, ordinate, abscissa)
                    if results[abscissa].value.low < 0.0 =>
                {
                    ordinate
                }
                Operation::Maths(Maths::Tan, _) if !result.value.is_finite() => return Some(false),
                _ => return None,
            };
            let Enclosure { value, slope } = results[cause];
            value.contains(0.0).then_some(slope.high < 0.0)
        };
        let causes = self.operations.iter().zip(results).filter_map(cause);
        let falls = causes.reduce(|one, other| one || other);
        falls.or((!whole.value.is_finite()).then_some(false))
    }

    /// The derivative where the leaves have these values and slopes; zero at a kink or a jump.
    pub fn slope(&self, workspace: &mut Workspace, leaf: impl Fn(Leaf) -> (f64, f64)) -> f64 {
        let point = |(value, slope)| Enclosure {
            value: Interval::point(value),
            slope: Interval::point(slope),
        };
        let slope = self.enclose(workspace, |which| point(leaf(which))).slope;
        if slope.is_finite() && !slope.contains(0.0) {
            0.5 * (slope.low + slope.high)
        } else {
            0.0
        }
    }
}

impl Enclosure {
    /// How far a parabola with these slopes lies from its chord, over a step of this length.
    pub fn bend(self, length: f64) -> f64 {
        (self.slope.high - self.slope.low) * length / 8.0
    }

    fn negated(self) -> Self {
        Self {
            value: -self.value,
            slope: -self.slope,
        }
    }

    fn abs(self) -> Self {
        Self {
            value: self.value.clamped(Interval::POSITIVE),
            ..self
        }
    }

    fn maths(self, function: Maths) -> Self {
        let (argument, value) = (self.value, self.value.maths(function));
        let one = Interval::point(1.0);
        let arc = || one / (one - argument.square()).maths(Maths::Sqrt);
        let derivative = match function {
            Maths::Sqrt => Interval::point(0.5) / value,
            Maths::Cbrt => Interval::point(1.0 / 3.0) / value.square(),
            Maths::Exp => value,
            Maths::Ln => one / argument,
            Maths::Log2 => Interval::point(1.0 / LN_2) / argument,
            Maths::Log10 => Interval::point(1.0 / LN_10) / argument,
            Maths::Sin => argument.maths(Maths::Cos),
            Maths::Cos => -argument.maths(Maths::Sin),
            Maths::Tan if !value.is_finite() => Interval::ENTIRE,
            Maths::Tan => one + value.square(),
            Maths::Asin => arc(),
            Maths::Acos => -arc(),
            Maths::Atan => one / (one + argument.square()),
            Maths::Sinh => argument.maths(Maths::Cosh),
            Maths::Cosh => argument.maths(Maths::Sinh),
            Maths::Tanh => one - value.square(),
            Maths::Erf => Interval::point(FRAC_2_SQRT_PI) * (-argument.square()).maths(Maths::Exp),
        };
        Self {
            value,
            slope: derivative * self.slope,
        }
    }

    fn binary(self, operator: Binary, right: Self) -> Self {
        let value = self.value.binary(operator, right.value);
        let slope = match operator {
            Binary::Add => self.slope + right.slope,
            Binary::Subtract => self.slope - right.slope,
            Binary::Multiply => self.slope * right.value + self.value * right.slope,
            Binary::Divide => (self.slope - value * right.slope) / right.value,
            Binary::Min | Binary::Max => {
                let (is_below, is_above) = (
                    self.value.high < right.value.low,
                    self.value.low > right.value.high,
                );
                match (is_below || is_above, is_below == (operator == Binary::Min)) {
                    (true, true) => self.slope,
                    (true, false) => right.slope,
                    (false, _) => self.slope.hull(right.slope),
                }
            }
            Binary::Power if right.value.low < 0.0 && self.value.contains(0.0) => Interval::ENTIRE,
            Binary::Power => {
                let lowered = self
                    .value
                    .binary(operator, right.value - Interval::point(1.0));
                right.value * lowered * self.slope
                    + value * self.value.maths(Maths::Ln) * right.slope
            }
            Binary::Atan2 if !self.value.atan2_jumps(right.value) => {
                (right.value * self.slope - self.value * right.slope)
                    / (self.value.square() + right.value.square())
            }
            Binary::Atan2 | Binary::Remainder => Interval::ENTIRE,
        };
        Self { value, slope }
    }
}
