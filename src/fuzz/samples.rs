//! The inputs from which each target's search starts, read from the repository.

use std::path::Path;

use super::models::KINDS;
use super::mutate::stream_of;
use crate::load::files_of;

/// Those in and below the folders.
fn files(folders: &[&str], extension: &str) -> Vec<Vec<u8>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = folders.iter().flat_map(|folder| {
        files_of(&root.join(folder), extension).expect("the repository has samples")
    });
    paths
        .map(|path| std::fs::read(path).expect("a sample can be read"))
        .collect()
}

/// Several in a file, between lines of `---`. Comment lines are left out, since edits there are wasted.
fn cases(folders: &[&str], extension: &str) -> Vec<Vec<u8>> {
    let is_comment = |line: &str| ["// ", "-- "].iter().any(|mark| line.starts_with(mark));
    let mut cases = Vec::new();
    for bytes in files(folders, extension) {
        for case in String::from_utf8_lossy(&bytes).split("---\n") {
            let lines = case.split_inclusive('\n');
            cases.push(String::from_iter(
                lines.filter(|line| !is_comment(line.trim_start())),
            ));
        }
    }
    // It takes long to find that such a loop does not end.
    cases.retain(|case| !case.contains("while true"));
    cases.into_iter().map(String::into_bytes).collect()
}

fn own(format: &str) -> Vec<Vec<u8>> {
    cases(&[&format!("src/fuzz/samples/{format}.txt")], "txt")
}

/// The examples with these extensions, as the files of one command.
fn example(extensions: &[&str]) -> Vec<Vec<u8>> {
    let sections = extensions.iter().flat_map(|extension| {
        let bodies = files(&["examples/imported"], extension).into_iter();
        bodies.map(move |body| [format!("=== m.{extension}\n").into_bytes(), body].concat())
    });
    vec![sections.flatten().collect()]
}

pub fn sha() -> Vec<Vec<u8>> {
    let whole = cases(&["examples", "stdlib", "tests", "src/sha"], "sha");
    [whole, cases(&["src/sha"], "txt"), own("sha")].concat()
}

pub fn prism() -> Vec<Vec<u8>> {
    [own("prism"), example(&["sm", "csl"])].concat()
}

pub fn jani() -> Vec<Vec<u8>> {
    [own("jani"), example(&["jani"])].concat()
}

pub fn uppaal() -> Vec<Vec<u8>> {
    [own("uppaal"), example(&["xml"])].concat()
}

pub fn aadl() -> Vec<Vec<u8>> {
    own("aadl")
}

/// Of every format, with queries.
pub fn models() -> Vec<Vec<u8>> {
    let mut native = [cases(&["examples", "tests"], "sha"), own("sha")].concat();
    // Several have loops that are meant not to end.
    let is_fit = |text: &str| text.contains("query") && !text.contains("while");
    native.retain(|text| is_fit(&String::from_utf8_lossy(text)));
    [native, prism(), jani(), uppaal(), aadl()].concat()
}

pub fn encoded() -> Vec<Vec<u8>> {
    let text = "// café\r\nconst a = 1;\r\n";
    let marked = &format!("\u{feff}{text}");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        text.into(),
        marked.clone().into(),
        wide(marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        b"// caf\xe9\rconst a = 1;\r".into(),
        b"<?xml version='1.0' encoding='KOI8-R'?>\n<nta>\xd1</nta>".into(),
        b"<?xml version=\"1.0\" encoding=\"GBK\"?>\n<nta>\xb9\xca\xd5\xcf</nta>".into(),
        b"<?xml version=\"1.0\" encoding=\"ISO-2022-JP\"?>\n<nta>\x1b$B8N\x1b(B</nta>".into(),
    ]
}

/// The bodies of the smaller ones.
pub fn checkpoints() -> Vec<Vec<u8>> {
    let body = |file: &[u8]| Some(file.splitn(3, |&byte| byte == b'\n').nth(2)?.to_vec());
    let all = files(&["tests/checkpoints"], "ckpt").into_iter();
    all.filter_map(|file| body(&file).filter(|body| body.len() < 4096))
        .collect()
}

/// Choices for the writer of models.
pub fn script(kind: u8, seed: u64) -> Vec<u8> {
    let mut stream = stream_of(&seed.to_le_bytes());
    let choices = (0..600).map(|_| (stream.uniform() * 256.0) as u8);
    std::iter::once(kind).chain(choices).collect()
}

pub fn scripts() -> Vec<Vec<u8>> {
    Vec::from_iter((0..4 * KINDS).map(|kind| script(kind, kind.into())))
}
