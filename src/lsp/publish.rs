//! Diagnostics in the protocol's form.

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticTag, PublishDiagnosticsParams,
};

use super::check::{Checked, Finding};
use super::files::short;
use super::server::Server;
use super::uris::Locator;
use crate::diagnostic::{Label, Sources};

impl Server {
    pub fn publish(&mut self, checked: &Checked) {
        let buffer = &self.files.buffers[&checked.job.name];
        let locator = self.locator(&checked.sources);
        let findings = checked.findings.iter();
        let diagnostics = findings.map(|finding| converted(finding, &checked.sources, &locator));
        if let Ok(uri) = buffer.uri.parse() {
            let all =
                PublishDiagnosticsParams::new(uri, diagnostics.collect(), Some(buffer.version));
            self.notify::<PublishDiagnostics>(all);
        }
    }
}

fn converted(finding: &Finding, sources: &Sources, locator: &Locator) -> Diagnostic {
    let labels = finding.diagnostic.labels.iter();
    let others = labels.filter(|label| Some(label.span) != finding.anchor);
    let related = others.filter_map(|Label { span, text }| {
        Some(DiagnosticRelatedInformation {
            location: locator.location(*span)?,
            message: match text.is_empty() {
                true => finding.diagnostic.message.clone(),
                false => text.clone(),
            },
        })
    });
    Diagnostic {
        range: (finding.anchor.map(|span| locator.range(span))).unwrap_or_default(),
        severity: Some(finding.severity),
        source: Some("smcc".into()),
        message: message(finding, sources),
        related_information: Some(related.collect::<Vec<_>>()).filter(|all| !all.is_empty()),
        tags: (finding.is_of_unused()).then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Diagnostic::default()
    }
}

fn message(finding: &Finding, sources: &Sources) -> String {
    let Finding {
        diagnostic, anchor, ..
    } = finding;
    let origin = diagnostic.labels.first().map(|label| label.span);
    let headline = match origin.filter(|span| Some(span.source) != anchor.map(|it| it.source)) {
        Some(span) => {
            let (line, _) = sources.position(span.source, span.start);
            let file = short(sources.name(span.source));
            format!("{file}:{line}: {}", diagnostic.message)
        }
        None => diagnostic.message.clone(),
    };
    let is_shown = |label: &&Label| Some(label.span) == *anchor && !label.text.is_empty();
    let lines = ([headline].into_iter())
        .chain((diagnostic.labels.iter().filter(is_shown)).map(|label| label.text.clone()))
        .chain(diagnostic.notes.iter().map(|note| format!("note: {note}")))
        .chain(diagnostic.hints.iter().map(|hint| format!("hint: {hint}")));
    lines.collect::<Vec<_>>().join("\n")
}
