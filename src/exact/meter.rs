//! Counts the work of an analysis, so that it gives up at the same point in every run.
//!
//! The unit is one multiply-add of a sparse product, roughly a nanosecond.

use std::cell::Cell;

use crate::halt::Halt;

/// The work between two looks at the world outside.
const WATCH_PERIOD: u64 = 1 << 22;

pub struct Meter<'a> {
    spent: Cell<u64>,
    /// For work that may come to nothing.
    allowed: Cell<u64>,
    /// For work that is sure to give an answer.
    ceiling: u64,
    /// How many solutions like the present one the answer still needs.
    solutions: Cell<u64>,
    next_watch: Cell<u64>,
    halt: Cell<Option<Halt>>,
    is_futile: Cell<bool>,
    /// Is told what has been spent, and gives any reason to stop.
    watch: &'a dyn Fn(u64) -> Option<Halt>,
}

impl<'a> Meter<'a> {
    pub fn new(allowed: u64, ceiling: u64, watch: &'a dyn Fn(u64) -> Option<Halt>) -> Self {
        Self {
            spent: Cell::new(0),
            allowed: Cell::new(allowed),
            ceiling,
            solutions: Cell::new(1),
            next_watch: Cell::new(0),
            halt: Cell::new(None),
            is_futile: Cell::new(false),
            watch,
        }
    }

    pub fn limited(allowed: u64) -> Self {
        Self::new(allowed, allowed, &|_| None)
    }

    /// Once this has failed, it always does.
    #[inline]
    pub fn spend(&self, work: u64) -> Result<(), Halt> {
        let spent = self.spent.get().saturating_add(work);
        self.spent.set(spent);
        if spent >= self.next_watch.get() && self.halt().is_none() {
            self.next_watch.set(spent.saturating_add(WATCH_PERIOD));
            self.halt.set((self.watch)(spent));
        }
        if spent > self.allowed.get() {
            self.give_up();
        }
        self.halt().map_or(Ok(()), Err)
    }

    /// Allows this much more work, which is known to suffice for the present solution. Refuses if
    /// it is not allowed already, and as much for each that is still needed would pass the ceiling.
    pub fn reserve(&self, work: u64) -> bool {
        let all = work.saturating_mul(self.solutions.get());
        let fits = self.spent().saturating_add(all) <= self.ceiling;
        if fits {
            let allowed = self.allowed.get().saturating_add(work);
            self.allowed.set(allowed.min(self.ceiling));
        }
        fits || work <= self.remaining()
    }

    /// Finds the first of so many solutions. What it reserves and does not use, the others cannot.
    pub fn first_of<Found>(&self, solutions: u64, solve: impl FnOnce() -> Found) -> Found {
        let (remaining, outer) = (self.remaining(), self.solutions.replace(solutions));
        let found = solve();
        self.solutions.set(outer);
        self.allowed.set(
            self.allowed
                .get()
                .min(self.spent().saturating_add(remaining)),
        );
        found
    }

    /// For when the rest of the budget is known not to suffice.
    pub fn give_up(&self) {
        self.halt.set(self.halt().or(Some(Halt::Budget)));
    }

    /// For when no budget would suffice.
    pub fn note_futility(&self) {
        self.is_futile.set(true);
    }

    pub fn is_futile(&self) -> bool {
        self.is_futile.get()
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn remaining(&self) -> u64 {
        self.allowed.get().saturating_sub(self.spent())
    }

    pub fn halt(&self) -> Option<Halt> {
        self.halt.get()
    }
}
