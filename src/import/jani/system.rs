//! The composition: instances of automata, and the vectors by which they synchronise.

use std::collections::{HashMap, HashSet};

use super::automaton::{Edge, Instance};
use super::json::{Content, Json};
use crate::diagnostic::Diagnostic;
use crate::import::chain::{Chain, Lowered, Move, Name, mistake, unsupported};
use crate::ir::AutomatonId;

pub struct System<'a> {
    model: &'a Json,
    instances: Vec<Instance<'a>>,
}

impl<'a> System<'a> {
    pub fn new(chain: &mut Chain, model: &'a Json) -> Lowered<Self> {
        let automata = model.list("automata")?;
        let names = automata.iter().map(|json| json.get("name")?.name());
        let names = names.collect::<Lowered<Vec<_>>>()?;
        chain.require_distinct("the automaton ", &names);
        let by_name: HashMap<_, _> = names
            .iter()
            .map(|name| name.text.as_str())
            .zip(automata)
            .collect();
        let system = model.get("system")?.with_keys(&["elements", "syncs"])?;
        let (mut instances, mut counts) = (Vec::new(), HashMap::new());
        for element in system.list("elements")? {
            element.with_keys(&["automaton", "input-enable"])?;
            let mut name = element.get("automaton")?.name()?;
            if let [action, ..] = element.list("input-enable")? {
                return unsupported(action.place(), "input-enabled actions");
            }
            let json = by_name.get(name.text.as_str()).ok_or_else(|| {
                Diagnostic::error(name.span, format!("unknown automaton `{}`", name.text))
                    .with_suggestion(&name.text, by_name.keys().copied())
            })?;
            let count = counts.entry(name.text.clone()).or_insert(0);
            *count += 1;
            if *count > 1 {
                name.text = format!("{}_{count}", name.text);
            }
            instances.push(Instance::new(chain, json, name)?);
        }
        if instances.is_empty() {
            return mistake(system.place(), "the system has no elements");
        }
        Ok(Self { model, instances })
    }

    pub fn automata(&self) -> impl Iterator<Item = (Option<AutomatonId>, &'a Json)> {
        self.instances.iter().map(|one| (Some(one.id), one.json))
    }

    pub fn add_commands(&self, chain: &mut Chain) -> Vec<Edge> {
        self.instances
            .iter()
            .flat_map(|instance| instance.add_commands(chain))
            .collect()
    }

    pub fn compose(&self, chain: &mut Chain, edges: &[Edge]) -> Lowered<()> {
        let actions = self
            .model
            .list("actions")?
            .iter()
            .map(|json| json.get("name")?.text());
        let actions = actions.collect::<Lowered<HashSet<_>>>()?;
        let groups = grouped(edges, &actions)?;
        let party = |automaton, action| {
            groups
                .get(&(automaton, action))
                .cloned()
                .unwrap_or_default()
        };
        let silent = |instance: &Instance| Move {
            action: None,
            parties: vec![party(instance.id, None)],
        };
        let mut moves: Vec<_> = self.instances.iter().map(silent).collect();
        for vector in self.model.get("system")?.list("syncs")? {
            let entries = vector
                .with_keys(&["synchronise", "result"])?
                .list("synchronise")?;
            if entries.len() != self.instances.len() {
                return vector.expected(&format!(
                    "one entry for each of the {} elements",
                    self.instances.len()
                ));
            }
            let mut parties = Vec::new();
            for (instance, entry) in self.instances.iter().zip(entries) {
                if !matches!(entry.content, Content::Null) {
                    require_action(&actions, &entry.name()?)?;
                    parties.push(party(instance.id, Some(entry.text()?)));
                }
            }
            if parties.is_empty() {
                return vector.expected("an action in the vector");
            }
            chain.count(parties.iter().map(Vec::len).sum(), vector.place())?;
            require_independence(&parties, edges)?;
            let action = vector
                .optional("result")
                .map(Json::text)
                .transpose()?
                .map(String::from);
            moves.push(Move { action, parties });
        }
        warn_of_blocked_edges(chain, &moves, edges);
        chain.compose(moves)
    }
}

/// The indices of the edges, by their automaton and their action.
type Groups<'a> = HashMap<(AutomatonId, Option<&'a str>), Vec<usize>>;

fn grouped<'a>(edges: &'a [Edge], actions: &HashSet<&str>) -> Lowered<Groups<'a>> {
    let mut groups = Groups::new();
    for (index, edge) in edges.iter().enumerate() {
        (edge.action.iter()).try_for_each(|action| require_action(actions, action))?;
        let action = edge.action.as_ref().map(|action| action.text.as_str());
        let group = groups.entry((edge.automaton, action)).or_default();
        group.push(index);
    }
    Ok(groups)
}

fn require_action(actions: &HashSet<&str>, Name { text, span }: &Name) -> Lowered<()> {
    if actions.contains(text.as_str()) {
        return Ok(());
    }
    let error = Diagnostic::error(*span, format!("unknown action `{text}`"));
    Err(error.with_suggestion(text, actions.iter().copied()).into())
}

/// Every party reads the state before the step, so none may read what another assigns at an
/// earlier level.
fn require_independence(parties: &[Vec<usize>], edges: &[Edge]) -> Lowered<()> {
    let effects = |party: usize| parties[party].iter().flat_map(|&edge| &edges[edge].effects);
    let mut writers: HashMap<_, HashSet<_>> = HashMap::new();
    for party in 0..parties.len() {
        for &(symbol, level) in effects(party).flat_map(|effect| &effect.writes) {
            writers.entry(symbol).or_default().insert((party, level));
        }
    }
    for party in 0..parties.len() {
        for &(symbol, level, span) in effects(party).flat_map(|effect| &effect.reads) {
            let mut writes = writers.get(&symbol).into_iter().flatten();
            if writes.any(|&(writer, earlier)| writer != party && earlier < level) {
                return unsupported(span, "values passed between automata within one step");
            }
        }
    }
    Ok(())
}

fn warn_of_blocked_edges(chain: &mut Chain, moves: &[Move], edges: &[Edge]) {
    let used: HashSet<_> = moves.iter().flat_map(|one| one.parties.concat()).collect();
    let mut told = HashSet::new();
    for (_, edge) in edges
        .iter()
        .enumerate()
        .filter(|(index, _)| !used.contains(index))
    {
        if let Some(Name { text, span }) = edge
            .action
            .as_ref()
            .filter(|action| told.insert(&action.text))
        {
            let automaton = &chain.model.automata[edge.automaton].name;
            let message =
                format!("`{automaton}` never takes `{text}`, as no synchronisation vector lets it");
            chain.report(Diagnostic::warning(*span, message));
        }
    }
}
