//! When an edge fires, in continuous and in discrete time.

use ast::{ClauseKind, DeclarationKind};

use super::*;

impl<'a> Lowerer<'a> {
    pub(super) fn choose_time(&mut self, program: &Program) {
        let is_discrete = |declaration: &ast::Declaration| {
            matches!(declaration.kind, DeclarationKind::DiscreteTime)
        };
        self.model.is_discrete_time = program.declarations.iter().any(is_discrete);
    }

    /// Reports the thing if time is discrete. The walk can go on all the same.
    pub(super) fn require_continuous(&mut self, span: Span, thing: &str, hint: &str) {
        if self.model.is_discrete_time {
            self.hinted(
                span,
                format!("a model in discrete time has no {thing}"),
                hint,
            );
        }
    }

    /// The timing and the weight.
    pub(super) fn timing(&mut self, syntax: &'a ast::Edge) -> Lowered<(Timing, Expression)> {
        let weight = self.weight(syntax.value_of(ClauseKind::Weight));
        let is_joint = syntax.clause(ClauseKind::Sync).is_some();
        let racing = if is_joint {
            Timing::Joint
        } else {
            Timing::Rate
        };
        let timing = if let Some(channel) = syntax.value_of(ClauseKind::On) {
            Timing::On(self.channel(channel, ClauseKind::On)?)
        } else if self.model.is_discrete_time {
            self.check_discrete_edge(syntax);
            return Ok((racing(weight?), Expression::real(1.0)));
        } else if let Some(rate) = syntax.value_of(ClauseKind::Rate) {
            racing(self.pure(rate, Sort::Real, "a rate")?)
        } else if let Some(delay) = syntax.value_of(ClauseKind::After) {
            let delay = self.typed(delay, Sort::Real)?;
            self.require_no_assignment(&delay, "a delay")?;
            Timing::After(delay)
        } else if is_joint {
            Timing::Joint(Expression::real(1.0))
        } else if syntax.clause(ClauseKind::Lazy).is_some() {
            Timing::Lazy
        } else {
            Timing::Immediate
        };
        Ok((timing, weight?))
    }

    fn check_discrete_edge(&mut self, syntax: &ast::Edge) {
        for clause in &syntax.clauses {
            let (thing, hint) = match clause.kind {
                ClauseKind::Rate => ("rates", "give the edge's share of the steps with `weight`"),
                ClauseKind::After | ClauseKind::Lazy => {
                    ("delays", "every edge takes one unit of time")
                }
                ClauseKind::Priority => ("priorities", "to hold an edge back, give it a guard"),
                _ => continue,
            };
            self.require_continuous(clause.span, thing, hint);
        }
    }
}
