//! The edges of automata and the transitions of nets.

use ast::{ClauseKind, Ending};

use super::expression::{dead_branches, widening};
use super::*;

const RELAY_PRIORITY: i64 = i64::MAX;

/// Where one side of an arrow points.
#[derive(Default)]
struct End {
    location: Option<LocationId>,
    places: Vec<PlaceArc>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn edge(
        &mut self,
        syntax: &'a ast::Edge,
        automaton: AutomatonId,
        span: Span,
    ) -> Lowered<()> {
        self.check_form(syntax, span);
        let guard = syntax.value_of(ClauseKind::When);
        let guard = guard.map_or(Ok(Expression::bool(true)), |guard| {
            self.pure(guard, Sort::Bool, "a guard")
        });
        let (is_dead, _) = dead_branches(&guard);
        let has_guard = guard.is_ok();
        let edge = self.dead_if(is_dead, |this| {
            this.guarded_edge(syntax, automaton, guard, span)
        });
        if is_dead {
            return if has_guard { Ok(()) } else { Err(Reported) };
        }
        let mut edge = edge?;
        let relays = self.relays(&mut edge)?;
        let id = self.model.edges.push(edge);
        self.scopes[self.frame.scope]
            .edges
            .push((syntax.name.as_ref().map(|name| &*name.text), id));
        self.model.edges.extend(relays);
        Ok(())
    }

    fn check_form(&mut self, syntax: &ast::Edge, span: Span) {
        if syntax.name.is_none() && syntax.source.is_empty() {
            let head = syntax.clauses.first().map_or(span, |clause| clause.span);
            self.hinted(
                head,
                "an edge without an arrow needs a name",
                "put `name:` before it",
            );
        }
        if let Some(sync) = syntax.clause(ClauseKind::Sync) {
            if syntax.name.is_none() {
                self.hinted(
                    sync.span,
                    "a `sync` edge needs a name",
                    "put `name:` before the edge, and list it in a `sync` declaration",
                );
            }
            for channel in syntax.emitted() {
                self.hinted(
                    channel.span,
                    "a `sync` edge cannot emit",
                    "make the receivers part of the `sync`",
                );
            }
        }
        if let (Some(emit), Ending::Choice(_)) = (syntax.clause(ClauseKind::Emit), &syntax.ending) {
            self.hinted(
                emit.span,
                "a `choose` emits in its branches",
                "write `weight: Target emit channel;` in each",
            );
        }
    }

    fn guarded_edge(
        &mut self,
        syntax: &'a ast::Edge,
        automaton: AutomatonId,
        guard: Lowered<Expression>,
        span: Span,
    ) -> Lowered<Edge> {
        let source = self.end(&syntax.source);
        let timing = self.timing(syntax);
        let priority = self.optional(syntax.value_of(ClauseKind::Priority), Self::priority);
        let outcomes = self.outcomes(syntax, span);
        let End {
            location: source,
            places: inputs,
        } = source?;
        if let Some(lazy) = syntax.clause(ClauseKind::Lazy) {
            self.check_lazy(automaton, source, lazy.span)?;
        }
        let name = self.scopes[self.frame.scope].qualify(&self.edge_name(syntax));
        self.spend(name.len() / limits::NAME_BYTES_PER_NODE, span)?;
        let (timing, weight) = timing?;
        Ok(Edge {
            name,
            automaton,
            source,
            inputs,
            guard: guard?,
            timing,
            weight,
            priority: priority?.unwrap_or(0),
            outcomes: outcomes?,
            span,
        })
    }

    fn edge_name(&self, syntax: &ast::Edge) -> String {
        if let Some(name) = &syntax.name {
            return name.text.clone();
        }
        let side = |arcs: &[ast::Arc]| {
            arcs.iter()
                .map(|arc| self.spelling(arc.node.span))
                .collect::<Vec<_>>()
                .join("+")
        };
        let mut targets: Vec<_> = syntax.targets().into_iter().map(side).collect();
        targets.dedup();
        format!("{}->{}", side(&syntax.source), targets.join("|"))
    }

    pub(super) fn channel(
        &mut self,
        syntax: &'a ast::Expression,
        clause: ClauseKind,
    ) -> Lowered<ChannelChoice> {
        let meaning = self.meaning(syntax)?;
        let choice = self.channel_choice(meaning, syntax.span)?;
        self.usage.note_channel(&choice, clause);
        Ok(choice)
    }

