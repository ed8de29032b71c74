//! Diagnostics as text.

use std::ops::Range;

use ariadne::{Color, Config, IndexType, Report, ReportKind};

use super::{Diagnostic, Severity, Sources, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// With the source lines drawn.
    Human { colour: bool },
    /// One line, `file:line:column: severity: message`, as editors parse it.
    Short,
}

/// The text ends with a newline.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, style: Style) -> String {
    match style {
        Style::Short => short(diagnostic, sources),
        Style::Human { colour } => {
            drawn(diagnostic, sources, colour).unwrap_or_else(|| plain(diagnostic))
        }
    }
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}

fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let place = diagnostic.labels.first().map_or(String::new(), |label| {
        let (line, column) = sources.position(label.span.source, label.span.start);
        format!("{}:{line}:{column}: ", sources.name(label.span.source))
    });
    let hints: String = diagnostic
        .hints
        .iter()
        .flat_map(|hint| ["; ", hint])
        .collect();
    let severity = diagnostic.severity.name();
    format!("{place}{severity}: {}{hints}\n", diagnostic.message)
}

fn plain(diagnostic: &Diagnostic) -> String {
    let heading = format!("{}: {}\n", diagnostic.severity.name(), diagnostic.message);
    heading + &remarks(diagnostic)
}

fn remarks(diagnostic: &Diagnostic) -> String {
    let notes = diagnostic
        .notes
        .iter()
        .map(|note| format!("  note: {note}\n"));
    let hints = diagnostic
        .hints
        .iter()
        .map(|hint| format!("  hint: {hint}\n"));
    notes.chain(hints).collect()
}

fn drawn(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> Option<String> {
    let place = |span: Span| -> (String, Range<usize>) {
        (sources.name(span.source).to_owned(), span.range())
    };
    let tint = match diagnostic.severity {
        Severity::Error => Color::Red,
        Severity::Warning => Color::Yellow,
    };
    let labels = diagnostic.labels.iter().enumerate().map(|(index, label)| {
        let text = if label.text.is_empty() {
            "here"
        } else {
            &label.text
        };
        ariadne::Label::new(place(label.span))
            .with_message(text)
            .with_color(if index == 0 { tint } else { Color::Blue })
    });
    let texts = diagnostic.labels.iter().map(|label| {
        let source = label.span.source;
        (sources.name(source).to_owned(), sources.text(source))
    });
    let kind = match (colour, diagnostic.severity) {
        (true, severity) => ReportKind::Custom(severity.name(), tint),
        // A custom kind is tinted even where colour is off.
        (false, Severity::Error) => ReportKind::Error,
        (false, Severity::Warning) => ReportKind::Warning,
    };
    let config = Config::default()
        .with_color(colour)
        .with_index_type(IndexType::Byte);
    let mut bytes = Vec::new();
    Report::build(kind, place(diagnostic.labels.first()?.span))
        .with_config(config)
        .with_message(&diagnostic.message)
        .with_labels(labels)
        .finish()
        .write(ariadne::sources(texts), &mut bytes)
        .ok()?;
    bytes.first_mut()?.make_ascii_lowercase();
    Some(String::from_utf8(bytes).ok()? + &remarks(diagnostic))
}
