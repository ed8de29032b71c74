//! The README and `docs/`: every link leads somewhere, and every command runs.

use std::fs;
use std::path::{Path, PathBuf};

use super::*;

fn pages() -> Vec<PathBuf> {
    let mut pages = files_under("docs");
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.extend(["README.md", "examples/README.md"].map(PathBuf::from));
    pages
}

/// What lies between the fences, or else outside them.
fn parts(page: &Path, of_code: bool) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let parts = text.split("```").skip(of_code.into()).step_by(2);
    parts.map(String::from).collect()
}

/// As GitHub makes them.
fn anchors(page: &Path) -> Vec<String> {
    let prose = parts(page, false).concat().to_lowercase();
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).replace(' ', "-");
        words.replace(
            |letter: char| !letter.is_alphanumeric() && !"-_".contains(letter),
            "",
        )
    };
    headings.map(anchor).collect()
}

fn links(page: &Path) -> Vec<String> {
    let prose = parts(page, false).concat();
    let without_code: String = prose.split('`').step_by(2).collect();
    let targets = without_code.split("](").skip(1);
    (targets.filter_map(|rest| Some(rest.split_once(')')?.0.into()))).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        for link in links(&page) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let is_there = target.exists()
                && (anchor.is_empty() || anchors(&target).iter().any(|own| own == anchor));
            assert!(is_there, "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let listed = links("README.md".as_ref());
    for page in pages().iter().filter(|page| page.starts_with("docs")) {
        assert!(listed.iter().any(|link| page == link), "{}", page.display());
    }
}

/// A run is cut short, and may find a requirement violated. Any other command must succeed.
fn run_block(block: &str, folder: &Path) {
    let prelude = r#"set -e
        smcc() {
            if [ "$1" != run ]; then "$0" "$@"; return; fi
            for word; do shift; [ "$word" != 8h ] || word=2s; set -- "$@" "$word"; done
            case "$*" in *--time-limit*) ;; *) set -- "$@" --time-limit 2s ;; esac
            "$0" "$@" --seed 1 || case $? in 1 | 4) ;; *) return 1 ;; esac
        }
        dot() { grep digraph; }"#;
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        &format!("{prelude}\n{block}"),
        env!("CARGO_BIN_EXE_smcc"),
    ]);
    let ran = Ran::from(shell.current_dir(folder).output().unwrap());
    assert!(
        ran.code == 0 && !ran.stderr.contains("error"),
        "{block}\n{}",
        ran.stderr
    );
}

#[test]
fn every_command_runs() {
    let folder = TempDir::new().unwrap();
    for file in files_under("examples") {
        let copy = folder.path().join(&file);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    let blocks = pages().into_iter().flat_map(|page| parts(&page, true));
    let mut count = 0;
    for block in blocks.filter_map(|block| Some(block.strip_prefix("sh\n")?.replace("\\\n", ""))) {
        // The others build, measure or launch, and `.ci/run` and the benchmarks cover them.
        let is_own = |line: &&str| line.starts_with("smcc ") || line.starts_with("cd examples");
        let own: Vec<&str> = block.lines().filter(is_own).collect();
        if !own.is_empty() {
            run_block(&own.join("\n"), folder.path());
            count += 1;
        }
    }
    assert!(count >= 15, "only {count} blocks were found");
}
