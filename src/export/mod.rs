//! A model in the formats of other tools: a drawing for Graphviz, and a stochastic Petri net.

mod dot;
mod pnml;

pub use dot::dot;
pub use pnml::pnml;

/// Text that may stand in XML, and so in a label of Graphviz, where even a reference to a control
/// character is an error.
fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' => escaped.push('\n'),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ if character.is_control() => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}
