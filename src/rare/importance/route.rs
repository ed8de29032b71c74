//! The distance to some values of a variable that is only ever set to constants: a location, a
//! flag, a mode.
//!
//! Its values and setters form a graph. The *home stretch* is the goal and the values that lead
//! there without any guard, and each arc into it is a way. That arc's guard counts wherever the
//! variable is; an earlier arc's counts only at its source.

use std::collections::{BTreeMap, BTreeSet};

use super::distance::{Distances, LOST, Ways, all, nearest, plus, unless};
use crate::diagnostic::Span;
use crate::ir::*;

const MOST_VALUES: usize = 256;

struct Arc {
    sources: Vec<i64>,
    target: i64,
    /// Without the conjuncts on the variable itself.
    guard: Vec<Expression>,
}

/// The number of arcs from each value that has a route.
type Hops = BTreeMap<i64, usize>;

impl Distances<'_> {
    /// The atom reads only the variable.
    pub(super) fn routes(&mut self, variable: VariableId, atom: &Expression) -> Option<Ways> {
        let (values, arcs) = self.graph(variable)?;
        let start = self.initial.of(variable).as_int();
        let is_goal = |&value: &i64| self.initial.holds_with(atom, variable, value);
        let goal: Vec<i64> = values.iter().copied().filter(is_goal).collect();
        if goal.contains(&start) {
            return Some(vec![unless(atom, self.way_back(&arcs, &goal))]);
        }
        let is_free = |arc: &Arc, source| arc.guard.is_empty() && source != start;
        let home = hops(&arcs, &goal, is_free);
        let enters = |arc: &&Arc| {
            home.contains_key(&arc.target) && arc.sources.iter().any(|at| !home.contains_key(at))
        };
        let mut ways = Vec::new();
        for entry in arcs.iter().filter(enters) {
            self.spend(arcs.len() * values.len()).then_some(())?;
            let Some(approach) = self.approach(&arcs, entry, &home, &values, start) else {
                continue;
            };
            let stretch = stretch(&arcs, entry, &home);
            let ahead = Expression::real(1.0 + home[&entry.target] as f64);
            let before = plus(self.by_value(variable, &approach), ahead);
            let guards = self.of_conjuncts(&entry.guard);
            let way = |guard| {
                let outside = plus(before.clone(), guard);
                self.on_stretch(variable, &stretch, atom, outside)
            };
            ways.push(guards.into_iter().map(way).collect());
        }
        Some(self.any(ways))
    }

    /// What held at first usually comes back, so all that counts is whether it still can.
    fn way_back(&mut self, arcs: &[Arc], goal: &[i64]) -> Expression {
        let returns = |arc: &&Arc| {
            goal.contains(&arc.target) && arc.sources.iter().any(|source| !goal.contains(source))
        };
        let (step, lost) = (Expression::real(1.0), Expression::real(LOST));
        let mut ways = Vec::new();
        for arc in arcs.iter().filter(returns) {
            let mut parts = Vec::from_iter(arc.guard.iter().map(|part| self.to(part, true)));
            let may_be_lost = |way: &Expression| way.contains(&|part| *part == lost);
            parts.retain(|ways| ways.iter().all(may_be_lost));
            if parts.is_empty() {
                return step;
            }
            ways.push(all(parts));
        }
        nearest(self.any(ways)).map_or(lost, |way| plus(way, step))
    }

    fn graph(&mut self, variable: VariableId) -> Option<(BTreeSet<i64>, Vec<Arc>)> {
        let setters = self.setters.of(variable);
        let is_discrete = self.model.variables[variable].domain != Domain::Real;
        (is_discrete && self.spend(setters.len())).then_some(())?;
        let targets = setters.iter().map(|setter| setter.value.as_constant());
        let targets: Vec<i64> = targets
            .map(|target| Some(target?.as_int()))
            .collect::<Option<_>>()?;
        let mut values = BTreeSet::from_iter(targets.iter().copied());
        values.insert(self.initial.of(variable).as_int());
        (values.len() <= MOST_VALUES && self.spend(setters.len() * values.len())).then_some(())?;
        let mut arcs = Vec::new();
        for (setter, target) in setters.iter().zip(targets) {
            let (own, mut guard): (Vec<_>, Vec<_>) = (self.setters.requirements(setter))
                .into_iter()
                .partition(|part| self.sole_variable(part) == Some(variable));
            if !self.follows_guards() {
                guard.clear();
            }
            let own = Expression::all(own);
            let leaves = |&at: &i64| at != target && self.initial.holds_with(&own, variable, at);
            arcs.push(Arc {
                sources: values.iter().copied().filter(leaves).collect(),
                target,
                guard,
            });
        }
        Some((values, arcs))
    }

    /// From each value to a source of the entry. `None` if there is no route from the start.
    fn approach(
        &mut self,
        arcs: &[Arc],
        entry: &Arc,
        home: &Hops,
        values: &BTreeSet<i64>,
        start: i64,
    ) -> Option<Vec<(i64, Expression)>> {
        let is_outside = |at: &i64| !home.contains_key(at);
        let sources = Vec::from_iter(entry.sources.iter().copied().filter(is_outside));
        let hops = hops(arcs, &sources, |_, source| home.get(&source) != Some(&0));
        hops.get(&start)?;
        let mut nearer_first = Vec::from_iter(hops.iter().map(|(&value, &hops)| (hops, value)));
        nearer_first.sort();
        // For each value, the distance as it is initially and as an expression.
        let mut found = BTreeMap::<i64, (f64, Expression)>::new();
        for (count, value) in nearer_first {
            let is_next = |arc: &&Arc| {
                arc.sources.contains(&value) && hops.get(&arc.target).is_some_and(|&on| on < count)
            };
            let mut options = Vec::new();
            for arc in arcs.iter().filter(is_next) {
                let beyond = Expression::real(1.0 + found[&arc.target].0);
                let guard = nearest(self.of_conjuncts(&arc.guard));
                options.push(Vec::from_iter(guard.map(|guard| plus(guard, beyond))));
            }
            let distance = nearest(self.any(options)).unwrap_or(Expression::real(count as f64));
            let length = self.initial.value(&distance).unwrap_or(count as f64);
            found.insert(value, (length, distance));
        }
        let lost = 1.0 + (found.values()).fold(0.0, |most, (length, _)| length.max(most));
        let distance = |value: &i64| found.remove(value).map(|(_, distance)| distance);
        let distances = values.iter().map(distance);
        let distances = distances.map(|distance| distance.unwrap_or(Expression::real(lost)));
        Some(values.iter().copied().zip(distances).collect())
    }

    fn on_stretch(
        &self,
        variable: VariableId,
        stretch: &Hops,
        atom: &Expression,
        outside: Expression,
    ) -> Expression {
        let at = |outside, (&value, &hops): (&i64, &usize)| {
            let is_at = self.compare(variable, Comparison::Equal, value);
            Expression::conditional(is_at, Expression::real(hops as f64), outside)
        };
        let short = stretch.iter().filter(|&(_, &hops)| hops > 0);
        unless(atom, short.fold(outside, at))
    }

    /// Chooses by halving among options that are in the order of their values.
    fn by_value(&self, variable: VariableId, options: &[(i64, Expression)]) -> Expression {
        let (lower, upper) = options.split_at(options.len() / 2);
        if options.iter().all(|(_, option)| *option == upper[0].1) {
            return upper[0].1.clone();
        }
        Expression::conditional(
            self.compare(variable, Comparison::Less, upper[0].0),
            self.by_value(variable, lower),
            self.by_value(variable, upper),
        )
    }

    fn compare(&self, variable: VariableId, comparison: Comparison, value: i64) -> Expression {
        let mut read = self.model.read(variable, Span::NONE);
        if read.value_type == Type::Bool {
            read = Expression::conditional(read, Expression::int(1), Expression::int(0));
        }
        Expression::compare(comparison, read, Expression::int(value))
    }
}

/// Searches backwards from the goal, over the arcs that are allowed from a source.
fn hops(arcs: &[Arc], goal: &[i64], is_allowed: impl Fn(&Arc, i64) -> bool) -> Hops {
    let mut hops: Hops = goal.iter().map(|&value| (value, 0)).collect();
    let mut order = goal.to_vec();
    let mut next = 0;
    while let Some(&value) = order.get(next) {
        for arc in arcs.iter().filter(|arc| arc.target == value) {
            for &source in &arc.sources {
                if is_allowed(arc, source) && !hops.contains_key(&source) {
                    hops.insert(source, hops[&value] + 1);
                    order.push(source);
                }
            }
        }
        next += 1;
    }
    hops
}

/// The part of the home stretch that lies beyond the entry.
fn stretch(arcs: &[Arc], entry: &Arc, home: &Hops) -> Hops {
    let (mut stretch, mut pending) = (Hops::new(), vec![entry.target]);
    while let Some(value) = pending.pop() {
        if let Some(&hops) = home.get(&value)
            && stretch.insert(value, hops).is_none()
            && hops > 0
        {
            let leaving = arcs.iter().filter(|arc| arc.sources.contains(&value));
            pending.extend(leaving.map(|arc| arc.target));
        }
    }
    stretch
}
