//! Statements and calls.

use super::*;
use crate::plan::Motion;

pub(super) fn has_loop(statements: &[Statement]) -> bool {
    every_statement(statements).any(|statement| {
        matches!(
            statement.kind,
            StatementKind::For { .. } | StatementKind::While(..)
        )
    })
}

impl<'a> Generator<'a> {
    /// A `Return` leaves the routine being written.
    pub(super) fn execute(&self, statements: &[Statement]) {
        statements
            .iter()
            .for_each(|statement| self.execute_one(statement));
    }

    fn execute_one(&self, statement: &Statement) {
        let (code, scope, span) = (self.code, self.scope(Moment::Now), statement.span);
        match &statement.kind {
            StatementKind::Assign(Target::Variable(variable), value) => {
                self.assign(
                    *variable,
                    self.value(scope, value),
                    self.model.range(value),
                    span,
                );
            }
            StatementKind::Assign(Target::Element(array, index), value) => {
                let index = self.element_index(scope, *array, index);
                self.assign_element(
                    *array,
                    index,
                    self.value(scope, value),
                    self.model.range(value),
                    span,
                );
            }
            StatementKind::If(condition, then, otherwise) => {
                code.either(
                    self.value(scope, condition),
                    || self.execute(then),
                    || self.execute(otherwise),
                );
            }
            StatementKind::For {
                counter,
                low,
                high,
                body,
            } => {
                let (index, last) = (code.cell(self.value(scope, low)), self.value(scope, high));
                let round = || {
                    self.write(*counter, index.get());
                    self.round(body, span);
                    code.break_if(index.get().ge(last));
                    index.set(index.get() + 1);
                };
                code.when(index.get().le(last), || code.repeat(round));
            }
            StatementKind::While(condition, body) => code.repeat(|| {
                code.break_if(!self.value(scope, condition));
                self.round(body, span);
            }),
            StatementKind::Return(Some(value)) => code.give(self.value(scope, value)),
            StatementKind::Return(None) => code.leave(),
            StatementKind::Call(function, arguments) => {
                _ = self.call(scope, *function, arguments, span)
            }
        }
    }

    fn round(&self, body: &[Statement], span: Span) {
        let is_endless = self.increase(self.layout.rounds, 1).gt(LOOP_LIMIT as i64);
        self.code.rarely(is_endless, || {
            self.fail(Fault::new(FaultKind::EndlessLoop, span), None)
        });
        self.execute(body);
    }

    /// `range` holds the value.
    pub(super) fn assign(
        &self,
        variable: VariableId,
        value: Term<'a>,
        range: Interval,
        span: Span,
    ) {
        self.check_domain(variable, value, range, span);
        self.write(variable, value);
    }

    fn check_domain(&self, variable: VariableId, value: Term<'a>, range: Interval, span: Span) {
        let bounds = self.model.int_bounds(self.model.variables[variable].domain);
        if let Some(is_outside) = bounds.and_then(|bounds| self.is_outside(value, range, bounds)) {
            self.code.rarely(is_outside, || {
                self.fail(
                    Fault::new(FaultKind::OutOfRange(variable), span),
                    Some(value),
                )
            });
        }
    }

    pub(super) fn write(&self, variable: VariableId, value: Term<'a>) {
        match (self.cell_of(variable), self.plan.motions[variable]) {
            (Some(cell), _) => cell.set(value),
            (_, Motion::Polynomial(_)) => {
                self.restart_curve(variable, value, &self.curve_of(variable)[1..]);
                if !self.plan.timekeeping.inherits_rounding.contains(&variable) {
                    self.code.store(self.layout.curves[variable].pace, 0.0);
                }
            }
            _ => self.code.store(self.layout.variable(variable), value),
        }
    }

    fn assign_element(
        &self,
        array: ArrayId,
        index: Term<'a>,
        value: Term<'a>,
        range: Interval,
        span: Span,
    ) {
        let (code, elements) = (self.code, &self.model.arrays[array].elements);
        if self.has_curves(array) {
            let body = |given: &[Term<'a>]| {
                code.switch(given[0], elements.len(), |at| {
                    self.write(elements[at], given[1])
                })
            };
            let routine = self.shared(Shared::WriteElement(array), || {
                self.routine(&[Kind::Int, Kind::Real], Kind::Int, body)
            });
            code.call(routine, &[index, value]);
            return;
        }
        // Elements may differ in their domains. What fits the narrowest fits them all.
        let bounds = elements
            .iter()
            .filter_map(|&element| self.model.int_bounds(self.model.variables[element].domain));
        let narrowest = bounds.reduce(|one, other| (one.0.max(other.0), one.1.min(other.1)));
        if let Some(is_outside) = narrowest.and_then(|bounds| self.is_outside(value, range, bounds))
        {
            let site = self.number(push(
                &mut self.sites.borrow_mut().assignments,
                (array, span),
            ));
            code.rarely(is_outside, || {
                _ = self.help_checked(Helper::CheckElement, Kind::Int, &[site, index, value])
            });
        }
        code.store_at(self.layout.variables, self.element(array, index), value);
    }

    pub(super) fn call(
        &self,
        scope: Scope<'a>,
        id: FunctionId,
        arguments: &[Expression],
        span: Span,
    ) -> Term<'a> {
        let function = &self.model.functions[id];
        let values: Vec<Term> = arguments
            .iter()
            .map(|argument| self.value(scope, argument))
            .collect();
        for ((&parameter, &value), argument) in
            function.parameters.iter().zip(&values).zip(arguments)
        {
            self.check_domain(parameter, value, self.model.range(argument), span);
        }
        let body = |given: &[Term<'a>]| {
            function
                .parameters
                .iter()
                .zip(given)
                .for_each(|(&parameter, &value)| self.write(parameter, value));
            self.execute(&function.body);
        };
        let kinds: Vec<Kind> = values.iter().map(|value| value.kind).collect();
        let result = function.result.map_or(Kind::Int, kind_of);
        self.code.call(
            self.shared(Shared::Function(id), || self.routine(&kinds, result, body)),
            &values,
        )
    }
}
