//! The modes of each component, and the port events that switch them.
//!
//! An event lasts for the instant in which it is raised, and switches the mode of each component that
//! it reaches at most once.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use super::behaviour::{Behaviour, MachineId, Move, Signal, Tier, Timing, WireId};
use super::instance::{
    Binding, Bound, ComponentId, Connection, FeatureId, InModes, Instance, ModeTransition,
};
use crate::diagnostic::{Diagnostic, Span};
use crate::ir::PrimaryMap;

pub struct Modes {
    components: PrimaryMap<ComponentId, Modal>,
    events: Vec<Event>,
    /// By the component and the index of its transition.
    decisions: HashMap<(ComponentId, usize), Decision>,
    standing: BTreeMap<FeatureId, (WireId, Signal)>,
}

struct Modal {
    machine: Option<MachineId>,
    is_active: Signal,
    starts_active: bool,
    parent: Option<ComponentId>,
    /// The component in some of whose modes alone this one is active.
    governor: Option<ComponentId>,
    /// Whether any error depends on its mode.
    matters: Cell<bool>,
    /// Whether an error state can switch its mode without a transition.
    is_forced: bool,
}

struct Event {
    port: FeatureId,
    is_raised: Signal,
    /// From when it is raised until its condition ends.
    stands: Signal,
}

/// Replaces the triggers of a mode transition.
#[derive(Clone)]
pub struct Decision {
    /// The transition is taken while this holds.
    pub unprompted: Signal,
    /// It is also taken if this holds when an event reaches one of the `ports`.
    pub prompted: Signal,
    pub ports: Vec<FeatureId>,
}

/// For each port, the indices of the events that can reach it, and when the way is open.
type Arrivals = HashMap<FeatureId, Vec<(usize, Signal)>>;

const HEARD: [&str; 2] = ["unheard", "heard"];
const MOST_LABELS: usize = 4;

impl Modes {
    pub fn new(instance: &Instance, behaviour: &mut Behaviour) -> Self {
        let mut modes = Self {
            components: PrimaryMap::new(),
            events: Vec::new(),
            decisions: HashMap::new(),
            standing: BTreeMap::new(),
        };
        for component in instance.components.values() {
            let machine = component.modes.first().map(|first| {
                let names = component.modes.iter().map(ToString::to_string).collect();
                let initial = component.initial_mode;
                behaviour.machine(&component.path, "mode", names, initial, first.span)
            });
            let parent = component.parent.map(|parent| &modes.components[parent]);
            let own = modes.signal(&component.active, behaviour);
            let is_initial = |within: &InModes| {
                (within.modes).contains(&instance.components[within.component].initial_mode)
            };
            modes.components.push(Modal {
                machine,
                is_active: behaviour.all(parent.map(|it| it.is_active).into_iter().chain([own])),
                starts_active: parent.is_none_or(|parent| parent.starts_active)
                    && component.active.as_ref().is_none_or(is_initial),
                parent: component.parent,
                governor: component.active.as_ref().map(|within| within.component),
                matters: Cell::new(false),
                is_forced: false,
            });
        }
        modes
    }

    /// True while the component and all around it are in the current modes.
    pub fn is_active(&self, component: ComponentId) -> Signal {
        let ancestry = std::iter::successors(Some(component), |&it| self.components[it].parent);
        for governor in ancestry.filter_map(|it| self.components[it].governor) {
            self.components[governor].matters.set(true);
        }
        self.components[component].is_active
    }

    pub fn starts_active(&self, component: ComponentId) -> bool {
        self.components[component].starts_active
    }

    /// True in those modes, and always for `None`.
    pub fn within(&self, modes: &Option<InModes>, behaviour: &mut Behaviour) -> Signal {
        if let Some(modes) = modes {
            self.components[modes.component].matters.set(true);
        }
        self.signal(modes, behaviour)
    }

