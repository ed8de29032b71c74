//! One process: its variables, its locations and the labels of its edges.

use std::rc::Rc;

use super::call::Formal;
use super::declaration::Level;
use super::system::Argument;
use super::*;
use ast::{Direction, NodeKind};

/// A larger selection that only the update reads is drawn there, instead of multiplying the edge.
const EXPANSION_LIMIT: usize = 16;

pub struct Process {
    pub automaton: AutomatonId,
    pub rank: i64,
    /// As in the template: the locations, each at its own id, and then the branch points.
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub kind: NodeKind,
    pub name: ast::Name,
    /// The conjuncts of the invariant, without the rates.
    pub bounds: Vec<Expression>,
    pub rate: Option<Expression>,
    pub arrows: Vec<Arrow>,
}

/// An edge as it is drawn, with values for its selections.
#[derive(Clone)]
pub struct Arrow {
    pub target: usize,
    pub guard: Expression,
    pub signal: Option<Signal>,
    pub effect: Vec<Statement>,
    /// Counts only after a branch point.
    pub weight: Expression,
    /// The number of edges that it stands for.
    pub copies: f64,
    pub span: Span,
}

#[derive(Clone)]
pub struct Signal {
    pub direction: Direction,
    pub channel: ChannelChoice,
    pub kind: ChannelKind,
    pub rank: i64,
    pub span: Span,
}

/// What a query can name after a process and a dot.
pub struct Members {
    automaton: AutomatonId,
    view: View,
    template: Rc<ast::Template>,
}

impl Arrow {
    pub fn signal(&self, direction: Direction) -> Option<&Signal> {
        self.signal
            .as_ref()
            .filter(|signal| signal.direction == direction)
    }
}

impl Lowerer {
    pub(super) fn process(
        &mut self,
        template: &Rc<ast::Template>,
        formals: &[Formal],
        arguments: Vec<Argument>,
        name: &ast::Name,
    ) -> Lowered<(Process, Members)> {
        self.spend(
            limits::PART_COST * (template.nodes.len() + template.transitions.len())
                + template.declarations.len(),
            name.span,
        )?;
        let automaton = self.add_automaton(template, name);
        self.owner = Some(automaton);
        for (formal, argument) in formals.iter().zip(arguments) {
            self.attempt(|this| this.bind_argument(formal, argument));
        }
        self.declarations(&template.declarations, Level::Template);
        let mut nodes: Vec<Node> = template
            .nodes
            .iter()
            .enumerate()
            .map(|(index, node)| self.node(node, (automaton, LocationId::new(index))))
            .collect();
        for transition in &template.transitions {
            nodes[transition.source].arrows.extend(
                self.attempt(|this| this.arrows(transition))
                    .into_iter()
                    .flatten(),
            );
        }
        self.owner = None;
        Ok((
            Process {
                automaton,
                rank: 0,
                nodes,
            },
            Members {
                automaton,
                view: self.view,
                template: template.clone(),
            },
        ))
    }

    /// Its locations come with its edges.
    fn add_automaton(&mut self, template: &ast::Template, name: &ast::Name) -> AutomatonId {
        let (name, span, owner) = (
            name.text.clone(),
            name.span,
            Some(self.model.automata.next_key()),
        );
        let variable = self.model.variables.push(Variable {
            name: name.clone(),
            domain: Domain::NATURAL,
            role: Role::Location,
            owner,
            span,
        });
        self.model.initial.push(Statement::assign(
            variable,
            Expression::int(template.initial as i64),
            span,
        ));
        self.model.automata.push(Automaton {
            name,
            is_net: false,
            location_variable: Some(variable),
            locations: PrimaryMap::new(),
            span,
        })
    }

