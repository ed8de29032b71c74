//! Types, with their names and sizes resolved.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::*;
use ast::{Prefix, TypeKind};

pub const SHORT: Scalar = Scalar::Int {
    low: i16::MIN as i64,
    high: i16::MAX as i64,
};
/// That of `const int`, which the 16 bits of a variable do not bind.
pub const LONG: Scalar = Scalar::Int {
    low: i32::MIN as i64,
    high: i32::MAX as i64,
};

#[derive(Clone)]
pub enum Shape {
    Scalar(Scalar),
    Array(Rc<ArrayShape>),
    Struct(Rc<StructShape>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scalar {
    Bool,
    Int { low: i64, high: i64 },
    Double,
    Clock,
    Channel(ChannelKind),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct ChannelKind {
    pub is_urgent: bool,
    pub is_broadcast: bool,
}

pub struct ArrayShape {
    pub element: Shape,
    /// The first index.
    pub low: i64,
    pub length: usize,
    size: usize,
    depth: i32,
}

pub struct StructShape {
    /// At least one.
    pub fields: Vec<(String, Shape)>,
    size: usize,
    depth: i32,
}

impl Scalar {
    /// `None` for a channel.
    pub fn domain(self) -> Option<Domain> {
        match self {
            Scalar::Bool => Some(Domain::Bool),
            Scalar::Int { low, high } => Some(Domain::Int { low, high }),
            Scalar::Double | Scalar::Clock => Some(Domain::Real),
            Scalar::Channel(_) => None,
        }
    }

    pub fn value_type(self) -> Option<Type> {
        self.domain().map(Domain::value_type)
    }
}

impl Shape {
    /// The number of scalars, at least one.
    pub fn size(&self) -> usize {
        match self {
            Shape::Scalar(_) => 1,
            Shape::Array(array) => array.size,
            Shape::Struct(record) => record.size,
        }
    }

    fn depth(&self) -> i32 {
        match self {
            Shape::Scalar(_) => 0,
            Shape::Array(array) => array.depth,
            Shape::Struct(record) => record.depth,
        }
    }

    /// The elements or the fields.
    pub fn parts(&self) -> Vec<&Shape> {
        match self {
            Shape::Scalar(_) => Vec::new(),
            Shape::Array(array) => vec![&array.element; array.length],
            Shape::Struct(record) => record.fields.iter().map(|(_, field)| field).collect(),
        }
    }

    pub fn scalars(&self) -> Vec<Scalar> {
        match self {
            Shape::Scalar(scalar) => vec![*scalar],
            _ => self.parts().into_iter().flat_map(Shape::scalars).collect(),
        }
    }

    /// What a query calls each scalar of a variable of this type.
    pub fn names(&self, whole: String) -> Vec<String> {
        match self {
            Shape::Scalar(_) => vec![whole],
            Shape::Array(array) => (array.low..)
                .take(array.length)
                .flat_map(|index| array.element.names(format!("{whole}[{index}]")))
                .collect(),
            Shape::Struct(record) => record
                .fields
                .iter()
                .flat_map(|(name, field)| field.names(format!("{whole}.{name}")))
                .collect(),
        }
    }

    /// Whether both have the same parts, and scalars that pass the test.
    pub fn matches(&self, other: &Shape, test: fn(Scalar, Scalar) -> bool) -> bool {
        match (self, other) {
            (Shape::Scalar(one), Shape::Scalar(other)) => test(*one, *other),
            (Shape::Array(one), Shape::Array(other)) => {
                one.length == other.length && one.element.matches(&other.element, test)
            }
            (Shape::Struct(one), Shape::Struct(other)) => {
                let mut pairs = one.fields.iter().zip(&other.fields);
                one.fields.len() == other.fields.len()
                    && pairs.all(|(one, other)| one.0 == other.0 && one.1.matches(&other.1, test))
            }
            _ => false,
        }
    }

    /// Whether a reference of one type may stand for a variable of the other.
    pub fn is_like(&self, other: &Shape) -> bool {
        self.matches(other, |one, other| one.value_type() == other.value_type())
    }

    pub fn describe(&self) -> String {
        match self {
            Shape::Scalar(Scalar::Bool) => "a bool".into(),
            Shape::Scalar(Scalar::Int { .. }) => "an int".into(),
            Shape::Scalar(Scalar::Double) => "a double".into(),
            Shape::Scalar(Scalar::Clock) => "a clock".into(),
            Shape::Scalar(Scalar::Channel(_)) => "a channel".into(),
            Shape::Array(array) => format!(
                "an array of {}, each {}",
                array.length,
                array.element.describe()
            ),
            Shape::Struct(record) => {
                let names: Vec<&str> = record
                    .fields
                    .iter()
                    .map(|(name, _)| name.as_str())
                    .collect();
                format!("a struct of `{}`", names.join("`, `"))
            }
        }
    }

    /// An empty range is a type, over which a quantifier may run, but nothing can be of it.
    pub fn check_inhabited(&self, span: Span) -> Lowered<()> {
        let has_values = |scalar, _| !matches!(scalar, Scalar::Int { low, high } if low > high);
        match self.matches(self, has_values) {
            true => Ok(()),
            false => fail(span, "this needs a value, but its range is empty"),
        }
    }

    fn limited(self, span: Span) -> Lowered<Self> {
        if self.size() > limits::CELLS {
            return fail(
                span,
                format!("this type holds more than {} values", limits::CELLS),
            );
        } else if self.depth() > limits::BRACKETS {
            return Err(failure(limits::too_deep(span)));
        }
        Ok(self)
    }
}

pub fn count(range: &RangeInclusive<i64>) -> usize {
    range.size_hint().0
}

impl Lowerer {
    /// With whether it is `const`.
    pub(super) fn shape(
        &mut self,
        declared: &ast::Type,
        dimensions: &[ast::Dimension],
    ) -> Lowered<(Shape, bool)> {
        let (mut shape, is_const) =
            self.deeper(declared.span, |this| this.element_shape(declared))?;
        for dimension in dimensions.iter().rev() {
            let (indices, span) = self.indices(dimension)?;
            if indices.is_empty() {
                return fail(span, "an array cannot have 0 elements");
            }
            let (low, length) = (*indices.start(), count(&indices));
            let (size, depth) = (length.saturating_mul(shape.size()), shape.depth() + 1);
            shape = Shape::Array(Rc::new(ArrayShape {
                element: shape,
                low,
                length,
                size,
                depth,
            }))
            .limited(span)?;
        }
        Ok((shape, is_const))
    }

    fn element_shape(&mut self, declared: &ast::Type) -> Lowered<(Shape, bool)> {
        let has = |prefix| declared.prefixes.contains(&prefix);
        let kind = ChannelKind {
            is_urgent: has(Prefix::Urgent),
            is_broadcast: has(Prefix::Broadcast),
        };
        let scalar = match &declared.kind {
            TypeKind::Channel => Scalar::Channel(kind),
            _ if kind != ChannelKind::default() => {
                return fail(declared.span, "only `chan` can be urgent or broadcast");
            }
            TypeKind::Int if has(Prefix::Const) => LONG,
            TypeKind::Int => SHORT,
            TypeKind::Bool => Scalar::Bool,
            TypeKind::Double => Scalar::Double,
            TypeKind::Clock => Scalar::Clock,
            TypeKind::Range(low, high) => between(
                self.constant_int(low)?,
                self.constant_int(high)?,
                declared.span,
            )?,
            TypeKind::Scalar(size) => {
                between(0, self.constant_int(size)?.saturating_sub(1), declared.span)?
            }
            TypeKind::String => {
                return fail(declared.span, "a string can only be a constant of its own");
            }
            TypeKind::Void => return fail(declared.span, "only a function can be void"),
            TypeKind::Struct(fields) => {
                return Ok((
                    self.struct_shape(fields, declared.span)?,
                    has(Prefix::Const),
                ));
            }
            TypeKind::Named(name) => {
                return match self.look_up(name)? {
                    Meaning::Type(shape, is_const) => Ok((shape, is_const || has(Prefix::Const))),
                    _ => fail(name.span, format!("`{}` is not a type", name.text)),
                };
            }
        };
        Ok((Shape::Scalar(scalar), has(Prefix::Const)))
    }

    fn struct_shape(&mut self, declarations: &[ast::Data], span: Span) -> Lowered<Shape> {
        let (mut fields, mut names) = (Vec::new(), HashSet::new());
        for data in declarations {
            for ast::Declarator {
                name,
                dimensions,
                value,
            } in &data.names
            {
                if data.is_typedef || value.is_some() {
                    return fail(name.span, "a field has only a type and a name");
                } else if !names.insert(&name.text) {
                    return fail(name.span, format!("`{}` is declared twice", name.text));
                }
                fields.push((name.text.clone(), self.shape(&data.declared, dimensions)?.0));
            }
        }
        let Some(deepest) = fields.iter().map(|(_, field)| field.depth()).max() else {
            return fail(span, "a struct needs a field");
        };
        let size = fields.iter().map(|(_, field)| field.size()).sum();
        Shape::Struct(Rc::new(StructShape {
            fields,
            size,
            depth: deepest + 1,
        }))
        .limited(span)
    }

    fn indices(&mut self, dimension: &ast::Dimension) -> Lowered<(RangeInclusive<i64>, Span)> {
        let size = match dimension {
            ast::Dimension::Indices(indices) => return Ok((self.range(indices)?, indices.span)),
            ast::Dimension::Size(size) => size,
        };
        if let ast::ExpressionKind::Name(name) = &size.kind
            && let Meaning::Type(shape, _) = self.look_up(name)?
        {
            return Ok((values_of(&shape, size.span)?, size.span));
        }
        match self.constant_int(size)? {
            length @ 1.. => Ok((0..=length - 1, size.span)),
            length => fail(size.span, format!("an array cannot have {length} elements")),
        }
    }

    /// The values of a bounded int or a scalar set.
    pub(super) fn range(&mut self, declared: &ast::Type) -> Lowered<RangeInclusive<i64>> {
        values_of(&self.shape(declared, &[])?.0, declared.span)
    }
}

pub fn values_of(shape: &Shape, span: Span) -> Lowered<RangeInclusive<i64>> {
    match *shape {
        Shape::Scalar(Scalar::Int { low, high }) => Ok(low..=high),
        _ => fail(
            span,
            format!("expected a bounded int, found {}", shape.describe()),
        ),
    }
}

fn between(low: i64, high: i64, span: Span) -> Lowered<Scalar> {
    if i32::try_from(low).is_err() || i32::try_from(high).is_err() {
        return fail(span, "the bounds of a range must fit 32 bits");
    }
    Ok(Scalar::Int { low, high })
}