    fn signal(&self, modes: &Option<InModes>, behaviour: &mut Behaviour) -> Signal {
        let Some(InModes { component, modes }) = modes else {
            return Signal::TRUE;
        };
        let machine = self.components[*component].machine;
        let states = modes.iter().filter_map(|&mode| Some(machine?.state(mode)));
        let signals = Vec::from_iter(states.map(|state| behaviour.is_in(state)));
        behaviour.any(signals)
    }

    /// True while one segment of a connection and the components at both its ends are active.
    pub fn is_open(
        &self,
        connection: &Connection,
        segment: usize,
        behaviour: &mut Behaviour,
    ) -> Signal {
        let own = self.within(&connection.segments[segment].modes, behaviour);
        let [from, to] = [segment, segment + 1].map(|end| connection.route[end].component);
        behaviour.all([own, self.is_active(from), self.is_active(to)])
    }

    /// True while the whole connection is open.
    pub fn carries(&self, connection: &Connection, behaviour: &mut Behaviour) -> Signal {
        let segments = 0..connection.segments.len();
        let open = Vec::from_iter(segments.map(|it| self.is_open(connection, it, behaviour)));
        behaviour.all(open)
    }

    /// True while the binding, what is bound, and its target are active.
    pub fn binds(
        &self,
        instance: &Instance,
        binding: &Binding,
        behaviour: &mut Behaviour,
    ) -> Signal {
        let is_offered = self.offers(binding, behaviour);
        let bound = match binding.bound {
            Bound::Component(component) => self.is_active(component),
            Bound::Connection(it) => self.carries(&instance.connections[it], behaviour),
        };
        behaviour.all([is_offered, bound])
    }

    /// True while the binding and its target are active, whether or not what is bound is.
    pub fn offers(&self, binding: &Binding, behaviour: &mut Behaviour) -> Signal {
        let own = self.within(&binding.modes, behaviour);
        behaviour.all([own, self.is_active(binding.target)])
    }

    /// Raises an event at the port whenever the condition becomes true in an active component. The
    /// condition is looked at only while `is_steady`.
    pub fn raise(
        &mut self,
        instance: &Instance,
        port: FeatureId,
        condition: Signal,
        is_steady: Signal,
        span: Span,
        behaviour: &mut Behaviour,
    ) {
        let feature = &instance.features[port];
        let holds = behaviour.all([condition, self.is_active(feature.component)]);
        let fails = behaviour.not(holds);
        let [rises, falls] = [holds, fails].map(|it| behaviour.all([it, is_steady]));
        let path = &instance.components[feature.component].path;
        let name = feature.path.replace('.', "_");
        let states = ["low", "raised", "high"].map(String::from).into();
        let machine = behaviour.machine(path, &name, states, 0, span);
        let [low, raised, high] = [0, 1, 2].map(|index| machine.state(index));
        for (verb, source, target, guard, tier) in [
            ("raise", low, raised, rises, Tier::Prepare),
            ("absorb", raised, high, Signal::TRUE, Tier::Absorb(0)),
            ("lower", high, low, falls, Tier::Prepare),
        ] {
            let (name, timing) = (format!("{verb}_{name}"), Timing::Immediate(tier));
            behaviour.add_move(Move::plain(&name, source, target, guard, timing, span));
        }
        let is_low = behaviour.is_in(low);
        self.events.push(Event {
            port,
            is_raised: behaviour.is_in(raised),
            stands: behaviour.not(is_low),
        });
    }

    /// True from when an event reaches the port until the condition that raised it ends.
    pub fn stands(
        &mut self,
        instance: &Instance,
        port: FeatureId,
        behaviour: &mut Behaviour,
    ) -> Signal {
        let feature = &instance.features[port];
        let path = &instance.components[feature.component].path;
        let wire = || behaviour.wire(path, &feature.path, feature.span);
        self.standing.entry(port).or_insert_with(wire).1
    }

