//! Contribution bounds: what each contributor may still add.

use std::cmp::Ordering;

use hashbrown::HashMap;

use super::settings::ContributorBounds;
use crate::graph::{Contribution, Counter, IdMap, LabelId, Labels, Sums, Time};

/// One event that was counted against an allowance.
#[derive(Clone, Copy)]
pub(crate) struct Spent {
    pub contributor: LabelId,
    pub edge: Counter,
}

/// What every contributor has used, in the stream's life or the current period.
pub(crate) struct Allowances {
    bounds: ContributorBounds,
    /// For each contributor's id, the edges that they have used, sorted.
    used: HashMap<LabelId, Vec<UsedEdge>>,
}

/// How many of one contributor's events were kept on one edge.
#[derive(Clone, Copy)]
struct UsedEdge {
    edge: Counter,
    events: u32,
}

/// The events of a round that were within bounds.
pub(crate) struct KeptEvents {
    pub sums: Sums,
    pub spent: Vec<Spent>,
    /// The size of the other events' weights.
    pub dropped_steps: i128,
}

impl Allowances {
    pub fn new(bounds: ContributorBounds) -> Self {
        Self {
            bounds,
            used: HashMap::new(),
        }
    }

    /// Gives everyone their whole allowance again, and forgets what they had used.
    pub fn renew(&mut self) {
        self.used = HashMap::new();
    }

    /// Every event that counts against an allowance now.
    pub fn spent(&self) -> Vec<Spent> {
        let mut spent = Vec::new();
        for (&contributor, edges) in &self.used {
            for &UsedEdge { edge, events } in edges {
                spent.extend(std::iter::repeat_n(
                    Spent { contributor, edge },
                    events as usize,
                ));
            }
        }
        spent.sort_unstable_by_key(|spent| (spent.contributor, spent.edge));
        spent
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        for (contributor, mut edges) in std::mem::take(&mut self.used) {
            for used in &mut edges {
                used.edge = used.edge.map_ids(map);
            }
            self.used.insert(map(contributor), edges);
        }
    }

    /// Keeps each contributor's first events, as far as their allowance goes. If `period_of` cuts the
    /// round into periods, which must follow the order of time, each has an allowance of its own.
    pub fn admit(
        &mut self,
        mut events: Vec<Contribution>,
        labels: &Labels,
        directed: bool,
        period_of: impl Fn(Time) -> u64,
    ) -> KeptEvents {
        events.sort_unstable_by(|a, b| spending_order(a, b, labels, directed));
        let offered_steps = Contribution::size_of_all(&events);
        let mut last = None;
        events.retain(|event| {
            let Contribution {
                contributor,
                time,
                edge,
                ..
            } = *event;
            let period = period_of(time);
            let earlier = last.replace((contributor, period));
            if earlier.is_some_and(|(who, when)| who == contributor && when != period) {
                self.used.remove(&contributor);
            }
            self.spend(contributor, edge)
        });

        let dropped_steps = offered_steps - Contribution::size_of_all(&events);

        let mut weights = Vec::with_capacity(events.len());
        let mut spent = Vec::with_capacity(events.len());
        for event in events {
            spent.push(Spent {
                contributor: event.contributor,
                edge: event.edge,
            });
            if event.steps != 0 {
                weights.push((event.edge, i64::from(event.steps)));
            }
        }
        KeptEvents {
            sums: Sums::collect(&mut weights),
            spent,
            dropped_steps,
        }
    }

    /// Counts one event if its contributor has room for it, and says whether they had.
    pub fn spend(&mut self, contributor: LabelId, edge: Counter) -> bool {
        let edges = self.used.entry(contributor).or_default();
        match edges.binary_search_by_key(&edge, |used| used.edge) {
            Ok(position) => {
                let used = &mut edges[position];
                let has_room = used.events < self.bounds.max_events_per_edge;
                if has_room {
                    used.events += 1;
                }
                has_room
            }
            Err(position) => {
                let has_room = edges.len() < self.bounds.max_edges_per_contributor as usize;
                if has_room {
                    edges.insert(position, UsedEdge { edge, events: 1 });
                }
                has_room
            }
        }
    }
}

/// A contributor's events are taken by time, then labels, then weight, so which are kept depends
/// neither on their arrival nor on anyone else's events.
fn spending_order(a: &Contribution, b: &Contribution, labels: &Labels, directed: bool) -> Ordering {
    let names = |event: &Contribution| event.edge.names(labels, directed);
    a.contributor
        .cmp(&b.contributor)
        .then_with(|| a.time.cmp(&b.time))
        .then_with(|| names(a).cmp(&names(b)))
        .then_with(|| a.steps.cmp(&b.steps))
}
