//! A recorded path, kept in bounded memory.

use super::record::{Fired, Row, Series};

/// A history holds about this many values, within these numbers of moments.
const VALUE_LIMIT: usize = 500_000;
const MOMENT_LIMITS: (usize, usize) = (400, 8000);

#[derive(Clone, Debug)]
pub struct History {
    pub columns: Vec<Series>,
    /// Of a long path: evenly spaced ones from the first on, and then at least the last 100.
    pub moments: Vec<Moment>,
    /// How many moments are left out.
    pub omitted: u64,
}

#[derive(Clone, Debug)]
pub struct Moment {
    pub time: f64,
    /// As in a [`Row`].
    pub edges: Vec<Fired>,
    pub values: Vec<String>,
}

/// Makes a history from rows.
pub struct Chronicle {
    columns: Vec<Series>,
    /// Each with its number.
    moments: Vec<(u64, Moment)>,
    count: u64,
    /// Of the early moments, only those whose number is a multiple of this are kept.
    stride: u64,
}

impl Chronicle {
    pub fn new(columns: &[Series]) -> Self {
        Self {
            columns: columns.into(),
            moments: Vec::new(),
            count: 0,
            stride: 1,
        }
    }

    pub fn add(&mut self, row: &Row) {
        let room =
            (VALUE_LIMIT / self.columns.len().max(1)).clamp(MOMENT_LIMITS.0, MOMENT_LIMITS.1);
        if self.moments.len() >= room {
            self.thin(room as u64);
        }
        let moment = Moment {
            time: row.time,
            edges: row.edges.iter().map(|&edge| edge.clone()).collect(),
            values: row.values.into(),
        };
        self.moments.push((self.count, moment));
        self.count += 1;
    }

    /// Leaves a quarter of the room to the latest moments, and at most half to the others.
    fn thin(&mut self, room: u64) {
        let first_late = self.count - room / 4;
        while first_late / self.stride >= room / 2 {
            self.stride *= 2;
        }
        (self.moments)
            .retain(|(number, _)| *number >= first_late || number.is_multiple_of(self.stride));
    }

    pub fn finish(self) -> History {
        History {
            columns: self.columns,
            omitted: self.count - self.moments.len() as u64,
            moments: self.moments.into_iter().map(|(_, kept)| kept).collect(),
        }
    }
}

#[test]
fn a_long_history_keeps_its_start_its_end_and_some_of_every_stretch() {
    let mut chronicle = Chronicle::new(&[]);
    for time in 0..100_000 {
        chronicle.add(&Row {
            time: time.into(),
            edges: &[],
            values: &[],
        });
    }
    let history = chronicle.finish();
    let times = Vec::from_iter(history.moments.iter().map(|moment| moment.time));
    assert!(times.len() <= MOMENT_LIMITS.1);
    assert_eq!(times.len() as u64 + history.omitted, 100_000);
    assert_eq!(times[0], 0.0);
    assert!(times.ends_with(&Vec::from_iter((99_900..100_000).map(f64::from))));
    assert!(times.windows(2).all(|pair| pair[1] - pair[0] <= 50.0));
}
