//! Compiles the model of one open file, as `smcc check` would, and finds what to show in that file.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_types::DiagnosticSeverity;

use super::analysis::Analysis;
use super::files::{Basis, Files};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::import::{self, Architectures, Choices, Purpose};
use crate::ir::{Labelled, Model};
use crate::parsing::{is_aadl, review};
use crate::sha::{self, Architect, Construction};
use crate::solve::Settings;
use crate::stack::on_deep_stack;

/// For the name of each AADL root, the paths by which a model can read it.
pub type Conditions = BTreeMap<String, Vec<String>>;

#[derive(Clone, PartialEq, Eq)]
pub struct Job {
    pub name: String,
    pub revision: u64,
    /// The files to compile.
    pub context: Vec<String>,
}

pub struct Checked {
    pub job: Job,
    pub basis: Basis,
    pub sources: Sources,
    pub findings: Vec<Finding>,
    pub conditions: Conditions,
}

pub struct Finding {
    pub diagnostic: Diagnostic,
    pub severity: DiagnosticSeverity,
    /// In the open file. `None` for its start.
    pub anchor: Option<Span>,
}

impl Finding {
    pub fn is_of_unused(&self) -> bool {
        !self.diagnostic.is_error() && self.diagnostic.message.ends_with("is never used")
    }
}

pub fn check(job: &Job, files: &Files) -> Checked {
    on_deep_stack(|| {
        let mut checked = Checked {
            job: job.clone(),
            basis: Basis::default(),
            sources: Sources::default(),
            findings: Vec::new(),
            conditions: Conditions::new(),
        };
        let work = AssertUnwindSafe(|| {
            let diagnostics = checked.compile(files);
            checked.sift(diagnostics, files)
        });
        checked.findings = catch_unwind(work).unwrap_or_else(|_| {
            vec![Finding {
                diagnostic: Diagnostic::usage("smcc failed on this file, which is a bug in smcc"),
                severity: DiagnosticSeverity::ERROR,
                anchor: None,
            }]
        });
        checked
    })
}

impl Checked {
    fn compile(&mut self, files: &Files) -> Vec<Diagnostic> {
        let (basis, sources) = (&mut self.basis, &mut self.sources);
        let given = self.job.context.iter();
        let given: Vec<_> = given.map(|name| basis.add(files, name, sources)).collect();
        let request = sha::Request {
            files: &given,
            ..Default::default()
        };
        let choices = Choices {
            purpose: Purpose::Check,
            ..Choices::default()
        };
        let read = &mut |importer: &str, path: &str| basis.import(files, importer, path);
        let mut recorder = Recorder(Architectures::new(&choices), RefCell::default());
        let mut compilation = match is_aadl(&self.job.name) {
            true => import::compile(&request, &choices, sources, read),
            false => sha::compile_with(&request, sources, read, Some(&mut recorder)),
        };
        review(&mut compilation.diagnostics, sources);
        self.conditions = recorder.1.into_inner();
        let queries = compilation.model.iter().flat_map(|model| &model.queries);
        (compilation.diagnostics)
            .extend(queries.filter_map(|query| Settings::new(Some(query), &[]).err()));
        compilation.diagnostics
    }

    fn sift(&self, diagnostics: Vec<Diagnostic>, files: &Files) -> Vec<Finding> {
        let name = &self.job.name;
        let needs_index = !is_aadl(name) && !diagnostics.is_empty();
        let analysis = needs_index.then(|| Analysis::new(&self.job.context[0], files));
        let findings = diagnostics.into_iter().filter_map(|diagnostic| {
            let mut spans = diagnostic.labels.iter().map(|label| label.span);
            let own = spans.find(|span| self.sources.name(span.source) == name);
            let anchor = match (own, diagnostic.labels.first(), &analysis) {
                (Some(_), ..) | (_, None, _) => own,
                _ if !diagnostic.is_error() => return None,
                (_, Some(label), Some(analysis)) => Some(self.import_of(label.span, analysis)?),
                (_, Some(_), None) => None,
            };
            Some(Finding {
                severity: self.severity(&diagnostic, analysis.as_ref()),
                diagnostic,
                anchor,
            })
        });
        let is_library = (analysis.as_ref()).is_some_and(|analysis| analysis.index.is_library());
        (findings.filter(|finding| !(is_library && finding.is_of_unused()))).collect()
    }

    /// The import in the open file that leads to a span elsewhere.
    ///
    /// The index numbers its sources by itself, so they are matched by name.
    fn import_of(&self, elsewhere: Span, analysis: &Analysis) -> Option<Span> {
        let (name, file) = (&self.job.name, self.sources.name(elsewhere.source));
        let path = analysis.index.import_of(file, analysis.source(name)?)?;
        Some(Span {
            source: self.sources.find(name)?,
            ..path
        })
    }

    /// A constant that waits for `-D` is no mistake, though it keeps its uses from being checked.
    fn severity(&self, diagnostic: &Diagnostic, analysis: Option<&Analysis>) -> DiagnosticSeverity {
        let awaits_value = || {
            let (span, analysis) = (diagnostic.labels.first()?.span, analysis?);
            let source = analysis.source(self.sources.name(span.source))?;
            Some(analysis.index.awaits_value(Span { source, ..span }))
        };
        if !diagnostic.is_error() {
            DiagnosticSeverity::WARNING
        } else if diagnostic.message.ends_with("has no value") && awaits_value() == Some(true) {
            DiagnosticSeverity::INFORMATION
        } else {
            DiagnosticSeverity::ERROR
        }
    }
}

/// Notes the conditions of each system that it builds, since that is too slow to do on request.
struct Recorder(Architectures, RefCell<Conditions>);

impl Architect for Recorder {
    fn read(&mut self, texts: &[Span], sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) {
        self.0.read(texts, sources, diagnostics);
    }

    fn build(
        &self,
        site: Construction,
        model: &mut Model,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<Labelled>> {
        let definitions = self.0.build(site, model, diagnostics)?;
        let paths = || definitions.iter().map(|it| it.name.clone()).collect();
        (self.1.borrow_mut().entry(site.root.into())).or_insert_with(paths);
        Some(definitions)
    }
}
