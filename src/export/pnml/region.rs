//! Sets of states that arcs can tell apart: those in which each variable lies in a range.

use std::collections::BTreeMap;

use crate::ir::*;

/// Both ends are included. The ends of the 64-bit ints mean that there is no bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

/// The ranges that are narrower than the variables' bounds.
pub type Region = BTreeMap<VariableId, Range>;

impl Range {
    pub const ENTIRE: Self = Self {
        low: i64::MIN,
        high: i64::MAX,
    };

    pub fn point(value: i64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    pub fn of(model: &Model, variable: VariableId) -> Self {
        let bounds = model.int_bounds(model.variables[variable].domain);
        let (low, high) = bounds.unwrap_or((0, 1));
        Self { low, high }
    }

    pub fn width(self) -> u64 {
        self.high.abs_diff(self.low)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    pub fn shifted(self, distance: i64) -> Self {
        let moved = |end: i64| match end {
            i64::MIN | i64::MAX => end,
            _ => end.saturating_add(distance),
        };
        Self {
            low: moved(self.low),
            high: moved(self.high),
        }
    }

    /// Where to cut it in two: the last value of the lower part. An open range gives up a part
    /// that doubles each time, as small values are the likely ones to matter.
    pub fn middle(self) -> i64 {
        match (self.low, self.high) {
            (i64::MIN, i64::MAX) => 0,
            (low, i64::MAX) => low.saturating_add(low.saturating_abs()).min(i64::MAX - 1),
            (i64::MIN, high) => high.saturating_sub(high.saturating_abs()).saturating_sub(1),
            (low, _) => low + (self.width() / 2) as i64,
        }
    }

    /// It holds the range even where a real cannot tell neighbouring ints apart.
    pub fn interval(self) -> Interval {
        const EXACT: i64 = 1 << 52;
        let end = |end: i64, outwards: f64| match end {
            _ if (-EXACT..=EXACT).contains(&end) => end as f64,
            _ if (end > 0) == (outwards > 0.0) => outwards,
            _ => (end.signum() * EXACT) as f64,
        };
        Interval::between(
            end(self.low, f64::NEG_INFINITY),
            end(self.high, f64::INFINITY),
        )
    }
}

/// What is known of a variable in every state that the model can reach.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Knowledge {
    /// It has a place, or one for each location.
    Within(Range),
    /// A real that nothing changes.
    Constant(Value),
    /// The net does not hold it.
    #[default]
    Nothing,
}

pub type Bounds = SecondaryMap<VariableId, Knowledge>;

impl Knowledge {
    pub fn range(self) -> Option<Range> {
        match self {
            Knowledge::Within(range) => Some(range),
            _ => None,
        }
    }
}

pub fn range_in(region: &Region, bounds: &Bounds, variable: VariableId) -> Range {
    let narrowed = region.get(&variable).copied();
    narrowed
        .or(bounds[variable].range())
        .unwrap_or(Range::ENTIRE)
}
