//! Which kinds of value a path can have after exactly so many steps.
//!
//! That tells where the expected worth is infinite, and where it is exactly the least or the
//! greatest value. The kinds after one more step follow from those of the successors, so they
//! repeat in the end, and Brent's method finds the period.

use super::{Meter, Problem, Solution, StateId, greatest};

const ABOVE_LEAST: u8 = 1;
const BELOW_GREATEST: u8 = 2;
const INFINITE: u8 = 4;

/// Solves the problem without its infinite parts, and puts in what the kinds tell.
pub fn solve(problem: Problem, steps: u64, meter: &Meter) -> Solution {
    let states = 0..problem.chain.states();
    let finite = problem.values.iter().filter(|value| value.is_finite());
    let least = finite.clone().copied().fold(f64::INFINITY, f64::min);
    let most = greatest(finite.copied());
    let kinds = problem.values.iter().map(|&value| match value {
        f64::INFINITY => INFINITE,
        _ => (u8::from(value > least) * ABOVE_LEAST) | (u8::from(value < most) * BELOW_GREATEST),
    });
    let kinds = advance(&problem, kinds.collect(), steps, meter);

    let is_infinite: Vec<bool> = (states.clone())
        .map(|state| problem.values[state].is_infinite() || earned(&problem, state) == INFINITE)
        .collect();
    let mut solution = match is_infinite.contains(&true) {
        true => solve_finite_part(problem, meter),
        false => problem.solve(meter),
    };
    let Some(kinds) = kinds else {
        let may_be_infinite = problem.chain.reaching(problem.is_free, &is_infinite);
        for state in states.filter(|&state| may_be_infinite[state]) {
            solution.bounds.high[state] = f64::INFINITY;
        }
        return solution;
    };
    for (state, kind) in kinds.into_iter().enumerate() {
        let exact = match kind {
            INFINITE.. => f64::INFINITY,
            0 | BELOW_GREATEST => least,
            ABOVE_LEAST => most,
            _ => continue,
        };
        (solution.bounds.low[state], solution.bounds.high[state]) = (exact, exact);
    }
    solution
}

fn solve_finite_part(problem: Problem, meter: &Meter) -> Solution {
    let values = problem.values.iter();
    let values: Vec<f64> = values
        .map(|&value| if value.is_finite() { value } else { 0.0 })
        .collect();
    let rewards: Vec<f64> = (0..values.len())
        .map(|state| match earned(&problem, state) {
            INFINITE => 0.0,
            _ => problem.reward(state),
        })
        .collect();
    let finite = Problem {
        values: &values,
        rewards: Some(&rewards),
        ..problem
    };
    finite.solve(meter)
}

/// What a step from the state adds to the kinds.
fn earned(problem: &Problem, state: usize) -> u8 {
    if !problem.is_free[state] || problem.reward(state) == 0.0 {
        0
    } else if problem.chain.matrix.targets(state).is_empty() {
        INFINITE
    } else {
        ABOVE_LEAST | BELOW_GREATEST
    }
}

/// Gives nothing if the meter halts, or if the period is too long to find.
fn advance(problem: &Problem, mut kinds: Vec<u8>, steps: u64, meter: &Meter) -> Option<Vec<u8>> {
    let matrix = &problem.chain.matrix;
    let limit = meter
        .spent()
        .saturating_add(200_000_000 + 400 * problem.size());
    let mut sources = None;
    let mut due: Vec<usize> = (0..kinds.len())
        .filter(|&state| problem.is_free[state])
        .collect();
    let mut is_due = problem.is_free.to_vec();
    let mut changes = Vec::new();
    let (mut saved, mut differences, mut since_saved) = (kinds.clone(), 0_usize, 0_u64);
    let (mut left, mut next_save) = (steps, 1);
    while left > 0 {
        let mut work = 20;
        for state in due.drain(..) {
            is_due[state] = false;
            let targets = matrix.targets(state);
            let stays = if targets.is_empty() { kinds[state] } else { 0 };
            let own = stays | earned(problem, state);
            let kind = (targets.iter()).fold(own, |kind, &target| kind | kinds[target as usize]);
            if kind != kinds[state] {
                changes.push((state, kind));
            }
            work += 8 + 2 * targets.len() as u64;
        }
        (left, since_saved) = (left - 1, since_saved + 1);
        for (state, kind) in changes.drain(..) {
            differences += usize::from(kind != saved[state]);
            differences -= usize::from(kinds[state] != saved[state]);
            kinds[state] = kind;
            if left == 0 {
                continue;
            }
            let sources = sources.get_or_insert_with(|| {
                work += 5 * problem.size();
                Sources::new(problem)
            });
            for &source in sources.of(state) {
                if !std::mem::replace(&mut is_due[source as usize], true) {
                    due.push(source as usize);
                }
            }
        }
        if due.is_empty() {
            break;
        }
        if differences == 0 {
            left %= since_saved;
        } else if since_saved >= next_save {
            saved.copy_from_slice(&kinds);
            (differences, since_saved, next_save) = (0, 0, 2 * next_save);
        }
        if meter.spend(work).is_err() || meter.spent() > limit {
            return None;
        }
    }
    Some(kinds)
}

/// The free predecessors of each state.
struct Sources {
    starts: Vec<u32>,
    sources: Vec<StateId>,
}

impl Sources {
    fn new(problem: &Problem) -> Self {
        let matrix = &problem.chain.matrix;
        let free = (0..matrix.states()).filter(|&state| problem.is_free[state]);
        let mut starts = vec![0; matrix.states() + 1];
        for &target in free.clone().flat_map(|state| matrix.targets(state)) {
            starts[target as usize] += 1;
        }
        let mut total = 0;
        for end in &mut starts {
            total += *end;
            *end = total;
        }
        let mut sources = vec![0; total as usize];
        for state in free {
            for &target in matrix.targets(state) {
                starts[target as usize] -= 1;
                sources[starts[target as usize] as usize] = state as StateId;
            }
        }
        Self { starts, sources }
    }

    fn of(&self, state: usize) -> &[StateId] {
        &self.sources[self.starts[state] as usize..self.starts[state + 1] as usize]
    }
}
