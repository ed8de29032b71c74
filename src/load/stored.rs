//! A text with the way in which its file holds it, so that a new text can be written the same way.

use super::encoding::Encoding;

const MARK: &str = "\u{feff}";
/// Old editors end a file with Ctrl-Z, and some programs pad it with NULs.
const PADDING: [char; 2] = ['\u{1a}', '\0'];

pub struct Stored {
    /// With `\n` for every line ending.
    pub text: String,
    encoding: Encoding,
    has_mark: bool,
    /// The most frequent one.
    line_ending: &'static str,
}

impl Stored {
    pub fn new(bytes: &[u8]) -> Result<Self, String> {
        let encoding = Encoding::of(bytes);
        let raw = (encoding.decode(bytes))
            .ok_or("it is not text in UTF-8, UTF-16, UTF-32 or a legacy code page")?;
        let inside = raw.strip_prefix(MARK).unwrap_or(&raw);
        let text = with_line_feeds(inside.trim_end_matches(PADDING));
        if let Some((before, _)) = text.split_once('\0') {
            let line = before.matches('\n').count() + 1;
            return Err(format!("it is not text: line {line} holds a NUL"));
        }
        Ok(Self {
            text,
            encoding,
            has_mark: raw.starts_with(MARK),
            line_ending: line_ending(&raw),
        })
    }

    /// The name of the encoding, if it is not Unicode's and so may be the wrong one.
    pub fn code_page(&self) -> Option<&'static str> {
        match self.encoding {
            Encoding::Legacy(page) => Some(page.name()),
            Encoding::Mixed => Some("a mix of UTF-8 and windows-1252"),
            Encoding::Utf8 | Encoding::Utf16(_) | Encoding::Utf32(_) => None,
        }
    }

    /// The bytes for a text that differs from this one in white space, given the `old` ones. `None`
    /// if a letter might be lost.
    pub fn rewritten(&self, text: &str, old: &[u8]) -> Option<Vec<u8>> {
        let mark = if self.has_mark { MARK } else { "" };
        let raw = format!("{mark}{}", text.replace('\n', self.line_ending));
        let bytes = self.encoding.encode(&raw);
        // Under a wrong code page, what reads as a no-break space may be part of a letter.
        let is_safe = self.code_page().is_none() || letters(&bytes).eq(letters(old));
        // Other white space may tip the guess of the encoding.
        let reads_back = Self::new(&bytes).is_ok_and(|again| again.text == text);
        (is_safe && reads_back).then_some(bytes)
    }
}

/// Each byte beyond ASCII, and the next one if it could belong to the same letter.
fn letters(bytes: &[u8]) -> impl Iterator<Item = (u8, Option<u8>)> {
    let next = |at: usize| bytes.get(at + 1).copied().filter(|&next| next >= b'@');
    let beyond_ascii = bytes
        .iter()
        .enumerate()
        .filter(|(_, byte)| !byte.is_ascii());
    beyond_ascii.map(move |(at, &byte)| (byte, next(at)))
}

pub fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The most frequent one.
pub fn line_ending(text: &str) -> &'static str {
    let pairs = text.matches("\r\n").count();
    let alone = |letter| text.matches(letter).count() - pairs;
    // The last of equals wins.
    let counts = [("\r", alone('\r')), ("\r\n", pairs), ("\n", alone('\n'))];
    let most_frequent = counts.into_iter().max_by_key(|&(_, count)| count);
    most_frequent.map_or("\n", |(ending, _)| ending)
}
