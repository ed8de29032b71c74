//! Compiles a model that is given as `.aadl` files, with any `.sha` queries over it.

use super::behaviour::{Lowered, Names};
use super::project::{ClassifierId, Project};
use super::{Architectures, Choices, Purpose, queries};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::ir::{self, Model};
use crate::sha::{self, Architect, Compilation, Naming, Reader, Supplement};

const LISTED_ROOTS: usize = 12;

/// The request has the other files.
pub fn compile(
    files: &[SourceId],
    request: &sha::Request,
    choices: &Choices,
    sources: &mut Sources,
    read: &mut Reader,
) -> Compilation {
    let mut driver = Driver {
        choices,
        sources,
        diagnostics: Vec::new(),
    };
    let compiled = driver.compile(files, request, read);
    let mut diagnostics = driver.diagnostics;
    diagnostics.sort_by_key(|found| {
        (
            found.is_error(),
            found.labels.first().map(|label| label.span),
        )
    });
    let mut compilation =
        compiled.unwrap_or_else(|error| Compilation::failed(error.into_iter().collect()));
    compilation.diagnostics.splice(0..0, diagnostics);
    compilation
}

struct Driver<'a> {
    choices: &'a Choices,
    sources: &'a mut Sources,
    diagnostics: Vec<Diagnostic>,
}

/// Without a diagnostic, the error has been reported already.
type Driven<Found> = Result<Found, Option<Diagnostic>>;

impl Driver<'_> {
    fn compile(
        &mut self,
        files: &[SourceId],
        request: &sha::Request,
        read: &mut Reader,
    ) -> Driven<Compilation> {
        let (mission, _) = (self.choices.mission()?, self.choices.is_or_exclusive()?);
        let (model, lowered) = self.lower(files, !request.files.is_empty())?;
        let mut supplement = Supplement::parse(request, self.sources, read);
        if let Some(errors) = supplement.take_errors() {
            return Ok(Compilation::failed(errors));
        } else if let Some((name, _)) = supplement.other_constants.first() {
            return Err(Some(Diagnostic::unknown_constant(name)));
        } else if !supplement.has_queries() && self.choices.purpose != Purpose::Check {
            let text = queries::usual(&lowered.error_states, mission);
            self.remark_on_usual(&text, mission)?;
            let files = &[
                request.files,
                &[self.sources.add("the usual queries", text)],
            ]
            .concat();
            supplement = Supplement::parse(&sha::Request { files, ..*request }, self.sources, read);
        } else if mission.is_some() && supplement.has_queries() {
            let message = "`--set mission` is not used, since there are queries";
            self.diagnostics
                .push(Diagnostic::warning(Span::NONE, message));
        }
        let mut compilation = supplement.compile(
            model,
            &lowered.definitions,
            Naming::Architecture,
            self.sources,
        );
        compilation.definitions = lowered.definitions;
        Ok(compilation)
    }

    fn remark_on_usual(&mut self, text: &str, mission: Option<f64>) -> Driven<()> {
        if self.choices.purpose != Purpose::Answer {
            return Ok(());
        } else if text.is_empty() {
            let error = Diagnostic::usage(
                "no component of this system has an error state besides its initial one",
            );
            return Err(Some(error.with_hint(
                "choose another `--root`, or ask about a propagation with `--query`",
            )));
        } else if mission.is_none() {
            let warning = Diagnostic::warning(
                Span::NONE,
                "there is no mission time, so no probability of failure is given",
            );
            self.diagnostics
                .push(warning.with_hint("add `--set mission=1000`, in the unit of the rates"));
        }
        Ok(())
    }

    /// A check without queries tries every candidate root, and gives the last.
    fn lower(&mut self, files: &[SourceId], has_queries: bool) -> Driven<(Model, Lowered)> {
        let mut names = std::collections::HashSet::new();
        let files = files
            .iter()
            .filter(|&&file| names.insert(self.sources.name(file)));
        let texts =
            Vec::from_iter(files.map(|&file| Span::new(file, 0..self.sources.text(file).len())));
        let mut architectures = Architectures::new(self.choices);
        architectures.read(&texts, self.sources, &mut self.diagnostics);
        let project = architectures.project().ok_or(None)?;
        let roots = match (&self.choices.root, project.roots()) {
            (Some(name), _) => vec![project.find_root(name).map_err(Diagnostic::usage)?],
            (None, roots)
                if roots.len() == 1 || self.choices.purpose == Purpose::Check && !has_queries =>
            {
                roots
            }
            (None, roots) => return Err(Some(no_single_root(project, &roots))),
        };
        let (mut last, mut is_whole) = (Default::default(), true);
        for root in roots {
            let (mut model, name) = (Model::default(), project.name(root));
            let names = Names {
                root: &sha::legal(name.rsplit("::").next().unwrap_or(&name)),
                prefix: "",
            };
            match architectures.lower(root, names, &mut model, &mut self.diagnostics) {
                Some(lowered) => last = (ir::verify(&model).map(|()| model)?, lowered),
                None => is_whole = false,
            }
        }
        is_whole.then_some(last).ok_or(None)
    }
}

fn no_single_root(project: &Project, roots: &[ClassifierId]) -> Diagnostic {
    let names = Vec::from_iter(
        roots
            .iter()
            .take(LISTED_ROOTS)
            .map(|&root| project.name(root)),
    );
    let Some(first) = names.first() else {
        return Diagnostic::usage("these files have no component implementation to analyse");
    };
    let more = match roots.len() - names.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    Diagnostic::usage("several implementations could be the root")
        .with_note(format!("they are {}{more}", names.join(", ")))
        .with_hint(format!("choose one, as in `--root {first}`"))
}
