//! An editor's side of the protocol, over the standard streams of the real binary.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

/// Only a server that hangs takes so long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub server: Child,
    messages: Receiver<Message>,
    /// Those that nobody has waited for yet.
    notifications: Vec<Notification>,
    count: i32,
}

pub fn uri(path: &Path) -> String {
    let path = path.to_str().unwrap().replace('\\', "/");
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b"/.:-_".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let path: String = path.trim_start_matches('/').bytes().map(escaped).collect();
    format!("file:///{path}")
}

/// The protocol's position at the end of a text.
pub fn end_of(text: &str) -> Value {
    let line = text.rsplit('\n').next().unwrap();
    json!({ "line": text.matches('\n').count(), "character": line.encode_utf16().count() })
}

impl Client {
    pub fn start(folder: &Path) -> Self {
        let mut server = Command::new(env!("CARGO_BIN_EXE_smcc"))
            .args(["lsp", "--stdio"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut all = std::iter::from_fn(|| Message::read(&mut output).ok()?);
            all.try_for_each(|message| sender.send(message).ok())
        });
        let mut client = Self {
            server,
            messages,
            notifications: Vec::new(),
            count: 0,
        };
        let params = json!({ "rootUri": uri(folder), "capabilities": {} });
        client.request("initialize", params).unwrap();
        client.notify("initialized", json!({}));
        client
    }

    fn send(&mut self, message: Message) {
        let mut bytes = Vec::new();
        message.write(&mut bytes).unwrap();
        (self.server.stdin.as_mut().unwrap().write_all(&bytes)).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params).into());
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        self.count += 1;
        self.send(Request::new(self.count.into(), method.into(), params).into());
        loop {
            match self.messages.recv_timeout(PATIENCE).unwrap() {
                Message::Response(response) => {
                    assert_eq!(response.id, self.count.into());
                    return response.response_result;
                }
                Message::Notification(notification) => self.notifications.push(notification),
                Message::Request(request) => panic!("unexpected {request:?}"),
            }
        }
    }

    pub fn open(&mut self, uri: &str, text: &str) -> i32 {
        self.count += 1;
        let language = uri.rsplit('.').next();
        let document =
            json!({ "uri": uri, "languageId": language, "version": self.count, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.count
    }

    /// Gives the new version.
    pub fn change(&mut self, uri: &str, change: Value) -> i32 {
        self.count += 1;
        let document = json!({ "uri": uri, "version": self.count });
        let params = json!({ "textDocument": document, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
        self.count
    }

    /// The next that are published for this version of the file.
    pub fn diagnostics(&mut self, uri: &str, version: Option<i32>) -> Vec<Value> {
        let is_wanted =
            |it: &Notification| it.params["uri"] == uri && it.params["version"] == json!(version);
        loop {
            if let Some(position) = self.notifications.iter().position(is_wanted) {
                let params = self.notifications.remove(position).params;
                return params["diagnostics"].as_array().unwrap().clone();
            }
            match self.messages.recv_timeout(PATIENCE).unwrap() {
                Message::Notification(notification) => self.notifications.push(notification),
                other => panic!("unexpected {other:?}"),
            }
        }
    }
}

impl Drop for Client {
    /// The end of its input ends the server, which then removes its temporary files.
    fn drop(&mut self) {
        if let Some(mut input) = self.server.stdin.take() {
            let shutdown = Request::new(0.into(), "shutdown".into(), Value::Null);
            let _ = Message::from(shutdown).write(&mut input);
        }
        let _ = self.server.wait();
    }
}
