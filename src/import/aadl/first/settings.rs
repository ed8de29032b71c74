//! What the subclauses say of each component and connection of an instance.
//!
//! As for any AADL property, an outer component overrides an inner one, an extension what it extends,
//! and an implementation its type. They are visited in that order, so the first value stands.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::ast::{Association, Condition, Hierarchy, Occurrence, Property, Rule};
use super::model::ErrorModel;
use super::{ANNEX, Library};
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::import::aadl::behaviour::joined;
use crate::import::aadl::instance::{ComponentId, FeatureId, Instance, ModeTransition};
use crate::import::aadl::project::PackageId;
use crate::import::aadl::syntax::Name;

/// What can have an error model: a component, or a connection that it declares.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    pub component: ComponentId,
    pub connection: Option<Span>,
}

pub struct Given<Value> {
    pub value: Value,
    pub span: Span,
    /// That of its subclause. A lower one overrides a higher.
    rank: usize,
}

#[derive(Default)]
pub struct Setting<'a> {
    pub path: String,
    pub model: Option<Given<&'a ErrorModel>>,
    hierarchy: Option<Given<Hierarchy>>,
    /// Only if the hierarchy is derived.
    pub mapping: Option<Given<&'a [Rule]>>,
    reports: Vec<&'a Name>,
    /// By the name in lower case.
    occurrences: BTreeMap<String, Given<(&'a Name, &'a Occurrence)>>,
    pub guards_in: BTreeMap<FeatureId, Given<&'a [Rule]>>,
    pub guards_out: BTreeMap<FeatureId, Given<&'a [Rule]>>,
    pub guards_event: BTreeMap<FeatureId, Given<&'a Condition>>,
    /// By the index of the mode transition.
    pub guards_transition: BTreeMap<usize, Given<&'a Condition>>,
}

pub struct Settings<'a> {
    instance: &'a Instance<'a>,
    pub sites: BTreeMap<Site, Setting<'a>>,
    /// The components whose parts and connections are hidden.
    opaque: HashSet<ComponentId>,
    /// The components within which another has an error model.
    containers: HashSet<ComponentId>,
    /// The components that have EMV2.
    foreign: HashSet<ComponentId>,
    /// The named connections, by their owners.
    connections: HashMap<(ComponentId, &'a Name), (&'a Name, Span)>,
    /// Those of all error models in use.
    pub state_names: HashSet<&'a Name>,
}

/// Where an association stands.
#[derive(Clone, Copy)]
struct Place {
    component: ComponentId,
    package: PackageId,
    rank: usize,
    span: Span,
}

impl From<ComponentId> for Site {
    fn from(component: ComponentId) -> Self {
        Self {
            component,
            connection: None,
        }
    }
}

impl Place {
    fn given<Value>(self, value: Value) -> Given<Value> {
        let Self { span, rank, .. } = self;
        Given { value, span, rank }
    }

    /// Whether this value has no earlier rival in its own subclause.
    fn check<Value>(self, first: &Given<Value>) -> Result<(), Diagnostic> {
        if first.rank != self.rank || first.span == self.span {
            return Ok(());
        }
        let error = Diagnostic::error(self.span, "this subclause gives this property twice");
        Err(error.with_label(first.span, "first here"))
    }

    fn set<Value>(self, slot: &mut Option<Given<Value>>, value: Value) -> Result<(), Diagnostic> {
        self.check(slot.get_or_insert(self.given(value)))
    }

    fn insert<Key: Ord, Value>(
        self,
        map: &mut BTreeMap<Key, Given<Value>>,
        key: Key,
        value: Value,
    ) -> Result<(), Diagnostic> {
        self.check(map.entry(key).or_insert(self.given(value)))
    }
}

impl<'a> Setting<'a> {
    pub fn model(&self) -> Option<&'a ErrorModel> {
        self.model.as_ref().map(|given| given.value)
    }

    pub fn occurrence(&self, name: &Name) -> Option<&'a Occurrence> {
        self.occurrences.get(&name.key()).map(|it| it.value.1)
    }

    fn is_abstract(&self) -> bool {
        (self.hierarchy.as_ref()).is_some_and(|it| it.value == Hierarchy::Abstract)
    }

    fn check(&self, diagnostics: &mut Vec<Diagnostic>) {
        let Some(model) = &self.model else {
            let spans = (self.hierarchy.iter().map(|it| it.span))
                .chain(self.mapping.iter().map(|it| it.span))
                .chain(self.occurrences.values().map(|it| it.span));
            let message = "this applies to something that has no `Model`";
            return diagnostics.extend(spans.map(|span| Diagnostic::error(span, message)));
        };
        let hierarchy = self.hierarchy.as_ref();
        if let Some(given) = hierarchy.filter(|_| !self.is_abstract() && self.mapping.is_none()) {
            let message = "a derived hierarchy needs a `Derived_State_Mapping`";
            diagnostics.push(Diagnostic::error(given.span, message));
        }
        // An occurrence that is overridden along with its model is rightly without an event.
        for given in self.occurrences.values().filter(|it| it.rank <= model.rank) {
            diagnostics.extend(model.value.occurring(given.value.0).err());
        }
        for &name in &self.reports {
            if model.value.state(name).is_err() && model.value.happening(name).is_none() {
                diagnostics.push(Diagnostic {
                    severity: Severity::Warning,
                    ..model.value.lacks("state or propagation", name)
                });
            }
        }
    }
}

