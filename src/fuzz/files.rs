//! The readers that take bytes and not text.

use crate::load::Stored;
use crate::sample::digest::digest;
use crate::solve::checkpoint::{Checkpoint, MAGIC, VERSION};

/// What is written back in a file's own encoding must read as the same text.
pub fn decode(input: &[u8]) -> bool {
    let Ok(stored) = Stored::new(input) else {
        return false;
    };
    assert!(!stored.text.contains(['\r', '\0']), "a control is left");
    // Without a letter of ASCII it is no model, and too little may be left to tell its encoding by.
    if !stored
        .text
        .contains(|letter: char| letter.is_ascii_alphabetic())
    {
        return false;
    }
    let Some(written) = stored.rewritten(&stored.text, input) else {
        return false;
    };
    let again = Stored::new(&written).map(|again| again.text);
    assert!(again == Ok(stored.text), "writing changes the text");
    true
}

/// The input is tried as a file, and as the body of one with the right digest.
pub fn read_checkpoint(input: &[u8]) -> bool {
    let _ = Checkpoint::read(input);
    let heading = format!("{MAGIC}{VERSION}\n{}\n", digest(input));
    let Ok(checkpoint) = Checkpoint::read(&[heading.as_bytes(), input].concat()) else {
        return false;
    };
    let written = checkpoint.write();
    let again = Checkpoint::read(&written).map(|again| again.write());
    assert!(again == Ok(written), "a checkpoint changes as it is read");
    true
}
