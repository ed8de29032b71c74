//! Cells of equal length, none of which has a breakpoint inside.

use crate::exact::classes::algebra::{Arithmetic, Ball, Ticks};
use crate::exact::classes::units::slack;

const MOST_CELLS: Ticks = 1 << 40;

#[derive(Clone, Copy)]
pub struct Grid {
    /// Divides every breakpoint.
    unit: Ticks,
    /// A cell is the unit, halved so often.
    halvings: u32,
    last_instant: Ticks,
    /// The last holds the time bound.
    pub cells: u64,
}

impl Grid {
    /// `None` if there would be far too many cells.
    pub fn new(unit: Ticks, halvings: u32, last_instant: Ticks) -> Option<Self> {
        let last = last_instant
            .max(unit)
            .checked_mul(2i128.checked_pow(halvings)?)?;
        (last / unit < MOST_CELLS).then(|| Self {
            unit,
            halvings,
            last_instant,
            cells: ((last_instant << halvings) / unit) as u64 + 1,
        })
    }

    pub fn halved(self, times: u32) -> Option<Self> {
        Self::new(self.unit, self.halvings + times, self.last_instant)
    }

    /// A block of the highest level holds all cells. One of level 0 is a cell.
    pub fn levels(&self) -> usize {
        self.cells.next_power_of_two().ilog2() as usize + 1
    }

    pub fn cell(&self, time: Ticks) -> u64 {
        ((time << self.halvings) / self.unit) as u64
    }

    /// The cell in which the instant ends, and the share of that cell which comes before it.
    pub fn locate(&self, time: Ticks) -> (u64, f64) {
        let cell = self.cell(time + slack(time));
        let rest = (time << self.halvings) - Ticks::from(cell) * self.unit;
        (cell, rest.max(0) as f64 / self.unit as f64)
    }

    pub fn time(&self, cells: u64, arithmetic: &Arithmetic) -> Ball {
        (arithmetic.time(Ticks::from(cells) * self.unit)).doubled(-i64::from(self.halvings))
    }
}
