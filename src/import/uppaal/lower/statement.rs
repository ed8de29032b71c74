//! Statements.
//!
//! The IR has no `break` or `continue`, and no `return` from a call that was expanded. Each of
//! them notes itself in a local, and what follows runs only while nothing is noted.

use super::block::statement;
use super::*;
use ast::StatementKind as Kind;

#[derive(Clone, Copy)]
enum Jump {
    None,
    Continue,
    Break,
    Return,
}

/// The jumps that may be noted after a statement.
#[derive(Clone, Copy, Default, PartialEq)]
struct Exits {
    continues: bool,
    breaks: bool,
    returns: bool,
}

impl Exits {
    fn any(self) -> bool {
        self != Exits::default()
    }

    fn or(self, other: Exits) -> Exits {
        Exits {
            continues: self.continues || other.continues,
            breaks: self.breaks || other.breaks,
            returns: self.returns || other.returns,
        }
    }
}

/// The function whose body is being lowered.
#[derive(Default)]
pub struct Frame {
    name: String,
    result: Option<Shape>,
    is_expanded: bool,
    /// Takes the result of an expanded call.
    holder: Option<Place>,
    jump: Option<VariableId>,
    loops: usize,
}

impl Frame {
    pub fn of(result: Option<Shape>) -> Self {
        Self {
            result,
            ..Self::default()
        }
    }

    pub fn expanded(holder: Option<Place>) -> Self {
        Self {
            result: holder.as_ref().map(|place| place.shape.clone()),
            is_expanded: true,
            holder,
            ..Self::default()
        }
    }
}

impl Lowerer {
    pub(super) fn body(&mut self, function: &ast::Function, frame: Frame) -> Lowered<()> {
        let span = function.name.span;
        let outer = std::mem::replace(
            &mut self.frame,
            Frame {
                name: function.name.text.clone(),
                ..frame
            },
        );
        let lowered = self.apart(|this| {
            this.scoped(this.view, |this| this.statements(&function.body))?;
            this.require_result(span)
        });
        let inner = std::mem::replace(&mut self.frame, outer);
        if let Some(jump) = inner.jump {
            self.assign(jump, Expression::int(Jump::None as i64), span);
        }
        self.block.extend(lowered?.0);
        Ok(())
    }

    /// Stops a run that gets to the end of a function that should have returned a value.
    fn require_result(&mut self, span: Span) -> Lowered<()> {
        let Some(result) = self
            .frame
            .result
            .as_ref()
            .map(|shape| shape.scalars()[0].value_type())
        else {
            return Ok(());
        };
        let Some(result) = result else {
            return fail(span, "a function cannot return a channel");
        };
        let complaint = format!("`{}` ends without returning a value", self.frame.name);
        if self.frame.is_expanded {
            let has_returned = self.is_noted(Jump::Return);
            self.require(&complaint, has_returned, span)?;
        } else if !always_returns(&self.block) {
            self.require(&complaint, Expression::bool(false), span)?;
            self.emit(
                StatementKind::Return(Some(Expression::constant(Value::from_word(result, 0)))),
                span,
            );
        }
        Ok(())
    }

    /// The IR has no assertions, but it checks ranges.
    fn require(&mut self, complaint: &str, holds: Expression, span: Span) -> Lowered<()> {
        let witness = self.local(complaint, Variable::CHECK_DOMAIN, span);
        self.assign(witness, expression::converted(holds, Type::Int)?, span);
        Ok(())
    }

    fn jump(&mut self) -> VariableId {
        let jump = self
            .frame
            .jump
            .unwrap_or_else(|| self.local("jump", Domain::INT, Span::NONE));
        *self.frame.jump.insert(jump)
    }

    fn noting(&mut self, noted: Jump, span: Span) -> Statement {
        Statement::assign(self.jump(), Expression::int(noted as i64), span)
    }

