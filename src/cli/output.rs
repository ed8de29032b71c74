//! Writing to the terminal, or to whatever stands in for it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tempfile::NamedTempFile;

use super::{Status, refuse};
use crate::diagnostic::{Diagnostic, Sources, Span, Style, render};

/// Writes a result. A reader that has gone, such as `head`, is no error.
pub fn print(text: &str) -> Result<(), Status> {
    let mut stdout = io::stdout().lock();
    checked(
        stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush()),
    )
}

pub fn checked(written: io::Result<()>) -> Result<(), Status> {
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let diagnostic =
                Diagnostic::usage(format!("cannot write the output: {}", error.kind()));
            Err(refuse(&diagnostic, &Sources::default()))
        }
        _ => Ok(()),
    }
}

static IS_MUTED: AtomicBool = AtomicBool::new(false);

/// Drops every later remark and diagnostic, for a rank whose leader makes the same ones.
pub fn mute() {
    IS_MUTED.store(true, Relaxed);
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn remark(text: &str) {
    if !IS_MUTED.load(Relaxed) {
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

/// For a warning that is about no place in the model.
pub fn warn(message: String) {
    diagnose(
        &Diagnostic::warning(Span::NONE, message),
        &Sources::default(),
    );
}

pub fn diagnose(diagnostic: &Diagnostic, sources: &Sources) {
    let is_unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let colour = io::stderr().is_terminal() && !is_unwanted;
    remark(&render(diagnostic, sources, Style::Human { colour }));
}

/// Replaces the file in one step, so that a failure or a kill leaves the old one whole. A link is
/// followed, and an old file's permissions are kept.
pub fn save(path: &Path, contents: &[u8]) -> Result<(), Status> {
    replace(path, contents).map_err(|error| unwritable(path, &error))
}

/// Fails as [`save`] would, before the work whose result would be lost. Leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<(), Status> {
    let trial = match fs::metadata(path) {
        Ok(old) if old.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Ok(old) if !old.is_file() => Ok(()),
        Ok(_) => (File::options()
            .write(true)
            .open(path)
            .and(path.canonicalize()))
        .and_then(|path| draft_beside(&path).map(drop)),
        Err(_) => draft_beside(path).map(drop),
    };
    trial.map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Status {
    let reason = match error.kind() {
        ErrorKind::NotFound => "there is no such folder".into(),
        kind => kind.to_string(),
    };
    let message = format!("cannot write `{}`: {reason}", path.display());
    refuse(&Diagnostic::usage(message), &Sources::default())
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = &path.canonicalize().unwrap_or_else(|_| path.into());
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe cannot be replaced.
        return fs::write(path, contents);
    }
    if old.is_some() {
        // Renaming would succeed even if the file is protected.
        File::options().write(true).open(path)?;
    }
    let mut file = draft_beside(path)?;
    file.write_all(contents)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// With the permissions of any new file, rather than a temporary one's.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| folder != &Path::new(""));
    (tempfile::Builder::new().prefix(".smcc")).make_in(folder.unwrap_or(".".as_ref()), |draft| {
        File::create_new(draft)
    })
}
