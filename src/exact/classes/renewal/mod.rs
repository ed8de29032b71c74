//! The Markov renewal equations `V_i(t) = L_i(t) + sum_j integral dG_ij(u) V_j(t - u)`.
//!
//! `V_i` is the mean value at time `t` after root `i`, `L_i` the part of it before the next
//! regeneration, and `G_ij` the law of regenerating next in `j`. Between breakpoints all three are
//! analytic, so on each cell of a grid that has those on its borders they are Taylor polynomials, of
//! whatever order a double can resolve. The error is bounded afterwards, from the residual.

mod grid;
mod march;
mod plan;
mod profile;
mod series;

use self::grid::Grid;
use self::march::March;
use self::plan::{Plan, Planner};
use self::profile::{Profile, Stretch, breakpoints};
use self::series::LENGTH;
use super::Setback;
use super::algebra::{Arithmetic, Ball, Magnitude, Ticks, gcd};
use super::explorer::Explorer;
use super::kernel::Kernel;
use super::measure::Measure;
use super::transient::{Readings, Times};
use crate::diagnostic::Diagnostic;
use crate::exact::chain::{Bounds, Chain, Demand, StateId, Worth};
use crate::ir::Value;
use crate::stats::Interval;

/// With fewer, a small value may lie in terms of too high an order.
const LEAST_CELLS: u64 = 8;
const MOST_BYTES: u64 = 1 << 30;
/// Covers whatever underflowed.
const UNDERFLOW: f64 = 1e-290;

struct Equation {
    worth: Profile,
    exits: Vec<Exit>,
}

struct Exit {
    target: usize,
    atoms: Vec<(Ticks, Ball)>,
    density: Profile,
    /// At least the mean of `exp(-u / horizon)` over the law.
    discounted: f64,
}

/// The cells are halved so many more times than the kernels need.
pub fn solve(
    kernel: &Kernel,
    explorer: &mut Explorer,
    times: &Times,
    halvings: u32,
) -> Result<Readings, Setback> {
    let equation = |root| {
        explorer.begin_period(0)?;
        Equation::of(kernel, root, explorer, times)
    };
    let equations: Vec<Equation> = (0..kernel.len()).map(equation).collect::<Result<_, _>>()?;
    let (grid, plans) = plan(&equations, explorer, times, halvings)?;
    let mut march = March::new(&plans);
    let values = run(&mut march, &plans, kernel, grid, explorer, times)?;
    let residual = |(root, plan): (usize, &Plan)| {
        let sources = plan
            .errors
            .iter()
            .map(|&(source, flaw)| flaw.bound(plan) * march.norms[source]);
        let residual = march.dropped[root] + plan.worth_error.bound(plan) + sources.sum::<f64>();
        let is_zero = residual == 0.0
            && plan
                .errors
                .iter()
                .all(|&(source, _)| march.norms[source] == 0.0);
        if is_zero { 0.0 } else { residual + UNDERFLOW }
    };
    let residuals: Vec<f64> = plans.iter().enumerate().map(residual).collect();
    let losses = Vec::from_iter((0..kernel.len()).map(|root| kernel.period(root).lost));
    let chain = discounted_chain(&equations, explorer.arithmetic);
    let [error, lost] =
        [residuals, losses].map(|amounts| accumulated(&chain, kernel, amounts, explorer));
    let span = if times.is_integral {
        explorer.arithmetic.time(times.end()).size().to_f64()
    } else {
        1.0
    };
    let interval = |(value, rounding): (f64, f64)| match error * span + rounding {
        error if error.is_finite() && value.is_finite() => Interval::around(value, error),
        _ => Interval::ALL,
    };
    Ok(Readings {
        intervals: values.into_iter().map(interval).collect(),
        lost,
    })
}

impl Equation {
    fn of(
        kernel: &Kernel,
        root: usize,
        explorer: &mut Explorer,
        times: &Times,
    ) -> Result<Self, Setback> {
        let (arithmetic, last) = (explorer.arithmetic, times.last_instant());
        let horizon = arithmetic.time(explorer.horizon.unwrap_or(last));
        // Between 0 and 1, exp(-x) <= 1 - 0.63 x.
        let discount = &arithmetic.real(0.63) * &horizon.inverse().ok_or(Setback::Imprecise)?;
        let exit = |(target, measure): (usize, &Measure)| {
            let mass = measure.mass(arithmetic);
            let discounted = (&mass - &(&discount * &measure.moment(arithmetic))).size();
            Exit {
                target,
                atoms: Vec::from_iter(
                    (measure.atoms.range(..=last)).map(|(age, mass)| (*age, mass.clone())),
                ),
                density: Profile::new(measure, last, mass.size()),
                discounted: discounted.to_f64(),
            }
        };
        let worth = kernel.period(root).worth(explorer);
        let equation = Self {
            worth: Profile::new(&worth, last, typical_size(&worth, last, arithmetic)),
            exits: kernel.exits(root).map(exit).collect(),
        };
        explorer.charge().map(|()| equation)
    }

