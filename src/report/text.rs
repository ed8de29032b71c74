//! An answer in plain words: what was found, by which method, and with what guarantee.

use super::{Question, number, trace};
use crate::rare::entropy::Round;
use crate::solve::{Answer, Method, Spread, Stopped, Subject};
use crate::stats::{Finding, Guarantee, Point};

const WIDTH: usize = 96;
/// The levels at which a distribution function is shown.
const LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
const TIME_ROWS: usize = 5;
const LEARNING_POINTS: usize = 6;

/// A label, and what is said under it.
pub(super) type Fact = (&'static str, String);

pub fn answer(question: &Question, answer: &Answer) -> String {
    let mut text = heading(question);
    text.extend(sentences(answer).map(|sentence| wrapped("", &sentence)));
    text += &table(curve_rows(answer.subject, &answer.overall.curve));
    text += &table(group_rows(&question.grouping, answer));
    text += &trace::text(&question.name, answer);
    text.extend(facts(answer).map(|(label, fact)| wrapped(&format!("{label}: "), &fact)));
    text
}

pub(super) fn heading(question: &Question) -> String {
    match question.text.as_str() {
        "" => format!("{}\n", question.name),
        text => format!("{} = {text}\n", question.name),
    }
}

/// The verdict if there is a requirement, and what was found.
pub(super) fn sentences(answer: &Answer) -> impl Iterator<Item = String> {
    let verdict = answer.threshold.map(|_| verdict(answer));
    verdict.into_iter().chain([found(answer)])
}

pub(super) fn facts(answer: &Answer) -> impl Iterator<Item = Fact> {
    let work = [
        Some(("method", method(answer))),
        learning(&answer.learning).map(|curve| ("learning", curve)),
        answer.spread.map(|found| ("spread", spread(found))),
        prediction(answer).map(|made| ("predictor", made)),
    ];
    work.into_iter().flatten().chain(reservations(answer))
}

/// What the reader must know before relying on the answer.
pub(super) fn reservations(answer: &Answer) -> impl Iterator<Item = Fact> {
    let guarantee = (answer.subject != Subject::Paths).then(|| ("guarantee", guarantee(answer)));
    let stopped = stopped(answer).map(|reason| ("stopped early", reason.into()));
    let notes = answer.notes.iter().map(|note| ("note", note.clone()));
    guarantee.into_iter().chain(stopped).chain(notes)
}

pub(super) fn noun(subject: Subject) -> String {
    match subject {
        Subject::Probability => "probability".into(),
        Subject::Difference => "left probability less the right".into(),
        Subject::Mean => "mean".into(),
        Subject::Quantile(level) => format!("{} quantile", number::percent(level)),
        Subject::Distribution => "median".into(),
        Subject::Steady => "long-run average".into(),
        Subject::Paths => "paths".into(),
    }
}

/// For a cell of a table.
pub(super) fn estimate(finding: &Finding) -> String {
    let estimate = (finding.estimate).map(|estimate| number::estimate(estimate, finding.interval));
    estimate.unwrap_or("?".into())
}

/// On one line and without control characters, and at most so many letters long.
pub(super) fn cut(text: &str, letters: usize) -> String {
    let is_shown =
        |letter: char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let shown = text
        .chars()
        .map(|letter| if is_shown(letter) { letter } else { ' ' });
    match text.chars().count() > letters {
        true => shown.take(letters - 1).chain(['…']).collect(),
        false => shown.collect(),
    }
}

fn verdict(answer: &Answer) -> String {
    let violated = answer
        .groups
        .iter()
        .filter(|group| group.finding.verdict == Some(false));
    let violated: Vec<&str> = violated.map(|group| group.label.as_str()).collect();
    let overall = verdict_words(answer.overall.verdict);
    match violated[..] {
        [] => format!("The requirement {overall}."),
        _ => format!(
            "The requirement {overall} overall. It is VIOLATED for {}.",
            violated.join(", ")
        ),
    }
}

pub(super) fn verdict_words(verdict: Option<bool>) -> &'static str {
    match verdict {
        Some(true) => "holds",
        Some(false) => "is VIOLATED",
        None => "is undecided",
    }
}

