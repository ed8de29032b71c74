//! Which elements of two arrays a connection joins.

use std::ops::RangeInclusive;

use crate::import::aadl::project::Project;
use crate::import::aadl::syntax::ast::Value;

/// What an index of the source allows for an index of the destination.
#[derive(Clone, Copy)]
pub enum Rule {
    Shift(isize),
    Cyclic(isize),
    /// The same index, if it has this remainder by two.
    Parity(usize),
    AllToAll,
    /// Of a dimension that only the destination has.
    OneToAll,
    /// Of a dimension that only the source has.
    AllToOne,
}

const RULES: [(&str, Rule); 14] = [
    ("One_To_One", Rule::Shift(0)),
    ("All_To_All", Rule::AllToAll),
    ("One_To_All", Rule::OneToAll),
    ("All_To_One", Rule::AllToOne),
    ("Next", Rule::Shift(1)),
    ("Previous", Rule::Shift(-1)),
    ("Next_Next", Rule::Shift(2)),
    ("Previous_Previous", Rule::Shift(-2)),
    ("Cyclic_Next", Rule::Cyclic(1)),
    ("Cyclic_Previous", Rule::Cyclic(-1)),
    ("Cyclic_Next_Next", Rule::Cyclic(2)),
    ("Cyclic_Previous_Previous", Rule::Cyclic(-2)),
    ("Even_To_Even", Rule::Parity(0)),
    ("Odd_To_Odd", Rule::Parity(1)),
];

/// A range of indices in each dimension.
pub type Block = Vec<RangeInclusive<usize>>;

/// The union of its lists of rules and its pairs of positions.
#[derive(Clone, Default)]
pub struct Pattern {
    rules: Vec<Vec<Rule>>,
    pairs: Vec<(Vec<usize>, Vec<usize>)>,
}

impl Pattern {
    /// One to one in the first `common` dimensions, and all to all in the rest.
    pub fn aligned(common: usize, source_rank: usize, destination_rank: usize) -> Self {
        let rules = [
            vec![Rule::Shift(0); common],
            vec![Rule::AllToOne; source_rank - common],
            vec![Rule::OneToAll; destination_rank - common],
        ]
        .concat();
        Self {
            rules: vec![rules],
            pairs: Vec::new(),
        }
    }

    /// Adds a `Connection_Pattern`. `None` if it is malformed.
    pub fn add_rules(&mut self, project: &Project, value: &Value) -> Option<()> {
        let rule = |value: &Value| match project.follow(value) {
            Value::Named(literal) => RULES
                .iter()
                .find(|(name, _)| literal.name.is(name))
                .map(|it| it.1),
            _ => None,
        };
        for list in items(project, value) {
            self.rules.push(
                items(project, list)
                    .iter()
                    .map(rule)
                    .collect::<Option<_>>()?,
            );
        }
        Some(())
    }

    /// Adds a `Connection_Set`. `None` if it is malformed.
    pub fn add_pairs(&mut self, project: &Project, value: &Value) -> Option<()> {
        for pair in items(project, value) {
            let Value::Record(fields) = project.follow(pair) else {
                return None;
            };
            let position = |field: &str| -> Option<Vec<usize>> {
                let (_, list) = fields.iter().find(|(name, _)| name.is(field))?;
                items(project, list)
                    .iter()
                    .map(|it| Some(project.number(it)?.0 as usize))
                    .collect()
            };
            self.pairs.push((position("src")?, position("dst")?));
        }
        Some(())
    }

    /// The positions that `source` is joined to in an array of those `sizes`. `None` if the pattern
    /// does not fit the dimensions. What is no array fits any.
    pub fn reach(&self, source: &[usize], sizes: &[usize]) -> Option<Vec<Block>> {
        let mut blocks = Vec::new();
        for rules in &self.rules {
            blocks.push(match source.is_empty() || sizes.is_empty() {
                true => sizes.iter().map(|&size| 1..=size).collect(),
                false => apply(rules, source, sizes)?,
            });
        }
        for (from, to) in &self.pairs {
            let fits = |given: &[usize], rank| rank == 0 || given.len() == rank;
            if !fits(from, source.len()) || !fits(to, sizes.len()) {
                return None;
            } else if source.is_empty() || from == source {
                blocks.push(
                    to.iter()
                        .take(sizes.len())
                        .map(|&index| index..=index)
                        .collect(),
                );
            }
        }
        blocks.retain(|block: &Block| block.iter().all(|range| !range.is_empty()));
        Some(blocks)
    }
}

/// A value that is no list stands for the list of itself.
fn items<'a>(project: &'a Project, value: &'a Value) -> &'a [Value] {
    match project.follow(value) {
        Value::List(items) => items,
        only => std::slice::from_ref(only),
    }
}

fn apply(rules: &[Rule], source: &[usize], sizes: &[usize]) -> Option<Block> {
    let (mut source, mut sizes, mut block) = (source.iter(), sizes.iter(), Block::new());
    for rule in rules {
        let index = if let Rule::OneToAll = rule {
            0
        } else {
            *source.next()?
        };
        if let Rule::AllToOne = rule {
            continue;
        }
        let size = *sizes.next()?;
        let only = |index: usize| index.max(1)..=index.min(size);
        block.push(match *rule {
            Rule::Shift(by) => only(index.saturating_add_signed(by)),
            Rule::Cyclic(by) => {
                only((index as isize - 1 + by).rem_euclid(size as isize) as usize + 1)
            }
            Rule::Parity(remainder) => only(if index % 2 == remainder { index } else { 0 }),
            Rule::AllToAll | Rule::OneToAll | Rule::AllToOne => 1..=size,
        });
    }
    (source.next().is_none() && sizes.next().is_none()).then_some(block)
}

/// All positions in a block, the last index running fastest.
pub fn positions(block: &[RangeInclusive<usize>]) -> Vec<Vec<usize>> {
    block.iter().fold(vec![Vec::new()], |starts, range| {
        let extended = |start: Vec<usize>| {
            range
                .clone()
                .map(move |index| [&start[..], &[index]].concat())
        };
        starts.into_iter().flat_map(extended).collect()
    })
}
