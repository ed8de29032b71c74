//! Expressions, at and just after an instant.

use super::*;
use crate::plan::{Crossing, Motion, Shape};
use crate::runtime::draw::draw;
use crate::runtime::solver::tape::TapeId;
use crate::runtime::solver::{Regime, System};

/// How crossings are being evaluated, and what they have shown.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub moment: Moment,
    /// Later than now only while looking ahead for the end of an invariant.
    pub time: f64,
    /// For how long from `time` on none of them changes.
    pub calm: f64,
    pub is_on_boundary: bool,
}

impl Probe {
    pub fn new(moment: Moment, time: f64) -> Self {
        Self {
            moment,
            time,
            calm: f64::INFINITY,
            is_on_boundary: false,
        }
    }
}

impl<'plan> Evaluator<'plan> for Interpreter<'plan> {
    fn model(&self) -> &'plan Model {
        &self.plan.model
    }

    fn load(&self, variable: VariableId) -> Value {
        Value::from_word(
            self.plan.model.variables[variable].domain.value_type(),
            self.values[variable],
        )
    }

    fn store(&mut self, variable: VariableId, value: Value) {
        self.values[variable] = value.to_word();
        if let Motion::Polynomial(_) = self.plan.motions[variable] {
            self.earlier[variable] = value.as_real();
            if !self.plan.timekeeping.inherits_rounding.contains(&variable) {
                self.paces[variable] = 0.0;
            }
        }
    }

    fn rounds(&mut self) -> &mut u64 {
        &mut self.rounds
    }

    fn external(&mut self, expression: &'plan Expression) -> Result<Value, Fault> {
        match &expression.kind {
            ExpressionKind::Draw(distribution, parameters) => {
                let parameters = self.evaluate_all(parameters)?;
                draw(
                    &self.plan.model,
                    *distribution,
                    &parameters,
                    &mut self.stream,
                )
                .ok_or(Fault::new(
                    FaultKind::BadParameter(*distribution),
                    expression.span,
                ))
            }
            ExpressionKind::Crossing(crossing) => self.crossing(*crossing, expression),
            ExpressionKind::Steps => Ok(Value::Int(self.steps as i64)),
            _ => Ok(Value::Real(self.time())),
        }
    }
}

impl<'plan> Interpreter<'plan> {
    pub(super) fn number(&mut self, expression: &'plan Expression) -> Result<f64, Fault> {
        self.evaluate(expression).map(Value::as_real)
    }

    /// Asks about another moment, keeping what crossings have shown so far.
    pub(super) fn at(&mut self, moment: Moment) -> &mut Self {
        (self.probe.moment, self.probe.time) = (moment, self.now);
        self
    }

    /// Whether the condition holds now, and whether it holds at the later moment.
    pub(super) fn now_and(
        &mut self,
        later: Moment,
        condition: &'plan Expression,
    ) -> Result<(bool, bool), Fault> {
        Ok((
            self.at(Moment::Now).holds(condition)?,
            self.at(later).seek(true, condition)?,
        ))
    }

    /// Whether the condition holds. Where noise visits several sides at once, the answer is
    /// `wanted` if it is that on any of them.
    pub(super) fn seek(
        &mut self,
        wanted: bool,
        condition: &'plan Expression,
    ) -> Result<bool, Fault> {
        loop {
            let holds = self.holds(condition)?;
            if !self.solver.turn(holds == wanted) {
                return Ok(holds);
            }
        }
    }

    fn crossing(&mut self, crossing: CrossingId, expression: &Expression) -> Result<Value, Fault> {
        let (plan, now, moment) = (self.plan, self.now, self.probe.moment);
        let (comparison, side) = match &plan.crossings[crossing] {
            Crossing::Frozen(value) => return self.value_ahead(value),
            Crossing::Numeric(tape) => {
                self.supply_inputs(*tape)?;
                let equations = &plan.numeric.equations;
                let instant = (now, self.clock.width(now));
                let side = self.with_solver(|solver, system| {
                    solver.locate(equations, system, *tape, instant, moment)
                })?;
                (
                    equations.tapes[*tape]
                        .comparison
                        .unwrap_or(Comparison::Equal),
                    side,
                )
            }
            Crossing::Polynomial {
                comparison,
                terms,
                snap,
            } => {
                let (mut difference, mut size, mut last) = (Polynomial::default(), 0.0, 0.0);
                for (is_subtracted, term) in terms {
                    let curve = self.polynomial(term)?.shifted(self.probe.time - now);
                    difference = if *is_subtracted {
                        difference - curve
                    } else {
                        difference + curve
                    };
                    size += curve.start().abs();
                    if let Shape::Variable(variable, _) = plan.shape(term) {
                        size += self.earlier[variable].abs();
                    }
                    last = curve.start();
                }
                if difference.has_nan() {
                    return Err(Fault::new(FaultKind::NotANumber, expression.span));
                }
                let width = self.clock.width(self.probe.time);
                let (side, delay) =
                    difference.locate(size, width, || self.is_blurred(terms, width));
                self.probe.calm = self.probe.calm.min(delay);
                if let (Some(variable), true) = (snap, side.may_snap && self.probe.time == now) {
                    self.store(*variable, Value::Real(last));
                }
                (*comparison, side)
            }
        };
        self.probe.is_on_boundary |= side.now != side.after;
        Ok(Value::Bool(comparison.accepts(if moment == Moment::Now {
            side.now
        } else {
            side.after
        })))
    }

