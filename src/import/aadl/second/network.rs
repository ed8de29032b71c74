//! Propagations as the nodes of a graph, along whose links error types spread.
//!
//! A node gets a wire for a type only once that type is found to reach it, so the cost follows what
//! can happen and not the size of the type sets.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use super::types::{Hierarchy, Rewrite, Token, TypeSet};
use crate::diagnostic::{Diagnostic, Span};
use crate::import::aadl::behaviour::{Behaviour, Signal, WireId};
use crate::import::aadl::syntax::Name;
use crate::ir::{PrimaryMap, typed_id};

typed_id!(NodeId);

#[derive(Default)]
pub struct Network {
    nodes: PrimaryMap<NodeId, Node>,
    probes: HashMap<(NodeId, Option<TypeSet>), Signal>,
    /// What is still to be shown.
    pending: Vec<(NodeId, Token, Signal)>,
}

struct Node {
    component: String,
    name: Name,
    /// Of an in propagation: its types, and the equivalences that may lead to them.
    admitted: Option<(TypeSet, Rc<[Rewrite]>)>,
    shown: BTreeMap<Token, (WireId, Signal)>,
    links: Vec<Link>,
    /// The outputs whose conditions read it.
    readers: Vec<NodeId>,
}

#[derive(Clone)]
pub struct Link {
    /// `None` lets every type pass, as in every such field.
    pub filter: Option<TypeSet>,
    pub gate: Signal,
    pub covers: Vec<Cover>,
    pub passages: Vec<Passage>,
    pub target: Target,
    pub span: Span,
}

#[derive(Clone)]
pub enum Target {
    Node(NodeId, Change),
    Wire(WireId),
    Sink,
}

#[derive(Clone)]
pub enum Change {
    Keep,
    To(TypeSet),
    /// By the mappings if one applies. Otherwise a type outside the set becomes all of the set.
    Fit(Rc<[Rewrite]>, TypeSet),
}

/// A rule that takes the place of a link for the `incoming` types.
#[derive(Clone)]
pub struct Cover {
    pub incoming: Option<TypeSet>,
    pub outgoing: Option<TypeSet>,
    /// While it shuts out the `outgoing` types, on which it has the last word.
    pub applies: Signal,
    /// While it shuts out the others.
    pub holds: Signal,
}

/// The `incoming` types become the `outgoing` ones only while the signal holds.
#[derive(Clone)]
pub struct Passage {
    pub incoming: TypeSet,
    pub outgoing: Option<TypeSet>,
    pub is_open: Signal,
}

impl Link {
    pub fn open(target: Target, gate: Signal, span: Span) -> Self {
        Self {
            filter: None,
            gate,
            covers: Vec::new(),
            passages: Vec::new(),
            target,
            span,
        }
    }
}

impl Cover {
    pub fn whole(incoming: Option<TypeSet>, signal: Signal) -> Self {
        Self {
            incoming,
            outgoing: None,
            applies: signal,
            holds: signal,
        }
    }
}

impl Network {
    pub fn add(&mut self, component: &str, name: &Name) -> NodeId {
        self.nodes.push(Node {
            component: component.into(),
            name: name.clone(),
            admitted: None,
            shown: BTreeMap::new(),
            links: Vec::new(),
            readers: Vec::new(),
        })
    }

    pub fn admit(&mut self, node: NodeId, types: TypeSet, equivalence: Rc<[Rewrite]>) {
        self.nodes[node].admitted = Some((types, equivalence));
    }

    pub fn link(&mut self, node: NodeId, link: Link) {
        self.nodes[node].links.push(link);
    }

    pub fn add_reader(&mut self, node: NodeId, reader: NodeId) {
        self.nodes[node].readers.push(reader);
    }

    pub fn show(&mut self, node: NodeId, tokens: &[Token], signal: Signal) {
        if signal != Signal::FALSE {
            (self.pending).extend(tokens.iter().map(|token| (node, token.clone(), signal)));
        }
    }

    /// True while the node shows one of the types; or none at all, if the set is empty.
    pub fn probe(
        &mut self,
        id: NodeId,
        types: Option<&TypeSet>,
        span: Span,
        behaviour: &mut Behaviour,
    ) -> Signal {
        if types.is_some_and(Vec::is_empty) {
            let has_error = self.probe(id, None, span, behaviour);
            return behaviour.not(has_error);
        }
        let (node, filter) = (&mut self.nodes[id], types.cloned());
        *self.probes.entry((id, filter.clone())).or_insert_with(|| {
            let (wire, signal) = behaviour.wire(&node.component, &node.name.text, span);
            let link = Link::open(Target::Wire(wire), Signal::TRUE, span);
            node.links.push(Link { filter, ..link });
            signal
        })
    }

    /// Complete after [`Network::spread`].
    pub fn shown(&self, node: NodeId) -> impl Iterator<Item = (&Token, Signal)> {
        (self.nodes[node].shown.iter()).map(|(token, (_, signal))| (token, *signal))
    }

    /// Whether any link takes the token from the node.
    pub fn takes(&self, node: NodeId, token: &Token, types: &Hierarchy) -> bool {
        let tokens = std::slice::from_ref(token);
        (self.nodes[node].links.iter()).any(|link| types.satisfy(tokens, link.filter.as_ref()))
    }

