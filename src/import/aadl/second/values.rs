//! Occurrence values: which association gives an element its value, and what the value means.

use std::collections::HashMap;
use std::rc::Rc;

use super::Lowering;
use super::library::{Scope, type_blocks};
use super::model::{Model, Models};
use super::syntax::{Block, dotted};
use super::types::{Token, TypeSet, union};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::ComponentId;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Reference, Step, Value};

const OCCURRENCE: &str = "OccurrenceDistribution";
/// They bear on probabilities, but are times with units, which rates lack.
const UNUSED: [&str; 3] = [
    "DurationDistribution",
    "PropagationTimeDelay",
    "ExposurePeriod",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Law {
    Rate(f64),
    /// `Fixed`
    Chance(f64),
}

/// Types that occur together, since one association gives their value.
#[derive(Clone)]
pub struct Occurrence {
    /// Empty for an element without types.
    pub tokens: TypeSet,
    /// Each while its signal holds. No two hold at once.
    pub laws: Vec<(Signal, Law)>,
    pub span: Span,
}

#[derive(Default)]
pub struct Valuation {
    pub occurrences: Vec<Occurrence>,
    /// The declared types that have no value. An element without types has one empty token.
    pub missing: TypeSet,
}

/// An association, for one of the things to which it applies.
#[derive(Clone)]
struct Assignment<'a> {
    property: &'a Name,
    values: &'a [(Value, Vec<Name>)],
    span: Span,
    /// The component whose classifier has it, if any.
    owner: Option<ComponentId>,
    scope: Rc<Scope>,
    gate: Signal,
    /// Counts the blocks from the outermost and most specific.
    rank: usize,
    types: Option<TypeSet>,
}

#[derive(Default)]
pub struct Values<'a> {
    /// By the element's name. It is empty for a value on an error type, or on nothing.
    assignments: HashMap<(ComponentId, Name), Vec<Assignment<'a>>>,
    on_library_types: Vec<Assignment<'a>>,
    ranks: usize,
}

fn nameless() -> Name {
    Name::new("", Span::NONE)
}

fn has_element(model: &Model, name: &Name) -> bool {
    model.layers.iter().any(|layer| {
        let block = layer.block;
        let flows = block.flows.iter().chain(&block.connection_sources);
        (flows.map(|flow| &flow.name))
            .chain(block.events.iter().map(|event| &event.name))
            .chain(block.states.iter().map(|state| &state.name))
            .chain(block.propagations.iter().map(|it| &it.point))
            .chain(block.transitions.iter().filter_map(|it| it.name.as_ref()))
            .any(|declared| declared == name)
    })
}

impl Occurrence {
    /// The positive ones, each with the signal under which it holds.
    pub fn rates(&self) -> impl Iterator<Item = (Signal, f64)> {
        self.laws.iter().filter_map(|&(gate, law)| match law {
            Law::Rate(rate) if rate > 0.0 => Some((gate, rate)),
            _ => None,
        })
    }

    pub fn has_rate(&self) -> bool {
        self.rates().next().is_some()
    }
}

