//! The one intermediate representation: a flat, typed model and its queries.
//!
//! Every front end lowers to it and every engine starts from it. Templates, constants, formulas
//! and quantifiers are gone; names and spans remain, for messages only. [`verify`] states the rest
//! of what a front end must guarantee.

mod access;
mod calls;
mod density;
mod evaluate;
mod expression;
mod fault;
mod interval;
mod model;
mod operator;
mod purity;
mod query;
mod range;
mod reach;
mod slice;
mod statement;
mod text;
mod verify;

pub use access::*;
pub use density::*;
pub use evaluate::*;
pub use expression::*;
pub use fault::*;
pub use interval::*;
pub use model::*;
pub use operator::*;
pub use purity::*;
pub use query::*;
pub use range::*;
pub use reach::check_reach;
pub use slice::*;
pub use statement::*;
pub use verify::verify;

pub use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

/// Declares a typed index into a [`PrimaryMap`].
macro_rules! typed_id {
    ($($(#[$attribute:meta])* $name:ident),* $(,)?) => {$(
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name);
    )*};
}
pub(crate) use typed_id;

typed_id!(
    VariableId,
    ArrayId,
    TableId,
    EnumerationId,
    FunctionId,
    DensityId,
    ChannelId,
    AutomatonId,
    /// Counted within one automaton: the value of its location variable.
    LocationId,
        EdgeId,
    SynchronisationId,
    /// A comparison that a flow can make true or false. Only a simulation plan has them.
    CrossingId,
);
