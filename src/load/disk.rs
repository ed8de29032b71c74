//! Finds files and takes their bytes, without waiting or reading for ever.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use walkdir::{DirEntry, WalkDir};

use super::Stored;
use crate::parsing::has_extension;

const SIZE_LIMIT: u64 = 64 << 20;
/// For a program to open the other end of a named pipe. It may then take as long as it likes.
const PIPE_PATIENCE: Duration = Duration::from_secs(2);

/// What messages call the file. Bytes that are not UTF-8 are spelt out, so no two paths share a name.
pub fn name_of(path: &Path) -> String {
    let chunks = path.as_os_str().as_encoded_bytes().utf8_chunks();
    (chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))).collect()
}

/// The path itself, or the files of one kind in and below a folder. Hidden ones are left out, and
/// links to folders are not followed.
pub fn files_of(path: &Path, extension: &str) -> Result<Vec<PathBuf>, String> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let is_shown = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let walk = WalkDir::new(path).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(is_shown) {
        let path = entry.map_err(|error| error.to_string())?.into_path();
        if has_extension(&path, &[extension]) && path.is_file() {
            files.push(path);
        }
    }
    match files.is_empty() {
        true => Err(format!("it is a folder without `.{extension}` files")),
        false => Ok(files),
    }
}

/// A file that the user did not name, such as an import. Reading a pipe or a device might never end.
pub fn read_regular(path: &Path) -> Result<Stored, String> {
    if path.exists() && !path.is_file() {
        return Err("it is not a regular file".into());
    }
    read_given(path)
}

/// A file that the user named, which may be a pipe.
pub fn read_given(path: &Path) -> Result<Stored, String> {
    Stored::new(&bytes_at(path)?)
}

pub fn bytes_at(path: &Path) -> Result<Vec<u8>, String> {
    let metadata = path.metadata().map_err(reason)?;
    bytes_of(match metadata.is_file() {
        true if metadata.len() > SIZE_LIMIT => return Err(too_large()),
        true => File::open(path).map_err(reason)?,
        false if is_pipe(&metadata) => open_pipe(path)?,
        false => return Err("it is neither a regular file nor a pipe".into()),
    })
}

pub fn bytes_of(stream: impl Read) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    (stream.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)).map_err(reason)?;
    match bytes.len() as u64 > SIZE_LIMIT {
        true => Err(too_large()),
        false => Ok(bytes),
    }
}

#[cfg(unix)]
fn is_pipe(metadata: &std::fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type())
}

#[cfg(not(unix))]
fn is_pipe(_: &std::fs::Metadata) -> bool {
    false
}

/// Opening a named pipe waits for a writer, and cannot be broken off. So another thread does it.
fn open_pipe(path: &Path) -> Result<File, String> {
    let ((sender, receiver), path) = (mpsc::channel(), path.to_owned());
    (std::thread::Builder::new().spawn(move || drop(sender.send(File::open(path)))))
        .map_err(reason)?;
    let opened = receiver.recv_timeout(PIPE_PATIENCE);
    (opened.map_err(|_| "it is a pipe that nothing writes to")?).map_err(reason)
}

fn too_large() -> String {
    format!("it is larger than {} MiB", SIZE_LIMIT >> 20)
}

fn reason(error: io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file".into(),
        _ => {
            let text = error.to_string().to_lowercase();
            text.split(" (os error").next().unwrap_or("").into()
        }
    }
}
