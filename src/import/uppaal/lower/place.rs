//! Variables, constants and channels, and the parts of them that an expression names.
//!
//! A declaration takes one run of cells, a cell for each scalar. An index that is known only at
//! run time makes a place of several candidates, and just those become an array of the IR.

use super::*;

#[derive(Clone, Copy)]
pub enum Cell {
    Variable(VariableId),
    Constant(Value),
    /// A template's parameter, with its declaration: a constant until something assigns to it.
    Parameter(Value, Span),
    Channel(ChannelId),
}

#[derive(Clone)]
pub struct Place {
    pub shape: Shape,
    /// The first cell of each candidate. Their cells are all of one kind.
    pub starts: Vec<usize>,
    /// A valid index into `starts`. Without one there is a single candidate.
    pub choice: Option<Expression>,
    pub is_const: bool,
}

#[derive(Clone)]
pub enum Operand {
    Place(Place),
    Value(Expression),
    /// What a void function gives.
    Nothing,
}

impl Place {
    fn part(&self, shape: Shape, offset: usize) -> Place {
        let starts = self.starts.iter().map(|start| start + offset).collect();
        Place {
            shape,
            starts,
            choice: self.choice.clone(),
            is_const: self.is_const,
        }
    }

    pub fn scalars(&self) -> impl Iterator<Item = Place> {
        self.shape
            .scalars()
            .into_iter()
            .enumerate()
            .map(|(offset, scalar)| self.part(Shape::Scalar(scalar), offset))
    }

    pub fn field(&self, name: &ast::Name) -> Lowered<Place> {
        let Shape::Struct(record) = &self.shape else {
            return fail(
                name.span,
                format!("{} has no fields", self.shape.describe()),
            );
        };
        let mut offset = 0;
        for (field, shape) in &record.fields {
            if *field == name.text {
                return Ok(self.part(shape.clone(), offset));
            }
            offset += shape.size();
        }
        let error = Diagnostic::error(
            name.span,
            format!("this struct has no field `{}`", name.text),
        );
        Err(failure(error.with_suggestion(
            &name.text,
            record.fields.iter().map(|(field, _)| field.as_str()),
        )))
    }
}

impl Lowerer {
    pub(super) fn place_of(&mut self, shape: &Shape, cells: Vec<Cell>, is_const: bool) -> Place {
        let starts = vec![self.cells.len()];
        self.cells.extend(cells);
        Place {
            shape: shape.clone(),
            starts,
            choice: None,
            is_const,
        }
    }

    /// New variables and channels, to which nothing has been assigned.
    pub(super) fn allocate(
        &mut self,
        shape: &Shape,
        name: &ast::Name,
        is_local: bool,
    ) -> Lowered<Place> {
        self.spend(
            shape.size().saturating_mul(
                limits::PART_COST + name.text.len() / limits::NAME_BYTES_PER_OPERATION,
            ),
            name.span,
        )?;
        shape.check_inhabited(name.span)?;
        let whole = if is_local {
            name.text.clone()
        } else {
            self.qualified(&name.text)
        };
        let (span, mut cells) = (name.span, Vec::new());
        for (name, scalar) in shape.names(whole).into_iter().zip(shape.scalars()) {
            cells.push(match (scalar, scalar.domain()) {
                (_, Some(domain)) if is_local => Cell::Variable(self.local(&name, domain, span)),
                (_, Some(domain)) => {
                    let role = if scalar == Scalar::Clock {
                        Role::Clock
                    } else {
                        Role::State
                    };
                    Cell::Variable(self.model.variables.push(Variable {
                        name,
                        domain,
                        role,
                        owner: self.owner,
                        span,
                    }))
                }
                (Scalar::Channel(kind), _) if !is_local => {
                    let channel = self.model.channels.push(Channel { name, span });
                    self.channel_kinds[channel] = kind;
                    Cell::Channel(channel)
                }
                _ => return fail(span, "a function can only have a channel by reference"),
            });
        }
        Ok(self.place_of(shape, cells, false))
    }

