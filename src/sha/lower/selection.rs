//! Indexing, with constants and at run time.
//!
//! A run-time index selects among elements. What follows it, such as `.pos` or another index, is
//! applied to all of them, and only then are they read, as one array or table of the IR. Each such
//! step is remembered, or `n` instances that each select among `n` would take quadratic time.

use std::cell::{OnceCell, RefCell};

use super::expression::widening;
use super::*;

#[derive(Default)]
pub struct Cache {
    derived: RefCell<HashMap<Step, Rc<Elements>>>,
    storage: OnceCell<(Storage, Sort)>,
    channels: OnceCell<Channels>,
}

#[derive(PartialEq, Eq, Hash)]
enum Step {
    Member(String),
    Position(usize),
    /// The elements of all rows, one row after the other.
    Flatten,
}

#[derive(Clone, Copy)]
enum Storage {
    Variables(ArrayId),
    Constants(TableId),
    /// Each compares a variable with the same number, as `station[i].Busy` does.
    Equal(ArrayId, Value),
    Other,
}

#[derive(Clone, Copy)]
struct Channels {
    first: ChannelId,
    count: u32,
    /// Each one's distance from the first, unless they follow each other.
    distances: Option<TableId>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn index(
        &mut self,
        base: &'a ast::Expression,
        brackets: &'a ast::Brackets,
        span: Span,
    ) -> Lowered<Meaning> {
        if let Some(name) = base
            .as_name()
            .filter(|name| measure::NAMES.contains(name) && !self.is_declared(name))
        {
            return Err(self.hinted(
                span,
                format!("`{name}` needs an argument"),
                format!("write `{}(...)`", self.excerpt(span)),
            ));
        }
        if brackets.second.is_some() || brackets.counts_steps {
            return Err(self.hinted(
                brackets.span,
                "expected a single index",
                "each dimension has its own brackets, as in `a[i][j]`",
            ));
        }
        let array = self.meaning(base);
        self.element(array, base.span, &brackets.first, span)
    }

    /// The index is checked even if the array has an error.
    pub(super) fn element(
        &mut self,
        array: Lowered<Meaning>,
        array_span: Span,
        syntax: &'a ast::Expression,
        span: Span,
    ) -> Lowered<Meaning> {
        let index = self.scalar(syntax);
        let (array, index) = (array?, index?);
        let Some(extent) = array.extent() else {
            return Err(match array.specimen() {
                Meaning::Array(_) => self.error(
                    array_span,
                    "arrays that differ in size cannot be chosen among at run time",
                ),
                _ => self.expected("an array", &array, array_span),
            });
        };
        let sort = match (extent.sort, index.sort) {
            (Sort::Int, Sort::Enumeration(_)) | (_, Sort::Int) => index.sort,
            _ => extent.sort,
        };
        let index = self
            .read_as(Meaning::Value(index), Some(sort), syntax.span)?
            .expression
            .at(syntax.span);
        let known = index.as_constant().map(Value::as_int);
        match known {
            Some(known) if extent.length > 0 && (extent.first..=extent.last()).contains(&known) => {
                self.item_at(&array, (known - extent.first) as usize, span)
            }
            None if extent.length > 0 => self.select(array, extent, index),
            _ => self.out_of_range(&array, extent, known, syntax.span),
        }
    }

    /// Dead code goes on with the first element, which has the right type.
    fn out_of_range(
        &mut self,
        array: &Meaning,
        extent: Extent,
        index: Option<i64>,
        span: Span,
    ) -> Lowered<Meaning> {
        let message = match index.filter(|_| extent.length > 0) {
            Some(index) => format!(
                "the index {index} is outside the range {}..{}",
                extent.first,
                extent.last()
            ),
            None => "this array has no elements".to_owned(),
        };
        let mut error = Diagnostic::error(span, message);
        if self.frame.scope != GLOBAL {
            error = error.with_label(span, format!("in `{}`", self.scopes[self.frame.scope].name));
        }
        let reported = self.bad_value(error);
        match self.frame.is_dead && extent.length > 0 {
            true => self.item_at(array, 0, span),
            false => Err(reported),
        }
    }

    /// The position counts from zero, and lies within the array.
    pub(super) fn item_at(
        &mut self,
        array: &Meaning,
        position: usize,
        span: Span,
    ) -> Lowered<Meaning> {
        match array {
            Meaning::Array(elements) => self.reuse(&elements.items[position], span),
            Meaning::Selected(rows, offset) => {
                let column = self.derive(rows, Step::Position(position), span, |this, row| {
                    Ok(vec![this.item_at(row, position, span)?])
                })?;
                Ok(Meaning::Selected(column, self.copy(offset, span)?))
            }
            other => Err(self.expected("an array", other, span)),
        }
    }

