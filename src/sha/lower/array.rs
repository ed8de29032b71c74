//! The shapes of arrays: ranges, literals, and taking arrays apart and together.

use super::*;

/// The ends of a range, both included, and the sort of what lies between.
pub struct Bounds {
    pub low: Expression,
    pub high: Expression,
    pub sort: Sort,
}

impl<'a> Lowerer<'a> {
    /// Of `low..high`, or of an enum's name.
    pub(super) fn bounds(&mut self, range: &'a ast::Range) -> Lowered<Bounds> {
        let Some(last) = &range.last else {
            return match self.meaning(&range.first)? {
                Meaning::Enumeration(id) => Ok(self.bounds_of(id)),
                other => Err(self.expected(
                    "a range such as `0..n - 1`, or an enum",
                    &other,
                    range.span(),
                )),
            };
        };
        let low = self.scalar(&range.first).map(|low| match low.sort {
            Sort::Enumeration(_) => (low.sort, Meaning::Value(low)),
            _ => (Sort::Int, Meaning::Value(low)),
        });
        let (sort, low) = low?;
        let (low, high) = (
            self.read_as(low, Some(sort), range.first.span),
            self.typed(last, sort),
        );
        Ok(Bounds {
            low: low?.expression,
            high: high?,
            sort,
        })
    }

    fn bounds_of(&self, enumeration: EnumerationId) -> Bounds {
        let last = self.model.enumerations[enumeration].values.len() as i64 - 1;
        Bounds {
            low: Expression::int(0),
            high: Expression::int(last),
            sort: Sort::Enumeration(enumeration),
        }
    }

    /// The bounds must be constant.
    pub(super) fn extent_of(&mut self, bounds: &Bounds, span: Span) -> Lowered<Extent> {
        let (low, high) = (
            self.evaluate(&bounds.low, "a bound"),
            self.evaluate(&bounds.high, "a bound"),
        );
        let (first, last) = (low?.as_int(), high?.as_int());
        let length = (i128::from(last) - i128::from(first) + 1).max(0);
        if length > limits::VARIABLES as i128 {
            let message = format!(
                "the range {first}..{last} has more than {} values",
                limits::VARIABLES
            );
            return Err(self.bad_value(Diagnostic::error(span, message)));
        }
        Ok(Extent {
            first,
            length: length as usize,
            sort: bounds.sort,
        })
    }

    pub(super) fn extents(&mut self, dimensions: &'a [ast::Dimension]) -> Lowered<Vec<Extent>> {
        if let Some(extra) = dimensions.get(limits::DIMENSIONS) {
            return Err(self.error(
                extra.range.span(),
                format!("an array has at most {} dimensions", limits::DIMENSIONS),
            ));
        }
        self.each(dimensions, |this, dimension| {
            let range = &dimension.range;
            let bounds = match range.last.is_some() || dimension.binder.is_some() {
                true => this.bounds(range)?,
                false => this.bounds_for_length(&range.first)?,
            };
            this.extent_of(&bounds, range.span())
        })
    }

    fn bounds_for_length(&mut self, length: &'a ast::Expression) -> Lowered<Bounds> {
        let value = match self.meaning(length)? {
            Meaning::Enumeration(id) => return Ok(self.bounds_of(id)),
            other => {
                self.read_as(other, Some(Sort::Int), length.span)?
                    .expression
            }
        };
        match self.evaluate(&value, "an array's length")?.as_int() {
            count @ ..0 => Err(self.bad_value(Diagnostic::error(
                length.span,
                format!("the length {count} is negative"),
            ))),
            count => Ok(Bounds {
                low: Expression::int(0),
                high: Expression::int(count - 1),
                sort: Sort::Int,
            }),
        }
    }

    /// Makes each element from its name, the last index running fastest. With no extents there is
    /// just one, and no array.
    pub(super) fn tabulate(
        &mut self,
        name: String,
        extents: &[Extent],
        span: Span,
        make: &mut dyn FnMut(&mut Self, String) -> Lowered<Meaning>,
    ) -> Lowered<Meaning> {
        let Some((extent, inner)) = extents.split_first() else {
            return make(self, name);
        };
        self.spend(
            extent.length * (1 + name.len() / limits::NAME_BYTES_PER_NODE),
            span,
        )?;
        let element = |position| {
            self.tabulate(
                self.element_name(&name, *extent, position),
                inner,
                span,
                make,
            )
        };
        let items = (0..extent.length).map(element).collect::<Lowered<_>>()?;
        Ok(Meaning::array(name, *extent, items))
    }

    pub(super) fn element_name(&self, array: &str, extent: Extent, position: usize) -> String {
        let index = Value::Int(extent.first + position as i64);
        format!("{array}[{}]", self.model.show(extent.sort.domain(), index))
    }

    /// The inverse of [`Self::flatten`].
    pub(super) fn assemble(
        &mut self,
        name: &str,
        extents: &[Extent],
        leaves: Vec<Meaning>,
        span: Span,
    ) -> Lowered<Meaning> {
        let mut leaves = leaves.into_iter();
        self.tabulate(name.to_owned(), extents, span, &mut |_, _| {
            leaves.next().ok_or(Reported)
        })
    }

