//! The factors of one tilt. A decision tree pools the states that share them.

use super::{Feature, OptionId};

#[derive(Clone, Copy, Debug)]
pub enum Node {
    /// The first child is for a feature up to the threshold, and the second comes right after it.
    Split {
        feature: usize,
        threshold: Feature,
        children: usize,
    },
    Leaf,
}

/// Without nodes it tilts nothing.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// The root is the first. A leaf has a factor for each option up to some number; the rest are 1.
    pub nodes: Vec<(Node, Vec<f64>)>,
}

impl Tree {
    /// Before the initial state is made there are no features, and each counts as the least.
    #[inline]
    pub fn leaf(&self, features: &[Feature]) -> usize {
        let mut index = 0;
        while let Some(&(
            Node::Split {
                feature,
                threshold,
                children,
            },
            _,
        )) = self.nodes.get(index)
        {
            index = children
                + usize::from(
                    features
                        .get(feature)
                        .is_some_and(|&value| value > threshold),
                );
        }
        index
    }

    #[inline]
    pub fn factors(&self, leaf: usize) -> impl Fn(OptionId) -> f64 + '_ {
        let factors = self.nodes.get(leaf).map_or(&[][..], |node| &node.1);
        move |option| factors.get(option as usize).copied().unwrap_or(1.0)
    }
}
