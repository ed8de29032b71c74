//! `--checkpoint`: the file, and when it is written.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::identity;
use crate::cli::{Status, interrupt, output, random_seed, refuse, saving};
use crate::diagnostic::{Diagnostic, Sources};
use crate::report::Constants;
use crate::sample::batch::lock;
use crate::sample::stage::{Journal, Stage};
use crate::solve::checkpoint::{Build, Checkpoint, Flaw, MAGIC, Record, Request, VERSION};
use crate::solve::{Answer, Problem};

/// The time between saves is a tenth of the time so far, within these bounds.
const SHORTEST_PERIOD: Duration = Duration::from_millis(250);
const LONGEST_PERIOD: Duration = Duration::from_secs(30);
/// It is also this many times what a save takes.
const PERIOD_OVER_COST: u32 = 20;

pub struct Keeper<'a> {
    path: &'a Path,
    build: Build,
    start: Instant,
    book: Mutex<Book>,
}

struct Book {
    checkpoint: Checkpoint,
    has_news: bool,
    due: Instant,
}

/// The journal of one query at one point.
struct Page<'a> {
    keeper: &'a Keeper<'a>,
    key: &'a str,
    start: Instant,
    earlier_seconds: f64,
    cursor: Mutex<Cursor>,
}

struct Cursor {
    /// Among the query's records. It may be one past the last.
    place: usize,
    stages: Vec<Stage>,
    /// The stages that have begun in this run.
    begun: usize,
}

impl<'a> Keeper<'a> {
    /// Reads the file, or makes it. One that is refused is left as it is.
    pub fn open(path: &'a Path, request: Request, seed: Option<u64>) -> Result<Self, Status> {
        let stored = stored(path, &request, seed).map_err(|objection| {
            let message = format!("cannot go on from `{}`: {objection}", path.display());
            let diagnostic = Diagnostic::usage(message)
                .with_hint("to start afresh, give `--checkpoint` the name of a new file");
            refuse(&diagnostic, &Sources::default())
        })?;
        saving::check_writable(path)?;
        if stored.is_some() {
            output::remark(&format!("going on from `{}`\n", path.display()));
        }
        let book = Book {
            has_news: stored.is_none(),
            checkpoint: stored.unwrap_or_else(|| Checkpoint {
                seed: seed.unwrap_or_else(random_seed),
                request,
                queries: Default::default(),
            }),
            due: Instant::now(),
        };
        let keeper = Self {
            path,
            build: identity::build(),
            start: Instant::now(),
            book: Mutex::new(book),
        };
        keeper.save()?;
        keeper.remark_on_other_builds();
        Ok(keeper)
    }

    pub fn seed(&self) -> u64 {
        lock(&self.book).checkpoint.seed
    }

    fn remark_on_other_builds(&self) {
        let book = lock(&self.book);
        let mut builds = (book.checkpoint.queries.values().flatten()).map(|record| &record.build);
        if let Some(other) = builds.find(|&build| *build != self.build) {
            output::warn(format!(
                "`{}` holds work of another build, smcc {}; its answers are kept, and a query \
                 goes on from its paths only if the first of them come out the same again",
                self.path.display(),
                other.version,
            ));
        }
    }

    pub fn finished(&self, query: &str, point: &Constants) -> Option<Answer> {
        self.latest(&key_of(query, point))?.1.answer
    }

    /// Gives the stored answer, or else what `solve` finds. That also says whether an unbroken run
    /// would have found the same.
    pub fn answer(
        &self,
        (query, point): (&str, &Constants),
        solve: impl FnOnce(&dyn Journal) -> (Result<Answer, Problem>, bool),
    ) -> Result<Answer, Problem> {
        let key = &key_of(query, point);
        let (place, record) = self.latest(key).unzip();
        let (earlier_seconds, stages) = match record {
            Some(Record {
                answer: Some(answer),
                ..
            }) => return Ok(answer),
            Some(record) => (record.seconds, record.stages),
            None => Default::default(),
        };
        let page = Page {
            keeper: self,
            key,
            start: Instant::now(),
            earlier_seconds,
            cursor: Mutex::new(Cursor {
                place: place.unwrap_or(0),
                stages,
                begun: 0,
            }),
        };
        let (mut found, is_final) = solve(&page);
        if let Ok(answer) = &mut found {
            answer.seconds += earlier_seconds;
            if is_final {
                let record = page.record(Vec::new(), Some(answer.clone()));
                self.change(key, |records| *records = vec![record]);
            }
        }
        found
    }

