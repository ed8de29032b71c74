//! Expressions, statements and functions.

use super::*;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Progress {
    #[default]
    Waiting,
    Entered,
    Done,
}

/// The function, the list of statements or the measure being checked.
#[derive(Default)]
pub struct Body {
    result: Option<Type>,
    may_relocate: bool,
    own: HashSet<VariableId>,
    /// The locals that are sure to have a value here, as a set and in the order of assignment.
    assigned: HashSet<VariableId>,
    history: Vec<VariableId>,
    counters: Vec<VariableId>,
}

impl<'model> Verifier<'model> {
    pub(super) fn within(
        &mut self,
        body: Body,
        check: impl FnOnce(&mut Self) -> Verified,
    ) -> Verified {
        let outer = std::mem::replace(&mut self.body, body);
        check(self)?;
        self.body = outer;
        Ok(())
    }

    pub(super) fn function(&mut self, id: FunctionId, span: Span) -> Verified<&'model Function> {
        let function = get(&self.model.functions, id, span)?;
        require(
            self.functions[id] != Progress::Entered,
            span,
            "no function calls itself",
        )?;
        if self.functions[id] == Progress::Waiting {
            self.functions[id] = Progress::Entered;
            self.within(
                Body {
                    result: function.result,
                    ..Body::default()
                },
                |this| {
                    function
                        .parameters
                        .iter()
                        .try_for_each(|parameter| this.define(*parameter, function.span))?;
                    require(
                        this.body.own.len() == function.parameters.len(),
                        function.span,
                        "parameters differ",
                    )?;
                    this.statements(&function.body)
                },
            )?;
            require(
                function.result.is_none() || always_returns(&function.body),
                function.span,
                "a function returns its result",
            )?;
            self.purities.learn(self.model, id);
            self.functions[id] = Progress::Done;
        }
        Ok(function)
    }

    pub(super) fn outermost(
        &mut self,
        statements: &'model [Statement],
        may_relocate: bool,
    ) -> Verified {
        self.within(
            Body {
                may_relocate,
                ..Body::default()
            },
            |this| this.statements(statements),
        )
    }

    /// Gives a local its value.
    pub(super) fn define(&mut self, local: VariableId, span: Span) -> Verified {
        require(
            get(&self.model.variables, local, span)?.role == Role::Local,
            span,
            "parameters, counters and parts are locals",
        )?;
        require(
            !self.body.own.insert(local) || self.claimed.insert(local),
            span,
            "a local belongs to one body",
        )?;
        if self.body.assigned.insert(local) {
            self.body.history.push(local);
        }
        Ok(())
    }

    fn statements(&mut self, statements: &'model [Statement]) -> Verified {
        statements
            .iter()
            .try_for_each(|statement| self.statement(statement))
    }

    /// Checks statements that may not run, and gives the locals that they would assign.
    fn branch(
        &mut self,
        counter: Option<(VariableId, Span)>,
        statements: &'model [Statement],
    ) -> Verified<HashSet<VariableId>> {
        let (assigned, counters) = (self.body.history.len(), self.body.counters.len());
        if let Some((counter, span)) = counter {
            self.assignable(counter, span)?;
            self.define(counter, span)?;
            self.body.counters.push(counter);
        }
        self.statements(statements)?;
        self.body.counters.truncate(counters);
        let Body {
            history,
            assigned: set,
            ..
        } = &mut self.body;
        Ok(history
            .drain(assigned..)
            .filter(|local| set.remove(local))
            .collect())
    }

    fn statement(&mut self, statement: &'model Statement) -> Verified {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Assign(Target::Variable(id), value) => {
                let variable = self.assignable(*id, span)?;
                self.typed(value, variable.domain.value_type())?;
                if variable.role == Role::Local {
                    self.define(*id, span)
                } else {
                    Ok(())
                }
            }
            StatementKind::Assign(Target::Element(array, index), value) => {
                let value_type = self.element(*array, index, span)?;
                self.assignable(self.model.arrays[*array].elements[0], span)?;
                self.typed(value, value_type)
            }
            StatementKind::If(condition, then, otherwise) => {
                self.typed(condition, Type::Bool)?;
                let (then, otherwise) = (self.branch(None, then)?, self.branch(None, otherwise)?);
                then.intersection(&otherwise)
                    .try_for_each(|local| self.define(*local, span))
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                self.typed(low, Type::Int)?;
                self.typed(high, Type::Int)?;
                require(
                    get(&self.model.variables, *counter, span)?.domain == Domain::INT,
                    span,
                    "a counter is an int",
                )?;
                self.branch(Some((*counter, span)), body).map(drop)
            }
            StatementKind::While(condition, body) => {
                self.typed(condition, Type::Bool)?;
                self.branch(None, body).map(drop)
            }
            StatementKind::Return(value) => {
                let returned = value
                    .as_ref()
                    .map(|value| self.expression(value))
                    .transpose()?;
                require(
                    returned == self.body.result,
                    span,
                    "a return gives the function's result",
                )
            }
            StatementKind::Call(function, arguments) => {
                self.call(*function, arguments, span).map(drop)
            }
        }
    }

    fn assignable(&self, id: VariableId, span: Span) -> Verified<&'model Variable> {
        let variable = get(&self.model.variables, id, span)?;
        require(
            variable.role != Role::Location || self.body.may_relocate,
            span,
            "only a start assigns a location",
        )?;
        require(
            !self.body.counters.contains(&id),
            span,
            "a loop does not assign its counter",
        )?;
        Ok(variable)
    }

    pub(super) fn typed(&mut self, expression: &'model Expression, value_type: Type) -> Verified {
        require(
            self.expression(expression)? == value_type,
            expression.span,
            "an operand has the type wanted",
        )
    }

    pub(super) fn expression(&mut self, expression: &'model Expression) -> Verified<Type> {
        let found = self.type_of(expression)?;
        require(
            found == Some(expression.value_type),
            expression.span,
            "an expression is well typed",
        )?;
        Ok(expression.value_type)
    }

    /// `None` if the operands do not fit.
    fn type_of(&mut self, expression: &'model Expression) -> Verified<Option<Type>> {
        use ExpressionKind as Kind;
        use Type::{Bool, Int, Real};
        let span = expression.span;
        match &expression.kind {
            Kind::Variable(variable) => return self.read(*variable, span).map(Some),
            Kind::Element(array, index) => return self.element(*array, index, span).map(Some),
            Kind::Call(function, arguments) => return self.call(*function, arguments, span),
            Kind::Crossing(_) | Kind::Fail(_) => {
                return Err((span, "only a simulation plan has crossings and failures"));
            }
            Kind::Draw(Distribution::Density(density), _) => {
                get(&self.model.densities, *density, span)?;
            }
            _ => {}
        }
        let operands = expression
            .operands()
            .into_iter()
            .map(|operand| self.expression(operand));
        let operands = operands.collect::<Verified<Vec<_>>>()?;
        Ok(match (&expression.kind, operands.as_slice()) {
            (Kind::Constant(value), _) => (!value.as_real().is_nan()).then_some(value.value_type()),
            (Kind::Lookup(table, _), [Int]) => {
                Some(get(&self.model.tables, *table, span)?.values[0].value_type())
            }
            (Kind::Time, _) => Some(Real),
            (Kind::Steps, _) | (Kind::Within { .. }, [Int]) => Some(Int),
            (Kind::Unary(operator, _), &[operand]) => {
                accepts(*operator, operand).then(|| operator.result_type(operand))
            }
            (Kind::Binary(..), [Real, Real]) => Some(Real),
            (Kind::Binary(operator, ..), [Int, Int]) if *operator != Binary::Atan2 => Some(Int),
            (Kind::Compare(..), [left, right]) if left == right => Some(Bool),
            (Kind::All(_) | Kind::Any(_), operands)
                if operands.iter().all(|operand| *operand == Bool) =>
            {
                Some(Bool)
            }
            (Kind::Conditional(..), [Bool, then, otherwise]) if then == otherwise => Some(*then),
            (Kind::Draw(distribution, _), parameters) => {
                takes(*distribution, parameters).then(|| distribution.result_type())
            }
            _ => None,
        })
    }

    fn read(&self, id: VariableId, span: Span) -> Verified<Type> {
        let variable = get(&self.model.variables, id, span)?;
        require(
            variable.role != Role::Local || self.body.assigned.contains(&id),
            span,
            "a local is assigned before it is read",
        )?;
        Ok(variable.domain.value_type())
    }

    /// The ends stand for the whole array, or checking would not be linear.
    fn element(&mut self, array: ArrayId, index: &'model Expression, span: Span) -> Verified<Type> {
        self.typed(index, Type::Int)?;
        let elements = &get(&self.model.arrays, array, span)?.elements;
        self.read(elements[0], span)
            .and(self.read(elements[elements.len() - 1], span))
    }

    fn call(
        &mut self,
        function: FunctionId,
        arguments: &'model [Expression],
        span: Span,
    ) -> Verified<Option<Type>> {
        let function = self.function(function, span)?;
        require(
            arguments.len() == function.parameters.len(),
            span,
            "a call has an argument for each parameter",
        )?;
        for (argument, parameter) in arguments.iter().zip(&function.parameters) {
            self.typed(
                argument,
                self.model.variables[*parameter].domain.value_type(),
            )?;
        }
        Ok(function.result)
    }
}

fn accepts(operator: Unary, operand: Type) -> bool {
    match operator {
        Unary::Not => operand == Type::Bool,
        Unary::Negate | Unary::Abs => operand != Type::Bool,
        Unary::ToReal => operand == Type::Int,
        Unary::Floor | Unary::Ceil | Unary::Round | Unary::Maths(_) => operand == Type::Real,
    }
}

fn takes(distribution: Distribution, parameters: &[Type]) -> bool {
    use Distribution::*;
    use Type::{Int, Real};
    match distribution {
        Density(_) => parameters.is_empty(),
        Exponential | Poisson | Bernoulli => parameters == [Real],
        Uniform | Normal | LogNormal | Weibull | Gamma | Beta => parameters == [Real; 2],
        Triangular => parameters == [Real; 3],
        Erlang => parameters == [Int, Real],
        UniformInt => parameters == [Int; 2],
        Pick => !parameters.is_empty() && parameters.iter().all(|weight| *weight == Real),
    }
}
