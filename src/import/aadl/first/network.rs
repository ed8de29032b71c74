//! Where errors can be seen, and how they get there.
//!
//! There is a wire for each thing that can be seen at each node. Errors are put in and read at any time,
//! and [`Network::finish`] then carries each along the links as far as it can go.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::settings::Site;
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::{Behaviour, Signal, WireId};
use crate::import::aadl::instance::{FeatureId, Instance};
use crate::import::aadl::syntax::Name;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// What an error model shows.
    Shown(Site),
    /// What triggers its in propagations.
    Received(Site),
    /// What comes to a feature from outside.
    Arriving(FeatureId),
    /// What is left of that after any `Guard_In`.
    Admitted(FeatureId),
    /// What comes to a feature from the parts or along a flow.
    Rising(FeatureId),
    /// What goes out of a feature, after any `Guard_Out`.
    Leaving(FeatureId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Sight {
    State(Name),
    Propagation(Name),
    AnyPropagation,
    /// Propagations that lasted an instant are being absorbed, one after another. A guard waits, or it
    /// would see some without the others.
    Fading,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Load {
    States,
    Propagations,
    Both,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    to: Node,
    load: Load,
    is_open: Signal,
}

type Spot = (Node, Sight);

/// A warning for when none of the `wanted` can ever be seen, though the `given` can.
pub struct Expectation {
    pub given: Option<Spot>,
    pub wanted: Vec<Spot>,
    pub warning: Diagnostic,
}

pub struct Network<'a> {
    instance: &'a Instance<'a>,
    wires: HashMap<Spot, (WireId, Signal)>,
    links: HashMap<Node, Vec<Link>>,
    linked: HashSet<(Node, Link)>,
    /// What has a driver, in the order in which it got its first.
    driven: Vec<Spot>,
    is_driven: HashSet<Spot>,
    /// No other states need to be carried.
    states_read: HashSet<Name>,
    expectations: Vec<Expectation>,
}

impl<'a> Network<'a> {
    pub fn new(instance: &'a Instance<'a>) -> Self {
        Self {
            instance,
            wires: HashMap::new(),
            links: HashMap::new(),
            linked: HashSet::new(),
            driven: Vec::new(),
            is_driven: HashSet::new(),
            states_read: HashSet::new(),
            expectations: Vec::new(),
        }
    }

    fn wire(&mut self, spot: Spot, behaviour: &mut Behaviour) -> (WireId, Signal) {
        let instance = self.instance;
        *self.wires.entry(spot).or_insert_with_key(|(node, sight)| {
            let (owner, place) = match *node {
                Node::Shown(site) => (site.component, "out"),
                Node::Received(site) => (site.component, "in"),
                Node::Arriving(it) | Node::Admitted(it) | Node::Rising(it) | Node::Leaving(it) => {
                    let feature = &instance.features[it];
                    (feature.component, feature.path.as_str())
                }
            };
            let owner = &instance.components[owner];
            let name = match sight {
                Sight::State(name) | Sight::Propagation(name) => &name.text,
                Sight::AnyPropagation => "any",
                Sight::Fading => "fading",
            };
            behaviour.wire(&owner.path, &format!("{place}.{name}"), owner.span)
        })
    }

    pub fn read(&mut self, node: Node, sight: Sight, behaviour: &mut Behaviour) -> Signal {
        if let Sight::State(name) = &sight {
            self.states_read.insert(name.clone());
        }
        self.wire((node, sight), behaviour).1
    }

    pub fn put(&mut self, node: Node, sight: Sight, signal: Signal, behaviour: &mut Behaviour) {
        if matches!(sight, Sight::Propagation(_)) {
            self.drive((node, Sight::AnyPropagation), signal, behaviour);
        }
        self.drive((node, sight), signal, behaviour);
    }

    fn drive(&mut self, spot: Spot, signal: Signal, behaviour: &mut Behaviour) {
        let (wire, _) = self.wire(spot.clone(), behaviour);
        behaviour.drive(wire, signal);
        if self.is_driven.insert(spot.clone()) {
            self.driven.push(spot);
        }
    }

    pub fn link(&mut self, from: Node, to: Node, load: Load, is_open: Signal) {
        let link = Link { to, load, is_open };
        if self.linked.insert((from, link)) {
            self.links.entry(from).or_default().push(link);
        }
    }

    pub fn expect(&mut self, expectation: Expectation) {
        self.expectations.push(expectation);
    }

    pub fn finish(mut self, behaviour: &mut Behaviour, diagnostics: &mut Vec<Diagnostic>) {
        let links = std::mem::take(&mut self.links);
        let mut next = 0;
        while let Some((node, sight)) = self.driven.get(next).cloned() {
            next += 1;
            let load = match &sight {
                Sight::State(name) if !self.states_read.contains(name) => continue,
                Sight::State(_) => Load::States,
                _ => Load::Propagations,
            };
            let (_, signal) = self.wire((node, sight.clone()), behaviour);
            for link in links.get(&node).into_iter().flatten() {
                if link.load == load || link.load == Load::Both {
                    let carried = behaviour.all([signal, link.is_open]);
                    self.drive((link.to, sight.clone()), carried, behaviour);
                }
            }
        }
        self.name_ports(behaviour);
        let is_driven = |spot: &Spot| self.is_driven.contains(spot);
        let is_unmet =
            |it: &Expectation| it.given.iter().all(is_driven) && !it.wanted.iter().any(is_driven);
        let unmet = self.expectations.into_iter().filter(is_unmet);
        diagnostics.extend(unmet.map(|it| it.warning));
    }

    /// Defines `port.Propagation`, for both directions and all elements of an array together.
    fn name_ports(&self, behaviour: &mut Behaviour) {
        let mut shown = BTreeMap::<_, (String, Vec<Signal>)>::new();
        for spot in &self.driven {
            if let (Node::Arriving(port) | Node::Leaving(port), Sight::Propagation(name)) = spot {
                let port = &self.instance.features[*port];
                let entry = shown.entry((port.component, &port.path, name.key()));
                let (_, signals) =
                    entry.or_insert_with(|| (format!("{}.{name}", port.path), Vec::new()));
                signals.push(self.wires[spot].1);
            }
        }
        for ((component, ..), (name, signals)) in shown {
            let signal = behaviour.any(signals);
            behaviour.define(&self.instance.components[component].path, &name, signal);
        }
    }
}
