//! Conditions over events, propagations and the states of parts.

use super::Lowering;
use super::events::Events;
use super::library::Scope;
use super::model::{Model, Models, Port};
use super::network::NodeId;
use super::syntax::{Condition, Operator, Way, dotted};
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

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

/// What the names of a condition may mean.
pub struct Context<'a, 'b> {
    pub model: &'b Model<'a>,
    pub models: &'b Models<'a>,
    pub scope: &'b Scope,
    pub events: &'b [&'a Name],
}

impl Operator {
    /// The least and the most of its operands that may hold.
    fn bounds(self, operands: usize) -> (usize, usize) {
        match self {
            Operator::Or => (1, operands),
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

impl<'a> Lowering<'a> {
    pub(super) fn test(&mut self, context: &Context<'a, '_>, condition: &Condition) -> Test {
        let span = match condition {
            Condition::Operation {
                operator,
                operands,
                span,
            } => {
                let tests = operands.iter().flat_map(|it| self.elements(context, it));
                return Test::Operation(*operator, tests.collect(), *span);
            }
            Condition::Element { path, .. } => dotted(path).span,
        };
        match <[Test; 1]>::try_from(self.elements(context, condition)) {
            Ok([only]) => only,
            Err(tests) => Test::Operation(Operator::AtLeast(1), tests, span),
        }
    }

    /// An array of parts gives an operand for each element.
    fn elements(&mut self, context: &Context<'a, '_>, condition: &Condition) -> Vec<Test> {
        let Condition::Element {
            is_inward,
            path,
            types,
        } = condition
        else {
            return vec![self.test(context, condition)];
        };
        let (model, name) = (context.model, dotted(path));
        let types = self.constraint(context.scope, types);
        let event = context.events.iter().position(|event| **event == name);
        if let Some(event) = event.filter(|_| !is_inward) {
            return vec![Test::Event(Trigger {
                event,
                types,
                is_latched: false,
                is_sufficient: true,
            })];
        }
        if let Some(test) = self.reading(model, &name, [Way::In, Way::Out], &types, false) {
            return vec![test];
        }
        let tests = self.of_parts(context, path, &types);
        self.found(tests)
            .unwrap_or_else(|| vec![Test::Level(Signal::FALSE)])
    }

    fn of_parts(
        &mut self,
        context: &Context<'a, '_>,
        path: &[Step],
        types: &Option<TypeSet>,
    ) -> Result<Vec<Test>, Diagnostic> {
        let (model, whole) = (context.model, dotted(path));
        let split = |length| (self.descend(model.component, &path[..length]), length);
        let found = (1..path.len())
            .map(split)
            .take_while(|(parts, _)| !parts.is_empty())
            .last();
        let Some((parts, length)) = found else {
            let message = format!(
                "`{}` has no event, propagation or part `{whole}`",
                model.title
            );
            let children = self.instance.components[model.component].children.iter();
            let known = (context
                .events
                .iter()
                .copied()
                .chain(model.ports.iter().map(|it| it.name)))
            .map(|name| &*name.text)
            .chain(children.map(|&child| &*self.instance.components[child].name));
            return Err(
                Diagnostic::error(whole.span, message).with_suggestion(&path[0].name.text, known)
            );
        };
        let (holder, name) = (dotted(&path[..length]), dotted(&path[length..]));
        let test = |part| {
            let message = format!("`{holder}` has no EMV2 subclause, so it has no `{name}`");
            let part = context
                .models
                .get(&part)
                .ok_or_else(|| Diagnostic::error(whole.span, message))?;
            match part.state(&name) {
                Ok(state) => Ok(Test::Level(self.state_of_part(part, state, types.as_ref()))),
                Err(error) => self
                    .reading(part, &name, [Way::Out, Way::In], types, true)
                    .ok_or(error),
            }
        };
        parts.into_iter().map(test).collect()
    }

    fn state_of_part(&mut self, part: &Model, state: usize, types: Option<&TypeSet>) -> Signal {
        let signals = self.levels[&part.component].matching(state, types, self.types);
        self.behaviour.any(signals)
    }

    fn reading(
        &mut self,
        model: &Model,
        name: &Name,
        ways: [Way; 2],
        types: &Option<TypeSet>,
        is_of_part: bool,
    ) -> Option<Test> {
        let ports = ways
            .into_iter()
            .map(|way| model.ports_named(name, way))
            .find(|it| !it.is_empty())?;
        let is_absence = types.as_ref().is_some_and(Vec::is_empty);
        let test = |port: &&Port| {
            let signal = self
                .network
                .probe(port.node, types.as_ref(), name.span, self.behaviour);
            let types = types.as_ref().unwrap_or(&port.types).clone();
            match is_absence {
                true => Test::Level(signal),
                false => Test::Port(Reading {
                    node: port.node,
                    types,
                    is_of_part,
                    signal,
                }),
            }
        };
        let operator = if is_absence {
            Operator::AllBut(0)
        } else {
            Operator::AtLeast(1)
        };
        Some(Test::Operation(
            operator,
            ports.iter().map(test).collect(),
            name.span,
        ))
    }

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
