//! The names of files, and files that are not regular.

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::Stdio;

use super::*;

/// Other systems allow only Unicode.
const FOLDERS: &[&[u8]] = &[
    "a user's modèles 模型".as_bytes(),
    #[cfg(target_os = "linux")]
    b"mod\xe8les",
];

#[test]
fn any_folder_and_any_case_of_extension_will_do() {
    for (sample, folder) in SAMPLES
        .into_iter()
        .flat_map(|one| FOLDERS.iter().map(move |it| (one, it)))
    {
        let (saved, root) = (sample.saved(str::to_owned), TempDir::new().unwrap());
        let folder = root.path().join(OsStr::from_bytes(folder));
        fs::rename(&saved.folder, &folder).unwrap();
        let mut command = command(&format!("run {} {EXACTLY}", sample.options));
        for name in &sample.files[..sample.given] {
            let renamed = folder.join(format!("Ä {}", name.to_uppercase()));
            fs::rename(folder.join(name), &renamed).unwrap();
            command.arg(renamed);
        }
        Ran::from(command.output().unwrap()).finds_the_chance();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn files_whose_names_differ_in_bytes_that_are_not_unicode_are_both_read() {
    let folder = TempDir::new().unwrap();
    let [first, second] = [b"\xe8.sha", b"\xe9.sha"].map(|name| OsStr::from_bytes(name));
    fs::write(folder.path().join(first), "const a = 1;").unwrap();
    fs::write(folder.path().join(second), "const b = ;").unwrap();
    let output = command("check")
        .args([first, second])
        .current_dir(&folder)
        .output();
    Ran::from(output.unwrap()).exits(2).says(r"\xe9.sha:1:11");
}

fn named_pipe(path: &Path) {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
}

#[test]
fn a_folder_may_hold_loops_and_pipes_and_a_file_may_be_named_twice() {
    let saved = FIRST_ANNEX.saved(str::to_owned);
    symlink(".", saved.folder.path().join("again")).unwrap();
    symlink("loop.aadl", saved.folder.path().join("loop.aadl")).unwrap();
    named_pipe(&saved.folder.path().join("pipe.aadl"));
    assert_eq!(saved.run(". again").finds_the_chance().stderr, "");
    saved.run("loop.aadl").exits(2).says("symbolic links");
}

#[test]
fn what_might_never_end_is_refused() {
    for path in ["pipe", "/dev/zero", "."] {
        let saved = SHA.with("rates.sha", path);
        named_pipe(&saved.folder.path().join("pipe"));
        saved.is_refused().says("it is not a regular file");
    }
    let saved = SHA.saved(str::to_owned);
    named_pipe(&saved.folder.path().join("pipe"));
    (saved.run("pipe /dev/zero").exits(2))
        .says("`pipe`: it is a pipe that nothing writes to")
        .says("`/dev/zero`: it is neither a regular file nor a pipe");
}

#[test]
fn a_model_may_come_through_a_pipe() {
    let mut command = command(&format!("run /dev/stdin {EXACTLY}"));
    (command.stdin(Stdio::piped()).stdout(Stdio::piped())).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let text = text_of("lamp.sha").replace("import \"rates.sha\";", &text_of("rates.sha"));
    (child.stdin.take().unwrap().write_all(text.as_bytes())).unwrap();
    Ran::from(child.wait_with_output().unwrap()).finds_the_chance();
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let saved = sample(&[], 0).saved(str::to_owned);
    fs::write(saved.folder.path().join("lamp.XTA"), "clock x;").unwrap();
    saved.run("lamp.XTA").exits(2).says("UPPAAL's text format");
}
