use std::path::{Path, PathBuf};

use super::error::drawn;
use super::{Error, Model, assign};
use crate::diagnostic::{Diagnostic, Sources};
use crate::import::{Choices, Purpose};
use crate::load::{Input, load};
use crate::stack::on_deep_stack;

/// The files of a model, and how to read them. Each method stands for a part of the command line.
///
/// ```
/// let model = smcc::Loader::new("examples/aadl/cooling")
///     .query("lost = Steady(exchanger.Lost)")
///     .load()?;
/// assert!(model.queries().eq(["lost"]));
/// # Ok::<(), smcc::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Loader {
    files: Vec<PathBuf>,
    constants: Vec<(String, String)>,
    queries: Vec<String>,
    choices: Choices,
}

impl Loader {
    /// A file in any format that `smcc run` takes, or a folder of `.aadl` files.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            files: vec![path.as_ref().into()],
            constants: Vec::new(),
            queries: Vec::new(),
            choices: Choices {
                purpose: Purpose::Answer,
                ..Choices::default()
            },
        }
    }

    /// One more file of the same model, such as a PRISM model's properties.
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.files.push(path.as_ref().into());
        self
    }

    /// Gives a constant a value, as `-D` does. The last value counts.
    pub fn define(mut self, name: &str, value: &str) -> Self {
        assign(&mut self.constants, name, value);
        self
    }

    /// Adds a query, as `--query` does: those of the files are then left out.
    pub fn query(mut self, text: &str) -> Self {
        self.queries.push(text.into());
        self
    }

    /// Picks the AADL implementation to analyse, as `--root` does.
    pub fn root(mut self, implementation: &str) -> Self {
        self.choices.root = Some(implementation.into());
        self
    }

    /// Changes how AADL is read, as `--set` does with the keys `mission` and `or`. The last value
    /// counts. The other keys are for [`Options::set`](super::Options::set).
    pub fn set(mut self, key: &str, value: &str) -> Self {
        assign(&mut self.choices.settings, key, value);
        self
    }

    /// Reads and checks the model.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or has errors, or the model does not go with what was given here.
    pub fn load(&self) -> Result<Model, Error> {
        let mut keys = self.choices.settings.iter().map(|(key, _)| key.as_str());
        if let Some(key) = keys.find(|key| !Choices::KEYS.contains(key)) {
            let error = Diagnostic::usage(format!("`{key}` has no bearing on reading a model"));
            let error = error.with_hint("a query's settings go to `Options::set`");
            return Err(Error::new(&[error], &Sources::default()));
        }
        on_deep_stack(|| {
            let mut sources = Sources::default();
            let (loaded, diagnostics) = load(self.input(), &mut sources);
            let loaded = loaded.ok_or_else(|| Error::new(&diagnostics, &sources))?;
            let warnings = diagnostics.iter().map(|warning| drawn(warning, &sources));
            Ok(Model {
                warnings: warnings.collect(),
                constants: self.constants.clone(),
                loaded,
            })
        })
    }

    fn input(&self) -> Input<'_> {
        Input {
            files: &self.files,
            constants: self.constants.clone(),
            queries: &self.queries,
            watches: &[],
            watch_option: None,
            choices: self.choices.clone(),
        }
    }
}
