//! The files that have been read. Each has one text, even if it is edited meanwhile, and one name:
//! the path by which it was reached first.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::Stored;
use super::disk::{name_of, read_given, read_regular};

#[derive(Default)]
pub struct Shelf {
    /// In the order in which they were first read.
    files: Vec<File>,
    by_identity: HashMap<PathBuf, usize>,
    by_name: HashMap<String, usize>,
}

struct File {
    path: PathBuf,
    stored: Stored,
}

/// A name and a text.
type Taken = Result<(String, String), String>;

impl Shelf {
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.stored.text.as_str())
    }

    pub(super) fn given(&mut self, path: &Path) -> Taken {
        self.take(path, read_given)
    }

    /// As a [`Reader`](crate::sha::Reader) does.
    pub(super) fn import(&mut self, importer: &str, path: &str) -> Taken {
        let importer = self
            .named(importer)
            .map_or(Path::new(""), |file| &file.path);
        self.take(&importer.with_file_name("").join(path), read_regular)
    }

    pub(super) fn code_page(&self, name: &str) -> Option<&'static str> {
        self.named(name)?.stored.code_page()
    }

    fn named(&self, name: &str) -> Option<&File> {
        self.by_name.get(name).map(|&index| &self.files[index])
    }

    fn take(&mut self, path: &Path, read: fn(&Path) -> Result<Stored, String>) -> Taken {
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        let index = *self.by_identity.get(&identity).unwrap_or(&self.files.len());
        if index == self.files.len() {
            let (path, stored) = (path.to_owned(), read(path)?);
            self.by_identity.insert(identity, index);
            self.by_name.insert(name_of(&path), index);
            self.files.push(File { path, stored });
        }
        let file = &self.files[index];
        Ok((name_of(&file.path), file.stored.text.clone()))
    }
}
