//! Puts the printed parts together, and compiles them before anyone relies on them.

use super::*;
use crate::diagnostic::{Diagnostic, Sources};
use crate::sha::format::format;
use crate::sha::{Request, compile};

pub struct Export {
    /// `None` exactly if one of the diagnostics is an error.
    pub text: Option<String>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What to say in comments.
#[derive(Default)]
pub struct Remarks {
    pub edges: HashMap<EdgeId, String>,
    /// Why the query with this index is itself to be a comment.
    pub left_out: HashMap<usize, String>,
}

/// A model as `.sha` text. Where it uses one of the definitions, that becomes a formula. A query
/// that the language cannot say becomes a comment and a warning.
pub fn export(model: &Model, definitions: &[Labelled], sources: &mut Sources) -> Export {
    export_with(model, definitions, &Remarks::default(), sources)
}

pub fn export_with(
    model: &Model,
    definitions: &[Labelled],
    remarks: &Remarks,
    sources: &mut Sources,
) -> Export {
    let mut printer = Printer::new(model, definitions);
    printer.remarks = remarks.edges.clone();
    let (declarations, queries) = printer.model();
    let refusal = |(index, query): (usize, &Query)| {
        matches!(query.question, Question::Simulation(_))
            .then(|| "no query shows paths; `smcc simulate --watch` prints one".to_owned())
            .or_else(|| remarks.left_out.get(&index).cloned())
    };
    let mut refusals: Vec<_> = model.queries.iter().enumerate().map(refusal).collect();
    loop {
        let (text, starts) = assemble(&declarations, model, &queries, &refusals);
        let source = sources.add("the exported model", &text);
        let request = Request {
            files: &[source],
            ..Request::default()
        };
        let mut errors = compile(&request, sources, &mut |_, _| Err(String::new())).diagnostics;
        errors.retain(Diagnostic::is_error);
        if errors.is_empty() {
            let refused = model.queries.iter().zip(refusals);
            return Export {
                text: Some(format(source, sources).unwrap_or(text)),
                diagnostics: refused
                    .filter_map(|(query, reason)| Some(warning(query, reason?)))
                    .collect(),
            };
        }
        let culprit = |error: &Diagnostic| {
            let position = error.labels.first()?.span.start as usize;
            let query = starts.iter().rposition(|&start| start <= position)?;
            refusals[query]
                .is_none()
                .then(|| (query, error.message.clone()))
        };
        let Some(culprits) = errors.iter().map(culprit).collect::<Option<Vec<_>>>() else {
            errors.insert(
                0,
                Diagnostic::usage("this model cannot be written as `.sha`"),
            );
            return Export {
                text: None,
                diagnostics: errors,
            };
        };
        for (query, reason) in culprits {
            refusals[query] = Some(reason);
        }
    }
}

fn warning(query: &Query, reason: String) -> Diagnostic {
    let message = format!(
        "the query `{}` cannot be written as `.sha`, and becomes a comment",
        query.name
    );
    Diagnostic::warning(query.span, message).with_note(reason)
}

/// The text, and where each query starts in it.
fn assemble(
    declarations: &str,
    model: &Model,
    queries: &[Doc],
    refusals: &[Option<String>],
) -> (String, Vec<usize>) {
    let mut all = format!(
        "{declarations}\n{}",
        if queries.is_empty() { "" } else { "\n" }
    );
    let (mut scope, mut unnamed, mut starts) = (naming::Scope::default(), 0, Vec::new());
    for ((Query { name, .. }, question), refusal) in model.queries.iter().zip(queries).zip(refusals)
    {
        starts.push(all.len());
        // After a gap in the numbers, a name keeps the number.
        let name = if *name == format!("#{}", unnamed + 1) {
            unnamed += usize::from(refusal.is_none());
            None
        } else {
            Some(text(scope.claim(&name.replace('#', "query_"), &[]) + " = "))
        };
        let query = render(&join!["query ", name, question.clone()]);
        all += &match refusal {
            Some(reason) => format!(
                "// Left out: {reason}.\n// {}\n",
                query.replace('\n', "\n// ")
            ),
            None => query + "\n",
        };
    }
    (all, starts)
}
