//! Ever smaller chains whose states are groups of states (Horton and Leutenegger, 1994).
//!
//! A state is grouped with one that it is likely to step to, so a cluster that is seldom left
//! shrinks to one state before it joins another. A group's row is the mean of its members' rows,
//! weighted by the time spent in each. That time is itself found on the smaller chains, with the
//! outside as one more state, which leads back in.

use super::super::{Matrix, StateId};
use super::block::Block;
use super::system::System;
use crate::exact::meter::Meter;
use crate::halt::Halt;

/// A system, and how it stands for the next larger one. Its last row is that of the outside.
pub struct Coarse {
    matrix: Matrix,
    /// For each place of the larger system, its group and its share of the group's time.
    pub groups: Vec<u32>,
    pub shares: Vec<f64>,
}

impl System for Coarse {
    fn size(&self) -> usize {
        self.matrix.states() - 1
    }

    fn entries(&self) -> usize {
        self.matrix.entries()
    }

    #[inline]
    fn row(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.matrix.row(place)
    }
}

/// A system with a row for the outside, which makes it a chain that goes on for ever.
struct Closed<'a, S> {
    system: &'a S,
    reentry: Vec<(usize, f64)>,
}

const MOST_CYCLES: usize = 12;
const SWEEPS: usize = 3;

/// An edge is strong if it has this fraction of the greatest weight in its row.
const STRONG: f64 = 0.5;

/// Keeps every share of time, and so every weight, positive.
const LEAST_TIME: f64 = 1e-150;

/// The chains in order of falling size. The last has no state but the outside.
pub fn coarsen(block: &Block, meter: &Meter) -> Result<Vec<Coarse>, Halt> {
    let closed = Closed {
        system: block,
        reentry: vec![(block.source(), 1.0)],
    };
    let mut times: Vec<f64> = (0..=block.size())
        .map(|place| closed.diagonal(place).recip())
        .collect();
    let mut levels = Vec::new();
    for _ in 0..MOST_CYCLES {
        levels.clear();
        let change = closed.cycle(&mut times, &mut levels, meter)?;
        if change < 2.0 {
            break;
        }
    }
    levels.reverse();
    Ok(levels)
}

impl<S: System> Closed<'_, S> {
    #[inline]
    fn for_each_move(&self, place: usize, mut visit: impl FnMut(usize, f64)) {
        if place < self.system.size() {
            self.system
                .moves(place)
                .for_each(|(target, weight)| visit(target, weight));
        } else {
            self.reentry
                .iter()
                .for_each(|&(target, weight)| visit(target, weight));
        }
    }

    fn diagonal(&self, place: usize) -> f64 {
        let mut sum = 0.0;
        self.for_each_move(place, |_, weight| sum += weight);
        sum
    }

    /// Improves the times and pushes the smaller chains, smallest first. Gives the greatest factor
    /// by which those changed the ratio of two times. Each is at most half as large as the last.
    fn cycle(
        &self,
        times: &mut [f64],
        levels: &mut Vec<Coarse>,
        meter: &Meter,
    ) -> Result<f64, Halt> {
        if self.system.size() == 0 {
            return Ok(1.0);
        }
        let pass = (self.system.entries() + 4 * self.system.size()) as u64;
        meter.spend(pass * 4 * SWEEPS as u64)?;
        self.smooth(times);
        meter.spend(pass * 20)?;
        let (coarse, before) = self.aggregate(times);
        let mut after = before.clone();
        let closed = Closed {
            system: &coarse,
            reentry: coarse.row(coarse.size()).collect(),
        };
        closed.cycle(&mut after, levels, meter)?;
        for (time, (&group, share)) in times
            .iter_mut()
            .zip(coarse.groups.iter().zip(&coarse.shares))
        {
            *time = after[group as usize] * share;
        }
        levels.push(coarse);
        meter.spend(pass * 4 * SWEEPS as u64)?;
        self.smooth(times);
        let factors = after
            .iter()
            .zip(&before)
            .map(|(after, before)| after / before);
        Ok(factors.clone().fold(0.0, f64::max) / factors.fold(f64::INFINITY, f64::min))
    }

    /// Gauss-Seidel on the balance of flows, as mass that is passed along the rows. The last two
    /// sweeps are averaged, since the mass may go round in a period.
    fn smooth(&self, times: &mut [f64]) {
        let mut arriving = self.system.zeros();
        for (place, time) in times.iter().enumerate() {
            self.for_each_move(place, |target, weight| {
                if target > place {
                    arriving[target] += time * weight;
                }
            });
        }
        for sweep in 1..=SWEEPS {
            for (place, time) in times.iter_mut().enumerate().rev() {
                let spent = std::mem::take(&mut arriving[place]) / self.diagonal(place);
                self.for_each_move(place, |target, weight| arriving[target] += spent * weight);
                *time = if sweep == SWEEPS {
                    *time + spent
                } else {
                    spent
                };
            }
        }
        let longest = times.iter().copied().fold(0.0, f64::max);
        times
            .iter_mut()
            .for_each(|time| *time = (*time / longest).max(LEAST_TIME));
    }

    /// Each place's group, and the number of groups. The outside is a further one.
    fn groups(&self) -> (Vec<u32>, usize) {
        const FREE: u32 = u32::MAX;
        const OUTSIDE: u32 = u32::MAX - 1;
        let mut groups = vec![FREE; self.system.size()];
        groups.push(OUTSIDE);
        let mut count = 0;
        for place in 0..self.system.size() {
            if groups[place] != FREE {
                continue;
            }
            let worth = |&(target, weight): &(usize, f64)| {
                if groups[target] == FREE {
                    weight
                } else {
                    weight * STRONG
                }
            };
            let best = self
                .system
                .moves(place)
                .max_by(|one, other| worth(one).total_cmp(&worth(other)));
            let partner = best.map_or(self.system.size(), |(target, _)| target);
            if groups[partner] == FREE {
                groups[partner] = count;
                count += 1;
            }
            groups[place] = groups[partner];
        }
        groups
            .iter_mut()
            .for_each(|group| *group = count.min(*group));
        (groups, count as usize)
    }

    /// The next smaller chain, and the time spent in each of its states.
    fn aggregate(&self, times: &[f64]) -> (Coarse, Vec<f64>) {
        let (groups, count) = self.groups();
        let mut members: Vec<u32> = (0..groups.len() as u32).collect();
        members.sort_by_key(|&place| groups[place as usize]);
        let (mut matrix, mut row) = (Matrix::default(), Vec::new());
        let (mut totals, mut shares) = (Vec::with_capacity(count + 1), self.system.zeros());
        for members in
            members.chunk_by(|&one, &other| groups[one as usize] == groups[other as usize])
        {
            let total: f64 = members.iter().map(|&place| times[place as usize]).sum();
            for place in members.iter().map(|&place| place as usize) {
                shares[place] = times[place] / total;
                self.for_each_move(place, |target, weight| {
                    if groups[target] != groups[place] {
                        row.push((
                            groups[target] as StateId,
                            (shares[place] * weight).max(f64::MIN_POSITIVE),
                        ));
                    }
                });
            }
            matrix.push_row(&mut row);
            totals.push(total);
        }
        (
            Coarse {
                matrix,
                groups,
                shares,
            },
            totals,
        )
    }
}