    fn is_noted(&mut self, noted: Jump) -> Expression {
        let jump = self.jump();
        Expression::compare(
            Comparison::Equal,
            self.model.read(jump, Span::NONE),
            Expression::int(noted as i64),
        )
    }

    fn note(&mut self, noted: Jump, span: Span) {
        let noting = self.noting(noted, span);
        self.block.push(noting);
    }

    /// Where the jump was aimed at.
    fn land(&mut self, noted: Jump, span: Span) {
        let (is_noted, forgetting) = (self.is_noted(noted), self.noting(Jump::None, span));
        self.emit(
            StatementKind::If(is_noted, vec![forgetting], Vec::new()),
            span,
        );
    }

    fn statements(&mut self, statements: &[ast::Statement]) -> Lowered<Exits> {
        for (index, one) in statements.iter().enumerate() {
            let (exits, rest) = (
                self.deeper(one.span, |this| this.statement(one))?,
                &statements[index + 1..],
            );
            if exits.any() && !rest.is_empty() {
                let (rest, later) =
                    self.apart(|this| this.deeper(one.span, |this| this.statements(rest)))?;
                let goes_on = self.is_noted(Jump::None);
                self.emit(StatementKind::If(goes_on, rest, Vec::new()), one.span);
                return Ok(exits.or(later));
            } else if exits.any() {
                return Ok(exits);
            }
        }
        Ok(Exits::default())
    }

    fn nested(&mut self, inner: &ast::Statement) -> Lowered<Exits> {
        self.statements(std::slice::from_ref(inner))
    }

    fn statement(&mut self, ast::Statement { kind, span, .. }: &ast::Statement) -> Lowered<Exits> {
        let (span, mut exits) = (*span, Exits::default());
        match kind {
            Kind::Block(inner) => return self.scoped(self.view, |this| this.statements(inner)),
            Kind::If(condition, then, otherwise) => {
                return self.if_else(condition, then, otherwise.as_deref(), span);
            }
            Kind::Loop(repeated) => return self.repeat(repeated, span),
            Kind::Each(binder, body) => return self.for_each(binder, body, span),
            Kind::Data(data) => self.local_data(data)?,
            Kind::Effects(effects) => self.effects(effects)?,
            Kind::Assert(condition) => {
                let holds = self.typed(condition, Type::Bool)?;
                self.require("this assertion is false", holds, span)?;
            }
            Kind::Return(value) => {
                self.give_back(value.as_ref(), span)?;
                exits.returns = self.frame.is_expanded;
            }
            Kind::Break | Kind::Continue if self.frame.loops == 0 => {
                return fail(span, "this is not inside a loop");
            }
            Kind::Break => {
                self.note(Jump::Break, span);
                exits.breaks = true;
            }
            Kind::Continue => {
                self.note(Jump::Continue, span);
                exits.continues = true;
            }
        }
        Ok(exits)
    }

    pub(super) fn effects(&mut self, effects: &[ast::Expression]) -> Lowered<()> {
        effects.iter().try_for_each(|effect| self.effect(effect))
    }

    fn if_else(
        &mut self,
        condition: &ast::Expression,
        then: &ast::Statement,
        otherwise: Option<&ast::Statement>,
        span: Span,
    ) -> Lowered<Exits> {
        let condition = self.typed(condition, Type::Bool)?;
        let (then, exits) = self.apart(|this| this.nested(then))?;
        let (otherwise, others) =
            self.apart(|this| otherwise.map_or(Ok(Exits::default()), |inner| this.nested(inner)))?;
        match condition.as_constant() {
            Some(holds) => self
                .block
                .extend(if holds.as_bool() { then } else { otherwise }),
            None => self.emit(StatementKind::If(condition, then, otherwise), span),
        }
        Ok(exits.or(others))
    }

