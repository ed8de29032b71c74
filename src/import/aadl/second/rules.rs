//! A component's transitions, outgoing conditions, detections and composite rules, with their
//! names resolved.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use super::condition::Test;
use super::model::{Layer, Model, Models};
use super::network::NodeId;
use super::operands::Context;
use super::ports::Port;
use super::syntax::{self, Arrow, Branch, End, FlowKind, Labelled, Way, Weight};
use super::types::TypeSet;
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::syntax::Name;

/// Sums of probabilities may miss 1 by this much.
pub const SLACK: f64 = 1e-9;

#[derive(Default)]
pub struct Rules<'a> {
    pub events: Vec<(&'a syntax::Event, TypeSet)>,
    /// In order of precedence.
    pub transitions: Vec<Transition>,
    pub outputs: Vec<Output>,
    pub detections: Vec<(Rule, &'a Name)>,
    pub composites: Vec<Composite>,
}

/// A state by its index, and the types written after it.
pub type Typed = (usize, Option<TypeSet>);

/// `source -[test]->`
pub struct Rule {
    pub name: String,
    /// `None` for `all`.
    pub source: Option<Typed>,
    pub test: Test,
    pub gate: Signal,
    pub span: Span,
}

pub struct Transition {
    pub rule: Rule,
    /// Positive probabilities that add up to 1. `None` is `same state`.
    pub branches: Vec<(f64, Option<Typed>)>,
}

pub struct Output {
    pub rule: Rule,
    /// Each with the types that it declares.
    pub ports: Vec<(NodeId, TypeSet)>,
    /// Empty for `noerror`.
    pub types: Option<TypeSet>,
    /// For `error source ... when State`, the name of the source.
    pub source: Option<Name>,
}

pub struct Composite {
    /// `None` for `others`.
    pub test: Option<Test>,
    pub target: Typed,
    pub gate: Signal,
    pub span: Span,
}

impl Rules<'_> {
    /// Those that may have events.
    pub fn all(&self) -> impl Iterator<Item = &Rule> {
        (self.transitions.iter().map(|it| &it.rule))
            .chain(self.outputs.iter().map(|it| &it.rule))
            .chain(self.detections.iter().map(|it| &it.0))
    }

    /// The outputs that can show an error for no time, because components move one by one: those
    /// that a further error can end, and those whose path stands open until a reaction closes it.
    pub fn wavering(&self, is_or_exclusive: bool) -> Vec<NodeId> {
        let reactions =
            (self.transitions.iter()).filter(|it| it.rule.test.readings().next().is_some());
        let reached = BTreeSet::from_iter(reactions.flat_map(Transition::targets));
        let (mut wavering, mut ruled) = (Vec::new(), BTreeMap::<NodeId, BTreeSet<usize>>::new());
        for Output {
            rule,
            ports,
            source,
            ..
        } in &self.outputs
        {
            let nodes = ports.iter().map(|(node, _)| *node);
            if rule.test.has_negation(is_or_exclusive)
                || rule.state().is_some_and(|it| self.composes(it))
            {
                wavering.extend(nodes);
            } else if let (Some(state), None) = (rule.state(), source) {
                nodes.for_each(|node| ruled.entry(node).or_default().extend([state]));
            }
        }
        ruled.retain(|_, states| !reached.is_subset(states));
        wavering.extend(ruled.into_keys());
        wavering
    }

    pub fn composes(&self, state: usize) -> bool {
        self.composites.iter().any(|rule| rule.target.0 == state)
    }

    pub fn leading_to(&self, state: usize) -> impl Iterator<Item = &Rule> {
        let transitions = self.transitions.iter();
        transitions
            .filter(move |it| it.targets().any(|target| target == state))
            .map(|it| &it.rule)
    }
}

impl Rule {
    pub fn state(&self) -> Option<usize> {
        self.source.as_ref().map(|(state, _)| *state)
    }
}

