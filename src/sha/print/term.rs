//! Printed expressions, which know when they need parentheses.

use super::*;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Temporal,
    Conditional,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Signed,
    Postfix,
}

#[derive(Clone)]
pub struct Term {
    pub doc: Doc,
    pub level: Level,
    /// It stands for a real but reads as an int, which will do wherever an int widens.
    pub is_narrow: bool,
}

impl Term {
    pub fn new(doc: Doc, level: Level) -> Self {
        Self {
            doc,
            level,
            is_narrow: false,
        }
    }

    pub fn atom(doc: Doc) -> Self {
        Self::new(doc, Level::Postfix)
    }

    pub fn int(value: i64) -> Self {
        match value {
            i64::MIN => Self::new(text(format!("{} - 1", value + 1)), Level::Sum),
            _ => Self::number(value.to_string()),
        }
    }

    pub fn real(value: f64) -> Self {
        let digits = match value == 0.0 && value.is_sign_negative() {
            true => "-0.0".into(),
            false => Value::Real(value).to_string(),
        };
        let is_narrow = digits.parse::<i64>().is_ok();
        Self {
            is_narrow,
            ..Self::number(digits)
        }
    }

    pub fn constant(value: Value) -> Self {
        match value {
            Value::Bool(value) => Self::atom(text(value)),
            Value::Int(value) => Self::int(value),
            Value::Real(value) => Self::real(value),
        }
    }

    fn number(digits: String) -> Self {
        let level = if digits.starts_with('-') {
            Level::Signed
        } else {
            Level::Postfix
        };
        Self::new(text(digits), level)
    }

    pub fn call(name: impl ToString, arguments: impl IntoIterator<Item = Term>) -> Self {
        let arguments = list(arguments.into_iter().map(|argument| argument.doc));
        Self::atom(join![text(name), "(", arguments, ")"])
    }

    /// For an operator that groups to the left.
    pub fn infix(self, operator: &'static str, level: Level, right: Term) -> Self {
        let right = match right.level > level {
            true => right.doc,
            false => right.at(Level::Postfix),
        };
        Self::new(
            join![self.at(level), continued(join![operator, " ", right])],
            level,
        )
    }

    pub fn negated(self) -> Self {
        Self::new(join!["!", self.at(Level::Postfix)], Level::Not)
    }

    /// For a place that takes nothing looser.
    pub fn at(self, level: Level) -> Doc {
        match self.level >= level {
            true => self.doc,
            false => join!["(", self.doc, ")"],
        }
    }

    /// A real that reads as one. It is what the expression was printed as.
    pub fn widened(self, expression: &Expression) -> Self {
        match (self.is_narrow, expression.as_constant()) {
            (false, _) => self,
            (true, Some(_)) => Self::new(join![self.doc, ".0"], self.level),
            (true, None) => Self::call("real", [self]),
        }
    }
}