    /// Switches to the `target` from every mode that is not `allowed`, while the condition holds.
    pub fn force(
        &mut self,
        instance: &Instance,
        allowed: &InModes,
        target: usize,
        condition: Signal,
        span: Span,
        behaviour: &mut Behaviour,
    ) {
        let guard = behaviour.all([condition, self.is_active(allowed.component)]);
        let (modal, names) = (
            &mut self.components[allowed.component],
            &instance.components[allowed.component].modes,
        );
        let Some(machine) = modal.machine else {
            return;
        };
        modal.is_forced |= guard != Signal::FALSE;
        for source in (0..names.len()).filter(|mode| !allowed.modes.contains(mode)) {
            let [source, goal] = [source, target].map(|mode| machine.state(mode));
            let (name, timing) = (
                format!("to_{}", names[target]),
                Timing::Immediate(Tier::Switch),
            );
            behaviour.add_move(Move::plain(&name, source, goal, guard, timing, span));
        }
    }

    /// The first decision for a transition stands.
    pub fn decide(&mut self, component: ComponentId, transition: usize, decision: Decision) {
        (self.decisions.entry((component, transition))).or_insert(decision);
    }

    /// Adds the switches, now that all events are known, and names the modes for queries.
    pub fn finish(
        self,
        instance: &Instance,
        behaviour: &mut Behaviour,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let arrivals = self.arrivals(instance, behaviour);
        for (port, &(wire, _)) in &self.standing {
            for &(event, is_open) in arrivals.get(port).into_iter().flatten() {
                let driver = behaviour.all([self.events[event].stands, is_open]);
                behaviour.drive(wire, driver);
            }
        }
        // Inner components come first, as their switches make the outer modes matter.
        for (id, component) in instance.components.iter().rev() {
            let Some(machine) = self.components[id].machine else {
                continue;
            };
            for (index, mode) in component.modes.iter().enumerate() {
                let signal = behaviour.is_in(machine.state(index));
                behaviour.define(&component.path, &mode.text, signal);
                behaviour.define(&component.path, &format!("mode.{mode}"), signal);
            }
            let mut switches = Switches {
                modes: &self,
                instance,
                arrivals: &arrivals,
                component: id,
                machine,
                listeners: HashMap::new(),
            };
            let transitions = component.transitions.iter().enumerate();
            let idle = Vec::from_iter(transitions.filter_map(|(index, transition)| {
                (!switches.add(index, transition, behaviour)).then_some(transition)
            }));
            if self.components[id].matters.get() || idle.len() < component.transitions.len() {
                diagnostics.extend(idleness(instance, id, &idle, self.components[id].is_forced));
            }
        }
    }

    fn arrivals(&self, instance: &Instance, behaviour: &mut Behaviour) -> Arrivals {
        let mut origins = Arrivals::new();
        for (index, event) in self.events.iter().enumerate() {
            (origins.entry(event.port).or_default()).push((index, Signal::TRUE));
        }
        let mut arrivals = origins.clone();
        for connection in instance.connections.values() {
            let mut carried: Vec<(usize, Signal)> = Vec::new();
            for (segment, ends) in connection.route.windows(2).enumerate() {
                let raised = ends[0].feature.and_then(|port| origins.get(&port));
                carried.extend(raised.into_iter().flatten());
                for (_, way) in &mut carried {
                    let is_open = self.is_open(connection, segment, behaviour);
                    *way = behaviour.all([*way, is_open]);
                }
                if let Some(port) = ends[1].feature.filter(|_| !carried.is_empty()) {
                    arrivals.entry(port).or_default().extend(&carried);
                }
            }
        }
        arrivals
    }
}

/// Adds the moves of one component's modes.
struct Switches<'a> {
    modes: &'a Modes,
    instance: &'a Instance<'a>,
    arrivals: &'a Arrivals,
    component: ComponentId,
    machine: MachineId,
    /// For each event, whether it has switched this component's mode.
    listeners: HashMap<usize, MachineId>,
}

