//! What the names in a condition stand for.

use std::collections::BTreeMap;

use super::Lowering;
use super::assignments::is_indexed;
use super::condition::{Reading, Test, Trigger};
use super::library::Scope;
use super::model::{Model, Models};
use super::ports::Port;
use super::rules::Typed;
use super::syntax::{Condition, Operator, Way, dotted, spelt};
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Step;

/// What the names of a condition may mean.
pub struct Context<'a, 'b> {
    pub model: &'b Model<'a>,
    pub models: &'b Models<'a>,
    pub scope: &'b Scope,
    pub events: &'b [&'a Name],
}

/// Several have an error if any of them has, and none only if all have none.
fn together(tests: Vec<Test>, is_absence: bool, span: Span) -> Test {
    let operator = if is_absence {
        Operator::And
    } else {
        Operator::AtLeast(1)
    };
    Test::Operation(operator, tests, span)
}

impl<'a> Lowering<'a> {
    pub(super) fn test(&mut self, context: &Context<'a, '_>, condition: &Condition) -> Test {
        let (path, types) = match condition {
            Condition::Operation {
                operator,
                operands,
                span,
            } => {
                return self.operation(context, *operator, operands, *span);
            }
            Condition::Element { path, types, .. } => (path, types),
        };
        let is_absence = types.as_ref().is_some_and(|it| it.products.is_empty());
        match <[Test; 1]>::try_from(self.elements(context, condition)) {
            Ok([only]) => only,
            Err(tests) => together(tests, is_absence, dotted(path).span),
        }
    }

    /// Only an operator that counts takes an array apart.
    fn operation(
        &mut self,
        context: &Context<'a, '_>,
        operator: Operator,
        operands: &[Condition],
        span: Span,
    ) -> Test {
        let mut tests = Vec::new();
        for operand in operands {
            match operator {
                Operator::And | Operator::Or => tests.push(self.test(context, operand)),
                _ => tests.extend(self.elements(context, operand)),
            }
            if operator == Operator::And {
                self.doubt_array(context.model, operand);
            }
        }
        if matches!(operator, Operator::AtLeast(least) if least > tests.len()) {
            let message = format!("this never holds, as it has only {} to count", tests.len());
            let note = "each element of an array counts, and a feature group counts once";
            (self.diagnostics).push(Diagnostic::warning(span, message).with_note(note));
        }
        Test::Operation(operator, tests, span)
    }

    fn doubt_array(&mut self, model: &Model, operand: &Condition) {
        let Condition::Element { path, types, .. } = operand else {
            return;
        };
        if types.as_ref().is_some_and(|it| it.products.is_empty()) {
            return;
        }
        if (1..path.len()).any(|length| self.descend(model.component, &path[..length]).len() > 1) {
            let name = spelt(path);
            let message = format!("`{name}` holds if it does for any element of the array");
            let operand = format!("{name}{}", if types.is_some() { " {...}" } else { "" });
            let hint = format!(
                "write `1 ormore ({operand})` for that, or `all ({operand})` for every one"
            );
            (self.diagnostics).push(Diagnostic::warning(name.span, message).with_hint(hint));
        }
    }

    /// An array of parts or of features gives an operand for each element.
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
        if let Some(event) = event.filter(|_| !is_inward && !path.iter().any(is_indexed)) {
            return vec![Test::Event(Trigger {
                event,
                types,
                is_latched: false,
                is_sufficient: true,
            })];
        }
        if let Some(tests) = self.readings(model, path, [Way::In, Way::Out], &types, false) {
            return tests;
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
        self.beyond_parts(context.model.component, path)?;
        let split = |length| {
            (
                self.descend(context.model.component, &path[..length]),
                length,
            )
        };
        let found = (1..path.len())
            .map(split)
            .take_while(|(parts, _)| !parts.is_empty());
        let (parts, length) = found.last().ok_or_else(|| self.unknown(context, path))?;
        let (holder, name) = (dotted(&path[..length]), spelt(&path[length..]));
        let mut tests = Vec::new();
        for part in parts {
            let message = format!("`{holder}` has no EMV2 subclause, so it has no `{name}`");
            let part = (context.models.get(&part))
                .ok_or_else(|| Diagnostic::error(dotted(path).span, message))?;
            match part.state(&name) {
                Ok(state) => {
                    let state = (state, types.clone());
                    tests.push(Test::Level(self.state_of_part(part, &state, name.span)))
                }
                Err(error) => {
                    let found =
                        self.readings(part, &path[length..], [Way::Out, Way::In], types, true);
                    tests.extend(found.ok_or(error)?);
                }
            }
        }
        Ok(tests)
    }

    fn unknown(&self, context: &Context, path: &[Step]) -> Diagnostic {
        let (model, name) = (context.model, spelt(path));
        let message = format!(
            "`{}` has no event, propagation or part `{name}`",
            model.title
        );
        let error = Diagnostic::error(name.span, message);
        if name != dotted(path) {
            return error.with_note("the elements of an array are counted from 1 up to its size");
        }
        let children = self.instance.components[model.component].children.iter();
        let ports = model.ports.declarations().map(|members| members[0].name);
        let known = (context.events.iter().copied().chain(ports))
            .map(|name| &*name.text)
            .chain(children.map(|&child| &*self.instance.components[child].name));
        error.with_suggestion(&path[0].name.text, known)
    }

    fn state_of_part(&mut self, part: &Model, state: &Typed, span: Span) -> Signal {
        let levels = self.levels[&part.component].clone();
        self.doubt_untyped(part, &levels, state, span);
        self.is_in(&levels, Some(state))
    }

    /// One for each element of the arrays along the path. The members of a group go together.
    fn readings(
        &mut self,
        model: &Model,
        path: &[Step],
        ways: [Way; 2],
        types: &Option<TypeSet>,
        is_of_part: bool,
    ) -> Option<Vec<Test>> {
        let mut ports = ways.into_iter().map(|way| model.ports_named(path, way));
        let (span, is_absence) = (dotted(path).span, types.as_ref().is_some_and(Vec::is_empty));
        let mut elements = BTreeMap::<&[usize], Vec<Test>>::new();
        for &Port {
            node,
            member,
            types: ref declared,
            ..
        } in ports.find(|it| !it.is_empty())?
        {
            let signal = self
                .network
                .probe(node, types.as_ref(), span, self.behaviour);
            let types = types.as_ref().unwrap_or(declared).clone();
            let position = member.map_or(&[][..], |it| it.position(path.len()));
            elements
                .entry(position)
                .or_default()
                .push(match is_absence {
                    true => Test::Level(signal),
                    false => Test::Port(Reading {
                        node,
                        types,
                        is_of_part,
                        signal,
                    }),
                });
        }
        Some(
            elements
                .into_values()
                .map(|tests| together(tests, is_absence, span))
                .collect(),
        )
    }
}
