//! `smcc fmt`

use std::io::{self, Write};
use std::path::Path;

use super::arguments::Fmt;
use super::{Exit, Status, output, refuse, saving};
use crate::diagnostic::{Diagnostic, Sources};
use crate::load::{self, Stored};
use crate::{import, sha};

/// A file that cannot be formatted does not stop the others.
pub fn format(arguments: &Fmt) -> Exit {
    let mut gravest = Status::Success;
    let mut note = |(Ok(status) | Err(status)): Exit| gravest = gravest.max(status);
    for given in &arguments.files {
        if given == Path::new("-") {
            note(format_stream(arguments.check));
            continue;
        }
        match load::files_of(given, "sha") {
            Ok(paths) => (paths.iter()).for_each(|path| note(format_file(path, arguments.check))),
            Err(reason) => note(Err(unreadable(given, reason))),
        }
    }
    Ok(gravest)
}

fn format_stream(only_checks: bool) -> Exit {
    let name = Path::new("<stdin>");
    let old = load::bytes_of(io::stdin()).map_err(|reason| unreadable(name, reason))?;
    let new = formatted(name, &old)?;
    if only_checks {
        return compare(name, &old, &new);
    }
    let mut stdout = io::stdout();
    output::checked(stdout.write_all(&new).and_then(|()| stdout.flush()))?;
    Ok(Status::Success)
}

fn format_file(path: &Path, only_checks: bool) -> Exit {
    if !import::is_sha(&path.to_string_lossy()) {
        return Err(cannot_format(path, "only `.sha` files can be formatted"));
    }
    if !only_checks && path.metadata().is_ok_and(|found| !found.is_file()) {
        let reason = "it is not a regular file; give `-` to read standard input";
        return Err(cannot_format(path, reason));
    }
    let old = load::bytes_at(path).map_err(|reason| unreadable(path, reason))?;
    let new = formatted(path, &old)?;
    if only_checks {
        return compare(path, &old, &new);
    }
    if new != old {
        saving::save(path, &new)?;
    }
    Ok(Status::Success)
}

fn compare(path: &Path, old: &[u8], new: &[u8]) -> Exit {
    if old == new {
        return Ok(Status::Success);
    }
    output::print(&format!("{}\n", load::name_of(path)))?;
    Ok(Status::Violated)
}

fn formatted(path: &Path, bytes: &[u8]) -> Result<Vec<u8>, Status> {
    let stored = Stored::new(bytes).map_err(|reason| unreadable(path, reason))?;
    let mut sources = Sources::default();
    let source = sources.add(load::name_of(path), &stored.text);
    let text = sha::format(source, &sources).map_err(|errors| {
        for error in &errors {
            output::diagnose(error, &sources);
        }
        Status::Refused
    })?;
    let reason = "its encoding is uncertain and a letter might be lost; save it as UTF-8";
    (stored.rewritten(&text, bytes)).ok_or_else(|| cannot_format(path, reason))
}

fn unreadable(path: &Path, reason: String) -> Status {
    refuse(&load::unreadable(path, reason), &Sources::default())
}

fn cannot_format(path: &Path, reason: &str) -> Status {
    let message = format!("cannot format `{}`: {reason}", load::name_of(path));
    refuse(&Diagnostic::usage(message), &Sources::default())
}
