//! Small edits that know no grammar, and yet tend to get past a parser.

use std::ops::Range;

use crate::random::{Stream, StreamKey};
use crate::sample::digest::digest;

/// Where arithmetic overflows, rounds or leaves a range.
const NUMBERS: &str = "0 0 1 2 3 7 63 64 65 -1 0.0 -0.0 0.5 1.5 1e-9 1e18 1e308 1e-308 5e-324 1e999 \
    32768 2147483648 4294967296 9007199254740993 9223372036854775807 -9223372036854775807 \
    9223372036854775808";
const OPERATORS: &str = "+ - * / % ^ < > <= >= = == != & | && || << >> ! ? :";
const ODDITIES: &str = "inf true time [] () {} \" /* // -- \\ \0 \r \t \n é \u{2212} \u{a0} \u{feff} \
    \u{1f600} \u{301}";

/// The most pieces that one splice moves.
const SPLICE: usize = 24;

/// A stream that depends on every byte.
pub fn stream_of(bytes: &[u8]) -> Stream {
    Stream::new(StreamKey::new(0, &digest(bytes), 0), 0)
}

/// The input after an edit or two, which may bring in parts of the donor.
pub fn mutant(input: &[u8], donor: &[u8], seed: u64) -> Vec<u8> {
    let mut mutator = Mutator {
        stream: Stream::new(StreamKey::new(seed, "mutant", 0), 0),
        pieces: pieces(input),
    };
    let sources = [mutator.pieces.clone(), pieces(donor)];
    for _ in 0..1 + mutator.below(4) / 3 {
        let source = &sources[mutator.below(3) / 2];
        // An edit may find no place, or change nothing.
        let before = mutator.pieces.clone();
        (0..20).any(|_| mutator.edit(source).is_some() && mutator.pieces != before);
    }
    mutator.pieces.concat()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Word,
    Number,
    Operator,
    Blank,
    Other,
}

fn kind(piece: &[u8]) -> Kind {
    match piece[0] {
        b'0'..=b'9' => Kind::Number,
        b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.. => Kind::Word,
        b'+' | b'-' | b'*' | b'/' | b'%' | b'^' | b'<' | b'>' | b'=' | b'!' | b'&' | b'|' => {
            Kind::Operator
        }
        b' ' | b'\t' => Kind::Blank,
        _ => Kind::Other,
    }
}

/// Words, numbers, runs of operators or of blanks, and single other bytes. None is empty.
fn pieces(mut text: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let goes_on = |at: &usize| match (kind(text), &text[*at..]) {
            (Kind::Number, [b'.', b'0'..=b'9', ..]) => true,
            (Kind::Word | Kind::Number, rest) => matches!(kind(rest), Kind::Word | Kind::Number),
            (own, rest) => own != Kind::Other && own == kind(rest),
        };
        let (piece, rest) = text.split_at(1 + (1..text.len()).take_while(goes_on).count());
        pieces.push(piece);
        text = rest;
    }
    pieces
}

fn line_around(pieces: &[&[u8]], at: usize) -> Range<usize> {
    let is_end = |piece: &&[u8]| *piece == b"\n";
    let start = pieces[..at].iter().rposition(is_end);
    let length = pieces[at..].iter().position(is_end);
    start.map_or(0, |end| end + 1)..length.map_or(pieces.len(), |length| at + length + 1)
}

/// From an opening bracket to its partner.
fn group_from(pieces: &[&[u8]], at: usize) -> Option<Range<usize>> {
    let mut depth = 0;
    let length = pieces[at..].iter().position(|piece| {
        depth += i32::from(b"([{".contains(&piece[0])) - i32::from(b")]}".contains(&piece[0]));
        depth == 0
    })?;
    Some(at..at + length + 1)
}

struct Mutator<'a> {
    stream: Stream,
    pieces: Vec<&'a [u8]>,
}

impl<'a> Mutator<'a> {
    fn below(&mut self, count: usize) -> usize {
        (self.stream.uniform() * count as f64) as usize
    }

    fn choose<Item>(&mut self, items: impl Iterator<Item = Item>) -> Option<Item> {
        let items = Vec::from_iter(items);
        let place = self.below(items.len());
        items.into_iter().nth(place)
    }

