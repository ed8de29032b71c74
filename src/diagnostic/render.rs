//! Diagnostics as text.

use ariadne::{Color, Config, IndexType, Report, ReportKind};

use super::{Diagnostic, Severity, Sources, Span};

/// In bytes. A longer line, as in a file that a program wrote, is not drawn.
const LONGEST_LINE: usize = 2000;
/// Nor is a later one, since drawing takes a step for every line before it.
const LAST_LINE: usize = 100_000;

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
            drawn(diagnostic, sources, colour).unwrap_or_else(|| plain(diagnostic, sources))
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
    let first = diagnostic.labels.first();
    let place = first.map_or(String::new(), |label| place(label.span, sources) + ": ");
    let hints: String = diagnostic
        .hints
        .iter()
        .flat_map(|hint| ["; ", hint])
        .collect();
    let severity = diagnostic.severity.name();
    format!("{place}{severity}: {}{hints}\n", diagnostic.message)
}

fn place(span: Span, sources: &Sources) -> String {
    let (line, column) = sources.position(span.source, span.start);
    format!("{}:{line}:{column}", sources.name(span.source))
}

fn plain(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let heading = format!("{}: {}\n", diagnostic.severity.name(), diagnostic.message);
    let places = diagnostic.labels.iter().map(|label| {
        let separator = if label.text.is_empty() { "" } else { ": " };
        format!(
            "  at {}{separator}{}\n",
            place(label.span, sources),
            label.text
        )
    });
    heading + &String::from_iter(places) + &remarks(diagnostic)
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
    let windows = windows(diagnostic, sources)?;
    // Ariadne numbers the lines itself, so an empty one stands for each that is left out.
    let skipped = |window: &Span| sources.position(window.source, window.start).0 - 1;
    let place = |span: Span| {
        let window = windows.iter().find(|window| window.source == span.source);
        let shift = window.map_or(0, |window| window.start as usize - skipped(window));
        let range = span.range().start - shift..span.range().end - shift;
        (sources.name(span.source).to_owned(), range)
    };
    // A label above the one before it would get a heading of its own, with the first label's place.
    let order = |span: Span| {
        let file = windows
            .iter()
            .position(|window| window.source == span.source);
        let (line, _) = sources.position(span.source, span.end);
        i32::try_from(file.unwrap_or(0) * LAST_LINE + line).unwrap_or(i32::MAX)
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
            .with_order(order(label.span))
            .with_message(text)
            .with_color(if index == 0 { tint } else { Color::Blue })
    });
    let texts = windows.iter().map(|window| {
        let mut text = "\n".repeat(skipped(window));
        text.extend(sources.excerpt(*window).chars().map(harmless));
        (sources.name(window.source).to_owned(), text + "\n")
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

/// For each source, the lines from its first label to its last. `None` if one cannot be drawn.
fn windows(diagnostic: &Diagnostic, sources: &Sources) -> Option<Vec<Span>> {
    let mut windows: Vec<Span> = Vec::new();
    for label in &diagnostic.labels {
        let lines = sources.lines_around(label.span);
        let is_long = (sources.excerpt(lines).lines()).any(|line| line.len() > LONGEST_LINE);
        if is_long || sources.position(lines.source, lines.end).0 > LAST_LINE {
            return None;
        }
        match (windows.iter_mut()).find(|window| window.source == lines.source) {
            Some(window) => {
                window.start = window.start.min(lines.start);
                window.end = window.end.max(lines.end);
            }
            None => windows.push(lines),
        }
    }
    Some(windows)
}

/// A stand-in of as many bytes for what would steer the terminal, or be counted as a line break.
fn harmless(character: char) -> char {
    match character {
        '\n' | '\t' => character,
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        '\u{80}'..='\u{9f}' => '¤',
        _ if character.is_control() => ' ',
        _ => character,
    }
}
