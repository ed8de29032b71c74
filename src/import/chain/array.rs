//! Values that may be arrays. An array is rectangular and keeps its shape.

use std::collections::HashMap;
use std::rc::Rc;

use super::*;
use crate::ir::{Array, ArrayId, Binary, Comparison, ExpressionKind, Table, TableId, Type};

#[derive(Clone)]
pub enum Item {
    Scalar(Expression),
    Array(Part),
}

/// The cells of an array from `offset` on, row by row. An empty shape is one cell.
#[derive(Clone)]
pub struct Part {
    pub shape: Vec<usize>,
    /// At least one, and all of one type.
    cells: Rc<[Expression]>,
    offset: Expression,
}

#[derive(Default)]
pub struct Interned {
    arrays: HashMap<Vec<VariableId>, ArrayId>,
    tables: HashMap<(Type, Vec<u64>), TableId>,
    /// By the address of the cells, which are kept so that no others can get it.
    pools: HashMap<usize, (Rc<[Expression]>, Option<Pool>)>,
}

/// Cells among which the IR can choose at run time.
#[derive(Clone, Copy)]
enum Pool {
    Array(ArrayId),
    Table(TableId),
}

impl Item {
    /// There is one cell for each place in the shape.
    pub fn new(shape: &[usize], mut cells: Vec<Expression>) -> Self {
        match shape {
            [] => Item::Scalar(cells.remove(0)),
            _ => Item::Array(Part {
                shape: shape.into(),
                cells: cells.into(),
                offset: Expression::int(0),
            }),
        }
    }

    pub fn shape(&self) -> &[usize] {
        match self {
            Item::Scalar(_) => &[],
            Item::Array(part) => &part.shape,
        }
    }

    pub fn declared(&self) -> Declared {
        let base = match self {
            Item::Scalar(value) => value.value_type,
            Item::Array(part) => part.cells[0].value_type,
        };
        let dimensions = self.shape().len();
        Declared { base, dimensions }
    }

    pub fn at(self, span: Span) -> Self {
        match self {
            Item::Scalar(value) => Item::Scalar(value.at(span)),
            array => array,
        }
    }

    pub fn into_scalar(self, span: Span) -> Lowered<Expression> {
        match self {
            Item::Scalar(value) => Ok(value),
            Item::Array(_) => mistake(span, "expected a single value, found an array"),
        }
    }
}

impl Part {
    pub fn of(item: Item) -> Self {
        match item {
            Item::Array(part) => part,
            Item::Scalar(value) => Part {
                shape: Vec::new(),
                cells: Rc::new([value]),
                offset: Expression::int(0),
            },
        }
    }

    pub fn index(self, index: Expression, span: Span) -> Lowered<Self> {
        let Some((&length, shape)) = self.shape.split_first() else {
            return mistake(span, "only an array can be indexed");
        };
        let index = Expression::within(index, 0, length as i64 - 1);
        let skipped = match shape.iter().product::<usize>() {
            1 => index,
            stride => Expression::binary(Binary::Multiply, index, Expression::int(stride as i64)),
        };
        Ok(Part {
            shape: shape.into(),
            cells: self.cells,
            offset: plus(skipped, self.offset),
        })
    }

    /// Where its cells stand in the whole array.
    fn positions(&self) -> impl Iterator<Item = Expression> {
        let count = self.shape.iter().product::<usize>() as i64;
        (0..count).map(|cell| plus(self.offset.clone(), Expression::int(cell)))
    }
}

fn plus(left: Expression, right: Expression) -> Expression {
    match right.as_constant() {
        Some(Value::Int(0)) => left,
        _ => Expression::binary(Binary::Add, left, right),
    }
}

fn is_position(position: &Expression, cell: usize) -> Expression {
    let cell = Expression::int(cell as i64);
    Expression::compare(Comparison::Equal, position.clone(), cell)
}

fn require_shape(expected: &[usize], found: &Item, span: Span) -> Lowered<()> {
    if expected.len() != found.shape().len() {
        mistake(span, "these values have different numbers of dimensions")
    } else if expected != found.shape() {
        unsupported(span, "arrays that are ragged or change their length")
    } else {
        Ok(())
    }
}

impl Chain {
    pub fn cells(&mut self, item: Item, span: Span) -> Lowered<Vec<Expression>> {
        match item {
            Item::Scalar(value) => Ok(vec![value]),
            Item::Array(part) => (part.positions())
                .map(|position| self.cell(&part.cells, position, span))
                .collect(),
        }
    }

    pub(super) fn copy(&mut self, item: &Item, span: Span) -> Lowered<Item> {
        match item {
            Item::Scalar(value) => self.counted(value.clone(), span).map(Item::Scalar),
            Item::Array(part) => {
                self.counted(part.offset.clone(), span)?;
                Ok(item.clone())
            }
        }
    }

    pub(super) fn array(&mut self, rows: Vec<Item>, span: Span) -> Lowered<Item> {
        let Some(mut shape) = rows.first().map(|row| row.shape().to_vec()) else {
            return unsupported(span, "empty arrays");
        };
        let mut cells = Vec::new();
        for row in rows {
            require_shape(&shape, &row, span)?;
            cells.extend(self.cells(row, span)?);
        }
        shape.insert(0, cells.len() / shape.iter().product::<usize>());
        Ok(Item::new(&shape, operator::unified(cells)?))
    }

    pub(super) fn element(&mut self, array: Item, index: Expression, span: Span) -> Lowered<Item> {
        let part = Part::of(array).index(index, span)?;
        match part.shape[..] {
            [] => self.cell(&part.cells, part.offset, span).map(Item::Scalar),
            _ => Ok(Item::Array(part)),
        }
    }

