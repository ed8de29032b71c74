//! `smcc export`

use super::arguments::{self, Export, Format};
use super::{Exit, Status, compile, output, random_seed, refuse};
use crate::import::Purpose;
use crate::load::{Loaded, Shelf};
use crate::sample::batch::{Control, all_cores};
use crate::{export, fit, sha};

pub fn export(arguments: &Export) -> Exit {
    let mut loaded = compile(
        &mut Shelf::default(),
        arguments.model.input(Purpose::Show, &[], &[]),
    )?;
    match arguments.to {
        Format::Sha => {
            let export = sha::export(&loaded.model, &loaded.definitions, &mut loaded.sources);
            for diagnostic in &export.diagnostics {
                output::diagnose(diagnostic, &loaded.sources);
            }
            let text = export.text.ok_or(Status::Refused)?;
            output::print(&format!("// {}\n\n{text}", origin(&arguments.model)))?;
        }
        Format::Pnml => {
            let (text, warnings) = export::pnml(&loaded.model, &origin(&arguments.model))
                .map_err(|error| refuse(&error, &loaded.sources))?;
            for warning in &warnings {
                output::diagnose(warning, &loaded.sources);
            }
            output::print(&text)?;
        }
        Format::Dot => output::print(&export::dot(&loaded.model, &loaded.definitions))?,
        Format::Ir => output::print(&loaded.model.to_string())?,
        Format::FittedCtmc => {
            let text = fitted_ctmc(arguments, &loaded)?;
            output::print(&format!("// {}\n//\n{text}", origin(&arguments.model)))?;
        }
    }
    Ok(Status::Success)
}

fn fitted_ctmc(arguments: &Export, loaded: &Loaded) -> Result<String, Status> {
    let seed = arguments.seed.unwrap_or_else(random_seed);
    let request = fit::Request {
        seed,
        horizon: arguments.until,
        paths: arguments.samples,
        control: Control {
            threads: all_cores(),
            interrupt: &false.into(),
            deadline: None,
            partners: Default::default(),
        },
    };
    fit::fitted_ctmc(&loaded.model, request).map_err(|obstacle| match obstacle {
        fit::Obstacle::Refused(diagnostic) => refuse(&diagnostic, &loaded.sources),
        fit::Obstacle::Failed(diagnostic, path) => {
            let hint = format!(
                "replay this path with `smcc simulate --seed {seed} --path {path} --until inf`"
            );
            output::diagnose(&diagnostic.with_hint(hint), &loaded.sources);
            Status::ModelFailed
        }
    })
}

/// The values of the constants cannot be seen in an export, so it names those that were given.
fn origin(model: &arguments::Model) -> String {
    let files = model.files.iter().map(|file| file.display().to_string());
    let constants =
        (model.constants().into_iter()).map(|(name, value)| format!("-D {name}={value}"));
    let root = model.root.iter().map(|root| format!("--root {root}"));
    let settings =
        (model.settings().into_iter()).map(|(key, value)| format!("--set {key}={value}"));
    let words: Vec<_> = files.chain(constants).chain(root).chain(settings).collect();
    format!(
        "Exported from {}",
        words.join(" ").replace(char::is_control, " ")
    )
}
