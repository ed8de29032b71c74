//! Which encoding a file is in, and its bytes as text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

type CodePage = &'static encoding_rs::Encoding;

/// The detector is slow, and sure long before it has seen so much.
const SAMPLE_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    /// UTF-8 with some bytes in Windows-1252, as after pasting from one file into another.
    Mixed,
    Utf16(Order),
    Utf32(Order),
    Legacy(CodePage),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Little,
    Big,
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => Self::Utf32(Order::Little),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => Self::Utf32(Order::Big),
            [0xff, 0xfe, ..] => Self::Utf16(Order::Little),
            [0xfe, 0xff, ..] => Self::Utf16(Order::Big),
            [0xef, 0xbb, 0xbf, ..] if str::from_utf8(bytes).is_ok() => Self::Utf8,
            [0xef, 0xbb, 0xbf, ..] => Self::Mixed,
            _ => unmarked_utf16(bytes).map_or_else(|| Self::narrow(bytes), Self::Utf16),
        }
    }

    /// Editors leave a stale XML declaration in place, so it counts only where the bytes agree. Any
    /// bytes fit a code page of single bytes, but hardly any text in one is valid UTF-8.
    fn narrow(bytes: &[u8]) -> Self {
        let declared = declared_code_page(bytes).filter(|page| fits(page, bytes));
        match declared {
            Some(page) if !page.is_single_byte() => Self::Legacy(page),
            _ if str::from_utf8(bytes).is_ok() => Self::Utf8,
            Some(page) => Self::Legacy(page),
            None if is_mostly_utf8(bytes) => Self::Mixed,
            None => Self::Legacy(guessed_code_page(bytes)),
        }
    }

    /// With its byte-order mark and its own line endings. `None` if the bytes are damaged.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let whole = |page: CodePage, bytes| {
            let text = page.decode_without_bom_handling_and_without_replacement(bytes);
            text.map(String::from)
        };
        match self {
            Self::Utf8 => whole(UTF_8, bytes),
            Self::Mixed => (bytes.utf8_chunks()).try_fold(String::new(), |text, chunk| {
                Some(text + chunk.valid() + &whole(WINDOWS_1252, chunk.invalid())?)
            }),
            Self::Utf16(Order::Little) => whole(UTF_16LE, whole_units(bytes, 2)?),
            Self::Utf16(Order::Big) => whole(UTF_16BE, whole_units(bytes, 2)?),
            Self::Utf32(order) => {
                let character = |&unit: &[u8; 4]| u32::from_be_bytes(order.arranged(unit));
                let (units, _) = whole_units(bytes, 4)?.as_chunks();
                units.iter().map(character).map(char::from_u32).collect()
            }
            Self::Legacy(page) => whole(page, bytes),
        }
    }

    /// A letter that the encoding lacks is garbled.
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 | Self::Mixed => text.into(),
            Self::Utf16(order) => (text.encode_utf16())
                .flat_map(|unit| order.arranged(unit.to_be_bytes()))
                .collect(),
            Self::Utf32(order) => (text.chars())
                .flat_map(|character| order.arranged(u32::from(character).to_be_bytes()))
                .collect(),
            Self::Legacy(page) => page.encode(text).0.into(),
        }
    }
}

impl Order {
    /// From the most significant byte first to this order, or back.
    fn arranged<const WIDTH: usize>(self, mut unit: [u8; WIDTH]) -> [u8; WIDTH] {
        if self == Order::Little {
            unit.reverse();
        }
        unit
    }
}

/// Without a last line feed, Ctrl-Z or NUL that a program added as a single byte.
fn whole_units(bytes: &[u8], width: usize) -> Option<&[u8]> {
    let (units, rest) = bytes.split_at(bytes.len() - bytes.len() % width);
    (rest.iter().all(|byte| b"\n\x1a\0".contains(byte))).then_some(units)
}

/// Any model has separators, whatever its comments are in. In UTF-16 they stand beside a NUL, and
/// only one in a hundred other letters has such a byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<Order> {
    let is_separator = |byte: &u8| b" \t\n\r;".contains(byte);
    let end = bytes.iter().rposition(|&byte| byte != 0)?;
    if !bytes[..end].contains(&0) {
        return None;
    }
    let count = |order: Order| {
        let units = bytes.as_chunks().0.iter().map(|&unit| order.arranged(unit));
        (units.filter(|[high, low]| *high == 0 && is_separator(low))).count()
    };
    let counts = [Order::Big, Order::Little].map(|order| (order, count(order)));
    let (order, wide) = counts.into_iter().max_by_key(|&(_, count)| count)?;
    (8 * wide >= bytes.iter().filter(|byte| is_separator(byte)).count()).then_some(order)
}

