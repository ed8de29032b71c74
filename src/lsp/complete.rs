//! Completions in the protocol's form, with those that the front end cannot list by itself.

use std::collections::BTreeSet;
use std::path::Path;

use lsp_types::{
    CompletionItem, CompletionItemKind as ItemKind, CompletionParams, CompletionResponse, TextEdit,
};

use super::files::{beside, is_source};
use super::inspect::documentation;
use super::server::Server;
use crate::sha::index::{Candidate, Index, Kind, Part, Wanted};
use crate::sha::legal;
use crate::solve::Settings;

impl Server {
    pub fn complete(&mut self, params: &CompletionParams) -> Option<CompletionResponse> {
        let cursor = self.cursor(&params.text_document_position)?;
        let index = &cursor.analysis.index;
        let completion = index.complete(cursor.source, cursor.offset);
        let trigger = (params.context.as_ref()).and_then(|it| it.trigger_character.as_deref());
        // Elsewhere these divide, or start a comment or a range.
        let is_meant = match trigger {
            Some("/" | "\"") => matches!(completion.wanted, Some(Wanted::Files)),
            Some(".") => !index.sources.text(cursor.source)[..cursor.offset].ends_with(".."),
            _ => true,
        };
        let candidates = completion.candidates.iter();
        let mut items: Vec<_> = candidates.map(|&it| described(index, it)).collect();
        let file = index.sources.name(cursor.source);
        let written = index.sources.excerpt(completion.written);
        items.extend((completion.wanted.iter()).flat_map(|it| self.wanted(it, file, written)));
        let range = self.locator(&index.sources).range(completion.written);
        for (rank, item) in items.iter_mut().enumerate() {
            item.sort_text = Some(format!("{rank:06}"));
            item.text_edit = Some(TextEdit::new(range, item.label.clone()).into());
        }
        is_meant.then(|| items.into())
    }

    fn wanted(&self, wanted: &Wanted, file: &str, written: &str) -> Vec<CompletionItem> {
        match wanted {
            Wanted::Files => importable(file, written),
            Wanted::Settings => (Settings::keys())
                .map(|(key, expected)| CompletionItem {
                    detail: Some(expected.into()),
                    ..item(key, ItemKind::PROPERTY)
                })
                .collect(),
            Wanted::ValuesOf(key) => (Settings::words_for(key))
                .map(|word| item(word, ItemKind::VALUE))
                .collect(),
            Wanted::MembersOf(part) => {
                let conditions = self.schedule.conditions.get(file);
                let paths = conditions.and_then(|all| all.get(&part.root));
                let names: BTreeSet<_> = (paths
                    .into_iter()
                    .flatten()
                    .filter_map(|path| step_after(part, path)))
                .collect();
                (names.iter().map(|name| item(name, ItemKind::FIELD))).collect()
            }
        }
    }
}

fn item(label: &str, kind: ItemKind) -> CompletionItem {
    CompletionItem {
        label: label.into(),
        kind: Some(kind),
        ..CompletionItem::default()
    }
}

fn described(index: &Index, candidate: Candidate) -> CompletionItem {
    match candidate {
        Candidate::Symbol(id) => {
            let symbol = &index.symbols[id];
            CompletionItem {
                detail: Some(index.signature(id)),
                documentation: index.comment(symbol).map(documentation),
                ..item(&symbol.name, item_kind(symbol.kind))
            }
        }
        Candidate::BuiltIn(term) => {
            let is_called = term.signature.contains('(');
            let kind = if is_called {
                ItemKind::FUNCTION
            } else {
                ItemKind::VALUE
            };
            CompletionItem {
                detail: Some(term.signature.into()),
                documentation: Some(documentation(term.meaning.into())),
                ..item(term.name(), kind)
            }
        }
        Candidate::Keyword(word) => item(word, ItemKind::KEYWORD),
        Candidate::Library(path) => item(path, ItemKind::MODULE),
    }
}

fn item_kind(kind: Kind) -> ItemKind {
    use Kind::*;
    match kind {
        Constant | Parameter => ItemKind::CONSTANT,
        Variable | Clock | Place | Instance | Let | Binder => ItemKind::VARIABLE,
        Channel | Synchronisation => ItemKind::EVENT,
        Formula => ItemKind::PROPERTY,
        Function | Query => ItemKind::FUNCTION,
        Enumeration => ItemKind::ENUM,
        Enumerator | Location => ItemKind::ENUM_MEMBER,
        Automaton | Net => ItemKind::CLASS,
        Edge => ItemKind::METHOD,
    }
}

/// The models and folders in the folder that an import's path has reached.
fn importable(importer: &str, written: &str) -> Vec<CompletionItem> {
    let folder = &written[..written.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = beside(importer, folder).and_then(|folder| folder.read_dir().ok());
    let paths: BTreeSet<_> =
        (entries.into_iter().flatten().flatten().map(|it| it.path())).collect();
    let offer = |path: &Path| match path.file_name()?.to_str()? {
        name if name.starts_with('.') || path == Path::new(importer) => None,
        name if path.is_dir() => Some(item(&format!("{folder}{name}/"), ItemKind::FOLDER)),
        name => is_source(path).then(|| item(&format!("{folder}{name}"), ItemKind::FILE)),
    };
    paths.iter().filter_map(|path| offer(path)).collect()
}

/// The next name along a path such as `cpu[2].Failed`, if it leads through the part.
fn step_after(part: &Part, path: &str) -> Option<String> {
    let mut steps = (path.split('.')).map(|step| legal(step.split('[').next().unwrap_or(step)));
    let is_next = |name: &String| steps.next().is_some_and(|it| it.eq_ignore_ascii_case(name));
    part.path.iter().all(is_next).then(|| steps.next())?
}
