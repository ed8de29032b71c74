//! Each target on its samples, and on seeded mutants of them.

use super::*;

/// At least `percent` of the mutants must get to the last check, or the search is too shallow.
fn search(name: &str, mutants: u64, percent: usize) {
    let target = Target::named(name).unwrap();
    let (samples, mutants) = ((target.samples)(), case_count(mutants) as usize);
    let is_accepted = |&seed: &usize| {
        let [input, donor] = [seed, seed / samples.len()].map(|it| &samples[it % samples.len()]);
        let input = mutant(input, donor, seed as u64);
        std::panic::catch_unwind(|| target.accepts(&input))
            .unwrap_or_else(|_| panic!("on this input:\n{}", String::from_utf8_lossy(&input)))
    };
    let accepted = (0..mutants).filter(is_accepted).count();
    assert!(
        100 * accepted >= percent * mutants,
        "{accepted} of {mutants}"
    );
}

macro_rules! searches {
    ($($name:ident: $mutants:expr, $percent:expr;)*) => {$(
        #[test]
        fn $name() {
            search(stringify!($name), $mutants, $percent);
        }
    )*};
}

searches! {
    decoding: 2000, 60;
    checkpoint: 1000, 10;
    sha: 2000, 12;
    editor: 600, 40;
    prism: 600, 15;
    jani: 600, 10;
    uppaal: 600, 10;
    aadl: 600, 10;
    engines: 300, 15;
    generated: 30, 60;
    methods: 200, 10;
    nets: 200, 15;
}

#[test]
fn the_engines_agree_on_extreme_values() {
    let (target, count) = (Target::named("generated").unwrap(), case_count(400));
    let script = |seed| samples::script(models::KINDS - 1 - (seed % 2) as u8, seed);
    let decided = (0..count)
        .filter(|&seed| target.accepts(&script(seed)))
        .count() as u64;
    assert!(decided > count / 4, "{decided} of {count}");
}

#[test]
fn the_samples_of_the_importers_are_sound() {
    for name in ["prism", "jani", "uppaal", "aadl"] {
        let target = Target::named(name).unwrap();
        for (number, sample) in (target.samples)().iter().enumerate() {
            assert!(target.accepts(sample), "{name} {number}");
        }
    }
}