impl Transition {
    /// From `all`, a lasting condition still holds in the state that it has led to, and would make
    /// its choice again there.
    pub fn is_chosen_once(&self) -> bool {
        let Rule { source, test, .. } = &self.rule;
        source.is_none() && self.branches.len() > 1 && test.triggers().all(|it| it.is_latched)
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.branches
            .iter()
            .filter_map(|(_, target)| Some(target.as_ref()?.0))
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn rules(&mut self, model: &Model<'a>, models: &Models<'a>) -> Rules<'a> {
        let mut rules = Rules::default();
        for (layer, event) in model.inherited(|block| &block.events, |it| Some(&it.name)) {
            let types = self.constraint(&layer.scope, &event.types);
            rules.events.push((event, types.unwrap_or_default()));
        }
        let events = Vec::from_iter(rules.events.iter().map(|(event, _)| &event.name));
        let context = |scope| Context {
            model,
            models,
            scope,
            events: &events,
        };
        for (layer, declared) in model.inherited(|block| &block.transitions, |it| it.name.as_ref())
        {
            let rule = self.rule(&context(&layer.scope), layer, declared, false);
            let branches = self.branches(model, layer, declared);
            (rules.transitions).extend(
                rule.zip(branches)
                    .map(|(rule, branches)| Transition { rule, branches }),
            );
        }
        for (layer, declared) in model.inherited(|block| &block.outputs, |it| it.name.as_ref()) {
            let rule = self.rule(&context(&layer.scope), layer, declared, true);
            (rules.outputs)
                .extend(rule.map(|rule| self.output(model, layer, rule, &declared.item.target)));
        }
        for (layer, declared) in model.inherited(|block| &block.detections, |it| it.name.as_ref()) {
            let rule = self.rule(&context(&layer.scope), layer, declared, true);
            rules
                .detections
                .extend(rule.map(|rule| (rule, &declared.item.target)));
        }
        for (layer, declared) in model.inherited(|block| &block.composites, |it| it.name.as_ref()) {
            let (condition, target) = &declared.item;
            let context = Context {
                events: &[],
                ..context(&layer.scope)
            };
            let test = condition.as_ref().map(|it| self.test(&context, it));
            let (gate, span) = (layer.gate, declared.span);
            let target = self.typed(model, layer, target).flatten();
            rules.composites.extend(target.map(|target| Composite {
                test,
                target,
                gate,
                span,
            }));
        }
        rules.outputs.extend(self.sources_in_states(model));
        rules
    }

    /// `None` if the state is unknown, and `Some(None)` if none is named.
    pub(super) fn typed(
        &mut self,
        model: &Model,
        layer: &Layer,
        end: &End,
    ) -> Option<Option<Typed>> {
        let Some(name) = &end.point else {
            return Some(None);
        };
        let state = model
            .state(name)
            .map_err(|error| match layer.is_superseded {
                true => {
                    let title = model.title;
                    Diagnostic::warning(
                        name.span,
                        format!(
                            "`{title}` uses a behavior without `{name}`, so this rule is left out"
                        ),
                    )
                }
                false => error,
            });
        Some(Some((
            self.found(state)?,
            self.constraint(&layer.scope, &end.types),
        )))
    }

    fn rule<Target>(
        &mut self,
        context: &Context<'a, '_>,
        layer: &Layer,
        declared: &Labelled<Arrow<Target>>,
        do_events_latch: bool,
    ) -> Option<Rule> {
        let source = self.typed(context.model, layer, &declared.item.source)?;
        let mut test =
            (declared.item.condition.as_ref()).map_or(Test::ALWAYS, |it| self.test(context, it));
        test.mark_triggers(do_events_latch, !do_events_latch);
        Some(Rule {
            name: declared
                .name
                .as_ref()
                .map(Name::to_string)
                .unwrap_or_default(),
            source,
            test,
            gate: layer.gate,
            span: declared.span,
        })
    }

