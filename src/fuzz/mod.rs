//! What must hold for any input, as functions of bytes that panic where it does not.
//!
//! The tests call them on seeded mutants of the project's samples, and `fuzz/run` under libFuzzer.

mod command;
mod editor;
pub(crate) mod engines;
mod extremes;
mod files;
#[cfg(test)]
mod found;
mod methods;
pub(crate) mod models;
mod mutate;
mod samples;
#[cfg(test)]
mod tests;

pub use mutate::mutant;

use crate::stack::on_deep_stack;

pub struct Target {
    pub name: &'static str,
    check: fn(&[u8]) -> bool,
    pub samples: fn() -> Vec<Vec<u8>>,
}

pub static TARGETS: [Target; 12] = [
    Target::new("decoding", files::decode, samples::encoded),
    Target::new("checkpoint", files::read_checkpoint, samples::checkpoints),
    Target::new("sha", command::translate, samples::sha),
    Target::new("editor", editor::edit, samples::sha),
    Target::new("prism", command::translate, samples::prism),
    Target::new("jani", command::translate, samples::jani),
    Target::new("uppaal", command::translate, samples::uppaal),
    Target::new("aadl", command::translate, samples::aadl),
    Target::new("engines", engines::on_source, samples::models),
    Target::new("generated", engines::on_script, samples::scripts),
    Target::new("methods", methods::solve, samples::models),
    Target::new("nets", methods::export_net, samples::models),
];

impl Target {
    const fn new(
        name: &'static str,
        check: fn(&[u8]) -> bool,
        samples: fn() -> Vec<Vec<u8>>,
    ) -> Self {
        Self {
            name,
            check,
            samples,
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        TARGETS.iter().find(|target| target.name == name)
    }

    /// Whether the input was sound enough to get to the last of the checks.
    pub fn accepts(&self, input: &[u8]) -> bool {
        on_deep_stack(|| (self.check)(input))
    }
}

/// How many cases a seeded search tries. `SMCC_TEST_MODELS=500` searches further.
#[cfg(test)]
pub fn case_count(usual: u64) -> u64 {
    std::env::var("SMCC_TEST_MODELS").map_or(usual, |text| {
        text.parse().expect("SMCC_TEST_MODELS is a number")
    })
}
