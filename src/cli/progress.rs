//! The progress bar. It shows only on a terminal, and only for a query that takes a while.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::report::number;
use crate::solve::Progress;

const LENGTH: u64 = 1000;
const TEMPLATE: &str = "{prefix} [{bar:24}] {percent:>3}% {elapsed:>3}  {wide_msg}";

/// Clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(name: &str) -> Self {
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = ProgressBar::new(LENGTH)
            .with_style(style.progress_chars("=> "))
            .with_prefix(name.to_owned())
            .with_finish(ProgressFinish::AndClear);
        Self(bar)
    }

    pub fn show(&self, progress: Progress) {
        let sampled = progress.sampled.map(|(paths, interval)| {
            format!(
                "{} paths, {}",
                number::count(paths),
                number::interval(interval)
            )
        });
        self.0.set_position((progress.share * LENGTH as f64) as u64);
        self.0.set_message(sampled.unwrap_or("analysing".into()));
    }
}
