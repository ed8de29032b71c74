//! Marks where the lines of each construct may break.

mod declaration;
mod expression;
mod statement;

use cranelift_entity::PrimaryMap;

use super::joint::{Block, BlockId, BlockKind, Joint, JointKind, Outline, Wrap};
use super::spacing;
use super::words::Word;
use crate::diagnostic::Span;
use crate::sha::syntax::ast::Declaration;
use crate::sha::syntax::lexer::Token;

pub fn of(words: &[Word], declarations: &[Declaration]) -> Outline {
    let mut marker = Marker {
        words,
        partners: partners(words),
        joints: plain_joints(words),
        blocks: PrimaryMap::new(),
    };
    for declaration in declarations {
        marker.declaration(declaration);
        marker.mark(marker.first(declaration.span), JointKind::Margin);
    }
    marker.mark(words.len() - 1, JointKind::Margin);
    Outline {
        joints: marker.joints,
        blocks: marker.blocks,
    }
}

/// The joint before a construct is marked by the one around it.
struct Marker<'a> {
    words: &'a [Word<'a>],
    /// For each bracket, the other of its pair.
    partners: Vec<usize>,
    joints: Vec<Joint>,
    blocks: PrimaryMap<BlockId, Block>,
}

impl Marker<'_> {
    fn first(&self, span: Span) -> usize {
        self.words.partition_point(|word| word.start < span.start)
    }

    fn last(&self, span: Span) -> usize {
        self.words.partition_point(|word| word.start < span.end) - 1
    }

    fn firsts(&self, spans: impl IntoIterator<Item = Span>) -> Vec<usize> {
        spans.into_iter().map(|span| self.first(span)).collect()
    }

    fn is(&self, word: usize, token: Token) -> bool {
        self.words[word].token == Some(token)
    }

    fn mark(&mut self, word: usize, kind: JointKind) {
        self.joints[word].kind = kind;
    }

    /// Lets a line break before the words from `first` to `last`.
    fn wrap(&mut self, anchor: usize, previous: Option<usize>, first: usize, last: usize) {
        let wrap = Wrap {
            anchor,
            last,
            previous,
            is_operator: false,
        };
        self.mark(first, JointKind::Wrap(wrap));
    }

    /// Lets a line break between parts that start at these words, and together end at `last`.
    fn wrap_between(&mut self, anchor: usize, firsts: &[usize], last: usize) {
        for (index, pair) in firsts.windows(2).enumerate() {
            let last = firsts.get(index + 2).map_or(last, |next| next - 1);
            self.wrap(anchor, Some(pair[0]), pair[1], last);
        }
    }

    /// A list after a keyword. Its first item leaves the keyword's line only as a last resort.
    fn list(&mut self, keyword: usize, firsts: &[usize], last: usize) {
        self.wrap(keyword, None, keyword + 1, keyword + 1);
        self.wrap_between(keyword, firsts, last);
    }

    /// A list in brackets, with as many items on a line as fit. One in parentheses is tall only as
    /// a last resort, and any other as soon as it takes more than one line.
    fn bracketed(&mut self, close: usize, firsts: &[usize]) {
        let open = self.partners[close];
        let hugs = self.is(open, Token::OpenParenthesis);
        let block = self.blocks.push(Block {
            kind: BlockKind::List,
            anchor: open,
            last: if hugs { open + 1 } else { close },
        });
        self.mark(open + 1, JointKind::Inside(block));
        self.wrap_between(open, firsts, close - 1);
        self.mark(close, JointKind::Close(block));
    }

    /// Braces around items that start at these words. Several pairs may share one block.
    fn braced(&mut self, block: Block, pairs: &[(usize, Vec<usize>)]) {
        let shared = self.blocks.push(block);
        for (close, firsts) in pairs {
            if firsts.is_empty() {
                let own = self.blocks.push(block);
                self.mark(*close, JointKind::Close(own));
                continue;
            }
            self.mark(self.partners[*close], JointKind::Brace(shared));
            for &first in firsts {
                self.mark(first, JointKind::Inside(shared));
            }
            self.mark(*close, JointKind::Close(shared));
        }
    }

    fn block(&mut self, kind: BlockKind, anchor: usize, firsts: Vec<usize>, last: usize) {
        // A `;` may stand for an empty block.
        if self.is(last, Token::CloseBrace) {
            self.braced(Block { kind, anchor, last }, &[(last, firsts)]);
        }
    }
}

fn partners(words: &[Word]) -> Vec<usize> {
    use Token::*;
    let (mut partners, mut unclosed) = (vec![0; words.len()], Vec::new());
    for (index, word) in words.iter().enumerate() {
        match word.token {
            Some(OpenParenthesis | OpenBracket | OpenBrace) => unclosed.push(index),
            Some(CloseParenthesis | CloseBracket | CloseBrace) => {
                let open = unclosed.pop().unwrap_or(index);
                (partners[open], partners[index]) = (index, open);
            }
            _ => {}
        }
    }
    partners
}

/// Every `(` is taken for a call and every `[` for an index, until the tree puts that right.
fn plain_joints(words: &[Word]) -> Vec<Joint> {
    let mut before = None;
    let joints = words.iter().map(|word| Joint {
        is_spaced: spacing::is_spaced(std::mem::replace(&mut before, word.token), word.token),
        kind: JointKind::Fixed,
    });
    joints.collect()
}