    /// This build's, if it has any.
    fn latest(&self, key: &str) -> Option<(usize, Record)> {
        let book = lock(&self.book);
        let records = book.checkpoint.queries.get(key)?.iter().enumerate();
        let (place, record) = records.max_by_key(|(_, record)| record.build == self.build)?;
        Some((place, record.clone()))
    }

    fn is_due(&self) -> bool {
        // After a signal, a kill may be only a second away.
        Instant::now() >= lock(&self.book).due || interrupt::is_raised()
    }

    fn change(&self, key: &str, change: impl FnOnce(&mut Vec<Record>)) {
        let mut book = lock(&self.book);
        change(book.checkpoint.queries.entry(key.into()).or_default());
        book.has_news = true;
        drop(book);
        if self.is_due() && self.save().is_err() {
            output::remark("the run goes on, and will try to save again\n");
        }
    }

    pub fn save(&self) -> Result<(), Status> {
        let (mut book, start) = (lock(&self.book), Instant::now());
        let saved = match book.has_news {
            true => saving::save(self.path, &book.checkpoint.write()),
            false => Ok(()),
        };
        let period = (self.start.elapsed() / 10).clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
        let period = period.max(PERIOD_OVER_COST * start.elapsed());
        book.has_news = saved.is_err();
        book.due = Instant::now()
            + if saved.is_ok() {
                period
            } else {
                period.max(LONGEST_PERIOD)
            };
        saved
    }
}

fn key_of(query: &str, point: &Constants) -> String {
    let assignments = point.iter().map(|(name, value)| format!(" {name}={value}"));
    assignments.fold(query.to_owned(), |key, more| key + &more)
}

impl Page<'_> {
    fn record(&self, stages: Vec<Stage>, answer: Option<Answer>) -> Record {
        Record {
            build: self.keeper.build.clone(),
            seconds: self.earlier_seconds + self.start.elapsed().as_secs_f64(),
            stages,
            answer,
        }
    }
}

impl Journal for Page<'_> {
    fn advance(&self) -> Option<Stage> {
        let mut cursor = lock(&self.cursor);
        cursor.begun += 1;
        cursor.stages.get(cursor.begun - 1).cloned()
    }

    fn set_aside(&self) {
        output::warn(format!(
            "`{}` starts again, because its saved paths are not those that this smcc draws; the \
             file keeps them until the query has an answer",
            self.key
        ));
        let cursor = &mut *lock(&self.cursor);
        cursor.stages.truncate(cursor.begun - 1);
        cursor.place = lock(&self.keeper.book).checkpoint.queries[self.key].len();
    }

    fn is_due(&self) -> bool {
        self.keeper.is_due()
    }

    fn keep(&self, stage: Stage) {
        let cursor = &mut *lock(&self.cursor);
        put(&mut cursor.stages, cursor.begun - 1, stage);
        let record = self.record(cursor.stages.clone(), None);
        (self.keeper).change(self.key, |records| put(records, cursor.place, record));
    }
}

fn put<Item>(items: &mut Vec<Item>, place: usize, item: Item) {
    match items.get_mut(place) {
        Some(old) => *old = item,
        None => items.push(item),
    }
}

/// None if there is no such file. An `Err` says what is wrong with it.
fn stored(path: &Path, request: &Request, seed: Option<u64>) -> Result<Option<Checkpoint>, String> {
    let bytes = match contents(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| error.kind().to_string())?,
    };
    let checkpoint = Checkpoint::read(&bytes).map_err(|flaw| match flaw {
        Flaw::Foreign => "it is not a checkpoint".into(),
        Flaw::Damaged => "it is damaged".into(),
        Flaw::Version(version) => format!(
            "it has version {version} of the format, and this smcc knows only up to {VERSION}"
        ),
    })?;
    match (identity::difference(request, &checkpoint.request), seed) {
        (Some(difference), _) => Err(format!("it is of a run with {difference}")),
        (_, Some(seed)) if seed != checkpoint.seed => Err(format!(
            "it is of a run with `--seed {}` in place of `--seed {seed}`",
            checkpoint.seed
        )),
        _ => Ok(Some(checkpoint)),
    }
}

/// No more than it takes to tell, of what is no checkpoint. A pipe would not even open.
fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if fs::metadata(path)?.is_file() {
        let mut file = File::open(path)?;
        (file.by_ref().take(MAGIC.len() as u64)).read_to_end(&mut bytes)?;
        if bytes == MAGIC.as_bytes() {
            file.read_to_end(&mut bytes)?;
        }
    }
    Ok(bytes)
}
