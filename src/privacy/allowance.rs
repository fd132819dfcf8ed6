//! Contribution bounds: what each contributor may still add.

use std::cmp::Ordering;

use hashbrown::HashMap;

use super::settings::Allowance;
use crate::graph::{
    Category, CategoryLabel, Contribution, Counter, IdMap, LabelId, Labels, Sums, Time,
};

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
        events: Vec<Contribution>,
        spelling: Spelling<'_>,
        period_of: impl Fn(Time) -> u64,
    ) -> KeptEvents {
        if events.iter().any(Contribution::is_measure) {
            return self.admit_each(
                Contribution::events_in(&events).collect(),
                spelling,
                period_of,
            );
        }
        self.admit_each(events, spelling, period_of)
    }

    /// Each event is its own contribution, and then its measures'.
    fn admit_each<E: AsRef<[Contribution]>>(
        &mut self,
        mut events: Vec<E>,
        spelling: Spelling<'_>,
        period_of: impl Fn(Time) -> u64,
    ) -> KeptEvents {
        events.sort_unstable_by(|a, b| spending_order(a.as_ref(), b.as_ref(), spelling));

        let mut weights = Vec::with_capacity(events.len());
        let mut spent = Vec::with_capacity(events.len());
        let mut dropped_steps = 0;
        let mut last = None;
        for parts in events.iter().map(E::as_ref) {
            let Contribution {
                contributor,
                time,
                edge,
                steps,
            } = parts[0];
            let period = period_of(time);
            let earlier = last.replace((contributor, period));
            if earlier.is_some_and(|(who, when)| who == contributor && when != period) {
                self.used.remove(&contributor);
                self.events_used.remove(&contributor);
            }

            if self.spend(contributor, edge) {
                spent.push(Spent { contributor, edge });
                let with_weight = parts.iter().filter(|part| part.steps != 0);
                weights.extend(with_weight.map(|part| (part.edge, i64::from(part.steps))));
            } else {
                dropped_steps += i128::from(steps).abs();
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

/// How to get the text of an edge, which ids must not stand in for.
#[derive(Clone, Copy)]
pub(crate) struct Spelling<'a> {
    pub labels: &'a Labels,
    pub directed: bool,
    pub are_marked: bool,
}

impl<'a> Spelling<'a> {
    fn of(self, edge: Counter) -> ((&'a str, &'a str), Category<'a>) {
        let (source, target) = edge.names(self.labels, self.directed);
        if !self.are_marked {
            return ((source, target), Category::default());
        }
        let source = CategoryLabel::read(source);
        (
            (source.name, CategoryLabel::read(target).name),
            source.category,
        )
    }
}

/// A contributor's events are taken by time, then labels, weight, category and measures, so which
/// are kept depends neither on their arrival nor on anyone else's events.
#[inline]
pub(crate) fn spending_order(
    a: &[Contribution],
    b: &[Contribution],
    spelling: Spelling<'_>,
) -> Ordering {
    let steps = |part: &Contribution| part.steps;
    let by_content = || {
        let (a_names, a_category) = spelling.of(a[0].edge);
        let (b_names, b_category) = spelling.of(b[0].edge);
        a_names
            .cmp(&b_names)
            .then(a[0].steps.cmp(&b[0].steps))
            .then_with(|| a_category.values().cmp(b_category.values()))
            .then_with(|| a.iter().map(steps).cmp(b.iter().map(steps)))
    };
    a[0].contributor
        .cmp(&b[0].contributor)
        .then(a[0].time.cmp(&b[0].time))
        .then_with(by_content)
}
