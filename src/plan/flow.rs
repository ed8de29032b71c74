//! Gives each continuous variable one derivative, and decides how it is solved.

use std::collections::BTreeMap;

use super::*;
use crate::diagnostic::{Diagnostic, Span};
use crate::runtime::solver::Regime;

/// A variable's flow in every discrete state.
#[derive(Clone)]
struct Derivative {
    drift: Expression,
    noise: Expression,
    span: Span,
}

impl Plan {
    /// A variable that the user does not see.
    pub(super) fn add_variable(&mut self, name: &str, domain: Domain) -> VariableId {
        let name = format!("<{name}>");
        self.model.variables.push(Variable {
            name,
            domain,
            role: Role::State,
            owner: None,
            span: Span::NONE,
        })
    }

    pub(super) fn add_unit(&mut self, task: Task, site: Option<Site>) {
        self.units.push(Unit {
            task,
            site,
            dependencies: Dependencies::default(),
        });
    }

    /// Variables are taken after those that their flows read. What a cycle leaves is numeric.
    pub(super) fn add_flows<'a>(
        &mut self,
        flows: impl Iterator<Item = &'a Flow>,
    ) -> Result<(), Diagnostic> {
        let mut derivatives = self.derivatives(flows);
        let reads = |derivative: &Derivative| {
            let mut access = Access::of(&self.model, &derivative.drift);
            access.add_expression(&self.model, &derivative.noise);
            access
                .reads
                .into_iter()
                .filter(|read| derivatives.contains_key(read))
                .collect()
        };
        for variable in in_order(
            derivatives
                .iter()
                .map(|(&variable, derivative)| (variable, reads(derivative))),
        ) {
            let Some(derivative) = derivatives.remove(&variable) else {
                continue;
            };
            self.add_flow(variable, &derivative)?;
        }
        for (offset, &variable) in derivatives.keys().enumerate() {
            self.motions[variable] = Motion::Numeric(self.numeric.flows.len() + offset);
        }
        derivatives
            .iter()
            .try_for_each(|(&variable, derivative)| self.add_flow(variable, derivative))
    }

    /// A hidden variable that starts at zero and grows at this rate.
    pub(super) fn add_accumulator(
        &mut self,
        name: &str,
        rate: Expression,
    ) -> Result<VariableId, Diagnostic> {
        let variable = self.add_variable(name, Domain::Real);
        self.add_flow(
            variable,
            &Derivative {
                span: rate.span,
                drift: rate,
                noise: Expression::real(0.0),
            },
        )?;
        Ok(variable)
    }

    fn derivatives<'a>(
        &self,
        flows: impl Iterator<Item = &'a Flow>,
    ) -> BTreeMap<VariableId, Derivative> {
        let is_clock =
            |variable: &&VariableId| self.model.variables[**variable].role == Role::Clock;
        let mut drivers: BTreeMap<VariableId, BTreeMap<AutomatonId, Vec<&Flow>>> = self
            .simulated
            .iter()
            .filter(is_clock)
            .map(|&clock| (clock, BTreeMap::new()))
            .collect();
        for flow in flows {
            drivers
                .entry(flow.variable)
                .or_default()
                .entry(flow.automaton)
                .or_default()
                .push(flow);
        }
        let combined = |(variable, drivers): (VariableId, BTreeMap<_, _>)| {
            (variable, self.derivative(variable, drivers.into_values()))
        };
        drivers.into_iter().map(combined).collect()
    }

    /// Each driver is one automaton's flows for the variable.
    fn derivative<'a>(
        &self,
        variable: VariableId,
        drivers: impl Iterator<Item = Vec<&'a Flow>>,
    ) -> Derivative {
        let declared = &self.model.variables[variable];
        let idle = Expression::real(if declared.role == Role::Clock {
            1.0
        } else {
            0.0
        });
        let applies = |flow: &Flow| match flow.location {
            Some(location) => self.model.is_at(flow.automaton, location),
            None => Expression::bool(true),
        };
        let (mut flows, mut activities) = (Vec::new(), Vec::new());
        for mut own in drivers {
            // A location's own flow comes last, so that it is asked first.
            own.sort_by_key(|flow| flow.location);
            activities.push(Expression::any(own.iter().map(|flow| applies(flow))).into_real());
            flows.extend(own);
        }
        let zero = || Expression::real(0.0);
        let by_case = |value: &dyn Fn(&Flow) -> Expression, otherwise| {
            let cases = flows.iter().map(|flow| (applies(flow), value(flow)));
            Expression::last_case(cases.collect(), otherwise)
        };
        let mut drift = by_case(&|flow| flow.drift.clone(), idle);
        if activities.len() > 1 {
            let (active, one) = (Expression::sum(activities), Expression::real(1.0));
            let fault = |flow: &Flow| {
                let kind = ExpressionKind::Fail(FaultKind::TwoDrivers(variable));
                Expression::new(kind, Type::Real, flow.span)
            };
            let are_several = Expression::compare(Comparison::Greater, active, one);
            drift = Expression::conditional(are_several, by_case(&fault, zero()), drift);
        }
        Derivative {
            drift,
            noise: by_case(&|flow| flow.noise.clone().unwrap_or_else(zero), zero()),
            span: flows.last().map_or(declared.span, |flow| flow.span),
        }
    }

    fn add_flow(
        &mut self,
        variable: VariableId,
        derivative: &Derivative,
    ) -> Result<(), Diagnostic> {
        let (drift, noise) = (
            self.prepare(&derivative.drift)?,
            self.prepare(&derivative.noise)?,
        );
        let is_noisy = !is_zero(&noise);
        let degree = self
            .degree(&drift)
            .filter(|&degree| degree < MAX_DEGREE && !is_noisy);
        if let (Some(degree), Motion::Still) = (degree, self.motions[variable]) {
            self.motions[variable] = Motion::Polynomial(degree + 1);
            self.add_unit(
                Task::Flow {
                    variable,
                    derivative: drift,
                },
                None,
            );
            return Ok(());
        }
        self.motions[variable] = Motion::Numeric(self.numeric.flows.len());
        let always = Expression::bool(true);
        let flow = (
            variable,
            multiplied_out(&self.latched(&drift, &always)),
            multiplied_out(&self.latched(&noise, &always)),
        );
        self.numeric.flows.push(flow);
        self.numeric.equations.spans.push(derivative.span);
        self.numeric.equations.is_noisy.push(is_noisy);
        Ok(())
    }

    /// Replaces each steady part that has crossings by a variable. A solver step then sees a
    /// smooth flow, even where its stages reach past a crossing.
    fn latched(&mut self, expression: &Expression, is_taken: &Expression) -> Expression {
        let span = expression.span;
        if !expression.contains(&|part| matches!(part.kind, ExpressionKind::Crossing(_))) {
            return expression.clone();
        }
        if !self.varies(expression) {
            let variable = self.add_variable("latch", Domain::of(expression.value_type));
            let idle = Expression::constant(Value::from_word(expression.value_type, 0));
            let value = Expression::conditional(is_taken.clone(), expression.clone(), idle);
            self.add_unit(Task::Latch { variable, value }, None);
            return self.model.read(variable, span);
        }
        if let ExpressionKind::Conditional(condition, then, otherwise) = &expression.kind {
            let condition = self.latched(condition, is_taken);
            let then = self.latched(
                then,
                &Expression::all([is_taken.clone(), condition.clone()]),
            );
            let otherwise = self.latched(
                otherwise,
                &Expression::all([is_taken.clone(), condition.clone().negated()]),
            );
            return Expression::conditional(condition, then, otherwise).at(span);
        }
        expression.map_operands(|operand| self.latched(operand, is_taken))
    }

    /// Completes `numeric` once every flow is known.
    pub(super) fn describe_equations(&mut self) {
        let parts = || {
            self.numeric
                .flows
                .iter()
                .flat_map(|(_, drift, noise)| [drift, noise])
        };
        let mut access = Access::default();
        parts().for_each(|part| access.add_expression(&self.model, part));
        let noises = self
            .numeric
            .flows
            .iter()
            .map(|(_, _, noise)| in_branch(noise, &|leaf| !is_zero(leaf)));
        let varying =
            Expression::any(parts().map(|part| in_branch(part, &|leaf| self.varies(leaf))));
        let number = |regime: Regime| Expression::int(regime as i64);
        let with_noise = Expression::either(
            varying,
            number(Regime::VaryingNoise),
            number(Regime::ConstantNoise),
        );
        self.numeric.regime =
            Expression::either(Expression::any(noises), with_noise, number(Regime::Smooth));
        let is_closed_form =
            |&read: &VariableId| matches!(self.motions[read], Motion::Polynomial(_));
        self.numeric.equations.is_forced =
            access.reads_time || access.reads.iter().any(is_closed_form);
    }
}

