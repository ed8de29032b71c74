//! What the occurrence values of an element mean.

use super::Lowering;
use super::assignments::{Assignment, OCCURRENCE, nameless};
use super::model::Model;
use super::types::{Token, TypeSet, union};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::project::Project;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Reference, Value};

/// The fields of a record that give its number.
const NUMBERS: [&str; 3] = ["ProbabilityValue", "Probability", "OccurrenceRate"];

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

impl<'a> Lowering<'a> {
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
        let mut valuation = Valuation::default();
        for (chain, mut tokens) in self.groups(candidates, declared) {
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

    /// The tokens to which the same candidates apply, with the indices of those.
    fn groups(&self, candidates: &[Assignment], declared: &[Token]) -> Vec<(Vec<usize>, TypeSet)> {
        let named =
            (candidates.iter().flat_map(|it| &it.types)).map(|set| self.types.meet(set, declared));
        let mut tokens = union(named.chain([declared.to_vec()]));
        if tokens.is_empty() {
            tokens.push(Vec::new());
        }
        let mut groups: Vec<(Vec<usize>, TypeSet)> = Vec::new();
        for token in tokens {
            let applies = |&index: &usize| {
                (candidates[index].types.as_ref())
                    .is_none_or(|set| self.types.contains(set, &token))
            };
            let mut chain = Vec::from_iter((0..candidates.len()).filter(applies));
            let total = chain.iter().position(|&index| candidates[index].is_total());
            chain.truncate(total.map_or(chain.len(), |last| last + 1));
            match groups.iter_mut().find(|(known, _)| *known == chain) {
                Some((_, tokens)) => tokens.push(token),
                None => groups.push((chain, vec![token])),
            }
        }
        groups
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
                self.diagnostics
                    .extend(doubtful_fields(self.instance.project, value));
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
        let value = unwrapped(project, value);
        let Value::Record(fields) = value else {
            return Err(unreadable(
                project,
                value,
                span,
                "a record like `[ProbabilityValue => 1.0e-4;]`",
            ));
        };
        let field = |wanted: &str| fields.iter().find(|(name, _)| name.is(wanted));
        let is_fixed = match field("Distribution") {
            Some((name, value)) => is_fixed(project.follow(value), name.span)?,
            None => false,
        };
        let mut names = NUMBERS;
        names.rotate_right(usize::from(!is_fixed));
        let Some((name, value)) = names.into_iter().find_map(field) else {
            let message = "this has neither a `ProbabilityValue` nor an `OccurrenceRate`";
            return Err(Diagnostic::warning(
                span,
                format!("{message}, so it never occurs"),
            ));
        };
        self.measured(value, is_fixed, name.span)
    }

    fn measured(&self, value: &Value, is_fixed: bool, span: Span) -> Result<Law, Diagnostic> {
        let project = self.instance.project;
        match project.number(value) {
            Some((chance, None)) if is_fixed && (0.0..=1.0).contains(&chance) => {
                Ok(Law::Chance(chance))
            }
            Some((_, None)) if is_fixed => Err(Diagnostic::error(
                span,
                "a `Fixed` value must be from 0 to 1",
            )),
            Some((rate, None)) if rate >= 0.0 => Ok(Law::Rate(rate)),
            Some((_, None)) => Err(Diagnostic::error(span, "a rate cannot be negative")),
            _ => Err(unreadable(
                project,
                project.follow(value),
                span,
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

fn unwrapped<'a>(project: &'a Project, value: &'a Value) -> &'a Value {
    match project.follow(value) {
        Value::List(items) if items.len() == 1 => project.follow(&items[0]),
        value => value,
    }
}

/// A misspelt `Distribution` would turn a probability into a rate.
fn doubtful_fields(project: &Project, value: &Value) -> Vec<Diagnostic> {
    let Value::Record(fields) = unwrapped(project, value) else {
        return Vec::new();
    };
    let known = || NUMBERS.into_iter().chain(["Distribution"]);
    let is_number = |name: &Name| NUMBERS.iter().any(|it| name.is(it));
    let (mut kept, mut warnings) = (Vec::<&(Name, Value)>::new(), Vec::new());
    for field @ (name, value) in fields {
        let number = |value| project.number(value).map(|(number, _)| number);
        let mut others = kept
            .iter()
            .filter(|(other, _)| is_number(name) && is_number(other));
        let warning = |message: String| Diagnostic::warning(name.span, message);
        if !known().any(|it| name.is(it)) {
            let warning = warning(format!("the field `{name}` is not used"));
            warnings.push(warning.with_suggestion(&name.text, known()));
        } else if kept.iter().any(|(other, _)| other == name) {
            warnings.push(warning(format!(
                "`{name}` is given twice, and the first counts"
            )));
        } else if let Some((other, _)) = others.find(|it| number(&it.1) != number(value)) {
            let warning = warning(format!(
                "`{other}` and `{name}` differ, and only one counts"
            ));
            warnings
                .push(warning.with_note("that is `OccurrenceRate`, unless the value is `Fixed`"));
        } else {
            kept.push(field);
        }
    }
    warnings
}

fn is_fixed(distribution: &Value, span: Span) -> Result<bool, Diagnostic> {
    let is = |wanted| matches!(distribution, Value::Named(reference) if reference.name.is(wanted));
    if is("Poisson") || is("Exponential") || is("Fixed") {
        return Ok(is("Fixed"));
    }
    let message = "only the distributions `Poisson`, `Exponential` and `Fixed` are supported";
    Err(Diagnostic::error(span, message))
}

fn unreadable(project: &Project, value: &Value, span: Span, wanted: &str) -> Diagnostic {
    match value {
        Value::Named(reference) => {
            let name = reference.whole();
            let message = match project.is_circular(value) {
                true => format!("the property constant `{name}` is defined in terms of itself"),
                false => format!("unknown property constant `{name}`"),
            };
            Diagnostic::error(name.span, message)
        }
        _ => Diagnostic::error(span, format!("expected {wanted}")),
    }
}
