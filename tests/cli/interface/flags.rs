//! The commands, flags and settings, as the program itself lists them.

use super::*;

/// The lines below a heading of `--help`, up to the next empty one.
fn section<'a>(help: &'a str, heading: &str) -> impl Iterator<Item = &'a str> {
    let lines = help
        .lines()
        .skip_while(move |line| *line != heading)
        .skip(1);
    lines.take_while(|line| !line.is_empty()).map(str::trim)
}

/// Each as `run --seed <N>`, and each of its fixed values as `run --method mc`.
fn flags_of(command: &str) -> Vec<String> {
    let help = smcc(&format!("{command} -h")).exits(0).stdout;
    let entries = section(&help, "Arguments:").chain(section(&help, "Options:"));
    let (mut flags, mut flag) = (Vec::new(), "");
    for line in entries {
        if line.starts_with(['-', '<']) {
            let usage = line.split("  ").next().unwrap();
            flag = usage.split(' ').next().unwrap();
            flags.push(format!("{command} {usage}"));
        }
        if let Some((_, values)) = line.split_once("[possible values: ") {
            let values = values.trim_end_matches(']').split(", ");
            flags.extend(values.map(|value| format!("{command} {flag} {value}")));
        }
    }
    flags
}

fn flags() -> Vec<String> {
    let help = smcc("-h").stdout;
    let commands = section(&help, "Commands:").filter_map(|line| line.split(' ').next());
    (commands
        .filter(|command| *command != "help")
        .flat_map(flags_of))
    .collect()
}

fn settings() -> Vec<String> {
    let ran = smcc("run examples/coin.sha --set unknown=1").exits(2);
    let (_, keys) = ran.stderr.split_once("the settings are ").unwrap();
    let keys = keys.lines().next().unwrap().split(", ");
    keys.map(String::from).collect()
}

#[test]
fn the_flags_are_pinned() {
    assert_pinned("flags", flags());
}

#[test]
fn the_settings_are_pinned() {
    assert_pinned("settings", settings());
}

#[test]
fn the_manual_names_every_flag_and_setting() {
    let (manual, flags) = (manual(), flags().join(" "));
    for flag in flags.split(' ').filter(|word| word.starts_with("--")) {
        assert!(manual.contains(flag), "{flag}");
    }
    for key in settings() {
        assert!(manual.contains(&format!("`{key}`")), "{key}");
    }
}
