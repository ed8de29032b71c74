//! What follows from the edges of a chain alone, whatever their weights.

use super::{Chain, Matrix, StateId};

/// Strongly connected components. Each comes after all those that it can reach.
pub struct Components {
    /// Component by component, ascending within each.
    states: Vec<StateId>,
    /// Where each component begins, and then where the last ends.
    starts: Vec<u32>,
}

impl Components {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[StateId]> + ExactSizeIterator + Clone {
        let ranges = self.starts.windows(2);
        ranges.map(|range| &self.states[range[0] as usize..range[1] as usize])
    }
}

impl Chain {
    /// The states from which a target can be reached, along states that are all `through` before
    /// it. Targets included.
    pub fn reaching(&self, through: &[bool], targets: &[bool]) -> Vec<bool> {
        let is_open: Vec<bool> = through
            .iter()
            .zip(targets)
            .map(|(&through, &target)| through && !target)
            .collect();
        let mut reaches = targets.to_vec();
        for component in self.components(&is_open).iter() {
            let mut successors = component
                .iter()
                .flat_map(|&state| self.matrix.targets(state as usize));
            if successors.any(|&target| reaches[target as usize]) {
                for &state in component {
                    reaches[state as usize] = true;
                }
            }
        }
        reaches
    }

    /// The components of the subgraph on the states that are `within`.
    pub fn components(&self, within: &[bool]) -> Components {
        let marks = within
            .iter()
            .map(|&within| if within { UNSEEN } else { DONE });
        let mut search = Search {
            matrix: &self.matrix,
            marks: marks.collect(),
            path: Vec::new(),
            pending: Vec::new(),
            found: Components {
                states: Vec::new(),
                starts: vec![0],
            },
        };
        // Edges mostly lead to later states. Taking those first keeps the path short and local.
        for state in (0..self.states()).rev() {
            if search.marks[state] == UNSEEN {
                search.explore(state as StateId);
            }
        }
        search.found
    }
}

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

/// Tarjan's depth-first search (1972), with the path on the heap.
struct Search<'a> {
    matrix: &'a Matrix,
    /// For a pending state, the least depth in `pending` that it is known to reach, from one.
    marks: Vec<u32>,
    path: Vec<Visit>,
    /// States that have been seen, and whose component is not complete.
    pending: Vec<StateId>,
    found: Components,
}

struct Visit {
    state: StateId,
    depth: u32,
    /// How many of its edges have been followed to the end.
    followed: u32,
}

impl Search<'_> {
    fn explore(&mut self, root: StateId) {
        self.enter(root);
        while let Some(visit) = self.path.last_mut() {
            let state = visit.state as usize;
            let mut least = self.marks[state];
            let mut unseen = None;
            for &target in &self.matrix.targets(state)[visit.followed as usize..] {
                let mark = self.marks[target as usize];
                if mark == UNSEEN {
                    unseen = Some(target);
                    break;
                }
                least = least.min(mark);
                visit.followed += 1;
            }
            self.marks[state] = least;
            if let Some(target) = unseen {
                self.enter(target);
                continue;
            }
            if least == visit.depth {
                self.complete(least as usize - 1);
            }
            self.path.pop();
        }
    }

    fn enter(&mut self, state: StateId) {
        self.pending.push(state);
        let depth = self.pending.len() as u32;
        self.marks[state as usize] = depth;
        self.path.push(Visit {
            state,
            depth,
            followed: 0,
        });
    }

    fn complete(&mut self, first: usize) {
        let component = &mut self.pending[first..];
        component.sort_unstable();
        for &state in &*component {
            self.marks[state as usize] = DONE;
        }
        self.found.states.extend(self.pending.drain(first..));
        self.found.starts.push(self.found.states.len() as u32);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn chain(rows: impl IntoIterator<Item = Vec<usize>>) -> Chain {
        let mut matrix = Matrix::default();
        for row in rows {
            matrix.push_row(&mut row.iter().map(|&target| (target as StateId, 1.0)).collect());
        }
        Chain {
            is_vanishing: vec![false; matrix.states()],
            matrix,
        }
    }

    fn reaching_by_rounds(chain: &Chain, through: &[bool], targets: &[bool]) -> Vec<bool> {
        let mut reaches = targets.to_vec();
        for _ in 0..chain.states() {
            for state in (0..chain.states()).filter(|&state| through[state]) {
                reaches[state] |= chain.matrix.row(state).any(|(target, _)| reaches[target]);
            }
        }
        reaches
    }

    #[test]
    fn generated_graphs_agree_with_a_fixed_point() {
        const STATES: usize = 12;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..300 {
            let chain = chain((0..STATES).map(|_| {
                let degree = random.random_range(0..4);
                (0..degree)
                    .map(|_| random.random_range(0..STATES))
                    .collect()
            }));
            let mut subset = |chance| [(); STATES].map(|()| random.random_bool(chance));
            let (within, targets) = (subset(0.8), subset(0.15));
            assert_eq!(
                chain.reaching(&within, &targets),
                reaching_by_rounds(&chain, &within, &targets)
            );

            let components = chain.components(&within);
            let place = |state| {
                components
                    .iter()
                    .position(|states| states.contains(&(state as StateId)))
            };
            let only = |one| std::array::from_fn::<_, STATES, _>(|state| state == one);
            let leads = |from: usize, to| reaching_by_rounds(&chain, &within, &only(to))[from];
            for (from, to) in (0..STATES * STATES).map(|pair| (pair / STATES, pair % STATES)) {
                assert_eq!(place(from).is_some(), within[from]);
                if within[from] && within[to] && leads(from, to) {
                    assert!(place(to) <= place(from));
                    assert_eq!(place(to) == place(from), leads(to, from));
                }
            }
        }
    }

    #[test]
    fn a_long_cycle_needs_no_stack() {
        const STATES: usize = 300_000;
        let chain = chain((0..STATES).map(|state| vec![(state + 1) % STATES]));
        assert_eq!(chain.components(&vec![true; STATES]).iter().len(), 1);
    }
}
