//! Variables, constants and type names, at the top level, in templates and in functions.

use super::*;
use crate::import::uppaal::syntax::{self, lexer::lex};
use crate::import::uppaal::text::Text;

/// Where a declaration stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    BuiltIn,
    Global,
    Template,
    Function,
}

impl Lowerer {
    /// Outside functions. A name whose declaration fails causes no further errors.
    pub(super) fn state_data(&mut self, data: &ast::Data, level: Level) {
        for declarator in &data.names {
            let made =
                self.attempt(|this| this.apart(|this| this.meaning_of(data, declarator, level)));
            let (statements, meaning) = made.unwrap_or((Vec::new(), Meaning::Broken));
            self.model.initial.extend(statements);
            self.attempt(|this| this.declare(&declarator.name, meaning));
        }
    }

    pub(super) fn local_data(&mut self, data: &ast::Data) -> Lowered<()> {
        data.names.iter().try_for_each(|declarator| {
            let meaning = self.meaning_of(data, declarator, Level::Function)?;
            self.declare(&declarator.name, meaning)
        })
    }

    fn meaning_of(
        &mut self,
        data: &ast::Data,
        declarator: &ast::Declarator,
        level: Level,
    ) -> Lowered<Meaning> {
        let ast::Declarator {
            name,
            dimensions,
            value,
        } = declarator;
        if matches!(data.declared.kind, ast::TypeKind::String) {
            return Ok(Meaning::Text);
        }
        let (shape, is_const) = self.shape(&data.declared, dimensions)?;
        let place = match value {
            Some(_) if data.is_typedef => return fail(name.span, "a type has no value"),
            None if data.is_typedef => return Ok(Meaning::Type(shape, is_const)),
            None if is_const => {
                return fail(
                    name.span,
                    format!("the constant `{}` needs a value", name.text),
                );
            }
            Some(value) if is_const && level != Level::Function => {
                self.named_constant(&shape, name, value, level)?
            }
            Some(value) => {
                let mut values = Vec::new();
                self.initial_values(&shape, value, &mut values)?;
                self.initialised(&shape, name, values, is_const, level == Level::Function)?
            }
            None => self.zeroed(&shape, name, level == Level::Function)?,
        };
        Ok(Meaning::Data(Operand::Place(place)))
    }

    fn initial_values(
        &mut self,
        shape: &Shape,
        initialiser: &ast::Initialiser,
        values: &mut Vec<Expression>,
    ) -> Lowered<()> {
        match initialiser {
            ast::Initialiser::Value(value) => {
                let more = self.after(values, |this| this.values(value, shape))?;
                values.extend(more);
                Ok(())
            }
            ast::Initialiser::List(items, span) => {
                let parts = shape.parts();
                if parts.len() != items.len() {
                    return fail(
                        *span,
                        format!(
                            "expected {}, found a list of {}",
                            shape.describe(),
                            items.len()
                        ),
                    );
                }
                parts
                    .into_iter()
                    .zip(items)
                    .try_for_each(|(part, item)| self.initial_values(part, item, values))
            }
        }
    }

    fn named_constant(
        &mut self,
        shape: &Shape,
        name: &ast::Name,
        value: &ast::Initialiser,
        level: Level,
    ) -> Lowered<Place> {
        let is_settable = level == Level::Global && matches!(shape, Shape::Scalar(_));
        let given = self
            .overrides
            .iter()
            .position(|(key, _)| is_settable && *key == name.text);
        let values = match given.map(|position| self.overrides.remove(position)) {
            Some((_, text)) => self.overridden(shape, name, &text)?,
            None => self.constant_values(shape, name.span, |this, values| {
                this.initial_values(shape, value, values)
            })?,
        };
        if level != Level::BuiltIn && matches!(shape, Shape::Scalar(_)) {
            let (value, domain) = (
                Expression::constant(values[0]),
                Domain::of(values[0].value_type()),
            );
            self.definitions.push(Labelled {
                name: self.qualified(&name.text),
                value,
                domain,
            });
        }
        Ok(self.place_of(
            shape,
            values.into_iter().map(Cell::Constant).collect(),
            true,
        ))
    }

