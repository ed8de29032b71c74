//! Runs the models in this folder. Each query is followed by a comment that says what it must give:
//!
//! - `// is V`: every path has this value, to a millionth of it.
//! - `// about V`: the interval from 20,000 paths holds it. At the confidence used, one seed in
//!   over 5,000 would raise a false alarm in some query.
//! - `// fails: TEXT`: the query is refused or the model fails, with this in the message.
//!
//! Where the method `exact` has an answer, it must give the same.
//!
//! Every value is derived by hand, without smcc.

use smcc::{Model, Options};

fn judge(model: &Model, query: &str, expectation: &str) -> Result<(), String> {
    let run = |samples| {
        model.run(
            query,
            &Options::new(1)
                .set("samples", samples)
                .set("confidence", "0.999999")
                .threads(1),
        )
    };
    let (kind, wanted) = expectation.split_once(' ').unwrap();
    let number = || wanted.split(' ').next().unwrap().parse::<f64>().unwrap();
    if let Ok(answer) = model.run(query, &Options::new(1).set("method", "exact"))
        && (kind == "fails:"
            || !answer
                .estimate()
                .is_some_and(|found| is_close(found, number())))
    {
        return Err(format!("exactly {:?}", answer.interval()));
    }
    match (kind, run(if kind == "about" { "20000" } else { "20" })) {
        ("fails:", Err(error)) if error.to_string().contains(wanted) => Ok(()),
        ("is", Ok(answer))
            if answer
                .estimate()
                .is_some_and(|found| is_close(found, number())) =>
        {
            Ok(())
        }
        ("about", Ok(answer)) if holds_closely(answer.interval(), number()) => Ok(()),
        (_, Ok(answer)) => Err(format!(
            "{:?} in {:?}",
            answer.estimate(),
            answer.interval()
        )),
        (_, Err(error)) => Err(error.to_string()),
    }
}

fn is_close(found: f64, wanted: f64) -> bool {
    found == wanted || wanted.is_finite() && (found - wanted).abs() <= 1e-6 * wanted.abs() + 1e-12
}

/// An interval that says nothing does not pass.
fn holds_closely((low, high): (f64, f64), wanted: f64) -> bool {
    low <= wanted && wanted <= high && high - low < 0.05 + 0.1 * wanted.abs()
}

fn check(name: &str) {
    let path = format!("{}/tests/semantics/{name}.sha", env!("CARGO_MANIFEST_DIR"));
    let (model, text) = (
        Model::load(&path, &[]).unwrap(),
        std::fs::read_to_string(&path).unwrap(),
    );
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| line.starts_with("query "))
        .collect();
    assert_eq!(lines.len(), model.queries().count());
    let verdict = |(query, line): (&str, &str)| {
        let found = judge(&model, query, line.split_once("; // ").unwrap().1).err()?;
        Some(format!("{line}\n    gave {found}\n"))
    };
    let misses: String = model.queries().zip(lines).filter_map(verdict).collect();
    assert!(misses.is_empty(), "\n{misses}");
}

macro_rules! files {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}

files!(
    crossings, cycles, discrete, draws, faults, formulas, idle, late, lazy, measures, noise,
    periodic, pulses, solver, steps, timing
);
