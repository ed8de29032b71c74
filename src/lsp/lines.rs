//! Between offsets in bytes and the protocol's positions, whose columns count UTF-16 units.

use lsp_types::{Position, Range};

/// Of a text whose lines all end in `\n`.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
    /// For each character that is not ASCII: where it ends, and by how much the bytes up to there
    /// outnumber the units. So a position in a very long line costs no more than any other.
    surpluses: Vec<(usize, usize)>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let (mut starts, mut surpluses, mut surplus) = (vec![0], Vec::new(), 0);
        for (offset, letter) in text.char_indices() {
            if letter == '\n' {
                starts.push(offset + 1);
            } else if !letter.is_ascii() {
                surplus += letter.len_utf8() - letter.len_utf16();
                surpluses.push((offset + letter.len_utf8(), surplus));
            }
        }
        Self {
            text,
            starts,
            surpluses,
        }
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let column = self.units_before(offset) - self.units_before(self.starts[line]);
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    /// A position beyond its line or the text means the end of that.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else {
            return self.text.len();
        };
        let line = self.text[start..].split('\n').next().unwrap_or("");
        let mut units = 0;
        let beyond = line.char_indices().find(|(_, letter)| {
            units += letter.len_utf16();
            units > position.character as usize
        });
        start + beyond.map_or(line.len(), |(offset, _)| offset)
    }

    fn units_before(&self, offset: usize) -> usize {
        let count = self.surpluses.partition_point(|&(end, _)| end <= offset);
        offset - self.surpluses[..count].last().map_or(0, |last| last.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf_16_units_both_ways() {
        let text = "a😀é\n\n温度 = 𝛌;\nend";
        let lines = Lines::new(text);
        for offset in (0..=text.len()).filter(|&offset| text.is_char_boundary(offset)) {
            let before = &text[..offset];
            let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
            let position = Position::new(before.matches('\n').count() as u32, column as u32);
            assert_eq!(lines.position(offset), position);
            assert_eq!(lines.offset(position), offset);
        }
    }

    #[test]
    fn a_position_that_is_not_in_the_text_moves_back_to_one_that_is() {
        let lines = Lines::new("a😀\nb");
        assert_eq!(lines.offset(Position::new(0, 2)), 1);
        assert_eq!(lines.offset(Position::new(0, u32::MAX)), 5);
        assert_eq!(lines.offset(Position::new(u32::MAX, 0)), 7);
    }
}
