//! The arrays of the source, found again from the names of their elements.
//!
//! The names decide only how the text reads. Whatever they are, each variable and each channel has
//! exactly one place in one family.

use super::*;
use crate::sha::limits;
use crate::sha::names::{self, Step};

typed_id!(FamilyId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    Variable(VariableId),
    Channel(ChannelId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Extent {
    pub first: i64,
    pub length: usize,
}

/// What one declarator declares: an array, or else a single item.
#[derive(Clone)]
pub struct Family {
    pub name: String,
    pub home: Option<AutomatonId>,
    pub extents: Vec<Extent>,
    /// The last index runs fastest.
    pub members: Vec<Item>,
    pub is_used: bool,
}

/// An item, the automaton that has it, and its name there.
pub type Candidate<'a> = (Item, Option<AutomatonId>, &'a str);

type Indexed<'a> = (Candidate<'a>, Vec<i64>);

impl Family {
    /// An array of structures becomes an array for each field: `a[1].x` is `a_x[1]`.
    pub fn gather<'a>(
        model: &Model,
        candidates: impl Iterator<Item = Candidate<'a>>,
    ) -> Vec<Family> {
        let mut groups: Vec<(String, Vec<Indexed>)> = Vec::new();
        let mut open = HashMap::new();
        for candidate @ (_, home, name) in candidates {
            let (stem, indices) = split(model, name);
            let group = (open.entry((home, stem.clone(), indices.len()))).or_insert(groups.len());
            let last = groups.get(*group).and_then(|(_, members)| members.last());
            if last.is_none_or(|(_, last)| *last >= indices) {
                *group = groups.len();
                groups.push((stem, Vec::new()));
            }
            groups[*group].1.push((candidate, indices));
        }
        let families =
            (groups.into_iter()).flat_map(|(stem, members)| Family::of(model, stem, &members));
        families.collect()
    }

    /// One array if the members, whose indices ascend, fill a box and are alike.
    fn of(model: &Model, stem: String, members: &[Indexed]) -> Vec<Family> {
        let family = |name, home, extents, members| Family {
            name,
            home,
            extents,
            members,
            is_used: false,
        };
        let kind = |item| match item {
            Item::Variable(id) => Some((model.variables[id].domain, model.variables[id].role)),
            Item::Channel(_) => None,
        };
        let ((first, home, _), _) = members[0];
        let items: Vec<_> = members.iter().map(|((item, ..), _)| *item).collect();
        match filled_box(members).filter(|_| items.iter().all(|item| kind(*item) == kind(first))) {
            Some(extents) => vec![family(stem, home, extents, items)],
            None => (members.iter())
                .map(|((item, _, name), _)| family((*name).into(), home, Vec::new(), vec![*item]))
                .collect(),
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        self.members.iter().filter_map(|item| match item {
            Item::Variable(variable) => Some(*variable),
            Item::Channel(_) => None,
        })
    }

    pub fn lengths(&self) -> Vec<usize> {
        self.extents.iter().map(|extent| extent.length).collect()
    }

    /// How far apart two neighbours along the dimension are.
    pub fn stride(&self, dimension: usize) -> usize {
        self.lengths()[dimension + 1..].iter().product()
    }

    pub fn index(&self, position: usize, dimension: usize) -> i64 {
        let Extent { first, length } = self.extents[dimension];
        first + (position / self.stride(dimension) % length) as i64
    }

    /// From one value for each member. A single one fills an array, and is evaluated for each.
    pub fn value(&self, values: &[Doc]) -> Doc {
        let filling = render(&values[0]);
        match values[1..].iter().all(|value| render(value) == filling) {
            true => values[0].clone(),
            false => nested(&self.lengths(), values),
        }
    }

    /// `name[3][1..2]`
    pub fn declarator(&self) -> Doc {
        join![text(&self.name), dimensions(&self.extents)]
    }
}

pub fn dimensions(extents: &[Extent]) -> Doc {
    Doc::concat(extents.iter().map(|&Extent { first, length }| match first {
        0 => text(format!("[{length}]")),
        _ => join!["[", range(first, first + (length as i64 - 1)), "]"],
    }))
}

pub fn range(low: i64, high: i64) -> Doc {
    join![Term::int(low).doc, "..", Term::int(high).doc]
}

/// The fields of a name joined, and its indices.
pub fn split(model: &Model, name: &str) -> (String, Vec<i64>) {
    let (mut fields, mut indices) = (Vec::new(), Vec::new());
    for step in names::path(model, name) {
        match step {
            Step::Field(field) => fields.push(field),
            Step::Index(index) => indices.push(index),
        }
    }
    (fields.join("_"), indices)
}

fn filled_box(members: &[Indexed]) -> Option<Vec<Extent>> {
    let extent = |dimension: usize| {
        let indices = || members.iter().map(|(_, indices)| indices[dimension]);
        let (first, last) = (indices().min()?, indices().max()?);
        let length = usize::try_from(last.checked_sub(first)?).ok()? + 1;
        Some(Extent { first, length })
    };
    let extents: Vec<_> = (0..members[0].1.len()).map(extent).collect::<Option<_>>()?;
    let size =
        (extents.iter()).try_fold(1_usize, |size, extent| size.checked_mul(extent.length))?;
    (size == members.len() && extents.len() <= limits::DIMENSIONS).then_some(extents)
}

impl Printer<'_> {
    pub(super) fn add_family(&mut self, family: Family) -> FamilyId {
        let id = self.families.next_key();
        let places =
            (family.members.iter().enumerate()).map(|(position, item)| (*item, (id, position)));
        self.places.extend(places);
        self.families.push(family)
    }

    pub(super) fn family_of(&self, variable: VariableId) -> FamilyId {
        self.places[&Item::Variable(variable)].0
    }

    /// The family as a whole, which is then in use.
    pub(super) fn family(&mut self, id: FamilyId) -> Doc {
        self.families[id].is_used = true;
        self.qualified(self.families[id].home, &self.families[id].name)
    }

    pub(super) fn item(&mut self, item: Item) -> Doc {
        let (id, position) = self.places[&item];
        let name = self.family(id);
        let family = &self.families[id];
        let index = |dimension| join!["[", Term::int(family.index(position, dimension)).doc, "]"];
        join![name, Doc::concat((0..family.extents.len()).map(index))]
    }
}
