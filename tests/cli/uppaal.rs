//! An UPPAAL model, from its file to the text, the JSON and the CSV of a simulation.

use super::*;

const LAMP: &str = r#"<nta><declaration>int n;</declaration>
<template><name>Lamp</name>
<location id="a"><name>On</name><label kind="exponentialrate">2</label></location><init ref="a"/>
<transition><source ref="a"/><target ref="a"/><label kind="assignment">n++</label></transition>
</template><system>system Lamp;</system>
<queries><query><formula>simulate [&lt;=5; 2] { n, n &gt; 1 }</formula></query></queries></nta>"#;

#[test]
fn a_simulation_shows_the_paths_that_simulate_replays() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("lamp.xml"), LAMP).unwrap();
    let smcc =
        |arguments| Ran::from(command(arguments).current_dir(&folder).output().unwrap()).exits(0);
    smcc("run lamp.xml")
        .says("#1 = simulate [<=5; 2] { n, n > 1 }")
        .says("path 1, at time");
    let result = smcc("run lamp.xml --seed 1 --json").result();
    assert!(result["estimate"].is_null());
    let csv = smcc("simulate lamp.xml --seed 1 --only '#1' --path 1 --until 5").stdout;
    assert_eq!(csv.lines().next(), Some("time,edge,n,n > 1"));
    let replayed: Vec<f64> = csv
        .lines()
        .skip(1)
        .map(|line| line.split(',').next().unwrap().parse().unwrap())
        .collect();
    let rows = result["traces"][1]["rows"].as_array().unwrap();
    assert!(rows.len() > 2 && rows.len() == replayed.len());
    assert!(
        rows.iter()
            .zip(replayed)
            .all(|(row, time)| (number(&row[0]) - time).abs() < 1e-12)
    );
}
