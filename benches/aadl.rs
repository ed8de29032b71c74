//! The time from AADL text to the end of a first path, for generated systems of 1,000 components.
//!
//! Each shape is also run at a tenth of that size, to show how the time grows.

use std::error::Error;
use std::fmt::Write;
use std::time::Instant;

use smcc::{Model, Options};

const COMPONENTS: usize = 1000;
const MOST_SECONDS: f64 = 3.0;

/// The name of a shape, and which unit feeds each of the others.
type Shape = (&'static str, fn(usize) -> usize);

const SHAPES: [Shape; 3] = [
    ("a row", |unit| unit - 1),
    ("a tree", |unit| (unit - 1) / 3),
    ("a star", |_| 0),
];

const UNIT: &str = "
annex EMV2 {**
  error types Lost: type; end types;
  error behavior Life
  events Fault: error event; Mend: repair event;
  states Ok: initial state; Starved: state; Failed: state;
  end behavior;
**};
device Unit features input: in data port; output: out data port;
  annex EMV2 {** use types Plant; use behavior Plant::Life;
    error propagations input: in propagation {Lost}; output: out propagation {Lost}; end propagations;
    component error behavior
    transitions
      Ok -[Fault]-> Failed; Failed -[Mend]-> Ok;
      Ok -[input {Lost}]-> Starved; Starved -[input {NoError}]-> Ok;
    propagations
      Failed -[]-> output {Lost}; Starved -[]-> output {Lost};
    end component;
    properties
      EMV2::OccurrenceDistribution => [ProbabilityValue => 1.0e-4; Distribution => Poisson;] applies to Fault;
      EMV2::OccurrenceDistribution => [ProbabilityValue => 0.1; Distribution => Poisson;] applies to Mend;
  **};
end Unit;";

/// The system fails when three units have, so the query depends on all of them.
fn text(units: usize, feeder: fn(usize) -> usize) -> Result<String, std::fmt::Error> {
    let mut text = format!("aadl {{ package Plant public {UNIT}\nsystem Top end Top;\n");
    text += "system implementation Top.impl\nsubcomponents\n";
    (0..units).try_for_each(|unit| writeln!(text, "u{unit}: device Unit;"))?;
    text += "connections\n";
    for unit in 1..units {
        writeln!(
            text,
            "c{unit}: port u{}.output -> u{unit}.input;",
            feeder(unit)
        )?;
    }
    let failed = Vec::from_iter((0..units).map(|unit| format!("u{unit}.Failed"))).join(", ");
    writeln!(
        text,
        "annex EMV2 {{** use behavior Plant::Life;
        composite error behavior states [3 ormore ({failed})]-> Failed; end composite; **}};
        end Top.impl; end Plant; }}
        instance plant = architecture(\"Top.impl\");
        query fails = Pr(eventually[0, 10] plant.Failed);"
    )?;
    Ok(text)
}

/// For loading, and in all.
fn seconds(units: usize, feeder: fn(usize) -> usize) -> Result<[f64; 2], Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("plant.sha");
    std::fs::write(&path, text(units, feeder)?)?;
    let start = Instant::now();
    let model = Model::load(&path, &[])?;
    let loading = start.elapsed().as_secs_f64();
    model.run("fails", &Options::new(1).threads(1).set("samples", "1"))?;
    Ok([loading, start.elapsed().as_secs_f64()])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "| Shape | Loading and lowering | With compiling and one path | Over a tenth of the size |"
    );
    println!("|---|---|---|---|");
    let mut slowest: f64 = 0.0;
    for (name, feeder) in SHAPES {
        let ([_, small], [loading, all]) = (
            seconds(COMPONENTS / 10, feeder)?,
            seconds(COMPONENTS, feeder)?,
        );
        println!(
            "| {name} | {loading:.2} s | {all:.2} s | {:.0} |",
            all / small
        );
        slowest = slowest.max(all);
    }
    match slowest < MOST_SECONDS {
        true => Ok(()),
        false => Err(format!("a system took more than {MOST_SECONDS} s").into()),
    }
}
