//! Runs the target that `SMCC_FUZZ_TARGET` names under libFuzzer, in a folder with `corpus/` and `faults/`.
//!
//! A panic does not end the search. The shortest input for each place that panics is kept.

#![no_main]

use std::panic::{self, PanicHookInfo};
use std::sync::{LazyLock, Mutex};
use std::{env, fs, process};

use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target, fuzzer_mutate};
use smcc::fuzz::{Target, mutant};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("SMCC_FUZZ_TARGET").unwrap_or_default();
    Target::named(&name).unwrap_or_else(|| {
        eprintln!("there is no target `{name}`");
        process::exit(2)
    })
});
static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| (TARGET.samples)());
static INPUT: Mutex<Vec<u8>> = Mutex::new(Vec::new());

fn begin() {
    for (number, sample) in SAMPLES.iter().enumerate() {
        fs::write(format!("corpus/sample-{number}"), sample).expect("there is a folder `corpus`");
    }
    panic::set_hook(Box::new(keep));
}

fn keep(panic: &PanicHookInfo) {
    let place = panic.location().map(|place| place.to_string());
    let name = place.unwrap_or_default().replace(['/', ':'], "-");
    let (path, input) = (format!("faults/panic-{name}"), INPUT.lock().unwrap());
    if fs::read(&path).map_or(true, |known| input.len() < known.len()) {
        let _ = fs::write(&path, &*input);
        let _ = fs::write(path + ".message", panic.to_string());
    }
    eprintln!("{panic}");
}

fuzz_target!(init: begin(), |input: &[u8]| -> Corpus {
    input.clone_into(&mut INPUT.lock().unwrap());
    // A stack overflow kills the process before libFuzzer can save the input.
    let running = format!("faults/running-{}", process::id());
    let _ = fs::write(&running, input);
    let outcome = panic::catch_unwind(|| TARGET.accepts(input));
    let _ = fs::remove_file(running);
    outcome.map_or(Corpus::Reject, |_| Corpus::Keep)
});

// Few of libFuzzer's own edits get past a parser, so it makes only a quarter of them.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    if seed.is_multiple_of(4) {
        return fuzzer_mutate(data, size, max_size);
    }
    let donor = &SAMPLES[seed as usize / 4 % SAMPLES.len()];
    let mutant = mutant(&data[..size], donor, seed.into());
    let size = mutant.len().min(max_size);
    data[..size].copy_from_slice(&mutant[..size]);
    size
});
