//! The features of a component, with groups and arrays taken apart, and its flow specifications.

use super::prototype::{Choice, Scope};
use super::terminal::{are_in_bounds, selects, within};
use super::unfold::DEPTH_LIMIT;
use super::{Builder, Category, ComponentId, Feature, FeatureKind, Flow, by_name};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::project::PackageId;
use crate::import::aadl::syntax::ast::{self, FlowKind, dotted};

/// A declaration and its refinements.
pub type Refinements<'a> = Vec<(PackageId, &'a ast::Feature)>;

/// Where in a component's feature groups a declaration stands.
#[derive(Clone, Default)]
struct Nest<'a> {
    path: Vec<&'a str>,
    keys: Vec<String>,
    indices: Vec<usize>,
    dimensions: Vec<usize>,
    is_inverse: bool,
}

pub fn declared_features<'a>(scope: &Scope<'a>) -> Vec<Refinements<'a>> {
    let declared = scope.declared(|members| &members.features);
    by_name(declared.into_iter(), |(_, it)| Some(&it.name))
}

/// The classifier of the latest refinement that has one.
pub fn feature_choice<'a>(refinements: &Refinements<'a>, scope: &mut Scope<'a>) -> Choice<'a> {
    let mut latest = refinements.iter().rev();
    let usage = latest.find_map(|(package, it)| Some((*package, it.classifier.as_ref()?)));
    usage.map_or_else(Choice::default, |(package, usage)| {
        scope.choose(package, usage).swap_remove(0)
    })
}

impl Feature {
    /// Each name along the path, with its own indices.
    fn steps(&self) -> impl Iterator<Item = (&str, &[usize])> {
        let bounds = [0].iter().chain(&self.dimensions).zip(&self.dimensions);
        (self.path.split('.')).zip(bounds.map(|(&start, &end)| &self.indices[start..end]))
    }

    /// Whether the path names it, a group or an array that holds it, or a part of its data.
    pub fn is_named_by(&self, path: &[ast::Step]) -> bool {
        (self.steps().zip(path))
            .all(|((name, indices), step)| step.name.is(name) && selects(&step.ranges, indices))
    }

    /// Whether no index of the path goes beyond these features, which it names.
    pub fn fill(features: &[&Self], path: &[ast::Step]) -> bool {
        path.iter().enumerate().all(|(depth, step)| {
            let elements = features
                .iter()
                .filter_map(|it| Some(it.steps().nth(depth)?.1));
            elements.clone().next().is_none() || are_in_bounds(&step.ranges, elements)
        })
    }

    /// Its position among the elements that the path names, counted from the start of each range.
    pub fn offset(&self, path: &[ast::Step]) -> Vec<usize> {
        let steps = self.steps().zip(path);
        steps
            .flat_map(|((_, indices), step)| within(&step.ranges, indices))
            .collect()
    }

    /// Its position in the arrays along so many steps of its path.
    pub fn position(&self, steps: usize) -> &[usize] {
        let count = self.dimensions.iter().take(steps).next_back();
        &self.indices[..count.copied().unwrap_or(0)]
    }

    /// Like `group[2].port`.
    pub fn title(&self) -> String {
        let step = |(name, indices): (&str, &[usize])| {
            name.to_owned() + &String::from_iter(indices.iter().map(|index| format!("[{index}]")))
        };
        Vec::from_iter(self.steps().map(step)).join(".")
    }
}

