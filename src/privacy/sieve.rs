//! Drops, from some of a period's events, those that contributor bounds will drop whatever other
//! events are still to come. The bounds themselves are applied later, in `allowance.rs`.
//!
//! An event that the bounds drop uses up no allowance, so taking it out first changes nothing else.

use hashbrown::HashMap;

use super::allowance::{Spelling, spending_order};
use super::settings::Allowance;
use crate::graph::{Contribution, Counter, LabelId, Time};

/// A contributor, and which of a round's periods they spend in.
type Spender = (LabelId, u64);

/// What has been let through in one allowance period, or in one round of shorter periods.
pub(crate) struct Sieve {
    /// More events can only move one further back on its edge.
    events_per_edge: u64,
    /// N, unless the bound on edges can bind. If it can, an earlier event may yet change which edges
    /// are the first, and so make room for a late event on any of them.
    events: Option<u64>,
    on_edges: HashMap<(Spender, Counter), u64>,
    in_all: HashMap<Spender, u64>,
}

impl Sieve {
    pub fn new(allowance: Allowance) -> Self {
        let edges_never_bind = allowance.events <= allowance.edges as u64;
        Self {
            events_per_edge: allowance.events.min(allowance.events_per_edge.into()),
            events: edges_never_bind.then_some(allowance.events),
            on_edges: HashMap::new(),
            in_all: HashMap::new(),
        }
    }

    /// For events in the file's order. Which edges come first depends on a key that is yet to be drawn.
    pub fn for_one_off(allowance: Allowance) -> Self {
        Self {
            events: None,
            ..Self::new(allowance)
        }
    }

    /// Takes a round's events, which must be later than all before. Returns the size of the weights
    /// that it drops, in steps.
    pub fn sift(
        &mut self,
        round: &mut Vec<Contribution>,
        spelling: Spelling<'_>,
        period_of: impl Fn(Time) -> u64,
    ) -> i128 {
        let mut events: Vec<_> = Contribution::events_in(round).collect();
        events.sort_unstable_by(|a, b| spending_order(a, b, spelling));

        let mut kept = Vec::new();
        let mut dropped_steps = 0;
        for parts in events {
            let event = parts[0];
            if self.lets_through((event.contributor, period_of(event.time)), event.edge) {
                kept.extend_from_slice(parts);
            } else {
                dropped_steps += i128::from(event.steps).abs();
            }
        }
        kept.shrink_to_fit();
        *round = kept;
        dropped_steps
    }

    /// Each spender's events must come in the order in which the bounds take them.
    pub fn lets_through(&mut self, spender: Spender, edge: Counter) -> bool {
        let in_all = self.in_all.entry(spender).or_default();
        if self.events == Some(*in_all) {
            return false;
        }
        let on_edge = self.on_edges.entry((spender, edge)).or_default();
        if *on_edge == self.events_per_edge {
            return false;
        }
        *on_edge += 1;
        *in_all += 1;
        true
    }
}
