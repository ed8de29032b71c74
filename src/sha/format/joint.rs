//! What may stand between two words. Words are named by their positions in the text.

use cranelift_entity::{PrimaryMap, entity_impl};

pub struct Outline {
    /// The one before each word.
    pub joints: Vec<Joint>,
    pub blocks: PrimaryMap<BlockId, Block>,
}

#[derive(Clone, Copy)]
pub struct Joint {
    /// Whether it is a space if it is no line break.
    pub is_spaced: bool,
    pub kind: JointKind,
}

#[derive(Clone, Copy)]
pub enum JointKind {
    /// Only a comment can break it.
    Fixed,
    /// Before a declaration at the top level, or the end of the text.
    Margin,
    Wrap(Wrap),
    /// Before the `{` of a block. It breaks if the block is tall and its heading is wrapped, which
    /// would otherwise run into its first statement.
    Brace(BlockId),
    /// It breaks if the block is tall.
    Inside(BlockId),
    /// Before the closing bracket. It breaks if the block is tall.
    Close(BlockId),
}

/// It breaks if the author broke it, or if the part that follows does not fit the line.
#[derive(Clone, Copy)]
pub struct Wrap {
    /// The new line is indented from the line of this word.
    pub anchor: usize,
    /// The last word of the part.
    pub last: usize,
    /// The first word of the part before. If that is wrapped, this one does not share its line.
    pub previous: Option<usize>,
    /// An operator lines up with a first operand that begins a wrapped line.
    pub is_operator: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BlockId(u32);
entity_impl!(BlockId);

/// Something in brackets. It is *tall* if its contents stand on lines of their own.
#[derive(Clone, Copy)]
pub struct Block {
    pub kind: BlockKind,
    /// The closing bracket lines up with the line of this word.
    pub anchor: usize,
    /// The block is tall unless all up to this word stays on one line.
    pub last: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BlockKind {
    /// Always tall.
    Members,
    Statements,
    List,
}
