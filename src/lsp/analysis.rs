//! The index of a model, as made from the editor's files.

use std::rc::Rc;

use lsp_types::{TextDocumentPositionParams, Uri};

use super::files::{Basis, Files};
use super::lines::Lines;
use super::server::Server;
use super::uris::Locator;
use crate::diagnostic::{SourceId, Sources};
use crate::parsing::is_aadl;
use crate::sha::index::Index;

pub struct Analysis {
    pub model: String,
    pub index: Index,
    basis: Basis,
}

/// A place in a `.sha` file.
pub struct Cursor {
    pub analysis: Rc<Analysis>,
    pub source: SourceId,
    pub offset: usize,
}

impl Analysis {
    pub fn new(model: &str, files: &Files) -> Self {
        let (mut basis, mut sources) = (Basis::default(), Sources::default());
        let source = basis.add(files, model, &mut sources);
        let index = Index::new(source, sources, &mut |importer, path| {
            basis.import(files, importer, path)
        });
        Self {
            model: model.into(),
            index,
            basis,
        }
    }

    pub fn source(&self, name: &str) -> Option<SourceId> {
        let mut files = self.index.files().iter().copied();
        files.find(|&file| self.index.sources.name(file) == name)
    }
}

impl Server {
    /// The last one is kept, since requests come in runs on one text.
    pub fn analysis(&mut self, model: &str) -> Rc<Analysis> {
        let is_fit =
            |last: &Rc<Analysis>| last.model == model && last.basis.is_current(&self.files);
        let last = self.last_analysis.take().filter(is_fit);
        let analysis = last.unwrap_or_else(|| Analysis::new(model, &self.files).into());
        self.last_analysis.insert(analysis).clone()
    }

    /// At the start of the file. `None` unless it is an open `.sha` file.
    pub fn document(&mut self, uri: &Uri) -> Option<Cursor> {
        let name = self.open_name(uri).filter(|name| !is_aadl(name))?;
        let mut models = self.survey.context(&name, &self.files);
        // The import that leads here may have gone from the disk.
        models.push(name.clone());
        models.iter().find_map(|model| {
            let analysis = self.analysis(model);
            Some(Cursor {
                source: analysis.source(&name)?,
                analysis,
                offset: 0,
            })
        })
    }

    pub fn cursor(&mut self, place: &TextDocumentPositionParams) -> Option<Cursor> {
        let start = self.document(&place.text_document.uri)?;
        let text = start.analysis.index.sources.text(start.source);
        let offset = Lines::new(text).offset(place.position);
        Some(Cursor { offset, ..start })
    }

    pub fn locator<'a>(&'a self, sources: &'a Sources) -> Locator<'a> {
        Locator::new(sources, &self.files, &self.shelf)
    }
}
