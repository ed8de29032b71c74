//! Writes one root's equation as couplings between blocks of cells.
//!
//! A block of level `l` has `2^l` cells. Where the kernel is one polynomial over all the distances
//! between two blocks, the earlier acts on the later through its moments alone. Other pairs of blocks
//! are split, as in a fast multipole method. So a cell costs a few couplings for each breakpoint,
//! however long the kernel is.

use std::collections::{BTreeMap, BTreeSet};

use super::grid::Grid;
use super::profile::{Fit, Profile, Stretch};
use super::series::{LENGTH, Series};
use super::{Equation, Exit};
use crate::exact::classes::Setback;
use crate::exact::classes::explorer::Explorer;

/// The relative error of one operation.
const ULP: f64 = f64::EPSILON / 2.0;

pub struct Coupling {
    pub source: usize,
    /// In blocks.
    pub distance: u64,
    pub kernel: Series,
}

/// What acts on the blocks of one level: on those with even numbers, and on those with odd ones.
#[derive(Default)]
pub struct Level {
    /// By [`Sum::add_whole`](super::series::Sum::add_whole).
    pub whole: [Vec<Coupling>; 2],
    /// By [`Sum::add_partial`](super::series::Sum::add_partial). Only at level 0.
    pub partial: [Vec<Coupling>; 2],
    /// The root's own term, on the blocks with these numbers.
    pub worth: BTreeMap<u64, Series>,
}

#[derive(Default)]
pub struct Plan {
    pub levels: Vec<Level>,
    /// The partial couplings within one cell.
    pub implicit: Vec<Coupling>,
    /// The source, the distance and the mass.
    pub atoms: Vec<(usize, u64, f64)>,
    /// For each source, what approximation and rounding add to the residual, for each unit of its norm.
    pub errors: Vec<(usize, Flaw)>,
    pub worth_error: Flaw,
}

#[derive(Clone, Copy, Default)]
pub struct Flaw {
    error: f64,
    /// Of everything that is added to a cell.
    norm: f64,
}

impl Flaw {
    /// A term passes through a few products of series, and through one more at each level, on its way
    /// up as a moment and on its way down. Each product rounds it at most once for each coefficient,
    /// and the tables of factorials as often again.
    fn add(&mut self, error: f64, series: &Series, end: f64, level: usize) {
        let roundings = 5 * LENGTH + 4 * level * (series.terms().len() + 1);
        self.norm += series.norm(end);
        self.error += error + series.norm(end) * roundings as f64 * ULP;
    }

    pub fn bound(self, plan: &Plan) -> f64 {
        self.error + self.norm * plan.additions() as f64 * ULP
    }
}

pub struct Planner<'p, 't, 'a> {
    pub explorer: &'p mut Explorer<'t, 'a>,
    pub grid: Grid,
}

