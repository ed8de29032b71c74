//! The statements that must run before an expression, and the locals that they need.

use super::*;

/// The most nodes that an expression may have to be copied rather than kept in a local.
const COPY_LIMIT: usize = 24;

pub fn statement(kind: StatementKind, span: Span) -> Statement {
    Statement { kind, span }
}

impl Lowerer {
    pub(super) fn emit(&mut self, kind: StatementKind, span: Span) {
        self.block.push(statement(kind, span));
    }

    pub(super) fn assign(&mut self, variable: VariableId, value: Expression, span: Span) {
        self.block.push(Statement::assign(variable, value, span));
    }

    pub(super) fn local(&mut self, name: &str, domain: Domain, span: Span) -> VariableId {
        self.model.variables.push(Variable {
            name: name.into(),
            domain,
            role: Role::Local,
            owner: None,
            span,
        })
    }

    /// Runs with an empty block, and gives what was added to it.
    pub(super) fn apart<Output>(
        &mut self,
        action: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<(Vec<Statement>, Output)> {
        let outer = std::mem::take(&mut self.block);
        let output = action(self);
        let inner = std::mem::replace(&mut self.block, outer);
        Ok((inner, output?))
    }

    /// The value that the expression has now.
    pub(super) fn kept(&mut self, value: Expression) -> Expression {
        if value.as_constant().is_some() {
            return value;
        }
        let span = value.span;
        let local = self.local("value", Domain::of(value.value_type), span);
        self.assign(local, value, span);
        self.model.read(local, span)
    }

    /// An expression that may be evaluated any number of times, until something is assigned.
    pub(super) fn copyable(&mut self, value: Expression) -> Expression {
        if value.size() <= COPY_LIMIT && self.effect_of(&value).is_none() {
            value
        } else {
            self.kept(value)
        }
    }

    pub(super) fn effect_of(&self, value: &Expression) -> Option<Span> {
        self.purities.of(&self.model, value).effect()
    }

    /// Lowers a later operand. If that needs statements, the earlier ones are evaluated before them.
    pub(super) fn after<Output>(
        &mut self,
        earlier: &mut [Expression],
        later: impl FnOnce(&mut Self) -> Lowered<Output>,
    ) -> Lowered<Output> {
        let (statements, output) = self.apart(later)?;
        if !statements.is_empty() {
            for value in earlier {
                self.spend(1, value.span)?;
                *value = self.kept(value.clone());
            }
            self.block.extend(statements);
        }
        Ok(output)
    }

    /// `?:` over branches that come with their statements.
    pub(super) fn branching(
        &mut self,
        condition: Expression,
        mut then: (Vec<Statement>, Expression),
        mut otherwise: (Vec<Statement>, Expression),
    ) -> Expression {
        let span = condition.span;
        if then.0.is_empty() && otherwise.0.is_empty() {
            return Expression::conditional(condition, then.1, otherwise.1);
        } else if let Some(holds) = condition.as_constant() {
            let (statements, value) = if holds.as_bool() { then } else { otherwise };
            self.block.extend(statements);
            return value;
        }
        let result = self.local("value", Domain::of(then.1.value_type), span);
        then.0.push(Statement::assign(result, then.1, span));
        otherwise
            .0
            .push(Statement::assign(result, otherwise.1, span));
        self.emit(StatementKind::If(condition, then.0, otherwise.0), span);
        self.model.read(result, span)
    }

    pub(super) fn add_function(&mut self, function: Function) -> FunctionId {
        let id = self.model.functions.push(function);
        self.purities.learn(&self.model, id);
        if self.depths.learn(&self.model, id) > limits::EXPANDED_DEPTH {
            self.give_up(limits::too_deep(self.model.functions[id].span));
        }
        id
    }

    /// A call of a new function, which runs the statements and gives the value.
    pub(super) fn enclosed(
        &mut self,
        name: &str,
        mut body: Vec<Statement>,
        value: Expression,
    ) -> Expression {
        let (value_type, span) = (value.value_type, value.span);
        body.push(statement(StatementKind::Return(Some(value)), span));
        let name = self.qualified(name);
        let function = self.add_function(Function {
            name,
            parameters: Vec::new(),
            result: Some(value_type),
            body,
            span,
        });
        Expression::new(ExpressionKind::Call(function, Vec::new()), value_type, span)
    }

    /// An expression outside any function, which needs no statements and has no effects. `role`
    /// names it in messages.
    pub(super) fn pure(
        &mut self,
        role: &str,
        action: impl FnOnce(&mut Self) -> Lowered<Expression>,
    ) -> Lowered<Expression> {
        let (statements, mut value) = self.apart(action)?;
        if !statements.is_empty() {
            value = self.enclosed("computed", statements, value);
        }
        match self.purities.of(&self.model, &value) {
            Purity {
                assigns: Some(span),
                ..
            } => fail(span, format!("{role} cannot assign to a variable")),
            Purity {
                draws: Some(span), ..
            } => {
                let error = Diagnostic::error(span, format!("{role} cannot draw a random number"));
                Err(failure(error.with_hint(
                    "draw it in an update, and keep it in a variable",
                )))
            }
            _ => Ok(value),
        }
    }

    /// The statements of an update, without locals of their own.
    pub(super) fn update(
        &mut self,
        span: Span,
        action: impl FnOnce(&mut Self) -> Lowered<()>,
    ) -> Lowered<Vec<Statement>> {
        let (body, ()) = self.apart(action)?;
        let mut access = Access::default();
        access.add_statements(&self.model, &body);
        if access.locals.is_empty() {
            return Ok(body);
        }
        let name = self.qualified("update");
        let function = self.add_function(Function {
            name,
            parameters: Vec::new(),
            result: None,
            body,
            span,
        });
        Ok(vec![statement(
            StatementKind::Call(function, Vec::new()),
            span,
        )])
    }
}
