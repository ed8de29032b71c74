//! Solves the renewal equations cell by cell.

use super::plan::{Coupling, Plan};
use super::series::{Series, Solution, Sum};

/// The latest of a sequence.
struct Recent {
    mask: u64,
    items: Vec<Series>,
}

impl Recent {
    fn capacity(depth: u64) -> u64 {
        (depth + 1).next_power_of_two()
    }

    fn new(depth: u64) -> Self {
        Self {
            mask: Self::capacity(depth) - 1,
            items: vec![Series::default(); Self::capacity(depth) as usize],
        }
    }

    #[inline]
    fn get(&self, number: u64) -> &Series {
        &self.items[(number & self.mask) as usize]
    }

    #[inline]
    fn set(&mut self, number: u64, item: Series) {
        self.items[(number & self.mask) as usize] = item;
    }
}

/// How much of a root's past the couplings look at.
#[derive(Clone, Default)]
struct Need {
    cells: u64,
    /// For each level up to the highest that is used.
    blocks: Vec<u64>,
    moments: usize,
}

struct Past {
    cells: Recent,
    blocks: Vec<Recent>,
    moments: usize,
}

pub struct March<'p> {
    plans: &'p [Plan],
    pasts: Vec<Past>,
    /// For each root and level: what that level and those above add on its current block.
    sums: Vec<Vec<Sum>>,
    /// On the last cell.
    pub solutions: Vec<Solution>,
    /// The greatest so far, for each root.
    pub norms: Vec<f64>,
    pub dropped: Vec<f64>,
}

fn needs(plans: &[Plan]) -> Vec<Need> {
    let mut needs = vec![Need::default(); plans.len()];
    for plan in plans {
        let partial = plan.levels[0].partial.iter().flatten();
        let near = partial.map(|coupling| (coupling.source, coupling.distance));
        for (source, distance) in near.chain(plan.atoms.iter().map(|atom| (atom.0, atom.1))) {
            needs[source].cells = needs[source].cells.max(distance);
        }
        for (height, level) in plan.levels.iter().enumerate() {
            for coupling in level.whole.iter().flatten() {
                let need = &mut needs[coupling.source];
                need.blocks.resize(need.blocks.len().max(height + 1), 1);
                need.blocks[height] = need.blocks[height].max(coupling.distance);
                need.moments = need.moments.max(coupling.kernel.terms().len());
            }
        }
    }
    needs
}

impl<'p> March<'p> {
    pub fn bytes(plans: &[Plan]) -> u64 {
        let depths = needs(plans)
            .into_iter()
            .flat_map(|need| need.blocks.into_iter().chain([need.cells]));
        depths.map(Recent::capacity).sum::<u64>() * size_of::<Series>() as u64
    }

    pub fn new(plans: &'p [Plan]) -> Self {
        let past = |need: Need| Past {
            cells: Recent::new(need.cells),
            blocks: need.blocks.into_iter().map(Recent::new).collect(),
            moments: need.moments,
        };
        Self {
            plans,
            pasts: needs(plans).into_iter().map(past).collect(),
            sums: Vec::from_iter(
                plans
                    .iter()
                    .map(|plan| vec![Sum::default(); plan.levels.len() + 1]),
            ),
            solutions: vec![Solution::default(); plans.len()],
            norms: vec![0.0; plans.len()],
            dropped: vec![0.0; plans.len()],
        }
    }

    /// Cells come in order from zero.
    pub fn solve(&mut self, cell: u64) {
        (0..self.plans.len()).for_each(|root| self.gather(root, cell));
        self.solve_implicit();
        (0..self.plans.len()).for_each(|root| self.remember(root, cell));
    }

    /// Adds up what comes from earlier cells.
    fn gather(&mut self, root: usize, cell: u64) {
        let (plan, sums, pasts) = (&self.plans[root], &mut self.sums[root], &self.pasts);
        let beginning = (cell.trailing_zeros() as usize + 1).min(plan.levels.len());
        for (height, level) in plan.levels[..beginning].iter().enumerate().rev() {
            let (block, (own, above)) = (cell >> height, sums.split_at_mut(height + 1));
            let (sum, parity) = (&mut own[height], block as usize % 2);
            sum.set_half(&above[0], parity == 1);
            if let Some(worth) = level.worth.get(&block) {
                sum.add(1.0, worth);
            }
            let has_begun = |coupling: &&Coupling| coupling.distance <= block;
            for coupling in level.whole[parity].iter().filter(has_begun) {
                let moments = pasts[coupling.source].blocks[height].get(block - coupling.distance);
                sum.add_whole(&coupling.kernel, moments);
            }
            for coupling in level.partial[parity].iter().filter(has_begun) {
                let earlier = pasts[coupling.source].cells.get(cell - coupling.distance);
                sum.add_partial(&coupling.kernel, earlier);
            }
        }
        for &(source, distance, mass) in plan.atoms.iter().filter(|atom| atom.1 <= cell) {
            sums[0].add(mass, pasts[source].cells.get(cell - distance));
        }
    }

    /// Within a cell each derivative depends only on lower ones.
    fn solve_implicit(&mut self) {
        self.solutions.fill(Solution::default());
        let mut order = 0;
        while self.sums.iter().any(|sums| order < sums[0].len()) {
            for (solution, sums) in self.solutions.iter_mut().zip(&self.sums) {
                solution.take(&sums[0], order);
            }
            for (plan, sums) in self.plans.iter().zip(&mut self.sums) {
                for Coupling { source, kernel, .. } in &plan.implicit {
                    sums[0].add_partial_term(kernel, order, self.solutions[*source].term(order));
                }
            }
            order += 1;
        }
    }

    fn remember(&mut self, root: usize, cell: u64) {
        let (solution, past) = (&self.solutions[root], &mut self.pasts[root]);
        self.norms[root] = self.norms[root].max(solution.norm);
        self.dropped[root] = self.dropped[root].max(solution.dropped);
        past.cells.set(cell, solution.polynomial);
        let mut moments = solution.polynomial.moments(past.moments);
        for (height, blocks) in past.blocks.iter_mut().enumerate() {
            let block = cell >> height;
            blocks.set(block, moments);
            if block.is_multiple_of(2) {
                break;
            }
            moments = Series::joined(blocks.get(block - 1), &moments);
        }
    }
}
