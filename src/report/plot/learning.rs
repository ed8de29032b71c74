//! How the rounds of cross-entropy came closer to the answer.

use super::scale::Scale;
use super::*;
use crate::rare::entropy::Round;
use crate::solve::Answer;

pub fn figure(answer: &Answer) -> Option<Figure> {
    let rounds = &answer.learning;
    rounds.first()?;
    let found = answer.overall.estimate.filter(|&estimate| estimate > 0.0);
    let estimates = spots(rounds, |round| Some(round.estimate));
    let [of_levels, of_event] = [false, true].map(|is_of_event| {
        spots(rounds, |round| {
            ((round.level == f64::INFINITY) == is_of_event).then_some(round.estimate)
        })
    });
    let keys = [
        (
            Ink::Grey,
            "chance of a level on the way",
            !of_levels.is_empty(),
        ),
        (Ink::Colour(0), "chance of the event", !of_event.is_empty()),
        (Ink::Colour(2), "the answer", found.is_some()),
    ];
    let keys = keys.into_iter().filter(|&(_, _, is_shown)| is_shown);
    let heights = estimates.iter().map(|spot| spot.1).chain(found);
    let up = Scale::logarithmic("estimate of the round", heights, TICKS_UP).padded();
    let across = Scale::whole("round", [1.0, rounds.len() as f64], TICKS_ACROSS).padded();
    let mut marks = Vec::from_iter(found.map(|found| (Ink::Colour(2), Mark::Rule(level(found)))));
    marks.extend([
        (Ink::Grey, Mark::Trace(estimates)),
        (Ink::Grey, Mark::Dots(of_levels)),
        (Ink::Colour(0), Mark::Dots(of_event)),
    ]);
    let panels = vec![Panel::full(up, marks), variances(rounds)];
    let figure = Figure {
        legend: keys.map(|(ink, label, _)| (ink, label.into())).collect(),
        ..Figure::new("Convergence of cross-entropy", across, panels)
    };
    Some(figure.captioned(
        "Each round learns to steer paths closer to the event. The last rounds should agree with \
         the answer, which comes from fresh paths.",
    ))
}

fn variances(rounds: &[Round]) -> Panel {
    let spots = spots(rounds, |round| Some(round.variance));
    let title = "variance of one path, over the estimate's square";
    Panel {
        up: Scale::logarithmic(title, spots.iter().map(|spot| spot.1), 3).padded(),
        height: FULL_HEIGHT / 3,
        marks: vec![
            (Ink::Grey, Mark::Trace(spots.clone())),
            (Ink::Grey, Mark::Dots(spots)),
        ],
    }
}

/// A round that found nothing has no place in logarithms.
fn spots(rounds: &[Round], height: impl Fn(&Round) -> Option<f64>) -> Vec<Spot> {
    let numbered = (1..).map(f64::from).zip(rounds);
    (numbered.filter(|(_, round)| round.estimate > 0.0))
        .filter_map(|(number, round)| Some((number, height(round)?)))
        .collect()
}
