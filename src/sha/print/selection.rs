//! Elements that are chosen at run time.
//!
//! The IR has one offset into a flat list. It is taken apart into the indices that it was made of,
//! and these go into a family if one fits, and otherwise into an array that is made for them.

use super::family::dimensions;
use super::*;
use crate::sha::limits;

/// An offset as a sum over indices that are checked against their extents.
struct Offset<'a> {
    grid: Grid,
    /// One for each axis.
    indices: Vec<&'a Expression>,
}

/// The positions that an offset can take.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Grid {
    /// Where each index has its first value.
    corner: i64,
    /// Each with its stride.
    axes: Vec<(Extent, i64)>,
}

/// What is chosen among.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pool {
    Table(TableId),
    Array(ArrayId),
    /// Whether each location variable of the array has this value.
    At(ArrayId, i64),
}

impl Grid {
    fn positions(&self) -> Vec<usize> {
        let widen = |positions: Vec<i64>, &(Extent { length, .. }, stride): &(Extent, i64)| {
            let along = |start| (0..length as i64).map(move |step| start + step * stride);
            positions.into_iter().flat_map(along).collect()
        };
        let positions = self.axes.iter().fold(vec![self.corner], widen);
        positions
            .into_iter()
            .map(|position| position as usize)
            .collect()
    }

    fn extents(&self) -> Vec<Extent> {
        self.axes.iter().map(|(extent, _)| *extent).collect()
    }

    fn literal(&self, leaves: &[Doc]) -> Doc {
        let lengths: Vec<_> = self.axes.iter().map(|(extent, _)| extent.length).collect();
        nested(&lengths, leaves)
    }

    fn fits(&self, count: usize) -> bool {
        let grow = |(last, size): (i64, usize), &(extent, stride): &(Extent, i64)| {
            let reach = stride
                .checked_mul(extent.length as i64 - 1)
                .filter(|_| stride > 0)?;
            Some((last.checked_add(reach)?, size.checked_mul(extent.length)?))
        };
        let ends = self.axes.iter().try_fold((self.corner, 1), grow);
        self.corner >= 0
            && self.axes.len() <= limits::DIMENSIONS
            && ends.is_some_and(|(last, size)| last < count as i64 && size <= count)
    }
}

impl<'a> Offset<'a> {
    fn new(model: &Model, offset: &'a Expression, count: usize) -> Self {
        let mut sum = Offset {
            grid: Grid::default(),
            indices: Vec::new(),
        };
        let is_checked = |part: &Expression| matches!(part.kind, ExpressionKind::Within { .. });
        if sum.add(model, offset, 1).is_some()
            && sum.grid.fits(count)
            && (sum.indices.len() != 1 || offset.contains(&is_checked))
        {
            return sum;
        }
        let (index, first) = match &offset.kind {
            ExpressionKind::Binary(Binary::Subtract, index, first)
                if let Some(Value::Int(first @ -1_000_000..1_000_000)) = first.as_constant() =>
            {
                (&**index, first)
            }
            _ => (offset, 0),
        };
        let axes = vec![(
            Extent {
                first,
                length: count,
            },
            1,
        )];
        Offset {
            grid: Grid { corner: 0, axes },
            indices: vec![index],
        }
    }

    /// Adds a multiple of the term.
    fn add(&mut self, model: &Model, term: &'a Expression, factor: i64) -> Option<()> {
        use ExpressionKind::{Binary as Operation, Constant, Within};
        let (index, low, high) = match &term.kind {
            Constant(value) => return self.shift(value.as_int(), factor),
            Operation(Binary::Add, left, right) => {
                self.add(model, left, factor)?;
                return self.add(model, right, factor);
            }
            Operation(Binary::Subtract, left, right) => {
                self.add(model, left, factor)?;
                return self.add(model, right, factor.checked_neg()?);
            }
            Operation(Binary::Multiply, left, right) if let Some(scale) = right.as_constant() => {
                return self.add(model, left, factor.checked_mul(scale.as_int())?);
            }
            Within { value, low, high } => (&**value, *low, *high),
            _ => {
                let range = model.range(term);
                (term, range.low as i64, range.high as i64)
            }
        };
        let length = usize::try_from(i32::try_from(high.checked_sub(low)?).ok()?).ok()? + 1;
        self.grid.axes.push((Extent { first: low, length }, factor));
        self.indices.push(index);
        self.shift(low, factor)
    }

