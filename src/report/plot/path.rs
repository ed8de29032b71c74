//! Values along a path, each in a lane of its own.

use super::scale::Scale;
use super::*;
use crate::sample::{Series, SeriesKind};
use crate::solve::{Answer, Trace};

const MOST_LANES: usize = 16;
/// Among more values than this, those that never change are left out.
const FEW_LANES: usize = 6;
const LANE_HEIGHT: u32 = 72;
const NAME_HEIGHT: u32 = 18;
const NAMES_SHOWN: u8 = 16;
/// Thinning keeps the extremes within each of this many spans of time: more than one a pixel.
const COLUMNS: f64 = 1000.0;
/// Twice what thinning may leave, so that its cost for each spot is bounded.
const MOST_SPOTS: usize = 8 * COLUMNS as usize;

/// Takes a path of any length row by row, in bounded memory.
pub struct Lanes {
    lanes: Vec<Lane>,
    /// How many of them have changed.
    changed: usize,
    end: f64,
}

struct Lane {
    name: String,
    kind: SeriesKind,
    /// The values that are names, in the order of their heights.
    names: Vec<String>,
    /// Only the first, unless this is among the first lanes to change.
    spots: Vec<Spot>,
    /// Its place among the lanes that changed.
    rank: Option<usize>,
}

impl Lanes {
    pub fn new(columns: &[Series]) -> Self {
        let lane = |series: &Series| Lane {
            name: series.name.clone(),
            kind: series.kind,
            names: Vec::new(),
            spots: Vec::new(),
            rank: None,
        };
        Self {
            lanes: columns.iter().map(lane).collect(),
            changed: 0,
            end: 0.0,
        }
    }

    /// The values as they are printed.
    pub fn add(&mut self, time: f64, values: &[String]) {
        if !time.is_finite() {
            return;
        }
        for (lane, value) in self.lanes.iter_mut().zip(values) {
            if lane.rank.is_some_and(|rank| rank >= MOST_LANES) {
                continue;
            }
            let height = lane.height_of(value);
            match lane.spots.last() {
                Some(&(_, last)) if last.total_cmp(&height).is_eq() => continue,
                Some(&(_, last)) => {
                    let is_flowing = lane.kind == SeriesKind::Flowing;
                    lane.spots
                        .push((if is_flowing { self.end } else { time }, last));
                    self.changed += usize::from(lane.rank.is_none());
                    lane.rank.get_or_insert(self.changed - 1);
                }
                None => {}
            }
            lane.spots.push((time, height));
            if lane.spots.len() > MOST_SPOTS {
                lane.spots = thinned(&lane.spots);
            }
        }
        self.end = time;
    }

    pub fn figure(self, title: &str) -> Figure {
        let Self {
            lanes,
            changed,
            end,
        } = self;
        let all = lanes.len();
        let is_shown = |lane: &Lane| match lane.rank {
            Some(rank) => rank < MOST_LANES,
            None => all <= FEW_LANES || changed == 0,
        };
        let shown: Vec<Lane> = lanes
            .into_iter()
            .filter(is_shown)
            .take(MOST_LANES)
            .collect();
        let count = shown.len();
        let panels = shown
            .into_iter()
            .enumerate()
            .map(|(index, lane)| lane.panel(end, index, count));
        let figure = Figure::new(title, time_scale(end), panels.collect());
        match count < all && count >= changed {
            true => figure.captioned("Values that never change are left out."),
            false => figure.limited(count, changed, "values that change"),
        }
    }
}

impl Lane {
    fn height_of(&mut self, value: &str) -> f64 {
        if self.kind != SeriesKind::Named {
            return value.parse().unwrap_or(f64::NAN);
        }
        if self.names.is_empty() && ["false", "true"].contains(&value) {
            self.names = vec!["false".into(), "true".into()];
        }
        let known = self.names.iter().position(|name| name == value);
        known.unwrap_or_else(|| {
            self.names.push(value.into());
            self.names.len() - 1
        }) as f64
    }

    fn panel(mut self, end: f64, index: usize, lanes: usize) -> Panel {
        self.spots
            .extend(self.spots.last().map(|&(_, last)| (end, last)));
        let marks = trace_marks(&self.spots, Ink::Colour(index % 3 * 2));
        if self.kind != SeriesKind::Named {
            return numeric_panel(
                &self.name,
                self.spots.iter().map(|spot| spot.1),
                marks,
                lanes,
            );
        }
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        Panel {
            up: Scale::named(&self.name, &names, NAMES_SHOWN),
            height: NAME_HEIGHT * names.len().clamp(1, NAMES_SHOWN.into()) as u32,
            marks,
        }
    }
}

fn time_scale(end: f64) -> Scale {
    Scale::linear("time", [0.0, end], TICKS_ACROSS).with_headroom()
}

