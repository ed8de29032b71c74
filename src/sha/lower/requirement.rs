//! `require(...)`: conditions on the arguments of a template or a function, or on constants.

use super::expression::zero_or_one;
use super::*;

pub const NAME: &str = "require";

/// A condition at the start of a function.
pub struct Precondition {
    condition: Expression,
    /// Of its text.
    span: Span,
}

/// A parameter or a constant that an unmet condition reads.
struct Culprit {
    name: String,
    value: Value,
    /// Where it was given.
    span: Span,
}

impl<'a> Lowerer<'a> {
    /// The conditions, if this is a call of the built-in `require`.
    pub(super) fn conditions(&self, call: &'a ast::Expression) -> Option<&'a [ast::Expression]> {
        match &call.kind {
            Syntax::Call(callee, conditions) if self.builtin_name(callee) == Some(NAME) => {
                Some(conditions)
            }
            _ => None,
        }
    }

    /// Whether it must be resolved even if nothing uses it.
    pub(super) fn is_requirement(&self, item: Item<'a>) -> bool {
        let Item::Named(ast::NamedKind::Constant, declarator) = item else {
            return false;
        };
        (declarator.value.as_ref()).is_some_and(|value| self.conditions(value).is_some())
    }

    pub(super) fn misplaced_requirement(&mut self, span: Span) -> Reported {
        let error = Diagnostic::error(span, "`require` cannot stand here").with_note(
            "it begins a function, or is the value of a constant: `const _valid = require(n > 0);`",
        );
        self.report(error)
    }

    /// `const _valid = require(...);`, which is true.
    pub(super) fn constant_requirement(
        &mut self,
        conditions: &'a [ast::Expression],
    ) -> Lowered<Meaning> {
        self.each(conditions, |this, syntax| {
            let condition = this.typed(syntax, Sort::Bool)?.at(syntax.span);
            if this.evaluate(&condition, "this condition")?.as_bool() {
                return Ok(());
            }
            let scope = &mut this.scopes[this.frame.scope];
            scope.has_bad_arguments |= this.frame.scope != GLOBAL && !this.frame.is_dead;
            let (owner, span) = match this.frame.scope {
                GLOBAL => ("the model".to_owned(), syntax.span),
                _ => (format!("`{}`", scope.name), scope.span),
            };
            let names = names_in(this.excerpt(syntax.span));
            let culprits: Vec<_> = (names.into_iter())
                .filter_map(|name| this.constant_culprit(name, span))
                .collect();
            Err(this.unmet(&owner, syntax.span, &culprits, span))
        })?;
        Ok(Expression::bool(true).into())
    }

    fn constant_culprit(&mut self, name: &str, otherwise: Span) -> Option<Culprit> {
        let (scope, position) = self.find(name)?;
        let span = match self.namespace(scope).entries[position].item {
            Item::Parameter(index, _) => self.scopes[scope].arguments.as_ref()?.span(index),
            Item::Named(ast::NamedKind::Constant, _) => otherwise,
            _ => return None,
        };
        // One that is still pending lies where the condition was not evaluated.
        if self.scopes[scope].is_pending(position) {
            return None;
        }
        match &*self.resolve(scope, position) {
            Ok(Meaning::Value(scalar)) => Some(Culprit {
                name: name.to_owned(),
                value: scalar.expression.as_constant()?,
                span,
            }),
            _ => None,
        }
    }

    /// Splits off the `require` statements with which a function begins.
    pub(super) fn preconditions(
        &mut self,
        body: &'a [ast::Statement],
    ) -> (Lowered<Vec<Precondition>>, &'a [ast::Statement]) {
        let lists: Vec<_> = (body.iter())
            .map_while(|statement| match &statement.kind {
                ast::StatementKind::Call(call) => self.conditions(call),
                _ => None,
            })
            .collect();
        let rest = &body[lists.len()..];
        let preconditions = self.each(lists.into_iter().flatten(), |this, syntax| {
            Ok(Precondition {
                condition: this.pure(syntax, Sort::Bool, "a requirement")?,
                span: syntax.span,
            })
        });
        (preconditions, rest)
    }

    /// The statement that stops a path on which the condition fails.
    pub(super) fn run_time_check(
        &mut self,
        function: &str,
        Precondition { condition, span }: &Precondition,
    ) -> Lowered<Statement> {
        let name = Variable::check_name(function, &self.spelling(*span));
        let check = self.new_local(&name, Variable::CHECK_DOMAIN, *span)?;
        let is_met = zero_or_one(self.copy(condition, *span)?);
        Ok(Statement::assign(check, is_met, *span))
    }

    /// Refuses a call whose constant arguments fail the condition on any path.
    pub(super) fn check_call(
        &mut self,
        function: FunctionId,
        precondition: &Precondition,
        arguments: &[Expression],
        span: Span,
    ) -> Lowered<()> {
        let Function {
            name, parameters, ..
        } = &self.model.functions[function];
        let given = |variable: VariableId| {
            let position = parameters.iter().position(|&known| known == variable)?;
            let argument = &arguments[position];
            Some(Culprit {
                name: self.model.variables[variable].name.clone(),
                value: argument.as_constant()?,
                span: argument.span,
            })
        };
        let condition = substituted(&precondition.condition, &given);
        if condition.as_constant() != Some(Value::Bool(false)) {
            return Ok(());
        }
        let read = Access::of(&self.model, &precondition.condition).locals;
        let culprits: Vec<_> = read.into_iter().filter_map(given).collect();
        Err(self.unmet(&format!("`{name}`"), precondition.span, &culprits, span))
    }

    /// The error stands at the culprit if there is only one, and else at `span`.
    fn unmet(
        &mut self,
        owner: &str,
        condition: Span,
        culprits: &[Culprit],
        span: Span,
    ) -> Reported {
        let mut message = format!("{owner} needs `{}`", self.spelling(condition));
        for (position, Culprit { name, value, .. }) in culprits.iter().enumerate() {
            let joint = if position == 0 { ", but" } else { " and" };
            message += &format!("{joint} `{name}` is {value}");
        }
        let span = match culprits {
            [only] if only.span != Span::NONE => only.span,
            _ => span,
        };
        let error = Diagnostic::error(span, message);
        self.bad_value(match span == condition {
            true => error,
            false => error.with_label(condition, "required here"),
        })
    }
}

/// Constants fold as they replace the parameters.
fn substituted(
    expression: &Expression,
    given: &impl Fn(VariableId) -> Option<Culprit>,
) -> Expression {
    match expression.kind {
        ExpressionKind::Variable(variable) if let Some(argument) = given(variable) => {
            Expression::constant(argument.value)
        }
        _ => expression.map_operands(|operand| substituted(operand, given)),
    }
}

/// Each word once, in the order of the text.
fn names_in(text: &str) -> Vec<&str> {
    let mut seen = HashSet::new();
    (text.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
        .filter(|word| seen.insert(*word))
        .collect()
}
