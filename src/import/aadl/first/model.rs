//! The error models of the libraries, with their names resolved.

use std::collections::{HashMap, HashSet};

use super::ast::{Declaration, Implementation, Kind, Label, Occurrence, Start, Type};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::project::{PackageId, Project};
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::{Direction, Reference};

/// Of one error model, with each source and label counted.
const STEP_LIMIT: usize = 100_000;

/// A type, or an implementation together with its type.
#[derive(Clone)]
pub struct ErrorModel {
    pub name: Name,
    pub states: Vec<Name>,
    pub initial: usize,
    pub initial_inactive: Option<usize>,
    /// Its events and propagations.
    pub happenings: Vec<Happening>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Happening {
    pub name: Name,
    /// `None` for an event.
    pub direction: Option<Direction>,
    pub occurrence: Option<Occurrence>,
}

/// A transition with one source and one label.
#[derive(Clone, Copy)]
pub struct Step {
    pub source: usize,
    pub trigger: Trigger,
    pub target: usize,
    pub span: Span,
}

/// The indices are into the happenings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Trigger {
    Event(usize),
    In(usize),
    Out(usize),
    Activate,
    Deactivate,
}

#[derive(Default)]
pub struct Catalogue {
    models: Vec<(PackageId, ErrorModel)>,
    by_name: HashMap<Name, Vec<usize>>,
}

impl Catalogue {
    pub fn add(
        &mut self,
        package: PackageId,
        declarations: &[Declaration],
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        for declaration in declarations {
            if let Declaration::Type(declared) = declaration {
                let model = ErrorModel::new(declared, diagnostics);
                self.insert(package, model, &declared.end, diagnostics);
            }
        }
        for declaration in declarations {
            let Declaration::Implementation(declared) = declaration else {
                continue;
            };
            match self.within(package, &declared.of) {
                Some(of) => {
                    let model = of.implemented(declared, diagnostics);
                    self.insert(package, model, &declared.end, diagnostics);
                }
                None => diagnostics.push(self.unknown(&declared.of)),
            }
        }
    }

    fn insert(
        &mut self,
        package: PackageId,
        model: ErrorModel,
        end: &Name,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let name = &model.name;
        if end != name {
            let message = format!("this ends `{name}`, not `{end}`");
            diagnostics.push(Diagnostic::warning(end.span, message));
        }
        if let Some(earlier) = self.within(package, name) {
            return diagnostics.push(declared_twice(name, &earlier.name));
        }
        (self.by_name.entry(name.clone()).or_default()).push(self.models.len());
        self.models.push((package, model));
    }

    fn named(&self, name: &Name) -> impl Iterator<Item = &(PackageId, ErrorModel)> + use<'_> {
        let indices = self.by_name.get(name).into_iter().flatten();
        indices.map(|&index| &self.models[index])
    }

    fn within(&self, package: PackageId, name: &Name) -> Option<&ErrorModel> {
        (self.named(name).find(|(home, _)| *home == package)).map(|(_, model)| model)
    }

    /// A name without a package is looked for in `from`, and then in all libraries.
    pub fn find(
        &self,
        project: &Project,
        from: PackageId,
        Reference { package, name }: &Reference,
    ) -> Result<&ErrorModel, Diagnostic> {
        if let Some(package) = package {
            let home = project.package(from, &package.text).ok_or_else(|| {
                Diagnostic::error(package.span, format!("unknown package `{package}`"))
                    .with_hint("add the file that declares it")
            })?;
            return self.within(home, name).ok_or_else(|| self.unknown(name));
        }
        match (
            self.within(from, name),
            &Vec::from_iter(self.named(name))[..],
        ) {
            (Some(model), _) | (None, &[(_, model)]) => Ok(model),
            (None, []) => Err(self.unknown(name)),
            (None, _) => {
                let message = format!("several packages have an error model `{name}`");
                Err(Diagnostic::error(name.span, message).with_hint("name the package"))
            }
        }
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        let known = self.models.iter().map(|(_, it)| it.name.text.as_str());
        Diagnostic::error(name.span, format!("unknown error model `{name}`"))
            .with_suggestion(&name.text, known)
    }
}