fn is_zero(expression: &Expression) -> bool {
    expression.as_constant() == Some(Value::Real(0.0))
}

/// Writes small whole powers with squares and products, which cost a fraction of the general power.
fn multiplied_out(expression: &Expression) -> Expression {
    let expression = expression.map_operands(multiplied_out);
    let ExpressionKind::Binary(Binary::Power, base, exponent) = &expression.kind else {
        return expression;
    };
    let apply =
        |operator, left, right| Expression::binary(operator, left, right).at(expression.span);
    let square = |base| apply(Binary::Power, base, Expression::real(2.0));
    let has_power =
        |part: &Expression| matches!(part.kind, ExpressionKind::Binary(Binary::Power, ..));
    match exponent.as_constant() {
        // A cube repeats its base, so cubes of powers could grow without bound.
        Some(Value::Real(3.0)) if !base.contains(&has_power) => {
            apply(Binary::Multiply, square((**base).clone()), (**base).clone())
        }
        Some(Value::Real(4.0)) => square(square((**base).clone())),
        _ => expression,
    }
}

/// Whether the branch that is taken passes the test.
fn in_branch(expression: &Expression, test: &dyn Fn(&Expression) -> bool) -> Expression {
    match &expression.kind {
        ExpressionKind::Conditional(condition, then, otherwise) => Expression::either(
            (**condition).clone(),
            in_branch(then, test),
            in_branch(otherwise, test),
        ),
        _ => Expression::bool(test(expression)),
    }
}

/// Each variable after those that it needs, leaving out those on or behind a cycle (Kahn, 1962).
fn in_order(needs: impl Iterator<Item = (VariableId, Vec<VariableId>)>) -> Vec<VariableId> {
    let mut missing = SecondaryMap::<VariableId, usize>::new();
    let mut needed_by = SecondaryMap::<VariableId, Vec<VariableId>>::new();
    let mut order = Vec::new();
    for (variable, needed) in needs {
        missing[variable] = needed.len();
        needed
            .iter()
            .for_each(|&need| needed_by[need].push(variable));
        order.extend(needed.is_empty().then_some(variable));
    }
    let mut next = 0;
    while let Some(&variable) = order.get(next) {
        for &waiting in &needed_by[variable] {
            missing[waiting] -= 1;
            order.extend((missing[waiting] == 0).then_some(waiting));
        }
        next += 1;
    }
    order
}