    /// The nodes themselves, and all that a link or a condition leads to from them.
    pub fn downstream(&self, mut nodes: Vec<NodeId>) -> HashSet<NodeId> {
        let mut found = HashSet::new();
        while let Some(id) = nodes.pop() {
            if found.insert(id) {
                let Node { links, readers, .. } = &self.nodes[id];
                nodes.extend(readers);
                nodes.extend(links.iter().filter_map(|link| match link.target {
                    Target::Node(next, _) => Some(next),
                    _ => None,
                }));
            }
        }
        found
    }

    /// Drives every wire. All links must be there.
    pub fn spread(&mut self, types: &Hierarchy, behaviour: &mut Behaviour) {
        let mut spreader = Spreader {
            types,
            behaviour,
            pending: std::mem::take(&mut self.pending),
        };
        while let Some((id, token, signal)) = spreader.pending.pop() {
            let node = &mut self.nodes[id];
            for token in spreader.admitted(node, &token, signal) {
                if !node.shown.contains_key(&token) {
                    let name = format!("{}.{}", node.name, types.name(&token).replace('*', "_"));
                    let wire = spreader
                        .behaviour
                        .wire(&node.component, &name, node.name.span);
                    node.shown.insert(token.clone(), wire);
                    (node.links.iter()).for_each(|link| spreader.follow(link, &token, wire.1));
                }
                spreader.behaviour.drive(node.shown[&token].0, signal);
            }
        }
    }
}

struct Spreader<'a> {
    types: &'a Hierarchy,
    behaviour: &'a mut Behaviour,
    pending: Vec<(NodeId, Token, Signal)>,
}

impl Spreader<'_> {
    fn admitted(&mut self, node: &Node, token: &Token, signal: Signal) -> TypeSet {
        let Some((declared, equivalence)) = &node.admitted else {
            return vec![token.clone()];
        };
        let mut tokens = self.narrowed(token, declared, signal, node.name.span);
        if tokens.is_empty() {
            let equivalent = self
                .types
                .rewrite(equivalence, std::slice::from_ref(token), &[]);
            tokens = equivalent.map_or(tokens, |set| self.types.meet(set, declared));
        }
        if tokens.is_empty() {
            let (name, port) = (self.types.name(token), &node.name);
            let message = format!(
                "`{name}` can arrive at `{port}`, which does not declare it, so it is lost"
            );
            self.behaviour
                .warn_if(signal, Diagnostic::warning(port.span, message));
        }
        tokens
    }

    fn narrowed(&mut self, token: &Token, set: &TypeSet, signal: Signal, span: Span) -> TypeSet {
        let tokens = self.types.narrow(token, set);
        if let Some(special) = tokens.first().filter(|first| *first != token) {
            let [general, special] = [token, special].map(|it| self.types.name(it));
            let message = format!(
                "`{general}` can arrive here, and is taken to be its subtype `{special}` too"
            );
            self.behaviour
                .warn_if(signal, Diagnostic::warning(span, message));
        }
        tokens
    }

    fn follow(&mut self, link: &Link, token: &Token, signal: Signal) {
        let signal = self.behaviour.all([signal, link.gate]);
        let tokens = match (&link.filter, &link.target) {
            (_, Target::Sink) => return,
            (Some(filter), _) => self.narrowed(token, filter, signal, link.span),
            (None, _) => vec![token.clone()],
        };
        match &link.target {
            Target::Wire(wire) if !tokens.is_empty() => self.behaviour.drive(*wire, signal),
            Target::Node(node, change) => {
                (tokens.iter()).for_each(|token| self.pass(link, token, signal, *node, change));
            }
            _ => {}
        }
    }

    fn pass(&mut self, link: &Link, token: &Token, signal: Signal, node: NodeId, change: &Change) {
        let (types, tokens) = (self.types, std::slice::from_ref(token));
        let (results, is_guess) = match change {
            Change::Keep => (tokens.to_vec(), false),
            Change::To(set) => (set.clone(), false),
            Change::Fit(mappings, set) => match types.rewrite(mappings, tokens, &[]) {
                Some(mapped) => (mapped.clone(), false),
                None if types.overlap(tokens, set) => (types.narrow(token, set), false),
                None => (set.clone(), set.len() > 1),
            },
        };
        let has =
            |set: &Option<TypeSet>, token| set.as_ref().is_none_or(|it| types.contains(it, token));
        for result in &results {
            let covers = link
                .covers
                .iter()
                .filter(|cover| has(&cover.incoming, token));
            let (whole, partial): (Vec<&Cover>, _) =
                covers.partition(|it| has(&it.outgoing, result));
            // A needless negation of an input could leave a cycle unsettled.
            let partial = partial
                .iter()
                .filter(|it| whole.iter().all(|cover| cover.applies != it.applies));
            let signals = whole
                .iter()
                .map(|it| it.applies)
                .chain(partial.map(|it| it.holds));
            let is_covered = self.behaviour.any(signals);
            let is_open = self.behaviour.not(is_covered);
            let passages = (link.passages.iter())
                .filter(|it| types.contains(&it.incoming, token) && has(&it.outgoing, result));
            let narrowest = passages
                .max_by_key(|it| it.incoming.contains(token))
                .map(|it| it.is_open);
            let passes = self
                .behaviour
                .all([signal, is_open].into_iter().chain(narrowest));
            if is_guess {
                let name = types.name(token);
                let message = format!(
                    "nothing says which type `{name}` becomes here, so it becomes all that the output declares"
                );
                self.behaviour
                    .warn_if(passes, Diagnostic::warning(link.span, message));
            }
            if passes != Signal::FALSE {
                self.pending.push((node, result.clone(), passes));
            }
        }
    }
}
