//! An editor with a folder of files. In a snippet of a file, `‸` marks the cursor.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::client::{Client, end_of, uri};

pub struct Editor {
    pub client: Client,
    folder: TempDir,
    /// The version and the text of each open file.
    buffers: HashMap<String, (i32, String)>,
}

impl Editor {
    pub fn on_disk(files: &[(&str, &str)]) -> Self {
        let folder = TempDir::with_prefix("a user's modèles ").unwrap();
        let editor = Self {
            client: Client::start(&folder.path().canonicalize().unwrap()),
            folder,
            buffers: HashMap::new(),
        };
        files
            .iter()
            .for_each(|(name, text)| editor.save(name, text));
        editor
    }

    /// With `model.sha` open, and never saved.
    pub fn with(text: &str) -> Self {
        let mut editor = Self::on_disk(&[]);
        editor.write("model.sha", text);
        editor
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(name)
    }

    pub fn uri(&self, name: &str) -> String {
        match name.contains(':') {
            true => name.into(),
            false => uri(&self.path(name)),
        }
    }

    pub fn save(&self, name: &str, text: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        let buffer = self.buffers.get(name).map(|(_, text)| text.clone());
        buffer.unwrap_or_else(|| fs::read_to_string(self.path(name)).unwrap())
    }

    pub fn open(&mut self, name: &str) -> &mut Self {
        self.write(name, &self.text(name))
    }

    /// Replaces the text of the buffer, which it opens if need be.
    pub fn write(&mut self, name: &str, text: &str) -> &mut Self {
        let uri = self.uri(name);
        let version = match self.buffers.contains_key(name) {
            true => self.client.change(&uri, json!({ "text": text })),
            false => self.client.open(&uri, text),
        };
        self.buffers.insert(name.into(), (version, text.into()));
        self
    }

    /// Sends only the part that changes.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) -> &mut Self {
        let text = self.text(name);
        let start = text.find(old).unwrap();
        let [start, end] = [start, start + old.len()].map(|offset| end_of(&text[..offset]));
        let change = json!({ "range": { "start": start, "end": end }, "text": new });
        let version = self.client.change(&self.uri(name), change);
        (self.buffers).insert(name.into(), (version, text.replacen(old, new, 1)));
        self
    }

    pub fn close(&mut self, name: &str) {
        let params = json!({ "textDocument": { "uri": self.uri(name) } });
        self.client.notify("textDocument/didClose", params);
        self.buffers.remove(name);
    }

    /// The next that are published for the file as it is.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let version = self.buffers.get(name).map(|(version, _)| *version);
        self.client.diagnostics(&self.uri(name), version)
    }

    /// Each as its severity, the text that it marks, and its first line.
    pub fn problems(&mut self, name: &str) -> Vec<String> {
        let all = self.diagnostics(name);
        let shown = |found: &Value| {
            let severity =
                ["error", "warning", "note"][found["severity"].as_u64().unwrap() as usize - 1];
            let message = found["message"].as_str().unwrap().lines().next().unwrap();
            let text = self.text(name);
            format!(
                "{severity} at {}: {message}",
                &text[bytes(&text, &found["range"])]
            )
        };
        all.iter().map(shown).collect()
    }

    #[track_caller]
    pub fn try_ask(
        &mut self,
        method: &str,
        name: &str,
        snippet: &str,
        mut params: Value,
    ) -> Result<Value, String> {
        let (text, (before, after)) = (self.text(name), snippet.split_once('‸').unwrap());
        let offset = text.find(&format!("{before}{after}")).unwrap() + before.len();
        params["textDocument"] = json!({ "uri": self.uri(name) });
        params["position"] = end_of(&text[..offset]);
        (self
            .client
            .request(&format!("textDocument/{method}"), params))
        .map_err(|error| error.message)
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, snippet: &str) -> Value {
        (self.try_ask(method, "model.sha", snippet, json!({}))).unwrap()
    }

    #[track_caller]
    pub fn hover(&mut self, snippet: &str) -> String {
        let hover = self.ask("hover", snippet);
        let text = hover["contents"]["value"].as_str().unwrap_or_default();
        (text.replace("```sha\n", "").replace("\n```", "")).replace("\n\n", " | ")
    }

    /// The completions in a model that is just this text, with blanks between them.
    pub fn offers(&mut self, text: &str) -> String {
        self.write("model.sha", &text.replace('‸', ""));
        let items = self.ask("completion", text);
        let items = items.as_array().unwrap().iter();
        Vec::from_iter(items.map(|item| item["label"].as_str().unwrap())).join(" ")
    }

    fn name_of(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap().into()
    }

    /// As the file's name, the line from 1, and the text.
    pub fn place(&self, location: &Value) -> String {
        let name = self.name_of(location["uri"].as_str().unwrap());
        let (text, range) = (self.text(&name), &location["range"]);
        let line = range["start"]["line"].as_u64().unwrap() + 1;
        format!("{name}:{line} {}", &text[bytes(&text, range)])
    }

    #[track_caller]
    pub fn rename(&mut self, name: &str, snippet: &str, new: &str) -> Result<(), String> {
        let edit = self.try_ask("rename", name, snippet, json!({ "newName": new }))?;
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            self.apply(&self.name_of(uri), edits);
        }
        Ok(())
    }

    pub fn apply(&mut self, name: &str, edits: &Value) {
        let mut text = self.text(name);
        for edit in edits.as_array().unwrap().iter().rev() {
            text.replace_range(
                bytes(&text, &edit["range"]),
                edit["newText"].as_str().unwrap(),
            );
        }
        self.write(name, &text);
    }
}

pub fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |position: &Value| {
        let mut offsets = (0..=text.len()).filter(|&offset| text.is_char_boundary(offset));
        (offsets.find(|&offset| end_of(&text[..offset]) == *position)).unwrap()
    };
    offset(&range["start"])..offset(&range["end"])
}