impl Planner<'_, '_, '_> {
    /// `None` if the cells are too long.
    pub fn plan(&mut self, equation: &Equation) -> Result<Option<Plan>, Setback> {
        self.explorer.begin_period(0)?;
        let mut plan = Plan::default();
        plan.levels.resize_with(self.grid.levels(), Level::default);
        if !self.add_worth(&mut plan, &equation.worth, self.grid.levels() - 1, 0)? {
            return Ok(None);
        }
        for exit in &equation.exits {
            let mut flaw = Flaw::default();
            for (age, mass) in &exit.atoms {
                let (mass, error) = mass.rounded();
                plan.atoms.push((exit.target, self.grid.cell(*age), mass));
                flaw.error += error;
                flaw.norm += mass;
            }
            if !exit.density.is_empty() && !self.add_density(&mut plan, &mut flaw, exit)? {
                return Ok(None);
            }
            plan.errors.push((exit.target, flaw));
        }
        Ok(Some(plan))
    }

    pub fn fit(&mut self, profile: &Profile, stretch: Stretch) -> Result<Option<Fit>, Setback> {
        let fit = profile.fit(stretch, &self.grid, self.explorer.arithmetic)?;
        self.explorer.charge().map(|()| fit)
    }

    fn add_worth(
        &mut self,
        plan: &mut Plan,
        worth: &Profile,
        level: usize,
        block: u64,
    ) -> Result<bool, Setback> {
        if block << level >= self.grid.cells {
            return Ok(true);
        }
        let stretch = Stretch {
            cells: block << level..(block + 1) << level,
            weight: None,
            most_terms: LENGTH,
        };
        let Some(fit) = self.fit(worth, stretch)? else {
            return Ok(level > 0
                && self.add_worth(plan, worth, level - 1, 2 * block)?
                && self.add_worth(plan, worth, level - 1, 2 * block + 1)?);
        };
        let (series, mut flaw) = (
            Series::of_coefficients(&fit.coefficients, 1.0),
            Flaw::default(),
        );
        flaw.add(fit.error, &series, 1.0, level);
        plan.worth_error.error = plan.worth_error.error.max(flaw.error);
        plan.worth_error.norm = plan.worth_error.norm.max(flaw.norm);
        plan.levels[level].worth.insert(block, series);
        Ok(true)
    }

    fn add_density(
        &mut self,
        plan: &mut Plan,
        flaw: &mut Flaw,
        exit: &Exit,
    ) -> Result<bool, Setback> {
        let (mut split, mut cells) = (BTreeSet::from([0]), BTreeMap::new());
        for level in (0..self.grid.levels() - 1).rev() {
            for (distance, parities) in self.children(&std::mem::take(&mut split), level) {
                let stretch = Stretch {
                    cells: distance.saturating_sub(1) << level..(distance + 1) << level,
                    weight: Some(1 << level),
                    most_terms: LENGTH,
                };
                let fit = (distance > 0).then(|| self.fit(&exit.density, stretch));
                let place = Place {
                    level,
                    distance,
                    parities,
                    source: exit.target,
                };
                if let Some(fit) = fit.transpose()?.flatten() {
                    let kernel = Series::of_coefficients(&fit.coefficients, 2.0);
                    flaw.add(fit.error, &kernel, 2.0, level);
                    place.put(&mut plan.levels[level].whole, kernel);
                } else if level > 0 {
                    split.insert(distance);
                } else {
                    let earlier = self.cell(exit, distance.checked_sub(1), &mut cells, flaw)?;
                    let later = self.cell(exit, Some(distance), &mut cells, flaw)?;
                    let Some((earlier, later)) = earlier.zip(later) else {
                        return Ok(false);
                    };
                    let mut jump = later.jump_from(&earlier);
                    flaw.error += jump.trim(exit.density.tolerance);
                    plan.add_kink(place, earlier, jump);
                }
            }
        }
        Ok(true)
    }

    /// The distances between the halves of blocks that are so far apart, each with whether it
    /// occurs for the earlier half of the target, and for the later.
    fn children(&self, split: &BTreeSet<u64>, level: usize) -> BTreeMap<u64, [bool; 2]> {
        let mut children = BTreeMap::<u64, [bool; 2]>::new();
        for distance in split {
            for (target, source) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let child = (2 * distance + target).checked_sub(source);
                if let Some(child) = child.filter(|child| child << level < self.grid.cells) {
                    children.entry(child).or_default()[target as usize] = true;
                }
            }
        }
        children
    }

    /// The kernel on one cell. It is zero before the first.
    fn cell(
        &mut self,
        exit: &Exit,
        cell: Option<u64>,
        known: &mut BTreeMap<u64, Option<Series>>,
        flaw: &mut Flaw,
    ) -> Result<Option<Series>, Setback> {
        let Some(cell) = cell else {
            return Ok(Some(Series::default()));
        };
        if let Some(series) = known.get(&cell) {
            return Ok(*series);
        }
        let series = self
            .fit(&exit.density, Stretch::cell(cell, true))?
            .map(|fit| {
                let series = Series::of_coefficients(&fit.coefficients, 1.0);
                // It serves in one whole coupling and two partial ones, but only once for each age.
                flaw.add(fit.error, &series, 1.0, 0);
                (0..2).for_each(|_| flaw.add(0.0, &series, 2.0, 0));
                series
            });
        known.insert(cell, series);
        Ok(series)
    }
}

#[derive(Clone, Copy)]
struct Place {
    level: usize,
    distance: u64,
    parities: [bool; 2],
    source: usize,
}

impl Place {
    fn put(self, lists: &mut [Vec<Coupling>], kernel: Series) {
        for (list, is_wanted) in lists.iter_mut().zip(self.parities) {
            list.extend(
                (is_wanted && !kernel.terms().is_empty()).then_some(Coupling {
                    source: self.source,
                    distance: self.distance,
                    kernel,
                }),
            );
        }
    }
}

impl Plan {
    /// Between two cells the kernel is one polynomial throughout, plus a jump from the middle on.
    fn add_kink(&mut self, place: Place, earlier: Series, jump: Series) {
        let level = &mut self.levels[place.level];
        place.put(&mut level.whole, earlier);
        match place.distance {
            0 => place.put(std::slice::from_mut(&mut self.implicit), jump),
            _ => place.put(&mut level.partial, jump),
        }
    }

    /// At least the number of additions that make one coefficient of a cell.
    fn additions(&self) -> usize {
        let lists = (self.levels.iter()).flat_map(|level| [&level.whole, &level.partial]);
        let terms = |list: &Vec<Coupling>| {
            list.iter()
                .map(|coupling| coupling.kernel.terms().len())
                .sum::<usize>()
        };
        let most = lists.map(|[even, odd]| terms(even).max(terms(odd)));
        most.sum::<usize>() + terms(&self.implicit) + self.atoms.len() + 2
    }

    /// For two cells, in the meter's units.
    pub fn cost(&self) -> u64 {
        let cost = |list: &Vec<Coupling>, length: &dyn Fn(usize) -> usize| -> f64 {
            let terms = list.iter().map(|coupling| coupling.kernel.terms().len());
            terms
                .map(|terms| (20 + length(terms) * (8 + terms) / 3) as f64)
                .sum()
        };
        let mut total =
            600.0 + 40.0 * self.atoms.len() as f64 + 2.0 * cost(&self.implicit, &|_| LENGTH / 2);
        for (height, level) in self.levels.iter().enumerate() {
            let whole = level.whole.iter().map(|list| cost(list, &|terms| terms));
            let partial = level.partial.iter().map(|list| cost(list, &|_| LENGTH / 2));
            total += whole.chain(partial).sum::<f64>() / (1u64 << height) as f64;
        }
        total as u64
    }
}
