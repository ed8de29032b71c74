//! The files as the editor sees them: its buffers, over the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::diagnostic::{SourceId, Sources};
use crate::load;
use crate::parsing::{AADL, has_extension};

/// A copy is cheap, and does not change.
#[derive(Clone, Default)]
pub struct Files {
    /// By name.
    pub buffers: BTreeMap<String, Buffer>,
}

#[derive(Clone)]
pub struct Buffer {
    /// As the editor spells it.
    pub uri: String,
    pub identity: PathBuf,
    /// The editor's count of its changes.
    pub version: i32,
    /// Rises with each change to any buffer.
    pub revision: u64,
    /// With `\n` for every line ending, which moves no position.
    pub text: Arc<str>,
    pub line_ending: &'static str,
}

/// Differs whenever the text of a file may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    Buffer(u64),
    Disk(Option<SystemTime>, u64),
    Missing,
}

/// The same for all names of one file, even before it is first saved.
pub fn identity(name: impl AsRef<Path>) -> PathBuf {
    let path = name.as_ref();
    let resolved = || path.canonicalize().ok().or_else(|| in_real_folder(path));
    (path.is_absolute().then(resolved).flatten()).unwrap_or_else(|| path.into())
}

fn in_real_folder(path: &Path) -> Option<PathBuf> {
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}

pub fn is_source(path: &Path) -> bool {
    has_extension(path, &["sha", AADL])
}

/// Where an import leads. `None` if it is relative, and the importer has no folder.
pub fn beside(importer: impl AsRef<Path>, path: &str) -> Option<PathBuf> {
    Some(importer.as_ref().with_file_name("").join(path)).filter(|path| path.is_absolute())
}

/// Without its folder.
pub fn short(name: &str) -> &str {
    let own = Path::new(name).file_name().and_then(|own| own.to_str());
    own.filter(|_| Path::new(name).is_absolute())
        .unwrap_or(name)
}

impl Files {
    /// That of its buffer, if the file is open. A link keeps its own folder, where its imports are.
    pub fn name_of(&self, path: &Path) -> String {
        match self.open_as(path) {
            Some((name, _)) => name.clone(),
            None => (in_real_folder(path).as_deref().unwrap_or(path).display()).to_string(),
        }
    }

    fn open_as(&self, path: &Path) -> Option<(&String, &Buffer)> {
        self.buffers.get_key_value(path.to_str()?).or_else(|| {
            let identity = identity(path);
            (self.buffers.iter()).find(|(_, buffer)| buffer.identity == identity)
        })
    }

    pub fn stamp(&self, path: &Path) -> Stamp {
        match self.open_as(path) {
            Some((_, buffer)) => Stamp::Buffer(buffer.revision),
            None => (path.metadata()).map_or(Stamp::Missing, |file| {
                Stamp::Disk(file.modified().ok(), file.len())
            }),
        }
    }

    pub fn text(&self, path: &Path) -> Result<String, String> {
        match self.open_as(path) {
            Some((_, buffer)) => Ok(buffer.text.to_string()),
            None => load::read_regular(path).map(|stored| stored.text),
        }
    }
}

/// The files that a result was made from, or that were looked for in vain.
#[derive(Default)]
pub struct Basis(Vec<(String, Stamp)>);

impl Basis {
    pub fn is_current(&self, files: &Files) -> bool {
        (self.0.iter()).all(|(name, stamp)| files.stamp(name.as_ref()) == *stamp)
    }

    /// A file that cannot be read counts as empty.
    pub fn add(&mut self, files: &Files, name: &str, sources: &mut Sources) -> SourceId {
        sources.add(name, self.read(files, name).unwrap_or_default())
    }

    /// As a [`Reader`](crate::sha::Reader) does.
    pub fn import(
        &mut self,
        files: &Files,
        importer: &str,
        path: &str,
    ) -> Result<(String, String), String> {
        let path = beside(importer, path).ok_or("save this file, to import others beside it")?;
        let name = files.name_of(&path);
        self.read(files, &name).map(|text| (name, text))
    }

    fn read(&mut self, files: &Files, name: &str) -> Result<String, String> {
        self.0.push((name.into(), files.stamp(name.as_ref())));
        files.text(name.as_ref())
    }
}
