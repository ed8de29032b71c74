//! From the drawn edges of the processes to the IR's locations and edges.

use super::partner::{Partner, Partners};
use super::process::{Arrow, Node, Process};
use super::*;
use ast::{Direction, NodeKind};

/// What the edges of all processes depend on.
struct Network {
    partners: Partners,
    process_ranks: i64,
}

/// A process whose edges are being added.
struct Progress<'a> {
    network: &'a Network,
    process: &'a Process,
    /// The node of each location. A branch point gets one only if a process must stop in it.
    locations: Vec<usize>,
    branch_points: HashMap<usize, LocationId>,
}

fn product(left: Expression, right: Expression) -> Expression {
    match (left.as_constant(), right.as_constant()) {
        (Some(Value::Real(1.0)), _) => right,
        (_, Some(Value::Real(1.0))) => left,
        _ => Expression::binary(Binary::Multiply, left, right),
    }
}

fn weight_if(condition: Expression, weight: Expression) -> Expression {
    Expression::conditional(condition, weight, Expression::real(0.0))
}

fn branch_weight(arrow: &Arrow) -> Expression {
    product(arrow.weight.clone(), Expression::real(arrow.copies))
}

impl Lowerer {
    pub(super) fn add_edges(&mut self, mut processes: Vec<Process>) -> Lowered<()> {
        self.guard_by_invariants(&mut processes);
        let network = Network {
            partners: self.partners(&mut processes)?,
            process_ranks: processes.last().map_or(0, |last| last.rank) + 1,
        };
        for process in &processes {
            let locations = (0..process.nodes.len())
                .filter(|&node| process.nodes[node].kind != NodeKind::BranchPoint)
                .collect();
            self.owner = Some(process.automaton);
            self.attempt(|this| {
                this.add_locations(Progress {
                    network: &network,
                    process,
                    locations,
                    branch_points: HashMap::new(),
                })
            });
        }
        self.owner = None;
        Ok(())
    }

    pub(super) fn reads_clocks(&self, value: &Expression) -> bool {
        Access::of(&self.model, value)
            .reads
            .iter()
            .any(|&read| self.model.variables[read].role == Role::Clock)
    }

    fn add_locations(&mut self, mut progress: Progress) -> Lowered<()> {
        let (process, mut locations) = (progress.process, PrimaryMap::new());
        while let Some(&index) = progress.locations.get(locations.len()) {
            let node = &process.nodes[index];
            let mut edges = Vec::new();
            for arrow in &node.arrows {
                edges.extend(self.edge(&mut progress, locations.next_key(), arrow)?);
            }
            self.warn_of_instants(node, &edges);
            let lazy_rate = self.race(node, &mut edges);
            self.share_urgency(&mut edges);
            self.model.edges.extend(edges);
            let invariant = match node.kind {
                NodeKind::Ordinary => {
                    (!node.bounds.is_empty()).then(|| Expression::all(node.bounds.clone()))
                }
                _ => Some(Expression::bool(false).at(node.name.span)),
            };
            locations.push(Location {
                name: node.name.text.clone(),
                invariant,
                lazy_rate,
                span: node.name.span,
            });
        }
        let automaton = &mut self.model.automata[process.automaton];
        if let Some(variable) = automaton.location_variable {
            self.model.variables[variable].domain = Domain::Int {
                low: 0,
                high: locations.len() as i64 - 1,
            };
        }
        automaton.locations = locations;
        Ok(())
    }

    /// `None` if nobody could receive what it sends on a binary channel.
    fn edge(
        &mut self,
        progress: &mut Progress,
        source: LocationId,
        arrow: &Arrow,
    ) -> Lowered<Option<Edge>> {
        let (process, span) = (progress.process, arrow.span);
        let node = &process.nodes[progress.locations[source.index()]];
        let (timing, partners) = self.timing(progress, node, arrow)?;
        if partners.is_empty() {
            return Ok(None);
        }
        let has_partner = Expression::any(partners.iter().map(|partner| partner.is_ready.clone()));
        let guard = Expression::all([arrow.guard.clone(), has_partner]);
        self.spend(guard.size(), span)?;
        Ok(Some(Edge {
            name: self.qualified(&format!(
                "{}->{}",
                node.name.text, process.nodes[arrow.target].name.text
            )),
            automaton: process.automaton,
            source: Some(source),
            inputs: Vec::new(),
            guard,
            timing,
            weight: if node.kind == NodeKind::BranchPoint {
                branch_weight(arrow)
            } else {
                Expression::real(arrow.copies)
            },
            priority: self.priority(progress, node, arrow),
            outcomes: self.outcomes(progress, arrow, partners)?,
            span,
        }))
    }

