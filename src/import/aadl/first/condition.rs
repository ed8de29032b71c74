//! The Boolean expressions of guards and mappings, as signals.

use super::Lowering;
use super::ast::{Bound, Condition, Rule, Source};
use super::network::{Expectation, Node, Sight};
use super::settings::Site;
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::{ComponentId, Direction, FeatureId};
use crate::import::aadl::syntax::Name;

/// What a port without brackets means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Events {
    Refused,
    Standing,
    Absent,
}

/// Reads conditions within one component, and remembers what they looked at.
pub struct Reader<'a, 'b> {
    pub lowering: &'b mut Lowering<'a>,
    component: ComponentId,
    pub events: Events,
    others: Signal,
    nodes: Vec<Node>,
    has_read_states: bool,
    pub event_ports: Vec<FeatureId>,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(lowering: &'b mut Lowering<'a>, component: ComponentId) -> Self {
        Self {
            lowering,
            component,
            events: Events::Refused,
            others: Signal::TRUE,
            nodes: Vec::new(),
            has_read_states: false,
            event_ports: Vec::new(),
        }
    }

    /// For each rule, whether it is the first that holds. If the rules are `about` some nodes and read
    /// no state, `others` needs a propagation to be there, or it would make errors out of nothing.
    pub fn choose(&mut self, rules: &[Rule], about: &[Node]) -> Vec<Signal> {
        let plain =
            |rule: &Rule| (!rule.condition.has_others()).then(|| self.read(&rule.condition));
        let plain = Vec::from_iter(rules.iter().map(plain));
        let is_covered = self.lowering.behaviour.any(plain.iter().flatten().copied());
        self.others = self.lowering.behaviour.not(is_covered);
        if !about.is_empty() && !self.has_read_states {
            let nodes = [about, &self.nodes].concat();
            let is_disturbed = self.seen(&nodes, &Sight::AnyPropagation);
            self.others = self.lowering.behaviour.all([self.others, is_disturbed]);
        }
        let (mut chosen, mut is_open) = (Vec::<Signal>::new(), Signal::TRUE);
        for (rule, plain) in rules.iter().zip(plain) {
            let holds = plain.unwrap_or_else(|| self.read(&rule.condition));
            self.warn_of_overlap(rule, holds, rules, &chosen);
            let behaviour = &mut *self.lowering.behaviour;
            chosen.push(behaviour.all([is_open, holds]));
            let fails = behaviour.not(holds);
            is_open = behaviour.all([is_open, fails]);
        }
        chosen
    }

    /// An earlier `mask` is plainly meant to prevail.
    fn warn_of_overlap(&mut self, rule: &Rule, holds: Signal, rules: &[Rule], chosen: &[Signal]) {
        let is_rival = |(it, _): &(&Rule, _)| it.result.is_some() && it.result != rule.result;
        let rivals = rules.iter().zip(chosen).filter(is_rival);
        let behaviour = &mut *self.lowering.behaviour;
        let is_taken = behaviour.any(rivals.map(|(_, &signal)| signal));
        let overlap = behaviour.all([holds, is_taken]);
        let message = "this rule can hold together with an earlier one, which then prevails";
        behaviour.warn_if(overlap, Diagnostic::warning(rule.span, message));
    }

    fn seen(&mut self, nodes: &[Node], sight: &Sight) -> Signal {
        let Lowering {
            network, behaviour, ..
        } = self.lowering;
        let read = |&node: &Node| network.read(node, sight.clone(), behaviour);
        let signals = Vec::from_iter(nodes.iter().map(read));
        behaviour.any(signals)
    }

    /// Whether something that was read is being absorbed.
    pub fn is_fading(&mut self) -> Signal {
        self.seen(&self.nodes.clone(), &Sight::Fading)
    }

