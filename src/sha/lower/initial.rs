//! The initial state: locations first, then variables in the order of their declarations.

use ast::NamedKind;

use super::*;

/// What an initial value may read by now. Nothing ever leaves these sets, so each array and each
/// function is looked at only once.
#[derive(Default)]
pub struct Ready {
    variables: HashSet<VariableId>,
    arrays: HashSet<ArrayId>,
    functions: HashSet<FunctionId>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn initial_state(&mut self, instances: &[ScopeId]) {
        for &instance in instances {
            let Scope {
                location_variable,
                span,
                ..
            } = self.scopes[instance];
            if let Some((variable, location)) =
                location_variable.zip(self.namespace(instance).initial)
            {
                self.initialise(variable, Expression::int(location.as_u32().into()), span);
            }
        }
        self.initial_values(GLOBAL, Some(&mut Ready::default()));
    }

    pub(super) fn initial_blocks(&mut self, program: &'a Program) {
        for declaration in &program.declarations {
            if let ast::DeclarationKind::Initial(block) = &declaration.kind {
                let lowered = self.in_scope(GLOBAL, |this| {
                    this.frame.site = Site::Initial;
                    this.statements(block)
                });
                let statements = self.settled(lowered, declaration.span);
                self.model.initial.extend(statements.unwrap_or_default());
            }
        }
    }

    /// Without `ready`, the order is not checked.
    pub(super) fn initial_values(&mut self, scope: ScopeId, mut ready: Option<&mut Ready>) {
        for (position, item) in self.items(scope) {
            if let Item::Named(
                NamedKind::Variable | NamedKind::Clock | NamedKind::Place,
                declarator,
            ) = item
            {
                if let Ok(target) = &*self.resolve(scope, position) {
                    self.in_scope(scope, |this| {
                        this.initial_value(target, declarator, ready.as_deref_mut())
                    });
                }
            } else if scope == GLOBAL {
                for instance in self.instances_at(position) {
                    self.initial_values(instance, ready.as_deref_mut());
                }
            }
        }
    }

    fn initial_value(
        &mut self,
        target: &Meaning,
        declarator: &'a ast::Declarator,
        mut ready: Option<&mut Ready>,
    ) {
        let variables = array::variables_in(target);
        let values = self.starting_values(&variables, declarator);
        let mut values = self
            .settled(values, declarator.name.span)
            .unwrap_or_default()
            .into_iter();
        for variable in variables {
            if let Some(value) = values.next() {
                let _ = self.require_no_assignment(&value, "an initial value");
                let too_early = ready
                    .as_mut()
                    .and_then(|ready| ready.first_missing(&self.model, &value));
                if let Some((missing, span)) = too_early {
                    self.read_too_early(missing, span);
                }
                self.initialise(variable, value, declarator.name.span);
            }
            if let Some(ready) = &mut ready {
                ready.variables.insert(variable);
            }
        }
    }

    /// One for each variable of a declaration.
    fn starting_values(
        &mut self,
        variables: &[VariableId],
        declarator: &'a ast::Declarator,
    ) -> Lowered<Vec<Expression>> {
        let Some(value) = &declarator.value else {
            let default = |variable: &VariableId| {
                self.default_value(self.model.variables[*variable].domain, declarator.name.span)
            };
            return Ok(variables.iter().map(default).collect());
        };
        let extents = self.extents(&declarator.dimensions)?;
        let leaves = self.spread(&declarator.dimensions, &extents, value)?;
        self.each(variables.iter().zip(leaves), |this, (variable, leaf)| {
            this.read_into(leaf, this.model.variables[*variable].domain, value.span)
        })
    }

    fn initialise(&mut self, variable: VariableId, value: Expression, span: Span) {
        if value.as_constant().is_none_or(|value| value.to_word() != 0) {
            self.model
                .initial
                .push(Statement::assign(variable, value, span));
        }
    }

    fn read_too_early(&mut self, variable: VariableId, span: Span) {
        let Variable {
            name,
            span: declaration,
            ..
        } = &self.model.variables[variable];
        let error = Diagnostic::error(
            span,
            format!("`{name}` is read before it has its initial value"),
        )
        .with_label(*declaration, "declared here")
        .with_note("an initial value may read only the variables declared before it");
        self.report(error);
    }
}

impl Ready {
    /// A variable that the expression may read but that has no value yet, and where it is read.
    fn first_missing(
        &mut self,
        model: &Model,
        expression: &Expression,
    ) -> Option<(VariableId, Span)> {
        let is_missing = |variable: &VariableId| {
            !matches!(
                model.variables[*variable].role,
                Role::Local | Role::Location
            ) && !self.variables.contains(variable)
        };
        let missing = match expression.kind {
            ExpressionKind::Variable(variable) => Some(variable).filter(is_missing),
            ExpressionKind::Element(array, _) if self.arrays.insert(array) => model.arrays[array]
                .elements
                .iter()
                .copied()
                .find(is_missing),
            ExpressionKind::Call(function, _) => self.missing_in_call(model, function),
            _ => None,
        };
        let in_operands = || {
            expression
                .operands()
                .into_iter()
                .find_map(|operand| self.first_missing(model, operand))
        };
        missing
            .map(|variable| (variable, expression.span))
            .or_else(in_operands)
    }

    fn missing_in_call(&mut self, model: &Model, function: FunctionId) -> Option<VariableId> {
        let is_new = self.functions.insert(function);
        is_new.then(|| self.missing_in(model, &model.functions[function].body))?
    }

    fn missing_in(&mut self, model: &Model, statements: &[Statement]) -> Option<VariableId> {
        statements.iter().find_map(|statement| {
            let (expressions, blocks) = statement.parts();
            let in_callee = match statement.kind {
                StatementKind::Call(function, _) => self.missing_in_call(model, function),
                _ => None,
            };
            in_callee
                .or_else(|| {
                    expressions
                        .into_iter()
                        .find_map(|expression| Some(self.first_missing(model, expression)?.0))
                })
                .or_else(|| {
                    blocks
                        .into_iter()
                        .find_map(|block| self.missing_in(model, block))
                })
        })
    }
}
