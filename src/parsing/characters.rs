//! Characters that pass for others or cannot be seen, as word processors and input methods write them.

use crate::diagnostic::{Diagnostic, Span};

/// The characters, what they are called, and what they stand for in every language.
const LOOK_ALIKES: &[(&str, &str, &str)] = &[
    ("“”„‟", "a curly quote", "\""),
    ("‘’‚‛", "a curly quote", "'"),
    ("«»", "an angle quote", "\""),
    ("「」", "a corner bracket", "\""),
    ("′", "a prime", "'"),
    ("´", "an accent", "'"),
    ("−", "a Unicode minus", "-"),
    ("‐‑", "a Unicode hyphen", "-"),
    ("‒–—―", "a dash", "-"),
    ("×·⋅∗", "a multiplication sign", "*"),
    ("÷⁄∕", "a division sign", "/"),
    ("≤⩽", "a less-or-equal sign", "<="),
    ("≥⩾", "a greater-or-equal sign", ">="),
    ("≠", "a not-equal sign", "!="),
    ("→", "an arrow", "->"),
    ("⇒", "a double arrow", "=>"),
    ("…", "an ellipsis", ".."),
    ("。", "a full-width stop", "."),
    ("、", "a full-width comma", ","),
    ("【", "a full-width bracket", "["),
    ("】", "a full-width bracket", "]"),
    ("\u{37e}", "a Greek question mark", ";"),
];

/// Unicode has `!` to `~` again, so much further on.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

/// What the character was most likely typed for.
pub fn ascii_for(character: char) -> Option<String> {
    look_alike(character).map(|(_, meant)| meant)
}

fn look_alike(character: char) -> Option<(&'static str, String)> {
    if ('！'..='～').contains(&character) {
        let meant = char::from_u32(character as u32 - FULL_WIDTH_OFFSET)?;
        return Some(("a full-width character", meant.into()));
    }
    let (_, name, meant) = LOOK_ALIKES.iter().find(|row| row.0.contains(character))?;
    Some((name, meant.to_string()))
}

fn invisible(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{ad}' => "a soft hyphen",
        '\u{200b}' => "a zero-width space",
        '\u{200c}' | '\u{200d}' | '\u{34f}' | '\u{2060}' => "a zero-width joiner or non-joiner",
        '\u{2061}'..='\u{2064}' => "an invisible operator",
        '\u{fe00}'..='\u{fe0f}' => "a variation selector",
        '\u{115f}' | '\u{1160}' | '\u{3164}' | '\u{ffa0}' => "an invisible filler",
        '\u{200e}' | '\u{200f}' | '\u{61c}' => "a mark of writing direction",
        '\u{1b}' => "the start of a terminal's escape code",
        _ if reorders(character) => "a control of writing direction",
        _ if separates_lines(character) => "a Unicode line break",
        _ if character.is_control() && !character.is_whitespace() => "a control character",
        _ => return None,
    })
}

/// Whether an editor may show what follows it in another order.
pub fn reorders(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether an editor may start a new line after it, though no language does.
pub fn separates_lines(character: char) -> bool {
    matches!(character, '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Whether a reader would take it for another, or miss it.
pub fn is_deceptive(character: char) -> bool {
    invisible(character).is_some() || !character.is_ascii() && look_alike(character).is_some()
}

/// As in "`−` (U+2212), a Unicode minus".
pub fn described(character: char) -> String {
    let code = format!("U+{:04X}", character as u32);
    match (invisible(character), look_alike(character)) {
        (Some(name), _) => format!("{code}, {name}"),
        (_, Some((name, _))) => format!("`{character}` ({code}), {name}"),
        _ => format!("`{}` ({code})", character.escape_debug()),
    }
}

/// The error for a text that is no token, unless it starts with a character on every keyboard.
pub fn stray(span: Span, word: &str) -> Option<Diagnostic> {
    let character = (word.chars().next()).filter(|first| !first.is_ascii_graphic())?;
    let message = format!("unexpected character {}", described(character));
    let error = Diagnostic::error(span, message);
    Some(match ascii_for(character) {
        Some(meant) => error.with_hint(format!("write `{meant}`")),
        None if invisible(character).is_some() => error.with_hint("delete it"),
        None => error,
    })
}