    /// Each with whether it is a density.
    fn profiles(&self) -> impl Iterator<Item = (&Profile, bool)> {
        let densities = self.exits.iter().map(|exit| (&exit.density, true));
        densities.chain([(&self.worth, false)])
    }

    fn breakpoints(&self) -> impl Iterator<Item = Ticks> {
        let atoms = self
            .exits
            .iter()
            .flat_map(|exit| &exit.atoms)
            .map(|&(age, _)| age);
        atoms.chain(self.profiles().flat_map(|(profile, _)| profile.starts()))
    }
}

/// The largest of the function's values at its breakpoints and at the end, and its mean.
fn typical_size(worth: &Measure, last: Ticks, arithmetic: &Arithmetic) -> Magnitude {
    let ages = breakpoints(worth, last).into_iter().chain([last]);
    let values = ages.map(|age| worth.density_after(age).value(age, arithmetic));
    let inverse = arithmetic.time(last + 1).inverse().unwrap_or_default();
    let sizes = values
        .chain([&worth.mass(arithmetic) * &inverse])
        .map(|value| value.size());
    sizes.fold(
        Magnitude::ZERO,
        |most, size| if size > most { size } else { most },
    )
}

/// On the coarsest grid that serves.
fn plan(
    equations: &[Equation],
    explorer: &mut Explorer,
    times: &Times,
    halvings: u32,
) -> Result<(Grid, Vec<Plan>), Setback> {
    let unit = match equations
        .iter()
        .flat_map(Equation::breakpoints)
        .fold(0, gcd)
    {
        0 => times.end().max(1),
        unit => unit,
    };
    let too_long = too_long(explorer, unit, times);
    let mut planner = Planner {
        grid: Grid::new(unit, 0, times.last_instant()).ok_or_else(|| too_long(false))?,
        explorer,
    };
    let halved = |grid: Grid, times| grid.halved(times).ok_or_else(|| too_long(true));
    while planner.grid.cells < LEAST_CELLS && times.end() > 0 {
        planner.grid = halved(planner.grid, 1)?;
    }
    let coarsest = planner.grid.cells;
    // A function changes fastest just after a breakpoint, as a rule.
    for (profile, is_density) in equations.iter().flat_map(Equation::profiles) {
        for start in profile.starts() {
            while (planner.fit(profile, Stretch::cell(planner.grid.cell(start), is_density))?)
                .is_none()
            {
                planner.grid = halved(planner.grid, 1)?;
            }
        }
    }
    planner.grid = halved(planner.grid, halvings)?;
    loop {
        let Grid { cells, .. } = planner.grid;
        let fits =
            |cost: u64| cells.saturating_mul(cost) / 2 <= planner.explorer.allowance.renewal_work;
        if !fits(Plan::default().cost() * equations.len() as u64) {
            return Err(too_long(cells > coarsest << halvings));
        }
        let plans = equations.iter().map(|equation| planner.plan(equation));
        match plans.collect::<Result<Option<Vec<Plan>>, _>>()? {
            Some(plans) => {
                let work = cells.saturating_mul(plans.iter().map(Plan::cost).sum()) / 2;
                let fits = work <= planner.explorer.allowance.renewal_work
                    && March::bytes(&plans) <= MOST_BYTES
                    && planner.explorer.meter.reserve(work);
                return fits
                    .then_some((planner.grid, plans))
                    .ok_or_else(|| too_long(cells > coarsest << halvings));
            }
            None => planner.grid = halved(planner.grid, 1)?,
        }
    }
}

