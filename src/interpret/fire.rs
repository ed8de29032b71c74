//! Chooses an edge and fires it.

use std::collections::BTreeMap;

use super::*;

impl<'plan> Interpreter<'plan> {
    pub(super) fn fire_rate_edge(&mut self) -> Result<(), Ending> {
        let rates: Vec<f64> = self
            .plan
            .units
            .keys()
            .map(|unit| self.timers[unit].rate)
            .collect();
        let unit = UnitId::new(self.stream.pick(&rates));
        self.renew_budget();
        self.fire(&self.plan.model.edges[self.plan.units[unit].task.edges()[0]])
    }

    pub(super) fn fire_due(&mut self, due: &[UnitId]) -> Result<(), Ending> {
        let plan = self.plan;
        static ONE: std::sync::LazyLock<Expression> =
            std::sync::LazyLock::new(|| Expression::real(1.0));
        let candidate = |&unit: &UnitId| {
            let task = &plan.units[unit].task;
            let weight = if let Task::Edge(edge) = task {
                &plan.model.edges[*edge].weight
            } else {
                &*ONE
            };
            (unit, plan.priority(task), weight)
        };
        let Some(unit) = self
            .at(Moment::Now)
            .choose_ranked(due.iter().map(candidate).collect())?
        else {
            return Ok(());
        };
        self.timers[unit] = Timers::default();
        let edge = match &plan.units[unit].task {
            Task::Lazy(edges) => {
                let mut enabled = Vec::new();
                for edge in edges.iter().map(|&edge| &plan.model.edges[edge]) {
                    enabled.extend(self.is_due(edge)?.then_some(edge));
                }
                self.choose_edge(enabled)?
            }
            task => Some(&plan.model.edges[task.edges()[0]]),
        };
        match edge {
            Some(edge) => self.fire(edge),
            None => self.refresh_all(),
        }
    }

