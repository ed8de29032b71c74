//! A model as a graph for Graphviz, with a cluster for each instance.
//!
//! Nodes are named by numbers, so the model's own names appear only in labels.

use std::collections::BTreeSet;

use super::escaped;
use crate::ir::*;
use crate::sha::Captions;

const HEAD: &str = r#"digraph model {
  graph [rankdir=LR, compound=true, fontname=Helvetica, fontsize=13, nodesep=0.3, ranksep=0.35];
  node [fontname=Helvetica, fontsize=11, shape=box, margin="0.08,0.04", height=0.3];
  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7];
"#;
const CLUSTER: &str = "style=\"rounded,filled\", color=gray60, fillcolor=gray98, labeljust=l";
const NOTE: &str = "shape=note, style=filled, color=gray60, fillcolor=lightyellow";
const LOCATION: &str = "style=\"rounded,filled\", fillcolor=aliceblue";
const PLACE: &str = "shape=ellipse, style=filled, fillcolor=white, height=0.55, margin=0.02";
const BRANCH: &str = "shape=point, width=0.08";
const LINK: &str = "color=royalblue, fontcolor=royalblue";
const READ: &str = "style=dotted, color=gray40, arrowhead=none, constraint=false";
/// More tokens than these are a number.
const MOST_DOTS: i64 = 4;

pub fn dot(model: &Model, definitions: &[Labelled]) -> String {
    let mut drawing = Drawing {
        model,
        captions: Captions::new(model, definitions),
        text: HEAD.into(),
        indent: "  ",
        anchors: SecondaryMap::new(),
    };
    let mut globals = Vec::from_iter(model.is_discrete_time.then(|| "discrete time;".into()));
    globals.extend(drawing.captions.declarations(None));
    globals.extend(drawing.captions.initial());
    drawing.note("globals", &globals);
    let mut members = SecondaryMap::<AutomatonId, Members>::new();
    for (id, variable) in &model.variables {
        match (variable.role, variable.owner) {
            (Role::Place, Some(owner)) => members[owner].places.push(id),
            (Role::Place, None) => drawing.place(id),
            _ => {}
        }
    }
    for (id, edge) in &model.edges {
        members[edge.automaton].edges.push(id);
    }
    for id in model.automata.keys() {
        drawing.cluster(id, &members[id]);
    }
    // A node joins the cluster that first mentions it, so arcs come after all clusters.
    for (id, edge) in &model.edges {
        if model.automata[edge.automaton].is_net {
            drawing.arcs(id, edge);
            drawing.tests(id, edge);
        }
    }
    drawing.channels();
    drawing.synchronisations();
    drawing.text + "}\n"
}

#[derive(Clone, Default)]
struct Members {
    places: Vec<VariableId>,
    edges: Vec<EdgeId>,
}

struct Drawing<'a> {
    model: &'a Model,
    captions: Captions<'a>,
    text: String,
    indent: &'static str,
    /// A node of each automaton, at which lines to its cluster aim.
    anchors: SecondaryMap<AutomatonId, String>,
}

impl<'a> Drawing<'a> {
    fn statement(&mut self, subject: &str, attributes: &[&str]) {
        let attributes: Vec<_> = (attributes.iter().copied())
            .filter(|attribute| !attribute.is_empty())
            .collect();
        self.text += &match attributes.is_empty() {
            true => format!("{}{subject};\n", self.indent),
            false => format!("{}{subject} [{}];\n", self.indent, attributes.join(", ")),
        };
    }

    fn line(&mut self, from: &str, to: &str, attributes: &[&str]) {
        self.statement(&format!("{from} -> {to}"), attributes);
    }

    fn note(&mut self, node: &str, lines: &[String]) {
        if !lines.is_empty() {
            self.statement(node, &[NOTE, &label(None, lines)]);
        }
    }

