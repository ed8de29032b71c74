//! Writes the words from first to last, and decides at each joint whether the line breaks.

use cranelift_entity::SecondaryMap;

use super::joint::{BlockId, BlockKind, JointKind, Outline, Wrap};
use super::measure::{Measure, WIDTH};
use super::words::{BLANKS, Comment, INDENT, Word, lines, width};
use crate::sha::syntax::lexer::Token;

/// Deeper lines go no further right, which keeps the output in proportion to the input.
const DEEPEST: usize = WIDTH;

pub fn write(words: &[Word], outline: &Outline) -> String {
    let mut page = Page {
        words,
        outline,
        measure: Measure::new(words, &outline.joints),
        is_tall: SecondaryMap::new(),
        lines: Vec::with_capacity(words.len()),
        line: Line::default(),
        column: 0,
        text: String::new(),
    };
    for (index, word) in words.iter().enumerate() {
        page.joint(index);
        page.lines.push(page.line);
        page.verbatim(word.text);
    }
    page.text
}

struct Page<'a> {
    words: &'a [Word<'a>],
    outline: &'a Outline,
    measure: Measure,
    /// Decided at a block's first joint.
    is_tall: SecondaryMap<BlockId, Option<bool>>,
    /// The line of each word so far.
    lines: Vec<Line>,
    line: Line,
    column: usize,
    text: String,
}

#[derive(Clone, Copy, Default)]
struct Line {
    /// Its first word.
    first: usize,
    indent: usize,
    /// Whether it goes on with something, rather than starting a statement or closing a bracket.
    is_wrapped: bool,
}

impl Page<'_> {
    /// Writes all that stands before a word.
    fn joint(&mut self, index: usize) {
        let (word, joint) = (&self.words[index], self.outline.joints[index]);
        let line = self.line_for(index);
        let mut breaks = self.breaks(index, line.indent);
        let closes = matches!(joint.kind, JointKind::Close(_));
        let is_end = word.token.is_none();
        // Comments between two words of a line stay with the second, unless it is a bracket.
        let is_trailed = closes || is_end || matches!(joint.kind, JointKind::Brace(_));
        if breaks && !is_trailed && !word.follows_break() {
            self.start(line, false);
            breaks = false;
        }
        let before = index.checked_sub(1).and_then(|last| self.words[last].token);
        let is_opened = matches!(before, Some(Token::OpenParenthesis | Token::OpenBracket));
        let mut may_skip = !is_opened && before != Some(Token::OpenBrace);
        for (position, comment) in word.comments.iter().enumerate() {
            if comment.breaks > 0 {
                let indent = line.indent + if closes { INDENT } else { 0 };
                self.start(Line { indent, ..line }, may_skip && comment.breaks > 1);
                may_skip = true;
            } else if position > 0 || !is_opened || comment.text.starts_with("//") {
                self.set_off(comment);
            }
            self.comment(comment);
        }
        let has_comments = !word.comments.is_empty();
        if is_trailed && (breaks || has_comments && word.follows_break()) {
            self.start(line, false);
        } else if word.breaks > 0 && has_comments || breaks && !has_comments {
            self.start(line, may_skip && word.breaks > 1);
        } else if joint.is_spaced || has_comments && word.stands_off() {
            self.space(1);
        }
    }

    /// The line that this word would start.
    fn line_for(&self, first: usize) -> Line {
        let outer = |block| self.lines.get(self.outline.blocks[block].anchor);
        let outer = |block| outer(block).unwrap_or(&self.line).indent;
        let (indent, is_wrapped) = match self.outline.joints[first].kind {
            JointKind::Margin => (0, false),
            JointKind::Fixed if self.words[first].token == Some(Token::Else) => {
                (self.line.indent, false)
            }
            JointKind::Fixed if self.line.is_wrapped => (self.line.indent, true),
            JointKind::Fixed => (self.line.indent + INDENT, true),
            JointKind::Wrap(wrap) => {
                let line = self.lines[wrap.anchor];
                let lines_up = wrap.is_operator && line.is_wrapped && line.first == wrap.anchor;
                (line.indent + if lines_up { 0 } else { INDENT }, true)
            }
            JointKind::Inside(block) => {
                let is_list = self.outline.blocks[block].kind == BlockKind::List;
                (outer(block) + INDENT, is_list)
            }
            JointKind::Brace(block) | JointKind::Close(block) => (outer(block), false),
        };
        Line {
            first,
            indent: indent.min(DEEPEST),
            is_wrapped,
        }
    }

    /// Whether the layout asks for a break before this word, which would then have this indent.
    fn breaks(&mut self, index: usize, indent: usize) -> bool {
        match self.outline.joints[index].kind {
            JointKind::Fixed => false,
            JointKind::Margin => true,
            JointKind::Wrap(wrap) => self.wraps(index, wrap, indent),
            JointKind::Brace(block) => self.decide(index, block) && self.line.indent > indent,
            JointKind::Inside(block) => self.decide(index, block),
            JointKind::Close(block) => self.is_tall[block] == Some(true),
        }
    }

    fn wraps(&self, index: usize, wrap: Wrap, indent: usize) -> bool {
        let follows_wrapped_part = (wrap.previous)
            .is_some_and(|previous| self.line.is_wrapped && previous < self.line.first);
        let gains_room = self.column > indent;
        self.measure.is_broken(index, index)
            || follows_wrapped_part
            || gains_room && !self.measure.fits(self.column, index, wrap.last)
    }

    /// Whether the block is tall.
    fn decide(&mut self, index: usize, id: BlockId) -> bool {
        let block = self.outline.blocks[id];
        *self.is_tall[id].get_or_insert_with(|| {
            block.kind == BlockKind::Members
                || self.measure.is_broken(index, block.last)
                || !self.measure.fits(self.column, index, block.last)
        })
    }

    fn start(&mut self, line: Line, skips_one: bool) {
        if !self.text.is_empty() {
            self.text += if skips_one { "\n\n" } else { "\n" };
        }
        self.text.extend(std::iter::repeat_n(' ', line.indent));
        (self.line, self.column) = (line, line.indent);
    }

    fn space(&mut self, count: usize) {
        if !self.text.is_empty() && !self.text.ends_with([' ', '\n']) {
            self.text.extend(std::iter::repeat_n(' ', count));
            self.column += count;
        }
    }

    /// A comment that stood well apart from its code keeps its column, so a table stays one.
    fn set_off(&mut self, comment: &Comment) {
        self.space(match comment.column {
            Some(column) if column < WIDTH => column.saturating_sub(self.column).max(2),
            Some(_) => 2,
            None => 1,
        });
    }

    /// The later lines of a comment move with its first, if they were indented at least as far.
    fn comment(&mut self, comment: &Comment) {
        let trimmed = || lines(comment.text).map(|line| line.trim_end_matches(BLANKS));
        let margin = comment.margin.filter(|margin| {
            (trimmed().skip(1)).all(|line| line.is_empty() || line.starts_with(margin))
        });
        let indent = self.line.indent;
        let moved = trimmed().enumerate().map(|(position, line)| {
            match margin.filter(|_| position > 0 && !line.is_empty()) {
                Some(margin) => " ".repeat(indent) + &line[margin.len()..],
                None => line.to_owned(),
            }
        });
        self.verbatim(&moved.collect::<Vec<_>>().join("\n"));
    }

    fn verbatim(&mut self, text: &str) {
        for (position, line) in lines(text).enumerate() {
            if position > 0 {
                self.text.push('\n');
                self.column = 0;
            }
            self.text += line;
            self.column += width(line);
        }
    }
}
