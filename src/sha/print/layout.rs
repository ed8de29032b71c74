//! Text that knows where its lines may break.

use pretty::RcDoc;

pub type Doc = RcDoc<'static>;

const WIDTH: usize = 100;
const INDENT: isize = 4;

/// Its parts, one after the other. Each is a [`Doc`] or a string.
macro_rules! join {
    ($($part:expr),* $(,)?) => { Doc::nil()$(.append($part))* };
}
pub(super) use join;

pub fn text(text: impl ToString) -> Doc {
    Doc::text(text.to_string())
}

pub fn render(doc: &Doc) -> String {
    render_within(WIDTH, doc)
}

pub fn render_within(width: usize, doc: &Doc) -> String {
    let text = doc.pretty(width).to_string();
    text.lines()
        .map(str::trim_end)
        .collect::<Vec<_>>()
        .join("\n")
}

/// A space and the part, on a new line if it does not fit this one.
pub fn continued(part: Doc) -> Doc {
    join![Doc::line(), part].group().nest(INDENT)
}

/// With commas, and as many on a line as fit.
pub fn list(items: impl IntoIterator<Item = Doc>) -> Doc {
    let mut items = items.into_iter();
    let first = items.next().unwrap_or_else(Doc::nil);
    items.fold(first, |list, item| join![list, ",", continued(item)])
}

pub fn lines(items: impl IntoIterator<Item = Doc>) -> Doc {
    Doc::intersperse(items, Doc::hardline())
}

/// Those that are not empty, with a blank line between them.
pub fn paragraphs(all: impl IntoIterator<Item = Vec<Doc>>) -> Doc {
    let all = all.into_iter().filter(|paragraph| !paragraph.is_empty());
    Doc::intersperse(all.map(lines), join![Doc::hardline(), Doc::hardline()])
}

/// On one line if it fits, and otherwise with a line for each item.
pub fn block(items: Vec<Doc>) -> Doc {
    if items.is_empty() {
        return text("{}");
    }
    let inside = join![Doc::line(), Doc::intersperse(items, Doc::line())];
    join!["{", inside.nest(INDENT), Doc::line(), "}"].group()
}

/// Never on one line, unless it is empty.
pub fn tall_block(inside: Doc) -> Doc {
    if matches!(*inside, pretty::Doc::Nil) {
        return text("{}");
    }
    join![
        "{",
        join![Doc::hardline(), inside].nest(INDENT),
        Doc::hardline(),
        "}"
    ]
}

/// The literal of an array with these lengths. The last index runs fastest.
pub fn nested(lengths: &[usize], leaves: &[Doc]) -> Doc {
    match lengths.split_first() {
        None => leaves[0].clone(),
        Some((length, inner)) => {
            let rows = leaves.chunks(leaves.len() / length);
            join!["[", list(rows.map(|row| nested(inner, row))), "]"]
        }
    }
}
