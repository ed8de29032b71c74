//! Invariants: the bounds on a stay, and the rates of clocks.

use std::collections::BTreeMap;

use super::*;
use ast::{ExpressionKind as Kind, Junction, Operator, Quantifier};

#[derive(Default)]
struct Conjuncts {
    bounds: Vec<Expression>,
    rates: BTreeMap<VariableId, Expression>,
}

impl Lowerer {
    /// Adds the rates as flows, and gives the other conjuncts.
    pub(super) fn invariant(
        &mut self,
        invariant: &ast::Expression,
        (automaton, location): (AutomatonId, LocationId),
    ) -> Lowered<Vec<Expression>> {
        let mut conjuncts = Conjuncts::default();
        self.conjunct(invariant, &mut conjuncts)?;
        for (variable, drift) in conjuncts.rates {
            self.model.flows.push(Flow {
                variable,
                automaton,
                location: Some(location),
                span: drift.span,
                drift,
                noise: None,
            });
        }
        conjuncts
            .bounds
            .retain(|bound| bound.as_constant() != Some(Value::Bool(true)));
        Ok(conjuncts.bounds)
    }

    fn conjunct(&mut self, conjunct: &ast::Expression, found: &mut Conjuncts) -> Lowered<()> {
        self.deeper(conjunct.span, |this| {
            match (&conjunct.kind, as_rate(conjunct)) {
                (_, Some((clock, rate))) => this.rate(clock, rate, found),
                (Kind::Junction(Junction::All, operands), _) => operands
                    .iter()
                    .try_for_each(|operand| this.conjunct(operand, found)),
                (Kind::Quantified(Quantifier::Junction(Junction::All), binder, body), _) => {
                    this.range(&binder.range)?.try_for_each(|index| {
                        this.binding(&binder.name, Expression::int(index), |this| {
                            this.conjunct(body, found)
                        })
                    })
                }
                _ => this
                    .pure("an invariant", |this| this.typed(conjunct, Type::Bool))
                    .map(|bound| found.bounds.push(bound)),
            }
        })
    }

    fn rate(
        &mut self,
        clock: &ast::Expression,
        rate: &ast::Expression,
        found: &mut Conjuncts,
    ) -> Lowered<()> {
        let (span, mut clocks) = (clock.span, Vec::new());
        let choice = self.pure("an invariant", |this| {
            let place = this.place(clock)?;
            clocks.extend(
                place
                    .starts
                    .iter()
                    .filter_map(|&cell| this.variable_at(cell)),
            );
            if clocks.is_empty()
                || !matches!(place.shape, Shape::Scalar(Scalar::Clock | Scalar::Double))
            {
                return fail(span, "only a clock has a rate");
            }
            Ok(place.choice.unwrap_or(Expression::int(0)))
        })?;
        let rate = self.pure("a rate", |this| this.typed(rate, Type::Real))?;
        self.spend(clocks.len() * (rate.size() + choice.size()), span)?;
        for (index, &clock) in (0..).zip(&clocks) {
            let usual = found
                .rates
                .remove(&clock)
                .unwrap_or_else(|| self.usual_rate(clock));
            if usual.size() > limits::DEPTH && choice.as_constant().is_none() {
                return Err(failure(limits::too_deep(span)));
            }
            let is_chosen =
                Expression::compare(Comparison::Equal, choice.clone(), Expression::int(index));
            found.rates.insert(
                clock,
                Expression::conditional(is_chosen, rate.clone(), usual).at(span.to(rate.span)),
            );
        }
        Ok(())
    }

    fn usual_rate(&self, variable: VariableId) -> Expression {
        Expression::real(f64::from(
            self.model.variables[variable].role == Role::Clock,
        ))
    }

    /// Several processes may give a clock the same constant rate at once. In the IR that takes
    /// one flow.
    pub(super) fn merge_equal_flows(&mut self) {
        let mut flows = std::mem::take(&mut self.model.flows);
        flows.sort_by_key(|flow| flow.variable);
        for flows in flows.chunk_by(|one, other| one.variable == other.variable) {
            let (first, rate) = (&flows[0], flows[0].drift.as_constant());
            let is_shared = flows.iter().any(|flow| flow.automaton != first.automaton);
            if !is_shared
                || rate.is_none()
                || flows.iter().any(|flow| flow.drift.as_constant() != rate)
            {
                self.model.flows.extend_from_slice(flows);
                continue;
            }
            let applies = Expression::any(
                flows
                    .iter()
                    .filter_map(|flow| Some(self.model.is_at(flow.automaton, flow.location?))),
            );
            let drift = Expression::conditional(
                applies,
                first.drift.clone(),
                self.usual_rate(first.variable),
            );
            self.model.flows.push(Flow {
                location: None,
                drift,
                ..first.clone()
            });
        }
    }
}

/// The clock and its rate.
fn as_rate(conjunct: &ast::Expression) -> Option<(&ast::Expression, &ast::Expression)> {
    let Kind::Binary(Operator::Compare(Comparison::Equal), left, right) = &conjunct.kind else {
        return None;
    };
    match (&left.kind, &right.kind) {
        (Kind::Derivative(clock), _) => Some((clock, right)),
        (_, Kind::Derivative(clock)) => Some((clock, left)),
        _ => None,
    }
}