impl Assignment<'_> {
    fn is_total(&self) -> bool {
        self.gate == Signal::TRUE && self.values.iter().any(|(_, modes)| modes.is_empty())
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn collect_values(&mut self, models: &Models<'a>) {
        let project = self.instance.project;
        for (id, component) in &self.instance.components {
            for &classifier in &component.classifiers {
                let holder = &project.classifiers[classifier];
                let members = &holder.declared.members;
                let inner = members
                    .subcomponents
                    .iter()
                    .flat_map(|part| &part.properties);
                let misplaced = members.properties.iter().chain(inner);
                for association in misplaced.filter(|it| it.property.name.is(OCCURRENCE)) {
                    let warning = Diagnostic::warning(
                        association.span,
                        "this value is outside the annex, and is not used",
                    );
                    self.diagnostics.push(
                        warning.with_hint("move it to the `properties` of an EMV2 subclause"),
                    );
                }
            }
            for layer in models.get(&id).into_iter().flat_map(|model| &model.layers) {
                for (assignment, parts, element) in self.assignments(layer.block, &layer.scope) {
                    let (owner, gate) = (Some(id), layer.gate);
                    self.assign(
                        Assignment {
                            owner,
                            gate,
                            ..assignment
                        },
                        id,
                        parts,
                        element,
                        models,
                    );
                }
            }
        }
        for (&package, parts) in &self.library.parts {
            for block in type_blocks(parts) {
                let scope = Rc::new(Scope::of_part(project, package, block));
                for (assignment, _, element) in self.assignments(block, &scope) {
                    let types = self.types_named(&[&scope], &dotted(element));
                    let is_wanted = types.is_some() && assignment.property.is(OCCURRENCE);
                    (self.values.on_library_types).extend(is_wanted.then_some(Assignment {
                        types,
                        ..assignment
                    }));
                }
            }
        }
    }

    /// Each with the path to a part, and to an element in it.
    fn assignments(
        &mut self,
        block: &'a Block,
        scope: &Rc<Scope>,
    ) -> Vec<(Assignment<'a>, &'a [Step], &'a [Step])> {
        self.values.ranks += 1;
        let mut found = Vec::new();
        for association in &block.associations {
            let property = &association.property.name;
            if UNUSED.iter().any(|name| property.is(name)) {
                self.warn(
                    property.span,
                    format!("`{property}` is not used: only `{OCCURRENCE}` gives times"),
                );
            }
            let assignment = Assignment {
                property,
                values: &association.values,
                span: association.span,
                owner: None,
                scope: scope.clone(),
                gate: Signal::TRUE,
                rank: self.values.ranks,
                types: None,
            };
            let subjects = association
                .subjects
                .iter()
                .map(|it| (&it.parts[..], &it.element[..]));
            let none = association
                .subjects
                .is_empty()
                .then_some((&[][..], &[][..]));
            found.extend(
                subjects
                    .chain(none)
                    .map(|(parts, element)| (assignment.clone(), parts, element)),
            );
        }
        found
    }

    /// The components that a path leads to. An index picks elements of an array.
    pub(super) fn descend(&self, from: ComponentId, path: &[Step]) -> Vec<ComponentId> {
        path.iter().fold(vec![from], |parents, step| {
            let is_picked = |&child: &ComponentId| {
                let mut indices = self.instance.components[child]
                    .indices
                    .iter()
                    .zip(&step.ranges);
                indices.all(|(&index, &(first, last))| (first..=last).contains(&(index as f64)))
            };
            let children = |parent| self.instance.children_named(parent, &step.name.text);
            parents
                .into_iter()
                .flat_map(children)
                .copied()
                .filter(is_picked)
                .collect()
        })
    }

    fn assign(
        &mut self,
        assignment: Assignment<'a>,
        from: ComponentId,
        parts: &[Step],
        element: &[Step],
        models: &Models<'a>,
    ) {
        // Older models leave out the `^` and the `@`.
        let placed = (0..element.len().max(1)).find_map(|split| {
            let (inner, element) = element.split_at(split);
            let components = self.descend(from, parts).into_iter();
            let components = components.flat_map(|component| self.descend(component, inner));
            let placed = Vec::from_iter(
                components.filter_map(|it| self.place(&assignment, models.get(&it)?, element)),
            );
            Some(placed).filter(|placed| !placed.is_empty())
        });
        if assignment.property.is(OCCURRENCE) && (placed.is_none() || element.is_empty()) {
            let subject = dotted(&[parts, element].concat());
            return match element.is_empty() {
                true => self.warn(
                    assignment.span,
                    "this value has no `applies to`, and is not used",
                ),
                false => self.warn(
                    subject.span,
                    format!("`{subject}` is no part of an error model, so its value is not used"),
                ),
            };
        }
        for (key, types) in placed.into_iter().flatten() {
            let assignment = Assignment {
                types,
                ..assignment.clone()
            };
            self.values
                .assignments
                .entry(key)
                .or_default()
                .push(assignment);
        }
    }

    /// Reads the path as `element`, `element.Type` or `Type`.
    fn place(
        &self,
        assignment: &Assignment,
        model: &Model,
        path: &[Step],
    ) -> Option<((ComponentId, Name), Option<TypeSet>)> {
        let name = dotted(path);
        let Some((last, stem)) = path.split_last().filter(|_| !has_element(model, &name)) else {
            return Some(((model.component, name), None));
        };
        let name = Some(dotted(stem)).filter(|name| stem.is_empty() || has_element(model, name))?;
        let scopes = Vec::from_iter(
            model
                .layers
                .iter()
                .map(|it| &it.scope)
                .chain([&assignment.scope]),
        );
        Some((
            (model.component, name),
            Some(self.types_named(&scopes, &last.name)?),
        ))
    }

    fn types_named(&self, scopes: &[&Rc<Scope>], name: &Name) -> Option<TypeSet> {
        let reference = Reference {
            package: None,
            name: name.clone(),
        };
        let meaning = |scope: &&Rc<Scope>| {
            self.library
                .meaning(self.instance.project, scope, &reference)
                .ok()
        };
        scopes.iter().find_map(meaning).cloned()
    }

    /// In order of precedence.
    fn candidates(&self, model: &Model, element: &Name, property: &str) -> Vec<Assignment<'a>> {
        let all = self
            .values
            .assignments
            .get(&(model.component, element.clone()));
        let mut found = Vec::from_iter(
            all.into_iter()
                .flatten()
                .filter(|it| it.property.is(property))
                .cloned(),
        );
        let depth = |token: &Token| self.types.depth(token);
        found.sort_by_key(|assignment| {
            let narrowness = assignment
                .types
                .as_ref()
                .map(|set| (set.len() == 1, set.first().map(depth)));
            (assignment.rank, std::cmp::Reverse(narrowness))
        });
        found
    }

    /// Whether a value is given for `element.Type`, with one of these types.
    pub(super) fn has_typed_value(&self, model: &Model, element: &Name, types: &[Token]) -> bool {
        let candidates = self.candidates(model, element, OCCURRENCE);
        candidates
            .iter()
            .flat_map(|it| &it.types)
            .any(|set| self.types.overlap(set, types))
    }

    /// By the values on the element itself.
    pub(super) fn valuation(
        &mut self,
        model: &Model,
        element: &Name,
        declared: &[Token],
    ) -> Valuation {
        let candidates = self.candidates(model, element, OCCURRENCE);
        self.evaluate(model, element, &candidates, declared)
    }

    /// Of an event or a source, which falls back on the values of its error types.
    pub(super) fn origin_valuation(
        &mut self,
        model: &Model,
        element: &Name,
        declared: &[Token],
    ) -> Valuation {
        let candidates = [
            self.candidates(model, element, OCCURRENCE),
            self.candidates(model, &nameless(), OCCURRENCE),
            self.values.on_library_types.clone(),
        ];
        self.evaluate(model, element, &candidates.concat(), declared)
    }

    fn evaluate(
        &mut self,
        model: &Model,
        element: &Name,
        candidates: &[Assignment],
        declared: &[Token],
    ) -> Valuation {
        let types = self.types;
        let named = candidates
            .iter()
            .flat_map(|it| &it.types)
            .map(|set| types.meet(set, declared));
        let tokens = union(named.chain([declared.to_vec()]));
        let mut groups: Vec<(Vec<usize>, TypeSet)> = Vec::new();
        for token in if tokens.is_empty() {
            vec![Vec::new()]
        } else {
            tokens
        } {
            let applies = |&index: &usize| {
                candidates[index]
                    .types
                    .as_ref()
                    .is_none_or(|set| types.contains(set, &token))
            };
            let mut chain = Vec::from_iter((0..candidates.len()).filter(applies));
            let total = chain.iter().position(|&index| candidates[index].is_total());
            chain.truncate(total.map_or(chain.len(), |last| last + 1));
            match groups.iter_mut().find(|(known, _)| *known == chain) {
                Some((_, tokens)) => tokens.push(token),
                None => groups.push((chain, vec![token])),
            }
        }
        let mut valuation = Valuation::default();
        for (chain, mut tokens) in groups {
            let chain = Vec::from_iter(chain.iter().map(|&index| &candidates[index]));
            let Some(first) = chain.first() else {
                valuation.missing = tokens;
                continue;
            };
            tokens.retain(|token| !token.is_empty());
            let laws = self.laws(model, element, &chain);
            valuation.occurrences.push(Occurrence {
                tokens,
                laws,
                span: first.span,
            });
        }
        let valued = union(valuation.occurrences.iter().map(|it| it.tokens.clone()));
        valuation
            .missing
            .retain(|token| !types.overlap(std::slice::from_ref(token), &valued));
        valuation
    }

    fn laws(&mut self, model: &Model, element: &Name, chain: &[&Assignment]) -> Vec<(Signal, Law)> {
        let (mut laws, mut is_given) = (Vec::new(), Signal::FALSE);
        for assignment in chain {
            for (value, modes) in assignment.values {
                let own = &self.instance.components[model.component].modes;
                let owner = assignment
                    .owner
                    .filter(|_| !modes.iter().all(|mode| own.contains(mode)));
                let in_modes = self.in_modes(owner.unwrap_or(model.component), modes);
                let applies = self.behaviour.all([assignment.gate, in_modes]);
                let gate = self.unless(applies, is_given);
                is_given = self.behaviour.any([is_given, applies]);
                laws.extend(
                    self.found(self.law(value, assignment.span))
                        .map(|law| (gate, law)),
                );
            }
        }
        if is_given != Signal::TRUE {
            let message = format!("in some modes `{element}` has no value, and does not occur");
            let is_lacking = self.behaviour.not(is_given);
            self.behaviour
                .warn_if(is_lacking, Diagnostic::warning(chain[0].span, message));
        }
        laws
    }

    fn law(&self, value: &Value, span: Span) -> Result<Law, Diagnostic> {
        let project = self.instance.project;
        let value = match project.follow(value) {
            Value::List(items) if items.len() == 1 => project.follow(&items[0]),
            value => value,
        };
        let Value::Record(fields) = value else {
            return Err(unreadable(
                value,
                span,
                "a record like `[ProbabilityValue => 1.0e-4;]`",
            ));
        };
        let field = |wanted: &str| fields.iter().find(|(name, _)| name.is(wanted));
        let is_fixed =
            match field("Distribution").map(|(name, value)| (name, project.follow(value))) {
                None => false,
                Some((_, Value::Named(Reference { name, .. })))
                    if name.is("Poisson") || name.is("Exponential") =>
                {
                    false
                }
                Some((_, Value::Named(Reference { name, .. }))) if name.is("Fixed") => true,
                Some((name, _)) => {
                    let message =
                        "only the distributions `Poisson`, `Exponential` and `Fixed` are supported";
                    return Err(Diagnostic::error(name.span, message));
                }
            };
        let mut names = ["ProbabilityValue", "Probability", "OccurrenceRate"];
        names.rotate_right(usize::from(!is_fixed));
        let Some((name, value)) = names.into_iter().find_map(field) else {
            let message = "this has neither a `ProbabilityValue` nor an `OccurrenceRate`";
            return Err(Diagnostic::warning(
                span,
                format!("{message}, so it never occurs"),
            ));
        };
        match project.number(value) {
            Some((chance, None)) if is_fixed && (0.0..=1.0).contains(&chance) => {
                Ok(Law::Chance(chance))
            }
            Some((_, None)) if is_fixed => Err(Diagnostic::error(
                name.span,
                "a `Fixed` value must be from 0 to 1",
            )),
            Some((rate, None)) if rate >= 0.0 => Ok(Law::Rate(rate)),
            Some((_, None)) => Err(Diagnostic::error(name.span, "a rate cannot be negative")),
            _ => Err(unreadable(
                project.follow(value),
                name.span,
                "a number without a unit",
            )),
        }
    }

    /// A constant, or a property of the transition or of the whole subclause.
    pub(super) fn weight(
        &self,
        model: &Model,
        transition: Option<&Name>,
        name: &Reference,
    ) -> Option<f64> {
        let project = self.instance.project;
        let given = || {
            let nameless = nameless();
            let elements = transition.into_iter().chain([&nameless]);
            let mut candidates =
                elements.flat_map(|it| self.candidates(model, it, &name.name.text));
            match candidates.next()?.values {
                [(value, modes)] if modes.is_empty() => project.number(value),
                _ => None,
            }
        };
        (given().or_else(|| project.constant(&name.whole().text))).map(|(weight, _)| weight)
    }
}

fn unreadable(value: &Value, span: Span, wanted: &str) -> Diagnostic {
    match value {
        Value::Named(reference) => {
            let name = reference.whole();
            Diagnostic::error(name.span, format!("unknown property constant `{name}`"))
        }
        _ => Diagnostic::error(span, format!("expected {wanted}")),
    }
}
