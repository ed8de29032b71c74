//! Small models, with answers worked out by hand.
//!
//! Intervals are asked for at 99.9999% confidence, so with a seed picked at random a correct smcc
//! would fail one of these tests less than once in ten thousand runs.

mod code;
mod errors;
mod networks;
mod queries;

use crate::diagnostic::{Diagnostic, Sources};
use crate::import::{Import, Request};
use crate::ir;
use crate::solve::{Answer, Problem, solve_with};
use crate::stack::on_deep_stack;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// The XML of a model that is sketched line by line:
///
/// ```text
/// int n;                       declarations, global until the first template
/// template P(int &a)
/// at A @ urgent @ invariant x <= 1      a location; the first is initial
/// branch B
/// A -> B @ guard x > 1 @ assignment n++
/// system P;                    with any instantiations, after `system:`
/// query Pr[<=1](<> P.A)
/// ```
fn xml(sketch: &str) -> String {
    let mut xml =
        String::from("<?xml version=\"1.0\"?>\n<!DOCTYPE nta SYSTEM 'flat.dtd'>\n<nta>\n");
    let (mut is_in_template, mut needs_initial) = (false, false);
    for line in sketch.lines().map(|line| escaped(line.trim_start())) {
        let (head, labels) = line.split_once(" @ ").unwrap_or((&line, ""));
        let label = |label: &str| match label.split_once(' ') {
            Some((kind, text)) => format!("<label kind=\"{kind}\">{text}</label>"),
            None => format!("<{label}/>"),
        };
        let labels: String = labels
            .split(" @ ")
            .filter(|one| !one.is_empty())
            .map(label)
            .collect();
        let (word, rest) = head.split_once(' ').unwrap_or((head, ""));
        if matches!(word, "template" | "system" | "system:") && std::mem::take(&mut is_in_template)
        {
            xml += "</template>\n";
        }
        xml += &match (word, rest.strip_prefix("-&gt; ")) {
            (_, Some(target)) => format!(
                "<transition><source ref=\"{word}\"/><target ref=\"{target}\"/>{labels}</transition>"
            ),
            ("template", _) => {
                (is_in_template, needs_initial) = (true, true);
                let (name, parameters) = rest
                    .trim_end_matches(')')
                    .split_once('(')
                    .unwrap_or((rest, ""));
                format!("<template><name>{name}</name><parameter>{parameters}</parameter>")
            }
            ("at", _) => {
                let initial = if std::mem::take(&mut needs_initial) {
                    format!("<init ref=\"{rest}\"/>")
                } else {
                    String::new()
                };
                format!("<location id=\"{rest}\"><name>{rest}</name>{labels}</location>{initial}")
            }
            ("branch", _) => format!("<branchpoint id=\"{rest}\"/>"),
            ("system", _) => format!("<system>{line}</system>"),
            ("system:", _) => format!("<system>{rest}</system>"),
            ("query", _) => format!("<queries><query><formula>{rest}</formula></query></queries>"),
            _ => format!("<declaration>{line}</declaration>"),
        };
        xml += "\n";
    }
    xml + "</nta>\n"
}

#[derive(Default)]
struct Input<'a> {
    xml: &'a str,
    file: Option<&'a str>,
    query: Option<&'a str>,
    constants: &'a [(String, String)],
}

impl Input<'_> {
    fn import(&self) -> (Import, Sources) {
        let mut sources = Sources::default();
        let model = sources.add("model.xml", self.xml);
        let file = self.file.map(|text| sources.add("model.q", text));
        let query = self.query.map(|text| sources.add("--query", text));
        let request = Request {
            model,
            properties: file.as_slice(),
            constants: self.constants,
            queries: query.is_some().then_some(query.as_slice()),
        };
        let import = on_deep_stack(|| {
            let import = super::import(&request, &sources);
            assert_eq!(
                import.model.as_ref().map_or(Ok(()), ir::verify),
                Ok(()),
                "{}",
                self.xml
            );
            import
        });
        assert_eq!(
            import.model.is_none(),
            import.diagnostics.iter().any(Diagnostic::is_error)
        );
        (import, sources)
    }

    /// Each with the text that it points at.
    fn messages(&self) -> Vec<String> {
        let (import, sources) = self.import();
        let show = |found: &Diagnostic| {
            let excerpt = found
                .labels
                .first()
                .map_or("", |label| sources.excerpt(label.span));
            format!("{} [{excerpt}]", found.message)
        };
        import.diagnostics.iter().map(show).collect()
    }
}

fn solve(sketch: &str, query: &str, overrides: &[(&str, &str)]) -> Result<Answer, String> {
    let (import, _) = Input {
        xml: &xml(sketch),
        query: Some(query),
        ..Input::default()
    }
    .import();
    let model = import
        .model
        .ok_or_else(|| import.diagnostics[0].message.clone())?;
    let overrides = [overrides, &[("confidence", "0.999999")]].concat();
    solve_with(&model, &model.queries[0], &overrides).map_err(
        |(Problem::Refused(error)
         | Problem::Failed {
             diagnostic: error, ..
         })| error.message,
    )
}

/// Certain and impossible events must be so on every path.
#[track_caller]
fn assert_answer(sketch: &str, query: &str, truth: f64) {
    let is_sure = query.starts_with("Pr") && (truth == 0.0 || truth == 1.0);
    let found = solve(
        sketch,
        query,
        &[("samples", if is_sure { "300" } else { "20000" })],
    )
    .unwrap()
    .overall;
    let covers = found.interval.low - 1e-9 <= truth && truth <= found.interval.high + 1e-9;
    assert!(
        covers && (!is_sure || found.estimate == Some(truth)),
        "{query}: {truth} is missed by {found:?}"
    );
    if let Ok(answer) = solve(sketch, query, &[("method", "exact")]) {
        let found = answer.overall.interval;
        assert!(
            found.low - 1e-6 <= truth && truth <= found.high + 1e-6,
            "{query}: {truth} is missed by {found:?}"
        );
    }
}

#[track_caller]
fn assert_stops(sketch: &str, query: &str, words: &str) {
    let message = solve(sketch, query, &[("samples", "100")]).unwrap_err();
    assert!(message.contains(words), "no `{words}` in: {message}");
}