impl<'a> Settings<'a> {
    pub fn new(
        library: &'a Library,
        instance: &'a Instance<'a>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let segments = instance.connections.values().flat_map(|it| &it.segments);
        let named = segments.filter_map(|segment| {
            let name = segment.name.as_ref()?;
            Some(((segment.owner, name), (name, segment.span)))
        });
        let has_second = |&it: &ComponentId| !instance.subclauses(it, "EMV2").is_empty();
        let mut settings = Self {
            instance,
            sites: BTreeMap::new(),
            opaque: HashSet::new(),
            containers: HashSet::new(),
            foreign: instance.components.keys().filter(has_second).collect(),
            connections: named.collect(),
            state_names: HashSet::new(),
        };
        let mut rank = 0;
        for (component, it) in &instance.components {
            if it.parent.is_some_and(|parent| settings.is_opaque(parent)) {
                settings.opaque.insert(component);
                continue;
            }
            settings.read(library, component, &mut rank, diagnostics);
            let setting = settings.sites.get_mut(&component.into());
            if let Some(setting) = setting.filter(|it| it.is_abstract()) {
                setting.mapping = None;
                settings.opaque.insert(component);
            }
        }
        let mut sites = std::mem::take(&mut settings.sites);
        sites.retain(|site, _| match site.connection {
            Some(_) => !settings.is_opaque(site.component),
            None => !settings.is_hidden(site.component) && !settings.is_foreign(site.component),
        });
        for (site, setting) in &sites {
            setting.check(diagnostics);
            if setting.model.is_some() {
                (settings.containers).extend(instance.ancestry(site.component).skip(1));
            }
            (settings.state_names).extend(setting.model().into_iter().flat_map(|it| &it.states));
        }
        Self { sites, ..settings }
    }

    pub fn is_opaque(&self, component: ComponentId) -> bool {
        self.opaque.contains(&component)
    }

    /// Whether it is within an abstract component.
    pub fn is_hidden(&self, component: ComponentId) -> bool {
        (self.instance.components[component].parent).is_some_and(|parent| self.is_opaque(parent))
    }

    pub fn has_modelled_parts(&self, component: ComponentId) -> bool {
        self.containers.contains(&component)
    }

    pub fn is_foreign(&self, component: ComponentId) -> bool {
        self.foreign.contains(&component)
    }

