//! What must be known at compile time, and what must be free of effects.

use std::cell::Cell;

use super::*;

/// The most that one call may cost if it could as well be left to run time.
const OPTIONAL_STEPS: u64 = 10_000;
const LOADS_IN_A_STEP: u64 = 16;

impl<'a> Lowerer<'a> {
    /// `what` names the thing that must be constant, with its article.
    pub(super) fn evaluate(&mut self, expression: &Expression, what: &str) -> Lowered<Value> {
        if let Some(value) = expression.as_constant() {
            return Ok(value);
        }
        let Purity {
            reads,
            assigns,
            draws,
        } = self.purities.of(&self.model, expression);
        let culprits = [
            (draws, "draws at random"),
            (assigns, "assigns to the state"),
            (
                reads.or_else(|| self.first_local(expression)),
                "is known only at run time",
            ),
        ];
        if let Some((span, reason)) = culprits
            .into_iter()
            .find_map(|(span, reason)| Some((span?, reason)))
        {
            let error = Diagnostic::error(expression.span, format!("{what} must be constant"));
            return Err(self.report(error.with_label(span, format!("this {reason}"))));
        }
        let steps = limits::CONSTANT_STEPS - self.budget.required_steps;
        let (result, spent) = Machine::run(&self.model, expression, steps);
        self.budget.required_steps += spent;
        result.map_err(|fault| {
            let message = match fault.kind {
                FaultKind::EndlessLoop => format!(
                    "the constants take more than {} loop rounds and calls to compute",
                    limits::CONSTANT_STEPS
                ),
                _ => fault.message(&self.model),
            };
            let span = if fault.span == Span::NONE {
                expression.span
            } else {
                fault.span
            };
            self.bad_value(
                Diagnostic::error(span, message)
                    .with_label(expression.span, "while computing this"),
            )
        })
    }

    /// The call's value, if it has a constant one that is cheap to find.
    pub(super) fn folded_call(&mut self, call: Expression) -> Expression {
        let has_constant_arguments = call
            .operands()
            .iter()
            .all(|argument| argument.as_constant().is_some());
        if !has_constant_arguments || self.purities.of(&self.model, &call) != Purity::default() {
            return call;
        }
        let steps = OPTIONAL_STEPS.min(limits::CONSTANT_STEPS - self.budget.optional_steps);
        let (result, spent) = Machine::run(&self.model, &call, steps);
        self.budget.optional_steps += spent;
        let span = call.span;
        result.map_or(call, |value| Expression::constant(value).at(span))
    }

    /// Where the expression itself, as opposed to a function that it calls, reads a local.
    pub(super) fn first_local(&self, expression: &Expression) -> Option<Span> {
        match expression.kind {
            ExpressionKind::Variable(variable) if self.is_local(variable) => Some(expression.span),
            ExpressionKind::Element(array, _)
                if self.is_local(self.model.arrays[array].elements[0]) =>
            {
                Some(expression.span)
            }
            _ => expression
                .operands()
                .into_iter()
                .find_map(|operand| self.first_local(operand)),
        }
    }

    pub(super) fn constant_int(&mut self, syntax: &'a ast::Expression, what: &str) -> Lowered<i64> {
        let expression = self.typed(syntax, Sort::Int)?;
        self.evaluate(&expression.at(syntax.span), what)
            .map(Value::as_int)
    }

    pub(super) fn constant_real(
        &mut self,
        syntax: &'a ast::Expression,
        what: &str,
    ) -> Lowered<f64> {
        let expression = self.typed(syntax, Sort::Real)?;
        self.evaluate(&expression.at(syntax.span), what)
            .map(Value::as_real)
    }

    /// One scalar of a constant or of a template's argument.
    pub(super) fn constant_leaf(
        &mut self,
        leaf: Meaning,
        domain: Option<Domain>,
        span: Span,
    ) -> Lowered<Meaning> {
        let Scalar { expression, sort } = self.read_as(leaf, domain.map(Sort::of), span)?;
        let value =
            Expression::constant(self.evaluate(&expression.at(span), "this value")?).at(span);
        self.check_range(&value, domain.unwrap_or(sort.domain()), span)?;
        Ok(Meaning::value(value, sort))
    }