    fn node(&mut self, node: &ast::Node, site: (AutomatonId, LocationId)) -> Node {
        let bounds = node
            .invariant
            .as_ref()
            .and_then(|invariant| self.attempt(|this| this.invariant(invariant, site)));
        let rate = self.attempt(|this| {
            let parts = node
                .rate
                .iter()
                .map(|part| this.pure("a rate", |this| this.typed(part, Type::Real)));
            let parts = parts.collect::<Lowered<Vec<_>>>()?;
            Ok(parts
                .into_iter()
                .reduce(|above, below| Expression::binary(Binary::Divide, above, below)))
        });
        Node {
            kind: node.kind,
            name: node.name.clone(),
            bounds: bounds.unwrap_or_default(),
            rate: rate.flatten(),
            arrows: Vec::new(),
        }
    }

    fn arrows(&mut self, transition: &ast::Transition) -> Lowered<Vec<Arrow>> {
        let (mut combinations, mut expanded, mut drawn) =
            (vec![Vec::new()], Vec::new(), Vec::new());
        for ast::Binder { name, range } in &transition.selections {
            let range = self.range(range)?;
            if types::count(&range) > EXPANSION_LIMIT
                && !transition.tested_names.contains(&name.text)
            {
                drawn.push((name, range.into_inner()));
                continue;
            }
            self.spend(
                types::count(&range).saturating_mul(combinations.len() * 20),
                name.span,
            )?;
            combinations = system::extended(&combinations, range);
            expanded.push(name);
        }
        let arrow = |values: Vec<i64>| {
            self.scoped(self.view, |this| {
                for (name, value) in expanded.iter().zip(values) {
                    this.declare(name, Meaning::Data(Operand::Value(Expression::int(value))))?;
                }
                this.arrow(transition, &drawn)
            })
        };
        combinations
            .into_iter()
            .map(arrow)
            .filter_map(Result::transpose)
            .collect()
    }

    /// `None` if constants make its guard false.
    fn arrow(
        &mut self,
        transition: &ast::Transition,
        drawn: &[(&ast::Name, (i64, i64))],
    ) -> Lowered<Option<Arrow>> {
        let span = transition.span;
        let mut label = |label: &Option<ast::Expression>, role, absent: Expression| {
            label.as_ref().map_or(Ok(absent.clone()), |label| {
                self.pure(role, |this| this.typed(label, absent.value_type))
            })
        };
        let guard = label(&transition.guard, "a guard", Expression::bool(true))?;
        if guard.as_constant() == Some(Value::Bool(false)) {
            return Ok(None);
        }
        let weight = label(&transition.weight, "a weight", Expression::real(1.0))?;
        let signal = transition
            .synchronisation
            .as_ref()
            .map(|(channel, direction)| self.signal(channel, *direction))
            .transpose()?;
        let effect = self.update(span, |this| {
            for &(name, (low, high)) in drawn {
                let local = this.local(&name.text, Domain::Int { low, high }, name.span);
                this.assign(
                    local,
                    builtin::draw(
                        Distribution::UniformInt,
                        vec![Expression::int(low), Expression::int(high)],
                        name.span,
                    ),
                    name.span,
                );
                this.declare(
                    name,
                    Meaning::Data(Operand::Value(this.model.read(local, name.span))),
                )?;
            }
            this.effects(&transition.update)
        })?;
        let copies = drawn
            .iter()
            .map(|(_, (low, high))| (high - low + 1) as f64)
            .product();
        Ok(Some(Arrow {
            target: transition.target,
            guard,
            signal,
            effect,
            weight,
            copies,
            span,
        }))
    }

    fn signal(&mut self, channel: &ast::Expression, direction: Direction) -> Lowered<Signal> {
        let (span, mut channels) = (channel.span, Vec::new());
        let choice = self.pure("a synchronisation", |this| {
            let place = this.place(channel)?;
            if !matches!(place.shape, Shape::Scalar(Scalar::Channel(_))) {
                return fail(
                    span,
                    format!("expected a channel, found {}", place.shape.describe()),
                );
            }
            channels = this.channels(&place);
            Ok(place.choice.unwrap_or(Expression::int(0)))
        })?;
        // Only a sender's channel decides which step is taken.
        let rank = |channel| match direction {
            Direction::Send => self.ranks.of(channel),
            Direction::Receive => self.ranks.default,
        };
        let traits = |&channel: &ChannelId| (self.channel_kinds[channel], rank(channel));
        let (kind, rank) = traits(&channels[0]);
        if channels.iter().any(|other| traits(other) != (kind, rank)) {
            return fail(
                span,
                "the channels among which this chooses must be of one kind and priority",
            );
        }
        Ok(Signal {
            direction,
            channel: self.channel_choice(&channels, choice, span),
            kind,
            rank,
            span,
        })
    }