/// Makes the complaint, given whether fast rates have made the cells shorter than the unit.
fn too_long(explorer: &Explorer, unit: Ticks, times: &Times) -> impl Fn(bool) -> Setback + use<> {
    let span = explorer.timetable.net.analysis.span;
    let [unit, end] = [unit, times.end()].map(|ticks| {
        let time = explorer.arithmetic.time(ticks).rounded().0;
        Value::Real(format!("{time:.11e}").parse().unwrap_or(time))
    });
    move |is_stiff| {
        let cause = match is_stiff {
            true => "the fastest rates need very short ones".into(),
            false => format!("the longest time that divides all delays is {unit}"),
        };
        let message = format!("too many time steps are needed to reach {end}: {cause}");
        Setback::TooLong(Box::new(Diagnostic::error(span, message)))
    }
}

/// For each time, the solution from the start, and the error of reading it off.
fn run(
    march: &mut March,
    plans: &[Plan],
    kernel: &Kernel,
    grid: Grid,
    explorer: &mut Explorer,
    times: &Times,
) -> Result<Vec<(f64, f64)>, Setback> {
    let start = Vec::from_iter(
        kernel
            .start
            .iter()
            .map(|(root, mass)| (*root, mass.rounded().0)),
    );
    let (cost, width) = (
        plans.iter().map(Plan::cost).sum::<u64>() / 2,
        grid.time(1, explorer.arithmetic).rounded().0,
    );
    let mut places = times.ticks.iter().map(|&time| grid.locate(time)).peekable();
    let (mut values, mut area, mut bulk) = (Vec::new(), 0.0, 0.0);
    for cell in 0..grid.cells {
        explorer.spend_apart(cost)?;
        march.solve(cell);
        let mean = |read: &dyn Fn(&series::Series) -> f64| -> f64 {
            (start
                .iter()
                .map(|&(root, mass)| mass * read(&march.solutions[root].polynomial)))
            .sum()
        };
        let roundings = (4 * LENGTH + start.len()) as f64 * f64::EPSILON;
        if times.is_integral {
            bulk += width * mean(&|polynomial| polynomial.norm(1.0));
        }
        while let Some((_, x)) = places.next_if(|&(own, _)| own == cell) {
            values.push(match times.is_integral {
                true => (
                    area + width * mean(&|polynomial| polynomial.integral(x)),
                    bulk * (roundings + cell as f64 * f64::EPSILON),
                ),
                false => (
                    mean(&|polynomial| polynomial.value(x)),
                    mean(&|polynomial| polynomial.norm(1.0)) * roundings,
                ),
            });
        }
        if times.is_integral {
            area += width * mean(&|polynomial| polynomial.integral(1.0));
        }
    }
    Ok(values)
}

/// No row adds up to more than 1. The last state takes the rest.
fn discounted_chain(equations: &[Equation], arithmetic: &Arithmetic) -> Chain {
    let row = |equation: &Equation| {
        let mut row = Vec::from_iter(
            equation
                .exits
                .iter()
                .map(|exit| (exit.target as StateId, exit.discounted)),
        );
        let total: Ball = row.iter().map(|&(_, weight)| arithmetic.real(weight)).sum();
        let rest = (&arithmetic.whole(1) - &total).interval().low;
        row.push((equations.len() as StateId, rest));
        row.retain(|&(_, weight)| weight > 0.0);
        row
    };
    Chain::of_rows(equations.iter().map(row).chain([Vec::new()]).collect())
}

/// At least the mean sum of these amounts over the regenerations up to the horizon. Discounting at
/// the rate `1 / horizon` makes that a linear system, and lowers it by a factor of `e` at most.
fn accumulated(chain: &Chain, kernel: &Kernel, mut amounts: Vec<f64>, explorer: &Explorer) -> f64 {
    if amounts.iter().all(|&amount| amount == 0.0) {
        return 0.0;
    } else if !amounts.iter().all(|amount| amount.is_finite()) {
        return f64::INFINITY;
    }
    let is_free = Vec::from_iter((0..=kernel.len()).map(|state| state < kernel.len()));
    amounts.push(0.0);
    let worth = Worth {
        is_free: &is_free,
        values: Bounds::exact(vec![0.0; is_free.len()]),
        rewards: Some(&amounts),
    };
    let demand = Demand {
        focus: None,
        relative: 0.01,
        absolute: 1e-300,
    };
    let sums = chain.until_stopped(worth, demand, explorer.meter).high;
    let terms = kernel
        .start
        .iter()
        .map(|(root, mass)| mass.size().to_f64() * sums[*root]);
    // Rounded up from `e`, to cover the rounding of the bounds themselves.
    2.8 * terms.sum::<f64>()
}