    fn cluster(&mut self, id: AutomatonId, members: &Members) {
        let (model, number) = (self.model, id.index());
        let automaton = &model.automata[id];
        self.text += &format!("  subgraph cluster{number} {{\n");
        self.indent = "    ";
        self.statement("graph", &[CLUSTER, &label(Some(&automaton.name), &[])]);
        let mut note = self.captions.declarations(Some(id));
        note.extend(self.captions.properties(id, None));
        self.locations(id);
        members.places.iter().for_each(|&place| self.place(place));
        for &edge_id in &members.edges {
            let edge = &model.edges[edge_id];
            match edge.source {
                Some(source) => self.edge(edge_id, source),
                None if automaton.is_net => self.transition(edge_id, edge),
                None => note.push(self.captions.edge(edge_id)),
            }
        }
        // Graphviz leaves an empty cluster out.
        if note.is_empty() && automaton.locations.is_empty() && members.edges.is_empty() {
            note.push("no edges".into());
        }
        self.note(&format!("note{number}"), &note);
        self.anchors[id] = match automaton.locations.keys().next() {
            Some(first) => location_node(id, first),
            None => format!("note{number}"),
        };
        self.indent = "  ";
        self.text += "  }\n";
    }

    fn locations(&mut self, id: AutomatonId) {
        let automaton = &self.model.automata[id];
        let Some(variable) = automaton.location_variable else {
            return;
        };
        let initial = (self.captions.declared_value(variable))
            .and_then(Expression::as_constant)
            .map_or(0, Value::as_int);
        let start = format!("start{}", id.index());
        self.statement(&start, &["shape=point, width=0.12"]);
        for (location, details) in &automaton.locations {
            let properties = self.captions.properties(id, Some(location));
            let label = label(Some(&details.name), &properties);
            self.statement(&location_node(id, location), &[LOCATION, &label]);
        }
        let initial = LocationId::new(initial as usize);
        self.line(&start, &location_node(id, initial), &[]);
    }

    fn edge(&mut self, id: EdgeId, source: LocationId) {
        let edge = &self.model.edges[id];
        let target =
            |outcome: &Outcome| location_node(edge.automaton, outcome.target.unwrap_or(source));
        let (source, head) = (location_node(edge.automaton, source), self.head(edge));
        if let [only] = &edge.outcomes[..] {
            return self.line(&source, &target(only), &[&head]);
        }
        let fork = edge_node(id);
        self.statement(&fork, &[BRANCH]);
        self.line(&source, &fork, &["arrowhead=none", &head]);
        for outcome in &edge.outcomes {
            let label = self.branch(edge, outcome);
            self.line(&fork, &target(outcome), &["style=dashed", &label]);
        }
    }

    /// The label of all that an edge says outside its branches.
    fn head(&mut self, edge: &'a Edge) -> String {
        let mut lines = self.captions.clauses(edge);
        if let [only] = &edge.outcomes[..] {
            lines.extend(self.captions.effects(edge, only));
        }
        label(self.captions.edge_name(edge), &lines)
    }

    fn branch(&mut self, edge: &Edge, outcome: &Outcome) -> String {
        let mut lines = Vec::from_iter(self.captions.weight(edge, outcome));
        lines.extend(self.captions.effects(edge, outcome));
        label(None, &lines)
    }

    fn place(&mut self, id: VariableId) {
        let Variable { name, owner, .. } = &self.model.variables[id];
        let name = owner.map_or(&**name, |owner| self.captions.member(owner, name));
        let tokens = self.captions.declared_value(id).and_then(|value| {
            match value.as_constant().map(Value::as_int) {
                Some(0) => None,
                Some(count @ 1..=MOST_DOTS) => Some("●".repeat(count as usize)),
                _ => Some(self.captions.expression(*owner, value)),
            }
        });
        let tokens = tokens.map_or(String::new(), |tokens| format!("<br/>{}", html(&tokens)));
        let label = format!("label=<{}{tokens}>", html(name));
        self.statement(&place_node(id), &[PLACE, &label]);
    }

