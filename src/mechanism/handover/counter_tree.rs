//! Which draws make up a counter's noise: the tree with subtraction of Andersson, Pagh, Steiner and
//! Torkamani, *Count on Your Elders: Laplace vs Gaussian Noise*.
//!
//! Node i of level l covers the rounds after i·kˡ, up to (i + 1)·kˡ. To reach round t, each level
//! from the top down steps over its nodes, forwards or backwards, to the multiple of kˡ that is
//! nearest to t. The choice of h and k is part of the stored format.

use std::ops::Range;

use crate::privacy::{Address, Sign, TreeShape};

/// No horizon is served best by more levels, or by a wider tree.
const MAX_LEVELS: u32 = 9;
const MAX_FAN_OUT: u64 = 127;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct CounterTree {
    /// h. An event lies in one node of each level.
    pub levels: u32,
    /// k, which is odd. The top level has any number of nodes.
    pub fan_out: u64,
}

/// Adjacent nodes of one level that are all added, or all subtracted.
#[derive(Clone)]
struct Stride {
    level: u32,
    sign: Sign,
    nodes: Range<u64>,
}

impl Stride {
    fn between(level: u32, from: u64, to: u64) -> Self {
        Self {
            level,
            sign: if from < to { Sign::Plus } else { Sign::Minus },
            nodes: from.min(to)..from.max(to),
        }
    }
}

impl CounterTree {
    /// The tree with the least mean variance: of the window, or else of the totals up to the horizon.
    pub fn for_shape(shape: TreeShape) -> Self {
        let rounds = shape.window.unwrap_or(shape.horizon);
        let mean_variance = |tree: Self| {
            let draws = match shape.window {
                Some(window) => tree.mean_draws_of_window(window),
                None => tree.mean_draws_of_totals(rounds),
            };
            f64::from(tree.levels.pow(2)) * draws
        };

        let mut best = Self {
            levels: 1,
            fan_out: 1,
        };
        let mut least = mean_variance(best);
        for levels in 2..=MAX_LEVELS {
            for fan_out in (3..=MAX_FAN_OUT).step_by(2) {
                let tree = Self { levels, fan_out };
                let has_unused_top = tree.width(levels - 1) > 2 * rounds;
                if has_unused_top {
                    break;
                }
                let variance = mean_variance(tree);
                if variance < least {
                    best = tree;
                    least = variance;
                }
            }
        }
        best
    }

    /// The draws of the noise at round `to`, less those at `from`, without the ones that cancel.
    /// The noise at round 0 is 0.
    pub fn terms(self, from: u64, to: u64) -> impl Iterator<Item = (Sign, Address)> + Clone {
        let strides: Vec<_> = self.strides(from, to).collect();
        strides
            .into_iter()
            .flat_map(|Stride { level, sign, nodes }| {
                nodes.map(move |node| (sign, Address::tree(level, node)))
            })
    }

    /// How many [`Self::terms`] there are.
    #[inline(never)]
    pub fn draws(self, from: u64, to: u64) -> u64 {
        let strides = self.strides(from, to);
        strides
            .map(|stride| stride.nodes.end - stride.nodes.start)
            .sum()
    }

    fn strides(self, from: u64, to: u64) -> impl Iterator<Item = Stride> {
        let strides = (0..self.levels).flat_map(move |level| {
            let first = self.nearest(level, from);
            let last = self.nearest(level, to);
            let first_origin = self.origin(level, from);
            let last_origin = self.origin(level, to);

            let go = |from, to| Stride::between(level, from, to);
            if first_origin == last_origin {
                [go(first, last), go(last, last)]
            } else {
                [go(first, first_origin), go(last_origin, last)]
            }
        });
        strides.filter(|stride| !stride.nodes.is_empty())
    }

    /// The rounds in a node.
    fn width(self, level: u32) -> u64 {
        self.fan_out.pow(level)
    }

    /// Where a level stops on the way to `round`, in its own nodes.
    fn nearest(self, level: u32, round: u64) -> u64 {
        let width = self.width(level);
        (round + width / 2) / width
    }

    /// Where it starts, which is where the level above stopped.
    fn origin(self, level: u32, round: u64) -> u64 {
        if level + 1 == self.levels {
            return 0;
        }
        self.fan_out * self.nearest(level + 1, round)
    }

