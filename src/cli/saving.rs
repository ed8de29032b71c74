//! Writing files so that none is ever seen, or left, half written.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{Status, refuse};
use crate::diagnostic::{Diagnostic, Sources};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Past `ulimit -f` a write then fails, like one to a full disk, where a signal would kill smcc.
pub fn survive_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
}

/// Replaces the file in one step, so that a failure or a kill leaves the old one whole. A link is
/// followed, and an old file's owner and permissions are kept.
pub fn save(path: &Path, contents: &[u8]) -> Result<(), Status> {
    replace(path, contents).map_err(|error| unwritable(path, &error))
}

/// Fails as [`save`] would, before the work whose result would be lost. Leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<(), Status> {
    let trial = match fs::metadata(path) {
        Ok(old) if old.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Ok(old) if !old.is_file() => Ok(()),
        old => destination(path, old.is_ok()).and_then(|path| draft_beside(&path).map(drop)),
    };
    trial.map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Status {
    let reason = match error.kind() {
        ErrorKind::NotFound => "there is no such folder".into(),
        ErrorKind::Other => error.to_string(),
        kind => kind.to_string(),
    };
    let message = format!("cannot write `{}`: {reason}", path.display());
    refuse(&Diagnostic::usage(message), &Sources::default())
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe cannot be replaced.
        return fs::write(path, contents);
    }
    let path = &destination(path, old.is_some())?;
    let mut draft = draft_beside(path)?;
    if let Some(old) = old {
        inherit(draft.as_file(), &old)?;
    }
    draft.write_all(contents)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|error| error.error)
}

/// Where the links lead, even if no file is there yet.
fn destination(path: &Path, exists: bool) -> io::Result<PathBuf> {
    if exists {
        // Renaming would succeed even if the file is protected.
        File::options().write(true).open(path)?;
    }
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = path.with_file_name("").join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

fn inherit(draft: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, but any member may keep its group.
        let _ = fchown(draft, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(draft, None, Some(old.gid())));
    }
    draft.set_permissions(old.permissions())
}

/// With the permissions of any new file, rather than a temporary one's.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| folder != &Path::new(""));
    (tempfile::Builder::new().prefix(".smcc")).make_in(folder.unwrap_or(".".as_ref()), |draft| {
        File::create_new(draft)
    })
}
