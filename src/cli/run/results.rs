//! Where the answers go: to standard output as soon as their format allows, and into a report.

use std::path::Path;

use crate::cli::arguments::Run;
use crate::cli::replay::Replay;
use crate::cli::{Status, output, saving};
use crate::report::html::{Exhibit, Page};
use crate::report::{Constants, Entry, by_query, csv, json, sweep, text};

pub struct Results<'a> {
    arguments: &'a Run,
    seed: u64,
    entries: Vec<Entry>,
    /// At most one for each query.
    exhibits: Vec<Exhibit>,
}

impl<'a> Results<'a> {
    pub fn begin(arguments: &'a Run, seed: u64, point: &Constants) -> Result<Self, Status> {
        let results = Self {
            arguments,
            seed,
            entries: Vec::new(),
            exhibits: Vec::new(),
        };
        if arguments.csv {
            output::print(&csv::heading(&results.constants(point)))?;
        }
        Ok(results)
    }

    pub fn add(&mut self, entry: Entry) -> Result<(), Status> {
        if self.arguments.csv {
            output::print(&csv::results(
                &entry,
                &self.constants(&entry.point),
                self.seed,
            ))?;
        } else if let Ok(answer) = &entry.answer
            && !self.arguments.json
            && entry.point.is_empty()
        {
            output::print(&(text::answer(&entry.question, answer) + "\n"))?;
        }
        self.entries.push(entry);
        Ok(())
    }

    pub fn wants_exhibit(&self, query: &str) -> bool {
        self.arguments.report.is_some()
            && self.exhibits.iter().all(|exhibit| exhibit.query != query)
    }

    pub fn add_exhibit(&mut self, exhibit: Exhibit) {
        self.exhibits.push(exhibit);
    }

    /// If either output fails, the other still holds the answers.
    pub fn finish(self, warnings: &[String]) -> Result<(), Status> {
        let printed = output::print(&self.ending());
        let report = self.arguments.report.as_ref();
        printed.and(report.map_or(Ok(()), |path| self.report(path, warnings)))
    }

    fn ending(&self) -> String {
        if self.arguments.csv {
            return String::new();
        } else if self.arguments.json {
            let result = |entry: &Entry| json::result(entry, &self.constants(&entry.point));
            return json::document(self.seed, self.entries.iter().map(result).collect());
        }
        let queries = by_query(&self.entries).into_iter();
        let swept = queries.filter(|entries| !entries[0].point.is_empty());
        let tables: String = swept.map(|entries| sweep::text(&entries) + "\n").collect();
        format!("{tables}seed {}\n", self.seed)
    }

    fn report(&self, path: &Path, warnings: &[String]) -> Result<(), Status> {
        let (run, seed) = (self.arguments, self.seed);
        let files = run.model.files.iter();
        let names = files.map(|file| {
            file.file_name()
                .unwrap_or(file.as_os_str())
                .to_string_lossy()
        });
        let page = Page {
            title: names.collect::<Vec<_>>().join(", "),
            constants: &run.model.constants(),
            seed,
            entries: &self.entries,
            exhibits: &self.exhibits,
            warnings,
            command: &|query, point| {
                Replay {
                    run,
                    seed,
                    query,
                    point,
                }
                .answer()
            },
        };
        saving::save(path, page.html().as_bytes())
    }

    fn constants(&self, point: &Constants) -> Vec<(String, String)> {
        [&self.arguments.model.constants(), point].concat()
    }
}
