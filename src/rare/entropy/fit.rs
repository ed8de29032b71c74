//! From a table of weighted counts to a tilt.
//!
//! The best factor for an option in a state is its count over its exposure (Fang, Huang and Xie,
//! 2022, equation 13). But each estimated factor adds about one over the number of paths to the
//! logarithm of the variance. So states are pooled by a decision tree, which tells them apart only
//! as far as the counts demand, and a factor leaves its parent's only as far as the evidence goes.

use std::collections::VecDeque;

use crate::runtime::tilt::{Feature, Node, OptionId, Row, Table, Tally, Tree};

const NODE_LIMIT: usize = 255;
/// In all the nodes of a tree.
const FACTOR_LIMIT: usize = 1_000_000;
const THRESHOLD_LIMIT: usize = 8;
/// The deviance that chance alone often gives one count, and the least that makes a split.
const NOISE: f64 = 3.0;
const SPLIT_GAIN: f64 = 8.0;
const FACTOR_RANGE: (f64, f64) = (1e-12, 1e100);

/// `families` gives, for each option, the first of those that may well share its factor.
pub fn fit(table: &Table, families: &[OptionId]) -> Tree {
    let options = families.len();
    let mut pooled = vec![Tally::default(); options];
    for &(option, tally) in table.rows.iter().flat_map(|row| &row.tallies) {
        pooled[families[option as usize] as usize] += tally;
    }
    let of_family = |&family: &OptionId| revised(1.0, pooled[family as usize]);
    let mut nodes = vec![(
        Node::Leaf,
        families.iter().map(of_family).collect::<Vec<_>>(),
    )];
    let mut pending = VecDeque::from([(0, Vec::from_iter(&table.rows))]);
    while let Some((index, rows)) = pending.pop_front() {
        let mut totals = vec![Tally::default(); options];
        rows.iter().for_each(|row| add(&mut totals, row));
        for (factor, &total) in nodes[index].1.iter_mut().zip(&totals) {
            *factor = revised(*factor, total);
        }
        let split = (nodes.len() < NODE_LIMIT.min(FACTOR_LIMIT / options.max(1)))
            .then(|| best_split(&rows, &totals));
        let Some((feature, threshold)) = split.flatten() else {
            continue;
        };
        let (children, factors) = (nodes.len(), std::mem::take(&mut nodes[index].1));
        nodes[index].0 = Node::Split {
            feature,
            threshold,
            children,
        };
        nodes.extend([(Node::Leaf, factors.clone()), (Node::Leaf, factors)]);
        let (below, above) = rows
            .into_iter()
            .partition(|row| value(row, feature) <= threshold);
        pending.extend([(children, below), (children + 1, above)]);
    }
    Tree { nodes }
}

fn value(row: &Row, feature: usize) -> Feature {
    row.features.get(feature).copied().unwrap_or(Feature::MIN)
}

fn add(totals: &mut [Tally], row: &Row) {
    for &(option, tally) in &row.tallies {
        totals[option as usize] += tally;
    }
}

/// The count and the exposure as if they came from paths of equal weight.
fn effective(tally: Tally) -> Option<(f64, f64)> {
    let scale = tally.exposure / tally.spread;
    scale
        .is_normal()
        .then_some((tally.count * scale, tally.exposure * scale))
}

/// Poisson's, of the tally from what the factor would give.
fn deviance(factor: f64, tally: Tally) -> f64 {
    effective(tally).map_or(0.0, |(count, exposure)| {
        let expected = (factor * exposure).max(f64::MIN_POSITIVE);
        let surplus = if count > 0.0 {
            count * (libm::log(count) - libm::log(expected))
        } else {
            0.0
        };
        2.0 * (surplus - count + expected)
    })
}

/// Breiman's garrote, on the logarithm. An option that was never taken keeps half a count, so that
/// no factor falls further than the paths can show.
fn revised(factor: f64, tally: Tally) -> f64 {
    let trust = 1.0 - NOISE / deviance(factor, tally);
    let Some((count, exposure)) = effective(tally).filter(|_| (0.0..=1.0).contains(&trust)) else {
        return factor;
    };
    let own = if count < factor * exposure {
        count + 0.5
    } else {
        count
    } / exposure;
    (factor * libm::pow(own / factor, trust)).clamp(FACTOR_RANGE.0, FACTOR_RANGE.1)
}

fn best_split(rows: &[&Row], totals: &[Tally]) -> Option<(usize, Feature)> {
    let is_taken = |(option, total): (usize, &Tally)| {
        (total.count > 0.0 && total.exposure > 0.0).then(|| (option, total.count / total.exposure))
    };
    let pooled: Vec<(usize, f64)> = totals.iter().enumerate().filter_map(is_taken).collect();
    let features = rows.iter().map(|row| row.features.len()).max()?;
    let candidates = (0..features).flat_map(|feature| {
        let gains = gains(rows, feature, &pooled, totals.len());
        gains
            .into_iter()
            .map(move |(threshold, gain)| (gain, feature, threshold))
    });
    // Of equal gains the first wins, since the scores and what they read come first.
    let best = candidates.reduce(|best, next| {
        if next.0 > best.0 * (1.0 + 1e-9) {
            next
        } else {
            best
        }
    });
    best.filter(|best| best.0 > SPLIT_GAIN)
        .map(|(_, feature, threshold)| (feature, threshold))
}

/// Each side is summed by itself, since weights differ too much for a subtraction.
fn gains(
    rows: &[&Row],
    feature: usize,
    pooled: &[(usize, f64)],
    options: usize,
) -> Vec<(Feature, f64)> {
    if rows
        .iter()
        .all(|row| value(row, feature) == value(rows[0], feature))
    {
        return Vec::new();
    }
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| value(row, feature));
    let is_border = |&end: &usize| value(rows[end - 1], feature) < value(rows[end], feature);
    let borders: Vec<usize> = (1..rows.len()).filter(is_border).collect();
    let stride = borders.len().div_ceil(THRESHOLD_LIMIT);
    let mut borders: Vec<usize> = borders
        .iter()
        .step_by(stride)
        .chain(borders.last())
        .copied()
        .collect();
    borders.dedup();
    let ends: Vec<usize> = [0]
        .into_iter()
        .chain(borders.iter().copied())
        .chain([rows.len()])
        .collect();
    let groups = || ends.windows(2).map(|pair| &rows[pair[0]..pair[1]]);
    let sweep = |groups: &mut dyn Iterator<Item = &[&Row]>| -> Vec<Vec<f64>> {
        let mut totals = vec![Tally::default(); options];
        let deviances = groups.take(borders.len()).map(|group| {
            group.iter().for_each(|row| add(&mut totals, row));
            pooled
                .iter()
                .map(|&(option, factor)| deviance(factor, totals[option]))
                .collect()
        });
        deviances.collect()
    };
    let (below, above) = (sweep(&mut groups()), sweep(&mut groups().rev()));
    let noise = NOISE.max(2.0 * libm::log(pooled.len() as f64));
    let gain = |(below, above): (&Vec<f64>, &Vec<f64>)| {
        below
            .iter()
            .zip(above)
            .map(|(below, above)| (below + above - noise).max(0.0))
            .sum()
    };
    let thresholds = borders.iter().map(|&end| value(rows[end - 1], feature));
    thresholds
        .zip(below.iter().zip(above.iter().rev()).map(gain))
        .collect()
}
