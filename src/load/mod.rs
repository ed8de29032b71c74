//! The one place that reads users' files.

mod stored;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use walkdir::{DirEntry, WalkDir};

use crate::diagnostic::{Diagnostic, Sources};
use crate::import::Choices;
use crate::ir::{Labelled, Model, Query};
use crate::{import, sha};

pub use stored::Stored;

const SIZE_LIMIT: u64 = 64 << 20;

pub struct Input<'a> {
    pub files: &'a [PathBuf],
    pub constants: Vec<(String, String)>,
    pub queries: &'a [String],
    pub watches: &'a [String],
    /// What messages call the source of the watches, if not `--watch`.
    pub watch_option: Option<&'a str>,
    pub choices: Choices,
}

pub struct Loaded {
    pub model: Model,
    pub watches: Vec<Labelled>,
    pub definitions: Vec<Labelled>,
    pub sources: Sources,
}

impl Loaded {
    pub fn query(&self, name: &str) -> Result<&Query, Diagnostic> {
        let queries = &self.model.queries;
        queries
            .iter()
            .find(|query| query.name == name)
            .ok_or_else(|| {
                let names: Vec<&str> = queries.iter().map(|query| query.name.as_str()).collect();
                let note = match names[..] {
                    [] => "the model has no queries".into(),
                    _ => format!("the queries are {}", names.join(", ")),
                };
                Diagnostic::usage(format!("there is no query `{name}`"))
                    .with_note(note)
                    .with_suggestion(name, names)
            })
    }
}

/// There is a model unless one of the diagnostics is an error. They point into `sources`.
pub fn load(input: Input, sources: &mut Sources) -> (Option<Loaded>, Vec<Diagnostic>) {
    load_from(&mut Shelf::default(), input, sources)
}

/// As [`load`], but a file that is on the shelf is not read again.
pub fn load_from(
    shelf: &mut Shelf,
    input: Input,
    sources: &mut Sources,
) -> (Option<Loaded>, Vec<Diagnostic>) {
    let (mut files, mut errors) = (Vec::new(), Vec::new());
    for given in input.files {
        let paths =
            files_of(given, "aadl").map_err(|reason| errors.push(unreadable(given, reason)));
        for path in paths.unwrap_or_default() {
            match shelf.take(&path) {
                Ok((name, text)) => files.push(sources.add(name, text)),
                Err(reason) => errors.push(unreadable(&path, reason)),
            }
        }
    }
    if !errors.is_empty() {
        return (None, errors);
    }
    let request = sha::Request {
        files: &files,
        constants: &input.constants,
        queries: input.queries,
        watches: input.watches,
        watch_option: input.watch_option,
    };
    let compilation = import::compile(&request, &input.choices, sources, &mut |importer, path| {
        shelf.take(&Path::new(importer).with_file_name("").join(path))
    });
    let loaded = compilation.model.map(|model| Loaded {
        model,
        watches: compilation.watches,
        definitions: compilation.definitions,
        sources: sources.clone(),
    });
    (loaded, compilation.diagnostics)
}

pub fn unreadable(path: &Path, reason: String) -> Diagnostic {
    Diagnostic::usage(format!("cannot read `{}`: {reason}", path.display()))
}

/// The files that have been read. Each has one text, even if it is edited meanwhile, and one name:
/// the path by which it was reached first.
#[derive(Default)]
pub struct Shelf {
    files: HashMap<PathBuf, (String, String)>,
    order: Vec<PathBuf>,
}

impl Shelf {
    /// The name and the text.
    fn take(&mut self, path: &Path) -> Result<(String, String), String> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        Ok(match self.files.entry(identity) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => {
                let file = (path.display().to_string(), read(path)?);
                self.order.push(place.key().clone());
                place.insert(file).clone()
            }
        })
    }

    /// In the order in which they were first read.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.order.iter().map(|path| self.files[path].1.as_str())
    }
}

/// The path itself, or the files of one kind in and below a folder. Hidden ones are left out.
pub fn files_of(path: &Path, extension: &str) -> Result<Vec<PathBuf>, String> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let is_shown = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let mut files = Vec::new();
    for entry in WalkDir::new(path)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(is_shown)
    {
        let path = entry.map_err(|error| error.to_string())?.into_path();
        if path
            .extension()
            .is_some_and(|found| found.eq_ignore_ascii_case(extension))
            && path.is_file()
        {
            files.push(path);
        }
    }
    match files.is_empty() {
        true => Err(format!("it is a folder without `.{extension}` files")),
        false => Ok(files),
    }
}

pub fn read(path: &Path) -> Result<String, String> {
    decode(&bytes_of(File::open(path))?)
}

pub fn bytes_of(opened: std::io::Result<impl Read>) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    opened
        .and_then(|file| file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => "there is no such file".into(),
            kind => kind.to_string(),
        })?;
    if bytes.len() as u64 > SIZE_LIMIT {
        return Err(format!("it is larger than {} MiB", SIZE_LIMIT >> 20));
    }
    Ok(bytes)
}

/// The text with `\n` for every line ending.
fn decode(bytes: &[u8]) -> Result<String, String> {
    // A byte-order mark overrides the guess.
    let (text, _, is_damaged) = guess_encoding(bytes).decode(bytes);
    if text.contains('\0')
        || is_damaged && Encoding::for_bom(bytes).is_none_or(|(found, _)| found != UTF_8)
    {
        return Err("it is not text in UTF-8, UTF-16 or a legacy code page".into());
    }
    Ok(with_line_feeds(&text))
}

pub fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Any legacy code page is read as Windows-1252. They agree on ASCII, so a wrong guess can garble
/// a comment or a name, but never change a number or an operator.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |start| {
        bytes
            .iter()
            .skip(start)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    if zeros(1) > bytes.len() / 4 {
        UTF_16LE
    } else if zeros(0) > bytes.len() / 4 {
        UTF_16BE
    } else if let Some(declared) = declared_code_page(bytes) {
        declared
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// From `<?xml version="1.0" encoding="…"?>`. Editors leave a stale claim of Unicode in place, and
/// the bytes show whether it is true, so only a legacy code page is believed.
fn declared_code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_common_encoding_and_line_ending_gives_the_same_text() {
        let text = "// café\nconst a = 1;\n";
        let wide =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{text}");
        let files: [Vec<u8>; 8] = [
            marked.clone().into(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(text, u16::to_le_bytes),
            wide(text, u16::to_be_bytes),
            text.chars().map(|letter| letter as u8).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn an_xml_declaration_names_the_code_page() {
        let text = decode(b"<?xml version='1.0' encoding='KOI8-R'?>\xd1").unwrap();
        assert!(text.ends_with(">я"), "{text}");
    }

    #[test]
    fn a_binary_file_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0").is_err());
    }
}
