//! The server's state, and the notifications that change it.

use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::mpsc::Sender;

use lsp_server::{Message, Notification};
use lsp_types::notification::{self as notice, Notification as Notice};
use lsp_types::{
    DidChangeTextDocumentParams, DidChangeWorkspaceFoldersParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, LogMessageParams, MessageType, PublishDiagnosticsParams, Uri,
};
use serde_json::{Value, from_value, json};

use super::Event;
use super::analysis::Analysis;
use super::files::{Buffer, Files, identity};
use super::lines::Lines;
use super::schedule::Schedule;
use super::survey::Survey;
use super::uris::{Shelf, path_of};
use crate::load::{line_ending, with_line_feeds};
use crate::parsing::{AADL, is_aadl};

pub struct Server {
    pub phase: Phase,
    /// Whether the editor can be asked to tell of changes on the disk.
    pub can_watch: bool,
    pub files: Files,
    pub survey: Survey,
    pub shelf: Shelf,
    pub schedule: Schedule,
    pub last_analysis: Option<Rc<Analysis>>,
    pub events: Sender<Event>,
    /// What is yet to be written to the editor.
    pub outbox: Vec<Message>,
    revisions: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Starting,
    Serving,
    ShutDown,
}

impl Server {
    pub fn new(events: Sender<Event>) -> Self {
        Self {
            phase: Phase::Starting,
            can_watch: false,
            files: Files::default(),
            survey: Survey::default(),
            shelf: Shelf::default(),
            schedule: Schedule::default(),
            last_analysis: None,
            events,
            outbox: Vec::new(),
            revisions: 0,
        }
    }

    pub fn take(&mut self, event: Event) -> ControlFlow<Result<(), String>> {
        match event {
            Event::Message(Message::Request(request)) => self.respond(request),
            Event::Message(Message::Notification(Notification { method, params })) => {
                if method == notice::Exit::METHOD {
                    return ControlFlow::Break(self.ending());
                } else if self.phase == Phase::Serving
                    && let Err(error) = self.heed(&method, params)
                {
                    self.log(format!("`{method}` is ignored: {error}"));
                }
            }
            Event::Message(Message::Response(_)) => {}
            Event::Garbled(error) => self.log(format!("a message is ignored: {error}")),
            Event::Checked(checked) => self.finish_check(*checked),
            Event::End(Ok(())) => return ControlFlow::Break(self.ending()),
            Event::End(Err(error)) => return ControlFlow::Break(Err(error.to_string())),
        }
        ControlFlow::Continue(())
    }

    fn ending(&self) -> Result<(), String> {
        match self.phase {
            Phase::ShutDown => Ok(()),
            _ => Err("the editor left without a `shutdown` request".into()),
        }
    }

    fn heed(&mut self, method: &str, params: Value) -> serde_json::Result<()> {
        match method {
            notice::Initialized::METHOD if self.can_watch => self.ask_to_watch(),
            notice::DidOpenTextDocument::METHOD => self.open(from_value(params)?),
            notice::DidChangeTextDocument::METHOD => self.change(from_value(params)?),
            notice::DidCloseTextDocument::METHOD => self.close(from_value(params)?),
            notice::DidChangeWorkspaceFolders::METHOD => self.change_folders(from_value(params)?),
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => {
                self.survey.refresh(&self.files);
            }
            _ => {}
        }
        Ok(())
    }

    fn ask_to_watch(&mut self) {
        let method = notice::DidChangeWatchedFiles::METHOD;
        let options = json!({ "watchers": [{ "globPattern": "**/*.{sha,aadl}" }] });
        let params = json!({
            "registrations": [{ "id": method, "method": method, "registerOptions": options }],
        });
        let request =
            lsp_server::Request::new(0.into(), "client/registerCapability".into(), params);
        self.outbox.push(request.into());
    }

    fn open(&mut self, params: DidOpenTextDocumentParams) {
        let document = params.text_document;
        let mut name = self.shelf.name_of(&document.uri);
        // The compiler knows a language by the extension, which a new buffer lacks.
        if document.language_id == "aadl" && !is_aadl(&name) {
            name = format!("{name}.{AADL}");
        }
        self.revisions += 1;
        let buffer = Buffer {
            uri: document.uri.as_str().into(),
            identity: identity(&name),
            version: document.version,
            revision: self.revisions,
            text: with_line_feeds(&document.text).into(),
            line_ending: line_ending(&document.text),
        };
        self.files.buffers.insert(name, buffer);
        self.survey.refresh(&self.files);
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let name = self
            .open_name(&params.text_document.uri)
            .unwrap_or_default();
        let Some(buffer) = self.files.buffers.get_mut(&name) else {
            return;
        };
        let mut text = buffer.text.to_string();
        for change in params.content_changes {
            let replaced = match change.range {
                Some(range) => {
                    let lines = Lines::new(&text);
                    let [start, end] = [range.start, range.end].map(|end| lines.offset(end));
                    start.min(end)..start.max(end)
                }
                None => {
                    buffer.line_ending = line_ending(&change.text);
                    0..text.len()
                }
            };
            text.replace_range(replaced, &with_line_feeds(&change.text));
        }
        self.revisions += 1;
        buffer.revision = self.revisions;
        buffer.version = params.text_document.version;
        buffer.text = text.into();
        self.survey.update(&name, &self.files);
    }

    fn close(&mut self, params: DidCloseTextDocumentParams) {
        let uri = params.text_document.uri;
        if let Some(name) = self.open_name(&uri) {
            self.files.buffers.remove(&name);
            self.schedule.forget(&name);
            self.survey.refresh(&self.files);
            let nothing = PublishDiagnosticsParams::new(uri, Vec::new(), None);
            self.notify::<notice::PublishDiagnostics>(nothing);
        }
    }

    fn change_folders(&mut self, params: DidChangeWorkspaceFoldersParams) {
        let [added, removed] = [params.event.added, params.event.removed]
            .map(|folders| Vec::from_iter(folders.iter().filter_map(|it| path_of(&it.uri))));
        (self.survey.folders).retain(|folder| !removed.contains(folder));
        self.survey.folders.extend(added);
        self.survey.refresh(&self.files);
    }

    pub fn open_name(&self, uri: &Uri) -> Option<String> {
        let mut buffers = self.files.buffers.iter();
        let (name, _) = buffers.find(|(_, buffer)| buffer.uri == uri.as_str())?;
        Some(name.clone())
    }

    pub fn notify<Kind: Notice>(&mut self, params: Kind::Params) {
        (self.outbox).push(Notification::new(Kind::METHOD.into(), params).into());
    }

    pub fn log(&mut self, message: String) {
        let typ = MessageType::ERROR;
        self.notify::<notice::LogMessage>(LogMessageParams { typ, message });
    }
}
