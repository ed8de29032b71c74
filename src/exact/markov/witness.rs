//! What the user is told when the chain has a state in which the model fails.

use super::Analysis;
use super::explore::Space;

use crate::exact::space::{Machine, Mover, Rules, Step, Stop};
use crate::exact::{Meter, Obstacle};
use crate::ir::*;

const SHOWN_EDGES: usize = 12;

pub struct Witness<'a> {
    pub analysis: &'a Analysis,
    pub rules: &'a Rules<'a>,
    pub space: &'a Space,
}

impl Witness<'_> {
    /// Without a state, it was the initial statements that stopped.
    pub fn explain(&self, state: Option<usize>, stop: Stop) -> Obstacle {
        let (reduced, words) = (&self.analysis.reduced, state.map(|state| self.words(state)));
        let obstacle = stop.explain(reduced, self.analysis.span, words.as_deref());
        match (obstacle, state.filter(|_| !reduced.variables.is_empty())) {
            (Obstacle::Failed(failure), Some(state)) => {
                Obstacle::Failed(Box::new(failure.with_note(self.route_to(state))))
            }
            (obstacle, _) => obstacle,
        }
    }

    pub fn explain_trap(&self, state: usize) -> Obstacle {
        let next = self.space.chain.matrix.targets(state)[0] as usize;
        let span = self
            .edge_between(state, next)
            .map_or(self.analysis.span, |edge| edge.span);
        self.explain(Some(state), Fault::new(FaultKind::Zeno, span).into())
    }

    fn words(&self, state: usize) -> Vec<u64> {
        let mut words = vec![0; self.analysis.reduced.model.variables.len()];
        self.space.store.load(state, &mut words);
        words
    }

    /// States are numbered breadth first, so the first row that has a state lies on a shortest way to it.
    fn route_to(&self, last: usize) -> String {
        let (matrix, initial) = (&self.space.chain.matrix, self.space.start.len());
        let mut parents = vec![0; last + 1];
        for source in (0..matrix.states().min(last)).rev() {
            let targets = matrix.row(source).filter(|&(target, _)| target <= last);
            targets.for_each(|(target, _)| parents[target] = source);
        }
        let parent = |&state: &usize| (state >= initial).then(|| parents[state]);
        let route: Vec<usize> = std::iter::successors(Some(last), parent).collect();
        let name = |pair: &[usize]| {
            self.edge_between(pair[1], pair[0])
                .map_or("?", |edge| &edge.name)
        };
        let names: Vec<&str> = route.windows(2).take(SHOWN_EDGES).rev().map(name).collect();
        match route.len() - 1 {
            0 => "that is an initial state".into(),
            1..=SHOWN_EDGES => format!("a shortest way there: {}", names.join(", ")),
            steps => format!(
                "a shortest way there has {steps} steps, and ends: {}",
                names.join(", ")
            ),
        }
    }

    fn edge_between(&self, source: usize, target: usize) -> Option<&Edge> {
        let reduced = &self.analysis.reduced;
        let (meter, wanted) = (Meter::limited(u64::MAX), self.words(target));
        let mut machine = Machine::new(&reduced.model, &meter);
        machine.words = self.words(source);
        let mut first = None;
        let mut found = |Step { machine, edge, .. }: Step| {
            let agrees = |id: &VariableId| machine.words[id.index()] == wanted[id.index()];
            first = first.or(reduced.variables.iter().all(agrees).then_some(edge));
            Ok(())
        };
        machine
            .visit(0, |machine| {
                Mover::new(self.rules).expand(machine, &mut found)
            })
            .ok()?;
        first.map(|edge| &reduced.model.edges[edge])
    }
}
