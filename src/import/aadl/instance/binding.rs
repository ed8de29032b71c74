//! What each component and connection is bound to.

use super::property::{Assigned, Properties, Property, Subject};
use super::{
    Binding, BindingKind, Bound, Builder, Category, Component, ComponentId, ConnectionId,
    ConnectionKind, End, Role,
};
use crate::diagnostic::Diagnostic;
use crate::ir::SecondaryMap;

/// The value of a binding property, each reference with whether it is inherited.
type Value = Vec<(Assigned, bool)>;

impl<'a> Builder<'a, '_> {
    pub(super) fn bind(&mut self, properties: &Properties<'a>) {
        use BindingKind::*;
        for kind in [Processor, Memory, Function, Connection] {
            let mut values: SecondaryMap<ComponentId, Value> = SecondaryMap::new();
            for id in self.instance.components.keys() {
                let own =
                    self.assigned(properties, Subject::Component(id), Property::Binding(kind));
                let component = &self.instance.components[id];
                let inherited = match component.parent {
                    Some(parent) if self.is_partition(kind, component, parent) => {
                        let target = End {
                            component: parent,
                            feature: None,
                        };
                        vec![(
                            Assigned {
                                target,
                                modes: None,
                                span: component.span,
                            },
                            true,
                        )]
                    }
                    Some(parent) => values[parent].clone(),
                    None => Vec::new(),
                };
                values[id] = self.overridden(inherited, own);
                for (assigned, is_inherited) in &values[id] {
                    let component = &self.instance.components[id];
                    if is_bound(kind, component, *is_inherited) && assigned.target.component != id {
                        self.add_binding(kind, Bound::Component(id), Vec::new(), assigned);
                    }
                }
            }
            if kind == Connection {
                for connection in self.instance.connections.keys() {
                    self.bind_connection(connection, properties, &values);
                }
            }
        }
    }

    /// A virtual processor or bus runs on the hardware that contains it.
    fn is_partition(&self, kind: BindingKind, component: &Component, parent: ComponentId) -> bool {
        use Category::*;
        let around = self.instance.components[parent].category;
        matches!(
            (kind, component.category, around),
            (
                BindingKind::Processor,
                VirtualProcessor,
                Processor | VirtualProcessor
            ) | (
                BindingKind::Connection,
                VirtualBus,
                Bus | VirtualBus | Processor | VirtualProcessor | Device
            )
        )
    }

    /// What is inherited stays in the modes for which nothing else is given.
    fn overridden(&self, mut inherited: Value, own: Vec<Assigned>) -> Value {
        inherited.retain_mut(|(old, is_inherited)| {
            *is_inherited = true;
            own.iter()
                .all(|new| self.exclude(&mut old.modes, new.modes.as_ref()))
        });
        inherited.extend(own.into_iter().map(|new| (new, false)));
        inherited
    }

    /// It has the bindings of all the declared connections along it, or else its container's.
    fn bind_connection(
        &mut self,
        id: ConnectionId,
        properties: &Properties<'a>,
        values: &SecondaryMap<ComponentId, Value>,
    ) {
        let segments = self.instance.connections[id].segments.iter();
        let owners = Vec::from_iter(segments.map(|it| it.owner));
        let container = (owners.iter().copied().min())
            .filter(|_| self.instance.connections[id].kind != ConnectionKind::Access);
        let outermost =
            Vec::from_iter((0..owners.len()).filter(|&it| Some(owners[it]) == container));
        let (own, places): (Vec<_>, Vec<_>) = self.along(id, properties).into_iter().unzip();
        let inherited = container.map_or_else(Vec::new, |it| values[it].clone());
        if own.is_empty() && container.is_some() {
            self.doubt_inner_values(id, &inherited, values);
        }
        let mut places = places.into_iter();
        for (assigned, is_inherited) in self.overridden(inherited, own) {
            let segments = match is_inherited {
                true => outermost.clone(),
                false => places.next().unwrap_or_default(),
            };
            self.add_binding(
                BindingKind::Connection,
                Bound::Connection(id),
                segments,
                &assigned,
            );
        }
    }

    /// What the segments of a connection name, each with the indices of those that do.
    fn along(
        &mut self,
        id: ConnectionId,
        properties: &Properties<'a>,
    ) -> Vec<(Assigned, Vec<usize>)> {
        let mut found: Vec<(Assigned, Vec<usize>)> = Vec::new();
        for index in 0..self.instance.connections[id].segments.len() {
            let segment = &self.instance.connections[id].segments[index];
            let (subject, known) = (
                Subject::Connection(segment.owner, segment.span),
                found.len(),
            );
            for new in self.assigned(
                properties,
                subject,
                Property::Binding(BindingKind::Connection),
            ) {
                let is_same = |old: &Assigned| (old.target, &old.modes) == (new.target, &new.modes);
                match found[..known].iter_mut().find(|(old, _)| is_same(old)) {
                    Some((_, segments)) => segments.push(index),
                    None => found.push((new, vec![index])),
                }
            }
        }
        found
    }

    /// A component's value would bind these segments if the connection ended at its edge.
    fn doubt_inner_values(
        &mut self,
        id: ConnectionId,
        taken: &Value,
        values: &SecondaryMap<ComponentId, Value>,
    ) {
        let is_left =
            |value: &&(Assigned, bool)| taken.iter().all(|it| it.0.target != value.0.target);
        for segment in &self.instance.connections[id].segments {
            if let Some((left, _)) = values[segment.owner].iter().find(is_left) {
                let message = "this connection goes on outside its component, so it does not inherit that one's binding";
                let warning = Diagnostic::warning(segment.span, message)
                    .with_label(left.span, "the binding")
                    .with_hint("name the connection after `applies to`");
                self.diagnostics.push(warning);
            }
        }
    }

    fn add_binding(
        &mut self,
        kind: BindingKind,
        bound: Bound,
        segments: Vec<usize>,
        assigned: &Assigned,
    ) {
        if self.make_room(1, assigned.span) {
            self.instance.bindings.push(Binding {
                kind,
                bound,
                segments,
                target: assigned.target.component,
                modes: assigned.modes.clone(),
                span: assigned.span,
            });
        }
    }
}

/// Whether a value binds the component itself, or only passes through it to what it contains.
fn is_bound(kind: BindingKind, component: &Component, is_inherited: bool) -> bool {
    use Category::*;
    let category = component.category;
    let runs = matches!(
        category,
        Thread | ThreadGroup | Process | System | Abstract | VirtualProcessor | Device
    );
    match kind {
        BindingKind::Connection => {
            category == VirtualBus || (component.role == Role::Call && !is_inherited)
        }
        _ if !is_inherited => true,
        BindingKind::Processor => runs,
        BindingKind::Memory => runs || matches!(category, Data | Subprogram | Processor),
        BindingKind::Function => {
            matches!(category, Thread | ThreadGroup | Process | System | Abstract)
        }
    }
}
