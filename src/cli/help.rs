//! What `--help` says after the flags.

macro_rules! exit_codes {
    () => {
        "
Exit codes:
  0  every query is answered and every requirement holds
  1  a requirement is violated
  2  bad usage, or an error in the model's text
  3  the model failed while running
  4  stopped early or undecided; what is known is printed"
    };
}

pub const OVERVIEW: &str = concat!(
    "\
Examples:
  smcc check pump.sha                    # find mistakes
  smcc run pump.sha                      # answer its queries
  smcc run pump.sha --report pump.html   # with plots
  smcc simulate pump.sha --until 100     # see one path
  smcc run --help                        # more on one command
",
    exit_codes!()
);

pub const RUN: &str = concat!(
    "\
Examples:
  smcc run pump.sha
  smcc run pump.sha --only breaks -D rate=1e-4 --precision 1% --confidence 0.99
  smcc run pump.sha --query 'Pr(eventually[0, 100] Pump.Broken)' --seed 7 --json
  smcc run pump.sha --sweep rate=1e-5:*10:1e-2 --sweep spares=0,1,2 --report pump.html
  smcc run pump.sha --sweep hours=100:100:1000 --csv
  smcc run pump.sha --precision 0.1% --checkpoint pump.ckpt --time-limit 8h
  smcc run tandem.prism tandem.props -D c=31
  smcc run models/ --root Plant.impl --set mission=1000
",
    exit_codes!()
);

pub const CHECK: &str = "\
Examples:
  smcc check pump.sha
  smcc check tandem.prism tandem.props -D c=31 --message-format short";

pub const SIMULATE: &str = "\
Examples:
  smcc simulate pump.sha --until 100 --seed 7
  smcc simulate pump.sha --until 100 --watch Pump.wear --plot wear.svg
  smcc simulate pump.sha --witness breaks                  # a path on which it happens
  smcc simulate pump.sha --only breaks --seed 7 --path 12  # a path as `run` drew it";

pub const EXPORT: &str = "\
Examples:
  smcc export tandem.prism tandem.props -D c=31 --to sha > tandem.sha
  smcc export pump.sha --to dot | dot -Tsvg > pump.svg
  smcc export pump.sha --to fitted-ctmc --until 1000 --seed 7";

pub const FMT: &str = "\
Examples:
  smcc fmt pump.sha
  smcc fmt --check models/
  smcc fmt - < pump.sha";

pub const LSP: &str = "\
Examples:
  smcc lsp   # as the command of the server in an editor's settings";

pub const COMPLETIONS: &str = "\
Examples:
  smcc completions bash > ~/.local/share/bash-completion/completions/smcc
  smcc completions fish > ~/.config/fish/completions/smcc.fish
  smcc completions zsh > ~/.zfunc/_smcc   # a folder on your fpath";

#[test]
fn every_command_has_examples_and_they_are_valid() {
    use clap::{CommandFactory, Parser};

    use super::arguments::Command;

    let top = Command::command();
    for command in top.get_subcommands().chain([&top]) {
        let help = command
            .get_after_help()
            .map(ToString::to_string)
            .unwrap_or_default();
        let examples: Vec<&str> = help
            .lines()
            .filter(|line| line.starts_with("  smcc "))
            .collect();
        assert!(!examples.is_empty(), "{}", command.get_name());
        for example in examples {
            let words = shlex::split(example).unwrap().into_iter();
            let words = words.take_while(|word| !["<", ">", "|"].contains(&word.as_str()));
            let error = Command::try_parse_from(words)
                .err()
                .filter(clap::Error::use_stderr);
            assert!(error.is_none(), "{example}: {error:?}");
        }
    }
}
