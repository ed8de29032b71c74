//! Names for edges. A party and a `firings` pick edges by name, so two edges share one only if
//! nothing tells them apart.

use std::collections::{BTreeMap, BTreeSet};

use super::naming::Scope;
use super::*;

#[derive(Default)]
pub struct EdgeNames {
    /// For each automaton, its edges without the joint ones that can never fire.
    pub live: SecondaryMap<AutomatonId, Vec<EdgeId>>,
    pub names: HashMap<EdgeId, String>,
}

impl EdgeNames {
    pub fn new(model: &Model) -> Self {
        let parties = || model.synchronisations.values().flat_map(|one| &one.parties);
        let joined: HashSet<_> = parties().flatten().collect();
        let mut this = Self::default();
        for (id, edge) in &model.edges {
            if !matches!(edge.timing, Timing::Joint(_)) || joined.contains(&id) {
                this.live[edge.automaton].push(id);
            }
        }
        let counted = (model.queries.iter().flat_map(counted_edges))
            .flat_map(|edges| this.by_automaton(model, edges))
            .filter_map(|(_, edges)| edges);
        let sets: BTreeSet<Vec<EdgeId>> = parties().cloned().chain(counted).collect();
        let mut memberships = SecondaryMap::<EdgeId, Vec<usize>>::new();
        for (set, edges) in sets.iter().enumerate() {
            edges.iter().for_each(|&edge| memberships[edge].push(set));
        }
        for (automaton, edges) in this.live.iter() {
            let (mut scope, mut classes) = (Scope::default(), HashMap::new());
            for &id in edges {
                let (edge, sets) = (&model.edges[id], &memberships[id]);
                let wish = member(model, automaton, &edge.name).unwrap_or(&edge.name);
                if !(wish.contains("->") && has_arrow(edge) && sets.is_empty()) {
                    let name = classes
                        .entry((wish, sets))
                        .or_insert_with(|| scope.claim(wish, &[]));
                    this.names.insert(id, name.clone());
                }
            }
        }
        this
    }

    /// The live ones among the edges, or `None` where they are all that an automaton has.
    pub fn by_automaton(
        &self,
        model: &Model,
        edges: &[EdgeId],
    ) -> Vec<(AutomatonId, Option<Vec<EdgeId>>)> {
        let mut parts: BTreeMap<AutomatonId, BTreeSet<EdgeId>> = BTreeMap::new();
        for &edge in edges {
            let automaton = model.edges[edge].automaton;
            if self.live[automaton].binary_search(&edge).is_ok() {
                parts.entry(automaton).or_default().insert(edge);
            }
        }
        let part = |(automaton, edges): (AutomatonId, BTreeSet<EdgeId>)| {
            let is_partial = edges.len() < self.live[automaton].len();
            (automaton, is_partial.then(|| edges.into_iter().collect()))
        };
        parts.into_iter().map(part).collect()
    }

    /// The names that pick exactly these edges of one automaton.
    pub fn picking(&self, edges: &[EdgeId]) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = edges.iter().map(|edge| &*self.names[edge]);
        names.filter(|name| seen.insert(*name)).collect()
    }
}

pub fn has_arrow(edge: &Edge) -> bool {
    let has_outputs = edge
        .outcomes
        .iter()
        .any(|outcome| !outcome.outputs.is_empty());
    edge.source.is_some() || !edge.inputs.is_empty() || has_outputs
}

/// The edges of each `firings`.
fn counted_edges(query: &Query) -> Vec<&[EdgeId]> {
    let (mut quantities, mut formulas, mut measures) = (Vec::new(), Vec::new(), Vec::new());
    match &query.question {
        Question::Value(quantity) | Question::Requirement(Requirement { quantity, .. }) => {
            quantities.push(quantity)
        }
        Question::Comparison(left, _, right) => formulas.extend([left, right]),
        Question::Distribution(measure) => measures.push(measure),
        Question::Simulation(_) => {}
    }
    while !(quantities.is_empty() && formulas.is_empty()) {
        match quantities.pop() {
            Some(Quantity::Probability(formula)) => formulas.push(formula),
            Some(Quantity::Mean(measure) | Quantity::Quantile(_, measure)) => {
                measures.push(measure)
            }
            Some(Quantity::Steady(_)) | None => {}
        }
        match formulas.pop() {
            Some(Formula::Requirement(nested)) => quantities.push(&nested.quantity),
            other => formulas.extend(other.into_iter().flat_map(Formula::operands)),
        }
    }
    let parts = measures.into_iter().flat_map(|measure| &measure.parts);
    let counted = parts.filter_map(|(_, part)| match part {
        PathValue::Firings(_, edges) => Some(&**edges),
        _ => None,
    });
    counted.collect()
}