/// Judged by whole runs of bytes beyond ASCII, since parts of a word in GBK are often valid UTF-8.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for run in bytes.split(u8::is_ascii) {
        match str::from_utf8(run) {
            Ok(letters) => valid += letters.chars().count(),
            Err(_) => invalid += run.len(),
        }
    }
    valid > invalid
}

/// From `<?xml version="1.0" encoding="…"?>`.
fn declared_code_page(bytes: &[u8]) -> Option<CodePage> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = String::from_utf8_lossy(rest.split(|&byte| byte == b'>').next()?);
    let label = (declaration.split_once("encoding")?.1.split(['"', '\''])).nth(1)?;
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|page| ![UTF_8, UTF_16LE, UTF_16BE].contains(page))
}

/// The second byte of a letter in GBK, Shift-JIS or Big5 may be that of `@`, `[`, `\`, `|` or another
/// of ASCII's upper half. So a wrong guess can break a name or the end of a string, but no code page
/// hides a line break, a quote, or the start or end of a comment.
fn guessed_code_page(bytes: &[u8]) -> CodePage {
    const NO_BREAK_SPACE: u8 = 0xa0;
    let lines = bytes.split_inclusive(|byte| b"\n\r".contains(byte));
    let telling = lines.filter(|line| {
        line.iter()
            .any(|&byte| byte >= 0x80 && byte != NO_BREAK_SPACE)
    });
    let sample: Vec<u8> = telling.flatten().copied().take(SAMPLE_BYTES).collect();
    if sample.is_empty() {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // The detector needs a few letters, but a backslash is seldom meant after one beyond ASCII.
    let splits_letter = guess.is_single_byte()
        && (bytes.array_windows()).any(|&[first, second]| first >= 0x80 && second == b'\\');
    let double = [SHIFT_JIS, GBK, BIG5].into_iter().filter(|_| splits_letter);
    (double.chain([guess]).find(|page| fits(page, bytes))).unwrap_or(WINDOWS_1252)
}

fn fits(page: CodePage, bytes: &[u8]) -> bool {
    (page.decode_without_bom_handling_and_without_replacement(bytes)).is_some()
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, KOI8_R, WINDOWS_1251};

    use super::*;

    #[track_caller]
    fn assert_recognised(text: &str, encoding: Encoding) {
        let bytes = encoding.encode(text);
        let found = Encoding::of(&bytes);
        assert_eq!(found.decode(&bytes).as_deref(), Some(text), "{found:?}");
    }

    #[test]
    fn unicode_needs_no_mark_whatever_the_script() {
        let mostly_chinese = format!("//{}\nconst a=1;", "一个组件最终失效的概率".repeat(200));
        for text in ["// café 😀\nconst a = 1;\n", &mostly_chinese, "a"] {
            for order in [Order::Little, Order::Big] {
                for encoding in [
                    Encoding::Utf8,
                    Encoding::Utf16(order),
                    Encoding::Utf32(order),
                ] {
                    assert_recognised(&format!("\u{feff}{text}"), encoding);
                    assert_recognised(&format!("{text}\n"), encoding);
                }
            }
        }
    }

    #[test]
    fn a_short_comment_gives_its_code_page_away() {
        let comments = [
            ("Größe der Warteschlange", WINDOWS_1252),
            ("a\u{a0}|\u{a0}b\u{a0}\u{a0}c", WINDOWS_1252),
            ("défaillance… à\u{a0}voir", WINDOWS_1252),
            ("интенсивность отказов", WINDOWS_1251),
            ("组件的失效率", GBK),
            ("元件的功能與失效率", BIG5),
            ("故障率の表", SHIFT_JIS),
            ("\"表\"", SHIFT_JIS),
            ("부품의 고장률", EUC_KR),
        ];
        for (comment, page) in comments {
            let text = format!("const a = 1; // {comment}\n");
            assert_recognised(&text, Encoding::Legacy(page));
        }
    }

    #[test]
    fn an_xml_declaration_counts_unless_the_bytes_belie_it() {
        let declared = |label| format!("<?xml version='1.0' encoding='{label}'?>я");
        assert_recognised(&declared("KOI8-R"), Encoding::Legacy(KOI8_R));
        assert_recognised(&declared("ISO-8859-1"), Encoding::Utf8);
        assert_recognised(&declared("UTF-16"), Encoding::Utf8);
        // These bytes happen to be valid UTF-8.
        assert_recognised("<?xml encoding='GB2312'?>状态", Encoding::Legacy(GBK));
    }

    #[test]
    fn stray_bytes_in_utf_8_stay_apart() {
        let bytes = ["größe größe ".as_bytes(), b"\xe9 \xe8"].concat();
        assert_eq!(
            Encoding::of(&bytes).decode(&bytes).unwrap(),
            "größe größe é è"
        );
    }
}
