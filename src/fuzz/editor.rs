//! What an editor asks about a `.sha` text, sound or not.

use super::command::{check_messages, text_of};
use crate::diagnostic::Sources;
use crate::sha::{self, index::Index};

/// The places in one text at which everything is asked.
const PLACES: usize = 24;

pub fn edit(input: &[u8]) -> bool {
    let text = text_of(input);
    ask_index(&text);
    let Some(once) = formatted(&text) else {
        return false;
    };
    let twice = formatted(&once);
    assert!(
        twice.as_ref() == Some(&once),
        "formatting again changes the text\n{once}\n{twice:?}"
    );
    true
}

fn formatted(text: &str) -> Option<String> {
    let mut sources = Sources::default();
    let formatted = sha::format(sources.add("model.sha", text), &sources);
    check_messages(formatted.as_ref().err().into_iter().flatten(), &sources);
    formatted.ok()
}

fn ask_index(text: &str) {
    let mut sources = Sources::default();
    let source = sources.add("model.sha", text);
    let index = Index::new(source, sources, &mut |_, _| Err(String::new()));
    for place in 0..=PLACES {
        let offset = text.floor_char_boundary(text.len() * place / PLACES);
        index.complete(source, offset);
        index.call_at(source, offset);
        index.keyword_at(source, offset);
        let _ = index.renamable(source, offset);
        (index.symbol_at(source, offset)).map(|symbol| index.explain(symbol));
    }
}
