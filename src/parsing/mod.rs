//! What the lexers and parsers of all languages share, so that a slip gets the same message in each.
//!
//! Every lexer skips Unicode's white space, a byte-order mark and a Ctrl-Z, and takes Unicode's
//! identifiers for names.

mod characters;
mod extension;
mod failure;
mod review;

use unicode_normalization::UnicodeNormalization;

pub use characters::{ascii_for, stray};
pub use extension::{AADL, has_extension, is_aadl};
pub use failure::{Failure, malformed, unexpected, with_quote_hint};
pub use review::{decimal_comma_at, review};

/// The one spelling of a name, whether its accents were stored with their letters or after them.
pub fn composed(name: &str) -> String {
    match name.is_ascii() {
        true => name.into(),
        false => name.nfc().collect(),
    }
}
