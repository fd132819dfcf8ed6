//! The order of the pairs of groups: by source, then target. An undirected pair has its smaller
//! group first.

use super::context::Context;
use super::public_lists::Grouping;
use crate::graph::Counter;

pub(super) struct PairOrder<'a> {
    grouping: &'a Grouping,
    directed: bool,
}

impl<'a> PairOrder<'a> {
    pub fn of(context: &'a Context) -> Self {
        Self {
            grouping: context.grouping.as_ref().expect("the stream has groups"),
            directed: context.directed,
        }
    }

    pub fn names(&self) -> Vec<(&'a str, &'a str)> {
        let names = &self.grouping.names;
        let mut pairs = Vec::new();
        for (position, source) in names.iter().enumerate() {
            let first_target = if self.directed { 0 } else { position };
            for target in &names[first_target..] {
                pairs.push((source.as_str(), target.as_str()));
            }
        }
        pairs
    }

    /// The place in [`Self::names`] of the pair that an edge counts for.
    #[inline]
    pub fn position_of(&self, edge: Counter) -> usize {
        let (source, target) = edge.halves();
        let source = usize::from(self.grouping.group_of(source));
        let target = usize::from(self.grouping.group_of(target));

        let groups = self.grouping.names.len();
        if self.directed {
            return source * groups + target;
        }
        let smaller = source.min(target);
        let left_out = smaller * (smaller + 1) / 2;
        smaller * groups + source.max(target) - left_out
    }
}