    /// The mean of `draws(0, t)` for t from 1 to `horizon`.
    fn mean_draws_of_totals(self, horizon: u64) -> f64 {
        let mut draws = 0.0;
        for level in 0..self.levels {
            let width = self.width(level);
            let is_top = level + 1 == self.levels;
            // A level stops at position 0 for half a node's rounds, and at each later one for a
            // whole node's. So the rounds end partway through the last position's.
            let last = self.nearest(level, horizon);
            let rounds_at_last = (horizon + width / 2) % width + 1;

            let sizes_below = |position: u64| match is_top {
                true => position as f64 * (position as f64 - 1.0) / 2.0,
                false => {
                    self.digit_sizes(position + self.fan_out / 2)
                        - self.digit_sizes(self.fan_out / 2)
                }
            };
            draws += width as f64 * sizes_below(last);
            draws += rounds_at_last as f64 * (sizes_below(last + 1) - sizes_below(last));
        }
        draws / horizon as f64
    }

    /// The mean of `draws(t, t + window)` over all t.
    fn mean_draws_of_window(self, window: u64) -> f64 {
        // Two positions this far apart: the pairs of digits under one parent take the way between
        // them, and the others each go to their own origin.
        let mean_at_distance = |distance: u64| {
            let distance = distance.min(self.fan_out);
            let under_one_parent = ((self.fan_out - distance) * distance) as f64;
            (under_one_parent + 2.0 * self.digit_sizes(distance)) / self.fan_out as f64
        };

        let mut draws = window as f64 / self.width(self.levels - 1) as f64;
        for level in 0..self.levels - 1 {
            let width = self.width(level);
            let chance_of_one_more = (window % width) as f64 / width as f64;
            draws += (1.0 - chance_of_one_more) * mean_at_distance(window / width);
            draws += chance_of_one_more * mean_at_distance(window / width + 1);
        }
        draws
    }

    /// The sum of the sizes of the first `count` digits, as they run from -(k - 1)/2 to (k - 1)/2
    /// again and again.
    fn digit_sizes(self, count: u64) -> f64 {
        let up_to = |size: u64| size * (size + 1) / 2;
        let largest = self.fan_out / 2;
        let in_whole_runs = count / self.fan_out * 2 * up_to(largest);

        let rest = count % self.fan_out;
        let falling = up_to(largest) - up_to(largest.saturating_sub(rest));
        let rising = up_to(rest.saturating_sub(largest + 1));
        (in_whole_runs + falling + rising) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TREES: [CounterTree; 4] = [tree(1, 1), tree(2, 3), tree(2, 7), tree(3, 5)];

    const fn tree(levels: u32, fan_out: u64) -> CounterTree {
        CounterTree { levels, fan_out }
    }

    fn chosen(horizon: u64, window: Option<u64>) -> CounterTree {
        CounterTree::for_shape(TreeShape::new(horizon, window).unwrap())
    }

    /// That is all that the privacy argument needs of the tree.
    #[test]
    fn the_nodes_add_up_to_the_rounds_between_and_none_comes_twice() {
        for tree in TREES {
            for (from, to) in (0..140).flat_map(|to| (0..=to).map(move |from| (from, to))) {
                let mut times_counted = [0; 300];
                let mut nodes = std::collections::BTreeSet::new();
                for stride in tree.strides(from, to) {
                    let width = tree.width(stride.level);
                    for round in stride.nodes.start * width..stride.nodes.end * width {
                        times_counted[round as usize] +=
                            if stride.sign == Sign::Plus { 1 } else { -1 };
                    }
                    assert!(
                        stride
                            .nodes
                            .into_iter()
                            .all(|node| nodes.insert((stride.level, node)))
                    );
                }
                let is_between = |round: usize| i32::from((from..to).contains(&(round as u64)));
                assert_eq!(times_counted, std::array::from_fn(is_between));
            }
        }
    }

    #[test]
    fn the_means_are_those_of_a_count() {
        for tree in TREES {
            for rounds in 1..200 {
                let of_totals: u64 = (1..=rounds).map(|round| tree.draws(0, round)).sum();
                let mean = of_totals as f64 / rounds as f64;
                assert!((tree.mean_draws_of_totals(rounds) - mean).abs() < 1e-9);

                let cycle = tree.width(tree.levels);
                let of_windows: u64 = (0..cycle).map(|from| tree.draws(from, from + rounds)).sum();
                let mean = of_windows as f64 / cycle as f64;
                assert!((tree.mean_draws_of_window(rounds) - mean).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn the_tree_follows_the_horizon_or_the_window() {
        assert_eq!(chosen(1, None), tree(1, 1));
        assert_eq!(chosen(25, None), tree(1, 1));
        assert_eq!(chosen(366, None), tree(2, 27));
        assert_eq!(chosen(65_536, None), tree(4, 19));
        assert_eq!(chosen(65_536, Some(7)), tree(1, 1));
        for bits in 0..=32 {
            for tree in [chosen(1 << bits, None), chosen(1 << bits, Some(1 << bits))] {
                assert!(tree.levels < MAX_LEVELS && tree.fan_out < MAX_FAN_OUT);
            }
        }
    }
}