impl Switches<'_> {
    /// Whether anything can trigger the transition.
    fn add(
        &mut self,
        index: usize,
        transition: &ModeTransition,
        behaviour: &mut Behaviour,
    ) -> bool {
        let by_triggers = Decision {
            unprompted: Signal::FALSE,
            prompted: Signal::TRUE,
            ports: transition.triggers.clone(),
        };
        let decision = (self.modes.decisions.get(&(self.component, index))).unwrap_or(&by_triggers);
        let mut ways: BTreeMap<usize, Vec<Signal>> = BTreeMap::new();
        let arrivals = (decision.ports.iter()).filter_map(|port| self.arrivals.get(port));
        for &(event, is_open) in arrivals.flatten() {
            ways.entry(event).or_default().push(is_open);
        }
        let can_fire = !ways.is_empty() || decision.unprompted != Signal::FALSE;
        if !can_fire || transition.source == transition.target {
            return can_fire;
        }
        let is_active = self.modes.is_active(self.component);
        let unprompted = self.switch(transition, behaviour.all([is_active, decision.unprompted]));
        behaviour.add_move(unprompted);
        for (event, ways) in ways {
            let (is_raised, is_open) = (self.modes.events[event].is_raised, behaviour.any(ways));
            let guard = behaviour.all([is_active, is_raised, is_open, decision.prompted]);
            let listener = self.listener(event, transition.span, behaviour);
            let mut step = self.switch(transition, guard);
            step.sources.push(listener.state(0));
            step.outcomes[0].1.push(listener.state(1));
            behaviour.add_move(step);
        }
        true
    }

    fn switch(&self, transition: &ModeTransition, guard: Signal) -> Move {
        let modes = &self.instance.components[self.component].modes;
        let name = format!("to_{}", modes[transition.target]);
        let [source, target] =
            [transition.source, transition.target].map(|mode| self.machine.state(mode));
        let timing = Timing::Immediate(Tier::Switch);
        Move::plain(&name, source, target, guard, timing, transition.span)
    }

    fn listener(&mut self, event: usize, span: Span, behaviour: &mut Behaviour) -> MachineId {
        let Event {
            port, is_raised, ..
        } = self.modes.events[event];
        let (components, port) = (&self.instance.components, &self.instance.features[port]);
        *self.listeners.entry(event).or_insert_with(|| {
            let name = format!("{}.{}", components[port.component].name, port.path);
            let name = name.replace('.', "_");
            let (path, states) = (&components[self.component].path, HEARD.map(String::from));
            let machine = behaviour.machine(path, &name, states.into(), 0, span);
            let (heard, unheard) = (machine.state(1), machine.state(0));
            let (is_over, timing) = (behaviour.not(is_raised), Timing::Immediate(Tier::Prepare));
            let name = format!("forget_{name}");
            behaviour.add_move(Move::plain(&name, heard, unheard, is_over, timing, span));
            machine
        })
    }
}

/// `idle` are the component's transitions that nothing can trigger.
fn idleness(
    instance: &Instance,
    id: ComponentId,
    idle: &[&ModeTransition],
    is_forced: bool,
) -> Option<Diagnostic> {
    let component = &instance.components[id];
    let (name, initial) = (&component.name, &component.modes[component.initial_mode]);
    let warning = match idle.first() {
        _ if component.modes.len() == 1 => return None,
        _ if !is_forced && idle.len() == component.transitions.len() => {
            let message = format!(
                "no error can switch the mode of `{name}`, so it stays in `{initial}` for ever"
            );
            Diagnostic::warning(initial.span, message)
        }
        first => Diagnostic::warning(
            first?.span,
            "no error can trigger this mode transition, so it is never taken",
        ),
    };
    let label = |warning: Diagnostic, transition: &&ModeTransition| {
        warning.with_label(transition.span, "no event is raised for this")
    };
    Some(idle.iter().take(MOST_LABELS).fold(warning, label))
}