fn numeric_panel(
    name: &str,
    values: impl Iterator<Item = f64> + Clone,
    marks: Vec<(Ink, Mark)>,
    lanes: usize,
) -> Panel {
    let height = (FULL_HEIGHT / lanes as u32).max(LANE_HEIGHT);
    let ticks = (height / 40).max(3) as u8;
    let up = match values.clone().all(|value| value.fract() == 0.0) {
        true => Scale::whole(name, values, ticks),
        false => Scale::linear(name, values, ticks),
    };
    Panel {
        up: up.padded(),
        height,
        marks,
    }
}

/// The line is broken where the value is not finite.
fn trace_marks(spots: &[Spot], ink: Ink) -> Vec<(Ink, Mark)> {
    let spots = thinned(spots);
    let stretches = spots.split(|spot| !spot.1.is_finite());
    let stretches = stretches.filter(|stretch| !stretch.is_empty());
    (stretches.map(|stretch| (ink, Mark::Trace(stretch.into())))).collect()
}

/// The first, lowest, highest and last spot in each column, which draw the same pixels as all of
/// them (M4, of Jugel and others, 2014).
fn thinned(spots: &[Spot]) -> Vec<Spot> {
    let end = spots.last().map_or(0.0, |spot| spot.0);
    let column = |spot: &Spot| (spot.0 / end * COLUMNS) as u32;
    let kept = |spots: &[Spot]| {
        let by_height = |one: &usize, other: &usize| spots[*one].1.total_cmp(&spots[*other].1);
        let extremes = [
            (0..spots.len()).min_by(by_height),
            (0..spots.len()).max_by(by_height),
        ];
        let mut kept: Vec<usize> = extremes
            .into_iter()
            .flatten()
            .chain([0, spots.len() - 1])
            .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter()
            .map(|index| spots[index])
            .collect::<Vec<_>>()
    };
    (spots.chunk_by(|one, other| column(one) == column(other)))
        .flat_map(kept)
        .collect()
}

/// The paths of a simulation query, together in one lane for each watch.
pub(super) fn traces(answer: &Answer) -> Option<Figure> {
    answer.traces.first()?;
    let shown = &answer.traces[..answer.traces.len().min(COLOURS)];
    let rows = || shown.iter().flat_map(|trace| &trace.rows);
    let lanes = answer.watches.len().min(MOST_LANES);
    let panel = |(column, name): (usize, &String)| {
        let values = rows().map(|row| row.1[column]);
        let is_stepped = values.clone().all(|value| value.fract() == 0.0);
        let line = |(index, trace): (usize, &Trace)| {
            let spots: Vec<Spot> = trace
                .rows
                .iter()
                .map(|row| (row.0, row.1[column]))
                .collect();
            trace_marks(
                &if is_stepped { staircase(&spots) } else { spots },
                Ink::Colour(index),
            )
        };
        numeric_panel(
            name,
            values,
            shown.iter().enumerate().flat_map(line).collect(),
            lanes,
        )
    };
    let panels = answer
        .watches
        .iter()
        .enumerate()
        .take(lanes)
        .map(panel)
        .collect();
    let end = rows().map(|row| row.0).fold(0.0, f64::max);
    let key =
        |(index, trace): (usize, &Trace)| (Ink::Colour(index), format!("path {}", trace.path));
    let figure = Figure {
        legend: shown.iter().enumerate().map(key).collect(),
        ..Figure::new("Simulated paths", time_scale(end), panels)
    };
    let figure = figure.limited(shown.len(), answer.traces.len(), "paths");
    Some(figure.limited(lanes, answer.watches.len(), "values"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lanes(kinds: &[SeriesKind]) -> Lanes {
        let series = |&kind| Series {
            name: "x".into(),
            kind,
        };
        Lanes::new(&kinds.iter().map(series).collect::<Vec<_>>())
    }

    #[test]
    fn a_step_waits_for_its_time_and_a_flow_does_not() {
        let mut lanes = lanes(&[SeriesKind::Stepped, SeriesKind::Flowing]);
        for (time, value) in [(0.0, "1"), (1.0, "1"), (2.0, "3")] {
            lanes.add(time, &[value.into(), value.into()]);
        }
        assert_eq!(lanes.lanes[0].spots, [(0.0, 1.0), (2.0, 1.0), (2.0, 3.0)]);
        assert_eq!(lanes.lanes[1].spots, [(0.0, 1.0), (1.0, 1.0), (2.0, 3.0)]);
    }

    #[test]
    fn a_long_path_is_thinned_but_keeps_a_single_spike() {
        let mut lanes = lanes(&[SeriesKind::Stepped]);
        for step in 0..100_000 {
            let value = if step == 777 { 50 } else { step % 2 };
            lanes.add(step.into(), &[value.to_string()]);
        }
        let spots = &lanes.lanes[0].spots;
        assert!(spots.len() <= MOST_SPOTS);
        assert!(spots.contains(&(777.0, 50.0)) || spots.contains(&(778.0, 50.0)));
    }
}