    fn select(&mut self, array: Meaning, extent: Extent, index: Expression) -> Lowered<Meaning> {
        let span = index.span;
        let mut offset = Expression::within(index, extent.first, extent.last());
        if extent.first != 0 {
            offset = widening(Binary::Subtract, offset, Expression::int(extent.first));
        }
        match array {
            Meaning::Array(elements) => Ok(Meaning::Selected(elements, offset)),
            Meaning::Selected(rows, row) => {
                let all = self.derive(&rows, Step::Flatten, span, |this, row| {
                    this.items_of(row, span)
                })?;
                let start = widening(Binary::Multiply, row, Expression::int(extent.length as i64));
                Ok(Meaning::Selected(all, widening(Binary::Add, start, offset)))
            }
            other => Err(self.expected("an array", &other, span)),
        }
    }

    /// The member of that name from each instance.
    pub(super) fn members(
        &mut self,
        instances: &Elements,
        name: &str,
        span: Span,
    ) -> Lowered<Rc<Elements>> {
        self.derive(
            instances,
            Step::Member(name.to_owned()),
            span,
            |this, instance| Ok(vec![this.member_of(instance, name, span)?]),
        )
    }

    fn derive(
        &mut self,
        elements: &Elements,
        step: Step,
        span: Span,
        mut apply: impl FnMut(&mut Self, &Meaning) -> Lowered<Vec<Meaning>>,
    ) -> Lowered<Rc<Elements>> {
        if let Some(derived) = elements.cache.derived.borrow().get(&step) {
            return Ok(derived.clone());
        }
        let forgiven = self.forgiven;
        let mut items = Vec::new();
        for item in &elements.items {
            items.extend(self.nested(span, |this| apply(this, item))?);
        }
        let name = match &step {
            Step::Member(member) => format!("{}[].{member}", elements.name),
            Step::Position(position) => format!("{}[][{position}]", elements.name),
            Step::Flatten => elements.name.clone(),
        };
        let derived = Elements::new(name, Extent::from_zero(items.len()), items);
        if self.forgiven == forgiven {
            elements
                .cache
                .derived
                .borrow_mut()
                .insert(step, derived.clone());
        }
        Ok(derived)
    }

    pub(super) fn read_selected(
        &mut self,
        elements: &Elements,
        offset: Expression,
        span: Span,
    ) -> Lowered<Scalar> {
        let (storage, sort) = self.storage(elements, span)?;
        let value_type = sort.domain().value_type();
        let expression = match storage {
            Storage::Variables(array) => Expression::new(
                ExpressionKind::Element(array, offset.into()),
                value_type,
                span,
            ),
            Storage::Constants(table) => Expression::new(
                ExpressionKind::Lookup(table, offset.into()),
                value_type,
                span,
            ),
            Storage::Equal(array, value) => {
                let element = Expression::new(
                    ExpressionKind::Element(array, offset.into()),
                    value.value_type(),
                    span,
                );
                Expression::compare(Comparison::Equal, element, Expression::constant(value))
            }
            Storage::Other => self.search(elements, &offset, span)?,
        };
        Ok(Scalar { expression, sort })
    }

    /// The array of the IR that holds these variables.
    pub(super) fn array_of(&mut self, variables: &Elements, span: Span) -> Lowered<ArrayId> {
        match self.storage(variables, span)? {
            (Storage::Variables(array), _) => Ok(array),
            _ => Err(self.error(
                span,
                "these cannot be assigned through an index known only at run time",
            )),
        }
    }

    fn storage(&mut self, elements: &Elements, span: Span) -> Lowered<(Storage, Sort)> {
        if let Some(known) = elements.cache.storage.get() {
            return Ok(*known);
        }
        let (values, sort) = self.values(elements, span)?;
        let name = elements.name.clone();
        let constants: Option<Vec<_>> = values.iter().map(Expression::as_constant).collect();
        let storage = if let Some(values) = constants {
            Storage::Constants(self.model.tables.push(Table { name, values }))
        } else if let Some(array) = self.new_array(&name, values.iter()) {
            Storage::Variables(array)
        } else if let Some((operands, value)) = compared_with_one_number(&values)
            && let Some(array) = self.new_array(&name, operands.into_iter())
        {
            Storage::Equal(array, value)
        } else {
            Storage::Other
        };
        Ok(*elements.cache.storage.get_or_init(|| (storage, sort)))
    }

