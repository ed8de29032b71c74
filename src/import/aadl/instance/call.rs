//! Calls and server subprograms, which count as parts, and what each call calls.

use std::collections::HashMap;

use super::feature::{declared_features, feature_choice};
use super::property::{Properties, Property, Subject};
use super::prototype::{Choice, Scope};
use super::unfold::Sketch;
use super::{Builder, Category, ComponentId, ConnectionKind, FeatureId, FeatureKind, Role};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::project::PackageId;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Reference;

/// A subprogram that exists apart from the call.
#[derive(Default)]
struct Shared {
    components: Vec<ComponentId>,
    accesses: Vec<FeatureId>,
}

impl<'a> Builder<'a, '_> {
    pub(super) fn add_servers(&mut self, component: ComponentId, scope: &mut Scope<'a>) {
        for refinements in declared_features(scope) {
            let feature = refinements[refinements.len() - 1].1;
            if feature.kind == FeatureKind::Server && self.make_room(1, feature.name.span) {
                let sketch = Sketch::new(&feature.name, Category::Subprogram, Role::Server);
                let server = self.add(Some(component), sketch);
                self.unfold(server, &feature_choice(&refinements, scope), &[]);
            }
        }
    }

    pub(super) fn add_calls(&mut self, caller: ComponentId, scope: &mut Scope<'a>) {
        for (package, sequence) in scope.declared(|members| &members.sequences) {
            let active = self
                .instance
                .in_modes(caller, &sequence.modes, self.diagnostics);
            for declared in &sequence.calls {
                if !self.make_room(1, declared.name.span) {
                    return;
                }
                let called = declared.called.as_ref();
                let shared = called.and_then(|called| self.shared(caller, called));
                let choice = match (&shared, called) {
                    (Some(shared), _) => self.interface(shared),
                    (None, Some(called)) => self.called_classifier(package, called, scope),
                    (None, None) => Choice::default(),
                };
                let sketch = Sketch {
                    active: active.clone(),
                    ..Sketch::new(&declared.name, Category::Subprogram, Role::Call)
                };
                let call = self.add(Some(caller), sketch);
                self.origins[call].properties = declared.properties.iter().collect();
                let is_recursive = choice
                    .classifier
                    .is_some_and(|it| self.is_within(caller, it));
                if shared.is_some() || is_recursive {
                    // The error model is the callee's alone. The call needs only its parameters.
                    self.add_features(call, &mut Scope::new(self.project, &choice));
                    let Shared {
                        components,
                        accesses,
                    } = shared.unwrap_or_default();
                    self.instance.components[call].callees = components;
                    self.origins[call].accesses = accesses;
                } else {
                    self.unfold(call, &choice, &[]);
                }
                self.origins[call].is_incomplete |= choice.classifier.is_none();
            }
        }
    }

    /// As in `subprogram part`, `subprogram access` and `subprogram library.member`.
    fn shared(&self, caller: ComponentId, called: &Reference) -> Option<Shared> {
        let instance = &self.instance;
        let whole = &called.package.is_none().then_some(&called.name)?.text;
        let (head, member) = whole.split_once('.').unwrap_or((whole, ""));
        let mut shared = Shared::default();
        for &part in instance.children_named(caller, head) {
            match instance.components[part].role {
                Role::Call => {}
                _ if member.is_empty() => shared.components.push(part),
                _ => {
                    shared
                        .accesses
                        .extend(instance.features_named(part, member));
                    shared
                        .components
                        .extend(instance.children_named(part, member));
                }
            }
        }
        // A member of a feature group, or of a subprogram group behind an access feature.
        let features = [whole, head].map(|path| instance.features_named(caller, path));
        let features = features
            .into_iter()
            .find(|it| !it.is_empty())
            .unwrap_or(&[]);
        let can_be_called = |it: &&FeatureId| {
            matches!(
                instance.features[**it].kind,
                FeatureKind::Access | FeatureKind::Abstract
            )
        };
        shared
            .accesses
            .extend(features.iter().filter(can_be_called));
        (!shared.components.is_empty() || !shared.accesses.is_empty()).then_some(shared)
    }

    /// The classifier that gives the parameters of a shared subprogram, if it is plain to see.
    fn interface(&self, shared: &Shared) -> Choice<'a> {
        let choice_of = |component: ComponentId| {
            let classifier = self.instance.components[component].classifiers.first();
            classifier.map_or_else(Choice::default, |&it| Choice::of(it))
        };
        let choice = match (shared.components.first(), shared.accesses.first()) {
            (Some(&component), _) => Some(choice_of(component)),
            (None, access) => access.and_then(|&access| {
                let feature = &self.instance.features[access];
                self.member_choice(&choice_of(feature.component), &feature.path)
            }),
        };
        let is_subprogram =
            |it| self.project.classifiers[it].declared.category == Category::Subprogram;
        choice
            .filter(|it| it.classifier.is_some_and(is_subprogram))
            .unwrap_or_default()
    }

    fn member_choice(&self, holder: &Choice<'a>, member: &str) -> Option<Choice<'a>> {
        let mut scope = Scope::new(self.project, holder);
        let features = declared_features(&scope);
        let refinements = features.iter().find(|it| it[0].1.name.is(member))?;
        Some(feature_choice(refinements, &mut scope))
    }

    /// A subprogram classifier, a prototype, or `Type.member` for a subprogram that a type provides.
    fn called_classifier(
        &self,
        package: PackageId,
        called: &'a Reference,
        scope: &mut Scope<'a>,
    ) -> Choice<'a> {
        let choice = scope.choose_by(package, called).swap_remove(0);
        let provided = || {
            let (holder, member) = called.name.text.split_once('.')?;
            let holder = Reference {
                package: called.package.clone(),
                name: Name::new(holder, called.name.span),
            };
            self.member_choice(
                &Choice::of(self.project.classifier(package, &holder)?),
                member,
            )
        };
        choice.missing.and_then(|_| provided()).unwrap_or(choice)
    }

    pub(super) fn find_callees(&mut self, properties: &Properties<'a>) {
        let mut providers: HashMap<FeatureId, Vec<ComponentId>> = HashMap::new();
        for connection in self.instance.connections.values() {
            if connection.kind == ConnectionKind::Access && connection.is_from_provider {
                for feature in connection.route.iter().filter_map(|end| end.feature) {
                    providers
                        .entry(feature)
                        .or_default()
                        .push(connection.route[0].component);
                }
            }
        }
        for call in self.instance.components.keys() {
            let mut accesses = std::mem::take(&mut self.origins[call].accesses);
            let mut callees = std::mem::take(&mut self.instance.components[call].callees);
            for assigned in self.assigned(properties, Subject::Component(call), Property::Callee) {
                if assigned.modes.is_some() {
                    let message = "the call is taken to reach this subprogram in all modes";
                    self.diagnostics
                        .push(Diagnostic::warning(assigned.span, message));
                }
                match assigned.target.feature {
                    Some(access) => accesses.push(access),
                    None => callees.push(assigned.target.component),
                }
            }
            for access in accesses {
                let holder = [self.instance.features[access].component];
                callees.extend(providers.get(&access).map_or(&holder[..], Vec::as_slice));
            }
            // An access that leads nowhere ends at the caller or around it.
            callees.retain(|&callee| !self.instance.ancestry(call).any(|it| it == callee));
            callees.sort();
            callees.dedup();
            self.instance.components[call].callees = callees;
        }
    }
}