    fn channel_choice(
        &mut self,
        channels: &[ChannelId],
        choice: Expression,
        span: Span,
    ) -> ChannelChoice {
        let first = channels.iter().copied().fold(channels[0], Ord::min);
        let offsets: Vec<i64> = channels
            .iter()
            .map(|channel| (channel.index() - first.index()) as i64)
            .collect();
        let last = offsets.iter().copied().fold(0, i64::max);
        let offset = if offsets.iter().copied().eq(0..=last) {
            choice
        } else {
            let name = format!("table{}", self.model.tables.len());
            let table = self.model.tables.push(Table {
                name,
                values: offsets.into_iter().map(Value::Int).collect(),
            });
            Expression::new(
                ExpressionKind::Lookup(table, Box::new(choice)),
                Type::Int,
                span,
            )
        };
        ChannelChoice {
            first,
            count: last as u32 + 1,
            offset,
        }
    }

    /// `None` if what stands before the dot is no process.
    pub(super) fn process_member(
        &mut self,
        whole: &ast::Expression,
        member: &ast::Name,
    ) -> Lowered<Option<Meaning>> {
        let (callee, arguments) = match &whole.kind {
            ast::ExpressionKind::Call(callee, arguments) => (&**callee, arguments.as_slice()),
            _ => (whole, [].as_slice()),
        };
        let ast::ExpressionKind::Name(name) = &callee.kind else {
            return Ok(None);
        };
        let family = match self.find(&name.text) {
            Some(Meaning::Processes(family)) => family.clone(),
            Some(Meaning::Template(_)) => {
                return fail(
                    name.span,
                    format!("`{}` is not a process on the system line", name.text),
                );
            }
            _ => return Ok(None),
        };
        let values = arguments
            .iter()
            .map(|argument| self.constant_int(argument))
            .collect::<Lowered<Vec<_>>>()?;
        let Some(members) = family.get(&values) else {
            let first = family.values().map(|members| members.automaton).min();
            let note = first.map(|first| {
                format!(
                    "the first of that name is `{}`",
                    self.model.automata[first].name
                )
            });
            return Err(failure(
                Diagnostic::error(whole.span, "there is no such process")
                    .with_note(note.unwrap_or_default()),
            ));
        };
        self.member(members, member).map(Some)
    }

    fn member(
        &self,
        Members {
            automaton,
            view,
            template,
        }: &Members,
        member: &ast::Name,
    ) -> Lowered<Meaning> {
        let named = || {
            template
                .nodes
                .iter()
                .enumerate()
                .filter(|(_, node)| node.is_named && node.kind != NodeKind::BranchPoint)
        };
        let found: Vec<usize> = named()
            .filter(|(_, node)| node.name.text == member.text)
            .map(|(index, _)| index)
            .collect();
        let process = &self.model.automata[*automaton].name;
        match (&found[..], self.scopes.own(*view, &member.text)) {
            ([], Some(meaning)) => Ok(meaning.clone()),
            (&[index], None) => Ok(Meaning::Data(Operand::Value(
                self.model.is_at(*automaton, LocationId::new(index)),
            ))),
            ([], None) => {
                let known = named()
                    .map(|(_, node)| node.name.text.as_str())
                    .chain(self.scopes.own_names(*view));
                let error = Diagnostic::error(
                    member.span,
                    format!("`{process}` has no location or variable `{}`", member.text),
                );
                Err(failure(error.with_suggestion(&member.text, known)))
            }
            _ => fail(
                member.span,
                format!("`{process}` has two things called `{}`", member.text),
            ),
        }
    }
}
