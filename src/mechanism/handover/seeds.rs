//! The seeds of published counters' noise. Only the first are kept, since a seed is a fifth of a
//! counter's memory, and among many counters is a small part of the work of a release.

use std::borrow::Cow;
use std::ops::Range;

use crate::graph::{Counter, CounterKind};
use crate::mechanism::context::Context;
use crate::privacy::Seed;

/// Tests keep few, so that those of the stored formats check both kinds of seed.
const MAX_KEPT: usize = if cfg!(test) { 3 } else { 1 << 17 };

/// By slot. It must be thrown away when the slots change.
#[derive(Default)]
pub(super) struct KeptSeeds(Vec<Seed>);

impl KeptSeeds {
    /// Takes in the counters that are new. `counters` are all of them, by slot.
    pub fn update(&mut self, counters: &[Counter], context: &Context) {
        let new = &counters[self.0.len()..];
        let seeds = match new.first().map(|counter| counter.kind()) {
            None => return,
            // These have no labels to work one out from, so all are kept.
            Some(CounterKind::GroupPair(level)) => {
                let names = context.listed_level(level.into()).pair_names();
                context.noise.group_pair_seeds(level, &names)
            }
            Some(_) => {
                let room = MAX_KEPT - self.0.len();
                context.noise.seeds(&new[..new.len().min(room)])
            }
        };
        self.0.extend(seeds);
    }

    pub fn of(
        &self,
        slots: Range<usize>,
        counters: &[Counter],
        context: &Context,
    ) -> Cow<'_, [Seed]> {
        match self.0.get(slots.clone()) {
            Some(kept) => kept.into(),
            None => context.noise.seeds(&counters[slots]).into(),
        }
    }
}
