//! Unknown annexes and properties are skipped, so a slip in a known one would go unnoticed.

use std::collections::BTreeSet;

use super::property::NAMES;
use super::{Builder, ERROR_ANNEXES};
use crate::diagnostic::Diagnostic;
use crate::import::aadl::syntax::Name;

/// A warning if the name is an edit or two from one that is known. `fate` is what becomes of it.
pub fn misspelt(name: &Name, known: &[&str], fate: &str) -> Option<Diagnostic> {
    let is_near = |known: &&&str| {
        let most = if known.len() < 8 { 1 } else { 2 };
        name.text.len().abs_diff(known.len()) <= most
            && (1..=most).contains(&strsim::osa_distance(
                &name.key(),
                &known.to_ascii_lowercase(),
            ))
    };
    let meant = known.iter().find(is_near)?;
    let warning = Diagnostic::warning(name.span, format!("`{name}` is unknown, and is {fate}"));
    Some(warning.with_hint(format!("did you mean `{meant}`?")))
}

impl Builder<'_, '_> {
    pub(super) fn check_spelling(&mut self) {
        let components = self.instance.components.values();
        let known = NAMES.map(|(name, _)| name);
        for &classifier in BTreeSet::from_iter(components.flat_map(|it| &it.classifiers)) {
            let members = self.project.members(classifier);
            let annexes = members.annexes.iter();
            (self.diagnostics)
                .extend(annexes.filter_map(|it| misspelt(&it.name, &ERROR_ANNEXES, "skipped")));
            let associations = (members.properties.iter())
                .chain(members.subcomponents.iter().flat_map(|it| &it.properties))
                .chain(members.connections.iter().flat_map(|it| &it.properties));
            (self.diagnostics).extend(
                associations.filter_map(|it| misspelt(&it.property.name, &known, "not used")),
            );
        }
    }
}
