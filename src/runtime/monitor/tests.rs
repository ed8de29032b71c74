//! Holds the monitor to a direct reading of the operators' definitions on whole paths.
//!
//! Edges fire at whole times and windows are whole, so every subformula is constant between two
//! whole times, and one position in the middle stands for all of those.

use super::*;
use crate::random::{Stream, StreamKey};

const LAST_EDGE: usize = 8;
const LAST_TIME: usize = 40;

#[derive(Clone, Copy, Debug)]
struct Position {
    /// In halves.
    time: usize,
    step: u64,
    leaves: [bool; 2],
    occasion: Occasion,
}

fn below(stream: &mut Stream, count: usize) -> usize {
    (stream.uniform() * count as f64) as usize
}

/// A leaf may change on arriving at an instant, with each edge, and on departing.
fn random_path(stream: &mut Stream) -> Vec<Position> {
    let (mut path, mut leaves, mut step) = (Vec::new(), [false, true], 0);
    for time in 0..=2 * LAST_TIME {
        let edges = if time % 2 == 0 && time <= 2 * LAST_EDGE {
            below(stream, 3)
        } else {
            0
        };
        for index in 0..=edges {
            let chance = if time > 2 * LAST_EDGE {
                0.0
            } else if index > 0 {
                0.5
            } else {
                0.15
            };
            leaves = leaves.map(|leaf| leaf != (stream.uniform() < chance));
            step += u64::from(index > 0);
            let occasion = match (time % 2, index) {
                (1, _) => Occasion::Departing,
                (_, 0) => Occasion::Arrived,
                _ => Occasion::Fired,
            };
            path.push(Position {
                time,
                step,
                leaves,
                occasion,
            });
        }
    }
    path
}

fn random_node(stream: &mut Stream, nodes: &mut Vec<Node>, depth: usize, kind: usize) -> usize {
    let mut operand = |stream: &mut Stream| {
        let kind = below(stream, 8);
        random_node(stream, nodes, depth.saturating_sub(1), kind)
    };
    let node = match if depth == 0 { 0 } else { kind } {
        0 | 1 => Node::Leaf(below(stream, 2)),
        2 => Node::Not(operand(stream)),
        3 => Node::And(operand(stream), operand(stream)),
        4 => Node::Or(operand(stream), operand(stream)),
        5 => Node::Next(operand(stream)),
        _ => {
            let low = [0.0, 0.0, 1.0, 2.0][below(stream, 4)];
            let high = low + [0.0, 1.0, 3.0, f64::INFINITY][below(stream, 4)];
            let axis = if below(stream, 4) == 0 {
                Axis::Steps
            } else {
                Axis::Time
            };
            Node::Until {
                hold: operand(stream),
                window: Window { low, high, axis },
                target: operand(stream),
            }
        }
    };
    nodes.push(node);
    nodes.len() - 1
}

/// The last position repeats for ever, in time and in steps.
fn until_at(
    path: &[Position],
    from: usize,
    hold: &[bool],
    window: Window,
    target: &[bool],
) -> bool {
    for (index, position) in path.iter().enumerate().skip(from) {
        let distance = match window.axis {
            Axis::Time => (position.time - path[from].time) as f64 / 2.0,
            Axis::Steps => (position.step - path[from].step) as f64,
        };
        let is_last = index + 1 == path.len();
        // A window that opens inside a stretch of time needs `hold` up to there.
        let opens_inside = window.axis == Axis::Time
            && position.time % 2 == 1
            && distance == window.low
            && index > from;
        let needs_hold = opens_inside || distance < window.low;
        if (distance >= window.low || is_last)
            && distance <= window.high
            && target[index]
            && (hold[index] || !needs_hold)
        {
            return true;
        } else if !hold[index] {
            break;
        }
    }
    false
}

