//! Parses a set of AADL texts once, and makes the nets of any root in them.

use super::behaviour::{Behaviour, Lowered, Names};
use super::instance::Instance;
use super::modes::Modes;
use super::project::{ClassifierId, Project};
use super::{Choices, first, limits, second};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::ir::{Labelled, Model};
use crate::sha::{Architect, Construction};

pub struct Architectures {
    is_or_exclusive: bool,
    /// Unless the texts have errors.
    parsed: Option<Parsed>,
}

struct Parsed {
    project: Project,
    first: first::Library,
    second: second::Library,
}

impl Architectures {
    pub fn new(choices: &Choices) -> Self {
        Self {
            is_or_exclusive: choices.is_or_exclusive().unwrap_or(false),
            parsed: None,
        }
    }

    pub(super) fn project(&self) -> Option<&Project> {
        self.parsed.as_ref().map(|parsed| &parsed.project)
    }

    /// `None` comes with an error.
    pub(super) fn lower(
        &self,
        root: ClassifierId,
        names: Names,
        model: &mut Model,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Lowered> {
        let Parsed {
            project,
            first,
            second,
        } = self.parsed.as_ref()?;
        collecting(diagnostics, |found| {
            let instance = Instance::new(project, root, found);
            has_no_error(found)?;
            let mut behaviour = Behaviour::default();
            let mut modes = Modes::new(&instance, &mut behaviour);
            first.lower(&instance, &mut modes, &mut behaviour, found);
            second.lower(
                &instance,
                &mut modes,
                &mut behaviour,
                self.is_or_exclusive,
                found,
            );
            modes.finish(&instance, &mut behaviour, found);
            has_no_error(found)?;
            Some(behaviour.finish(names, model, found))
        })
    }
}

impl Architect for Architectures {
    fn read(&mut self, texts: &[Span], sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) {
        let built_in =
            |&(name, text): &(&str, &str)| Span::new(sources.add(name, text), 0..text.len());
        let texts = [
            texts,
            &Vec::from_iter(second::BUILT_IN.iter().map(built_in)),
        ]
        .concat();
        self.parsed = collecting(diagnostics, |found| {
            let project = Project::parse(&texts, sources, found);
            has_no_error(found)?;
            Some(Parsed {
                first: first::Library::new(&project, sources, found),
                second: second::Library::new(&project, sources, found),
                project,
            })
        });
    }

    fn build(
        &self,
        site: Construction,
        model: &mut Model,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<Labelled>> {
        let root = self.project()?.find_root(site.root);
        let root = (root
            .map_err(|message| diagnostics.push(Diagnostic::error(site.span, message))))
        .ok()?;
        let names = Names {
            root: site.name,
            prefix: site.name,
        };
        Some(self.lower(root, names, model, diagnostics)?.definitions)
    }
}

fn has_no_error(diagnostics: &[Diagnostic]) -> Option<()> {
    (!diagnostics.iter().any(Diagnostic::is_error)).then_some(())
}

/// Gives nothing if the action reports an error. Many components share each declaration, so only the
/// first few of the diagnostics at one place are kept.
fn collecting<Found>(
    diagnostics: &mut Vec<Diagnostic>,
    action: impl FnOnce(&mut Vec<Diagnostic>) -> Option<Found>,
) -> Option<Found> {
    const MOST_AT_ONE_PLACE: usize = 3;
    let mut found = Vec::new();
    let result = action(&mut found).filter(|_| has_no_error(&found).is_some());
    let place = |diagnostic: &Diagnostic| {
        (
            diagnostic.labels.first().map(|label| label.span),
            diagnostic.severity,
        )
    };
    let mut given = std::collections::HashMap::<_, Vec<String>>::new();
    for diagnostic in diagnostics.iter() {
        (given.entry(place(diagnostic)).or_default()).push(diagnostic.message.clone());
    }
    let (mut errors, mut warnings) = (0..limits::ERRORS, 0..limits::WARNINGS);
    for diagnostic in found {
        let room = if diagnostic.is_error() {
            &mut errors
        } else {
            &mut warnings
        };
        let messages = given.entry(place(&diagnostic)).or_default();
        if messages.len() < MOST_AT_ONE_PLACE
            && !messages.contains(&diagnostic.message)
            && room.next().is_some()
        {
            messages.push(diagnostic.message.clone());
            diagnostics.push(diagnostic);
        }
    }
    drop_forewarnings(diagnostics);
    result
}

/// A flaw in a library is a warning until it is used. The error then says all there is to say.
fn drop_forewarnings(diagnostics: &mut Vec<Diagnostic>) {
    let errors = Vec::from_iter(diagnostics.iter().filter(|it| it.is_error()).cloned());
    diagnostics.retain(|found| {
        let repeats =
            |error: &Diagnostic| error.labels == found.labels && error.message == found.message;
        found.is_error() || !errors.iter().any(repeats)
    });
}
