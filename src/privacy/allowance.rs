//! Contribution bounds: what each contributor may still add.

use std::cmp::Ordering;

use hashbrown::HashMap;

use super::settings::Allowance;
use crate::graph::{Contribution, Counter, IdMap, LabelId, Labels, Sums, Time};

/// One event that was counted against an allowance.
#[derive(Clone, Copy)]
pub(crate) struct Spent {
    pub contributor: LabelId,
    pub edge: Counter,
}

/// What every contributor has used, in the stream's life or the current period.
pub(crate) struct Allowances {
    allowance: Allowance,
    /// For each contributor's id, the edges that they have used, sorted.
    used: HashMap<LabelId, Vec<UsedEdge>>,
    /// How many events each has used. It stays empty if the other two bounds imply that one.
    events_used: HashMap<LabelId, u32>,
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
    pub fn new(allowance: Allowance) -> Self {
        Self {
            allowance,
            events_used: HashMap::new(),
            used: HashMap::new(),
        }
    }

    /// Gives everyone their whole allowance again, and forgets what they had used.
    pub fn renew(&mut self) {
        *self = Self::new(self.allowance);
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
        for (contributor, events) in std::mem::take(&mut self.events_used) {
            self.events_used.insert(map(contributor), events);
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
                self.events_used.remove(&contributor);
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
        let Allowance {
            edges,
            events_per_edge,
            events,
        } = self.allowance;
        if events == edges as u64 * u64::from(events_per_edge) {
            return self.spend_on_edge(contributor, edge);
        }

        let used = self.events_used.get(&contributor).copied().unwrap_or(0);
        let has_room = u64::from(used) < events && self.spend_on_edge(contributor, edge);
        if has_room {
            self.events_used.insert(contributor, used + 1);
        }
        has_room
    }

    fn spend_on_edge(&mut self, contributor: LabelId, edge: Counter) -> bool {
        let edges = self.used.entry(contributor).or_default();
        match edges.binary_search_by_key(&edge, |used| used.edge) {
            Ok(position) => {
                let used = &mut edges[position];
                let has_room = used.events < self.allowance.events_per_edge;
                if has_room {
                    used.events += 1;
                }
                has_room
            }
            Err(position) => {
                let has_room = edges.len() < self.allowance.edges;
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