    pub(super) fn weight(&mut self, weight: Option<&'a ast::Expression>) -> Lowered<Expression> {
        weight.map_or(Ok(Expression::real(1.0)), |weight| {
            self.pure(weight, Sort::Real, "a weight")
        })
    }

    fn priority(&mut self, priority: &'a ast::Expression) -> Lowered<i64> {
        match self.constant_int(priority, "a priority")? {
            RELAY_PRIORITY => Err(self.error(priority.span, "this priority is too high")),
            other => Ok(other),
        }
    }

    fn check_lazy(
        &mut self,
        automaton: AutomatonId,
        source: Option<LocationId>,
        span: Span,
    ) -> Lowered<()> {
        let Some(source) = source else {
            return Err(self.error(
                span,
                "a lazy edge needs a source location, which says how long to wait",
            ));
        };
        let Location {
            name,
            invariant: None,
            lazy_rate: None,
            span: declaration,
        } = &self.model.automata[automaton].locations[source]
        else {
            return Ok(());
        };
        let error = Diagnostic::error(
            span,
            format!("nothing says how long a lazy edge waits in `{name}`"),
        )
        .with_label(*declaration, "this has neither an invariant nor a rate")
        .with_hint(format!(
            "write `location {name} {{ rate 1; }}`, or give it an invariant that bounds the wait"
        ));
        Err(self.report(error))
    }

    fn outcomes(&mut self, syntax: &'a ast::Edge, span: Span) -> Lowered<Vec<Outcome>> {
        let branches = match &syntax.ending {
            Ending::Single { target, effect } => {
                let weight = Ok(Expression::real(1.0));
                return Ok(vec![self.outcome(
                    weight,
                    target,
                    syntax.value_of(ClauseKind::Emit),
                    effect,
                    span,
                )?]);
            }
            Ending::Choice(branches) => branches,
        };
        self.each(branches, |this, branch| {
            let weight = this.weight(Some(&branch.weight));
            let outcome = this.outcome(
                weight,
                &branch.target,
                branch.emit.as_ref(),
                &branch.effect,
                branch.span,
            );
            match (syntax.source.is_empty(), branch.target.first()) {
                (false, None) => Err(this.hinted(
                    branch.span,
                    "this branch has no target",
                    "name one after the `:`",
                )),
                (true, Some(arc)) => Err(this.hinted(
                    arc.node.span,
                    "this branch has a target, but its edge has no source",
                    "write `Source -> choose`",
                )),
                _ => outcome,
            }
        })
    }

    fn outcome(
        &mut self,
        weight: Lowered<Expression>,
        target: &'a [ast::Arc],
        emit: Option<&'a ast::Expression>,
        effect: &'a [ast::Statement],
        span: Span,
    ) -> Lowered<Outcome> {
        let target = self.end(target);
        let emit = self.optional(emit, |this, channel| {
            this.channel(channel, ClauseKind::Emit)
        });
        let effect = self.effect(effect);
        let End {
            location: target,
            places: outputs,
        } = target?;
        let (updates, effect) = effect?;
        Ok(Outcome {
            weight: weight?,
            target,
            outputs,
            emit: emit?,
            updates,
            effect,
            span,
        })
    }

    fn end(&mut self, arcs: &'a [ast::Arc]) -> Lowered<End> {
        let scope = self.frame.scope;
        match arcs {
            [] => Ok(End::default()),
            _ if self
                .namespace(scope)
                .automaton
                .is_some_and(|automaton| automaton.is_net) =>
            {
                Ok(End {
                    location: None,
                    places: self.places(arcs)?,
                })
            }
            [ast::Arc { count: None, node }] => {
                let location = self.location_named(scope, self.excerpt(node.span), node.span)?;
                Ok(End {
                    location: Some(location),
                    places: Vec::new(),
                })
            }
            [first, ..] => Err(self.hinted(
                first.node.span,
                "an automaton moves from one location to one location",
                "tokens belong in a `net`",
            )),
        }
    }

