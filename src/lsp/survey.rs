//! Which files of the workspace belong together.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::files::{Files, Stamp, beside, identity, is_source};
use crate::import::Packages;
use crate::parsing::is_aadl;
use crate::sha::index::{Heading, is_built_in};

/// For each folder, since an editor may be started in a home directory.
pub const MOST_ENTRIES: usize = 20_000;
const BUILD_FOLDERS: [&str; 2] = ["target", "node_modules"];

#[derive(Default)]
pub struct Survey {
    pub folders: Vec<PathBuf>,
    /// Whether a folder had too many entries.
    pub is_partial: bool,
    /// By identity.
    entries: BTreeMap<PathBuf, Entry>,
}

struct Entry {
    stamp: Stamp,
    imports: Vec<PathBuf>,
    has_queries: bool,
    packages: Packages,
}

impl Survey {
    /// Looks at the disk again. Only files that have changed are read.
    pub fn refresh(&mut self, files: &Files) {
        let open = || files.buffers.values().map(|buffer| &buffer.identity);
        let neighbourhoods: BTreeSet<_> = (open().filter(|path| path.is_absolute()))
            .filter_map(|path| path.parent())
            .collect();
        let walks = (self.folders.iter().map(WalkDir::new))
            .chain((neighbourhoods.into_iter()).map(|folder| WalkDir::new(folder).max_depth(1)));
        let mut waiting: Vec<_> = open().cloned().collect();
        self.is_partial = false;
        for walk in walks {
            let mut entries = walk.into_iter().filter_entry(is_searched).flatten();
            let paths = entries.by_ref().take(MOST_ENTRIES).map(DirEntry::into_path);
            waiting.extend(paths.filter(|path| is_source(path)).map(identity));
            self.is_partial |= entries.next().is_some();
        }
        let (wants_aadl, mut old) = (open().any(is_aadl), std::mem::take(&mut self.entries));
        while let Some(path) = waiting.pop() {
            if !self.entries.contains_key(&path) && (wants_aadl || !is_aadl(&path)) {
                let known = old.remove(&path);
                let known = known.filter(|entry| entry.stamp == files.stamp(&path));
                let entry = known.unwrap_or_else(|| Entry::of(&path, files));
                waiting.extend(entry.imports.iter().filter(|it| it.is_absolute()).cloned());
                self.entries.insert(path, entry);
            }
        }
    }

    /// After a change to this buffer alone.
    pub fn update(&mut self, name: &str, files: &Files) {
        let path = identity(name);
        self.entries.insert(path.clone(), Entry::of(&path, files));
    }

    /// The files that `smcc check` would be given for this one.
    pub fn context(&self, name: &str, files: &Files) -> Vec<String> {
        if is_built_in(name) {
            return vec![name.into()];
        } else if !is_aadl(name) {
            return vec![self.model_of(name, files)];
        }
        let needed = self.closure(name, |path, found| self.providers(path, found));
        named(name, &needed, files)
    }

    /// The file, and all that import it, directly or not.
    pub fn dependants(&self, name: &str, files: &Files) -> Vec<String> {
        let all = self.closure(name, |path, _| self.importers(path).collect());
        named(name, &all, files)
    }

    /// A file without queries may use the names of a model that imports it, and its templates have
    /// their instances there. A model that is open is preferred, and then the nearest.
    fn model_of(&self, name: &str, files: &Files) -> String {
        let has_queries = |path: &Path| self.entries.get(path).is_some_and(|it| it.has_queries);
        let chain = self.closure(name, |path, _| match has_queries(path) {
            true => Vec::new(),
            false => self.importers(path).collect(),
        });
        let is_model = |path: &&PathBuf| has_queries(path) || self.importers(path).next().is_none();
        let models = chain[1..].iter().filter(is_model);
        (models.map(|path| files.name_of(path)))
            .min_by_key(|model| !files.buffers.contains_key(model))
            .unwrap_or_else(|| name.into())
    }

    fn importers(&self, file: &Path) -> impl Iterator<Item = &PathBuf> {
        (self.entries.iter())
            .filter(move |(_, entry)| entry.imports.iter().any(|import| import == file))
            .map(|(path, _)| path)
    }

    /// For each package that a file needs and those found lack, the nearest file that has it.
    fn providers(&self, file: &Path, found: &[PathBuf]) -> Vec<&PathBuf> {
        let declares = |path: &Path, package: &String| {
            (self.entries.get(path)).is_some_and(|entry| entry.packages.declared.contains(package))
        };
        let distance = |path: &&PathBuf| {
            let shared = path.iter().zip(file).take_while(|(a, b)| a == b).count();
            (usize::MAX - shared, path.iter().count())
        };
        let provider = |package| {
            let entries = self.entries.iter();
            let all = entries.filter(|(_, entry)| entry.packages.declared.contains(package));
            all.map(|(path, _)| path).min_by_key(distance)
        };
        (self.entries.get(file).into_iter())
            .flat_map(|entry| &entry.packages.named)
            .filter(|package| !found.iter().any(|path| declares(path, package)))
            .filter_map(provider)
            .collect()
    }

    /// The file and all that the steps lead to, the nearest first.
    fn closure<'a>(
        &'a self,
        name: &str,
        step: impl Fn(&Path, &[PathBuf]) -> Vec<&'a PathBuf>,
    ) -> Vec<PathBuf> {
        let (mut found, mut done) = (vec![identity(name)], 0);
        let mut seen = BTreeSet::from([found[0].clone()]);
        while let Some(path) = found.get(done) {
            let next = step(path, &found).into_iter().cloned();
            found.extend(next.filter(|path| seen.insert(path.clone())));
            done += 1;
        }
        found
    }
}

/// The first is the file of that name.
fn named(name: &str, paths: &[PathBuf], files: &Files) -> Vec<String> {
    let others = paths[1..].iter().map(|path| files.name_of(path));
    [name.to_owned()].into_iter().chain(others).collect()
}

impl Entry {
    fn of(path: &Path, files: &Files) -> Self {
        let (stamp, text) = (files.stamp(path), files.text(path).unwrap_or_default());
        let (heading, packages) = match is_aadl(path) {
            true => (Heading::default(), Packages::of(text)),
            false => (Heading::of(&text), Packages::default()),
        };
        let imported = |import: &String| match is_built_in(import) {
            true => Some(import.into()),
            false => beside(path, import).map(identity),
        };
        Self {
            stamp,
            imports: heading.imports.iter().filter_map(imported).collect(),
            has_queries: heading.has_queries,
            packages,
        }
    }
}

fn is_searched(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    entry.depth() == 0 || !name.starts_with('.') && !BUILD_FOLDERS.contains(&&*name)
}