    pub(super) fn variable_at(&self, cell: usize) -> Option<VariableId> {
        match self.cells[cell] {
            Cell::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub(super) fn is_local(&self, place: &Place) -> bool {
        self.variable_at(place.starts[0])
            .is_some_and(|variable| self.model.variables[variable].role == Role::Local)
    }

    /// A constant index out of range fails only when it is reached: a guard may rule it out.
    pub(super) fn element(
        &mut self,
        whole: Place,
        index: Expression,
        span: Span,
    ) -> Lowered<Place> {
        let Shape::Array(array) = &whole.shape else {
            return fail(
                span,
                format!("{} cannot be indexed", whole.shape.describe()),
            );
        };
        let (shape, stride, length) = (array.element.clone(), array.element.size(), array.length);
        let mut position = Expression::within(index, array.low, array.low + length as i64 - 1);
        if array.low != 0 {
            position = Expression::binary(Binary::Subtract, position, Expression::int(array.low));
        }
        if let Some(position) = position.as_constant() {
            return Ok(whole.part(shape, position.as_int() as usize * stride));
        }
        self.spend(whole.starts.len() * length / 16, span)?;
        let starts = whole
            .starts
            .iter()
            .flat_map(|&start| (0..length).map(move |at| start + at * stride))
            .collect();
        let choice = match whole.choice {
            Some(row) => {
                let row_start =
                    Expression::binary(Binary::Multiply, row, Expression::int(length as i64));
                Expression::binary(Binary::Add, row_start, position)
            }
            None => position,
        };
        Ok(Place {
            shape,
            starts,
            choice: Some(choice),
            is_const: whole.is_const,
        })
    }

    /// The first place if the condition holds, and otherwise the second.
    pub(super) fn either(
        &mut self,
        condition: Expression,
        first: Place,
        second: Place,
        span: Span,
    ) -> Lowered<Place> {
        let kind = |place: &Place| {
            (
                std::mem::discriminant(&self.cells[place.starts[0]]),
                self.is_local(place),
            )
        };
        if !first.shape.is_like(&second.shape) || kind(&first) != kind(&second) {
            return fail(
                span,
                "`?:` chooses only between variables of one type, which are both local or both not",
            );
        }
        let choice = |place: &Place| place.choice.clone().unwrap_or(Expression::int(0));
        let later = Expression::binary(
            Binary::Add,
            choice(&second),
            Expression::int(first.starts.len() as i64),
        );
        Ok(Place {
            choice: Some(Expression::conditional(condition, choice(&first), later)),
            starts: [first.starts, second.starts].concat(),
            is_const: first.is_const || second.is_const,
            shape: first.shape,
        })
    }

    pub(super) fn load(&mut self, place: &Place, span: Span) -> Lowered<Expression> {
        let value_type = self.value_type(place, span)?;
        let value_at = |cell: &usize| match self.cells[*cell] {
            Cell::Constant(value) | Cell::Parameter(value, _) => Some(value),
            _ => None,
        };
        let (Some(first), choice) = (value_at(&place.starts[0]), &place.choice) else {
            return Ok(self.target(place, span)?.read(value_type, span));
        };
        let Some(choice) = choice else {
            return Ok(Expression::constant(first).at(span));
        };
        let table = *self.tables.entry(place.starts.clone()).or_insert_with(|| {
            let name = format!("table{}", self.model.tables.len());
            self.model.tables.push(Table {
                name,
                values: place.starts.iter().filter_map(value_at).collect(),
            })
        });
        Ok(Expression::new(
            ExpressionKind::Lookup(table, Box::new(choice.clone())),
            value_type,
            span,
        ))
    }

    fn value_type(&self, place: &Place, span: Span) -> Lowered<Type> {
        let found = if let Shape::Scalar(scalar) = place.shape {
            scalar.value_type()
        } else {
            None
        };
        found.map_or_else(
            || {
                fail(
                    span,
                    format!(
                        "expected a number or a bool, found {}",
                        place.shape.describe()
                    ),
                )
            },
            Ok,
        )
    }

    fn target(&mut self, place: &Place, span: Span) -> Lowered<Target> {
        self.spend(place.starts.len() / 16, span)?;
        let Some(first) = self.variable_at(place.starts[0]) else {
            return fail(span, "a constant cannot be assigned to");
        };
        let Some(choice) = &place.choice else {
            return Ok(Target::Variable(first));
        };
        if !self.arrays.contains_key(&place.starts) {
            let elements: Vec<_> = place
                .starts
                .iter()
                .filter_map(|&cell| self.variable_at(cell))
                .collect();
            let name = self.array_name(&elements);
            self.arrays.insert(
                place.starts.clone(),
                self.model.arrays.push(Array { name, elements }),
            );
        }
        Ok(Target::Element(self.arrays[&place.starts], choice.clone()))
    }

    /// What the names of the elements share, up to the first index in which they differ.
    fn array_name(&self, elements: &[VariableId]) -> String {
        let [first, last] =
            [0, elements.len() - 1].map(|at| &self.model.variables[elements[at]].name);
        let shared = first
            .rmatch_indices('[')
            .map(|(at, _)| &first[..=at])
            .find(|start| last.starts_with(start));
        shared
            .map_or(first.as_str(), |start| &start[..start.len() - 1])
            .to_owned()
    }

    pub(super) fn store(&mut self, place: &Place, value: Expression, span: Span) -> Lowered<()> {
        if let (Cell::Parameter(_, declaration), false) =
            (self.cells[place.starts[0]], place.is_const)
        {
            self.assigned_parameters.insert(declaration);
            return Ok(());
        } else if place.is_const {
            return fail(span, "a constant cannot be assigned to");
        }
        let value = expression::converted(value, self.value_type(place, span)?)?;
        let target = self.target(place, span)?;
        self.emit(StatementKind::Assign(target, value), span);
        Ok(())
    }

    /// One value for each scalar.
    pub(super) fn store_all(
        &mut self,
        place: &Place,
        values: Vec<Expression>,
        span: Span,
    ) -> Lowered<()> {
        place
            .scalars()
            .zip(values)
            .try_for_each(|(scalar, value)| self.store(&scalar, value, span))
    }

    /// Evaluates the choice now, so that later assignments cannot move the place.
    pub(super) fn pinned(&mut self, mut place: Place) -> Place {
        place.choice = place.choice.map(|choice| self.kept(choice));
        place
    }

    pub(super) fn channels(&self, place: &Place) -> Vec<ChannelId> {
        let channel = |&cell: &usize| {
            if let Cell::Channel(channel) = self.cells[cell] {
                Some(channel)
            } else {
                None
            }
        };
        place.starts.iter().filter_map(channel).collect()
    }
}