impl<'a> Builder<'a, '_> {
    pub(super) fn add_features(&mut self, component: ComponentId, scope: &mut Scope<'a>) {
        self.add_members(component, scope, &Nest::default(), &[]);
    }

    /// `keys` replace the members' own names in matching, if there are any.
    fn add_members(
        &mut self,
        component: ComponentId,
        scope: &mut Scope<'a>,
        nest: &Nest<'a>,
        keys: &[String],
    ) {
        for (position, refinements) in declared_features(scope).iter().enumerate() {
            let feature = refinements[refinements.len() - 1].1;
            if feature.kind == FeatureKind::Server {
                continue;
            }
            let mut dimensions = refinements.iter().rev().map(|(_, it)| &it.dimensions);
            let dimensions = dimensions
                .find(|it| !it.is_empty())
                .map_or(&[][..], Vec::as_slice);
            for indices in self.elements(&feature.name, dimensions, 1) {
                let mut inner = nest.clone();
                inner.path.push(&feature.name.text);
                inner.keys.push(
                    keys.get(position)
                        .cloned()
                        .unwrap_or_else(|| feature.name.key()),
                );
                inner.indices.extend(indices);
                inner.dimensions.push(inner.indices.len());
                let count = self.instance.features.len();
                if feature.kind == FeatureKind::Group {
                    let mut within = inner.clone();
                    within.is_inverse ^= refinements.iter().any(|(_, it)| it.is_inverse);
                    self.add_group(
                        component,
                        feature,
                        &feature_choice(refinements, scope),
                        within,
                    );
                }
                if self.instance.features.len() == count {
                    self.add_leaf(component, feature, inner);
                }
            }
        }
    }

    fn add_group(
        &mut self,
        component: ComponentId,
        group: &ast::Feature,
        choice: &Choice<'a>,
        mut nest: Nest<'a>,
    ) {
        let mut scope = self.enter(component, choice, Category::FeatureGroup);
        for _ in nest.path.len()..DEPTH_LIMIT {
            let Some(original) = self.original(&mut scope) else {
                return self.add_members(component, &mut scope, &nest, &[]);
            };
            let original = self.enter(component, &original, Category::FeatureGroup);
            if !declared_features(&scope).is_empty() {
                // An inverse that lists its own members matches the original's by position.
                let keys: Vec<String> = declared_features(&original)
                    .iter()
                    .map(|it| it[0].1.name.key())
                    .collect();
                return self.add_members(component, &mut scope, &nest, &keys);
            }
            scope = original;
            nest.is_inverse = !nest.is_inverse;
        }
        let message = format!(
            "the feature group `{}` contains or inverts itself",
            group.name
        );
        self.give_up(Diagnostic::error(group.name.span, message));
    }

    /// The feature group type of which this one is the `inverse of`.
    fn original(&self, scope: &mut Scope<'a>) -> Option<Choice<'a>> {
        let mut lineage = scope
            .lineage
            .iter()
            .map(|&it| &self.project.classifiers[it]);
        let (package, reference) =
            lineage.find_map(|it| Some((it.package, it.declared.members.inverse_of.as_ref()?)))?;
        scope.choose_by(package, reference).pop()
    }

    fn add_leaf(&mut self, component: ComponentId, feature: &ast::Feature, nest: Nest) {
        let id = self.instance.features.push(Feature {
            component,
            path: nest.path.join("."),
            indices: nest.indices,
            dimensions: nest.dimensions,
            kind: feature.kind,
            direction: if nest.is_inverse {
                feature.direction.inverse()
            } else {
                feature.direction
            },
            span: feature.name.span,
        });
        self.member_keys[id] = nest.keys;
        let component = &mut self.instance.components[component];
        component.features.push(id);
        for length in 1..=nest.path.len() {
            let key = nest.path[..length].join(".").to_ascii_lowercase();
            component.features_by_path.entry(key).or_default().push(id);
        }
    }

    /// An implementation's flows and end-to-end flows only retrace specifications and connections.
    pub(super) fn add_flows(&mut self, component: ComponentId) {
        let classifiers = self.instance.components[component].classifiers.iter().rev();
        let types = (classifiers.map(|&it| &self.project.classifiers[it].declared))
            .filter(|it| !it.name.text.contains('.'));
        for refinements in by_name(types.flat_map(|it| &it.members.flows), |it| Some(&it.name)) {
            let flow = refinements[0];
            let (input, output) = match (flow.kind, &flow.elements[..]) {
                (FlowKind::Source, [output]) => (None, Some(output)),
                (FlowKind::Sink, [input]) => (Some(input), None),
                (FlowKind::Path, [input, output]) => (Some(input), Some(output)),
                _ => continue,
            };
            let mut features = |path: Option<&ast::Path>| {
                let Some(name) = path.map(|path| dotted(path)) else {
                    return Vec::new();
                };
                let found = self.instance.features_named(component, &name.text).to_vec();
                if found.is_empty() && !self.origins[component].is_incomplete && !self.is_full() {
                    let message = format!(
                        "the flow `{}` is left out, as there is no feature `{name}`",
                        flow.name
                    );
                    self.diagnostics
                        .push(Diagnostic::warning(name.span, message));
                }
                found
            };
            let (inputs, outputs) = (features(input), features(output));
            if inputs.is_empty() != input.is_none() || outputs.is_empty() != output.is_none() {
                continue;
            }
            let modes = refinements
                .iter()
                .rev()
                .map(|it| &it.modes)
                .find(|it| !it.is_empty());
            let modes =
                modes.and_then(|modes| self.instance.in_modes(component, modes, self.diagnostics));
            self.instance.components[component].flows.push(Flow {
                inputs,
                outputs,
                modes,
            });
        }
    }
}
