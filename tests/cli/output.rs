//! Output that cannot be delivered, and files that must stay whole.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Stdio;

use super::*;

const PRINTERS: [&str; 9] = [
    "run examples/coin.sha --only chance",
    "run examples/coin.sha --only chance --json",
    "simulate examples/switch.sha --until inf --seed 1",
    "simulate examples/switch.sha --witness soon --seed 1",
    "export examples/switch.sha --to sha",
    "export examples/switch.sha --to dot",
    "completions bash",
    "--help",
    "--version",
];

fn printing_to(output: impl Into<Stdio>, arguments: &str) -> Ran {
    command(arguments).stdout(output).output().unwrap().into()
}

fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

fn full_disk() -> File {
    File::options().write(true).open("/dev/full").unwrap()
}

/// A witness also says where it comes from.
fn complaints(ran: &Ran) -> Vec<&str> {
    let lines = ran.stderr.lines();
    (lines.filter(|line| line.starts_with("error") || line.starts_with("warning"))).collect()
}

/// A write fails once the file has 512 bytes.
fn with_small_files(folder: &TempDir, arguments: &str) -> Ran {
    let script = format!("ulimit -f 1; exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_smcc")]);
    shell.current_dir(folder).output().unwrap().into()
}

#[test]
fn a_closed_pipe_gets_one_line_and_is_no_error() {
    for arguments in PRINTERS {
        let ran = printing_to(closed_pipe(), arguments).exits(0);
        let line = "warning: the output's reader has gone; the rest is dropped";
        assert_eq!(complaints(&ran), [line], "{arguments}");
    }
}

/// The last query is violated, so the code shows whether it was answered.
#[test]
fn a_run_goes_on_without_its_reader_only_for_a_file() {
    let ran = printing_to(closed_pipe(), "run examples/coin.sha").exits(4);
    assert!(ran.one_line().starts_with("warning"));
    printing_to(
        closed_pipe(),
        "run examples/coin.sha --csv --sweep p=0.3,0.4",
    )
    .exits(4);
    let folder = TempDir::new().unwrap();
    for (flag, name) in [("--report", "a.html"), ("--checkpoint", "a.ckpt")] {
        let file = folder.path().join(name);
        let arguments = format!("run examples/coin.sha {flag} '{}'", file.display());
        printing_to(closed_pipe(), &arguments).exits(1);
        assert!(file.exists());
    }
}

#[test]
fn a_full_disk_gets_one_line() {
    for arguments in PRINTERS {
        let ran = printing_to(full_disk(), arguments).exits(2);
        let line = "error: cannot write the output: no storage space";
        assert_eq!(complaints(&ran), [line], "{arguments}");
    }
}

#[test]
fn diagnostics_that_cannot_be_written_change_no_exit_code() {
    for output in [Stdio::from(closed_pipe()), full_disk().into()] {
        let mut command = command("run examples/errors/overflow.sha --seed 1");
        Ran::from(command.stderr(output).output().unwrap()).exits(3);
    }
}

#[test]
fn a_file_that_cannot_be_written_is_refused_before_the_work() {
    let folder = TempDir::new().unwrap();
    for extension in ["html", "svg", "ckpt"] {
        fs::create_dir(folder.path().join(format!("folder.{extension}"))).unwrap();
        let circle = format!("circle.{extension}");
        symlink(&circle, folder.path().join(&circle)).unwrap();
    }
    for (command, extension) in [
        ("run --report", "html"),
        ("run --checkpoint", "ckpt"),
        ("simulate --until 1 --plot", "svg"),
    ] {
        for name in ["missing/file", "folder", "circle"] {
            let file = format!("{}/{name}.{extension}", folder.path().display());
            let ran = smcc(&format!("{command} '{file}' examples/coin.sha")).exits(2);
            assert!(complaints(&ran)[0].contains(&file), "{}", ran.stderr);
            assert_eq!((complaints(&ran).len(), ran.stdout.as_str()), (1, ""));
        }
    }
}

#[test]
fn a_write_that_fails_half_way_leaves_the_old_file_and_nothing_else() {
    let untidy = "// Long enough.\n".repeat(100) + "var n:bool=bernoulli(0.5); query Pr(n);";
    for (arguments, file) in [
        ("fmt model.sha", "model.sha"),
        ("run model.sha --report old.html", "old.html"),
        (
            "simulate model.sha --until 1 --seed 1 --plot old.svg",
            "old.svg",
        ),
    ] {
        let folder = TempDir::new().unwrap();
        let names = ["model.sha", "old.html", "old.svg"];
        for name in names {
            fs::write(folder.path().join(name), &untidy).unwrap();
        }
        let ran = with_small_files(&folder, arguments).exits(2);
        let line = format!("error: cannot write `{file}`: file too large");
        assert_eq!(complaints(&ran), [line]);
        assert_eq!(
            fs::read_to_string(folder.path().join(file)).unwrap(),
            untidy
        );
        assert_eq!(fs::read_dir(&folder).unwrap().count(), names.len());
    }
}

#[test]
fn a_link_to_a_file_that_is_yet_to_be_made_stays_a_link() {
    let folder = TempDir::new().unwrap();
    let link = folder.path().join("latest.html");
    symlink("first.html", &link).unwrap();
    let arguments = format!(
        "run examples/coin.sha --only chance --report '{}'",
        link.display()
    );
    smcc(&arguments).exits(0);
    assert!(link.is_symlink() && folder.path().join("first.html").is_file());
}
