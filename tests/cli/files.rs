//! Files as people save them. Each sample in `files/` is a lamp that fails at the rate 0.5, and has
//! `NOTE` wherever any text may stand.

mod characters;
mod encodings;
#[cfg(unix)]
mod limits;
#[cfg(unix)]
mod paths;
mod xml;

use std::fs;
use std::path::Path;

use super::*;

#[derive(Clone, Copy, Debug)]
struct Sample {
    /// The first has the rate.
    files: &'static [&'static str],
    /// How many of them are named on the command line.
    given: usize,
    options: &'static str,
    /// The number that the rate is made from. No other text in the first file is the same.
    number: &'static str,
}

const fn sample(files: &'static [&'static str], given: usize) -> Sample {
    Sample {
        files,
        given,
        options: "",
        number: "0.25",
    }
}

const SHA: Sample = sample(&["lamp.sha", "rates.sha"], 1);
const PRISM: Sample = sample(&["lamp.sm", "lamp.csl"], 2);
const JANI: Sample = sample(&["lamp.jani"], 1);
const UPPAAL: Sample = sample(&["lamp.xml", "lamp.q"], 2);
const FIRST_ANNEX: Sample = Sample {
    options: "--set mission=1 --only reach_Off",
    ..sample(&["first.aadl"], 1)
};
const SECOND_ANNEX: Sample = Sample {
    files: &["second.aadl"],
    number: "0.5",
    ..FIRST_ANNEX
};
const SAMPLES: [Sample; 6] = [SHA, PRISM, JANI, UPPAAL, FIRST_ANNEX, SECOND_ANNEX];

fn text_of(name: &str) -> String {
    fs::read_to_string(Path::new("tests/cli/files").join(name)).unwrap()
}

/// A copy of a sample in a folder of its own.
struct Saved {
    sample: Sample,
    folder: TempDir,
}

impl Sample {
    fn saved<Bytes: AsRef<[u8]>>(self, save: impl Fn(&str) -> Bytes) -> Saved {
        let folder = TempDir::new().unwrap();
        for name in self.files {
            fs::write(folder.path().join(name), save(&text_of(name))).unwrap();
        }
        Saved {
            sample: self,
            folder,
        }
    }

    #[track_caller]
    fn with(self, old: &str, new: &str) -> Saved {
        assert!(self.files.iter().any(|name| text_of(name).contains(old)));
        self.saved(|text| text.replace(old, new))
    }
}

impl Saved {
    fn smcc(&self, verb: &str, options: &str) -> Ran {
        let files = self.sample.files[..self.sample.given].join(" ");
        let mut command = command(&format!("{verb} {files} {options}"));
        command.current_dir(&self.folder).output().unwrap().into()
    }

    fn run(&self, options: &str) -> Ran {
        self.smcc(
            "run",
            &format!("{} {EXACTLY} {options}", self.sample.options),
        )
    }

    #[track_caller]
    fn is_refused(&self) -> Ran {
        self.smcc("check", "--message-format short").exits(2)
    }
}

const EXACTLY: &str = "--method exact --json";

impl Ran {
    #[track_caller]
    fn finds_the_chance(self) -> Self {
        let ran = self.exits(0);
        let error = number(&ran.result()["estimate"]) - (1.0 - (-0.5_f64).exp());
        assert!(error.abs() < 1e-9, "{}", ran.stdout);
        ran
    }
}

#[test]
fn an_occurrence_may_have_its_value_before_its_distribution() {
    let saved = FIRST_ANNEX.with("poisson 2 * 0.25", "50e-2 poisson");
    saved.run("").finds_the_chance();
    let improbable = FIRST_ANNEX.with("poisson 2 * 0.25", "2 fixed");
    improbable
        .is_refused()
        .says("a probability between 0 and 1");
}
