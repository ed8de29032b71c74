//! What the end of a connection or the trigger of a mode transition names.

use super::{Builder, ComponentId, End};
use crate::import::aadl::syntax::ast::{Step, dotted};

/// One side of a feature. A route that arrives on one side goes on from the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    pub end: End,
    pub is_inside: bool,
}

/// One of the things that an end of a declared connection names.
pub struct Terminal {
    pub point: Point,
    /// Its path within the feature group that was named.
    pub member: Vec<String>,
    /// Its position in the arrays that were named as a whole, from 1.
    pub indices: Vec<usize>,
}

pub fn selects(ranges: &[(f64, f64)], indices: &[usize]) -> bool {
    ranges.len() <= indices.len()
        && (ranges.iter().zip(indices))
            .all(|(&(first, last), &index)| (first..=last).contains(&(index as f64)))
}

/// Whether the first and the last element that the ranges name are both there.
pub fn are_in_bounds<'i>(
    ranges: &[(f64, f64)],
    elements: impl Iterator<Item = &'i [usize]> + Clone,
) -> bool {
    let firsts = Vec::from_iter(ranges.iter().map(|&(first, _)| (first, first)));
    let lasts = Vec::from_iter(ranges.iter().map(|&(_, last)| (last, last)));
    [firsts, lasts]
        .iter()
        .all(|corner| elements.clone().any(|indices| selects(corner, indices)))
}

/// The indices counted from the start of their ranges. A single index leaves no dimension.
pub fn within(ranges: &[(f64, f64)], indices: &[usize]) -> Vec<usize> {
    let shifted = |(dimension, &index): (usize, &usize)| match ranges.get(dimension) {
        Some((first, last)) => (first != last).then(|| index + 1 - first.max(1.0) as usize),
        None => Some(index),
    };
    indices.iter().enumerate().filter_map(shifted).collect()
}

impl Builder<'_, '_> {
    /// What a path names within `owner`: its features, those of its parts, or the parts themselves.
    pub(super) fn terminals(&mut self, owner: ComponentId, path: &[Step]) -> Vec<Terminal> {
        let is_internal =
            path.len() > 1 && ["self", "processor"].iter().any(|it| path[0].name.is(it));
        let path = &path[usize::from(is_internal)..];
        let is_own = !self
            .instance
            .features_named(owner, &path[0].name.text)
            .is_empty();
        let (reached, rest) = if is_own {
            (vec![owner], path)
        } else {
            self.descend(owner, path)
        };
        let mut terminals = Vec::new();
        for &component in &reached {
            let inward: Vec<_> = self
                .instance
                .ancestry(component)
                .take_while(|&it| it != owner)
                .collect();
            let steps = inward.iter().rev().zip(path);
            let indices: Vec<usize> = steps
                .flat_map(|(&it, step)| within(&step.ranges, &self.instance.components[it].indices))
                .collect();
            self.add_terminals(
                component,
                component == owner,
                &indices,
                rest,
                &mut terminals,
            );
        }
        // The first version does not declare what `self` and `processor` have.
        if terminals.is_empty() && !is_internal && !self.origins[reached[0]].is_incomplete {
            let error = self.unknown_member(reached[0], "feature or subcomponent", &dotted(rest));
            self.report_fault(owner, error);
        }
        terminals
    }

    fn add_terminals(
        &self,
        component: ComponentId,
        is_inside: bool,
        outer: &[usize],
        path: &[Step],
        terminals: &mut Vec<Terminal>,
    ) {
        let point = |feature| Point {
            end: End { component, feature },
            is_inside,
        };
        if path.is_empty() {
            return terminals.push(Terminal {
                point: point(None),
                member: Vec::new(),
                indices: outer.to_vec(),
            });
        }
        let ranges: Vec<(f64, f64)> = path
            .iter()
            .flat_map(|step| step.ranges.iter().copied())
            .collect();
        // A path may go on into the data of a port, or into a group without known members.
        for length in (1..=path.len()).rev() {
            let features = self
                .instance
                .features_named(component, &dotted(&path[..length]).text);
            let elements = features
                .iter()
                .map(|&it| &self.instance.features[it].indices[..]);
            let is_in_bounds = are_in_bounds(&ranges, elements);
            for &feature in features.iter().filter(|_| is_in_bounds) {
                let (indices, keys) = (
                    &self.instance.features[feature].indices,
                    &self.member_keys[feature],
                );
                if selects(&ranges, indices) && (length == path.len() || keys.len() == length) {
                    terminals.push(Terminal {
                        point: point(Some(feature)),
                        member: keys[length..].to_vec(),
                        indices: [outer, &within(&ranges, indices)].concat(),
                    });
                }
            }
            if !features.is_empty() {
                return;
            }
        }
    }
}