    fn is_blurred(&mut self, terms: &[(bool, Expression)], width: f64) -> bool {
        self.at_time(self.probe.time, |this| {
            this.plan.flowing_in(terms).into_iter().any(|variable| {
                instant::is_blurred(this.load(variable).as_real(), this.paces[variable], width)
            })
        })
    }

    fn value_ahead(&mut self, value: &'plan Expression) -> Result<Value, Fault> {
        self.at_time(self.probe.time, |this| this.evaluate(value))
    }

    /// Looks at the closed-form variables as they will be, without moving there.
    fn at_time<Found>(&mut self, time: f64, look: impl FnOnce(&mut Self) -> Found) -> Found {
        if time == self.now {
            return look(self);
        }
        let saved = (
            self.values.clone(),
            self.curves.clone(),
            self.earlier.clone(),
            self.paces.clone(),
            self.now,
        );
        self.move_to(time);
        let found = look(self);
        (self.values, self.curves, self.earlier, self.paces, self.now) = saved;
        found
    }

    pub(super) fn supply_inputs(&mut self, tape: TapeId) -> Result<(), Fault> {
        for (index, input) in self.plan.numeric.tape_inputs[tape].iter().enumerate() {
            self.solver.inputs(tape)[index] = self.polynomial(input)?;
        }
        Ok(())
    }

    /// The expression in the time since now.
    pub(super) fn polynomial(
        &mut self,
        expression: &'plan Expression,
    ) -> Result<Polynomial, Fault> {
        Ok(match self.plan.shape(expression) {
            Shape::Steady | Shape::Other => Polynomial::constant(self.number(expression)?),
            Shape::Time => Polynomial::from_iter([self.time(), 1.0]),
            Shape::Variable(variable, _) => self.curve(variable),
            Shape::Negated(operand) => -self.polynomial(operand)?,
            Shape::Sum(left, right) => self.polynomial(left)? + self.polynomial(right)?,
            Shape::Difference(left, right) => self.polynomial(left)? - self.polynomial(right)?,
            Shape::Product(left, right) => self.polynomial(left)? * self.polynomial(right)?,
            Shape::Quotient(dividend, divisor) => {
                match (self.polynomial(dividend)?, self.number(divisor)?) {
                    (_, 0.0) => return Err(Fault::new(FaultKind::DivisionByZero, expression.span)),
                    (dividend, divisor) => dividend.map(|coefficient| coefficient / divisor),
                }
            }
            Shape::Power(base, exponent) => {
                let base = self.polynomial(base)?;
                (1..exponent).fold(base, |product, _| product * base)
            }
            Shape::Choice(condition, then, otherwise) => {
                let chosen = if self.holds(condition)? {
                    then
                } else {
                    otherwise
                };
                self.polynomial(chosen)?
            }
        })
    }

    pub(super) fn set_flow(
        &mut self,
        variable: VariableId,
        derivative: &'plan Expression,
    ) -> Result<(), Fault> {
        debug_assert!(matches!(self.plan.motions[variable], Motion::Polynomial(_)));
        let slope = self.at(Moment::Segment).polynomial(derivative)?;
        if !slope
            .coefficients()
            .iter()
            .all(|coefficient| coefficient.is_finite())
        {
            return Err(Fault::new(FaultKind::Diverges, derivative.span));
        }
        let raised = slope
            .coefficients()
            .iter()
            .zip(1..)
            .map(|(coefficient, power)| coefficient / f64::from(power));
        self.curves[variable] = std::iter::once(0.0).chain(raised).collect();
        Ok(())
    }
}

impl System for Interpreter<'_> {
    fn read_values(&self, values: &mut [f64]) {
        for (value, (variable, ..)) in values.iter_mut().zip(&self.plan.numeric.flows) {
            *value = f64::from_bits(self.values[*variable]);
        }
    }

    fn write_values(&mut self, values: &[f64]) {
        for (value, (variable, ..)) in values.iter().zip(&self.plan.numeric.flows) {
            self.values[*variable] = value.to_bits();
        }
    }

    fn coefficients(
        &mut self,
        time: f64,
        values: &[f64],
        drift: &mut [f64],
        noise: &mut [f64],
    ) -> Result<Regime, Fault> {
        self.write_values(values);
        self.rounds = super::FIRST_ROUND;
        let numeric = &self.plan.numeric;
        self.at_time(time, |this| {
            for (index, (_, of_drift, of_noise)) in numeric.flows.iter().enumerate() {
                (drift[index], noise[index]) = (this.number(of_drift)?, this.number(of_noise)?);
            }
            Ok(Regime::from_number(
                this.evaluate(&numeric.regime)?.as_int(),
            ))
        })
    }
}