    fn choose_edge(&mut self, edges: Vec<&'plan Edge>) -> Result<Option<&'plan Edge>, Fault> {
        let candidates = edges
            .into_iter()
            .map(|edge| (edge, edge.priority, &edge.weight));
        self.at(Moment::Now).choose_ranked(candidates.collect())
    }

    /// By priority, and then by weight. A lone candidate takes no draw.
    fn choose_ranked<Item: Copy>(
        &mut self,
        mut candidates: Vec<(Item, i64, &'plan Expression)>,
    ) -> Result<Option<Item>, Fault> {
        let Some(highest) = candidates.iter().map(|candidate| candidate.1).max() else {
            return Ok(None);
        };
        candidates.retain(|candidate| candidate.1 == highest);
        let weights = candidates
            .iter()
            .map(|candidate| self.amount(candidate.2, FaultKind::BadWeight));
        let weights = weights.collect::<Result<Vec<f64>, Fault>>()?;
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(Fault::new(FaultKind::ZeroWeights, candidates[0].2.span));
        }
        Ok(Some(
            candidates[if weights.len() == 1 {
                0
            } else {
                self.stream.pick(&weights)
            }]
            .0,
        ))
    }

    fn choose_outcome(&mut self, edge: &'plan Edge) -> Result<&'plan Outcome, Fault> {
        let candidates = edge
            .outcomes
            .iter()
            .enumerate()
            .map(|(index, outcome)| (index, 0, &outcome.weight));
        let index = self
            .at(Moment::Now)
            .choose_ranked(candidates.collect())?
            .unwrap_or(0);
        let id = self
            .plan
            .model
            .edges
            .iter()
            .find(|(_, other)| std::ptr::eq(*other, edge));
        if let Some(captures) = id.and_then(|(id, _)| self.plan.captures.get(&(id, index))) {
            let _ = self.execute(captures)?;
        }
        Ok(&edge.outcomes[index])
    }

    fn fire(&mut self, sender: &'plan Edge) -> Result<(), Ending> {
        let outcome = self.choose_outcome(sender)?;
        let mut moves = vec![(sender, outcome)];
        if let Some(emitted) = &outcome.emit {
            let channel = self.channel(emitted)?;
            moves.extend(self.receivers(sender.automaton, channel)?);
        }
        self.fired += 1;
        self.steps += 1;
        self.last_edge_at = Some(self.now);
        moves
            .into_iter()
            .try_for_each(|(edge, outcome)| self.apply(edge, outcome))?;
        self.refresh_all()
    }

    fn channel(&mut self, choice: &'plan ChannelChoice) -> Result<usize, Fault> {
        Ok(choice.first.index()
            + self.index(&choice.offset, 0, i64::from(choice.count) - 1)? as usize)
    }

    fn receivers(
        &mut self,
        sender: AutomatonId,
        channel: usize,
    ) -> Result<Vec<(&'plan Edge, &'plan Outcome)>, Fault> {
        let mut listening: BTreeMap<AutomatonId, Vec<(&Edge, &ChannelChoice)>> = BTreeMap::new();
        for edge in self
            .plan
            .model
            .edges
            .values()
            .filter(|edge| edge.automaton != sender)
        {
            if let Timing::On(heard) = &edge.timing
                && heard.candidates().any(|id| id.index() == channel)
            {
                listening
                    .entry(edge.automaton)
                    .or_default()
                    .push((edge, heard));
            }
        }
        let mut moves = Vec::new();
        for edges in listening.into_values() {
            let mut enabled = Vec::new();
            for (edge, heard) in edges {
                let is_here = self.is_at(edge.source.map(|location| (edge.automaton, location)));
                if is_here && self.holds(&edge.guard)? && self.channel(heard)? == channel {
                    enabled.push(edge);
                }
            }
            if let Some(edge) = self.choose_edge(enabled)? {
                moves.push((edge, self.choose_outcome(edge)?));
            }
        }
        Ok(moves)
    }

    fn apply(&mut self, edge: &'plan Edge, outcome: &'plan Outcome) -> Result<(), Fault> {
        edge.inputs
            .iter()
            .try_for_each(|arc| self.add_tokens(arc.place, -arc.tokens, edge))?;
        self.drop_interrupted_deadlines(edge)?;
        outcome
            .outputs
            .iter()
            .try_for_each(|arc| self.add_tokens(arc.place, arc.tokens, edge))?;
        if let (Some(variable), Some(target)) = (
            self.plan.model.automata[edge.automaton].location_variable,
            outcome.target,
        ) {
            self.values[variable] = target.index() as u64;
        }
        self.at(Moment::Now).execute(&outcome.effect).map(drop)
    }

    fn add_tokens(&mut self, place: VariableId, tokens: i64, edge: &Edge) -> Result<(), Fault> {
        self.assign(
            place,
            Value::Int(self.load(place).as_int().wrapping_add(tokens)),
            edge.span,
        )
    }

    /// Those of the location that the edge leaves, and those that the missing tokens disable.
    fn drop_interrupted_deadlines(&mut self, firing: &Edge) -> Result<(), Fault> {
        let plan = self.plan;
        for (id, unit) in &plan.units {
            let Task::Edge(edge) = unit.task else {
                continue;
            };
            let edge = &plan.model.edges[edge];
            let is_pending =
                self.timers[id].deadline.is_finite() || self.timers[id].set_aside.is_some();
            let is_left = firing
                .source
                .is_some_and(|source| unit.site == Some((firing.automaton, source)));
            let is_exposed = plan.model.automata[edge.automaton].is_net
                && firing
                    .inputs
                    .iter()
                    .any(|arc| unit.dependencies.reads.contains(&arc.place));
            if is_pending
                && (is_left
                    || is_exposed && self.now_and(Moment::Segment, &edge.guard)? == (false, false))
            {
                (self.timers[id].deadline, self.timers[id].set_aside) = (f64::INFINITY, None);
            }
        }
        Ok(())
    }
}
