//! Answers in constant time whether a run of words can stay on one line.

use super::joint::{Joint, JointKind};
use super::words::{Word, width};
use crate::sha::syntax::lexer::Token;

pub const WIDTH: usize = 100;

/// Each list has an entry for the joint before each word, and one for the end.
pub struct Measure {
    /// Its column, if the whole text were one line.
    columns: Vec<usize>,
    /// The first joint from here on with a break of the author's that is kept.
    next_kept: Vec<usize>,
    /// The first joint from here on at which a line may end.
    next_stop: Vec<usize>,
}

impl Measure {
    pub fn new(words: &[Word], joints: &[Joint]) -> Self {
        let mut columns = vec![0];
        for (index, (word, joint)) in words.iter().zip(joints).enumerate() {
            // A comment may or may not be set off. Counting the space errs on the safe side.
            let comments = word.comments.iter().map(|comment| width(comment.text) + 1);
            let space = usize::from(joint.is_spaced || !word.comments.is_empty());
            columns.push(columns[index] + comments.sum::<usize>() + space + width(word.text));
        }
        let is_kept = |index| is_kept(words, joints, index);
        let is_stop = |index: usize| match joints[index].kind {
            JointKind::Fixed | JointKind::Brace(_) => false,
            JointKind::Close(_) => words[index].token != Some(Token::CloseParenthesis),
            JointKind::Margin | JointKind::Wrap(_) | JointKind::Inside(_) => true,
        };
        Self {
            columns,
            next_kept: next_where(words.len(), is_kept),
            next_stop: next_where(words.len(), is_stop),
        }
    }

    /// Whether the author's breaks include one before any of these words.
    pub fn is_broken(&self, first: usize, last: usize) -> bool {
        self.next_kept[first] <= last
    }

    /// Whether these words fit after this column, with what clings to the last of them, as far as
    /// the author's first break.
    pub fn fits(&self, column: usize, first: usize, last: usize) -> bool {
        let end = self.next_stop[last + 1].min(self.next_kept[first + 1]);
        column + self.columns[end] - self.columns[first] <= WIDTH
    }
}

fn is_kept(words: &[Word], joints: &[Joint], index: usize) -> bool {
    let word = &words[index];
    let is_asked = match joints[index].kind {
        JointKind::Wrap(_) => word.breaks > 0 || is_left_hanging(words, joints, index),
        JointKind::Inside(_) => word.breaks > 0,
        _ => false,
    };
    is_asked || word.is_held_apart()
}

/// Whether the author broke the line just after an operator or keyword that should start the next.
fn is_left_hanging(words: &[Word], joints: &[Joint], index: usize) -> bool {
    use Token::*;
    let is_operator = matches!(joints[index].kind, JointKind::Wrap(wrap) if wrap.is_operator);
    let leads = is_operator || matches!(words[index].token, Some(Arrow | Plus | When));
    let next = &words[index + 1];
    leads && next.breaks > 0 && next.comments.is_empty()
}

fn next_where(length: usize, holds: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut next = vec![length; length + 1];
    for index in (0..length).rev() {
        next[index] = if holds(index) { index } else { next[index + 1] };
    }
    next
}