    /// The elements of an array that must have these lengths. A scalar stands for all the elements
    /// in its place, and is evaluated for each.
    pub(super) fn flatten(
        &mut self,
        meaning: Meaning,
        extents: &[Extent],
        span: Span,
    ) -> Lowered<Vec<Meaning>> {
        let Some((extent, inner)) = extents.split_first() else {
            return Ok(vec![meaning]);
        };
        self.spend(extent.length, span)?;
        let items = match meaning.extent() {
            Some(found) if found.length == extent.length => self.items_of(&meaning, span)?,
            Some(found) => {
                let message = format!(
                    "expected {}, found {}",
                    counted(extent.length, "element"),
                    found.length
                );
                return Err(self.bad_value(Diagnostic::error(span, message)));
            }
            None => (0..extent.length)
                .map(|_| self.reuse(&meaning, span))
                .collect::<Lowered<_>>()?,
        };
        let rows = items
            .into_iter()
            .map(|item| self.flatten(item, inner, span));
        Ok(rows.collect::<Lowered<Vec<_>>>()?.concat())
    }

    /// Like [`Self::flatten`], but the value may use the names of the indices.
    pub(super) fn spread(
        &mut self,
        dimensions: &'a [ast::Dimension],
        extents: &[Extent],
        value: &'a ast::Expression,
    ) -> Lowered<Vec<Meaning>> {
        if dimensions
            .iter()
            .all(|dimension| dimension.binder.is_none())
        {
            let meaning = self.meaning(value)?;
            return self.flatten(meaning, extents, value.span);
        }
        let mut leaves = Vec::new();
        self.spend(extents[0].length, value.span)?;
        for position in 0..extents[0].length {
            leaves.extend(self.block(|this| {
                if let Some(binder) = &dimensions[0].binder {
                    this.bind(binder, extents[0].index(position));
                }
                this.spread(&dimensions[1..], &extents[1..], value)
            })?);
        }
        Ok(leaves)
    }

    /// The direct elements of an array.
    pub(super) fn items_of(&mut self, array: &Meaning, span: Span) -> Lowered<Vec<Meaning>> {
        if let Meaning::Selected(_, offset) = array {
            self.require_repeatable(offset)?;
        }
        let length = array.extent().map_or(0, |extent| extent.length);
        self.spend(length, span)?;
        (0..length)
            .map(|position| self.item_at(array, position, span))
            .collect()
    }

    /// An array of the same shape, or else the one result.
    pub(super) fn map_leaves(
        &mut self,
        meaning: Meaning,
        span: Span,
        map: &mut dyn FnMut(&mut Self, Meaning) -> Lowered<Meaning>,
    ) -> Lowered<Meaning> {
        let (Meaning::Array(elements) | Meaning::Selected(elements, _), Some(extent)) =
            (&meaning, meaning.extent())
        else {
            return map(self, meaning);
        };
        let items = self.items_of(&meaning, span)?;
        let items = self.nested(span, |this| {
            this.each(items, |this, item| this.map_leaves(item, span, map))
        })?;
        Ok(Meaning::array(&elements.name, extent, items))
    }

    pub(super) fn array_literal(
        &mut self,
        items: &'a [ast::Expression],
        span: Span,
    ) -> Lowered<Meaning> {
        let meanings = self.each(items, Self::meaning)?;
        let kind = |meaning: &Meaning| {
            (!meaning.is_scalar()).then(|| std::mem::discriminant(meaning.specimen()))
        };
        if let Some(odd) = meanings
            .iter()
            .position(|meaning| kind(meaning) != kind(&meanings[0]))
        {
            return Err(self.expected(
                &self.describe(&meanings[0]),
                &meanings[odd],
                items[odd].span,
            ));
        }
        // Rows are shared until here, so a short text can stand for any number of elements.
        for row in meanings.iter().filter(|item| item.extent().is_some()) {
            self.spend(row.leaves().len(), span)?;
        }
        let array = Meaning::array("", Extent::from_zero(items.len()), meanings);
        // Variables stay variables, so that an element can be assigned.
        let variables = variables_in(&array);
        let is_like_first =
            |variable: &VariableId| self.sort_of(*variable) == self.sort_of(variables[0]);
        if variables.len() == array.leaves().len() && variables.iter().all(is_like_first) {
            return Ok(array);
        }
        self.of_one_sort(array, span)
    }

    /// Reads the scalars of an array, and widens the ints if there is a real among them.
    pub(super) fn of_one_sort(&mut self, array: Meaning, span: Span) -> Lowered<Meaning> {
        let mut common: Option<Sort> = None;
        let array = self.map_leaves(array, span, &mut |this, leaf| {
            if !leaf.is_scalar() {
                return Ok(leaf);
            }
            let scalar = this.read(leaf, "a value", span)?;
            common = Some(this.common_sort(common.unwrap_or(scalar.sort), scalar.sort, span)?);
            Ok(Meaning::Value(scalar))
        })?;
        match common {
            Some(Sort::Real) => self.map_leaves(array, span, &mut |this, leaf| {
                this.read_as(leaf, common, span).map(Meaning::Value)
            }),
            _ => Ok(array),
        }
    }
}

pub fn variables_in(meaning: &Meaning) -> Vec<VariableId> {
    let variable = |leaf: &Meaning| match leaf {
        Meaning::Variable(variable) => Some(*variable),
        _ => None,
    };
    meaning.leaves().into_iter().filter_map(variable).collect()
}

/// The extents of an array, judged by its first elements.
pub fn shape(meaning: &Meaning) -> Vec<Extent> {
    fn array(meaning: &Meaning) -> Option<&Elements> {
        match meaning.specimen() {
            Meaning::Array(elements) => Some(elements),
            _ => None,
        }
    }
    let rows = std::iter::successors(array(meaning), |elements| array(elements.items.first()?));
    rows.map(|elements| elements.extent).collect()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
