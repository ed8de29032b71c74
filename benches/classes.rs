//! The time of `classes` on the example nets, beside that of Sirio 2.0.4, the engine of ORIS.
//!
//! Sirio's times were taken in ANOTHER RUN, and are only quoted here. So the ratios say less than
//! those of the other benchmarks do. Ours is the median of several runs, with loading the model.

use std::error::Error;
use std::time::Instant;

use smcc::{Model, Options};

/// The model, its query, and Sirio's time in seconds where it is known.
const CASES: [(&str, &str, Option<f64>); 10] = [
    ("queues", "md_fills", Some(1.3)),
    ("queues", "eu_fills", Some(1.2)),
    ("queues", "eu_full_at_six", Some(33.0)),
    ("ties", "wins", Some(0.4)),
    ("rejuvenation", "unreliability", Some(0.7)),
    ("rejuvenation", "unavailability", None),
    ("queues", "md_full_share", None),
    ("tiny", "fails", None),
    ("reactor", "unsafe", None),
    ("reactor", "from_thin", None),
];
const RUNS: usize = 9;
/// Where Sirio took over a second.
const LEAST_GAIN: f64 = 20.0;

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::new(1).threads(1).set("method", "classes");
    println!("| Model, query | Value | Relative width | Time | Sirio, in another run | Ratio |");
    println!("|---|---|---|---|---|---|");
    let mut is_fast = true;
    for (name, query, quoted) in CASES {
        let (mut times, mut interval) = (Vec::new(), (0.0, 1.0));
        for _ in 0..RUNS {
            let start = Instant::now();
            let model = Model::load(format!("examples/{name}.sha"), &[])?;
            interval = model.run(query, &options)?.interval();
            times.push(start.elapsed().as_secs_f64());
        }
        times.sort_by(f64::total_cmp);
        let (seconds, (low, high)) = (times[RUNS / 2], interval);
        let comparison = quoted.map_or("| |".into(), |quoted| {
            format!("{quoted} s | {:.0} |", quoted / seconds)
        });
        println!(
            "| `{name}`, `{query}` | {low:.6e} | {:.0e} | {:.1} ms | {comparison}",
            (high - low) / high,
            seconds * 1e3
        );
        is_fast &= quoted.is_none_or(|quoted| quoted <= 1.0 || quoted / seconds >= LEAST_GAIN);
    }
    match is_fast {
        true => Ok(()),
        false => {
            Err(format!("a query is less than {LEAST_GAIN} times as fast as Sirio was").into())
        }
    }
}
