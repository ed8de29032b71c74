//! Hands each request to what answers it, and says which there are.

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Request, Response};
use lsp_types::request::{self as kind, Request as Kind};
use serde_json::{Value, json};

use super::server::{Phase, Server};
use super::uris::path_of;

/// An `Err` is shown to the user.
pub type Answer<Found> = Result<Option<Found>, String>;

type Outcome = Result<Value, (ErrorCode, String)>;

impl Server {
    pub fn respond(&mut self, request: Request) {
        let Request { id, method, params } = request;
        let outcome = catch_unwind(AssertUnwindSafe(|| self.route(&method, params)));
        let outcome = outcome.unwrap_or_else(|_| {
            let message = format!("`{method}` failed, which is a bug in smcc");
            Err((ErrorCode::InternalError, message))
        });
        self.outbox.push(Into::into(match outcome {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        }));
    }

    fn route(&mut self, method: &str, params: Value) -> Outcome {
        let refuse = |code, message: &str| Err((code, message.into()));
        match (self.phase, method) {
            (Phase::Starting, kind::Initialize::METHOD) => Ok(self.initialize(&params)),
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "expected `initialize`")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (_, kind::Initialize::METHOD) => {
                refuse(ErrorCode::InvalidRequest, "the server is running already")
            }
            (_, kind::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                self.files.buffers.clear();
                Ok(Value::Null)
            }
            _ => self.route_feature(method, params),
        }
    }

    fn route_feature(&mut self, method: &str, params: Value) -> Outcome {
        macro_rules! route {
            ($($kind:ident => $answer:expr,)*) => {
                match method {
                    $(kind::$kind::METHOD => self.run::<kind::$kind>(params, $answer),)*
                    _ => Err((ErrorCode::MethodNotFound, format!("smcc has no `{method}`"))),
                }
            };
        }
        route! {
            HoverRequest => |server, params| Ok(server.hover(&params)),
            SignatureHelpRequest => |server, params| Ok(server.signature_help(&params)),
            GotoDefinition => |server, params| Ok(server.definition(&params)),
            DocumentHighlightRequest => |server, params| Ok(server.highlights(&params)),
            References => |server, params| Ok(server.references(&params)),
            PrepareRenameRequest => |server, params| server.prepare_rename(&params),
            Rename => |server, params| server.rename(&params),
            Completion => |server, params| Ok(server.complete(&params)),
            DocumentSymbolRequest => |server, params| Ok(server.outline(&params)),
            Formatting => |server, params| Ok(server.format(&params)),
        }
    }

    fn run<Asked: Kind>(
        &mut self,
        params: Value,
        answer: fn(&mut Self, Asked::Params) -> Result<Asked::Result, String>,
    ) -> Outcome {
        let params = serde_json::from_value(params)
            .map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
        let result = answer(self, params).map_err(|reason| (ErrorCode::RequestFailed, reason))?;
        serde_json::to_value(result).map_err(|error| (ErrorCode::InternalError, error.to_string()))
    }

    /// Only what is needed is read, so that no capability of a later protocol can be in the way.
    fn initialize(&mut self, params: &Value) -> Value {
        let uris = match params["workspaceFolders"].as_array() {
            Some(folders) if !folders.is_empty() => folders.iter().map(|it| &it["uri"]).collect(),
            _ => vec![&params["rootUri"]],
        };
        let folder = |uri: &Value| path_of(&uri.as_str()?.parse().ok()?);
        self.survey.folders = uris.into_iter().filter_map(folder).collect();
        let watching = &params["capabilities"]["workspace"]["didChangeWatchedFiles"];
        self.can_watch = watching["dynamicRegistration"] == true;
        self.phase = Phase::Serving;
        json!({
            "serverInfo": { "name": "smcc", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": capabilities(),
        })
    }
}

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {
            "openClose": true,
            "change": lsp_types::TextDocumentSyncKind::INCREMENTAL,
            "save": true,
        },
        "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        "hoverProvider": true,
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "definitionProvider": true,
        "documentHighlightProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "completionProvider": { "triggerCharacters": [".", "\"", "/"] },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
    })
}