    fn overridden(&mut self, shape: &Shape, name: &ast::Name, given: &str) -> Lowered<Vec<Value>> {
        let text = Text::made_up(given, name.span);
        let values = syntax::expression(&lex(&text))
            .map_err(failure)
            .and_then(|value| {
                let value = ast::Initialiser::Value(value);
                self.constant_values(shape, name.span, |this, values| {
                    this.initial_values(shape, &value, values)
                })
            });
        let note = format!("its value comes from `-D {}={given}`", name.text);
        values.map_err(|failure| failure.map(|error| Box::new(error.with_note(note))))
    }

    /// One for each scalar of the type, and within its range.
    pub(super) fn constant_values(
        &mut self,
        shape: &Shape,
        span: Span,
        action: impl FnOnce(&mut Self, &mut Vec<Expression>) -> Lowered<()>,
    ) -> Lowered<Vec<Value>> {
        let mut values = Vec::new();
        let (statements, ()) = self.apart(|this| action(this, &mut values))?;
        let values = self.computed_after(&statements, &values, span)?;
        for (value, scalar) in values.iter().zip(shape.scalars()) {
            check_range(*value, scalar, span)?;
        }
        Ok(values)
    }

    pub(super) fn initialised(
        &mut self,
        shape: &Shape,
        name: &ast::Name,
        values: Vec<Expression>,
        is_const: bool,
        is_local: bool,
    ) -> Lowered<Place> {
        let known: Option<Vec<Value>> = values.iter().map(Expression::as_constant).collect();
        if let Some(known) = known.filter(|_| is_const) {
            return self.constant_place(shape, known, name.span);
        }
        let place = self.allocate(shape, name, is_local)?;
        for ((part, scalar), value) in place.scalars().zip(shape.scalars()).zip(values) {
            if let Some(known) = value.as_constant().filter(|_| !is_local) {
                check_range(known, scalar, name.span)?;
                if known.to_word() == 0 {
                    continue;
                }
            }
            self.store(&part, value, name.span)?;
        }
        Ok(Place { is_const, ..place })
    }

    fn constant_place(&mut self, shape: &Shape, values: Vec<Value>, span: Span) -> Lowered<Place> {
        values
            .iter()
            .zip(shape.scalars())
            .try_for_each(|(value, scalar)| check_range(*value, scalar, span))?;
        Ok(self.place_of(
            shape,
            values.into_iter().map(Cell::Constant).collect(),
            true,
        ))
    }

    /// Each scalar starts at zero, or as near to it as its range allows.
    pub(super) fn zeroed(
        &mut self,
        shape: &Shape,
        name: &ast::Name,
        is_local: bool,
    ) -> Lowered<Place> {
        let place = self.allocate(shape, name, is_local)?;
        for (part, scalar) in place.scalars().zip(shape.scalars()) {
            let value = match (scalar, scalar.value_type()) {
                (Scalar::Int { low, high }, _) => Value::Int(0.clamp(low, high)),
                (_, Some(value_type)) => Value::from_word(value_type, 0),
                (_, None) => continue,
            };
            if !is_local && value.to_word() != 0 {
                let message = format!(
                    "`{}` has no initial value and cannot be 0, so it starts at {value}",
                    name.text
                );
                self.report(Diagnostic::warning(name.span, message));
            }
            if is_local || value.to_word() != 0 {
                self.store(&part, Expression::constant(value), name.span)?;
            }
        }
        Ok(place)
    }

    pub(super) fn report_unused_overrides(&mut self) {
        for (name, _) in std::mem::take(&mut self.overrides) {
            let known = self
                .definitions
                .iter()
                .map(|definition| definition.name.as_str());
            let error = match known
                .clone()
                .any(|constant| constant == name && !name.contains('.'))
            {
                true => Diagnostic::usage(format!("`-D {name}` is given twice")),
                false => Diagnostic::unknown_constant(&name)
                    .with_suggestion(&name, known.filter(|constant| !constant.contains('.'))),
            };
            self.report(error);
        }
    }
}

fn check_range(value: Value, scalar: Scalar, span: Span) -> Lowered<()> {
    match scalar {
        Scalar::Int { low, high } if !(low..=high).contains(&value.as_int()) => {
            let error = Diagnostic::error(
                span,
                format!("the value {value} is outside the range {low}..{high}"),
            );
            Err(failure(if scalar == types::SHORT {
                error.with_hint("a plain `int` has 16 bits: use `int32_t`")
            } else {
                error
            }))
        }
        _ => Ok(()),
    }
}