    fn one_of(&mut self, list: &'static str) -> Option<&'static [u8]> {
        self.choose(list.split(' ').map(str::as_bytes))
    }

    fn place(&mut self, is_fit: impl Fn(&[u8]) -> bool) -> Option<usize> {
        let places = Vec::from_iter((0..self.pieces.len()).filter(|&at| is_fit(self.pieces[at])));
        self.choose(places.into_iter())
    }

    fn put(&mut self, range: Range<usize>, new: &[&'a [u8]]) {
        self.pieces.splice(range, new.iter().copied());
    }

    fn edit(&mut self, source: &[&'a [u8]]) -> Option<()> {
        match self.below(20) {
            0..3 => self.replace(Kind::Number, NUMBERS),
            3 => self.replace(Kind::Operator, OPERATORS),
            4..9 => self.swap_word(source),
            9..13 => self.splice(source),
            13..15 => self.swap_group(source),
            15..19 => self.move_line(source),
            _ => self.damage(),
        }
    }

    fn replace(&mut self, wanted: Kind, list: &'static str) -> Option<()> {
        let at = self.place(|piece| kind(piece) == wanted)?;
        self.pieces[at] = self.one_of(list)?;
        Some(())
    }

    /// For one that stands beside the same piece elsewhere, and so may play the same part.
    fn swap_word(&mut self, source: &[&'a [u8]]) -> Option<()> {
        let is_atom = |piece: &[u8]| matches!(kind(piece), Kind::Word | Kind::Number);
        let at = self.place(is_atom)?;
        let looks_back = self.below(2) == 0;
        let neighbour = |pieces: &[&'a [u8]], at: usize| {
            let is_solid = |piece: &&[u8]| kind(piece) != Kind::Blank;
            match looks_back {
                true => pieces[..at].iter().copied().rfind(is_solid),
                false => pieces[at + 1..].iter().copied().find(is_solid),
            }
        };
        let own = neighbour(&self.pieces, at);
        let alike =
            (0..source.len()).filter(|&it| is_atom(source[it]) && neighbour(source, it) == own);
        self.pieces[at] = source[self.choose(alike)?];
        Some(())
    }

    /// Replaces a stretch with one that starts and ends with the same pieces.
    fn splice(&mut self, source: &[&'a [u8]]) -> Option<()> {
        let start = self.place(|piece| kind(piece) != Kind::Blank)?;
        let end = start + 1 + self.below(SPLICE / 2);
        let first = self.pieces[start];
        let last = *(self.pieces.get(end)).filter(|piece| kind(piece) != Kind::Blank)?;
        let from = self.choose((0..source.len()).filter(|&at| source[at] == first))?;
        let to = (from + 1..source.len().min(from + SPLICE)).find(|&at| source[at] == last)?;
        self.put(start..end, &source[from..to]);
        Some(())
    }

    /// Replaces what is in brackets, or a number, with something else in brackets.
    fn swap_group(&mut self, source: &[&'a [u8]]) -> Option<()> {
        let at = self.place(|piece| b"([{".contains(&piece[0]) || kind(piece) == Kind::Number)?;
        let opening = match kind(self.pieces[at]) {
            Kind::Number => b"(",
            _ => self.pieces[at],
        };
        let from = self.choose((0..source.len()).filter(|&at| source[at] == opening))?;
        let new = &source[group_from(source, from)?];
        self.put(group_from(&self.pieces, at)?, new);
        Some(())
    }

    /// Drops a line, or puts another before it or in its place.
    fn move_line(&mut self, source: &[&'a [u8]]) -> Option<()> {
        let at = self.place(|_| true)?;
        let old = line_around(&self.pieces, at);
        let new = &source[line_around(source, self.choose(0..source.len())?)];
        match self.below(3) {
            0 => self.put(old, &[]),
            1 => self.put(old.start..old.start, new),
            _ => self.put(old, new),
        }
        Some(())
    }

    fn damage(&mut self) -> Option<()> {
        let (at, oddity) = (self.place(|_| true)?, self.one_of(ODDITIES)?);
        match self.below(6) {
            0 => self.pieces.truncate(at),
            1 => self.put(at..at + 1, &[]),
            2 | 3 => self.put(at..at, &[oddity]),
            _ => self.pieces[at] = oddity,
        }
        Some(())
    }
}