    /// All of that direction if the end has no name.
    pub(super) fn ports_at<'b>(
        &mut self,
        model: &'b Model<'a>,
        end: &End,
        way: Way,
    ) -> Vec<&'b Port<'a>> {
        if end.point.is_none() {
            return model.ports(way).collect();
        }
        let ports = model.ports_named(&end.path, way);
        self.diagnostics
            .extend(ports.is_empty().then(|| model.no_port(&end.path, way)));
        ports
    }

    fn output(&mut self, model: &Model<'a>, layer: &Layer, rule: Rule, end: &End) -> Output {
        let types = self.constraint(&layer.scope, &end.types);
        let mut ports = self.ports_at(model, end, Way::Out);
        if let Some(types) = types
            .as_ref()
            .filter(|it| end.point.is_none() && !it.is_empty())
        {
            ports.retain(|port| self.types.overlap(types, &port.types));
        }
        Output {
            rule,
            ports: ports
                .iter()
                .map(|port| (port.node, port.types.clone()))
                .collect(),
            types,
            source: None,
        }
    }

    fn sources_in_states(&mut self, model: &Model<'a>) -> Vec<Output> {
        let mut outputs = Vec::new();
        for (layer, flow) in model.inherited(|block| &block.flows, |it| Some(&it.name)) {
            if let FlowKind::Source(end, when) = &flow.kind
                && let Some(source @ Some(_)) = self.typed(model, layer, when)
            {
                let (name, test, gate, span) = (
                    flow.name.to_string(),
                    Test::ALWAYS,
                    layer.gate,
                    flow.name.span,
                );
                let output = self.output(
                    model,
                    layer,
                    Rule {
                        name,
                        source,
                        test,
                        gate,
                        span,
                    },
                    end,
                );
                outputs.push(Output {
                    source: Some(flow.name.clone()),
                    ..output
                });
            }
        }
        outputs
    }

    fn branches(
        &mut self,
        model: &Model,
        layer: &Layer,
        declared: &Labelled<Arrow<Vec<Branch>>>,
    ) -> Option<Vec<(f64, Option<Typed>)>> {
        let branches = &declared.item.target;
        let weights = Vec::from_iter(
            branches
                .iter()
                .map(|it| self.branch_weight(model, declared.name.as_ref(), &it.weight)),
        );
        let given: f64 = weights.iter().flatten().sum();
        let sharers = weights.iter().filter(|weight| weight.is_none()).count();
        let rest = Some(1.0 - given)
            .filter(|rest| *rest > f64::EPSILON * 8.0)
            .unwrap_or(0.0);
        let mut found = Vec::new();
        for (branch, weight) in branches.iter().zip(weights) {
            let weight = weight.map_or(rest / sharers as f64, |weight| weight / given.max(1.0));
            found.push((weight, self.typed(model, layer, &branch.target)?));
        }
        let shown = given as f32;
        if given > 1.0 + SLACK {
            self.warn(
                declared.span,
                format!("these weights add up to {shown}, and are scaled down to 1"),
            );
        } else if sharers == 0 && rest > SLACK {
            self.warn(
                declared.span,
                format!("these weights add up to {shown}, and for the rest the state stays"),
            );
            found.push((rest, None));
        }
        found.retain(|(weight, _)| *weight > 0.0);
        Some(found)
    }

    /// `None` takes a share of what the others leave.
    fn branch_weight(
        &mut self,
        model: &Model,
        transition: Option<&Name>,
        weight: &Weight,
    ) -> Option<f64> {
        let reference = match weight {
            Weight::Number(number) => return Some(*number),
            Weight::Others => return None,
            Weight::Named(reference) => reference,
        };
        let (name, title) = (reference.whole(), model.title);
        let problem = match self.weight(model, transition, reference) {
            Some(weight) if weight >= 0.0 => return Some(weight),
            Some(_) => Diagnostic::error(name.span, format!("the weight `{name}` is negative")),
            None => {
                let message = format!(
                    "`{name}` has no value in `{title}`, so this branch gets an even share of what is left"
                );
                let subject = transition
                    .map(|it| format!(" applies to {it}"))
                    .unwrap_or_default();
                (Diagnostic::warning(name.span, message).with_label(title.span, ""))
                    .with_hint(format!("add `{name} => 0.5{subject};` to its properties"))
            }
        };
        self.diagnostics.push(problem);
        None
    }
}
