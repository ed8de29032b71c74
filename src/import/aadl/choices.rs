//! What the command line says about how to read an AADL model.

use crate::diagnostic::Diagnostic;

#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub root: Option<String>,
    /// Every `--set`. Those with other keys than [`Choices::KEYS`] are for the solvers.
    pub settings: Vec<(String, String)>,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// Any number of candidate roots will do.
    Check,
    #[default]
    Show,
    /// The queries matter.
    Answer,
}

impl Choices {
    pub const KEYS: [&str; 2] = ["mission", "or"];

    fn setting(&self, key: &str) -> Option<&str> {
        let mut settings = self.settings.iter().rev();
        settings.find_map(|(own, value)| (own == key).then_some(value.as_str()))
    }

    pub(super) fn mission(&self) -> Result<Option<f64>, Diagnostic> {
        let read = |text: &str| {
            let time = text
                .parse()
                .ok()
                .filter(|time| (0.0..f64::INFINITY).contains(time));
            time.ok_or_else(|| {
                Diagnostic::usage(format!("expected `mission` to be a time, found `{text}`"))
                    .with_note("it has no unit: it counts in the one that the rates are given for")
            })
        };
        self.setting("mission").map(read).transpose()
    }

    pub(super) fn is_or_exclusive(&self) -> Result<bool, Diagnostic> {
        match self.setting("or") {
            None | Some("inclusive") => Ok(false),
            Some("exclusive") => Ok(true),
            Some(text) => Err(Diagnostic::usage(format!(
                "expected `or` to be inclusive or exclusive, found `{text}`"
            ))),
        }
    }

    /// For a model that is not given as `.aadl` files.
    pub fn misuse(&self) -> Option<Diagnostic> {
        let flag = match (&self.root, self.setting("mission")) {
            (Some(_), _) => "--root",
            (_, Some(_)) => "--set mission",
            _ => return self.is_or_exclusive().err(),
        };
        Some(Diagnostic::usage(format!(
            "`{flag}` is only for a model that is given as `.aadl` files"
        )))
    }
}
