//! The declarations of all files, and what their names refer to.

use std::collections::HashMap;

use super::syntax::Name;
use super::syntax::ast::{self, Annex, Reference, Value};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::ir::{PrimaryMap, typed_id};

typed_id!(PackageId, ClassifierId);

#[derive(Default)]
pub struct Project {
    pub packages: PrimaryMap<PackageId, Package>,
    pub classifiers: PrimaryMap<ClassifierId, Classifier>,
}

pub struct Package {
    /// Like `a::b`. It is empty for the declarations outside any package.
    pub name: Name,
    /// Its annex libraries.
    pub annexes: Vec<Annex>,
}

pub struct Classifier {
    pub package: PackageId,
    /// Its annex subclauses are `declared.members.annexes`.
    pub declared: ast::Classifier,
}

impl Project {
    /// Each of `files` is a whole file or an inline block.
    pub fn parse(files: &[Span], sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> Self {
        unimplemented!()
    }

    /// The implementations that no other contains; only the systems, if there are any.
    pub fn roots(&self) -> Vec<ClassifierId> {
        unimplemented!()
    }

    pub fn find_root(&self, name: &str) -> Result<ClassifierId, String> {
        unimplemented!()
    }

    /// Like `package::Type.impl`.
    pub fn name(&self, classifier: ClassifierId) -> String {
        unimplemented!()
    }

    /// The package that `name`, like `a::b` or an alias, means within `from`.
    pub fn package(&self, from: PackageId, name: &str) -> Option<PackageId> {
        unimplemented!()
    }

    /// The value of a numeric property constant, like `Rates::Pump`, and its unit.
    pub fn constant(&self, name: &str) -> Option<(f64, Option<&Name>)> {
        unimplemented!()
    }

    /// The classifier and all that it inherits from, the most specific first: an implementation,
    /// its ancestors, its type, and the type's ancestors.
    pub fn lineage(&self, classifier: ClassifierId) -> &[ClassifierId] {
        unimplemented!()
    }
}
