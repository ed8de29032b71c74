//! Locations, flows, edges and synchronisations.

use super::edge_names::has_arrow;
use super::expression::is;
use super::state::Start;
use super::*;

impl Printer<'_> {
    /// The locations with the flows, and the edges.
    pub(super) fn behaviour(
        &mut self,
        id: AutomatonId,
        flows: &[&Flow],
        start: &Start,
    ) -> [Vec<Doc>; 2] {
        let model = self.model;
        let automaton = &model.automata[id];
        let initial = (automaton.location_variable)
            .and_then(|variable| start.values.get(&variable)?.as_constant())
            .map_or(0, Value::as_int);
        let edges = self.edges.live[id].clone();
        let is_lazy = |edge: &&Edge| matches!(edge.timing, Timing::Lazy);
        let lazy = edges.iter().map(|&edge| &model.edges[edge]).filter(is_lazy);
        let waiting: HashSet<_> = lazy.filter_map(|edge| edge.source).collect();
        let mut places = Vec::new();
        for (location, details) in &automaton.locations {
            let mut properties = self.flows(flows, Some(location));
            properties.extend(self.waiting(details, waiting.contains(&location)));
            let keyword = if location.index() as i64 == initial {
                "initial location "
            } else {
                "location "
            };
            places.push(join![
                keyword,
                text(&self.locations[id][location.index()]),
                ending(properties)
            ]);
        }
        places.extend(self.flows(flows, None));
        let remarked = |edge| {
            let remark = self.remarks.get(&edge);
            let comment = remark.map(|remark| join!["// ", text(remark), Doc::hardline()]);
            join![comment, self.edge(edge)]
        };
        [places, edges.into_iter().map(remarked).collect()]
    }

    pub(super) fn waiting(&mut self, location: &Location, has_lazy_edge: bool) -> Vec<Doc> {
        let rate = location.lazy_rate.as_ref().filter(|_| has_lazy_edge);
        // Without either, a lazy edge would be an error even if it is never enabled.
        let stand_in = (has_lazy_edge && rate.is_none()).then(|| Expression::bool(true));
        let properties = [
            (
                "invariant ",
                location.invariant.as_ref().or(stand_in.as_ref()),
            ),
            ("rate ", rate),
        ];
        let property = |(keyword, value): (&'static str, Option<_>)| {
            Some(join![keyword, self.expression(value?).doc, ";"])
        };
        properties.into_iter().filter_map(property).collect()
    }

    pub(super) fn flows(&mut self, flows: &[&Flow], location: Option<LocationId>) -> Vec<Doc> {
        let flow = |flow: &&Flow| {
            let head = join![
                "flow ",
                self.variable(flow.variable).doc,
                "' = ",
                self.expression(&flow.drift).doc
            ];
            let noise = (flow.noise.as_ref()).map(|noise| self.clause("noise", noise));
            join![head, noise, ";"]
        };
        flows
            .iter()
            .filter(|flow| flow.location == location)
            .map(flow)
            .collect()
    }

    pub(super) fn edge(&mut self, id: EdgeId) -> Doc {
        let edge = &self.model.edges[id];
        let name = self
            .edges
            .names
            .get(&id)
            .map(|name| text(format!("{name}:")));
        let source = (self.end(edge, edge.source, &edge.inputs)).map(|source| join![source, " ->"]);
        let head =
            |last: Option<Doc>| Doc::intersperse([name, source, last].into_iter().flatten(), " ");
        let clauses = self.clauses(edge);
        match &edge.outcomes[..] {
            [only] if is(&only.weight, 1.0) => {
                let is_bare = clauses.is_empty() && only.emit.is_none() && !has_arrow(edge);
                let head = head(self.end(edge, only.target, &only.outputs));
                join![head, Doc::concat(clauses), self.effect(only, is_bare)]
            }
            outcomes => {
                let branch = |outcome: &Outcome| {
                    let weight = self.expression(&outcome.weight).at(Level::Or);
                    let target = self.end(edge, outcome.target, &outcome.outputs);
                    let is_bare = target.is_none() && outcome.emit.is_none();
                    join![
                        weight,
                        ":",
                        target.map(continued),
                        self.effect(outcome, is_bare)
                    ]
                };
                let branches = tall_block(lines(outcomes.iter().map(branch)));
                join![
                    head(Some(text("choose"))),
                    Doc::concat(clauses),
                    " ",
                    branches
                ]
            }
        }
    }

    /// One side of the arrow, if there is one.
    fn end(&mut self, edge: &Edge, location: Option<LocationId>, arcs: &[PlaceArc]) -> Option<Doc> {
        if let Some(location) = location {
            return Some(text(&self.locations[edge.automaton][location.index()]));
        }
        let arc = |&PlaceArc { place, tokens }: &PlaceArc| match tokens {
            1 => self.variable(place),
            _ => Term::int(tokens).infix("*", Level::Product, self.variable(place)),
        };
        let sum = arcs
            .iter()
            .map(arc)
            .reduce(|left, right| left.infix("+", Level::Sum, right));
        has_arrow(edge).then(|| sum.unwrap_or(Term::int(0)).doc)
    }

    fn clause(&mut self, keyword: &'static str, value: &Expression) -> Doc {
        continued(join![keyword, " ", self.expression(value).doc])
    }

    /// One that may be left out if its value is 1 or true.
    fn optional_clause(&mut self, keyword: &'static str, value: &Expression) -> Option<Doc> {
        (!is(value, 1.0)).then(|| self.clause(keyword, value))
    }

    pub(super) fn clauses(&mut self, edge: &Edge) -> Vec<Doc> {
        let mut clauses = Vec::from_iter(self.optional_clause("when", &edge.guard));
        let is_discrete = self.model.is_discrete_time;
        match &edge.timing {
            Timing::Immediate => {}
            Timing::Rate(share) if is_discrete => {
                clauses.extend(self.optional_clause("weight", share))
            }
            Timing::Rate(rate) => clauses.push(self.clause("rate", rate)),
            Timing::Joint(rate) => {
                clauses.push(continued(text("sync")));
                clauses.extend(
                    self.optional_clause(if is_discrete { "weight" } else { "rate" }, rate),
                );
            }
            Timing::After(delay) => clauses.push(self.clause("after", delay)),
            Timing::On(channel) => clauses.push(continued(join!["on ", self.channel(channel)])),
            Timing::Lazy => clauses.push(continued(text("lazy"))),
        }
        if !matches!(edge.timing, Timing::Rate(_) | Timing::Joint(_)) {
            clauses.extend(self.optional_clause("weight", &edge.weight));
            let priority = edge.priority.min(self.top_priority);
            clauses.extend(
                (priority != 0).then(|| self.clause("priority", &Expression::int(priority))),
            );
        }
        clauses
    }

    /// After a bare `:` an empty block is written out.
    fn effect(&mut self, outcome: &Outcome, is_bare: bool) -> Doc {
        let emit =
            (outcome.emit.as_ref()).map(|channel| continued(join!["emit ", self.channel(channel)]));
        let mut statements = self.updates(&outcome.updates);
        statements.extend(self.body(&outcome.effect));
        let ending = if statement::has_blocks(&outcome.effect) {
            join![" ", tall_block(lines(statements))]
        } else if is_bare {
            join![" ", block(statements)]
        } else {
            ending(statements)
        };
        join![emit, ending]
    }

    pub(super) fn synchronisations(&self) -> Vec<Doc> {
        let party = |edges: &Vec<EdgeId>| {
            let automaton = &self.automata[self.model.edges[edges[0]].automaton];
            let names = self.edges.picking(edges).into_iter();
            let names = names.map(|name| Term::atom(text(format!("{automaton}.{name}"))));
            Some(
                names
                    .reduce(|left, right| left.infix("||", Level::Or, right))?
                    .doc,
            )
        };
        let mut scope = naming::Scope::default();
        let declaration = |Synchronisation { name, parties, .. }: &Synchronisation| {
            join![
                "sync ",
                text(scope.claim(name, &[])),
                " = ",
                list(parties.iter().filter_map(party)),
                ";"
            ]
        };
        self.model
            .synchronisations
            .values()
            .map(declaration)
            .collect()
    }
}

fn ending(items: Vec<Doc>) -> Doc {
    match items.is_empty() {
        true => text(";"),
        false => join![" ", block(items)],
    }
}
