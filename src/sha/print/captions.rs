//! Single parts of a model as source text, for formats that have a structure of their own.

use super::expression::is;
use super::state::Start;
use super::*;

/// A drawing has no room for long lines.
const WIDTH: usize = 56;

/// A text may have several lines. It is written as it would be inside its automaton.
pub struct Captions<'a> {
    printer: Printer<'a>,
    start: Start<'a>,
    /// Of the state, by home.
    families: HashMap<Option<AutomatonId>, Vec<FamilyId>>,
    flows: SecondaryMap<AutomatonId, Vec<&'a Flow>>,
}

impl<'a> Captions<'a> {
    pub fn new(model: &'a Model, definitions: &'a [Labelled]) -> Self {
        let printer = Printer::new(model, definitions);
        let mut families: HashMap<_, Vec<_>> = HashMap::new();
        for (id, family) in &printer.families {
            families.entry(family.home).or_default().push(id);
        }
        let mut flows = SecondaryMap::<_, Vec<_>>::new();
        for flow in &model.flows {
            flows[flow.automaton].push(flow);
        }
        Self {
            start: printer.start(),
            printer,
            families,
            flows,
        }
    }

    fn lines(
        &mut self,
        home: Option<AutomatonId>,
        print: impl FnOnce(&mut Printer<'a>, &Start<'a>) -> Vec<Doc>,
    ) -> Vec<String> {
        let docs = self.printer.inside(home, |this| print(this, &self.start));
        let line = |doc| render_within(WIDTH, doc).trim_start().to_owned();
        docs.iter().map(line).collect()
    }

    /// The variables of an automaton or of the top level, without places and channels.
    pub fn declarations(&mut self, home: Option<AutomatonId>) -> Vec<String> {
        let mut families = self.families.get(&home).cloned().unwrap_or_default();
        families.retain(|&family| {
            let first = self.printer.families[family].variables().next();
            first.is_some_and(|first| self.printer.model.variables[first].role != Role::Place)
        });
        self.lines(home, |this, start| {
            let declaration = |family| this.declaration(family, start);
            families.into_iter().map(declaration).collect()
        })
    }

    /// What a variable's declaration gives it, if anything.
    pub fn declared_value(&self, variable: VariableId) -> Option<&'a Expression> {
        self.start.values.get(&variable).copied()
    }

    /// What happens at the start that no declaration says.
    pub fn initial(&mut self) -> Vec<String> {
        self.lines(None, |this, start| {
            let statements = this.body(&start.rest);
            let is_needed = !statements.is_empty();
            Vec::from_iter(is_needed.then(|| join!["initial ", tall_block(lines(statements))]))
        })
    }

    /// The flows, the invariant and the rate of a location, or the flows outside the locations.
    pub fn properties(&mut self, home: AutomatonId, location: Option<LocationId>) -> Vec<String> {
        let flows = self.flows[home].clone();
        self.lines(Some(home), |this, _| {
            let mut properties = this.flows(&flows, location);
            if let Some(location) = location {
                let location = &this.model.automata[home].locations[location];
                properties.extend(this.waiting(location, location.lazy_rate.is_some()));
            }
            properties
        })
    }

    pub fn expression(&mut self, home: Option<AutomatonId>, expression: &Expression) -> String {
        self.lines(home, |this, _| vec![this.expression(expression).doc])
            .concat()
    }

    /// The whole edge.
    pub fn edge(&mut self, id: EdgeId) -> String {
        let home = self.printer.model.edges[id].automaton;
        self.lines(Some(home), |this, _| vec![this.edge(id)])
            .concat()
    }

    /// Without that of its automaton. An edge that only its arrow names has none.
    pub fn edge_name(&self, edge: &'a Edge) -> Option<&'a str> {
        Some(self.member(edge.automaton, &edge.name)).filter(|name| !name.contains("->"))
    }

    /// A name without that of the automaton.
    pub fn member(&self, home: AutomatonId, name: &'a str) -> &'a str {
        member(self.printer.model, home, name).unwrap_or(name)
    }

    /// The guard, the timing, the weight and the priority, as far as they are not the default.
    pub fn clauses(&mut self, edge: &Edge) -> Vec<String> {
        self.lines(Some(edge.automaton), |this, _| this.clauses(edge))
    }

    /// The weight of a branch, unless the edge has no other and would not say it.
    pub fn weight(&mut self, edge: &Edge, outcome: &Outcome) -> Option<String> {
        (edge.outcomes.len() > 1 || !is(&outcome.weight, 1.0))
            .then(|| self.expression(Some(edge.automaton), &outcome.weight))
    }

    /// The broadcast, the updates and the statements.
    pub fn effects(&mut self, edge: &Edge, outcome: &Outcome) -> Vec<String> {
        self.lines(Some(edge.automaton), |this, _| {
            let emit = (outcome.emit.as_ref()).map(|channel| join!["emit ", this.channel(channel)]);
            let mut effects = Vec::from_iter(emit);
            effects.extend(this.updates(&outcome.updates));
            effects.extend(this.body(&outcome.effect));
            effects
        })
    }
}