    /// With the ways in which the edge can fire.
    fn timing(
        &mut self,
        progress: &Progress,
        node: &Node,
        arrow: &Arrow,
    ) -> Lowered<(Timing, Vec<Partner>)> {
        if let Some(signal) = arrow.signal(Direction::Receive) {
            let anyone = Partner {
                is_ready: Expression::bool(true),
                channel: None,
            };
            return Ok((Timing::On(signal.channel.clone()), vec![anyone]));
        }
        let (partners, automaton) = (&progress.network.partners, progress.process.automaton);
        let is_urgent = (arrow.signal.as_ref()).is_some_and(|signal| signal.kind.is_urgent);
        let is_free = match node.kind {
            NodeKind::Committed | NodeKind::BranchPoint => Expression::bool(true),
            kind => self.is_free(
                partners,
                automaton,
                is_urgent || kind == NodeKind::Urgent,
                arrow.span,
            )?,
        };
        let timing = match node.kind {
            NodeKind::Ordinary if is_urgent => Timing::Immediate,
            _ => Timing::Lazy,
        };
        Ok((
            timing,
            self.partners_of(partners, automaton, arrow, &is_free)?,
        ))
    }

    fn priority(&self, progress: &Progress, source: &Node, arrow: &Arrow) -> i64 {
        let channel_ranks = self.ranks.highest + 1;
        let channel = arrow
            .signal
            .as_ref()
            .map_or(self.ranks.default, |signal| signal.rank);
        let rank = match source.kind {
            NodeKind::Ordinary | NodeKind::Urgent => channel,
            NodeKind::Committed => channel_ranks + channel,
            NodeKind::BranchPoint => 2 * channel_ranks,
        };
        rank * progress.network.process_ranks + progress.process.rank
    }

    fn outcomes(
        &mut self,
        progress: &mut Progress,
        arrow: &Arrow,
        partners: Vec<Partner>,
    ) -> Lowered<Vec<Outcome>> {
        let (nodes, is_alone) = (&progress.process.nodes, partners.len() == 1);
        let branches = &nodes[arrow.target].arrows;
        let is_branching =
            nodes[arrow.target].kind == NodeKind::BranchPoint && self.is_one_step(arrow, branches);
        let mut outcomes = Vec::new();
        let effect = extent::size(&arrow.effect);
        self.spend(
            (partners.len() - 1) * (limits::PART_COST / 2 + effect),
            arrow.span,
        )?;
        for Partner { is_ready, channel } in partners {
            let first = Outcome {
                weight: if is_alone {
                    Expression::real(1.0)
                } else {
                    is_ready.into_real()
                },
                emit: channel,
                effect: arrow.effect.clone(),
                ..Outcome::idle(arrow.span)
            };
            if !is_branching {
                outcomes.push(Outcome {
                    target: Some(progress.location(arrow.target)),
                    ..first
                });
                continue;
            }
            let copied = limits::PART_COST + effect + first.weight.size();
            let own = |branch: &Arrow| {
                branch.guard.size() + branch.weight.size() + extent::size(&branch.effect)
            };
            self.spend(
                branches.iter().map(|branch| copied + own(branch)).sum(),
                arrow.span,
            )?;
            outcomes.extend(branches.iter().map(|branch| {
                Outcome {
                    weight: product(
                        first.weight.clone(),
                        weight_if(branch.guard.clone(), branch_weight(branch)),
                    ),
                    target: Some(progress.location(branch.target)),
                    emit: first
                        .emit
                        .clone()
                        .or(branch.signal.as_ref().map(|signal| signal.channel.clone())),
                    effect: [arrow.effect.as_slice(), &branch.effect].concat(),
                    ..Outcome::idle(branch.span)
                }
            }));
        }
        Ok(outcomes)
    }

    /// Whether the branch can be chosen before the edge that leads to it has done anything.
    fn is_one_step(&self, arrow: &Arrow, branches: &[Arrow]) -> bool {
        let mut access = Access::default();
        for branch in branches {
            let offset = branch.signal.as_ref().map(|signal| &signal.channel.offset);
            [&branch.guard, &branch.weight]
                .into_iter()
                .chain(offset)
                .for_each(|part| access.add_expression(&self.model, part));
        }
        let reads = std::mem::take(&mut access).reads;
        access.add_statements(&self.model, &arrow.effect);
        let mut signals = branches.iter().filter_map(|branch| branch.signal.as_ref());
        let is_independent = match arrow.signal {
            Some(_) => reads.is_empty() && signals.next().is_none(),
            None => {
                reads.is_disjoint(&access.writes) && signals.all(|signal| signal.kind.is_broadcast)
            }
        };
        is_independent && !branches.is_empty()
    }