    fn transition(&mut self, id: EdgeId, edge: &'a Edge) {
        let look = match edge.timing {
            Timing::Immediate => "style=filled, fillcolor=gray15, fontcolor=white",
            Timing::Rate(_) => "style=filled, fillcolor=white",
            Timing::After(_) | Timing::Lazy => "style=filled, fillcolor=gray80",
            Timing::On(_) | Timing::Joint(_) => "style=filled, fillcolor=white, color=royalblue",
        };
        let head = Some(self.head(edge)).filter(|head| !head.is_empty());
        let head = head.as_deref().unwrap_or("label=\"\", width=0.08");
        self.statement(&edge_node(id), &[look, head]);
        if edge.outcomes.len() > 1 {
            for (index, outcome) in edge.outcomes.iter().enumerate() {
                let (node, label) = (branch_node(id, index), self.branch(edge, outcome));
                self.statement(&node, &[BRANCH]);
                self.line(
                    &edge_node(id),
                    &node,
                    &["style=dashed, arrowhead=none", &label],
                );
            }
        }
    }

    fn arcs(&mut self, id: EdgeId, edge: &Edge) {
        for arc in &edge.inputs {
            self.line(
                &place_node(arc.place),
                &edge_node(id),
                &[&count(arc.tokens)],
            );
        }
        for (index, outcome) in edge.outcomes.iter().enumerate() {
            let from = match edge.outcomes.len() {
                1 => edge_node(id),
                _ => branch_node(id, index),
            };
            for arc in &outcome.outputs {
                self.line(&from, &place_node(arc.place), &[&count(arc.tokens)]);
            }
        }
    }

    /// Inhibitor arcs, and a dotted line from any other place that only the guard reads.
    fn tests(&mut self, id: EdgeId, edge: &Edge) {
        let is_place = |place: &VariableId| self.model.variables[*place].role == Role::Place;
        let mut reads = Access::of(self.model, &edge.guard).reads;
        reads.retain(|read| is_place(read) && edge.inputs.iter().all(|arc| arc.place != *read));
        let conjuncts = match &edge.guard.kind {
            ExpressionKind::All(conjuncts) => conjuncts,
            _ => std::slice::from_ref(&edge.guard),
        };
        let inhibitors: Vec<_> = (conjuncts.iter().filter_map(inhibitor))
            .filter(|arc| is_place(&arc.place))
            .collect();
        for PlaceArc { place, tokens } in inhibitors {
            reads.remove(&place);
            let look = ["arrowhead=odot", &count(tokens)];
            self.line(&place_node(place), &edge_node(id), &look);
        }
        for place in reads {
            self.line(&place_node(place), &edge_node(id), &[READ]);
        }
    }

    /// Where a line to an edge ends: at a net's transition, or at the border of an automaton.
    /// `side` is `ltail` or `lhead`.
    fn end(&self, id: EdgeId, side: &str) -> (String, String) {
        let automaton = self.model.edges[id].automaton;
        match self.model.automata[automaton].is_net {
            true => (edge_node(id), String::new()),
            false => (
                self.anchors[automaton].clone(),
                format!("{side}=cluster{}", automaton.index()),
            ),
        }
    }

    fn channels(&mut self) {
        let model = self.model;
        let mut ends = SecondaryMap::<ChannelId, [BTreeSet<(String, String)>; 2]>::new();
        for (id, edge) in &model.edges {
            let emitted = edge.outcomes.iter().flat_map(|outcome| &outcome.emit);
            for channel in emitted.flat_map(ChannelChoice::candidates) {
                ends[channel][0].insert(self.end(id, "ltail"));
            }
            if let Timing::On(heard) = &edge.timing {
                for channel in heard.candidates() {
                    ends[channel][1].insert(self.end(id, "lhead"));
                }
            }
        }
        for (id, [senders, receivers]) in ends.iter() {
            if senders.is_empty() && receivers.is_empty() {
                continue;
            }
            let node = format!("channel{}", id.index());
            let label = label(Some(&model.channels[id].name), &[]);
            self.statement(
                &node,
                &["shape=cds, height=0.45, margin=0.12", LINK, &label],
            );
            for (sender, border) in senders {
                self.line(sender, &node, &[LINK, border]);
            }
            for (receiver, border) in receivers {
                self.line(&node, receiver, &[LINK, border]);
            }
        }
    }

