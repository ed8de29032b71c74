//! Cuts the input into messages.
//!
//! The reader of `lsp_server` allocates whatever length a header claims, and does not tell a bad
//! body, which can be skipped, from a bad header, which cannot.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::Sender;

use super::Event;

const LONGEST_HEADER: u64 = 1024;

pub fn listen(mut input: impl BufRead, events: &Sender<Event>) {
    let ending = loop {
        let event = match body(&mut input) {
            Ok(Some(body)) => serde_json::from_slice(&body)
                .map_or_else(|error| Event::Garbled(error.to_string()), Event::Message),
            ending => break ending.map(drop),
        };
        if events.send(event).is_err() {
            return;
        }
    };
    let _ = events.send(Event::End(ending));
}

/// `None` at the end of the input.
fn body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let malformed = || io::Error::other("expected a `Content-Length` header");
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if (input.by_ref().take(LONGEST_HEADER)).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(line.trim_ascii());
        match line.split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse().ok();
            }
            Some(_) if line.starts_with(char::is_alphabetic) => {}
            None if line.is_empty() => break,
            _ => return Err(malformed()),
        }
    }
    let (length, mut body) = (length.ok_or_else(malformed)?, Vec::new());
    match input.take(length).read_to_end(&mut body)? as u64 == length {
        true => Ok(Some(body)),
        false => Err(io::Error::other("the input ends within a message")),
    }
}
