//! The commands that repeat an answer or a path: for a POSIX shell, from the folder in which `run`
//! was started.

use super::arguments::Run;
use crate::report::Constants;
use crate::solve::Operand;

/// Of one query, at one point of a sweep.
pub struct Replay<'a> {
    pub run: &'a Run,
    pub seed: u64,
    pub query: &'a str,
    /// None for the whole sweep.
    pub point: Option<&'a Constants>,
}

struct Words(Vec<String>);

impl Replay<'_> {
    pub fn answer(&self) -> String {
        let mut words = self.words("run");
        words.flag("--only", self.query);
        for (key, value) in self.run.shorthands() {
            words.flag(&format!("--{key}"), value);
        }
        if let Some(limit) = self.run.time_limit {
            words.flag("--time-limit", humantime::format_duration(limit));
        }
        words.flag("--seed", self.seed);
        words.line()
    }

    pub fn path(&self, path: u64, operand: Operand) -> String {
        let mut words = self.words("simulate");
        words.flag("--only", self.query);
        words.flag("--seed", self.seed);
        words.flag("--path", path);
        words
            .0
            .extend((operand == Operand::Right).then(|| "--right".into()));
        words.line()
    }

    pub fn witness(&self, is_failing: bool) -> String {
        let mut words = self.words("simulate");
        for (key, value) in self.run.shorthands() {
            words.flag("--set", format!("{key}={value}"));
        }
        words.flag("--witness", self.query);
        words.0.extend(is_failing.then(|| "--failing".into()));
        words.flag("--seed", self.seed);
        words.line()
    }

    /// All that decides which model is meant.
    fn words(&self, command: &str) -> Words {
        let model = &self.run.model;
        let files = model
            .files
            .iter()
            .map(|file| match file.display().to_string() {
                name if name.starts_with('-') => format!("./{name}"),
                name => name,
            });
        let mut words = Words(
            ["smcc".into(), command.into()]
                .into_iter()
                .chain(files)
                .collect(),
        );
        for (name, value) in model
            .constants()
            .iter()
            .chain(self.point.unwrap_or_default())
        {
            words.flag("-D", format!("{name}={value}"));
        }
        for sweep in self.run.sweeps.iter().filter(|_| self.point.is_none()) {
            words.flag("--sweep", &sweep.text);
        }
        if let Some(root) = &model.root {
            words.flag("--root", root);
        }
        for text in &self.run.queries.texts {
            words.flag("--query", text);
        }
        for (key, value) in model.settings() {
            words.flag("--set", format!("{key}={value}"));
        }
        words
    }
}

impl Words {
    fn flag(&mut self, name: &str, value: impl ToString) {
        match value.to_string() {
            value if value.starts_with('-') => self.0.push(format!("{name}={value}")),
            value => self.0.extend([name.into(), value]),
        }
    }

    fn line(self) -> String {
        let words: Vec<String> = self.0.into_iter().map(quoted).collect();
        words.join(" ")
    }
}

fn quoted(word: String) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-./=:+,%".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word;
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
