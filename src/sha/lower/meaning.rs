//! What a name or an expression stands for.

use super::*;

#[derive(Clone)]
pub enum Meaning {
    Value(Scalar),
    /// One that may be assigned.
    Variable(VariableId),
    Array(Rc<Elements>),
    /// The element at an offset from zero that is known only at run time.
    Selected(Rc<Elements>, Expression),
    Instance(ScopeId),
    Record(Rc<imported::Record>),
    Channel(ChannelId),
    Function(FunctionId),
    Enumeration(EnumerationId),
    Template(NamespaceId),
    /// A local whose declaration has an error.
    Invalid,
}

#[derive(Clone)]
pub struct Scalar {
    pub expression: Expression,
    pub sort: Sort,
}

/// The type of a scalar. Unlike the IR's, it tells an enum from an int.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    Real,
    Enumeration(EnumerationId),
}

/// The indices of one dimension.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Extent {
    pub first: i64,
    pub length: usize,
    /// An int or an enum.
    pub sort: Sort,
}

pub struct Elements {
    pub name: String,
    pub extent: Extent,
    pub items: Vec<Meaning>,
    /// The extent of the items, if they are arrays that all have the same.
    pub row: Option<Extent>,
    pub cache: selection::Cache,
}

impl Sort {
    pub fn of(domain: Domain) -> Self {
        match domain {
            Domain::Bool => Sort::Bool,
            Domain::Int { .. } => Sort::Int,
            Domain::Real => Sort::Real,
            Domain::Enumeration(id) => Sort::Enumeration(id),
        }
    }

    pub fn domain(self) -> Domain {
        match self {
            Sort::Bool => Domain::Bool,
            Sort::Int => Domain::INT,
            Sort::Real => Domain::Real,
            Sort::Enumeration(id) => Domain::Enumeration(id),
        }
    }

    /// The sort to which both widen.
    pub fn common(self, other: Sort) -> Option<Sort> {
        match (self, other) {
            (Sort::Int, Sort::Real) | (Sort::Real, Sort::Int) => Some(Sort::Real),
            _ => (self == other).then_some(self),
        }
    }
}

impl Scalar {
    /// The sort must be one to which this one's widens.
    pub fn widened(self, sort: Sort) -> Scalar {
        let expression = match sort {
            Sort::Real => self.expression.into_real(),
            _ => self.expression,
        };
        Scalar { expression, sort }
    }
}

impl From<Expression> for Scalar {
    fn from(expression: Expression) -> Self {
        let sort = match expression.value_type {
            Type::Bool => Sort::Bool,
            Type::Int => Sort::Int,
            Type::Real => Sort::Real,
        };
        Self { expression, sort }
    }
}

impl From<Expression> for Meaning {
    fn from(expression: Expression) -> Self {
        Meaning::Value(expression.into())
    }
}

impl Meaning {
    pub fn value(expression: Expression, sort: Sort) -> Self {
        Meaning::Value(Scalar { expression, sort })
    }

    pub fn array(name: impl Into<String>, extent: Extent, items: Vec<Meaning>) -> Self {
        Meaning::Array(Elements::new(name, extent, items))
    }

    /// `None` unless it is an array.
    pub fn extent(&self) -> Option<Extent> {
        match self {
            Meaning::Array(elements) => Some(elements.extent),
            Meaning::Selected(elements, _) => elements.row,
            _ => None,
        }
    }

    /// Itself, or one of those among which it selects.
    pub fn specimen(&self) -> &Meaning {
        match self {
            Meaning::Selected(elements, _) => {
                elements.items.first().map_or(self, Meaning::specimen)
            }
            _ => self,
        }
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self.specimen(), Meaning::Value(_) | Meaning::Variable(_))
    }

    /// The elements of an array of any number of dimensions, or else itself.
    pub fn leaves(&self) -> Vec<&Meaning> {
        match self {
            Meaning::Array(elements) => elements.items.iter().flat_map(Meaning::leaves).collect(),
            _ => vec![self],
        }
    }
}

impl Extent {
    pub fn from_zero(length: usize) -> Self {
        Self {
            first: 0,
            length,
            sort: Sort::Int,
        }
    }

    pub fn last(self) -> i64 {
        self.first.saturating_add(self.length as i64 - 1)
    }

    /// The index at a position from zero.
    pub fn index(self, position: usize) -> Meaning {
        Meaning::value(Expression::int(self.first + position as i64), self.sort)
    }
}

impl Elements {
    pub fn new(name: impl Into<String>, extent: Extent, items: Vec<Meaning>) -> Rc<Self> {
        let has_extent =
            |item: &Meaning, row| matches!(item, Meaning::Array(inner) if inner.extent == row);
        let row = items.first().and_then(Meaning::extent);
        let row = row.filter(|row| items.iter().all(|item| has_extent(item, *row)));
        Rc::new(Self {
            name: name.into(),
            extent,
            items,
            row,
            cache: Default::default(),
        })
    }
}

impl Lowerer<'_> {
    /// With its article, for "expected this, found that".
    pub(super) fn describe(&self, meaning: &Meaning) -> String {
        match meaning.specimen() {
            Meaning::Value(scalar) => self.describe_sort(scalar.sort),
            Meaning::Variable(variable) => self.describe_sort(self.sort_of(*variable)),
            Meaning::Array(_) | Meaning::Selected(..) => "an array".into(),
            Meaning::Instance(_) => "an instance".into(),
            Meaning::Record(record) if record.automaton.is_some() => "an automaton".into(),
            Meaning::Record(_) => "a structure".into(),
            Meaning::Channel(_) => "a channel".into(),
            Meaning::Function(_) => "a function".into(),
            Meaning::Enumeration(_) => "an enum".into(),
            Meaning::Template(_) => "a template".into(),
            Meaning::Invalid => "an error".into(),
        }
    }

    pub(super) fn describe_sort(&self, sort: Sort) -> String {
        match sort {
            Sort::Bool => "a bool".into(),
            Sort::Int => "an int".into(),
            Sort::Real => "a real".into(),
            Sort::Enumeration(id) => format!("a value of `{}`", self.model.enumerations[id].name),
        }
    }

    pub(super) fn sort_of(&self, variable: VariableId) -> Sort {
        Sort::of(self.model.variables[variable].domain)
    }

    pub(super) fn expected(&mut self, wanted: &str, found: &Meaning, span: Span) -> Reported {
        let error = Diagnostic::error(
            span,
            format!("expected {wanted}, found {}", self.describe(found)),
        );
        let text = self.excerpt(span);
        self.report(match found.specimen() {
            Meaning::Template(_) => error.with_hint(format!(
                "make an instance, as in `instance a = {text}(...);`"
            )),
            Meaning::Function(_) => error.with_hint(format!("call it: `{text}(...)`")),
            _ => error,
        })
    }

    /// A second use of a meaning.
    pub(super) fn reuse(&mut self, meaning: &Meaning, span: Span) -> Lowered<Meaning> {
        Ok(match meaning {
            Meaning::Value(scalar) => {
                Meaning::value(self.copy(&scalar.expression, span)?, scalar.sort)
            }
            Meaning::Selected(elements, offset) => {
                Meaning::Selected(elements.clone(), self.copy(offset, span)?)
            }
            Meaning::Invalid => return Err(Reported),
            other => other.clone(),
        })
    }
}