fn truth_at_origin(nodes: &[Node], path: &[Position]) -> bool {
    let mut truths: Vec<Vec<bool>> = Vec::new();
    for node in nodes {
        let at = |index: usize| match *node {
            Node::Leaf(leaf) => path[index].leaves[leaf],
            Node::Not(operand) => !truths[operand][index],
            Node::And(left, right) => truths[left][index] && truths[right][index],
            Node::Or(left, right) => truths[left][index] || truths[right][index],
            Node::Next(operand) => {
                truths[operand][path
                    .iter()
                    .position(|later| later.step > path[index].step)
                    .unwrap_or(path.len() - 1)]
            }
            Node::Until {
                hold,
                window,
                target,
            } => until_at(path, index, &truths[hold], window, &truths[target]),
        };
        truths.push((0..path.len()).map(at).collect());
    }
    truths[nodes.len() - 1][0]
}

/// The verdict and when it came. Time is scaled by a tenth, so that sums of bounds are rounded.
fn monitored(nodes: &[Node], path: &[Position]) -> (bool, usize) {
    let scaled = |node: &Node| match *node {
        Node::Until {
            hold,
            window:
                Window {
                    low,
                    high,
                    axis: Axis::Time,
                },
            target,
        } => Node::Until {
            hold,
            window: Window {
                low: 0.1 * low,
                high: 0.1 * high,
                axis: Axis::Time,
            },
            target,
        },
        other => other,
    };
    let (pattern, mut monitor) = (
        Pattern::new(nodes.iter().map(scaled).collect(), 2),
        Monitor::default(),
    );
    let rest = Position {
        occasion: Occasion::AtRest,
        ..path[path.len() - 1]
    };
    let verdict = path.iter().chain([&rest]).find_map(|position| {
        let time = (position.time / 2) as f64 / 10.0;
        Some((
            monitor.observe(
                &pattern,
                position.occasion,
                time,
                position.step,
                &position.leaves,
            )?,
            position.time,
        ))
    });
    verdict.expect("a path at rest has a verdict")
}

#[test]
fn verdicts_follow_the_definitions() {
    let mut held = 0;
    for seed in 0..6000 {
        let (mut stream, mut nodes) = (
            Stream::new(StreamKey::new(seed, "monitor", 0), 0),
            Vec::new(),
        );
        random_node(&mut stream, &mut nodes, 3, 7);
        let path = random_path(&mut stream);
        let expected = truth_at_origin(&nodes, &path);
        assert_eq!(
            monitored(&nodes, &path).0,
            expected,
            "seed {seed}: {nodes:?}\n{:?}",
            &path[..40]
        );
        held += u32::from(expected);
    }
    assert!(
        (1000..5000).contains(&held),
        "the formulas are lopsided: {held} held"
    );
}

#[test]
fn a_verdict_does_not_wait_for_an_operand_that_cannot_matter() {
    let (always, unbounded) = (Node::Leaf(1), Window::UNBOUNDED);
    let never_known = [
        Node::Not(1),
        Node::Until {
            hold: 1,
            window: unbounded,
            target: 2,
        },
    ];
    let nodes = [
        [Node::Leaf(0), always],
        never_known,
        [
            Node::Or(0, 3),
            Node::Until {
                hold: 1,
                window: unbounded,
                target: 4,
            },
        ],
    ];
    let position = |time: usize| Position {
        time: 2 * time,
        step: 0,
        leaves: [time == 3, true],
        occasion: Occasion::Arrived,
    };
    assert_eq!(
        monitored(
            nodes.as_flattened(),
            &(0..10).map(position).collect::<Vec<_>>()
        ),
        (true, 6)
    );
}

#[test]
fn history_stays_short_on_a_long_path() {
    let until = |high, target| Node::Until {
        hold: 1,
        window: Window {
            low: 0.0,
            high,
            axis: Axis::Time,
        },
        target,
    };
    let nodes = vec![
        Node::Leaf(0),
        Node::Leaf(1),
        until(5.0, 0),
        Node::Not(2),
        until(f64::INFINITY, 3),
    ];
    let (pattern, mut monitor) = (Pattern::new(nodes, 2), Monitor::default());
    for step in 0..10_000 {
        assert_eq!(
            monitor.observe(
                &pattern,
                Occasion::Fired,
                step as f64,
                step,
                &[step % 2 == 0, true]
            ),
            None
        );
        assert!(monitor.history() < 10);
    }
}