    pub fn read(&mut self, condition: &Condition) -> Signal {
        let operands = match condition {
            Condition::Others => return self.others,
            Condition::Shows(source) => self.elements(source),
            Condition::Not(operand) => vec![self.read(operand)],
            Condition::All(all) | Condition::Any(all) => {
                all.iter().map(|it| self.read(it)).collect()
            }
            Condition::Count(_, _, all) => {
                Vec::from_iter(all.iter().flat_map(|it| match it.bare() {
                    Condition::Shows(source) => self.elements(source),
                    other => vec![self.read(other)],
                }))
            }
        };
        let behaviour = &mut *self.lowering.behaviour;
        match *condition {
            Condition::Not(_) => behaviour.not(operands[0]),
            Condition::All(_) => behaviour.all(operands),
            Condition::Count(count, bound, _) => {
                let most = (operands.len() + 1) as f64;
                let reaches = |count: f64| behaviour.at_least(count.min(most) as usize, operands);
                match bound {
                    Bound::Least => reaches(count.ceil()),
                    Bound::Most => {
                        let exceeds = reaches(count.floor() + 1.0);
                        behaviour.not(exceeds)
                    }
                }
            }
            _ => behaviour.any(operands),
        }
    }

    /// A signal for each element of an array or member of a group.
    fn elements(&mut self, source: &Source) -> Vec<Signal> {
        let settings = self.lowering.settings;
        let features = settings.features(self.component, &source.path);
        let sites = settings.reach(self.component, &source.path);
        let signals = match (features.is_empty(), sites.is_empty()) {
            (false, _) => (features.iter().map(|&it| self.port(it, source))).collect(),
            (_, false) => (sites.iter().map(|&it| self.part(it, source))).collect(),
            _ => Err(settings.unknown(self.component, "feature or part", &source.path)),
        };
        let signals = signals.map_err(|error| self.lowering.diagnostics.push(error));
        signals.unwrap_or_default()
    }

    fn port(&mut self, port: FeatureId, source: &Source) -> Result<Signal, Diagnostic> {
        let Lowering {
            instance,
            settings,
            network,
            modes,
            behaviour,
            ..
        } = self.lowering;
        let (feature, written) = (&instance.features[port], Name::join(&source.path, "."));
        if source.names.is_empty() {
            self.event_ports.push(port);
            return match self.events {
                Events::Standing => Ok(modes.stands(instance, port, behaviour)),
                Events::Absent => Ok(Signal::FALSE),
                Events::Refused => {
                    let message = "expected states or propagations in brackets after this port";
                    Err(Diagnostic::error(source.span, message))
                }
            };
        }
        let node = match (feature.component == self.component, feature.direction) {
            (true, Direction::Out) => Node::Rising(port),
            (true, _) | (false, Direction::In) => Node::Arriving(port),
            (false, _) => Node::Leaving(port),
        };
        self.nodes.push(node);
        self.has_read_states |= (source.names.iter()).any(|it| settings.state_names.contains(it));
        let sights = |name: &Name| [Sight::State(name.clone()), Sight::Propagation(name.clone())];
        let sights = Vec::from_iter(source.names.iter().flat_map(sights));
        let names = Name::join(&source.names, "` or `");
        let message = format!("nothing that is connected to `{written}` ever shows `{names}`");
        network.expect(Expectation {
            given: None,
            wanted: sights.iter().map(|it| (node, it.clone())).collect(),
            warning: Diagnostic::warning(source.span, message),
        });
        let signals = Vec::from_iter(sights.iter().map(|it| self.seen(&[node], it)));
        Ok(self.lowering.behaviour.any(signals))
    }

    fn part(&mut self, site: Site, source: &Source) -> Result<Signal, Diagnostic> {
        let model = self.lowering.settings.model(site).ok_or_else(|| {
            Diagnostic::error(
                source.span,
                "this has no `Model`, or is hidden by an abstract one",
            )
        })?;
        let mut names = &source.names[..];
        if names.is_empty() {
            names = std::slice::from_ref(&model.states[model.initial]);
            let message = format!("without brackets this is read as being in `{}`", names[0]);
            (self.lowering.diagnostics).push(Diagnostic::warning(source.span, message));
        }
        let mut signals = Vec::new();
        for name in names {
            let propagation = Sight::Propagation(name.clone());
            let (node, sight) = match model.happening(name) {
                Some(it) if it.is_sent() => (Node::Shown(site), propagation),
                Some(it) if it.is_received() => (Node::Received(site), propagation),
                None if model.state(name).is_ok() => {
                    (Node::Shown(site), Sight::State(name.clone()))
                }
                _ => return Err(model.lacks("state or propagation", name)),
            };
            self.has_read_states |= matches!(sight, Sight::State(_));
            self.nodes.push(node);
            signals.push(self.seen(&[node], &sight));
        }
        Ok(self.lowering.behaviour.any(signals))
    }
}
