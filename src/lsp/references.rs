//! Where a name is used, in all the models that share its file, and giving it a new one.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use lsp_types::notification::ShowMessage;
use lsp_types::{
    DocumentHighlight, DocumentHighlightParams, Location, MessageType, PrepareRenameResponse,
    ReferenceParams, RenameParams, ShowMessageParams, TextDocumentPositionParams, TextEdit,
    WorkspaceEdit,
};

use super::analysis::{Analysis, Cursor};
use super::files::{Buffer, Files, identity};
use super::requests::Answer;
use super::server::Server;
use super::survey::MOST_ENTRIES;
use crate::diagnostic::{SourceId, Sources, Span};
use crate::sha::index::{SymbolId, check_name, is_built_in};

/// The mentions of one symbol.
#[derive(Default)]
struct Mentions {
    /// The files that have any.
    sources: Sources,
    by_file: BTreeMap<String, SourceId>,
    /// Each with whether it is the declaration.
    spans: BTreeMap<Span, bool>,
}

impl Server {
    pub fn highlights(
        &mut self,
        params: &DocumentHighlightParams,
    ) -> Option<Vec<DocumentHighlight>> {
        let cursor = self.cursor(&params.text_document_position_params)?;
        let index = &cursor.analysis.index;
        let locator = self.locator(&index.sources);
        let all = index.mentions(index.symbol_at(cursor.source, cursor.offset)?);
        let own: BTreeSet<_> = all.filter(|span| span.source == cursor.source).collect();
        let ranges = own.into_iter().map(|span| locator.range(span));
        Some((ranges.map(|range| DocumentHighlight { range, kind: None })).collect())
    }

    pub fn references(&mut self, params: &ReferenceParams) -> Option<Vec<Location>> {
        self.survey.refresh(&self.files);
        let mentions = self.cursor(&params.text_document_position);
        let mentions = self.mentions(&mentions?)?;
        let locator = self.locator(&mentions.sources);
        let wanted = (mentions.spans.iter())
            .filter(|&(_, is_declaration)| params.context.include_declaration || !is_declaration);
        Some((wanted.filter_map(|(span, _)| locator.location(*span))).collect())
    }

    pub fn prepare_rename(
        &mut self,
        params: &TextDocumentPositionParams,
    ) -> Answer<PrepareRenameResponse> {
        let (cursor, span) = self.renamable(params)?;
        let range = self.locator(&cursor.analysis.index.sources).range(span);
        Ok(Some(PrepareRenameResponse::Range(range)))
    }

    pub fn rename(&mut self, params: &RenameParams) -> Answer<WorkspaceEdit> {
        self.survey.refresh(&self.files);
        let (cursor, span) = self.renamable(&params.text_document_position)?;
        let name = params.new_name.trim();
        let is_same = name == cursor.analysis.index.sources.excerpt(span);
        let Some(mentions) = self.mentions(&cursor).filter(|_| !is_same) else {
            return Ok(Some(WorkspaceEdit::default()));
        };
        check_name(name)?;
        self.check_meaning(&mentions, name)?;
        if self.survey.is_partial {
            self.notify::<ShowMessage>(ShowMessageParams {
                typ: MessageType::WARNING,
                message: format!(
                    "the workspace has more than {MOST_ENTRIES} files, so a model in another \
                     folder may still use the old name"
                ),
            });
        }
        let (locator, mut edit) = (self.locator(&mentions.sources), WorkspaceEdit::default());
        for &span in mentions.spans.keys() {
            let Location { uri, range } = locator.location(span).ok_or("a file has no URI")?;
            (edit.changes.get_or_insert_default().entry(uri).or_default())
                .push(TextEdit::new(range, name.into()));
        }
        Ok(Some(edit))
    }

    fn renamable(&mut self, place: &TextDocumentPositionParams) -> Result<(Cursor, Span), String> {
        let cursor = (self.cursor(place)).ok_or("only names in `.sha` files can be renamed")?;
        let span = (cursor.analysis.index).renamable(cursor.source, cursor.offset)?;
        Ok((cursor, span))
    }

    fn mentions(&mut self, cursor: &Cursor) -> Option<Mentions> {
        let index = &cursor.analysis.index;
        let id = index.symbol_at(cursor.source, cursor.offset)?;
        let mut mentions = Mentions::default();
        mentions.add(&cursor.analysis, id);
        let symbol = &index.symbols[id];
        let home = index.sources.name(symbol.span.source);
        let mut models = self.survey.dependants(home, &self.files);
        // A file of the library is no model, and the mentions within it have been found.
        models.retain(|model| *model != cursor.analysis.model && !is_built_in(model));
        for model in models.iter().filter(|_| symbol.reach.is_none()) {
            let other = Analysis::new(model, &self.files);
            let same = other
                .source(home)
                .and_then(|source| (other.index).symbol_at(source, symbol.span.start as usize));
            same.into_iter().for_each(|same| mentions.add(&other, same));
        }
        Some(mentions)
    }

    /// Refuses unless every model that has an edited file would mean what it means now.
    fn check_meaning(&mut self, mentions: &Mentions, name: &str) -> Result<(), String> {
        let (mut renamed, mut models) = (self.files.clone(), BTreeSet::new());
        for (file, &source) in &mentions.by_file {
            if is_built_in(file) {
                return Err(format!("`{file}` uses this name"));
            }
            let spans = mentions.spans.keys().filter(|span| span.source == source);
            let ranges = spans.map(|span| span.range());
            let text = replaced(mentions.sources.text(source), ranges, name);
            overlay(&mut renamed, file, text);
            models.extend(self.survey.dependants(file, &self.files));
        }
        for model in models {
            let before = self.analysis(&model);
            before.index.check_whole()?;
            (before.index).check_renamed(&Analysis::new(&model, &renamed).index, name)?;
        }
        Ok(())
    }
}

impl Mentions {
    fn add(&mut self, analysis: &Analysis, symbol: SymbolId) {
        let index = &analysis.index;
        for span in index.mentions(symbol) {
            let (name, text) = (
                index.sources.name(span.source),
                index.sources.text(span.source),
            );
            let known = self.by_file.entry(name.into());
            let source = *known.or_insert_with(|| self.sources.add(name, text));
            (self.spans).insert(Span { source, ..span }, span == index.symbols[symbol].span);
        }
    }
}

/// The ranges are in order, and do not overlap.
fn replaced(text: &str, ranges: impl Iterator<Item = Range<usize>>, name: &str) -> String {
    let (mut result, mut done) = (String::new(), 0);
    for range in ranges {
        result.extend([&text[done..range.start], name]);
        done = range.end;
    }
    result + &text[done..]
}

fn overlay(files: &mut Files, name: &str, text: String) {
    let buffer = Buffer {
        uri: String::new(),
        identity: identity(name),
        version: 0,
        revision: 0,
        text: text.into(),
        line_ending: "\n",
    };
    files.buffers.insert(name.into(), buffer);
}
