//! What an edge needs to know of other processes: who could receive, and who is committed.
//!
//! The IR has only broadcasts. So each edge that receives on a binary channel listens on a channel
//! of its own, and the sender chooses among the channels of those that are ready.

use super::process::{Arrow, Process, Signal};
use super::*;
use ast::{Direction, NodeKind};

/// An edge that receives on a binary channel, or in a committed location.
struct Listener {
    automaton: AutomatonId,
    /// Its process is in its source, and its guard holds.
    is_enabled: Expression,
    channel: ChannelChoice,
    own_channel: Option<ChannelId>,
    is_committed: bool,
}

/// A committed location that only a sender can end, always or in some states.
struct Wait {
    automaton: AutomatonId,
    holds: Expression,
    has_own_edges: bool,
}

#[derive(Default)]
pub struct Partners {
    listeners: Vec<Listener>,
    by_channel: HashMap<ChannelId, Vec<usize>>,
    waits: Vec<Wait>,
}

/// A way for a sending or internal edge to fire.
pub struct Partner {
    pub is_ready: Expression,
    pub channel: Option<ChannelChoice>,
}

impl Lowerer {
    pub(super) fn partners(&mut self, processes: &mut [Process]) -> Lowered<Partners> {
        let mut partners = Partners::default();
        for Process {
            automaton, nodes, ..
        } in processes
        {
            for (index, node) in nodes.iter_mut().enumerate() {
                let (is_here, is_committed) = (
                    self.model.is_at(*automaton, LocationId::new(index)),
                    node.kind == NodeKind::Committed,
                );
                let (heard, own): (Vec<&Arrow>, Vec<_>) = node
                    .arrows
                    .iter()
                    .partition(|arrow| arrow.signal(Direction::Receive).is_some());
                if let (NodeKind::BranchPoint, Some(arrow)) = (node.kind, heard.first()) {
                    return fail(
                        arrow.span,
                        "an edge that leaves a branch point cannot receive",
                    );
                }
                let can_leave = Expression::any(own.iter().map(|arrow| arrow.guard.clone()));
                if is_committed
                    && !heard.is_empty()
                    && own.iter().all(|arrow| arrow.guard.as_constant().is_none())
                {
                    let holds = Expression::all([is_here.clone(), can_leave.negated()]);
                    partners.waits.push(Wait {
                        automaton: *automaton,
                        holds,
                        has_own_edges: !own.is_empty(),
                    });
                }
                for arrow in &mut node.arrows {
                    self.listen(arrow, *automaton, &is_here, is_committed, &mut partners)?;
                }
            }
        }
        Ok(partners)
    }

    fn listen(
        &mut self,
        arrow: &mut Arrow,
        automaton: AutomatonId,
        is_here: &Expression,
        is_committed: bool,
        partners: &mut Partners,
    ) -> Lowered<()> {
        let listens = |signal: &&mut Signal| {
            signal.direction == Direction::Receive && (is_committed || !signal.kind.is_broadcast)
        };
        let Some(signal) = arrow.signal.as_mut().filter(listens) else {
            return Ok(());
        };
        let channel = signal.channel.clone();
        self.spend(channel.count as usize, signal.span)?;
        let own_channel = (!signal.kind.is_broadcast).then(|| {
            let name = format!(
                "{}.{}_{}",
                self.model.automata[automaton].name,
                self.model.channels[channel.first].name,
                partners.listeners.len()
            );
            let own = self.model.channels.push(Channel {
                name,
                span: signal.span,
            });
            signal.channel = ChannelChoice::fixed(own);
            own
        });
        for candidate in channel.candidates() {
            partners
                .by_channel
                .entry(candidate)
                .or_default()
                .push(partners.listeners.len());
        }
        let is_enabled = Expression::all([is_here.clone(), arrow.guard.clone()]);
        partners.listeners.push(Listener {
            automaton,
            is_enabled,
            channel,
            own_channel,
            is_committed,
        });
        Ok(())
    }

    /// While a committed process waits, only an edge that it receives may fire. Where that depends
    /// on guards, only urgent edges are held back: the others are hardly ever due, and watching
    /// those guards would slow every step.
    pub(super) fn is_free(
        &mut self,
        partners: &Partners,
        automaton: AutomatonId,
        is_urgent: bool,
        span: Span,
    ) -> Lowered<Expression> {
        self.spend(partners.waits.len() / 16, span)?;
        let waits = partners
            .waits
            .iter()
            .filter(|wait| wait.automaton != automaton && (is_urgent || !wait.has_own_edges));
        let is_free = Expression::any(waits.map(|wait| wait.holds.clone())).negated();
        self.spend(is_free.size(), span).map(|()| is_free)
    }

    /// One for each receiver on a binary channel, and otherwise just one.
    pub(super) fn partners_of(
        &mut self,
        partners: &Partners,
        automaton: AutomatonId,
        arrow: &Arrow,
        is_free: &Expression,
    ) -> Lowered<Vec<Partner>> {
        let Some(signal) = &arrow.signal else {
            return Ok(vec![Partner {
                is_ready: is_free.clone(),
                channel: None,
            }]);
        };
        let broadcast = |is_ready| {
            vec![Partner {
                is_ready,
                channel: Some(signal.channel.clone()),
            }]
        };
        if signal.kind.is_broadcast && is_free.as_constant().is_some() {
            return Ok(broadcast(is_free.clone()));
        }
        let found = self.receivers(partners, automaton, signal, is_free)?;
        if signal.kind.is_broadcast {
            let ways = [is_free.clone()]
                .into_iter()
                .chain(found.into_iter().map(|partner| partner.is_ready));
            return Ok(broadcast(Expression::any(ways)));
        }
        Ok(found)
    }

    /// The listeners of other processes that the signal may reach.
    fn receivers(
        &mut self,
        partners: &Partners,
        automaton: AutomatonId,
        signal: &Signal,
        is_free: &Expression,
    ) -> Lowered<Vec<Partner>> {
        let mut candidates: Vec<usize> = signal
            .channel
            .candidates()
            .filter_map(|channel| partners.by_channel.get(&channel))
            .flatten()
            .copied()
            .collect();
        self.spend(
            signal.channel.count as usize + candidates.len(),
            signal.span,
        )?;
        candidates.sort_unstable();
        candidates.dedup();
        let mut found = Vec::new();
        for listener in candidates
            .into_iter()
            .map(|index| &partners.listeners[index])
            .filter(|listener| listener.automaton != automaton)
        {
            let is_same = Expression::compare(
                Comparison::Equal,
                number(&signal.channel),
                number(&listener.channel),
            );
            let may_move = if listener.is_committed {
                Expression::bool(true)
            } else {
                is_free.clone()
            };
            let is_ready = Expression::all([listener.is_enabled.clone(), is_same, may_move]);
            self.spend(is_ready.size(), signal.span)?;
            found.push(Partner {
                is_ready,
                channel: listener.own_channel.map(ChannelChoice::fixed),
            });
        }
        Ok(found)
    }
}

fn number(channel: &ChannelChoice) -> Expression {
    Expression::binary(
        Binary::Add,
        Expression::int(channel.first.as_u32().into()),
        channel.offset.clone(),
    )
}
