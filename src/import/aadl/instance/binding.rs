//! What each component and connection is bound to.

use super::property::{Assigned, Properties, Property, Subject};
use super::{
    Binding, BindingKind, Bound, Builder, Category, Component, ComponentId, ConnectionId,
    ConnectionKind, End, Role,
};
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
                    Some(parent) if kind == Processor && self.is_partition(component, parent) => {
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
                        self.add_binding(kind, Bound::Component(id), assigned);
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

    /// A virtual processor runs on the processor that contains it.
    fn is_partition(&self, component: &Component, parent: ComponentId) -> bool {
        let around = self.instance.components[parent].category;
        component.category == Category::VirtualProcessor
            && matches!(around, Category::Processor | Category::VirtualProcessor)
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
        let connection = &self.instance.connections[id];
        let segments: Vec<_> = connection
            .segments
            .iter()
            .map(|it| (it.owner, it.span))
            .collect();
        let container = segments
            .iter()
            .map(|(owner, _)| *owner)
            .min()
            .filter(|_| connection.kind != ConnectionKind::Access);
        let mut own: Vec<Assigned> = Vec::new();
        for (owner, span) in segments {
            let mut more = self.assigned(
                properties,
                Subject::Connection(owner, span),
                Property::Binding(BindingKind::Connection),
            );
            more.retain(|new| {
                !own.iter()
                    .any(|old| (old.target, &old.modes) == (new.target, &new.modes))
            });
            own.extend(more);
        }
        let inherited = container.map_or_else(Vec::new, |it| values[it].clone());
        for (assigned, _) in self.overridden(inherited, own) {
            self.add_binding(BindingKind::Connection, Bound::Connection(id), &assigned);
        }
    }

    fn add_binding(&mut self, kind: BindingKind, bound: Bound, assigned: &Assigned) {
        if self.make_room(1, assigned.span) {
            self.instance.bindings.push(Binding {
                kind,
                bound,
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