    fn synchronisations(&mut self) {
        for (id, Synchronisation { name, parties, .. }) in &self.model.synchronisations {
            let node = format!("sync{}", id.index());
            self.statement(&node, &["shape=hexagon", LINK, &label(Some(name), &[])]);
            let edges = parties.iter().flatten();
            let ends: BTreeSet<_> = edges.map(|&edge| self.end(edge, "lhead")).collect();
            for (party, border) in ends {
                self.line(&node, &party, &["arrowhead=none", LINK, &border]);
            }
        }
    }
}

/// The arc that says `place == 0`, `place < n` or `place <= n`.
fn inhibitor(condition: &Expression) -> Option<PlaceArc> {
    let ExpressionKind::Compare(comparison, left, right) = &condition.kind else {
        return None;
    };
    let ExpressionKind::Variable(place) = left.kind else {
        return None;
    };
    let tokens = match (comparison, right.as_constant()?.as_int()) {
        (Comparison::Equal, 0) => 1,
        (Comparison::Less, limit) => limit,
        (Comparison::LessEqual, most) => most.checked_add(1)?,
        _ => return None,
    };
    (tokens > 0).then_some(PlaceArc { place, tokens })
}

fn location_node(automaton: AutomatonId, location: LocationId) -> String {
    format!("location{}_{}", automaton.index(), location.index())
}

fn place_node(place: VariableId) -> String {
    format!("place{}", place.index())
}

fn edge_node(edge: EdgeId) -> String {
    format!("edge{}", edge.index())
}

fn branch_node(edge: EdgeId, outcome: usize) -> String {
    format!("edge{}_{outcome}", edge.index())
}

fn count(tokens: i64) -> String {
    match tokens {
        1 => String::new(),
        _ => format!("label={tokens}"),
    }
}

/// A bold title over lines that are set flush left, or nothing if there is neither. Without a
/// table, Graphviz sets lines so close that they touch.
fn label(title: Option<&str>, lines: &[String]) -> String {
    let title = title.filter(|title| !title.trim().is_empty());
    let title = title.map(|title| format!("<b>{}</b>", html(title)));
    let lines = lines.iter().flat_map(|text| text.lines()).map(html);
    let lines: Vec<_> = title.into_iter().chain(lines).collect();
    match &lines[..] {
        [] => String::new(),
        [only] => format!("label=<{only}>"),
        _ => {
            let row = |line| format!("<tr><td align=\"left\">{line}</td></tr>");
            let rows: String = lines.iter().map(row).collect();
            format!(
                "label=<<table border=\"0\" cellspacing=\"0\" cellpadding=\"1\">{rows}</table>>"
            )
        }
    }
}

/// Graphviz expands `\N` and the like even here, and loses a `]` that stands alone on a line.
fn html(text: &str) -> String {
    escaped(text).replace('\\', "\\\\").replace(']', "&#93;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sha::model_of;

    #[test]
    fn every_kind_of_part_is_drawn() {
        let model = model_of(
            "chan alarm;
            var served: int;
            net Shop {
                place free = 2, jobs, stock = 9;
                arrive: free -> jobs when stock > 1 rate 0.9;
                batch: 2 * jobs -> 2 * free after 1 emit alarm { served += 2; }
                spoil: stock -> choose when jobs == 0 { 1: 0; 3: free; }
                pack: stock -> 0 sync rate 2;
            }
            automaton Guard {
                var heat: real = 1;
                location Awake { flow heat' = -heat; invariant heat >= 0.5; }
                initial location Asleep;
                Asleep -> Awake on alarm;
                doze: Awake -> choose when heat <= 0.5 { 1: Asleep; 2: Awake { heat = 1; } }
                sign: sync;
            }
            sync parcel = Shop.pack, Guard.sign;",
        );
        insta::assert_snapshot!(dot(&model, &[]));
    }

    #[test]
    fn a_name_cannot_leave_its_label() {
        let mut model = model_of("automaton A { initial location L; }");
        model.automata[AutomatonId::new(0)].name = "<a> & \"b\"\\N\u{1}".into();
        let label = r"label=<<b>&lt;a&gt; &amp; &quot;b&quot;\\N </b>>";
        assert!(dot(&model, &[]).contains(label));
    }
}
