//! The language server.
//!
//! One thread answers requests in their order, from an [`Index`](crate::sha::index::Index), whose
//! cost grows with the text alone. Compiling costs as much as the expanded model is large, so
//! [`check`] runs on other threads and no request waits for it.

mod analysis;
mod check;
mod complete;
mod files;
mod format;
mod inspect;
mod lines;
mod outline;
mod publish;
mod references;
mod requests;
mod schedule;
mod server;
mod survey;
mod transport;
mod uris;

use std::io::{self, BufReader, Read, Write};
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;

use lsp_server::Message;

use self::server::Server;

enum Event {
    Message(Message),
    /// A message that is not JSON-RPC. Those after it can still be read.
    Garbled(String),
    Checked(Box<check::Checked>),
    /// Of the input.
    End(io::Result<()>),
}

/// Serves one editor until it leaves. The thread needs a stack of [`crate::stack::STACK_BYTES`].
pub fn serve(input: impl Read + Send + 'static, mut output: impl Write) -> Result<(), String> {
    let (sender, events) = mpsc::channel();
    let mut server = Server::new(sender.clone());
    (thread::Builder::new().spawn(move || transport::listen(BufReader::new(input), &sender)))
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    loop {
        let next = events.try_recv().or_else(|_| {
            // Only now, so that a burst of edits is checked once.
            server.start_checks();
            events.recv()
        });
        let flow = server.take(next.unwrap_or(Event::End(Ok(()))));
        for message in server.outbox.drain(..) {
            (message.write(&mut output))
                .map_err(|error| format!("cannot write to the editor: {}", error.kind()))?;
        }
        if let ControlFlow::Break(ending) = flow {
            return ending;
        }
    }
}
