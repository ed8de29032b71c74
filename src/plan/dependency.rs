//! What each unit depends on.

use super::*;
use crate::diagnostic::Diagnostic;

impl Plan {
    /// Flows come first and in order, so a unit can take over what its variables' flows depend on.
    pub(super) fn find_dependencies(&mut self) -> Result<(), Diagnostic> {
        let mut flow_of = SecondaryMap::<VariableId, Option<UnitId>>::new();
        for id in self.units.keys() {
            let mut dependencies = self.direct_dependencies(self.expressions(&self.units[id]));
            for flow in dependencies
                .reads
                .clone()
                .into_iter()
                .filter_map(|read| flow_of[read])
            {
                let inherited = &self.units[flow].dependencies;
                dependencies.reads.extend(&inherited.reads);
                dependencies.reads_steps |= inherited.reads_steps;
                dependencies.is_volatile |= inherited.is_volatile;
                dependencies.follows_switch |= inherited.follows_switch;
            }
            match &self.units[id].task {
                Task::Flow { variable, .. } => {
                    dependencies.follows_switch |= dependencies.has_crossings;
                    flow_of[*variable] = Some(id);
                }
                Task::Latch { .. } => dependencies.is_volatile = true,
                Task::Observe(observer) => {
                    self.add_observer_dependencies(&self.observers[*observer], &mut dependencies)
                }
                Task::Lazy(_) => self.check_look_ahead(&self.units[id])?,
                Task::Edge(_) | Task::Barrier { .. } | Task::Level => {}
            }
            self.units[id].dependencies = dependencies;
        }
        self.timekeeping = self.find_timekeeping();
        Ok(())
    }

    fn add_observer_dependencies(&self, observer: &Observer, dependencies: &mut Dependencies) {
        let counts_steps =
            matches!(&observer.goal, Goal::Nested { pattern, .. } if pattern.counts_steps());
        dependencies.reads_steps |=
            counts_steps || observer.delay > 0 || observer.window.axis == Axis::Steps;
        dependencies.is_volatile |= matches!(observer.goal, Goal::Peak { tape: Some(_), .. });
    }

    /// What a refresh watches. A delay and a result are only read at one instant.
    pub(super) fn expressions<'a>(&'a self, unit: &'a Unit) -> Vec<&'a Expression> {
        match &unit.task {
            Task::Flow {
                derivative: one, ..
            }
            | Task::Latch { value: one, .. }
            | Task::Barrier { condition: one, .. } => {
                vec![one]
            }
            Task::Observe(observer) => match &self.observers[*observer].goal {
                Goal::Reach { hold, target, .. } => vec![hold, target],
                Goal::Peak { value, stop, .. } => vec![value, stop],
                Goal::Nested { leaves, .. } => leaves.iter().collect(),
            },
            Task::Edge(edge) => match &self.model.edges[*edge] {
                Edge {
                    guard,
                    timing: Timing::Rate(rate),
                    ..
                } => vec![guard, rate],
                Edge { guard, .. } => vec![guard],
            },
            Task::Level => self.levels.iter().flat_map(Levels::watched).collect(),
            Task::Lazy(edges) => {
                let of_location = self
                    .location(unit)
                    .into_iter()
                    .flat_map(|at| at.invariant.iter().chain(&at.lazy_rate));
                edges
                    .iter()
                    .map(|&edge| &self.model.edges[edge].guard)
                    .chain(of_location)
                    .collect()
            }
        }
    }

    pub fn location(&self, unit: &Unit) -> Option<&Location> {
        unit.site
            .map(|(automaton, location)| &self.model.automata[automaton].locations[location])
    }

    /// Without what the variables' flows depend on.
    pub fn direct_dependencies<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a Expression>,
    ) -> Dependencies {
        let mut access = Access::default();
        expressions
            .into_iter()
            .for_each(|part| access.add_expression(&self.model, part));
        let (mut met, mut is_volatile) = (BTreeSet::new(), false);
        while let Some(crossing) = access.crossings.pop() {
            if !met.insert(crossing) {
                continue;
            } else if let Crossing::Numeric(tape) = self.crossings[crossing] {
                is_volatile = true;
                let variables = self.numeric.equations.tapes[tape].variables();
                access
                    .reads
                    .extend(variables.map(|index| self.numeric.flows[index].0));
            }
            let parts = self.parts(crossing);
            parts
                .into_iter()
                .for_each(|part| access.add_expression(&self.model, part));
        }
        Dependencies {
            reads: access.reads,
            reads_steps: access.reads_steps,
            is_volatile,
            follows_switch: false,
            has_crossings: !met.is_empty(),
        }
    }

    /// A lazy delay needs to know beforehand when the invariant runs out. The solver can tell
    /// when a comparison first changes, which is that time only for a conjunction without noise.
    fn check_look_ahead(&self, unit: &Unit) -> Result<(), Diagnostic> {
        let Some(invariant) = self
            .location(unit)
            .and_then(|location| location.invariant.as_ref())
        else {
            return Ok(());
        };
        let dependencies = self.direct_dependencies([invariant]);
        let problem = if !dependencies.is_volatile {
            return Ok(());
        } else if self.feels_noise(dependencies.reads) {
            "it depends on noise"
        } else if !self.is_conjunction(invariant) {
            "it is solved numerically, and is not a conjunction of inequalities"
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(
            invariant.span,
            "a lazy edge needs to know when this invariant runs out",
        )
        .with_note(format!("that cannot be known beforehand: {problem}"))
        .with_hint("give the edge a `rate` or an `after` delay in place of `lazy`"))
    }

    fn feels_noise(&self, reads: BTreeSet<VariableId>) -> bool {
        let (mut pending, mut seen): (Vec<_>, _) = (reads.iter().copied().collect(), reads);
        while let Some(variable) = pending.pop() {
            let Motion::Numeric(index) = self.motions[variable] else {
                continue;
            };
            if self.numeric.equations.is_noisy[index] {
                return true;
            }
            let reads = Access::of(&self.model, &self.numeric.flows[index].1).reads;
            pending.extend(reads.into_iter().filter(|&read| seen.insert(read)));
        }
        false
    }

    /// Whether the condition, while it holds, fails as soon as any crossing that it evaluates changes.
    fn is_conjunction(&self, condition: &Expression) -> bool {
        let crosses = |part: &Expression| self.direct_dependencies([part]).has_crossings;
        match &condition.kind {
            _ if !crosses(condition) => true,
            ExpressionKind::All(parts) => parts.iter().all(|part| self.is_conjunction(part)),
            ExpressionKind::Any(parts) => match parts.as_slice() {
                [guards @ .., last] => !guards.iter().any(crosses) && self.is_conjunction(last),
                [] => true,
            },
            ExpressionKind::Crossing(crossing) => match &self.crossings[*crossing] {
                Crossing::Polynomial { terms, .. } => !terms.iter().any(|(_, term)| crosses(term)),
                Crossing::Numeric(tape) => !self.numeric.tape_inputs[*tape].iter().any(crosses),
                Crossing::Frozen(_) => false,
            },
            _ => false,
        }
    }
}
