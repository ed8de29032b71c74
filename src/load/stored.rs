//! A text with the way in which its file holds it, so that a new text can be written the same way.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{decode, guess_encoding};

pub struct Stored {
    /// With `\n` for every line ending.
    pub text: String,
    encoding: &'static Encoding,
    has_mark: bool,
    /// The most frequent one.
    line_ending: &'static str,
}

impl Stored {
    pub fn new(bytes: &[u8]) -> Result<Self, String> {
        let text = decode(bytes)?;
        let (raw, encoding, is_damaged) = guess_encoding(bytes).decode(bytes);
        if is_damaged {
            return Err("it is marked as UTF-8, but some of it is not".into());
        }
        let pairs = raw.matches("\r\n").count();
        let alone = |letter| raw.matches(letter).count() - pairs;
        // The last of equals wins.
        let counts = [("\r", alone('\r')), ("\r\n", pairs), ("\n", alone('\n'))];
        let most_frequent = counts.into_iter().max_by_key(|&(_, count)| count);
        Ok(Self {
            text,
            encoding,
            has_mark: Encoding::for_bom(bytes).is_some(),
            line_ending: most_frequent.map_or("\n", |(ending, _)| ending),
        })
    }

    /// The bytes for a text that differs from this one in white space. `None` if a letter might
    /// be lost.
    pub fn rewritten(&self, text: &str) -> Option<Vec<u8>> {
        let mark = if self.has_mark { "\u{feff}" } else { "" };
        let raw = format!("{mark}{}", text.replace('\n', self.line_ending));
        let wide = |bytes: fn(u16) -> [u8; 2]| raw.encode_utf16().flat_map(bytes).collect();
        let bytes: Vec<u8> = if self.encoding == UTF_16LE {
            wide(u16::to_le_bytes)
        } else if self.encoding == UTF_16BE {
            wide(u16::to_be_bytes)
        } else {
            self.encoding.encode(&raw).0.into()
        };
        // The code page is a guess, so what reads as a no-break space may be part of a letter.
        let is_guessed = ![UTF_8, UTF_16LE, UTF_16BE].contains(&self.encoding);
        let loses_bytes = is_guessed && !beyond_ascii(text).eq(beyond_ascii(&self.text));
        (!loses_bytes && decode(&bytes).is_ok_and(|read| read == text)).then_some(bytes)
    }
}

fn beyond_ascii(text: &str) -> impl Iterator<Item = char> {
    text.chars().filter(|letter| !letter.is_ascii())
}
