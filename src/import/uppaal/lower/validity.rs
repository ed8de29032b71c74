//! States that break an invariant, which do not exist in UPPAAL.
//!
//! The engines would let an edge leave such a state at once. So the invariant joins the guards of
//! its location's edges, and reaching the state stops the run as a time-lock.

use std::collections::BTreeSet;

use super::process::{Arrow, Node, Process};
use super::*;
use ast::Direction;

impl Lowerer {
    pub(super) fn guard_by_invariants(&self, processes: &mut [Process]) {
        // At its bounds, the solution of a differential equation is not exact enough for this.
        let integrated = self
            .model
            .flows
            .iter()
            .filter(|flow| self.reads_clocks(&flow.drift));
        let integrated: BTreeSet<VariableId> = integrated.map(|flow| flow.variable).collect();
        let initialised = self.writes(&self.model.initial);
        for Process { nodes, .. } in processes {
            let mut entries = vec![Vec::new(); nodes.len()];
            for (source, node) in nodes.iter().enumerate() {
                node.arrows
                    .iter()
                    .for_each(|arrow| entries[arrow.target].push((source, arrow)));
            }
            let test = |(node, entries): (&Node, Vec<_>)| {
                let is_needed = |bound: &&Expression| {
                    Access::of(&self.model, bound)
                        .reads
                        .is_disjoint(&integrated)
                        && !self.holds_on_entry(bound, &entries, &initialised)
                };
                Expression::all(node.bounds.iter().filter(is_needed).map(closure))
            };
            let tests: Vec<Expression> = nodes.iter().zip(entries).map(test).collect();
            for (node, test) in nodes.iter_mut().zip(tests) {
                for arrow in node
                    .arrows
                    .iter_mut()
                    .filter(|arrow| arrow.signal(Direction::Receive).is_none())
                {
                    arrow.guard = Expression::all([arrow.guard.clone(), test.clone()]);
                }
            }
        }
    }

    fn writes(&self, statements: &[Statement]) -> BTreeSet<VariableId> {
        let mut access = Access::default();
        access.add_statements(&self.model, statements);
        access.writes
    }

    /// The usual case, which needs no test: a process's own clock, reset on every way in.
    fn holds_on_entry(
        &self,
        bound: &Expression,
        entries: &[(usize, &Arrow)],
        initialised: &BTreeSet<VariableId>,
    ) -> bool {
        let ExpressionKind::Compare(Comparison::Less | Comparison::LessEqual, clock, limit) =
            &bound.kind
        else {
            return false;
        };
        let (&ExpressionKind::Variable(clock), Some(Value::Real(0.0..))) =
            (&clock.kind, limit.as_constant())
        else {
            return false;
        };
        let keeps = |&(source, arrow): &(usize, &Arrow)| {
            let last = arrow
                .effect
                .chunks(1)
                .rfind(|statement| self.writes(statement).contains(&clock));
            match last.map(|statement| &statement[0].kind) {
                Some(StatementKind::Assign(Target::Variable(target), value)) => {
                    *target == clock && value.as_constant() == Some(Value::Real(0.0))
                }
                Some(_) => false,
                None => source == arrow.target,
            }
        };
        self.model.variables[clock].owner.is_some()
            && !initialised.contains(&clock)
            && entries.iter().all(keeps)
    }
}

/// With `<=` for `<`, so that an edge can fire at the instant at which the bound is reached.
fn closure(bound: &Expression) -> Expression {
    let mut closed = bound.clone();
    match &mut closed.kind {
        ExpressionKind::Compare(comparison, left, _) if left.value_type == Type::Real => {
            *comparison = match *comparison {
                Comparison::Less => Comparison::LessEqual,
                Comparison::Greater => Comparison::GreaterEqual,
                other => other,
            };
        }
        ExpressionKind::All(parts) | ExpressionKind::Any(parts) => {
            *parts = parts.iter().map(closure).collect()
        }
        _ => {}
    }
    closed
}
