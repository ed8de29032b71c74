//! `--checkpoint`. The unit tests of the format break off every method.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::Duration;

use ciborium::Value as Cbor;
use sha2::{Digest, Sha256};

use super::*;

/// Four answers. Two take over 100 million steps each, and so outlast the first save on any machine.
pub const SWEEP: &str = "tests/checkpoints/methods.sha --only mc --only sprt --sweep capacity=11,12 \
    --set precision=0.0007 --json";

/// A checkpoint in a folder of its own. It displays as the flag that names it.
pub struct Saved(TempDir);

impl Saved {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn holding(bytes: &[u8]) -> Self {
        let saved = Self::new();
        fs::write(saved.path(), bytes).unwrap();
        saved
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("run.ckpt")
    }

    fn bytes(&self) -> Vec<u8> {
        fs::read(self.path()).unwrap()
    }

    /// Read as docs/checkpoints.md says.
    fn document(&self) -> Option<Cbor> {
        let bytes = fs::read(self.path()).ok()?;
        let body = bytes.splitn(3, |&byte| byte == b'\n').nth(2).unwrap();
        Some(ciborium::from_reader(body).unwrap())
    }

    pub fn seed(&self) -> i128 {
        let mut document = self.document().unwrap();
        field(&mut document, "seed")
            .unwrap()
            .as_integer()
            .unwrap()
            .into()
    }

    /// A copy in which the first field of that name is changed.
    fn with(&self, name: &str, change: impl FnOnce(&Cbor) -> Cbor) -> Self {
        let body = changed(self.document().unwrap(), name, change);
        let sum = Sha256::digest(&body);
        let sum: String = sum.iter().map(|byte| format!("{byte:02x}")).collect();
        Self::holding(&[format!("smcc checkpoint 1\n{sum}\n").into_bytes(), body].concat())
    }

    /// Starts the command, and returns once the file holds paths of an unfinished query.
    pub fn under_way(&self, mut command: Command) -> Child {
        let mut child = (command.stdout(Stdio::piped()).stderr(Stdio::piped()))
            .spawn()
            .unwrap();
        let next = || field(&mut self.document()?, "next")?.as_integer();
        while next().is_none_or(|next| next == 0.into()) {
            assert!(child.try_wait().unwrap().is_none(), "it never saved");
            std::thread::sleep(Duration::from_millis(5));
        }
        child
    }
}

impl std::fmt::Display for Saved {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let path = self.path();
        let path = shlex::try_quote(path.to_str().unwrap()).unwrap();
        write!(formatter, "--checkpoint {path}")
    }
}

/// The first of that name, at any depth.
fn field<'a>(value: &'a mut Cbor, name: &str) -> Option<&'a mut Cbor> {
    match value {
        Cbor::Map(entries) => entries
            .iter_mut()
            .find_map(|(key, value)| match key.as_text() {
                Some(key) if key == name => Some(value),
                _ => field(value, name),
            }),
        Cbor::Array(values) => values.iter_mut().find_map(|value| field(value, name)),
        _ => None,
    }
}

/// Encoded, with the first field of that name changed.
fn changed(mut document: Cbor, name: &str, change: impl FnOnce(&Cbor) -> Cbor) -> Vec<u8> {
    let (value, mut bytes) = (field(&mut document, name).unwrap(), Vec::new());
    *value = change(value);
    ciborium::into_writer(&document, &mut bytes).unwrap();
    bytes
}