    /// One arc for each place, in the order of the places.
    fn places(&mut self, arcs: &'a [ast::Arc]) -> Lowered<Vec<PlaceArc>> {
        let mut merged = std::collections::BTreeMap::new();
        for arc in self.each(arcs, Self::arc)?.into_iter().flatten() {
            let tokens: &mut i64 = merged.entry(arc.place).or_default();
            *tokens = tokens.checked_add(arc.tokens).ok_or_else(|| {
                self.error(arcs[0].node.span, "these counts do not fit a 64-bit int")
            })?;
        }
        Ok(merged
            .into_iter()
            .map(|(place, tokens)| PlaceArc { place, tokens })
            .collect())
    }

    fn arc(&mut self, arc: &'a ast::Arc) -> Lowered<Option<PlaceArc>> {
        if let (None, Syntax::Int(0)) = (&arc.count, &arc.node.kind) {
            return Ok(None);
        }
        let tokens = self.optional(arc.count.as_ref(), |this, count| {
            match this.constant_int(count, "an arc's count")? {
                tokens @ ..0 => Err(this.bad_value(Diagnostic::error(
                    count.span,
                    format!("the count {tokens} is negative"),
                ))),
                tokens => Ok(tokens),
            }
        });
        let (span, text) = (arc.node.span, self.excerpt(arc.node.span));
        let place = match self.meaning(&arc.node)? {
            Meaning::Variable(place) if self.model.variables[place].role == Role::Place => place,
            Meaning::Selected(..) => {
                return Err(self.error(span, "an arc's place cannot be chosen at run time"));
            }
            _ => {
                return Err(self.hinted(
                    span,
                    format!("`{text}` is not a place"),
                    "an arc is `place` or `count * place`",
                ));
            }
        };
        if self.owners[place] != self.frame.scope {
            return Err(self.bad_value(Diagnostic::error(
                span,
                format!("`{text}` is a place of another net"),
            )));
        }
        Ok(Some(PlaceArc {
            place,
            tokens: tokens?.unwrap_or(1),
        })
        .filter(|arc| arc.tokens > 0))
    }

    /// A step has one sender. So a receiver that emits only notes that it must, and a hidden edge
    /// then does so before any other edge fires.
    fn relays(&mut self, edge: &mut Edge) -> Lowered<Vec<Edge>> {
        let mut relays = Vec::new();
        if matches!(edge.timing, Timing::On(_)) {
            for outcome in &mut edge.outcomes {
                if let Some(channel) = outcome.emit.take() {
                    relays.push(self.relay(
                        format!("{}#relay", edge.name),
                        edge.automaton,
                        channel,
                        outcome,
                    )?);
                }
            }
        }
        Ok(relays)
    }

    fn relay(
        &mut self,
        name: String,
        automaton: AutomatonId,
        mut channel: ChannelChoice,
        receiver: &mut Outcome,
    ) -> Lowered<Edge> {
        let span = receiver.span;
        self.require_continuous(
            span,
            "relays",
            "let the receivers listen to the first channel",
        );
        // There is room for one index, so a second pending broadcast is an error and not a wrong one.
        let most = if channel.count > 1 { 1 } else { i64::MAX };
        let pending = self.new_variable(
            name.clone(),
            Domain::Int { low: 0, high: most },
            Role::State,
            span,
        )?;
        let count = self.model.read(pending, span);
        let change = |step| {
            Statement::assign(
                pending,
                widening(Binary::Add, count.clone(), Expression::int(step)),
                span,
            )
        };
        receiver.effect.insert(0, change(1));
        if channel.offset.as_constant().is_none() {
            let domain = Domain::Int {
                low: 0,
                high: i64::from(channel.count) - 1,
            };
            let index = self.new_variable(format!("{name}#index"), domain, Role::State, span)?;
            let offset = std::mem::replace(&mut channel.offset, self.model.read(index, span));
            receiver
                .effect
                .insert(0, Statement::assign(index, offset, span));
        }
        let outcome = Outcome {
            emit: Some(channel),
            effect: vec![change(-1)],
            ..Outcome::idle(span)
        };
        Ok(Edge {
            name,
            automaton,
            source: None,
            inputs: Vec::new(),
            guard: Expression::compare(Comparison::Greater, count, Expression::int(0)),
            timing: Timing::Immediate,
            weight: Expression::real(1.0),
            priority: RELAY_PRIORITY,
            outcomes: vec![outcome],
            span,
        })
    }
}
