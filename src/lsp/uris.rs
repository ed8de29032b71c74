//! Between the editor's URIs and the names of sources.
//!
//! A file's name is its absolute path. A file of the standard library is named as it is imported,
//! and a buffer that has no file by its URI.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use lsp_types::{Location, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tempfile::TempDir;

use super::files::Files;
use super::lines::Lines;
use crate::diagnostic::{SourceId, Sources, Span};
use crate::sha::index::is_built_in;

const ESCAPED: &AsciiSet = &(NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.'))
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// An editor can only show a file, so those of the standard library are written out when they are
/// first pointed to. They are removed when the server ends.
#[derive(Default)]
pub struct Shelf(OnceCell<Option<TempDir>>);

impl Shelf {
    pub fn name_of(&self, uri: &Uri) -> String {
        let Some(path) = path_of(uri) else {
            return uri.as_str().to_owned();
        };
        let folder = self.0.get().and_then(Option::as_ref);
        let folder = folder.and_then(|folder| folder.path().canonicalize().ok());
        let within = || {
            Some(
                path.canonicalize()
                    .ok()?
                    .strip_prefix(folder?)
                    .ok()?
                    .to_owned(),
            )
        };
        match within() {
            Some(name) => name.to_string_lossy().replace('\\', "/"),
            None => path.to_string_lossy().into_owned(),
        }
    }

    fn path_of(&self, name: &str, text: &str) -> Option<PathBuf> {
        let folder = self.0.get_or_init(|| TempDir::with_prefix("smcc-").ok());
        let path = folder.as_ref()?.path().join(name);
        (path.exists() || write_protected(&path, text).is_ok()).then_some(path)
    }
}

fn write_protected(path: &Path, text: &str) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    fs::write(path, text)?;
    let mut permissions = fs::metadata(path)?.permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path, permissions)
}

/// `None` unless it is that of a file.
pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let rest = uri.as_str().strip_prefix("file:")?;
    let local = (rest
        .strip_prefix("//localhost/")
        .or(rest.strip_prefix("///")))
    .map_or(rest.to_owned(), |path| format!("/{path}"));
    let path = percent_decode_str(&local).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    Some(PathBuf::from(path.get(usize::from(has_drive)..)?))
}

fn uri_of(path: &Path) -> Option<Uri> {
    let mut path = path.to_str()?.to_owned();
    if cfg!(windows) {
        path = path.trim_start_matches(r"\\?\").replace('\\', "/");
    }
    let path = utf8_percent_encode(path.trim_start_matches('/'), ESCAPED);
    format!("file:///{path}").parse().ok()
}

/// Says where spans are, in the editor's terms.
pub struct Locator<'a> {
    sources: &'a Sources,
    files: &'a Files,
    shelf: &'a Shelf,
    lines: RefCell<HashMap<SourceId, Lines<'a>>>,
}

impl<'a> Locator<'a> {
    pub fn new(sources: &'a Sources, files: &'a Files, shelf: &'a Shelf) -> Self {
        Self {
            sources,
            files,
            shelf,
            lines: RefCell::default(),
        }
    }

    pub fn range(&self, span: Span) -> Range {
        let mut all = self.lines.borrow_mut();
        let lines = all.entry(span.source);
        (lines.or_insert_with(|| Lines::new(self.sources.text(span.source)))).range(span.range())
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        let name = self.sources.name(span.source);
        let uri = match self.files.buffers.get(name) {
            Some(buffer) => buffer.uri.parse().ok(),
            None if is_built_in(name) => {
                uri_of(&self.shelf.path_of(name, self.sources.text(span.source))?)
            }
            None => uri_of(Some(Path::new(name)).filter(|path| path.is_absolute())?),
        };
        Some(Location::new(uri?, self.range(span)))
    }
}
