//! Rows as RFC 4180 has them, but ending in a bare newline.

use std::borrow::Cow;

pub fn row<'a>(fields: impl IntoIterator<Item = &'a str>) -> String {
    let fields: Vec<Cow<str>> = fields.into_iter().map(quoted).collect();
    fields.join(",") + "\n"
}

fn quoted(field: &str) -> Cow<'_, str> {
    if field.contains([',', '"', '\n', '\r']) {
        return format!("\"{}\"", field.replace('"', "\"\"")).into();
    }
    field.into()
}

#[test]
fn commas_and_quotes_are_escaped() {
    assert_eq!(
        row(["1", "min(a, b)", "\"x\""]),
        "1,\"min(a, b)\",\"\"\"x\"\"\"\n"
    );
}
