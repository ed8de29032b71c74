//! The text of an edge. In JSON and XML its span is only where it opens, which suits a diagnostic.

use std::borrow::Cow;

use crate::diagnostic::{Sources, Span};

const TRANSITION_END: &str = "</transition>";

pub fn edge_text(span: Span, sources: &Sources) -> Cow<'_, str> {
    let excerpt = sources.excerpt(span);
    let rest = sources.text(span.source).get(span.start as usize..);
    let whole = match excerpt {
        "{" => rest.and_then(jani_edge),
        _ if excerpt.starts_with("<transition") => rest.and_then(uppaal_labels),
        _ => None,
    };
    whole.map_or(excerpt.into(), Cow::Owned)
}

/// The object with which the text begins, without its layout.
fn jani_edge(text: &str) -> Option<String> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<serde_json::Value>();
    Some(values.next()?.ok()?.to_string())
}

/// Those of the transition with which the text begins, each after its kind.
fn uppaal_labels(text: &str) -> Option<String> {
    let end = text.find(TRANSITION_END)? + TRANSITION_END.len();
    let document = roxmltree::Document::parse(&text[..end]).ok()?;
    let labels = document.root_element().children().filter_map(|label| {
        let kind = label.attribute("kind").filter(|&kind| kind != "comments")?;
        Some(format!("{kind}: {}", label.text()?.trim()))
    });
    Some(Vec::from_iter(labels).join("; "))
}
