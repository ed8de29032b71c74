//! A net as PNML, with the labels for stochastic nets that Storm reads.
//!
//! The standard puts a number in `<text>`. Storm reads some only from `<value>`, after `Default,`,
//! which is the colour of plain tokens in PIPE's files. So a number that matters is in both.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::net::*;
use crate::export::escaped;
use crate::ir::{PrimaryMap, Value};

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">
"#;
/// The document's own ids, and the variable that Storm adds to those of the places.
const TAKEN: [&str; 3] = ["net", "page", "loc"];

pub fn document(net: &Net, title: &str) -> String {
    let mut ids = Ids::default();
    ids.taken.extend(TAKEN.map(String::from));
    let mut text = format!("{HEAD}    {}\n", name(title));
    for unsaid in &net.unsaid {
        text += &format!("    {}\n", tool_specific("source", unsaid));
    }
    text += "    <page id=\"page\">\n";
    let places: PrimaryMap<PlaceId, _> = net
        .places
        .values()
        .map(|place| ids.claim(&place.name))
        .collect();
    for (id, place) in &net.places {
        text += &element("place", &places[id], &place_labels(place));
    }
    let ranks = BTreeSet::from_iter(net.transitions.iter().filter_map(Transition::rank));
    let ranks = Vec::from_iter(ranks);
    let mut arcs = String::new();
    for transition in &net.transitions {
        let id = ids.claim(&transition.name);
        text += &element("transition", &id, &transition_labels(transition, &ranks));
        for (&place, &tokens) in &transition.inputs {
            arcs += &arc(ids.claim("arc"), &places[place], &id, tokens, "normal");
        }
        for (&place, &tokens) in &transition.inhibitors {
            arcs += &arc(ids.claim("arc"), &places[place], &id, tokens, "inhibition");
        }
        for (&place, &tokens) in &transition.outputs {
            arcs += &arc(ids.claim("arc"), &id, &places[place], tokens, "normal");
        }
    }
    text + &arcs + "    </page>\n  </net>\n</pnml>\n"
}

fn element(tag: &str, id: &str, labels: &[String]) -> String {
    let labels = labels.join("\n        ");
    format!("      <{tag} id=\"{id}\">\n        {labels}\n      </{tag}>\n")
}

fn name(text: &str) -> String {
    format!("<name><text>{}</text></name>", escaped(text))
}

fn tool_specific(tag: &str, text: &str) -> String {
    let text = escaped(text);
    format!("<toolspecific tool=\"smcc\" version=\"1\"><{tag}>{text}</{tag}></toolspecific>")
}

fn count(tokens: i64) -> String {
    format!("<text>{tokens}</text><value>Default,{tokens}</value>")
}

fn place_labels(place: &Place) -> Vec<String> {
    let marking = format!("<initialMarking>{}</initialMarking>", count(place.tokens));
    let mut labels = vec![name(&place.name), marking];
    labels
        .extend((place.capacity).map(|most| format!("<capacity><value>{most}</value></capacity>")));
    labels.extend((place.offset != 0).then(|| tool_specific("offset", &place.offset.to_string())));
    labels
}

fn transition_labels(transition: &Transition, ranks: &[Rank]) -> Vec<String> {
    let timing = |amount: f64, is_timed: bool| {
        let amount = Value::Real(amount);
        format!("<rate><value>{amount}</value></rate><timed><value>{is_timed}</value></timed>")
    };
    let mut labels = vec![name(&transition.name)];
    match &transition.kind {
        Kind::Timed { rate } => labels.push(timing(*rate, true)),
        Kind::Immediate { rank, weight } => {
            let priority = ranks.partition_point(|lower| lower <= rank);
            labels.push(timing(*weight, false));
            labels.push(format!("<priority><text>{priority}</text></priority>"));
        }
        Kind::Unsaid(source) => labels.push(tool_specific("source", source)),
    }
    labels
}

fn arc(id: String, source: &str, target: &str, tokens: i64, kind: &str) -> String {
    let tokens = match tokens {
        1 => "<value>Default,1</value>".into(),
        _ => count(tokens),
    };
    format!(
        "      <arc id=\"{id}\" source=\"{source}\" target=\"{target}\">\
        <inscription>{tokens}</inscription><type value=\"{kind}\"/></arc>\n"
    )
}

/// Ids that are also identifiers, since a reader's queries name places by them.
#[derive(Default)]
struct Ids {
    taken: HashSet<String>,
    numbers: HashMap<String, usize>,
}

impl Ids {
    fn claim(&mut self, name: &str) -> String {
        let words = name.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
        let mut stem = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
        if !stem.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
            stem.insert(0, 'n');
        }
        let (mut id, number) = (stem.clone(), self.numbers.entry(stem.clone()).or_insert(1));
        while !self.taken.insert(id.clone()) {
            *number += 1;
            id = format!("{stem}_{number}");
        }
        id
    }
}