    fn shift(&mut self, distance: i64, factor: i64) -> Option<()> {
        self.grid.corner = self
            .grid
            .corner
            .checked_add(distance.checked_mul(factor)?)?;
        Some(())
    }
}

impl Printer<'_> {
    /// One of an array's variables, in a form that can be assigned.
    pub(super) fn assignable_element(&mut self, array: ArrayId, offset: &Expression) -> Doc {
        let elements = &self.model.arrays[array].elements;
        let offset = Offset::new(self.model, offset, elements.len());
        self.one_of(&offset, &|position| Item::Variable(elements[position]))
    }

    pub(super) fn channel(&mut self, choice: &ChannelChoice) -> Doc {
        let channel =
            |distance: usize| Item::Channel(ChannelId::new(choice.first.index() + distance));
        if let ExpressionKind::Lookup(table, offset) = &choice.offset.kind {
            let distances = &self.model.tables[*table].values;
            if (distances.iter())
                .all(|distance| (0..choice.count.into()).contains(&distance.as_int()))
            {
                let offset = Offset::new(self.model, offset, distances.len());
                return self.one_of(&offset, &|position| {
                    channel(distances[position].as_int() as usize)
                });
            }
        }
        let offset = Offset::new(self.model, &choice.offset, choice.count as usize);
        self.one_of(&offset, &channel)
    }

    fn one_of(&mut self, offset: &Offset, item: &dyn Fn(usize) -> Item) -> Doc {
        let items: Vec<_> = offset.grid.positions().into_iter().map(item).collect();
        self.in_family(offset, &items).unwrap_or_else(|| {
            let leaves: Vec<_> = items.iter().map(|item| self.item(*item)).collect();
            join![
                "(",
                offset.grid.literal(&leaves),
                ")",
                self.subscripts(offset, Some(0))
            ]
        })
    }

    /// The value of an element.
    pub(super) fn element(&mut self, pool: Pool, offset: &Expression) -> Doc {
        let model = self.model;
        let (name, count) = match pool {
            Pool::Table(table) => (&model.tables[table].name, model.tables[table].values.len()),
            Pool::Array(array) | Pool::At(array, _) => (
                &model.arrays[array].name,
                model.arrays[array].elements.len(),
            ),
        };
        if let Pool::Array(array) = pool
            && model.variables[model.arrays[array].elements[0]].role == Role::Local
        {
            return self.assignable_element(array, offset);
        }
        let offset = Offset::new(model, offset, count);
        let key = (pool, offset.grid.clone());
        if !self.pools.contains_key(&key) {
            let positions = offset.grid.positions();
            if let Pool::Array(array) = pool {
                let item =
                    |&position: &usize| Item::Variable(model.arrays[array].elements[position]);
                if let Some(element) =
                    self.in_family(&offset, &positions.iter().map(item).collect::<Vec<_>>())
                {
                    return element;
                }
            }
            let name = self.declare_pool(pool, name, &offset.grid, &positions);
            self.pools.insert(key.clone(), name);
        }
        join![text(&self.pools[&key]), self.subscripts(&offset, None)]
    }

    fn declare_pool(&mut self, pool: Pool, name: &str, grid: &Grid, positions: &[usize]) -> String {
        let model = self.model;
        let leaves: Vec<_> = self.inside(None, |this| {
            let leaf = |&position: &usize| match pool {
                Pool::Table(table) => Term::constant(model.tables[table].values[position]).doc,
                Pool::Array(array) => this.variable(model.arrays[array].elements[position]).doc,
                Pool::At(array, location) => {
                    let variable = model.read(model.arrays[array].elements[position], Span::NONE);
                    let test =
                        Expression::compare(Comparison::Equal, variable, Expression::int(location));
                    this.expression(&test).doc
                }
            };
            positions.iter().map(leaf).collect()
        });
        let (keyword, annotation) = match pool {
            Pool::Table(table) if model.tables[table].values[0].value_type() == Type::Real => {
                ("const", ": real")
            }
            Pool::Table(_) => ("const", ""),
            Pool::Array(_) | Pool::At(..) => ("formula", ""),
        };
        let rest = join![
            dimensions(&grid.extents()),
            annotation,
            " = ",
            grid.literal(&leaves)
        ];
        self.define(keyword, name, rest)
    }

    /// `None` unless the items are what some dimensions of one family hold.
    fn in_family(&mut self, offset: &Offset, items: &[Item]) -> Option<Doc> {
        let &(id, corner) = self.places.get(&items[0])?;
        let family = &self.families[id];
        let mut candidates = 0..family.extents.len();
        let (mut chosen, mut step) = (Vec::new(), items.len());
        for (Extent { length, .. }, _) in &offset.grid.axes {
            step /= length;
            let fits = |&dimension: &usize| {
                let neighbour = family.members.get(corner + family.stride(dimension));
                family.extents[dimension].length == *length
                    && family.index(corner, dimension) == family.extents[dimension].first
                    && (*length == 1 || neighbour == Some(&items[step]))
            };
            chosen.push(candidates.find(fits)?);
        }
        let axis =
            |&dimension: &usize| (family.extents[dimension], family.stride(dimension) as i64);
        let grid = Grid {
            corner: corner as i64,
            axes: chosen.iter().map(axis).collect(),
        };
        if !(grid
            .positions()
            .iter()
            .map(|&position| &family.members[position]))
        .eq(items)
        {
            return None;
        }
        let starts: Vec<_> = (0..family.extents.len())
            .map(|dimension| family.index(corner, dimension))
            .collect();
        let mut element = self.family(id);
        for (dimension, start) in starts.into_iter().enumerate() {
            let index = match chosen.iter().position(|&free| free == dimension) {
                Some(axis) => self.index(offset, axis, Some(start)),
                None => Term::int(start).doc,
            };
            element = join![element, "[", index, "]"];
        }
        Some(element)
    }

    fn subscripts(&mut self, offset: &Offset, first: Option<i64>) -> Doc {
        let axes = 0..offset.indices.len();
        Doc::concat(axes.map(|axis| join!["[", self.index(offset, axis, first), "]"]))
    }

    /// For a dimension that starts at `first`, or else where the axis does.
    fn index(&mut self, offset: &Offset, axis: usize, first: Option<i64>) -> Doc {
        let (index, (extent, _)) = (offset.indices[axis], offset.grid.axes[axis]);
        let term = match index.as_constant() {
            // It is out of range, which must not be an error until it is evaluated.
            Some(_) => self.within(
                index,
                extent.first,
                extent.first + (extent.length as i64 - 1),
            ),
            None => self.expression(index),
        };
        match first.map_or(0, |first| i128::from(first) - i128::from(extent.first)) {
            0 => term.doc,
            shift @ 1.. => join![term.at(Level::Sum), text(format!(" + {shift}"))],
            shift => join![term.at(Level::Sum), text(format!(" - {}", -shift))],
        }
    }

    /// A parameter's range does the checking.
    pub(super) fn within(&mut self, value: &Expression, low: i64, high: i64) -> Term {
        let known = self.model.range(value);
        let value = self.expression(value);
        if low as f64 <= known.low && known.high <= high as f64 {
            return value;
        }
        let rest = join!["(value: ", range(low, high), ") -> int { return value; }"];
        let wish = format!("within_{low}_{high}").replace('-', "minus");
        Term::call(self.define("fn", &wish, rest), [value])
    }
}
