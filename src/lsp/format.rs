//! Formatting, as one edit that leaves the unchanged lines at both ends alone.

use lsp_types::{DocumentFormattingParams, TextEdit};

use super::lines::Lines;
use super::server::Server;
use crate::diagnostic::Sources;
use crate::parsing::is_aadl;
use crate::sha;

impl Server {
    /// A text with syntax errors is left as it is. Its diagnostics say why.
    pub fn format(&self, params: &DocumentFormattingParams) -> Option<Vec<TextEdit>> {
        let name = (self.open_name(&params.text_document.uri)).filter(|name| !is_aadl(name))?;
        let (buffer, mut sources) = (&self.files.buffers[&name], Sources::default());
        let old = &*buffer.text;
        let new = sha::format(sources.add(&name, old), &sources).ok()?;
        let start = shared(lines(old), lines(&new));
        let end = shared(lines(&old[start..]).rev(), lines(&new[start..]).rev());
        let edit = TextEdit {
            range: Lines::new(old).range(start..old.len() - end),
            new_text: new[start..new.len() - end].replace('\n', buffer.line_ending),
        };
        Some(Vec::from_iter((old != new).then_some(edit)))
    }
}

fn lines(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split_inclusive('\n')
}

/// The bytes in the lines that both begin with.
fn shared<'a>(old: impl Iterator<Item = &'a str>, new: impl Iterator<Item = &'a str>) -> usize {
    let same = old.zip(new).take_while(|(old, new)| old == new);
    same.map(|(line, _)| line.len()).sum()
}