    pub fn of(&self, site: impl Into<Site>) -> Option<&Setting<'a>> {
        self.sites.get(&site.into())
    }

    pub fn model(&self, site: impl Into<Site>) -> Option<&'a ErrorModel> {
        self.of(site)?.model()
    }

    /// The components or the connection at the end of a path. An array gives all its elements.
    pub fn reach(&self, from: ComponentId, path: &[Name]) -> Vec<Site> {
        self.reach_named(from, path).map(|(site, _)| site).collect()
    }

    /// With each site, the name of the connection.
    fn reach_named(
        &self,
        from: ComponentId,
        path: &[Name],
    ) -> impl Iterator<Item = (Site, &'a str)> + use<'a> {
        let mut sites = vec![(Site::from(from), "")];
        for name in path {
            let owners = sites.iter().filter(|(site, _)| site.connection.is_none());
            sites = Vec::from_iter(owners.flat_map(|&(Site { component, .. }, _)| {
                let children = self.instance.children_named(component, &name.text).iter();
                let connection = self.connections.get(&(component, name));
                let connection = connection.map(|&(name, span)| {
                    let connection = Some(span);
                    let site = Site {
                        component,
                        connection,
                    };
                    (site, name.text.as_str())
                });
                children.map(|&it| (it.into(), "")).chain(connection)
            }));
        }
        sites.into_iter()
    }

    /// The features at the end of a path, be they of the component or of a part.
    pub fn features(&self, from: ComponentId, path: &[Name]) -> Vec<FeatureId> {
        let mut features = Vec::new();
        for split in 0..path.len() {
            let owners = self.reach(from, &path[..split]);
            if owners.is_empty() {
                break;
            }
            let rest = Name::join(&path[split..], ".");
            for owner in owners.iter().filter(|site| site.connection.is_none()) {
                features.extend(self.instance.features_named(owner.component, &rest.text));
            }
        }
        features
    }

    fn read(
        &mut self,
        library: &'a Library,
        component: ComponentId,
        rank: &mut usize,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        for subclause in self.instance.subclauses(component, ANNEX) {
            *rank += 1;
            if self.is_foreign(component) {
                let message = "this subclause is ignored, as the component also has EMV2";
                diagnostics.push(Diagnostic::warning(subclause.annex.name.span, message));
                continue;
            } else if let Some(mode) = subclause.annex.modes.first() {
                let message = "an error model cannot hold in some modes only";
                let error = Diagnostic::error(mode.span, message);
                diagnostics
                    .push(error.with_hint("put it on a subcomponent that is in these modes"));
            }
            for Association {
                property,
                targets,
                span,
            } in &library.subclauses[&subclause.annex.text]
            {
                let place = Place {
                    component,
                    package: subclause.package,
                    rank: *rank,
                    span: *span,
                };
                for path in targets {
                    diagnostics.extend(self.apply(library, place, property, path).err());
                }
            }
        }
    }

    fn apply(
        &mut self,
        library: &'a Library,
        place: Place,
        property: &'a Property,
        path: &'a [Name],
    ) -> Result<(), Diagnostic> {
        match property {
            Property::Model(reference) => {
                let project = self.instance.project;
                let model = library.catalogue.find(project, place.package, reference)?;
                self.at_sites(place, path, |it| place.set(&mut it.model, model))
            }
            Property::Hierarchy(kind) => {
                self.at_sites(place, path, |it| place.set(&mut it.hierarchy, *kind))
            }
            Property::Mapping(rules) => {
                self.at_sites(place, path, |it| place.set(&mut it.mapping, rules))
            }
            Property::Report(names) => self.at_sites(place, path, |it| {
                it.reports.extend(names);
                Ok(())
            }),
            Property::Occurrence(occurrence) => {
                let (name, owner) = path.split_last().expect("the grammar demands a target");
                self.at_sites(place, owner, |it| {
                    place.insert(&mut it.occurrences, name.key(), (name, occurrence))
                })
            }
            Property::GuardIn(rules) => self.at_features(place, path, |it, feature| {
                place.insert(&mut it.guards_in, feature, rules)
            }),
            Property::GuardOut(rules) => self.at_features(place, path, |it, feature| {
                place.insert(&mut it.guards_out, feature, rules)
            }),
            Property::GuardEvent(condition) => self.at_features(place, path, |it, feature| {
                place.insert(&mut it.guards_event, feature, condition)
            }),
            Property::GuardTransition(condition) => self.at_transitions(place, path, condition),
        }
    }

    fn entry(&mut self, site: Site, connection: &str) -> &mut Setting<'a> {
        self.sites.entry(site).or_insert_with(|| Setting {
            path: joined(&self.instance.components[site.component].path, connection),
            ..Setting::default()
        })
    }

    fn at_sites(
        &mut self,
        place: Place,
        path: &[Name],
        apply: impl Fn(&mut Setting<'a>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut sites = self.reach_named(place.component, path).peekable();
        if sites.peek().is_none() {
            return Err(self.unknown(place.component, "part or connection", path));
        }
        sites.try_for_each(|(site, connection)| apply(self.entry(site, connection)))
    }

    fn at_features(
        &mut self,
        place: Place,
        path: &[Name],
        apply: impl Fn(&mut Setting<'a>, FeatureId) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let features = self.features(place.component, path);
        if features.is_empty() {
            return Err(self.unknown(place.component, "feature", path));
        }
        features.into_iter().try_for_each(|feature| {
            let owner = self.instance.features[feature].component;
            apply(self.entry(owner.into(), ""), feature)
        })
    }

    /// The path is the name of a mode transition, or a port that triggers some.
    fn at_transitions(
        &mut self,
        place: Place,
        path: &[Name],
        condition: &'a Condition,
    ) -> Result<(), Diagnostic> {
        let (ports, name) = (self.features(place.component, path), Name::join(path, "."));
        let is_meant = |(_, it): &(usize, &ModeTransition)| {
            it.name.as_ref() == Some(&name) || it.triggers.iter().any(|port| ports.contains(port))
        };
        let transitions = &self.instance.components[place.component].transitions;
        let mut meant = transitions.iter().enumerate().filter(is_meant).peekable();
        if meant.peek().is_none() {
            return Err(self.unknown(place.component, "mode transition or trigger", path));
        }
        let guards = &mut self.entry(place.component.into(), "").guards_transition;
        meant.try_for_each(|(index, _)| place.insert(guards, index, condition))
    }

    pub fn unknown(&self, within: ComponentId, what: &str, path: &[Name]) -> Diagnostic {
        let (instance, name) = (self.instance, Name::join(path, "."));
        let component = &instance.components[within];
        let children = (component.children.iter()).map(|&it| &instance.components[it].name);
        let features = (component.features.iter()).map(|&it| &instance.features[it].path);
        let message = format!("`{}` has no {what} `{name}`", component.name);
        Diagnostic::error(name.span, message)
            .with_suggestion(&name.text, children.chain(features).map(String::as_str))
    }
}
