//! The declarations of a file, as a tree.

use std::collections::HashMap;

use lsp_types::{DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, SymbolKind};

use super::server::Server;
use crate::sha::index::Kind;

impl Server {
    pub fn outline(&mut self, params: &DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
        let cursor = self.document(&params.text_document.uri)?;
        let index = &cursor.analysis.index;
        let locator = self.locator(&index.sources);
        let mut by_owner = HashMap::<_, Vec<_>>::new();
        // Members come after their owner, so backwards they are ready when it needs them.
        for (id, symbol) in index.symbols.iter().rev() {
            let is_listed = symbol.span.source == cursor.source
                && symbol.reach.is_none()
                && !symbol.span.range().is_empty();
            let Some(kind) = symbol_kind(symbol.kind).filter(|_| is_listed) else {
                continue;
            };
            let detail = index.detail(id);
            #[expect(deprecated, reason = "the type has no default for its old field")]
            let entry = DocumentSymbol {
                name: symbol.name.clone(),
                detail: Some(detail.trim_start_matches([':', ' ']).into()),
                kind,
                tags: None,
                deprecated: None,
                range: locator.range(symbol.declaration.to(symbol.span)),
                selection_range: locator.range(symbol.span),
                children: by_owner.remove(&Some(id)).map(reversed),
            };
            by_owner.entry(symbol.owner).or_default().push(entry);
        }
        Some(reversed(by_owner.remove(&None).unwrap_or_default()).into())
    }
}

fn reversed(mut entries: Vec<DocumentSymbol>) -> Vec<DocumentSymbol> {
    entries.reverse();
    entries
}

fn symbol_kind(kind: Kind) -> Option<SymbolKind> {
    Some(match kind {
        Kind::Constant => SymbolKind::CONSTANT,
        Kind::Variable | Kind::Clock | Kind::Place => SymbolKind::VARIABLE,
        Kind::Channel | Kind::Synchronisation => SymbolKind::EVENT,
        Kind::Formula => SymbolKind::PROPERTY,
        Kind::Instance => SymbolKind::OBJECT,
        Kind::Function | Kind::Query => SymbolKind::FUNCTION,
        Kind::Enumeration => SymbolKind::ENUM,
        Kind::Enumerator | Kind::Location => SymbolKind::ENUM_MEMBER,
        Kind::Automaton | Kind::Net => SymbolKind::CLASS,
        Kind::Edge => SymbolKind::METHOD,
        Kind::Parameter | Kind::Let | Kind::Binder => return None,
    })
}
