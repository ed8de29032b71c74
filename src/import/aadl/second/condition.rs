//! Conditions over events, propagations and the states of parts.

use super::Lowering;
use super::events::Events;
use super::network::NodeId;
use super::syntax::Operator;
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;

/// A condition whose names are resolved.
pub enum Test {
    /// The state of a part, the absence of errors, or a constant.
    Level(Signal),
    Port(Reading),
    Event(Trigger),
    Operation(Operator, Vec<Test>, Span),
}

/// True while a propagation shows one of the types.
pub struct Reading {
    pub node: NodeId,
    /// As written, or else as the propagation declares them.
    pub types: TypeSet,
    pub is_of_part: bool,
    pub signal: Signal,
}

pub struct Trigger {
    /// An index into the component's events.
    pub event: usize,
    pub types: Option<TypeSet>,
    /// Whether it holds from when the event occurs, rather than in that instant.
    pub is_latched: bool,
    /// Whether the event is enough for the whole condition.
    pub is_sufficient: bool,
}

impl Operator {
    /// The least and the most of its operands that may hold.
    fn bounds(self, operands: usize) -> (usize, usize) {
        match self {
            Operator::Or => (1, operands),
            Operator::And => (operands, operands),
            Operator::AtLeast(count) => (count, operands),
            Operator::AllBut(count) => (operands.saturating_sub(count), operands),
            Operator::AtMost(count) => (0, count),
        }
    }
}

impl Test {
    pub const ALWAYS: Test = Test::Level(Signal::TRUE);

    /// It and all within it.
    pub fn parts(&self) -> Vec<&Test> {
        match self {
            Test::Operation(_, operands, _) => [self]
                .into_iter()
                .chain(operands.iter().flat_map(Test::parts))
                .collect(),
            _ => vec![self],
        }
    }

    pub fn triggers(&self) -> impl Iterator<Item = &Trigger> {
        self.parts().into_iter().filter_map(|part| match part {
            Test::Event(trigger) => Some(trigger),
            _ => None,
        })
    }

    pub fn readings(&self) -> impl Iterator<Item = &Reading> {
        self.parts().into_iter().filter_map(|part| match part {
            Test::Port(reading) => Some(reading),
            _ => None,
        })
    }

    /// Whether it is plain that it holds only while a propagation that it reads shows an error.
    pub fn needs_input(&self) -> bool {
        let Test::Operation(operator, operands, _) = self else {
            return matches!(self, Test::Port(_));
        };
        let others = operands.iter().filter(|it| !it.needs_input()).count();
        others < operator.bounds(operands.len()).0
    }

    /// Whether a further error may make it false.
    pub fn has_negation(&self, is_or_exclusive: bool) -> bool {
        self.parts().into_iter().any(|part| match part {
            Test::Level(signal) => *signal != Signal::TRUE,
            Test::Operation(Operator::Or, ..) => is_or_exclusive,
            _ => matches!(part, Test::Operation(Operator::AtMost(_), ..)),
        })
    }

    /// No two events fall in one instant, so those latch that are needed together.
    pub fn mark_triggers(&mut self, mut is_latched: bool, mut is_sufficient: bool) {
        match self {
            Test::Event(trigger) => {
                (trigger.is_latched, trigger.is_sufficient) = (is_latched, is_sufficient)
            }
            Test::Operation(operator, operands, _) => {
                let eventful = operands
                    .iter()
                    .filter(|it| it.triggers().next().is_some())
                    .count();
                let (least, most) = operator.bounds(operands.len());
                is_sufficient &= least == 1;
                is_latched |= least > 1 && eventful > 1 || most < operands.len();
                operands
                    .iter_mut()
                    .for_each(|it| it.mark_triggers(is_latched, is_sufficient));
            }
            _ => {}
        }
    }
}

impl Lowering<'_> {
    /// In the instant of the happening `now`, or else between events.
    pub(super) fn truth(&mut self, test: &Test, events: &Events, now: Option<usize>) -> Signal {
        self.truth_with(test, events, now, self.is_or_exclusive)
    }

    fn truth_with(
        &mut self,
        test: &Test,
        events: &Events,
        now: Option<usize>,
        is_exclusive: bool,
    ) -> Signal {
        let (operator, operands) = match test {
            Test::Level(signal) | Test::Port(Reading { signal, .. }) => return *signal,
            Test::Operation(operator, operands, _) => (*operator, operands),
            Test::Event(trigger) => {
                let signals = events
                    .matching(trigger, self.types)
                    .map(|(index, happening)| match happening.latch {
                        Some((_, is_set)) if trigger.is_latched => is_set,
                        _ if now == Some(index) => Signal::TRUE,
                        _ => happening
                            .drawn
                            .map_or(Signal::FALSE, |(_, is_drawn)| is_drawn),
                    });
                return self.behaviour.any(signals);
            }
        };
        let signals = Vec::from_iter(
            operands
                .iter()
                .map(|it| self.truth_with(it, events, now, is_exclusive)),
        );
        let (least, most) = match operator {
            Operator::Or if is_exclusive => (1, 1),
            _ => operator.bounds(signals.len()),
        };
        let [enough, too_many] =
            [least, most.saturating_add(1)].map(|count| match count > signals.len() {
                true => Signal::FALSE,
                false => self.behaviour.at_least(count, signals.iter().copied()),
            });
        self.unless(enough, too_many)
    }

    /// Warns if the two readings of `or` can differ while the rule applies.
    pub(super) fn doubt_or(&mut self, test: &Test, events: &Events, applies: Signal) {
        let first = test.parts().into_iter().find_map(|part| match part {
            Test::Operation(Operator::Or, _, span) => Some(*span),
            _ => None,
        });
        let Some(span) = first.filter(|_| !self.is_or_exclusive) else {
            return;
        };
        let [inclusive, exclusive] =
            [false, true].map(|it| self.truth_with(test, events, None, it));
        let differences = [
            self.unless(inclusive, exclusive),
            self.unless(exclusive, inclusive),
        ];
        let differs = self.behaviour.any(differences);
        let matters = self.behaviour.all([applies, differs]);
        let warning = Diagnostic::warning(
            span,
            "this `or` is read as inclusive, and OSATE reads it as exclusive",
        )
        .with_hint(
            "write `1 ormore (a, b)` for the one, or use `--set or=exclusive` for the other",
        );
        self.behaviour.warn_if(matters, warning);
    }
}