fn found(answer: &Answer) -> String {
    if answer.subject == Subject::Paths {
        return "Single paths show what can happen, not how likely it is.".into();
    }
    let subject = format!("The {}", noun(answer.subject));
    let finding = &answer.overall;
    let [low, high] = number::bounds(finding.interval);
    if finding.guarantee == Guarantee::Numerical {
        return match finding
            .estimate
            .map(|estimate| number::estimate(estimate, finding.interval))
        {
            None => format!("{subject} lies between {low} and {high}."),
            Some(shown) if finding.interval.width() == 0.0 => {
                format!("{subject} is exactly {shown}.")
            }
            Some(shown) => format!("{subject} is {shown}: between {low} and {high}."),
        };
    }
    let certainty = match finding.guarantee {
        Guarantee::None => "with no guarantee".into(),
        Guarantee::Bayesian => format!(
            "with posterior probability {}",
            number::percent(answer.confidence)
        ),
        _ => format!("with {} confidence", number::percent(answer.confidence)),
    };
    let Some(estimate) = finding.estimate else {
        return format!("{subject} lies between {low} and {high}, {certainty}.");
    };
    let shown = number::estimate(estimate, finding.interval);
    if finding.interval.width() == 0.0 {
        format!("{subject} is {shown}, {certainty}.")
    } else if answer.subject == Subject::Probability && estimate == 0.0 {
        format!("No path satisfied the formula. {subject} is at most {high}, {certainty}.")
    } else if answer.subject == Subject::Probability && estimate == 1.0 {
        format!("Every path satisfied the formula. {subject} is at least {low}, {certainty}.")
    } else {
        format!("{subject} is about {shown}: between {low} and {high}, {certainty}.")
    }
}

fn method(answer: &Answer) -> String {
    let description = match answer.method {
        Method::Auto | Method::Mc => "Monte Carlo simulation",
        Method::Apmc => "simulation with Hoeffding's bound",
        Method::Biet => "Bayesian interval estimation",
        Method::Ssp => "a single sampling plan",
        Method::Sprt => "the sequential probability ratio test",
        Method::Bht => "Bayesian hypothesis testing",
        Method::Adaptive => "a sequential test, then Bayesian interval estimation",
        Method::Ce => "importance sampling learnt by cross-entropy",
        Method::Split => "multilevel splitting",
        Method::Svm => "simulation that predicts which paths to finish",
        Method::Exact => "numerical analysis of the Markov chain",
        Method::Classes => "numerical analysis by stochastic state classes",
    };
    let counts = match (answer.size, answer.method) {
        (Some(size), Method::Classes) => vec![(size.states, "class")],
        (Some(size), _) => vec![(size.states, "state"), (size.transitions, "transition")],
        (None, Method::Exact | Method::Classes) => vec![],
        (None, _) => vec![(answer.samples, "path"), (answer.steps, "step")],
    };
    let counts: String = (counts.into_iter())
        .map(|(amount, noun)| number::counted(amount, noun) + ", ")
        .collect();
    let seconds = number::rounded(answer.seconds.max(1e-3), 2);
    format!(
        "{}, {description}; {counts}{seconds} s",
        answer.method.name()
    )
}

/// The estimate of each of the last rounds that ran to the event.
fn learning(rounds: &[Round]) -> Option<String> {
    rounds.first()?;
    let shown = rounds
        .iter()
        .rev()
        .take_while(|round| round.level == f64::INFINITY)
        .take(LEARNING_POINTS);
    let mut estimates: Vec<String> = shown
        .map(|round| number::rounded(round.estimate, 2))
        .collect();
    estimates.reverse();
    let rounds = number::counted(rounds.len() as u64, "round");
    Some(match estimates[..] {
        [] => rounds,
        _ => format!("{rounds}, of which the last gave {}", estimates.join(", ")),
    })
}

fn spread(spread: Spread) -> String {
    format!(
        "relative error {}%, skewness {}, effective sample size {}",
        number::rounded(100.0 * spread.relative_error, 2),
        number::rounded(spread.skewness, 2),
        number::count(spread.effective_samples.round() as u64),
    )
}

fn prediction(answer: &Answer) -> Option<String> {
    let made = answer.prediction?;
    let Some((split_time, audit)) = made.split_time.zip(made.audit) else {
        return Some("none was found that would save work, so every path ran in full".into());
    };
    let percent = |share: f64| number::rounded(100.0 * share, 3) + "%";
    let missed = (made.miss_rate).map(|rate| format!("; it missed {} of the hits", percent(rate)));
    Some(format!(
        "{} ({}) ran in full; split at time {}, with {} of the safe paths audited{}",
        number::counted(made.full_samples, "path"),
        percent(made.full_samples as f64 / answer.samples as f64),
        number::rounded(split_time, 3),
        percent(audit),
        missed.unwrap_or_default()
    ))
}

fn guarantee(answer: &Answer) -> String {
    let guarantee = answer.overall.guarantee;
    let meaning = match guarantee {
        Guarantee::Numerical => {
            "the interval bounds the error of the computation, rounding included"
        }
        Guarantee::FiniteSample => "the confidence is proven for any number of paths",
        Guarantee::Bayesian => "it is only as good as the prior",
        Guarantee::Asymptotic => "the confidence is approximate, and can miss rare extreme paths",
        Guarantee::None => "do not rely on the interval",
    };
    format!("{}; {meaning}", guarantee.name())
}

