//! `smcc fmt`

use std::fs;
use std::io::Write;
use std::process::Stdio;

use super::*;

const UNTIDY: &str = "// café\nconst a=1;\n\n\nconst b=2;";
const TIDY: &str = "// café\nconst a = 1;\n\nconst b = 2;\n";

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, contents) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents).unwrap();
        }
        Self(folder)
    }

    fn fmt(&self, arguments: &str) -> Ran {
        let mut command = command(&format!("fmt {arguments}"));
        command.current_dir(&self.0).output().unwrap().into()
    }

    #[track_caller]
    fn holds(&self, name: &str, contents: impl AsRef<[u8]>) {
        let found = fs::read(self.0.path().join(name)).unwrap();
        assert_eq!(found, contents.as_ref(), "in {name}");
    }
}

fn piped(arguments: &str, input: &str) -> Ran {
    let mut command = command(arguments);
    (command.stdin(Stdio::piped()).stdout(Stdio::piped())).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let stdin = child.stdin.take();
    stdin.unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_folder_is_checked_and_then_formatted() {
    let names = ["a.sha", "deep/b.SHA", ".hidden/c.sha", "notes.txt"];
    let folder = Folder::with(&names.map(|name| (name, UNTIDY.as_bytes())));
    let listed = folder.fmt("--check .").exits(1).stdout.replace('\\', "/");
    assert_eq!(listed, "./a.sha\n./deep/b.SHA\n");
    folder.holds("a.sha", UNTIDY);

    assert_eq!(folder.fmt(".").exits(0).stdout, "");
    for (name, contents) in names.into_iter().zip([TIDY, TIDY, UNTIDY, UNTIDY]) {
        folder.holds(name, contents);
    }
    assert_eq!(folder.fmt("--check .").exits(0).stdout, "");
}

#[test]
fn a_dash_stands_for_the_standard_streams() {
    assert_eq!(piped("fmt -", UNTIDY).exits(0).stdout, TIDY);
    assert_eq!(piped("fmt --check -", UNTIDY).exits(1).stdout, "<stdin>\n");
    assert_eq!(piped("fmt --check -", TIDY).exits(0).stdout, "");
    let refused = piped("fmt -", "const a = ;").exits(2).says("<stdin>:1:");
    assert_eq!(refused.stdout, "");
}

#[test]
fn the_encoding_and_the_line_endings_are_kept() {
    fn wide(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }
    let encodings: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| wide(&format!("\u{feff}{text}"), u16::to_le_bytes),
        |text| wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| wide(text, u16::to_le_bytes),
        |text| text.chars().map(|letter| letter as u8).collect(),
        // A legacy code page in which the comment ends with the byte of a no-break space.
        |text| (text.chars().map(|letter| (letter as u8).min(0xa0))).collect(),
    ];
    for encode in encodings {
        for ending in ["\n", "\r\n", "\r"] {
            let stored = |text: &str| encode(&text.replace('\n', ending));
            let folder = Folder::with(&[("a.sha", &stored(UNTIDY))]);
            folder.fmt("a.sha").exits(0);
            folder.holds("a.sha", stored(TIDY));
            folder.fmt("--check a.sha").exits(0);
        }
    }
}

#[test]
fn mixed_line_endings_become_the_most_frequent() {
    let folder = Folder::with(&[("a.sha", b"// a\n// b\r\n// c\r\n")]);
    folder.fmt("a.sha").exits(0);
    folder.holds("a.sha", "// a\r\n// b\r\n// c\r\n");
}

#[test]
fn a_file_that_cannot_be_formatted_is_left_alone_and_stops_no_other() {
    let files: [(&str, &[u8], &str); 6] = [
        ("slip.sha", b"const a=1\nconst b=2;", "slip.sha:1:"),
        ("binary.sha", b"\x7fELF\x02\x01\0\0\0\x03", "it is not text"),
        (
            "mixed.sha",
            b"\xef\xbb\xbf//\xe9\nconst a=1;",
            "save it as UTF-8",
        ),
        ("name.sha", b"const b\xa0=1;", "save it as UTF-8"),
        ("model.prism", b"const a=1;", "only `.sha` files"),
        ("model.aadl", b"", "only `.sha` files"),
    ];
    for (name, contents, message) in files {
        let folder = Folder::with(&[(name, contents), ("good.sha", UNTIDY.as_bytes())]);
        let both = format!("{name} good.sha");
        folder.fmt(&format!("--check {both}")).exits(2);
        folder.fmt(&both).exits(2).says(message);
        folder.holds(name, contents);
        folder.holds("good.sha", TIDY);
    }
    let empty = Folder::with(&[]);
    empty.fmt("a.sha").exits(2).says("there is no such file");
    empty.fmt(".").exits(2).says("without `.sha` files");
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept_and_a_tidy_file_is_not_written() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    let folder = Folder::with(&[("a.sha", UNTIDY.as_bytes())]);
    let [file, link] = ["a.sha", "link.sha"].map(|name| folder.0.path().join(name));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    folder.fmt("link.sha").exits(0);
    folder.holds("a.sha", TIDY);
    let written = file.metadata().unwrap();
    assert!(link.is_symlink());
    assert_eq!(written.mode() & 0o777, 0o640);

    folder.fmt("a.sha").exits(0);
    assert_eq!(file.metadata().unwrap().ino(), written.ino());
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 2);
}