    /// A delay that nothing bounds never ends exactly where a clock equals something.
    fn warn_of_instants(&mut self, node: &Node, edges: &[Edge]) {
        let is_unbounded = node.kind == NodeKind::Ordinary && node.bounds.is_empty();
        for edge in edges
            .iter()
            .filter(|edge| is_unbounded && matches!(edge.timing, Timing::Lazy))
        {
            let conjuncts = match &edge.guard.kind {
                ExpressionKind::All(conjuncts) => conjuncts.as_slice(),
                _ => std::slice::from_ref(&edge.guard),
            };
            if let Some(equality) = conjuncts.iter().find(|conjunct| self.is_instant(conjunct)) {
                let warning = Diagnostic::warning(
                    equality.span,
                    "this holds only for an instant, which a random delay will miss",
                );
                self.report(
                    warning
                        .with_hint("bound the clock by an invariant, or send on an urgent channel"),
                );
            }
        }
    }

    /// A clock that has a rate anywhere may be standing still.
    fn is_instant(&self, conjunct: &Expression) -> bool {
        let ExpressionKind::Compare(Comparison::Equal, clock, bound) = &conjunct.kind else {
            return false;
        };
        let ExpressionKind::Variable(clock) = clock.kind else {
            return false;
        };
        let may_stop = |flow: &Flow| flow.variable == clock && !self.reads_clocks(&flow.drift);
        self.model.variables[clock].role == Role::Clock
            && !self.reads_clocks(bound)
            && !self.model.flows.iter().any(may_stop)
    }

    /// Where only the rate ends a stay, its edges can race, each with its share of the rate. That
    /// is faster, keeps a Markov chain one, and lets the rate vary. Gives the rate if they cannot.
    fn race(&mut self, node: &Node, edges: &mut [Edge]) -> Option<Expression> {
        let mut lazy: Vec<&mut Edge> = edges
            .iter_mut()
            .filter(|edge| matches!(edge.timing, Timing::Lazy))
            .collect();
        let rate = node
            .rate
            .clone()
            .filter(|_| node.kind == NodeKind::Ordinary && !lazy.is_empty())?;
        let has_fixed_shares =
            lazy.len() == 1 || lazy.iter().all(|edge| edge.guard.as_constant().is_some());
        let is_ranked = lazy.iter().any(|edge| edge.priority != lazy[0].priority);
        if !node.bounds.is_empty() || is_ranked || !(has_fixed_shares || self.reads_clocks(&rate)) {
            return Some(rate);
        }
        self.share_weights(&mut lazy);
        for edge in lazy {
            let share = std::mem::replace(&mut edge.weight, Expression::real(1.0));
            edge.timing = Timing::Rate(product(rate.clone(), share).at(rate.span));
        }
        None
    }

    /// A tie is drawn among processes, however many urgent edges each has.
    fn share_urgency(&mut self, edges: &mut [Edge]) {
        self.share_weights(
            &mut edges
                .iter_mut()
                .filter(|edge| matches!(edge.timing, Timing::Immediate))
                .collect::<Vec<_>>(),
        );
    }

    /// Makes the weights of those edges that are enabled add up to one.
    fn share_weights(&mut self, edges: &mut [&mut Edge]) {
        if let [only] = edges {
            only.weight = Expression::real(1.0);
            return;
        }
        let total = Expression::sum(
            edges
                .iter()
                .map(|edge| weight_if(edge.guard.clone(), edge.weight.clone()))
                .collect(),
        );
        let mut total = Expression::binary(Binary::Max, total, Expression::real(1.0));
        if total.as_constant().is_none() {
            total = self.enclosed("enabled_edges", Vec::new(), total);
        }
        for edge in edges {
            edge.weight = Expression::binary(Binary::Divide, edge.weight.clone(), total.clone());
        }
    }
}

impl Progress<'_> {
    fn location(&mut self, node: usize) -> LocationId {
        if self.process.nodes[node].kind != NodeKind::BranchPoint {
            return LocationId::new(node);
        }
        *self.branch_points.entry(node).or_insert_with(|| {
            self.locations.push(node);
            LocationId::new(self.locations.len() - 1)
        })
    }
}
