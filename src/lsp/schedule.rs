//! Decides which open files to check, and which results still hold.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::thread;

use super::Event;
use super::check::{Checked, Conditions, Job, check};
use super::files::{Basis, Buffer};
use super::server::Server;

/// A check cannot be stopped. With two, the text that mends a slow model need not wait for it.
const MOST_CHECKS: usize = 2;

#[derive(Default)]
pub struct Schedule {
    running: Vec<Job>,
    /// What the diagnostics of each open file were made from.
    shown: HashMap<String, (Job, Basis)>,
    /// For each open file, from the last check that came so far.
    pub conditions: HashMap<String, Conditions>,
}

impl Schedule {
    pub fn forget(&mut self, name: &str) {
        self.shown.remove(name);
        self.conditions.remove(name);
    }
}

impl Server {
    /// The file that was changed last goes first.
    pub fn start_checks(&mut self) {
        let mut buffers: Vec<_> = self.files.buffers.iter().collect();
        buffers.sort_by_key(|(_, buffer)| Reverse(buffer.revision));
        let jobs = (buffers.into_iter()).map(|(name, buffer)| self.job(name, buffer));
        let is_due = |job: &Job| {
            let is_shown =
                |(shown, basis): &(Job, Basis)| shown == job && basis.is_current(&self.files);
            !self.schedule.running.contains(job)
                && !self.schedule.shown.get(&job.name).is_some_and(is_shown)
        };
        let room = MOST_CHECKS - self.schedule.running.len();
        for job in jobs.filter(is_due).take(room).collect::<Vec<_>>() {
            let (own, files, events) = (job.clone(), self.files.clone(), self.events.clone());
            let work = move || drop(events.send(Event::Checked(check(&own, &files).into())));
            match thread::Builder::new().spawn(work) {
                Ok(_) => self.schedule.running.push(job),
                Err(error) => self.log(format!("cannot start a thread: {error}")),
            }
        }
    }

    pub fn finish_check(&mut self, mut checked: Checked) {
        self.schedule.running.retain(|job| *job != checked.job);
        let name = checked.job.name.clone();
        let Some(buffer) = self.files.buffers.get(&name) else {
            return;
        };
        (self.schedule.conditions.entry(name.clone()).or_default()).append(&mut checked.conditions);
        if self.job(&name, buffer) == checked.job && checked.basis.is_current(&self.files) {
            self.publish(&checked);
            (self.schedule.shown).insert(name, (checked.job, checked.basis));
        }
    }

    fn job(&self, name: &str, buffer: &Buffer) -> Job {
        Job {
            name: name.into(),
            revision: buffer.revision,
            context: self.survey.context(name, &self.files),
        }
    }
}