    pub(super) fn choose(
        &mut self,
        condition: Expression,
        then: Item,
        otherwise: Item,
        span: Span,
    ) -> Lowered<Item> {
        let shape = then.shape().to_vec();
        require_shape(&shape, &otherwise, span)?;
        let mut cells = Vec::new();
        for pair in (self.cells(then, span)?.into_iter()).zip(self.cells(otherwise, span)?) {
            let mut pair = operator::unified(vec![pair.0, pair.1])?;
            let condition = self.counted(condition.clone(), span)?;
            cells.push(Expression::conditional(condition, pair.remove(0), pair.remove(0)).at(span));
        }
        Ok(Item::new(&shape, cells))
    }

    /// Like [`Expression::last_case`], for items of one type.
    pub(super) fn last_case(
        &mut self,
        cases: Vec<(&Expression, Item)>,
        otherwise: Item,
        span: Span,
    ) -> Lowered<Item> {
        let shape = otherwise.shape().to_vec();
        let usual = self.cells(otherwise, span)?;
        let mut by_cell = vec![Vec::new(); usual.len()];
        for (condition, item) in cases {
            require_shape(&shape, &item, span)?;
            for (cases, value) in by_cell.iter_mut().zip(self.cells(item, span)?) {
                cases.push((condition.clone(), value));
            }
        }
        let cells = (by_cell.into_iter().zip(usual))
            .map(|(cases, usual)| self.counted(Expression::last_case(cases, usual).at(span), span));
        Ok(Item::new(&shape, cells.collect::<Lowered<_>>()?))
    }

    /// Pairs each cell of `whole` at the indices with the cell of `value` that it is to get.
    pub fn assignments(
        &mut self,
        whole: Item,
        indices: &[Expression],
        value: Item,
        span: Span,
    ) -> Lowered<Vec<(Expression, Expression)>> {
        let part = locate(whole, indices, &value, span)?;
        let targets = self.cells(Item::Array(part), span)?;
        Ok(targets.into_iter().zip(self.cells(value, span)?).collect())
    }

    /// `whole`, with `value` in place of what it holds at the indices.
    pub fn replaced(
        &mut self,
        whole: Item,
        indices: &[Expression],
        value: Item,
        span: Span,
    ) -> Lowered<Item> {
        let shape = whole.shape().to_vec();
        let mut cells = self.cells(whole, span)?;
        let part = locate(Item::new(&shape, cells.clone()), indices, &value, span)?;
        for (position, value) in part.positions().zip(self.cells(value, span)?) {
            for (index, cell) in cells.iter_mut().enumerate() {
                let is_hit = is_position(&position, index);
                let new = Expression::conditional(is_hit, value.clone(), cell.clone());
                *cell = self.counted(new, span)?;
            }
        }
        Ok(Item::new(&shape, cells))
    }

    fn cell(
        &mut self,
        cells: &Rc<[Expression]>,
        at: Expression,
        span: Span,
    ) -> Lowered<Expression> {
        if let Some(position) = at.as_constant() {
            return self.counted(cells[position.as_int() as usize].clone().at(span), span);
        }
        let at = self.counted(at, span)?;
        let kind = match self.pool(cells) {
            Some(Pool::Array(array)) => ExpressionKind::Element(array, at.into()),
            Some(Pool::Table(table)) => ExpressionKind::Lookup(table, at.into()),
            None => {
                let mut chosen = cells[0].clone();
                self.spend(0, cells.len(), span)?;
                for (index, cell) in cells.iter().enumerate().skip(1) {
                    let is_hit = self.counted(is_position(&at, index), span)?;
                    chosen = Expression::conditional(is_hit, cell.clone(), chosen);
                }
                return self.counted(chosen.at(span), span);
            }
        };
        Ok(Expression::new(kind, cells[0].value_type, span))
    }

    /// `None` unless the cells are all variables or all constants.
    fn pool(&mut self, cells: &Rc<[Expression]>) -> Option<Pool> {
        let address = cells.as_ptr().addr();
        if let Some(&(_, known)) = self.arrays.pools.get(&address) {
            return known;
        }
        let variable = |cell: &Expression| match cell.kind {
            ExpressionKind::Variable(variable) => Some(variable),
            _ => None,
        };
        let pool = match cells.iter().map(variable).collect() {
            Some(elements) => Some(Pool::Array(self.intern_array(elements))),
            None => (cells
                .iter()
                .map(Expression::as_constant)
                .collect::<Option<_>>())
            .map(|values| Pool::Table(self.intern_table(cells[0].value_type, values))),
        };
        self.arrays.pools.insert(address, (cells.clone(), pool));
        pool
    }

    fn intern_array(&mut self, elements: Vec<VariableId>) -> ArrayId {
        let model = &mut self.model;
        let add = |elements: &Vec<VariableId>| {
            let first = &model.variables[elements[0]].name;
            model.arrays.push(Array {
                name: first.split('[').next().unwrap_or(first).into(),
                elements: elements.clone(),
            })
        };
        *self.arrays.arrays.entry(elements).or_insert_with_key(add)
    }

    fn intern_table(&mut self, value_type: Type, values: Vec<Value>) -> TableId {
        let words = values.iter().map(|value| value.to_word()).collect();
        let tables = &mut self.model.tables;
        let name = format!("table_{}", tables.len() + 1);
        *(self.arrays.tables.entry((value_type, words)))
            .or_insert_with(|| tables.push(Table { name, values }))
    }
}

fn locate(whole: Item, indices: &[Expression], value: &Item, span: Span) -> Lowered<Part> {
    let descend = |part: Part, index: &Expression| part.index(index.clone(), span);
    let part = indices.iter().try_fold(Part::of(whole), descend)?;
    require_shape(&part.shape, value, span).map(|()| part)
}