    fn give_back(&mut self, value: Option<&ast::Expression>, span: Span) -> Lowered<()> {
        let (name, mut values) = (self.frame.name.clone(), Vec::new());
        let result = self.frame.result.clone();
        match (value, &result) {
            (Some(value), Some(shape)) => values = self.values(value, shape)?,
            (Some(value), None) => self.effect(value)?,
            (None, Some(shape)) => {
                return fail(span, format!("`{name}` must return {}", shape.describe()));
            }
            (None, None) => {}
        }
        if self.frame.is_expanded {
            self.frame
                .holder
                .clone()
                .map_or(Ok(()), |holder| self.store_all(&holder, values, span))?;
            self.note(Jump::Return, span);
            return Ok(());
        }
        let mut value = values.pop();
        if let (Some(Shape::Scalar(Scalar::Int { low, high })), Some(unchecked)) =
            (result, &mut value)
        {
            let range = self.model.range(unchecked);
            if range.low < low as f64 || range.high > high as f64 {
                let checked = self.local(&name, Domain::Int { low, high }, span);
                let unchecked = std::mem::replace(unchecked, self.model.read(checked, span));
                self.assign(checked, unchecked, span);
            }
        }
        self.emit(StatementKind::Return(value), span);
        Ok(())
    }

    /// After it, only a `break` or a `return` may be noted.
    fn loop_body(&mut self, body: &ast::Statement) -> Lowered<(Vec<Statement>, Exits)> {
        self.frame.loops += 1;
        let lowered = self.apart(|this| {
            let exits = this.nested(body)?;
            if exits.continues {
                this.land(Jump::Continue, body.span);
            }
            Ok(Exits {
                continues: false,
                ..exits
            })
        });
        self.frame.loops -= 1;
        lowered
    }

    fn after_loop(&mut self, exits: Exits, span: Span) -> Exits {
        if exits.breaks {
            self.land(Jump::Break, span);
        }
        Exits {
            breaks: false,
            ..exits
        }
    }

    fn for_each(
        &mut self,
        binder: &ast::Binder,
        body: &ast::Statement,
        span: Span,
    ) -> Lowered<Exits> {
        let (low, high) = self.range(&binder.range)?.into_inner();
        let counter = self.local(&binder.name.text, Domain::INT, binder.name.span);
        let (mut body, exits) =
            self.binding(&binder.name, self.model.read(counter, span), |this| {
                this.loop_body(body)
            })?;
        if exits.any() {
            body = vec![statement(
                StatementKind::If(self.is_noted(Jump::None), body, Vec::new()),
                span,
            )];
        }
        self.emit(
            StatementKind::For {
                counter,
                low: Expression::int(low),
                high: Expression::int(high),
                body,
            },
            span,
        );
        Ok(self.after_loop(exits, span))
    }

    fn repeat(&mut self, repeated: &ast::Loop, span: Span) -> Lowered<Exits> {
        self.effects(&repeated.start)?;
        let condition = repeated.condition.as_ref();
        let (mut test, mut holds) = self.apart(|this| {
            condition.map_or(Ok(Expression::bool(true)), |it| this.typed(it, Type::Bool))
        })?;
        let (mut body, exits) = self.loop_body(&repeated.body)?;
        let (mut step, ()) = self.apart(|this| this.effects(&repeated.step))?;
        if !test.is_empty() || !repeated.tests_first {
            let goes_on = self.local("goes_on", Domain::Bool, span);
            test.push(Statement::assign(goes_on, holds, span));
            holds = self.model.read(goes_on, span);
            match repeated.tests_first {
                true => self.block.extend(test.clone()),
                false => self.assign(goes_on, Expression::bool(true), span),
            }
            step.extend(test);
        }
        if exits.any() {
            holds = Expression::all([self.is_noted(Jump::None), holds]);
            step = vec![statement(
                StatementKind::If(self.is_noted(Jump::None), step, Vec::new()),
                span,
            )];
        }
        body.extend(step);
        self.emit(StatementKind::While(holds, body), span);
        Ok(self.after_loop(exits, span))
    }
}