fn declared_twice(name: &Name, earlier: &Name) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{name}` is declared twice"))
        .with_label(earlier.span, "first here")
}

impl Happening {
    pub fn is_received(&self) -> bool {
        matches!(self.direction, Some(Direction::In | Direction::Both))
    }

    pub fn is_sent(&self) -> bool {
        matches!(self.direction, Some(Direction::Out | Direction::Both))
    }
}

impl ErrorModel {
    fn new(declared: &Type, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let (mut states, mut happenings) = (Vec::new(), Vec::new());
        let (mut initial, mut initial_inactive) = (None, None);
        let mut seen = HashSet::new();
        for features in &declared.features {
            for name in &features.names {
                diagnostics.extend(seen.replace(name).map(|it| declared_twice(name, it)));
                let direction = match features.kind {
                    Kind::Event => None,
                    Kind::Propagation(direction) => Some(direction),
                    Kind::State(start) => {
                        let earlier = start.and_then(|start| match start {
                            Start::Active => initial.replace(states.len()),
                            Start::Inactive => initial_inactive.replace(states.len()),
                        });
                        if earlier.is_some() {
                            let message = "this error model already has such an initial state";
                            diagnostics.push(Diagnostic::error(name.span, message));
                        }
                        states.push(name.clone());
                        continue;
                    }
                };
                happenings.push(Happening {
                    name: name.clone(),
                    direction,
                    occurrence: features.occurrence.clone(),
                });
            }
        }
        if initial.is_none() {
            let message = format!("`{}` has no `initial error state`", declared.name);
            diagnostics.push(Diagnostic::error(declared.name.span, message));
        }
        Self {
            name: declared.name.clone(),
            states,
            initial: initial.unwrap_or(0),
            initial_inactive,
            happenings,
            steps: Vec::new(),
        }
    }

    fn implemented(&self, declared: &Implementation, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut model = Self {
            name: declared.name.clone(),
            ..self.clone()
        };
        for (occurrence, names) in &declared.properties {
            for name in names {
                match self.occurring(name) {
                    Ok(index) => model.happenings[index].occurrence = Some(occurrence.clone()),
                    Err(error) => diagnostics.push(error),
                }
            }
        }
        for transition in &declared.transitions {
            let sources = kept(
                transition.sources.iter().map(|it| self.state(it)),
                diagnostics,
            );
            let triggers = kept(
                transition.labels.iter().map(|it| self.trigger(it)),
                diagnostics,
            );
            if model.steps.len() + sources.len() * triggers.len() > STEP_LIMIT {
                let message = format!("this error model has more than {STEP_LIMIT} transitions");
                diagnostics.push(Diagnostic::error(transition.span, message));
                return model;
            }
            for target in kept([self.state(&transition.target)], diagnostics) {
                for &source in &sources {
                    model.steps.extend(triggers.iter().map(|&trigger| Step {
                        source,
                        trigger,
                        target,
                        span: transition.span,
                    }));
                }
            }
        }
        model.check_choices(diagnostics);
        model
    }

    fn check_choices(&self, diagnostics: &mut Vec<Diagnostic>) {
        let mut seen = HashMap::new();
        for step in &self.steps {
            if let Some(earlier) = seen.insert((step.source, step.trigger), step.span) {
                let state = &self.states[step.source];
                let message = format!("two transitions leave `{state}` under the same label");
                let warning = Diagnostic::warning(step.span, message)
                    .with_label(earlier, "the other")
                    .with_note(
                        "each has the whole occurrence; without one they are equally likely",
                    );
                diagnostics.push(warning);
            }
        }
    }

    pub fn state(&self, name: &Name) -> Result<usize, Diagnostic> {
        (self.states.iter().position(|state| state == name))
            .ok_or_else(|| self.lacks("state", name))
    }

    pub fn happening(&self, name: &Name) -> Option<&Happening> {
        self.happenings.iter().find(|it| it.name == *name)
    }

    /// The index of an event or an out propagation.
    pub fn occurring(&self, name: &Name) -> Result<usize, Diagnostic> {
        let occurs = |it: &Happening| it.name == *name && it.direction != Some(Direction::In);
        (self.happenings.iter().position(occurs))
            .ok_or_else(|| self.lacks("event or out propagation", name))
    }

    fn trigger(&self, label: &Label) -> Result<Trigger, Diagnostic> {
        let (written, name) = match label {
            Label::Activate => return Ok(Trigger::Activate),
            Label::Deactivate => return Ok(Trigger::Deactivate),
            Label::Named(written, name) => (*written, name),
        };
        let found = (self.happenings.iter().enumerate()).find(|(_, it)| it.name == *name);
        match (written, found) {
            (Direction::Both, Some((index, it))) if it.direction.is_none() => {
                Ok(Trigger::Event(index))
            }
            (Direction::In | Direction::Both, Some((index, it))) if it.is_received() => {
                Ok(Trigger::In(index))
            }
            (Direction::Out | Direction::Both, Some((index, it))) if it.is_sent() => {
                Ok(Trigger::Out(index))
            }
            (Direction::In, _) => Err(self.lacks("in propagation", name)),
            (Direction::Out, _) => Err(self.lacks("out propagation", name)),
            (Direction::Both, _) => Err(self.lacks("event or propagation", name)),
        }
    }

    /// The in propagations that change its state.
    pub fn heeded(&self) -> Vec<&Name> {
        let name = |step: &Step| match step.trigger {
            Trigger::In(index) if step.source != step.target => Some(&self.happenings[index].name),
            _ => None,
        };
        self.steps.iter().filter_map(name).collect()
    }

    pub fn lacks(&self, what: &str, name: &Name) -> Diagnostic {
        let names = (self.states.iter()).chain(self.happenings.iter().map(|it| &it.name));
        let message = format!("the error model `{}` has no {what} `{name}`", self.name);
        Diagnostic::error(name.span, message)
            .with_suggestion(&name.text, names.map(|it| it.text.as_str()))
    }
}

/// The values, with the errors reported.
pub fn kept<Value>(
    results: impl IntoIterator<Item = Result<Value, Diagnostic>>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Value> {
    let value = |result: Result<_, _>| result.map_err(|error| diagnostics.push(error)).ok();
    results.into_iter().filter_map(value).collect()
}