    /// Refuses a constant that lies outside the domain.
    pub(super) fn check_range(
        &mut self,
        value: &Expression,
        domain: Domain,
        span: Span,
    ) -> Lowered<()> {
        match value
            .as_constant()
            .map(Value::as_int)
            .zip(self.model.int_bounds(domain))
        {
            Some((value, (low, high))) if !(low..=high).contains(&value) => {
                let message = match high {
                    i64::MAX => format!("the value {value} is below {low}"),
                    _ => format!("the value {value} is outside the range {low}..{high}"),
                };
                Err(self.bad_value(Diagnostic::error(span, message)))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn has_effects(&self, expression: &Expression) -> bool {
        self.purities.of(&self.model, expression).effect().is_some()
    }

    pub(super) fn require_pure(&mut self, expression: &Expression, what: &str) -> Lowered<()> {
        self.require_no_assignment(expression, what)?;
        let Some(span) = self.purities.of(&self.model, expression).draws else {
            return Ok(());
        };
        let hint = "draw in an initial value or in an edge's statements, and keep the result in a variable";
        Err(self.hinted(span, format!("{what} cannot draw at random"), hint))
    }

    pub(super) fn require_no_assignment(
        &mut self,
        expression: &Expression,
        what: &str,
    ) -> Lowered<()> {
        match self.purities.of(&self.model, expression).assigns {
            Some(span) => Err(self.error(
                span,
                format!("{what} cannot call a function that assigns to the state"),
            )),
            None => Ok(()),
        }
    }

    /// For an operand that the lowered code evaluates more than once.
    pub(super) fn require_repeatable(&mut self, expression: &Expression) -> Lowered<()> {
        let Some(span) = self.purities.of(&self.model, expression).effect() else {
            return Ok(());
        };
        Err(self.hinted(
            span,
            "this draws or assigns, but its value is needed more than once",
            "keep the value in a `let` or a `var` first",
        ))
    }

    /// An expression that neither draws nor assigns.
    pub(super) fn pure(
        &mut self,
        syntax: &'a ast::Expression,
        sort: Sort,
        what: &str,
    ) -> Lowered<Expression> {
        let expression = self.typed(syntax, sort)?;
        self.require_pure(&expression, what)?;
        Ok(expression)
    }
}

/// Evaluates what depends on no state.
struct Machine<'model> {
    model: &'model Model,
    locals: HashMap<VariableId, Value>,
    /// Loop rounds and calls, counted from so high that [`LOOP_LIMIT`] ends the budget.
    steps: u64,
    /// Since the last round. A long round counts as several.
    loads: Cell<u64>,
}

impl<'model> Machine<'model> {
    /// Gives the steps spent too.
    fn run(
        model: &'model Model,
        expression: &'model Expression,
        budget: u64,
    ) -> (Result<Value, Fault>, u64) {
        let start = LOOP_LIMIT - budget;
        let mut machine = Machine {
            model,
            locals: HashMap::new(),
            steps: start,
            loads: Cell::new(0),
        };
        let result = machine.evaluate(expression);
        (result, (machine.steps - start).min(budget))
    }
}

impl<'model> Evaluator<'model> for Machine<'model> {
    fn model(&self) -> &'model Model {
        self.model
    }

    fn load(&self, variable: VariableId) -> Value {
        self.loads.update(|loads| loads + 1);
        let zero = || Value::from_word(self.model.variables[variable].domain.value_type(), 0);
        self.locals.get(&variable).copied().unwrap_or_else(zero)
    }

    fn store(&mut self, variable: VariableId, value: Value) {
        self.locals.insert(variable, value);
    }

    fn rounds(&mut self) -> &mut u64 {
        self.steps += self.loads.take() / LOADS_IN_A_STEP;
        &mut self.steps
    }

    fn external(&mut self, _: &'model Expression) -> Result<Value, Fault> {
        unreachable!("a constant neither reads the time nor draws")
    }

    /// Every call comes through here. Calls alone, without any loop, can take exponential time.
    fn evaluate_all(&mut self, arguments: &'model [Expression]) -> Result<Vec<Value>, Fault> {
        *self.rounds() += 1;
        if self.steps > LOOP_LIMIT {
            return Err(Fault::new(FaultKind::EndlessLoop, Span::NONE));
        }
        arguments
            .iter()
            .map(|argument| self.evaluate(argument))
            .collect()
    }
}