    /// `None` unless all are variables, and either all of them locals or none.
    fn new_array<'b>(
        &mut self,
        name: &str,
        values: impl Iterator<Item = &'b Expression>,
    ) -> Option<ArrayId> {
        let variable = |value: &Expression| match value.kind {
            ExpressionKind::Variable(variable) => Some(variable),
            _ => None,
        };
        let elements: Vec<_> = values.map(variable).collect::<Option<_>>()?;
        let is_local = |variable: &VariableId| self.model.variables[*variable].role == Role::Local;
        let are_alike = elements.iter().all(is_local) || !elements.iter().any(is_local);
        are_alike.then(|| {
            self.model.arrays.push(Array {
                name: name.to_owned(),
                elements,
            })
        })
    }

    fn values(&mut self, elements: &Elements, span: Span) -> Lowered<(Vec<Expression>, Sort)> {
        let mut scalars = Vec::new();
        for item in &elements.items {
            let item = self.reuse(item, span)?;
            scalars.push(self.nested(span, |this| this.read(item, "a value", span))?);
        }
        let mut sort = scalars.first().ok_or(Reported)?.sort;
        for scalar in &scalars {
            sort = self.common_sort(sort, scalar.sort, span)?;
        }
        Ok((
            scalars
                .into_iter()
                .map(|scalar| scalar.widened(sort).expression)
                .collect(),
            sort,
        ))
    }

    /// A binary search among expressions that have nothing in common.
    fn search(
        &mut self,
        elements: &Elements,
        offset: &Expression,
        span: Span,
    ) -> Lowered<Expression> {
        self.require_repeatable(offset)?;
        let mut cases = Vec::new();
        for (position, value) in (0..).zip(self.values(elements, span)?.0) {
            let is_below = Expression::compare(
                Comparison::Less,
                self.copy(offset, span)?,
                Expression::int(position),
            );
            cases.push((is_below, value));
        }
        // Even where there is one case, the offset is evaluated, and so checked.
        cases.extend((cases.len() == 1).then(|| cases[0].clone()));
        let tree = balanced(cases, |(is_below_all, left), (is_below_right, right)| {
            (
                is_below_all,
                Expression::conditional(is_below_right, left, right).at(span),
            )
        });
        tree.map(|(_, tree)| tree).ok_or(Reported)
    }

    pub(super) fn channel_choice(
        &mut self,
        meaning: Meaning,
        span: Span,
    ) -> Lowered<ChannelChoice> {
        let (elements, offset) = match meaning {
            Meaning::Channel(channel) => return Ok(ChannelChoice::fixed(channel)),
            Meaning::Selected(elements, offset)
                if matches!(meaning.specimen(), Meaning::Channel(_)) =>
            {
                (elements, offset)
            }
            other => return Err(self.expected("a channel", &other, span)),
        };
        self.require_pure(&offset, "a channel's index")?;
        let Channels {
            first,
            count,
            distances,
        } = self.channels_among(&elements, span)?;
        let offset = match distances {
            Some(table) => Expression::new(
                ExpressionKind::Lookup(table, offset.into()),
                Type::Int,
                span,
            ),
            None => offset,
        };
        Ok(ChannelChoice {
            first,
            count,
            offset,
        })
    }

    fn channels_among(&mut self, elements: &Elements, span: Span) -> Lowered<Channels> {
        if let Some(known) = elements.cache.channels.get() {
            return Ok(*known);
        }
        let channels = self.each(&elements.items, |this, item| match item {
            Meaning::Channel(channel) => Ok(channel.as_u32()),
            _ => Err(this.error(
                span,
                "a channel is chosen either by `?:` or by an index, not by both at run time",
            )),
        })?;
        let (&low, &high) = channels
            .iter()
            .min()
            .zip(channels.iter().max())
            .ok_or(Reported)?;
        let distances = (!channels.iter().copied().eq(low..=high)).then(|| {
            let values = channels
                .iter()
                .map(|channel| Value::Int((channel - low).into()))
                .collect();
            self.model.tables.push(Table {
                name: elements.name.clone(),
                values,
            })
        });
        let found = Channels {
            first: ChannelId::from_u32(low),
            count: high - low + 1,
            distances,
        };
        Ok(*elements.cache.channels.get_or_init(|| found))
    }
}

/// The left sides, if each value is `left == number` with the same number.
fn compared_with_one_number(values: &[Expression]) -> Option<(Vec<&Expression>, Value)> {
    let mut number = None;
    let operands = values.iter().map(|value| match &value.kind {
        ExpressionKind::Compare(Comparison::Equal, left, right) => {
            let own = right.as_constant()?;
            (*number.get_or_insert(own) == own).then_some(&**left)
        }
        _ => None,
    });
    operands.collect::<Option<_>>().zip(number)
}