fn stopped(answer: &Answer) -> Option<&'static str> {
    Some(match answer.stopped? {
        Stopped::Budget => {
            "the budget of steps ran out; `--set budget=N` raises it, and `inf` lifts it"
        }
        Stopped::TimeLimit => "the time limit was reached",
        Stopped::Interrupt => "interrupted",
        Stopped::Accuracy => "the bounds cannot be made as narrow as was asked",
        Stopped::StepLimit => {
            "the limit on a path's steps, `max_steps`, puts the goal out of reach"
        }
    })
}

/// The first point at which the distribution function reaches the level.
fn reaching(curve: &[Point], level: f64) -> Option<&Point> {
    curve.iter().find(|point| point.estimate >= level)
}

pub(super) fn curve_rows(subject: Subject, curve: &[Point]) -> Vec<Vec<String>> {
    let (heading, mut points): (_, Vec<&Point>) = if subject == Subject::Distribution {
        (
            "at most",
            LEVELS
                .iter()
                .filter_map(|&level| reaching(curve, level))
                .collect(),
        )
    } else {
        let stride = curve.len().div_ceil(TIME_ROWS).max(1);
        (
            if is_falling(curve) {
                "up to time"
            } else {
                "by time"
            },
            curve.iter().rev().step_by(stride).rev().collect(),
        )
    };
    points.dedup();
    let stays_at = |value| points.iter().all(|point| point.estimate == value);
    if stays_at(0.0) || stays_at(1.0) && subject != Subject::Distribution {
        return Vec::new();
    }
    let row = |point: &Point| {
        let estimate = number::estimate(point.estimate, point.interval);
        vec![
            number::rounded(point.at, 6),
            estimate,
            number::interval(point.interval),
        ]
    };
    let header = [heading, "probability", "band"].map(String::from).into();
    [header]
        .into_iter()
        .chain(points.into_iter().map(row))
        .collect()
}

pub(super) fn group_rows(grouping: &str, answer: &Answer) -> Vec<Vec<String>> {
    let rows = answer
        .groups
        .iter()
        .map(|group| group_cells(grouping, &group.label, answer, &group.finding));
    let rows: Vec<(Vec<String>, Vec<String>)> =
        rows.map(|cells| cells.into_iter().unzip()).collect();
    let header = rows.first().map(|(header, _)| header.clone());
    header
        .into_iter()
        .chain(rows.into_iter().map(|(_, cells)| cells))
        .collect()
}

/// Each cell of a group's row, with the heading of its column.
fn group_cells(
    grouping: &str,
    label: &str,
    answer: &Answer,
    finding: &Finding,
) -> Vec<(String, String)> {
    let is_distribution = answer.subject == Subject::Distribution;
    let mut cells = vec![
        (grouping.into(), label.into()),
        (
            if is_distribution {
                "median"
            } else {
                "estimate"
            }
            .into(),
            estimate(finding),
        ),
        ("interval".into(), number::interval(finding.interval)),
    ];
    if is_distribution {
        cells.extend([0.01, 0.05, 0.95, 0.99].map(|level| {
            let value = reaching(&finding.curve, level).map(|point| number::rounded(point.at, 4));
            (number::percent(level), value.unwrap_or("?".into()))
        }));
    }
    cells.push(("paths".into(), number::count(finding.paths)));
    if answer.threshold.is_some() {
        cells.push(("requirement".into(), verdict_words(finding.verdict).into()));
    }
    if (answer.groups.iter()).any(|group| group.finding.guarantee != answer.overall.guarantee) {
        cells.push(("guarantee".into(), finding.guarantee.name().into()));
    }
    cells
}

pub(super) fn table(rows: Vec<Vec<String>>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len))
        .filter_map(width)
        .collect();
    let line = |row: &Vec<String>| {
        let cell = |(text, width): (&String, &usize)| {
            text.clone() + &" ".repeat(width - text.chars().count())
        };
        let cells: Vec<String> = row.iter().zip(&widths).map(cell).collect();
        format!("    {}\n", cells.join("   ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Indented under its heading, and further on the lines after the first.
pub(super) fn wrapped(label: &str, text: &str) -> String {
    let mut lines = vec![format!("  {label}")];
    let mut separator = "";
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => line.extend([separator, word]),
            _ => lines.push(format!("    {word}")),
        }
        separator = " ";
    }
    lines.join("\n") + "\n"
}

/// As that of an `always`.
pub(super) fn is_falling(curve: &[Point]) -> bool {
    curve
        .first()
        .zip(curve.last())
        .is_some_and(|(first, last)| first.estimate > last.estimate)
}
