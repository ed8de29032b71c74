//! A component's error model: its subclauses along the classifier chain, its states and its
//! propagations.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use super::library::{Kind, Scope};
use super::ports::Ports;
use super::syntax::{Block, Types};
use super::types::{Rewrite, TypeSet};
use super::{ANNEX, Lowering};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::behaviour::Signal;
use crate::import::aadl::instance::ComponentId;
use crate::import::aadl::syntax::Name;
use crate::import::aadl::syntax::ast::Reference;

/// Of the components that have one.
pub type Models<'a> = BTreeMap<ComponentId, Model<'a>>;

pub struct Model<'a> {
    pub component: ComponentId,
    pub path: &'a str,
    /// The classifier's name. Messages use it, so that all its instances share them.
    pub title: &'a Name,
    /// The most specific first. The last is the behaviour, if one is used.
    pub layers: Vec<Layer<'a>>,
    pub states: Vec<State<'a>>,
    /// It is 0 if there are no states.
    pub initial: usize,
    pub ports: Ports<'a>,
}

pub struct Layer<'a> {
    pub block: &'a Block,
    pub scope: Rc<Scope>,
    /// True in the modes for which it is declared.
    pub gate: Signal,
    /// Whether it was written for a behaviour that a more specific subclause replaces.
    pub is_superseded: bool,
}

pub struct State<'a> {
    pub name: &'a Name,
    pub types: TypeSet,
}

impl<'a> Model<'a> {
    /// The declarations of all layers, without those that a more specific one of the same name replaces.
    pub fn inherited<Item>(
        &self,
        items: impl Fn(&'a Block) -> &'a Vec<Item>,
        name: impl Fn(&'a Item) -> Option<&'a Name>,
    ) -> Vec<(&Layer<'a>, &'a Item)> {
        let (mut replaced, mut found) = (HashSet::new(), Vec::new());
        for layer in &self.layers {
            let own = items(layer.block).iter();
            let stands = |item: &&'a Item| name(item).is_none_or(|it| !replaced.contains(it));
            found.extend(own.clone().filter(stands).map(|item| (layer, item)));
            if layer.gate == Signal::TRUE {
                replaced.extend(own.filter_map(&name));
            }
        }
        found
    }

    pub fn state(&self, name: &Name) -> Result<usize, Diagnostic> {
        (self.states.iter().position(|state| state.name == name)).ok_or_else(|| {
            let message = format!("`{}` has no error state `{name}`", self.title);
            let error = Diagnostic::error(name.span, message);
            match self.states.is_empty() {
                true => error.with_hint("give it states with `use behavior`"),
                false => {
                    error.with_suggestion(&name.text, self.states.iter().map(|it| &*it.name.text))
                }
            }
        })
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn models(&mut self) -> Models<'a> {
        let mut models = Models::new();
        for component in self.instance.components.keys() {
            if let Some(mut model) = self.model(component) {
                self.add_states(&mut model);
                model.ports = self.ports(&model, &models);
                models.insert(component, model);
            }
        }
        models
    }

    fn model(&mut self, id: ComponentId) -> Option<Model<'a>> {
        let (project, component) = (self.instance.project, &self.instance.components[id]);
        let subclauses = self.instance.subclauses(id, ANNEX).into_iter();
        let blocks = &self.library.subclauses;
        let subclauses =
            Vec::from_iter(subclauses.filter_map(|it| Some((it, blocks.get(&it.annex.text)?))));
        let (mut layers, mut behaviour) = (Vec::new(), None::<(Scope, &Block)>);
        for &(subclause, block) in &subclauses {
            let inherited = subclauses.iter().flat_map(|(_, block)| &block.used);
            let scope = Scope::new(
                project,
                subclause.package,
                block.used.iter().chain(inherited),
            );
            let used = (block.behaviour.as_ref()).and_then(|name| {
                self.found(self.library.part(project, &scope, Kind::Behaviour, name))
            });
            let is_superseded = (behaviour.as_ref().zip(used.as_ref()))
                .is_some_and(|(first, own)| !std::ptr::eq(first.1, own.1));
            behaviour = behaviour.or(used);
            layers.push(Layer {
                block,
                scope: Rc::new(scope),
                gate: self.in_modes(id, &subclause.annex.modes),
                is_superseded,
            });
        }
        layers.extend(behaviour.map(|(scope, block)| Layer {
            block,
            scope: Rc::new(scope),
            gate: Signal::TRUE,
            is_superseded: false,
        }));
        Some(Model {
            component: id,
            path: &component.path,
            title: &project.classifiers[subclauses.first()?.0.classifier]
                .declared
                .name,
            layers,
            states: Vec::new(),
            initial: 0,
            ports: Ports::default(),
        })
    }

    pub(super) fn in_modes(&mut self, component: ComponentId, names: &[Name]) -> Signal {
        let modes = self.instance.in_modes(component, names, self.diagnostics);
        self.modes.within(&modes, self.behaviour)
    }

    fn add_states(&mut self, model: &mut Model<'a>) {
        let declared = model.inherited(|block| &block.states, |state| Some(&state.name));
        let initial = Vec::from_iter((0..declared.len()).filter(|&it| declared[it].1.is_initial));
        let chosen = initial.first().copied().unwrap_or(0);
        if let Some((_, state)) = declared.get(chosen).filter(|_| initial.len() != 1) {
            let message = format!(
                "exactly one state must be `initial`; `{}` is taken to be",
                state.name
            );
            self.warn(state.name.span, message);
        }
        let states = declared.iter().map(|(layer, state)| State {
            name: &state.name,
            types: self
                .constraint(&layer.scope, &state.types)
                .unwrap_or_default(),
        });
        (model.states, model.initial) = (states.collect(), chosen);
    }

    pub(super) fn type_set(&mut self, scope: &Scope, types: &Types) -> TypeSet {
        let set = self.library.types(self.instance.project, scope, types);
        self.found(set).unwrap_or_default()
    }

    pub(super) fn constraint(&mut self, scope: &Scope, types: &Option<Types>) -> Option<TypeSet> {
        types.as_ref().map(|types| self.type_set(scope, types))
    }

    /// Those that the most specific layer names.
    pub(super) fn rewrites(
        &mut self,
        model: &Model<'a>,
        kind: Kind,
        name: impl Fn(&Block) -> &Option<Reference>,
    ) -> Option<Rc<[Rewrite]>> {
        let (layer, name) =
            (model.layers.iter()).find_map(|it| Some((it, name(it.block).as_ref()?)))?;
        self.rewrites_named(&layer.scope, kind, name)
    }

    pub(super) fn rewrites_named(
        &mut self,
        scope: &Scope,
        kind: Kind,
        name: &Reference,
    ) -> Option<Rc<[Rewrite]>> {
        let rewrites = self
            .library
            .rewrites(self.instance.project, scope, kind, name);
        self.found(rewrites).map(Rc::from)
    }
}