pub fn signal(name: &str, process: impl std::fmt::Display) {
    let kill = format!("kill -{name} {process}");
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

/// All of the JSON document that must repeat.
pub fn timeless(ran: &Ran) -> Value {
    let mut document = ran.document();
    for result in document["results"].as_array_mut().unwrap() {
        result.as_object_mut().unwrap().remove("seconds");
    }
    document
}

fn killed(arguments: &str) -> Saved {
    let saved = Saved::new();
    let mut child = saved.under_way(command(&format!("run {arguments} {saved} --threads 1")));
    child.kill().unwrap();
    child.wait().unwrap();
    saved
}

#[test]
fn a_killed_sweep_goes_on_with_its_seed_to_the_same_answers() {
    let saved = killed(SWEEP);
    let unbroken = smcc(&format!("run {SWEEP} --seed {}", saved.seed()));
    smcc(&format!(
        "run {SWEEP} {saved} --time-limit 600ms --threads 2"
    ));
    let resumed = smcc(&format!("run {SWEEP} {saved} --threads 3")).says("going on from");
    assert_eq!(timeless(&resumed), timeless(&unbroken));
    assert_eq!(resumed.code, unbroken.code);
    assert!(!resumed.stderr.contains("warning"), "{}", resumed.stderr);

    let (finished, again) = (saved.bytes(), smcc(&format!("run {SWEEP} {saved}")));
    assert_eq!(again.stdout, resumed.stdout);
    assert_eq!(saved.bytes(), finished);
}

#[test]
fn saved_paths_are_used_unless_they_are_drawn_otherwise_now() {
    let run = "tests/checkpoints/methods.sha --only mc --precision 0.0007 --seed 1 --json";
    let (saved, unbroken) = (killed(run), smcc(&format!("run {run}")).exits(0));
    let marked = saved.with("state", |state| {
        let bytes = state.as_tag().unwrap().1.as_bytes().unwrap();
        let more = |steps: &Cbor| (i128::from(steps.as_integer().unwrap()) + 7).into();
        let bytes = changed(ciborium::from_reader(&bytes[..]).unwrap(), "steps", more);
        Cbor::Tag(24, Box::new(bytes.into()))
    });
    let foreign = marked.with("opening", |opening| {
        let bytes = changed(opening.clone(), "digest", |_| "other".into());
        ciborium::from_reader(&bytes[..]).unwrap()
    });
    let steps = smcc(&format!("run {run} {marked}")).exits(0).result()["steps"].take();
    assert_eq!(number(&steps), number(&unbroken.result()["steps"]) + 7.0);
    let afresh = smcc(&format!("run {run} {foreign}")).exits(0);
    assert_eq!(
        timeless(&afresh.says("`mc` starts again")),
        timeless(&unbroken)
    );
}

#[test]
fn a_signal_saves_all_that_it_prints_and_the_file_does_not_grow() {
    let (run, saved) = (
        "run examples/coin.sha --only chance --samples 1e15 --json",
        Saved::new(),
    );
    let mut earlier = 0.0;
    for name in ["TERM", "INT"] {
        let before = fs::read(saved.path()).ok();
        let child = saved.under_way(command(&format!("{run} {saved}")));
        while fs::read(saved.path()).ok() == before {
            std::thread::sleep(Duration::from_millis(5));
        }
        signal(name, child.id());
        let result = Ran::from(child.wait_with_output().unwrap())
            .exits(4)
            .result();
        assert_eq!(result["stopped"], "interrupt");
        let next = field(&mut saved.document().unwrap(), "next")
            .unwrap()
            .clone();
        assert_eq!(next, result["samples"].as_u64().unwrap().into());
        assert!(number(&result["samples"]) >= earlier && saved.bytes().len() < 4096);
        earlier = number(&result["samples"]);
    }
}

#[test]
fn another_run_is_refused_and_the_file_is_left_alone() {
    let text = "const p = 0.3; var x: bool = bernoulli(p); query a = Pr(x); query b = Pr(!x);";
    let (coin, moved, saved) = (model(text), model(text), Saved::new());
    smcc(&format!("run {coin} --samples 100 --seed 5 {saved}")).exits(0);
    let before = saved.bytes();
    let edited = model(&text.replace("0.3", "0.4"));
    for (model, flags, words) in [
        (
            &edited,
            "--samples 100",
            "another text in the model's files",
        ),
        (
            &coin,
            "--samples 101",
            "`--set samples=100` in place of `--set samples=101`",
        ),
        (&coin, "--samples 100 --confidence 0.9", "confidence=0.9"),
        (
            &coin,
            "--samples 100 -D p=0.4",
            "no `-D` in place of `-D p=0.4`",
        ),
        (&coin, "--samples 100 --sweep p=0.1,0.2", "no `--sweep`"),
        (&coin, "--samples 100 --only a", "no `--only`"),
        (&coin, "--samples 100 --query 'Pr(x)'", "no `--query`"),
        (
            &coin,
            "--samples 100 --seed 6",
            "`--seed 5` in place of `--seed 6`",
        ),
    ] {
        smcc(&format!("run {model} {flags} {saved}"))
            .exits(2)
            .says(words);
        assert_eq!(saved.bytes(), before);
    }
    smcc(&format!(
        "run {moved} --set samples=100 --csv --time-limit 1h {saved}"
    ))
    .exits(0);
}

#[test]
fn what_is_no_sound_checkpoint_is_refused_and_left_alone() {
    let whole = fs::read("tests/checkpoints/version1/stored.ckpt").unwrap();
    for (bytes, words) in [
        (&whole[..whole.len() - 1], "it is damaged"),
        (b"smcc checkpoint 2\nanything", "version 2 of the format"),
        (b"query a = Pr(true);", "it is not a checkpoint"),
        (b"", "it is not a checkpoint"),
    ] {
        let saved = Saved::holding(bytes);
        smcc(&format!("run tests/checkpoints/stored.sha {saved}"))
            .exits(2)
            .says(words);
        assert_eq!(saved.bytes(), bytes);
    }
    for (flags, words) in [
        ("examples", "it is not a checkpoint"),
        ("no/such.ckpt", "there is no such folder"),
        ("no/a.html --report no/a.html", "would overwrite"),
    ] {
        smcc(&format!("run examples/coin.sha --checkpoint {flags}"))
            .exits(2)
            .says(words);
    }
}

#[test]
fn a_file_of_version_1_opens_whole() {
    let saved = Saved::holding(&fs::read("tests/checkpoints/version1/stored.ckpt").unwrap());
    let ran = smcc(&format!("run tests/checkpoints/stored.sha {saved} --json"));
    let ran = ran.exits(0).says("holds work of another build, smcc 0.1.0");
    assert!(!ran.stderr.contains("starts again"), "{}", ran.stderr);
    let document = ran.document();
    let (chance, late) = (&document["results"][0], &document["results"][1]);
    assert_eq!(document["seed"], 42);
    // The time shows that the answer is the stored one.
    let stored = std::fs::read_to_string("tests/checkpoints/version1/stored.json").unwrap();
    for (name, value) in serde_json::from_str::<serde_json::Map<_, _>>(&stored).unwrap() {
        assert_eq!(chance[&name], value, "{name}");
    }
    assert_eq!(late["samples"], 20_000);
    assert_eq!(number(&late["estimate"]), 499.0 * 500.0 / 2.0);
}

#[test]
fn a_report_cannot_reach_the_checkpoint_by_another_way() {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("below")).unwrap();
    let mut run = command("run examples/coin.sha");
    run.arg("--checkpoint").arg(folder.path().join("a.html"));
    run.arg("--report")
        .arg(folder.path().join("below/../a.html"));
    Ran::from(run.output().unwrap())
        .exits(2)
        .says("would overwrite");
}

#[test]
fn stored_answers_are_given_even_when_no_time_is_left() {
    let (saved, sweep) = (
        Saved::new(),
        "run examples/tandem_overflow.sha --sweep capacity=3:6 --csv",
    );
    let whole = smcc(&format!("{sweep} {saved}")).exits(0).stdout;
    assert_eq!(
        smcc(&format!("{sweep} {saved} --time-limit 1us"))
            .exits(0)
            .stdout,
        whole
    );
}
