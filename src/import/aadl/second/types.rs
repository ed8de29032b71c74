//! The hierarchy of error types, and sets of them.

use crate::ir::{PrimaryMap, typed_id};

typed_id!(TypeId);

/// A type, or the sorted factors of a product.
pub type Token = Vec<TypeId>;

/// It stands for its tokens and for all their subtypes. No token is there twice.
pub type TypeSet = Vec<Token>;

#[derive(Default)]
pub struct Hierarchy {
    /// The name of each type, and what it extends. There is no cycle.
    types: PrimaryMap<TypeId, (String, Option<TypeId>)>,
}

/// Rewrites the types that `from` and `contributor` match. `None` matches everything, and an empty
/// set matches the absence of errors.
#[derive(Clone)]
pub struct Rewrite {
    pub from: Option<TypeSet>,
    pub contributor: Option<TypeSet>,
    pub to: TypeSet,
}

/// Sorted.
pub fn union<Member: Ord>(sets: impl IntoIterator<Item = Vec<Member>>) -> Vec<Member> {
    let mut members = Vec::from_iter(sets.into_iter().flatten());
    members.sort();
    members.dedup();
    members
}

impl Hierarchy {
    pub fn add(&mut self, name: &str) -> TypeId {
        self.types.push((name.into(), None))
    }

    /// False, and without effect, if it would close a cycle.
    pub fn extend(&mut self, child: TypeId, parent: TypeId) -> bool {
        let is_sound = self.lineage(parent).all(|ancestor| ancestor != child);
        self.types[child].1 = Some(parent).filter(|_| is_sound);
        is_sound
    }

    /// The type, what it extends, and so on.
    pub fn lineage(&self, start: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(start), |&child| self.types[child].1)
    }

    /// Greater for a subtype.
    pub fn depth(&self, token: &[TypeId]) -> usize {
        token
            .iter()
            .flat_map(|&factor| self.lineage(factor))
            .count()
    }

    pub fn name(&self, token: &[TypeId]) -> String {
        Vec::from_iter(token.iter().map(|&factor| self.types[factor].0.as_str())).join("*")
    }

    /// Whether every factor of `general` is extended by one of `token`.
    fn is_a(&self, token: &Token, general: &Token) -> bool {
        let ancestors = || token.iter().flat_map(|&factor| self.lineage(factor));
        (general.iter()).all(|&factor| ancestors().any(|ancestor| ancestor == factor))
    }

    pub fn contains(&self, set: &[Token], token: &Token) -> bool {
        set.iter().any(|general| self.is_a(token, general))
    }

    /// What the token may be within the set: itself, or else those of its subtypes that are there.
    pub fn narrow(&self, token: &Token, set: &[Token]) -> TypeSet {
        if self.contains(set, token) {
            return vec![token.clone()];
        }
        let is_subtype =
            |special: &&Token| special.len() == token.len() && self.is_a(special, token);
        set.iter().filter(is_subtype).cloned().collect()
    }

    pub fn meet(&self, tokens: &[Token], set: &[Token]) -> TypeSet {
        union(tokens.iter().map(|token| self.narrow(token, set)))
    }

    pub fn overlap(&self, tokens: &[Token], set: &[Token]) -> bool {
        (tokens.iter()).any(|token| !self.narrow(token, set).is_empty())
    }

    /// Whether the tokens meet a constraint, read as the fields of a [`Rewrite`] are.
    pub fn satisfy(&self, tokens: &[Token], constraint: Option<&TypeSet>) -> bool {
        constraint.is_none_or(|set| match set.is_empty() {
            true => tokens.is_empty(),
            false => self.overlap(tokens, set),
        })
    }

    /// By the first rule that applies.
    pub fn rewrite<'a>(
        &self,
        rules: &'a [Rewrite],
        tokens: &[Token],
        contributor: &[Token],
    ) -> Option<&'a TypeSet> {
        let applies = |rule: &&Rewrite| {
            self.satisfy(tokens, rule.from.as_ref())
                && self.satisfy(contributor, rule.contributor.as_ref())
        };
        rules.iter().find(applies).map(|rule| &rule.to)
    }
}
